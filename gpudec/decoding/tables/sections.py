"""A code's trellis, cut into the sections that the kernels run.

A section is a few steps in which at most eight branches merge into each state. A branch's number is its tag, and
its code bits are its label. Sections with the same branches are one `SectionKind`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
import numpy.typing as npt

from gpudec.codes import Code, gf2
from gpudec.codes.encoders.families import ShiftEncoder, StandardEncoder
from gpudec.codes.encoding import sent_positions
from gpudec.decoding.tables.stage_cuts import Piece, cut_stage

Table = npt.NDArray[np.uint32]
Integers = npt.NDArray[np.int64]

TAGS = 8
_WIDEST_TABLE_SECTION = 5
_WIDEST_SHIFT_STEP = 8  # both in code bits, for whose every value the kernels keep a branch metric


class Shape(IntEnum):
    """Which kernel runs a section. All three give what the branch tables define."""

    SHIFT = 0
    """Up to three steps of a shift register."""
    DUAL = 1
    """A rate-3/4 stage whose four checks all tap both ends, as those of the best codes do."""
    TABLE = 2


@dataclass(frozen=True, eq=False)
class SectionKind:
    shape: Shape
    tag_bits: int
    label_bits: int
    input_bits: int
    branches: Table
    """[state, tag]: previous state | input bits << 16."""
    labels: Table
    """[state, tag]."""
    blocks: Table = field(default_factory=lambda: np.zeros(0, np.uint32))
    """SHIFT: [block, step, index] is step << n | the label of that butterfly's first branch.
    DUAL: [block] is its eight states in and eight states out, with the even blocks first."""
    even_blocks: int = 0
    oldest_flip: int = 0
    newest_flip: int = 0
    """How a step's label changes with the oldest and with the newest bit of the register."""

    @property
    def out_states(self) -> int:
        return len(self.branches)


@dataclass(frozen=True, eq=False)
class Trellis:
    kinds: tuple[SectionKind, ...]
    sections: Table
    """The kind of each section."""
    positions: Table
    """The LLR of each label bit, section after section."""
    outputs: Table
    """Which of the encoder's outputs each is, counted over all stages, punctured or not."""


def trellis(code: Code, *, backward: bool = False) -> Trellis:
    """The trellis without its tail. Backward in time it is that of the mirrored polynomials, with mirrored states."""
    encoder, v = code.encoder, code.memory
    outputs = np.arange(code.stages * code.machine.outputs).reshape(code.stages, -1)[:: -1 if backward else 1]

    def oriented(polynomials: Sequence[int]) -> list[int]:
        return [gf2.reverse_bits(p, v + 1) if backward else p for p in polynomials]

    if isinstance(encoder, ShiftEncoder) and len(encoder.generators) <= _WIDEST_SHIFT_STEP:
        steps = min(3, v)
        whole, rest = divmod(code.stages, steps)
        lengths = [rest] * bool(rest) + [steps] * bool(whole)
        kinds = [_shift_kind(oriented(encoder.generators), v, encoder.feedback or 1 << v, length) for length in lengths]
        sections = np.repeat(range(len(kinds)), [1] * bool(rest) + [whole] * bool(whole))
    else:
        if isinstance(encoder, StandardEncoder):
            kinds = _dual_kinds(oriented(encoder.parity_checks[::-1]), v)
        else:
            pieces = cut_stage(code.machine, TAGS, _WIDEST_TABLE_SECTION)
            pieces = _reversed(pieces, v) if backward else pieces
            kinds = [_table_kind(piece) for piece in pieces]
            outputs = outputs[:, [output for piece in pieces for output in piece.outputs]]
        sections = np.tile(range(len(kinds)), code.stages)
    positions = sent_positions(code).ravel()[outputs.ravel()]
    return Trellis(tuple(kinds), as_table(sections), as_table(positions), as_table(outputs.ravel()))


def as_table(values: npt.ArrayLike) -> Table:
    return np.ascontiguousarray(values, np.uint32)


def _by_tag(values: Integers) -> Table:
    """Spare tags repeat real branches, so that a kernel may read all eight."""
    return as_table(np.tile(values, TAGS // values.shape[1]))


def _shift_kind(generators: Sequence[int], v: int, feedback: int, steps: int) -> SectionKind:
    n, register_mask = len(generators), (2 << v) - 1
    label_of = gf2.table(sum((g >> bit & 1) << j for j, g in enumerate(generators)) for bit in range(v + 1))
    input_of = gf2.table(feedback >> bit & 1 for bit in range(v + 1))
    # A branch is the v + steps bits that pass through the register, oldest lowest: the tag, then the state reached.
    history = np.arange(1 << v + steps).reshape(-1, 1 << steps)
    registers = [history >> step & register_mask for step in range(steps)]
    labels = np.sum([label_of[register] << step * n for step, register in enumerate(registers)], axis=0)
    inputs = np.sum([input_of[register] << step for step, register in enumerate(registers)], axis=0)

    block, step, index = np.ogrid[: 1 << v - steps, :steps, : 1 << steps]
    entered = index & (1 << step) - 1
    butterflies = label_of[(entered << v | block << steps | index) >> step & register_mask]
    return SectionKind(
        Shape.SHIFT,
        steps,
        steps * n,
        steps,
        _by_tag(history & (1 << v) - 1 | inputs << 16),
        _by_tag(labels),
        as_table(step << n | butterflies),
        oldest_flip=int(label_of[1]),
        newest_flip=int(label_of[1 << v]),
    )


def mirrored_states(v: int) -> Integers:
    """The backward trellis's number for each state."""
    return gf2.table(1 << v - 1 - bit for bit in range(v))


def _reversed(pieces: list[Piece], v: int) -> list[Piece]:
    turned = [piece._replace(before=piece.after, after=piece.before) for piece in reversed(pieces)]
    turned[0] = turned[0]._replace(before=mirrored_states(v)[turned[0].before])
    turned[-1] = turned[-1]._replace(after=mirrored_states(v)[turned[-1].after])
    return turned


def _table_kind(piece: Piece) -> SectionKind:
    order = np.argsort(piece.after, kind="stable").reshape(piece.after.max() + 1, -1)
    branches, labels = _by_tag((piece.before | piece.inputs << 16)[order]), _by_tag(piece.labels[order])
    tag_bits = order.shape[1].bit_length() - 1
    return SectionKind(Shape.TABLE, tag_bits, len(piece.outputs), piece.input_bits, branches, labels)


def _dual_kinds(checks: Sequence[int], v: int) -> list[SectionKind]:
    """One stage of the dual trellis of Yamada, Harashima and Miyakawa, for checks h⁽⁰⁾, h⁽¹⁾, …"""
    instant = max(j for j, check in enumerate(checks) if check & 1)  # λ
    kinds: list[SectionKind] = []
    states, first = np.arange(1 << v), 0
    while first < len(checks):
        for stop in range(min(first + _WIDEST_TABLE_SECTION, len(checks)), first, -1):
            sums = gf2.table(checks[first:stop])[:, None] ^ states
            labels, previous = np.nonzero((sums & 1 == 0) | (stop <= instant))
            reached = sums[labels, previous] >> (stop == len(checks))
            following = np.unique(reached)
            if len(reached) <= TAGS * len(following):
                break
        order = np.argsort(reached, kind="stable").reshape(len(following), -1)
        has_parity = int(first == 0)
        branches = _by_tag(previous[order] | labels[order] >> has_parity << 16)
        blocks, even_blocks = _dual_blocks(checks, v)
        shape = Shape.DUAL if len(blocks) else Shape.TABLE
        tag_bits, width = order.shape[1].bit_length() - 1, stop - first
        kinds.append(
            SectionKind(
                shape, tag_bits, width, width - has_parity, branches, _by_tag(labels[order]), blocks, even_blocks
            )
        )
        states, first = following, stop
    return kinds


def _dual_blocks(checks: Sequence[int], v: int) -> tuple[Table, int]:
    """The states of each `dual_block` in `butterflies.hpp`, and how many blocks are even; none if it does not apply."""
    if len(checks) != 4 or gf2.Span(checks).kernel or not all(check & 1 and check >> v for check in checks):
        return as_table([]), 0
    offsets = gf2.table(checks)
    entries = offsets[[c for c in range(16) if not gf2.parity(c)]]
    states = np.arange(1 << v)
    leaders = states[(states[:, None] ^ entries).min(axis=1) == states]
    leaders = leaders[np.argsort(leaders & 1, kind="stable")][:, None]
    exits = np.array([low | gf2.parity(low) << 3 for low in range(8)]) ^ (leaders & 1) << 3
    return as_table(np.hstack([leaders ^ entries, (leaders ^ offsets[exits]) >> 1])), int(np.sum(leaders & 1 == 0))

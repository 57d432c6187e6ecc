"""The ways in which people misdescribe a link. Most change only the values, and so need no new trellis."""

import contextlib
import dataclasses
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec.codes import Code
from gpudec.codes.encoders.families import Encoder, ShiftEncoder, StandardEncoder
from gpudec.codes.gf2 import reverse_bits
from gpudec.errors import InputError

LONGEST_SLIP = 8
"""Values. A judgement: each costs four more hypotheses, and a frame loses as many at its edge."""
_MOST_PERMUTED = 3
"""Outputs of which every order and every inversion is tried. Of more, only one change at a time is."""


@dataclass(frozen=True)
class Hypothesis:
    """Changes to a code, and to the values, that may make the two fit."""

    mirrored: bool = False
    order: tuple[int, ...] = ()
    """The polynomials in their new order, if it differs."""
    toggled: tuple[int, ...] = ()
    """The outputs whose inversion changes."""
    flip_sign: bool = False
    slip: int = 0

    def code(self, given: Code) -> Code:
        """Raises `InputError` if there is none: the mirror image of an encoder need not be one."""
        encoder = _rearranged(given.encoder, self.mirrored, self.order)
        invert = tuple(sorted(self._carried(given) ^ set(self.toggled)))
        if (encoder, invert) == (given.encoder, given.invert):
            return given
        return dataclasses.replace(given, encoder=encoder, invert=invert)

    def _carried(self, given: Code) -> set[int]:
        """The inverted outputs in the new order: a swap takes an inversion along."""
        order = list(self.order or range(given.machine.outputs))
        if isinstance(given.encoder, StandardEncoder):  # H lists the outputs from the last
            order = [len(order) - 1 - place for place in reversed(order)]
        return {output for output, source in enumerate(order) if source in given.invert}

    def change(self, given: Code) -> str:
        parts = ["each polynomial's bits reversed"] if self.mirrored else []
        if self.order:
            is_opposite = self.order == tuple(sorted(self.order, reverse=True))
            parts.append(
                f"the outputs swapped, to the polynomials in {'the opposite' if is_opposite else 'another'} order"
            )
        inverted = self._carried(given)
        parts += [f"no inversion of output {j}" if j in inverted else f"output {j} inverted" for j in self.toggled]
        return ", ".join(parts)

    def values(self, rows: npt.NDArray[Any], length: int) -> npt.NDArray[Any]:
        """The first `length` of each row as this hypothesis has them. What a slip pushes out of a row is erased."""
        shifted = np.zeros((len(rows), length), rows.dtype)
        part = rows[:, max(self.slip, 0) : length + self.slip]
        shifted[:, max(-self.slip, 0) :][:, : part.shape[1]] = part
        return -shifted if self.flip_sign else shifted

    def for_decoder_of(self, given: Code, rows: npt.NDArray[Any]) -> tuple["Hypothesis", npt.NDArray[Any]]:
        """Values, and the least change of `given` under which they fit as `rows` do under this hypothesis."""
        values, outputs = self.values(rows, given.block_length), given.sources % given.machine.outputs
        values[:, np.isin(outputs, self.toggled)] *= -1
        is_plain = np.array_equal(given.sources, np.arange(given.positions.size)) and not given.whiten
        if not self.order or not is_plain or not isinstance(given.encoder, ShiftEncoder):
            return Hypothesis(self.mirrored, self.order), values
        stages = values.reshape(len(rows), -1, len(self.order))
        return Hypothesis(self.mirrored), stages[:, :, np.argsort(self.order)].reshape(values.shape)


def hypotheses(code: Code) -> Iterator[Hypothesis]:
    """The given one first, and simpler ones before the others."""
    outputs = tuple(range(code.machine.outputs))
    few = len(outputs) <= _MOST_PERMUTED
    toggles = [some for size in range(len(outputs) if few else 2) for some in itertools.combinations(outputs, size)]
    # Of two that no frame can tell apart, links have the one with fewer inversions, or that inverts a later output.
    toggles[1:] = sorted(toggles[:0:-1], key=lambda some: len(set(some) ^ set(code.invert)))
    signs = [((), False), ((), True), *((some, False) for some in toggles[1:])]
    if not few:
        if len(code.invert) > 1:
            signs.append((code.invert, False))
        signs += [(some, True) for some in toggles[1:]]
    orders = list(itertools.permutations(outputs))[1:] if few else [outputs[::-1]]
    can_rearrange = isinstance(code.encoder, ShiftEncoder | StandardEncoder)
    for mirrored, order in itertools.product((False, True), [(), *orders]) if can_rearrange else [(False, ())]:
        for toggled, flip_sign in signs if few or not (mirrored or order) else signs[:2]:
            yield Hypothesis(mirrored, order, toggled, flip_sign)
    for size in range(1, min(LONGEST_SLIP, (code.block_length - code.input_length) // 4) + 1):
        for slip, flip_sign in itertools.product((size, -size), (False, True)):
            yield Hypothesis(flip_sign=flip_sign, slip=slip)


def codes_of_length(code: Code, length: int) -> Iterator[tuple[Code, str]]:
    """The code with another K, or another tail, such that a frame has `length` values."""
    stages = round((length - code.block_length) * len(code.positions) / code.block_length)
    changes: list[tuple[dict[str, Any], str]] = [
        ({"message_length": size}, f"a length of K={size}")
        for more in (stages, stages - 1, stages + 1)
        if (size := code.message_length + more * code.machine.inputs) > 0
    ]
    if code.termination == "zt":
        changes.append(({"tail": code.tail_stages + stages}, f"a tail of {code.tail_stages + stages} stages"))
        changes += [({"termination": end, "tail": None}, "a length without the tail") for end in ("truncated", "tb")]
    else:
        changes.append(({"termination": "zt"}, "a length with a zero tail"))
    for fields, change in changes:
        if "termination" in fields and abs(abs(stages) - (code.tail_stages or code.encoder.tail_stages)) > 1:
            continue
        with contextlib.suppress(InputError):
            if (other := dataclasses.replace(code, **fields)).block_length == length:
                yield other, change


def _rearranged(encoder: Encoder, mirrored: bool, order: tuple[int, ...]) -> Encoder:
    def mirror(polynomial: int) -> int:
        return reverse_bits(polynomial, encoder.memory + 1) if mirrored else polynomial

    def rearrange(polynomials: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(mirror(polynomials[place]) for place in order or range(len(polynomials)))

    if isinstance(encoder, StandardEncoder):
        return StandardEncoder(rearrange(encoder.parity_checks))
    if isinstance(encoder, ShiftEncoder):
        feedback = mirror(encoder.feedback) if encoder.feedback else None
        return ShiftEncoder(rearrange(encoder.generators), encoder.memory, feedback)
    return encoder

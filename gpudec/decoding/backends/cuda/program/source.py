"""The CUDA source for an encoder: its constants, then the kernels, as one text.

Only the encoder and the termination are in that text. The CRC, the lengths, the puncturing and the channel are data, so
jobs that differ only in those compile once. CuPy keeps compiled kernels on disk under a hash of the text, and a text
without #include is never stale there.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

import gpudec
from gpudec.codes import Code
from gpudec.codes.structure import ChannelUses
from gpudec.decoding.backends.cuda.program import arguments, early_exit, lists
from gpudec.decoding.backends.cuda.program.arguments import SECTIONS, TABLE, Counter, Keep, Note, Start, Struct
from gpudec.decoding.backends.cuda.program.layout import (
    DRAW_THREADS,
    THREADS,
    Layout,
    has_packed_pass,
    layout_of,
    section_steps,
)
from gpudec.decoding.tables.decoder import DecoderTables, tables_of
from gpudec.decoding.tables.sections import Shape, Trellis

OPTIONS = ("--std=c++17", "--fmad=false")
KERNELS = (
    "exit_by_pairs",
    "exit_by_dual_sum",
    "measure_values",
    "check_margins",
    "draw_frames",
    "forward_pass",
    "backward_pass",
    "decide",
    "find_tail_biters",
    "decide_wrapped",
    "weigh_sent_words",
    "list_decode",
    "packed_pass",
    "load_llrs",
    "store_decisions",
    "copy_rows",
    "pack_signs",
)

_SHARED = ("philox", "gaussian", "butterflies", "encoder", "channel_model", "channel_modulation", "channel")
_BEFORE = (
    "cuda/primitives.cuh",
    *(f"shared/{name}.hpp" for name in _SHARED),
    *(f"cuda/parts/{name}.cuh" for name in ("ptx", "packed", "pair", "tiles", "warp")),
)
_AFTER = (
    *(f"cuda/parts/{name}.cuh" for name in ("batch", "team", "metrics", "sections", "stages")),
    *(f"cuda/{name}.cu" for name in ("frames", "rows", "passes", "decide", "packed_pass", "list")),
    *(f"cuda/early_exit/{name}" for name in ("noise.cu", "bounds.cuh", "pairs.cu", "dual_sum.cu")),
)
_CONSTANT_SIZES = ("memory", "inputs", "outputs", "tail_stages", "tail_biting", "open_start", *ChannelUses._fields)
_BALANCING_SPANS = 2.3  # affects only speed; from 2 on, the lists of standard-tb-v6-m10 were no longer than with all
_CONSTANT_TABLES = ("stage_columns",)


@dataclass(frozen=True, eq=False)
class Program:
    decoder: DecoderTables
    layout: Layout
    source: str
    tables: npt.NDArray[np.uint32]
    """All tables of the code, in one array."""
    struct: Struct
    values: dict[str, Any]
    """The fields of `struct`, with a table's place in `tables` for a pointer to it."""
    ends: dict[str, Any]
    """`forward` and `backward` with only their last sections, which are enough to balance the start metrics."""

    def code_argument(self, tables_address: int, *, only_ends: bool = False) -> npt.NDArray[Any]:
        """The kernels' `Code`, once `tables` lies at that address."""

        def resolved(struct: Struct, values: dict[str, Any]) -> dict[str, Any]:
            return {
                name: kind.row(resolved(kind, values[name]))
                if isinstance(kind, Struct)
                else tables_address + 4 * values[name]
                if kind == TABLE
                else values[name]
                for name, kind in struct.fields.items()
            }

        return self.struct.pack(**resolved(self.struct, self.values | self.ends if only_ends else self.values))


def kernel_folder() -> Path:
    """`kernels/`: beside the package in a checkout, and inside it once installed."""
    package = Path(gpudec.__file__).parent
    return next(f for f in (package / "kernels", package.parent / "kernels") if (f / "cuda" / "passes.cu").is_file())


@lru_cache(maxsize=8)
def program(code: Code, shared_limit: int) -> Program:
    """The kernels for `code`, on a device that gives a block `shared_limit` bytes of shared memory."""
    decoder = tables_of(code)
    layout = layout_of(decoder, shared_limit)
    tables = _Tables()
    data = {name: value for name, value in decoder.encoder.items() if name not in _CONSTANT_SIZES + _CONSTANT_TABLES}
    numbers = {name: value for name, value in data.items() if isinstance(value, int)}
    word_sums, byte_places = early_exit.word_sums(code), early_exit.byte_places(code, decoder)
    punctured = len(decoder.encoder["positions"]) - code.block_length
    numbers |= {"span": decoder.span, "has_word_sums": word_sums.size > 0, "punctured_count": punctured}
    numbers |= early_exit.numbers(decoder)
    places = {"tables": 0, "word_sums": tables.add(word_sums), "byte_places": tables.add(byte_places)}
    places["punctured_places"] = tables.add(byte_places[len(byte_places) - punctured :])
    places |= {name: tables.add(value) for name, value in lists.tables(code, decoder, layout).items()}
    places |= {name: tables.add(value) for name, value in data.items() if name not in numbers}
    trellises = {name: _sections(code, getattr(decoder, name), tables) for name in ("forward", "backward")}
    ends = {name: _last_sections(code, getattr(decoder, name), whole) for name, whole in trellises.items()}
    fields: dict[str, str | Struct] = {
        **dict.fromkeys(places, TABLE),
        **dict.fromkeys(trellises, SECTIONS),
        **dict.fromkeys(numbers, "int"),
    }
    struct = Struct("Code", **fields)
    parts = [
        _read(_BEFORE),
        _constants(code, decoder, layout),
        _encoder(code, decoder),
        _trellis("Forward", code, decoder.forward, layout),
        _trellis("Backward", code, decoder.backward, layout),
        SECTIONS.text(),
        struct.text(base="Encoder"),
        *(one.text() for one in arguments.STRUCTS),
        _read(_AFTER),
    ]
    return Program(
        decoder, layout, "\n".join(parts), np.concatenate(tables.parts), struct, places | trellises | numbers, ends
    )


@cache
def _read(names: tuple[str, ...]) -> str:
    return "\n".join((kernel_folder() / name).read_text() for name in names)


class _Tables:
    def __init__(self) -> None:
        self.parts: list[npt.NDArray[np.uint32]] = []

    def add(self, values: npt.ArrayLike) -> int:
        place = sum(map(len, self.parts))
        flat = np.asarray(values, np.uint32).ravel()
        self.parts.append(np.pad(flat, (0, 4 - len(flat) % 4)))  # so that four words can be read at once
        return place


def _sections(code: Code, trellis: Trellis, tables: _Tables) -> dict[str, int]:
    entries = [
        [k.out_states, k.tag_bits, k.label_bits, k.input_bits, *map(tables.add, (k.branches, k.labels, k.blocks))]
        for k in trellis.kinds
    ]
    return {
        "positions": tables.add(trellis.positions),
        "kinds": tables.add(entries),
        "kind_of_section": tables.add(trellis.sections),
        "count": len(trellis.sections),
        "short_steps": code.stages % section_steps(code) if trellis.kinds[0].shape == Shape.SHIFT else 0,
    }


def _last_sections(code: Code, trellis: Trellis, whole: dict[str, int]) -> dict[str, int]:
    spare_stages = code.stages - math.ceil(_BALANCING_SPANS * early_exit.span_in_stages(code))
    if trellis.kinds[0].shape == Shape.SHIFT:
        skipped = spare_stages // section_steps(code)
    else:
        skipped = spare_stages * len(trellis.kinds)
    if skipped <= 0:
        return whole
    return {
        "positions": whole["positions"] + sum(trellis.kinds[kind].label_bits for kind in trellis.sections[:skipped]),
        "kinds": whole["kinds"],
        "kind_of_section": whole["kind_of_section"] + skipped,
        "count": whole["count"] - skipped,
        "short_steps": 0,
    }


def _constants(code: Code, decoder: DecoderTables, layout: Layout) -> str:
    nibbles, input_bits = lists.sizes(code, decoder)
    checks = early_exit.parity_checks(code, layout)
    constants = {
        "kThreads": THREADS,
        "kDrawThreads": DRAW_THREADS,
        "kPassThreads": layout.pass_threads,
        "kInRegisters": layout.in_registers,
        "kTeamSize": layout.team_size,
        "kOwnStates": layout.own_states,
        "kRowWords": layout.row_words,
        "kTeamWords": layout.team_words,
        "kSharedRows": layout.shared_rows,
        "kUnitBytes": early_exit.unit_bytes(code),
        "kDrawnAtOnce": early_exit.DRAWN_AT_ONCE,
        "kExitRange": early_exit.EXIT_RANGE,
        "kHasDualSum": bool(checks),
        "kHasPackedPass": has_packed_pass(code, decoder, layout),
        "kMixingStages": code.machine.mixing_stages or 0,
        "kLabelNibbles": nibbles,
        "kListInputBits": input_bits,
        "kListStack": lists.STACK,
        "kListLog": lists.LOG,
        "kMostListSections": lists.MOST_SECTIONS,
        **{f"k{shape.name.title()}": shape for shape in Shape},
        **{f"k{member.name}": member for names in (Counter, Note, Start, Keep) for member in names},
    }
    return (
        "".join(f"constexpr int {name} = {int(value)};\n" for name, value in constants.items())
        + f"constexpr int kParityChecks[16] = {_listed(checks)};\n"
        + f"typedef unsigned {'short' if early_exit.unit_bytes(code) == 2 else 'int'} Unit;\n"
    )


def _encoder(code: Code, decoder: DecoderTables) -> str:
    outputs = range(code.machine.outputs)
    tail_taps = [_taps(columns, output) for columns in code.tail_columns for output in outputs]
    constants = "".join(
        f"  static constexpr uint32_t {name}[] = {_listed(decoder.encoder[name])};\n" for name in _CONSTANT_TABLES
    )
    sizes = {name: decoder.encoder[name] for name in _CONSTANT_SIZES}
    return _struct("Encoder", sizes, {"tail_taps": tail_taps or [0]}, constants)


def _trellis(name: str, code: Code, trellis: Trellis, layout: Layout) -> str:
    kind = trellis.kinds[0]
    numbers = {"is_forward": name == "Forward", "shape": kind.shape, "even_blocks": kind.even_blocks}
    lookups: dict[str, Iterable[int]] = {}
    if kind.shape == Shape.SHIFT:
        numbers["tag_bits"] = section_steps(code)
        labels = kind.labels[:, : 1 << kind.tag_bits].ravel()  # by the bits that pass through the register
        columns = labels[1 << np.arange(code.memory + 1)].tolist()
        lookups["taps"] = [_taps(columns, output) for output in range(code.machine.outputs)]
    elif layout.in_registers and kind.shape == Shape.DUAL:
        lookups["block"] = kind.blocks.ravel()
    elif layout.in_registers:
        numbers["tag_bits"] = kind.tag_bits
        lookups = {"previous": kind.branches.ravel() & 0xFFFF, "label": kind.labels.ravel()}
    return _struct(name, numbers, lookups)


def _taps(columns: Iterable[int], output: int) -> int:
    """The row of a matrix over GF(2) that is given by its columns."""
    return sum((int(column) >> output & 1) << bit for bit, column in enumerate(columns))


def _listed(values: Iterable[int]) -> str:
    return f"{{{','.join(map(str, values))}}}"


def _struct(name: str, numbers: dict[str, Any], lookups: dict[str, Iterable[int]], more: str = "") -> str:
    """The compiler folds the lookups away once the loops over states are unrolled."""
    fields = "".join(f"  static constexpr int {field} = {int(value)};\n" for field, value in numbers.items())
    functions = "".join(
        f"  static GPUDEC_INLINE uint32_t {function}(int i) {{\n"
        f"    static constexpr uint32_t table[] = {_listed(values)};\n    return table[i];\n  }}\n"
        for function, values in lookups.items()
    )
    return f"struct {name} {{\n{fields}{functions}{more}}};\n"

"""The CUDA source for an encoder: its constants, then the kernels, as one text.

Only the encoder and the termination are in that text. The CRC, the lengths, the puncturing and the channel are data, so
jobs that differ only in those compile once. CuPy keeps compiled kernels on disk under a hash of the text, and a text
without #include is never stale there.
"""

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
from gpudec.decoding.backends.cuda.program import arguments
from gpudec.decoding.backends.cuda.program.arguments import SECTIONS, TABLE, Counter, Struct
from gpudec.decoding.backends.cuda.program.layout import DRAW_THREADS, THREADS, TILE_WIDTH, Layout, layout_of
from gpudec.decoding.tables.decoder import DecoderTables, tables_of
from gpudec.decoding.tables.sections import Shape, Trellis

OPTIONS = ("--std=c++17", "--fmad=false")
PASSES = ("prove", "prove_balanced", "forward_pass", "backward_pass")
KERNELS = (
    *PASSES,
    "draw_frames",
    "load_llrs",
    "store_decisions",
    "copy_rows",
    "pack_signs",
    "decide",
    "find_tail_biters",
    "decide_wrapped",
)

_SHARED = ("philox", "gaussian", "butterflies", "encoder", "channel_model", "channel_modulation", "channel", "proof")
_BEFORE = (
    "cuda/primitives.cuh",
    *(f"shared/{name}.hpp" for name in _SHARED),
    "cuda/packed.cuh",
    "cuda/tiles.cuh",
    "cuda/warp.cuh",
)
_AFTER = tuple(
    f"cuda/{name}"
    for name in (
        "batch.cuh",
        "team.cuh",
        "metrics.cuh",
        "sections.cuh",
        "frames.cu",
        "rows.cu",
        "proof.cu",
        "passes.cu",
        "decide.cu",
    )
)
_CONSTANT_SIZES = ("memory", "inputs", "outputs", "tail_stages", "tail_biting", "open_start", *ChannelUses._fields)
_CONSTANT_TABLES = ("stage_columns",)
_MOST_WORD_SUM_BYTES = 256 << 10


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

    def code_argument(self, tables_address: int) -> npt.NDArray[Any]:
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

        return self.struct.pack(**resolved(self.struct, self.values))


def kernel_folder() -> Path:
    """`kernels/`: beside the package in a checkout, and inside it once installed."""
    package = Path(gpudec.__file__).parent
    return next(f for f in (package / "kernels", package.parent / "kernels") if (f / "cuda" / "batch.cuh").is_file())


@lru_cache(maxsize=8)
def program(code: Code, shared_limit: int) -> Program:
    """The kernels for `code`, on a device that gives a block `shared_limit` bytes of shared memory."""
    decoder = tables_of(code)
    layout = layout_of(decoder, shared_limit)
    tables = _Tables()
    data = {name: value for name, value in decoder.encoder.items() if name not in _CONSTANT_SIZES + _CONSTANT_TABLES}
    numbers = {name: value for name, value in data.items() if isinstance(value, int)}
    numbers |= {"span": decoder.span, "proof_span": decoder.proof_span, "proof_barred": decoder.proof_barred}
    word_sums = _word_sums(code)
    numbers["has_word_sums"] = word_sums.size > 0
    places = {"tables": 0, "word_sums": tables.add(word_sums)}  # first, where it is aligned
    places |= {name: tables.add(value) for name, value in data.items() if name not in numbers}
    trellises = {name: _sections(code, getattr(decoder, name), tables) for name in ("forward", "backward")}
    fields: dict[str, str | Struct] = {
        **dict.fromkeys(places, TABLE),
        **dict.fromkeys(trellises, SECTIONS),
        **dict.fromkeys(numbers, "int"),
    }
    struct = Struct("Code", **fields)
    parts = [
        _read(_BEFORE),
        _constants(layout),
        _encoder(code, decoder),
        _trellis("Forward", code, decoder.forward, layout),
        _trellis("Backward", code, decoder.backward, layout),
        SECTIONS.text(),
        struct.text(base="Encoder"),
        *(one.text() for one in (arguments.CHANNEL, arguments.FINDINGS, arguments.BATCH, arguments.PROOFS)),
        _read(_AFTER),
    ]
    return Program(
        decoder, layout, "\n".join(parts), np.concatenate(tables.parts), struct, places | trellises | numbers
    )


@cache
def _read(names: tuple[str, ...]) -> str:
    return "\n".join((kernel_folder() / name).read_text() for name in names)


class _Tables:
    def __init__(self) -> None:
        self.parts: list[npt.NDArray[np.uint32]] = []

    def add(self, values: npt.ArrayLike) -> int:
        place = sum(map(len, self.parts))
        self.parts.append(np.asarray(values, np.uint32).ravel())
        return place


def _word_sums(code: Code) -> npt.NDArray[np.uint32]:
    """[128 code bits][nibble of the inputs][value]: what it adds to the word sent. Empty for a long code."""
    inputs, length = -(-code.input_length // 32) * 32, -(-code.block_length // 128) * 128
    if inputs * length // 2 > _MOST_WORD_SUM_BYTES:
        return np.zeros(0, np.uint32)
    words = np.zeros((code.message_length + 1, length), np.uint8)
    words[:, : code.block_length] = code.encode(np.eye(len(words), code.message_length, dtype=np.uint8))
    packed = np.packbits(words, axis=1, bitorder="little").view("<u4")
    by_input = np.zeros((inputs, length // 32), np.uint32)
    by_input[code.checks.message_positions] = packed[:-1] ^ packed[-1]
    sums = np.zeros((inputs // 4, 1, length // 32), np.uint32)
    sums[0] = packed[-1]
    for bit in range(4):
        sums = np.concatenate([sums, sums ^ by_input[bit::4, None]], axis=1)
    return sums.reshape(inputs // 4, 16, -1, 4).transpose(2, 0, 1, 3)


def _section_steps(code: Code) -> int:
    """Of a shift register's whole section, which a very short code does not have."""
    return min(3, code.memory)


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
        "short_steps": code.stages % _section_steps(code) if trellis.kinds[0].shape == Shape.SHIFT else 0,
    }


def _constants(layout: Layout) -> str:
    constants = {
        "kThreads": THREADS,
        "kDrawThreads": DRAW_THREADS,
        "kTileWidth": TILE_WIDTH,
        "kPassThreads": layout.pass_threads,
        "kProofFrames": layout.proof_frames,
        "kInRegisters": layout.in_registers,
        "kTeamSize": layout.team_size,
        "kOwnStates": layout.own_states,
        "kRowWords": layout.row_words,
        "kTeamWords": layout.team_words,
        "kSharedRows": layout.shared_rows,
        **{f"k{shape.name.title()}": shape for shape in Shape},
        **{f"k{counter.name}": counter for counter in Counter},
    }
    return "".join(f"constexpr int {name} = {int(value)};\n" for name, value in constants.items())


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
        numbers["tag_bits"] = _section_steps(code)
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

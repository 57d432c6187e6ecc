"""The CUDA source for one code: its constants, then the kernels, as one text.

CuPy keeps compiled kernels on disk under a hash of that text, so a text without #include is never stale there.
"""

from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

import gpudec
from gpudec.codes import Code
from gpudec.decoding.tables.decoder import WRAP_PASSES, DecoderTables, tables_of
from gpudec.decoding.tables.sections import SectionKind, Shape, Trellis

OPTIONS = ("--std=c++17", "--fmad=false")
KERNELS = (
    "draw_frames",
    "load_frames",
    "forward_pass",
    "backward_pass",
    "decide",
    "find_tail_biters",
    "decide_wrapped",
)
THREADS = 128

_SHARED = ("philox.hpp", "gaussian.hpp", "butterflies.hpp", "encoder.hpp", "channel.hpp")
_COST_ENTRIES = 3 << 8


class Counter(IntEnum):
    """The places in the array `counters`. `Queued + p` is the number of frames in pass p."""

    Erasures = 0
    BitErrors = 1
    Failed = 2
    Hard = 3
    Queued = 4


COUNTERS = Counter.Queued + WRAP_PASSES


@dataclass(frozen=True, eq=False)
class Program:
    source: str
    tables: npt.NDArray[np.uint32]
    thread_per_frame: bool
    pass_threads: int
    shared_bytes: int
    """The dynamic shared memory of a pass."""
    frame_arrays: dict[str, tuple[int, type]]
    """The arrays of BATCH_PARAMETERS that grow with the batch, in order: elements a frame, and their type."""

    @property
    def frame_bytes(self) -> int:
        return sum(rows * np.dtype(dtype).itemsize for rows, dtype in self.frame_arrays.values())


def kernel_folder() -> Path:
    """`kernels/`: beside the package in a checkout, and inside it once installed."""
    package = Path(gpudec.__file__).parent
    return next(f for f in (package / "kernels", package.parent / "kernels") if (f / "cuda" / "batch.cuh").is_file())


def program(code: Code, shared_limit: int) -> Program:
    """The kernels for `code`, on a device that gives a block `shared_limit` bytes of shared memory."""
    decoder = tables_of(code)
    states, sections = code.machine.states, len(decoder.forward.sections)
    kinds = decoder.forward.kinds + decoder.backward.kinds
    widest = max(kind.out_states for kind in kinds)
    # More outputs a stage mean more branch costs, or more states inside the stage, than registers can hold.
    thread_per_frame = (
        states <= 64 and code.machine.outputs <= 4 and max(sections, len(decoder.backward.sections)) <= code.stages
    )
    row_bytes = 0 if thread_per_frame else 8 * widest
    shared_rows = 4 * _COST_ENTRIES + row_bytes <= shared_limit
    pass_threads = THREADS if thread_per_frame else int(np.clip(widest // 8, 32, 512))

    tables = _Tables()
    sizes = {name: value for name, value in decoder.encoder.items() if isinstance(value, int)}
    places = {name: tables.add(value) for name, value in decoder.encoder.items() if name not in sizes}
    places["tail_labels"] = tables.add(decoder.tail_labels)
    constants = {
        "kThreadPerFrame": thread_per_frame,
        "kSharedRows": shared_rows,
        "kPassThreads": pass_threads,
        "kWidest": widest,
        "kCostEntries": _COST_ENTRIES,
        "kSpan": decoder.span,
        **{f"k{shape.name.title()}": shape for shape in Shape},
        **{f"k{counter.name}": counter for counter in Counter},
    }
    folder = kernel_folder()
    passes = "thread_pass.cu" if thread_per_frame else "block_pass.cu"
    parts = [
        (folder / "cuda" / "primitives.cuh").read_text(),
        f"enum : int {{ {', '.join(f'{name} = {int(value)}' for name, value in constants.items())} }};",
        _struct("CodeSizes", sizes),
        _struct("at", places),
        _trellis("Forward", decoder.forward, tables, thread_per_frame),
        _trellis("Backward", decoder.backward, tables, thread_per_frame),
        *((folder / "shared" / name).read_text() for name in _SHARED),
        *(
            (folder / "cuda" / name).read_text()
            for name in ("packed.cuh", "batch.cuh", "frames.cu", passes, "decide.cu")
        ),
    ]
    tag_words = sections * -(-states // 8) if thread_per_frame else -(-sections * widest // 4)
    return Program(
        "\n".join(parts),
        np.concatenate(tables.parts),
        thread_per_frame,
        pass_threads,
        0 if thread_per_frame else 4 * _COST_ENTRIES + row_bytes * shared_rows,
        _frame_arrays(decoder, tag_words, 0 if shared_rows else 2 * widest),
    )


def _frame_arrays(decoder: DecoderTables, tag_words: int, middle: int) -> dict[str, tuple[int, type]]:
    length, words, states = (
        decoder.encoder["block_length"],
        len(decoder.encoder["message_masks"]),
        len(decoder.mirrored),
    )
    return {
        "soft": (-(-length // 4) * 4, np.float32),
        "llr": (length + 1, np.int32),
        "sent": (words, np.uint32),
        "decoded": (words, np.uint32),
        "tags": (tag_words, np.uint32),
        "starts": (states, np.int32),
        "ends": (states, np.int32),
        "middle": (middle, np.int32),
        "notes": (4, np.uint32),
        "best_biting": (1, np.uint64),
        "queues": (2, np.uint32),
        "hard": (1, np.uint32),
        "failed": (1, np.uint32),
    }


class _Tables:
    """All tables of a code in one array."""

    def __init__(self) -> None:
        self.parts: list[npt.NDArray[np.uint32]] = []

    def add(self, values: npt.ArrayLike) -> int:
        place = sum(map(len, self.parts))
        self.parts.append(np.asarray(values, np.uint32).ravel())
        return place


def _struct(name: str, numbers: dict[str, Any], more: str = "") -> str:
    fields = ", ".join(f"{field} = {int(value)}" for field, value in numbers.items())
    return f"struct {name} {{\n  static constexpr int {fields};\n{more}}};\n"


def _trellis(name: str, trellis: Trellis, tables: _Tables, with_lookups: bool) -> str:
    entries = [
        [k.out_states, k.tag_bits, k.label_bits, k.input_bits, *map(tables.add, (k.branches, k.labels, k.blocks))]
        for k in trellis.kinds
    ]
    numbers = {
        "sections": len(trellis.sections),
        "short_first": len(trellis.kinds) > 1,
        "kinds": tables.add(entries),
        "kind_of_section": tables.add(trellis.sections),
        "positions": tables.add(trellis.positions),
    }
    first, last = _kind("First", trellis.kinds[0], with_lookups), _kind("Last", trellis.kinds[-1], with_lookups)
    return _struct(name, numbers, first + last)


def _kind(name: str, kind: SectionKind, with_lookups: bool) -> str:
    """A kind as constants. The compiler folds the lookups away once the loops over states are unrolled."""
    fields = ("shape", "tag_bits", "label_bits", "even_blocks", "oldest_flip", "newest_flip")
    by_branch = {"previous": kind.branches & 0xFFFF, "label": kind.labels}
    lookups = "".join(
        f"  static GPUDEC_INLINE int {function}(int i) {{\n"
        f"    constexpr uint8_t table[] = {{{','.join(map(str, values.ravel()))}}};\n    return table[i];\n  }}\n"
        for function, values in (by_branch if kind.shape == Shape.TABLE else {"block": kind.blocks}).items()
        if with_lookups
    )
    return _struct(name, {field: getattr(kind, field) for field in fields}, lookups)

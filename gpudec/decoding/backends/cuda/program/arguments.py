"""The structs that kernels take by value. Each is described once, and gives both its C++ text and its bytes."""

from collections.abc import Mapping
from enum import IntEnum, IntFlag
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec.codes import Code
from gpudec.decoding.backends.cuda.program import early_exit, lists
from gpudec.decoding.backends.cuda.program.layout import Layout
from gpudec.decoding.tables.decoder import WRAP_PASSES, DecoderTables

_TILES = np.dtype([("data", np.uint64), ("rows", np.uint32)], align=True)  # as in tiles.cuh
_C_TYPES = {"Unit": np.uint32, "int": np.int32, "uint32_t": np.uint32, "float": np.float32, "Count": np.uint64}
"""A `Unit` has 2 or 4 bytes, and is counted as 4."""


class Struct:
    def __init__(self, name: str, **fields: "str | Struct") -> None:
        """Each field has a number type, a pointer type, `Tiles<type>` or a struct."""
        self.name, self.fields = name, fields
        self.dtype: np.dtype[Any] = np.dtype([(field, _dtype(kind)) for field, kind in fields.items()], align=True)

    def __str__(self) -> str:
        return self.name

    def text(self, base: str = "") -> str:
        fields = "".join(f"  {kind} {field};\n" for field, kind in self.fields.items())
        return f"struct {self.name}{f' : {base}' if base else ''} {{\n{fields}}};\n"

    def row(self, values: Mapping[str, Any]) -> tuple[Any, ...]:
        return tuple(values[field] for field in self.fields)

    def pack(self, **values: Any) -> npt.NDArray[Any]:
        """CuPy passes an array of one element by value."""
        return np.array([self.row(values)], self.dtype)


def _dtype(kind: str | Struct) -> Any:
    if isinstance(kind, Struct):
        return kind.dtype
    return _TILES if kind.startswith("Tiles") else np.uint64 if kind.endswith("*") else _C_TYPES[kind]


class Counter(IntEnum):
    """The places in `Findings.counters`."""

    Retried = 0
    """Frames that the first early exit left to a second one."""
    Open = 1
    """Frames that the early exit left open."""
    SettledLater = 2
    """Frames that an exact pass after the first settled."""
    Erasures = 3
    BitErrors = 4
    Failed = 5
    Hard = 6


class Note(IntEnum):
    """The rows of `BatchArrays.notes`, where the kernels keep what they know of each frame."""

    Origin = 0
    Unsuited = 1
    """32-bit metrics do not suit it, or it is all zeros. So it goes to the CPU."""
    BestEnd = 2
    BestMetric = 3
    Offset = 4
    """What the last pass's rows were lowered by, in all."""
    Found = 5
    FoundMetric = 6
    Rank = 7
    StartsSlot = 8
    """Where its balanced start metrics lie."""
    SentSlack = 9
    """The metric of the word sent, less that of the best path."""


class Start(IntEnum):
    """The start metrics of a forward pass."""

    FromOwn = 0
    FromEnds = 1
    FromBalanced = 2


class Keep(IntFlag):
    """What a forward pass stores."""

    KeepsTags = 1
    KeepsEnds = 2
    KeepsBounds = 4


TABLE = "const uint32_t*"

SECTIONS = Struct("Sections", positions=TABLE, kinds=TABLE, kind_of_section=TABLE, count="int", short_steps="int")
"""A trellis. `short_steps` is the length of a shift register's first section, if that is shorter than the rest."""

CHANNEL = Struct(
    "Channel",
    first_frame="Count",
    seed_low="uint32_t",
    seed_high="uint32_t",
    stream="uint32_t",
    amplitude="float",
    kind="uint32_t",
    bits="uint32_t",
    step="float",
    natural="uint32_t",
    fading="uint32_t",
)
"""A frame's origin is its index less `first_frame`."""

FINDINGS = Struct(
    "Findings",
    counters="Count*",
    ranks="uint32_t*",
    retried="uint32_t*",
    open="uint32_t*",
    hard="uint32_t*",
    failed="uint32_t*",
)
"""What comes of a range of frames: its counters, the device's lists by their rank, and lists of origins in no order."""

BATCH = Struct(
    "BatchArrays",
    received="Tiles<float>",
    bytes="Tiles<Unit>",
    llr="Tiles<int>",
    sent="Tiles<uint32_t>",
    decoded="Tiles<uint32_t>",
    tags="Tiles<uint32_t>",
    bounds="uint32_t*",
    lowerings="Tiles<int>",
    starts="Tiles<int>",
    ends="Tiles<int>",
    notes="Tiles<uint32_t>",
    queues="Tiles<uint32_t>",
    rows="uint32_t*",
    best_biting="Count*",
    queued="Count*",
    frames="uint32_t",
    is_simulated="int",
    is_gathered="int",
)

EXITS = Struct(
    "Exits",
    words="Tiles<uint32_t>",
    bytes="Tiles<Unit>",
    starts="Tiles<uint32_t>",
    rows="uint32_t*",
    largest="float*",
    cut_stages="int",
    cut_decay="float",
    chernoff_slope="float",
    sum_slope="float",
)
"""The thread scratch of the early exit, and what steers it."""

LISTS = Struct(
    "Lists",
    log="uint32_t*",
    next_slot="Count*",
    warp_words="uint32_t",
    most_steps="int",
    most_height="uint32_t",
    most_rank="uint32_t",
    first_slack="float",
    slack_step="float",
)
"""The last two are in units of the mean size of a frame's values."""

STRUCTS = (CHANNEL, FINDINGS, BATCH, EXITS, LISTS)


class Size(NamedTuple):
    rows: int
    columns: int = 1
    """For each frame. Without any, the array is a null pointer."""


class Arrays:
    """The sizes of a struct's arrays: those that grow with the frames, and the elements of the others."""

    def __init__(self, struct: Struct, growing: dict[str, Size], **fixed: int) -> None:
        self.struct, self._growing = struct, growing
        item = {name: _item_bytes(str(struct.fields[name])) for name in (*growing, *fixed)}
        self._frame_bytes = {name: size.rows * size.columns * item[name] for name, size in growing.items()}
        self._fixed_bytes = {name: count * item[name] for name, count in fixed.items()}
        self.frame_bytes = sum(self._frame_bytes.values())

    def bytes_for(self, frames: int) -> dict[str, int]:
        return {name: size * frames for name, size in self._frame_bytes.items()} | self._fixed_bytes

    def pack(self, addresses: dict[str, int], **numbers: float) -> npt.NDArray[Any]:
        fields = {
            name: (address, self._growing[name].rows) if self.struct.dtype[name] == _TILES else address
            for name, address in addresses.items()
        }
        return self.struct.pack(**fields, **numbers)


def _item_bytes(kind: str) -> int:
    return np.dtype(_C_TYPES[kind.removeprefix("Tiles<").rstrip("*>")]).itemsize


FINDINGS_ARRAYS = Arrays(
    FINDINGS,
    dict.fromkeys(("retried", "open", "hard", "failed"), Size(1)),
    counters=len(Counter),
    ranks=lists.MOST_RANK,
)


def value_rows(decoder: DecoderTables) -> int:
    """For a frame's N values, which are drawn in fours, and for the zero of its punctured bits."""
    length: int = decoder.encoder["block_length"]
    return max(length + 1, -(-length // 4) * 4)


def batch_arrays(
    decoder: DecoderTables, layout: Layout, stores_received: bool, has_lists: bool, packed: Size
) -> Arrays:
    words = Size(len(decoder.encoder["message_masks"]))
    metrics = Size(layout.own_states, layout.team_size if decoder.encoder["tail_biting"] else 0)
    rows = len(decoder.forward.sections) + 1
    sizes = {
        "received": Size(value_rows(decoder), stores_received),
        "bytes": packed,
        "llr": Size(decoder.encoder["block_length"] + 1),
        "sent": words,
        "decoded": words,
        "tags": Size(len(decoder.forward.sections) * -(-layout.own_states // 8), layout.team_size),
        "bounds": Size(rows * layout.team_size * layout.own_states // 2, has_lists),
        "lowerings": Size(rows, has_lists),
        "starts": metrics,
        "ends": metrics,
        "notes": Size(len(Note)),
        "queues": Size(2),
        "rows": Size(layout.global_words),
        "best_biting": Size(1),
    }
    return Arrays(BATCH, sizes, queued=WRAP_PASSES)


def exit_arrays(code: Code, layout: Layout, stores_bytes: bool) -> Arrays:
    """These grow with the blocks of a launch."""
    words = -(-code.block_length // 128) * 4 + -(-code.input_length // 32)
    sizes = {
        "words": Size(words, layout.pass_threads),
        "bytes": Size(early_exit.byte_rows(code), 2 * layout.teams if stores_bytes else 0),
        "starts": Size(layout.own_states, layout.pass_threads if code.termination == "tb" else 0),
        "rows": Size(layout.global_words, layout.teams),
    }
    return Arrays(EXITS, sizes, largest=1)


LIST_ARRAYS = Arrays(LISTS, {"log": Size(lists.LOG)}, next_slot=1)
"""These grow with the warps of a launch."""

"""The structs that kernels take by value. Each is described once, and gives both its C++ text and its bytes."""

from collections.abc import Mapping
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec.decoding.backends.cuda.program.layout import Layout
from gpudec.decoding.tables.decoder import WRAP_PASSES, DecoderTables

TILE_COLUMNS = 32

_TILES = np.dtype([("data", np.uint64), ("rows", np.uint32)], align=True)  # as in tiles.cuh
_C_TYPES = {"int16_t": np.int16, "int": np.int32, "uint32_t": np.uint32, "float": np.float32, "Count": np.uint64}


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
    """Frames that the balanced proof took."""
    Unproven = 1
    SettledLater = 2
    """Frames that an exact pass after the first settled."""
    Erasures = 3
    BitErrors = 4
    Failed = 5
    Hard = 6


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

FINDINGS = Struct("Findings", counters="Count*", unproven="uint32_t*", hard="uint32_t*", failed="uint32_t*")
"""What comes of a range of frames: its counters, and three lists of origins in no order."""

BATCH = Struct(
    "BatchArrays",
    received="Tiles<float>",
    llr="Tiles<int>",
    sent="Tiles<uint32_t>",
    decoded="Tiles<uint32_t>",
    tags="Tiles<uint32_t>",
    starts="Tiles<int>",
    ends="Tiles<int>",
    notes="Tiles<uint32_t>",
    queues="Tiles<uint32_t>",
    rows="uint32_t*",
    best_biting="Count*",
    queued="Count*",
    frames="uint32_t",
    is_simulated="int",
)

PROOFS = Struct(
    "Proofs",
    inputs="Tiles<uint32_t>",
    drawn="Tiles<int16_t>",
    bounds="Tiles<int16_t>",
    costs="Tiles<int16_t>",
    origins="uint32_t*",
    rows="uint32_t*",
    seats="Count*",
)
"""A frame takes its `bounds`, `costs` and origin along to its seat in the balanced proof."""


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

    def pack(self, addresses: dict[str, int], **numbers: int) -> npt.NDArray[Any]:
        fields = {
            name: (address, self._growing[name].rows) if self.struct.dtype[name] == _TILES else address
            for name, address in addresses.items()
        }
        return self.struct.pack(**fields, **numbers)


def _item_bytes(kind: str) -> int:
    return np.dtype(_C_TYPES[kind.removeprefix("Tiles<").rstrip("*>")]).itemsize


FINDINGS_ARRAYS = Arrays(FINDINGS, dict.fromkeys(("unproven", "hard", "failed"), Size(1)), counters=len(Counter))


def value_rows(decoder: DecoderTables) -> int:
    """Room for a frame's N values, which are drawn in fours, and for the zero of its punctured bits."""
    length: int = decoder.encoder["block_length"]
    return max(length + 1, -(-length // 4) * 4)


def batch_arrays(decoder: DecoderTables, layout: Layout, stores_received: bool) -> Arrays:
    words = Size(len(decoder.encoder["message_masks"]))
    costs = Size(layout.own_states, layout.team_size * decoder.encoder["tail_biting"])
    sizes = {
        "received": Size(value_rows(decoder), stores_received),
        "llr": Size(decoder.encoder["block_length"] + 1),
        "sent": words,
        "decoded": words,
        "tags": Size(len(decoder.forward.sections) * -(-layout.own_states // 8), layout.team_size),
        "starts": costs,
        "ends": costs,
        "notes": Size(6),
        "queues": Size(2),
        "rows": Size(layout.global_words),
        "best_biting": Size(1),
    }
    return Arrays(BATCH, sizes, queued=WRAP_PASSES)


def proof_arrays(decoder: DecoderTables, layout: Layout, stores_drawn: bool, may_balance: bool) -> Arrays:
    sizes = {
        "inputs": Size(len(decoder.encoder["message_masks"])),
        "drawn": Size(value_rows(decoder), stores_drawn),
        "bounds": Size(value_rows(decoder), may_balance),
        "costs": Size(layout.own_states, layout.team_size * may_balance),
        "origins": Size(1, may_balance),
        "rows": Size(layout.global_words),
    }
    return Arrays(PROOFS, sizes, seats=1)

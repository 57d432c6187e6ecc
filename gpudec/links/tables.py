"""Places in a recording, and frames at them, as structured arrays."""

from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec.links.layouts import Offsets

Table = npt.NDArray[np.void]

PLACE = np.dtype([("offset", np.int64), ("layout", np.int64), ("turns", np.int64)])


def frame_type(message_length: int) -> np.dtype[np.void]:
    """`end` is where the next frame may start. A frame `is_sure` if its best path passes a CRC. `bits` are packed."""
    findings = [("end", np.int64), ("rank", np.int64), ("corrected", np.int64), ("priority", float), ("is_sure", bool)]
    return np.dtype([*PLACE.descr, *findings, ("bits", np.uint8, (-(-message_length // 8),))], align=True)


def places_at(offsets: Offsets, layouts: npt.ArrayLike, turns: npt.ArrayLike) -> Table:
    places = np.empty(offsets.size, PLACE)
    places["offset"], places["layout"], places["turns"] = offsets, layouts, turns
    return places


def joined(dtype: np.dtype[Any], *tables: Table) -> Table:
    """As plain bytes, which NumPy copies many times faster than fields."""
    return np.concatenate([np.empty(0, np.uint8), *(table.view(np.uint8) for table in tables)]).view(dtype)


def overlaps(frames: Table, offsets: Offsets, spans: npt.ArrayLike) -> npt.NDArray[np.bool_]:
    """Whether each span overlaps one of these frames, which are in order and apart."""
    following = np.append(frames["offset"], np.iinfo(np.int64).max)[np.searchsorted(frames["end"], offsets, "right")]
    return np.asarray(following < offsets + np.asarray(spans))


def without_overlaps(frames: Table) -> Offsets:
    """The rows that stay, by their offsets. Of two that overlap, the one of higher priority does, or the first."""
    order = np.argsort(frames["offset"], kind="stable")
    offsets, ends, stays = frames["offset"][order], frames["end"][order], np.ones(order.size, bool)
    farthest = np.maximum.accumulate(ends)
    clashes = farthest[:-1] > offsets[1:]
    overlapping = np.flatnonzero(np.append(clashes, False) | np.append(False, clashes))
    for row in overlapping[np.argsort(-frames["priority"][order[overlapping]], kind="stable")].tolist():
        if stays[row]:
            near = slice(np.searchsorted(farthest, offsets[row], "right"), np.searchsorted(offsets, ends[row]))
            stays[near] &= ends[near] <= offsets[row]
            stays[row] = True
    return order[stays]

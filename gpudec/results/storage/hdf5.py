"""The layout of a results file, which docs/file-format.md describes."""

import contextlib
import errno
import io
import os
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from operator import attrgetter
from typing import IO, Any

import numpy as np

from gpudec.decoding.job import RANK_EDGES, STEPS
from gpudec.errors import FileError, GpudecError
from gpudec.results.collection import Record, Results
from gpudec.results.estimate import Estimate
from gpudec.results.point import Point
from gpudec.results.ranges import Ranges, size, union
from gpudec.results.sums import Sums
from gpudec.system.atomic import RESULTS_FORMAT, replacing
from gpudec.system.open_files import read_at
from gpudec.system.paths import PathLike, user_path

FORMAT = RESULTS_FORMAT
FORMAT_VERSION = 2

_SHARED_COLUMNS = {
    "code_name": "text",
    "description": "text",
    "message_length": "i8",
    "block_length": "i8",
    "snr_db": "f8",
    "ebn0_db": "f8",
    "seed": "u8",
    "fer": "f8",
    "fer_low": "f8",
    "fer_high": "f8",
    "seconds": "f8",
    "version": "text",
    "label": "text",
}
_FIRST_COLUMNS = {
    "points": _SHARED_COLUMNS
    | {
        "method": "text",
        "max_list": "i8",
        "frames": "u8",
        "frame_errors": "u8",
        "erasures": "u8",
        "bit_errors": "u8",
        "rank_sum": "u8",
        "backend": "text",
        "device": "text",
    },
    "estimates": _SHARED_COLUMNS | {"samples": "u8", "standard_error": "f8"},
}
"""Those of version 1. Where the later ones are missing, a record's defaults say what held then."""
_LATER_SHARED = {"channel": "text"} | dict.fromkeys(("min_confidence", "esn0_db", "uer", "uer_low", "uer_high"), "f8")
_LATER_COLUMNS = {
    "points": _LATER_SHARED | {"erasure_rate": "f8"},
    "estimates": _LATER_SHARED
    | {"method": "text", "count": "text", "trusted": "u1", "uer_standard_error": "f8", "uer_trusted": "u1"},
}
_ESTIMATE_ARRAYS = ("max_list", "fer_sums", "uer_sums", "ranges", "ranges_offsets")
_LATER_NAMES = frozenset(
    [f"/{group}/{name}" for group, columns in _LATER_COLUMNS.items() for name in columns]
    + [f"/estimates/{name}" for name in _ESTIMATE_ARRAYS]
)
_DERIVED = ("code_name", "ebn0_db", "esn0_db", "fer_low", "fer_high", "uer_low", "uer_high", "erasure_rate")


def write(path: PathLike, records: Iterable[Record]) -> None:
    """Replace the file whole, by one with nothing but these records."""
    with replacing(path, results=True) as temporary:
        temporary.write_bytes(image(records))


def image(records: Iterable[Record], previous: IO[bytes] | None = None) -> memoryview:
    """The bytes of a file with these records, and with all that users added to the `previous` one."""
    import h5py

    from gpudec.results.storage.additions import copy_additions

    results = Results(records)
    # Built in memory, because HDF5 cannot recover from a full disk, while a plain write can.
    memory = io.BytesIO()
    with h5py.File(previous, "r") if previous else contextlib.nullcontext() as old:
        user_block = 0 if old is None else old.userblock_size
        with h5py.File(memory, "w", userblock_size=user_block) as file:
            file.attrs["format"] = FORMAT
            file.attrs["format_version"] = FORMAT_VERSION
            _write_points(file.create_group("points"), results.points)
            if estimates := results.estimates:
                _write_estimates(file.create_group("estimates"), estimates)
        if old is not None:
            with h5py.File(memory, "r+", libver=("v108", "latest")) as file:  # 1.8 brought large attributes
                copy_additions(old, file, _LATER_NAMES if old.attrs.get("format_version") == 1 else frozenset())
    if previous:
        memory.getbuffer()[:user_block] = read_at(previous, user_block, 0)
    return memory.getbuffer()


def is_marked_open(stream: IO[bytes]) -> bool:
    """Whether the superblock says that a program has the file open for writing, as it does even without locks."""
    head = read_at(stream, 24, 0)
    if len(head) < 24 or not head.startswith(b"\x89HDF"):
        return False
    version = head[8]
    flags = head[20 if version < 2 else 11]
    return bool(flags & 1)


def _columns(group: Any, version: int) -> dict[str, str]:
    name = group.name.removeprefix("/")
    return _FIRST_COLUMNS[name] | (_LATER_COLUMNS[name] if version > 1 else {})


def _write_columns(group: Any, records: Sequence[Record]) -> None:
    import h5py

    columns = _columns(group, FORMAT_VERSION)
    # Records never change, so each keeps its row for the next checkpoint.
    row_of = attrgetter(*columns)
    rows = [vars(record).get("_row") or vars(record).setdefault("_row", row_of(record)) for record in records]
    table = np.array(rows, [(name, h5py.string_dtype() if kind == "text" else kind) for name, kind in columns.items()])
    for name in columns:
        group[name] = table[name]


def _write_points(group: Any, points: Sequence[Point]) -> None:
    _write_columns(group, points)
    histograms = np.array([point.rank_histogram for point in points], np.int64).reshape(-1, len(RANK_EDGES))
    bins = 1 + int(np.flatnonzero(histograms.any(axis=0)).max(initial=0))
    group["rank_histogram"] = histograms[:, :bins]
    group["rank_edges"] = RANK_EDGES[:bins]
    group["step_frames"] = np.array([point.step_frames for point in points], np.int64).reshape(-1, len(STEPS))
    group["step_frames"].attrs["steps"] = ",".join(STEPS)
    _write_ranges(group, points)
    group["failed"] = np.concatenate([np.zeros(0, np.uint64), *(point.failed for point in points)])
    group["failed_offsets"] = _offsets(point.failed for point in points)


def _write_estimates(group: Any, estimates: Sequence[Estimate]) -> None:
    _write_columns(group, estimates)
    _write_ranges(group, estimates)
    group["max_list"] = np.array([estimate.max_list or 0 for estimate in estimates], np.int64)
    for name in ("fer_sums", "uer_sums"):
        group[name] = np.array([getattr(estimate, name) for estimate in estimates], np.float64)
        group[name].attrs["sums"] = ",".join(Sums._fields)


def _write_ranges(group: Any, records: Sequence[Record]) -> None:
    group["ranges"] = np.array([span for record in records for span in record.ranges], np.uint64).reshape(-1, 2)
    group["ranges_offsets"] = _offsets(record.ranges for record in records)


def _offsets(lists: Iterable[Any]) -> Any:
    return np.array(list(accumulate(map(len, lists), initial=0)), np.int64)


def read(path: PathLike, attempts: int = 3) -> list[Record]:
    import h5py

    path = user_path(path)
    if path.exists() and not path.is_file():
        raise FileError(f"Cannot read {path}: it is not a regular file.")
    try:
        # Through a Python file, HDF5 takes no lock. None is needed, since a file never changes once it has its name.
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            version = _checked_version(path, file.attrs)
            estimates = _read_estimates(file["estimates"], version) if "estimates" in file else []
            return [*_read_points(file["points"], version), *estimates]
    except FileError:
        raise
    except OSError as error:
        if error.errno == errno.ESTALE and attempts > 1:  # on NFS, a run has just replaced the file
            return read(path, attempts - 1)
        if error.errno:
            raise FileError(f"Cannot read {path}: {os.strerror(error.errno)}.") from error
        cause = "is not a gpudec results file: it is not HDF5" if "signature" in str(error) else "is damaged"
        raise FileError(f"{path} {cause}.") from error
    except (GpudecError, KeyError, ValueError, TypeError, AttributeError, RuntimeError, OverflowError) as error:
        raise FileError(f"{path} is damaged: {str(error).strip('.')}.") from error


def _checked_version(path: PathLike, attributes: Any) -> int:
    if str(attributes.get("format")) != FORMAT:
        raise FileError(f"{path} is an HDF5 file, but not a gpudec results file.")
    version = int(attributes["format_version"])
    if version > FORMAT_VERSION:
        raise FileError(
            f"{path} has format version {version}, and this gpudec reads up to {FORMAT_VERSION}; upgrade gpudec."
        )
    return version


def _read_rows(group: Any, version: int, derived: Sequence[str]) -> list[dict[str, Any]]:
    values = {
        name: (group[name].asstr()[:] if kind == "text" else group[name][:].astype(kind)).tolist()
        for name, kind in _columns(group, version).items()
        if name not in (*_DERIVED, *derived)
    }
    return [dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True)]


def _read_ranges(group: Any) -> list[Ranges]:
    spans = list(map(tuple, group["ranges"][:].tolist()))
    return [union(spans[a:b]) for a, b in pairwise(group["ranges_offsets"][:].tolist())]


def _read_estimates(group: Any, version: int) -> list[Estimate]:
    rows = _read_rows(group, version, derived=("message_length", "block_length"))
    if version > 1:
        arrays = (group[name][:].tolist() for name in ("max_list", "fer_sums", "uer_sums"))
        for row, ranges, max_list, fer_sums, uer_sums in zip(rows, _read_ranges(group), *arrays, strict=True):
            row |= {"ranges": ranges, "max_list": max_list or None}
            row |= {"fer_sums": Sums._make(fer_sums), "uer_sums": Sums._make(uer_sums)}
            row |= {name: bool(row[name]) for name in ("trusted", "uer_trusted")}
            if ranges and size(ranges) != row["samples"]:
                raise ValueError(f"the samples of {row['description']} at {row['snr_db']:g} dB contradict their ranges")
    return [Estimate(code=row.pop("description"), **row) for row in rows]


def _read_points(group: Any, version: int) -> list[Point]:
    rows = _read_rows(group, version, derived=("fer", "uer", "frames"))
    stored = group["rank_histogram"][:]
    histograms = np.zeros((len(rows), len(RANK_EDGES)), np.int64)
    histograms[:, : stored.shape[1]] = stored
    failed = group["failed"][:].astype(np.uint64, copy=False)
    arrays = zip(
        histograms,
        group["step_frames"][:].reshape(-1, len(STEPS)),
        _read_ranges(group),
        (failed[a:b] for a, b in pairwise(group["failed_offsets"][:].tolist())),
        strict=True,
    )
    points = [
        Point(**row, rank_histogram=histogram, step_frames=steps, ranges=ranges, failed=indices)
        for row, (histogram, steps, ranges, indices) in zip(rows, arrays, strict=True)
    ]
    for point, frames in zip(points, group["frames"][:].tolist(), strict=True):
        counts_fit = point.erasures <= point.frame_errors <= frames == point.frames > 0
        if not counts_fit or min(point.message_length, point.block_length) < 1:
            raise ValueError(f"the counts of {point.code_name} at {point.snr_db:g} dB contradict each other")
    return points

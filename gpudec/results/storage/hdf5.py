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
from gpudec.results.ranges import union
from gpudec.system.atomic import RESULTS_FORMAT, replacing
from gpudec.system.paths import PathLike, user_path

FORMAT = RESULTS_FORMAT
FORMAT_VERSION = 1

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
_POINT_COLUMNS = _SHARED_COLUMNS | {
    "method": "text",
    "max_list": "i8",
    "frames": "u8",
    "frame_errors": "u8",
    "erasures": "u8",
    "bit_errors": "u8",
    "rank_sum": "u8",
    "backend": "text",
    "device": "text",
}
_ESTIMATE_COLUMNS = _SHARED_COLUMNS | {"samples": "u8", "standard_error": "f8"}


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
                _write_columns(file.create_group("estimates"), estimates, _ESTIMATE_COLUMNS)
        if old is not None:
            with h5py.File(memory, "r+", libver=("v108", "latest")) as file:  # 1.8 brought large attributes
                copy_additions(old, file)
    if previous:
        memory.getbuffer()[:user_block] = os.pread(previous.fileno(), user_block, 0)
    return memory.getbuffer()


def is_marked_open(stream: IO[bytes]) -> bool:
    """Whether the superblock says that a program has the file open for writing, as it does even without locks."""
    head = os.pread(stream.fileno(), 24, 0)
    if len(head) < 24 or not head.startswith(b"\x89HDF"):
        return False
    version = head[8]
    flags = head[20 if version < 2 else 11]
    return bool(flags & 1)


def _write_columns(group: Any, records: Sequence[Record], columns: dict[str, str]) -> None:
    import h5py

    # Records never change, so each keeps its row for the next checkpoint.
    row_of = attrgetter(*columns)
    rows = [vars(record).get("_row") or vars(record).setdefault("_row", row_of(record)) for record in records]
    table = np.array(rows, [(name, h5py.string_dtype() if kind == "text" else kind) for name, kind in columns.items()])
    for name in columns:
        group[name] = table[name]


def _write_points(group: Any, points: Sequence[Point]) -> None:
    _write_columns(group, points, _POINT_COLUMNS)
    histograms = np.array([point.rank_histogram for point in points], np.int64).reshape(-1, len(RANK_EDGES))
    bins = 1 + int(np.flatnonzero(histograms.any(axis=0)).max(initial=0))
    group["rank_histogram"] = histograms[:, :bins]
    group["rank_edges"] = RANK_EDGES[:bins]
    group["step_frames"] = np.array([point.step_frames for point in points], np.int64).reshape(-1, len(STEPS))
    group["step_frames"].attrs["steps"] = ",".join(STEPS)
    group["ranges"] = np.array([span for point in points for span in point.ranges], np.uint64).reshape(-1, 2)
    group["failed"] = np.concatenate([np.zeros(0, np.uint64), *(point.failed for point in points)])
    for name in ("ranges", "failed"):
        lengths = map(len, map(attrgetter(name), points))
        group[f"{name}_offsets"] = np.array(list(accumulate(lengths, initial=0)), np.int64)


def read(path: PathLike, attempts: int = 3) -> list[Record]:
    import h5py

    path = user_path(path)
    if path.exists() and not path.is_file():
        raise FileError(f"Cannot read {path}: it is not a regular file.")
    try:
        # Through a Python file, HDF5 takes no lock. None is needed, since a file never changes once it has its name.
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            _check_format(path, file.attrs)
            estimates = _read_estimates(file["estimates"]) if "estimates" in file else []
            return [*_read_points(file["points"]), *estimates]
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


def _check_format(path: PathLike, attributes: Any) -> None:
    if str(attributes.get("format")) != FORMAT:
        raise FileError(f"{path} is an HDF5 file, but not a gpudec results file.")
    version = int(attributes["format_version"])
    if version > FORMAT_VERSION:
        raise FileError(
            f"{path} has format version {version}, and this gpudec reads up to {FORMAT_VERSION}; upgrade gpudec."
        )


def _read_rows(group: Any, columns: dict[str, str], derived: Sequence[str]) -> list[dict[str, Any]]:
    values = {
        name: (group[name].asstr()[:] if kind == "text" else group[name][:].astype(kind)).tolist()
        for name, kind in columns.items()
        if name not in ("code_name", "ebn0_db", "fer_low", "fer_high", *derived)
    }
    return [dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True)]


def _read_estimates(group: Any) -> list[Estimate]:
    rows = _read_rows(group, _ESTIMATE_COLUMNS, derived=("message_length", "block_length"))
    return [Estimate(code=row.pop("description"), **row) for row in rows]


def _read_points(group: Any) -> list[Point]:
    rows = _read_rows(group, _POINT_COLUMNS, derived=("fer", "frames"))
    stored = group["rank_histogram"][:]
    histograms = np.zeros((len(rows), len(RANK_EDGES)), np.int64)
    histograms[:, : stored.shape[1]] = stored
    spans, failed = list(map(tuple, group["ranges"][:].tolist())), group["failed"][:].astype(np.uint64, copy=False)
    arrays = zip(
        histograms,
        group["step_frames"][:].reshape(-1, len(STEPS)),
        (union(spans[a:b]) for a, b in pairwise(group["ranges_offsets"][:].tolist())),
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

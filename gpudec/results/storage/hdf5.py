"""The layout of a results file, which docs/file-format.md describes."""

import contextlib
import dataclasses
import errno
import io
import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from itertools import accumulate, pairwise
from typing import IO, Any

import numpy as np

from gpudec.decoding.job import RANK_EDGES, STEPS
from gpudec.errors import FileError, GpudecError
from gpudec.results.collection import Results
from gpudec.results.estimate import Estimate, judged_anew
from gpudec.results.point import Point
from gpudec.results.ranges import Ranges, size, union
from gpudec.results.record import FIELDS, Field, Record, fields_of
from gpudec.results.sampled import SUM_NAMES, SampleSums
from gpudec.results.storage.corrections import is_superseded
from gpudec.results.sums import Sums
from gpudec.system.atomic import RESULTS_FORMAT, replacing, superblock_start
from gpudec.system.open_files import read_at
from gpudec.system.paths import PathLike, user_path

FORMAT = RESULTS_FORMAT
FORMAT_VERSION = max(field.since or 0 for field in FIELDS)

_GROUPS: dict[type, str] = {Point: "points", Estimate: "estimates"}
_NONE = {"i8": 0, "f8": math.nan}
"""What stands for None in a column of estimates."""
_ESTIMATE_ARRAYS = {"fer_sums": 2, "uer_sums": 2, "ranges": 2, "ranges_offsets": 2, "sums": 3}
"""The version that brought each."""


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
                version = int(old.attrs["format_version"])
                copy_additions(old, file, _names(FORMAT_VERSION) - _names(version), f"_v{version}")
    if previous:
        memory.getbuffer()[:user_block] = read_at(previous, user_block, 0)
    return memory.getbuffer()


def is_marked_open(stream: IO[bytes]) -> bool:
    """Whether the superblock says that a program has the file open for writing, as it does even without locks."""
    start = superblock_start(stream)
    if start is None or len(head := read_at(stream, 24, start)) < 24:
        return False
    version = head[8]
    flags = head[20 if version < 2 else 11]
    return bool(flags & 1)


@cache
def _columns(kind: type, version: int) -> dict[str, Field]:
    """The fields of this kind that a version stores, by the names of their datasets."""

    def is_stored(field: Field) -> bool:
        return field.since is not None and version >= max(field.since, field.estimates_since if kind is Estimate else 1)

    return {field.attribute or field.name: field for field in fields_of(kind).values() if is_stored(field)}


def _names(version: int) -> frozenset[str]:
    """The paths that a version takes, but for the arrays that all have."""
    columns = [f"/{group}/{name}" for kind, group in _GROUPS.items() for name in _columns(kind, version)]
    return frozenset(
        [*columns, *(f"/estimates/{name}" for name, since in _ESTIMATE_ARRAYS.items() if since <= version)]
    )


def _write_columns(group: Any, kind: type, records: Sequence[Record]) -> None:
    import h5py

    columns = _columns(kind, FORMAT_VERSION)

    def row_of(record: Record) -> tuple[Any, ...]:
        return tuple(_NONE[one.type] if (value := one.of(record)) is None else value for one in columns.values())

    # Records never change, so each keeps its row for the next checkpoint.
    rows = [vars(record).get("_row") or vars(record).setdefault("_row", row_of(record)) for record in records]
    types = [(name, h5py.string_dtype() if field.type == "text" else field.type) for name, field in columns.items()]
    table = np.array(rows, types)
    for name in columns:
        group[name] = table[name]


def _write_points(group: Any, points: Sequence[Point]) -> None:
    _write_columns(group, Point, points)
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
    _write_columns(group, Estimate, estimates)
    _write_ranges(group, estimates)
    for name in ("fer_sums", "uer_sums"):
        group[name] = np.array([getattr(estimate, name) for estimate in estimates], np.float64)
        group[name].attrs["sums"] = ",".join(Sums._fields)
    group["sums"] = np.array([estimate.sums.to_numbers() for estimate in estimates], np.float64)
    group["sums"].attrs["sums"] = ",".join(SUM_NAMES)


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


def _read_rows(group: Any, kind: type, version: int) -> list[dict[str, Any]]:
    """The arguments of each record. What its class derives is computed anew."""
    stored, values = _columns(kind, version), {}
    defaults = {field.name: field.default for field in dataclasses.fields(kind)} | {"description": ""}
    for name, field in _columns(kind, FORMAT_VERSION).items():
        if name in defaults and name in stored:
            values[name] = _read_column(group[name], field, may_be_none=defaults[name] is None)
        elif field.before is not None:
            values[name] = [field.before] * len(group["description"])
    return [dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True)]


def _read_column(dataset: Any, field: Field, *, may_be_none: bool) -> list[Any]:
    column = (
        dataset.asstr()[:] if field.type == "text" else dataset[:].astype(bool if field.type == "u1" else field.type)
    )
    if may_be_none:
        column = np.where(np.isnan(column) if field.type == "f8" else column == _NONE[field.type], None, column)
    return list(column.tolist())


def _read_ranges(group: Any) -> list[Ranges]:
    spans = list(map(tuple, group["ranges"][:].tolist()))
    return [union(spans[a:b]) for a, b in pairwise(group["ranges_offsets"][:].tolist())]


def _read_estimates(group: Any, version: int) -> list[Estimate]:
    rows = _read_rows(group, Estimate, version)
    for name, make in (("fer_sums", Sums._make), ("uer_sums", Sums._make), ("sums", SampleSums.from_numbers)):
        for row, sums in zip(rows, group[name][:].tolist(), strict=True) if _ESTIMATE_ARRAYS[name] <= version else ():
            row[name] = make(sums)
    for row, ranges in zip(rows, _read_ranges(group), strict=True) if version > 1 else ():
        row["ranges"] = ranges
        if ranges and size(ranges) != row["samples"]:
            raise ValueError(f"the samples of {row['description']} at {row['snr_db']:g} dB contradict their ranges")
    return [judged_anew(Estimate(code=row.pop("description"), **row)) for row in rows]


def _read_points(group: Any, version: int) -> list[Point]:
    rows = _read_rows(group, Point, version)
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
    return [replace(point, superseded=True) if version < 3 and is_superseded(point) else point for point in points]

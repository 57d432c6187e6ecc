"""Loading, saving and merging results files."""

import contextlib
import glob
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace

from gpudec.errors import FileError, InputError
from gpudec.paths import PathLike, user_path
from gpudec.results import hdf5
from gpudec.results.collection import Record, Results, several
from gpudec.results.lock import second_writer, writer_lock
from gpudec.results.merging import combine


def load(*paths: PathLike | Iterable[PathLike]) -> Results[Record]:
    """The points and estimates of one or more files, by curve and SNR. It is safe while a run writes them.

    Files are combined as by `merge`, except that points which cannot be added are listed apart.

    >>> [point.fer for point in load("run.h5")]  # doctest: +SKIP
    """
    return combine(_read_all(paths), keep_overlapping=True)


def save(path: PathLike, records: Record | Iterable[Record]) -> Results[Record]:
    """Add points or estimates to a file, which is created if need be, counting each frame once.

    Args:
        path: The results file.
        records: One record or several. The label of one, unless it is empty, replaces the label that is stored.

    Returns:
        All that the file then holds.

    Examples:
        >>> import tempfile
        >>> from gpudec import Estimate
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     len(save(f"{folder}/run.h5", Estimate("standard-tb-v4-m5", 7, 0, 4000, 1.5e-9, 2e-12)))
        1
    """
    added = several(records)
    if not all(isinstance(record, Record) for record in added):
        raise InputError("Only points and estimates can be saved in a results file.")
    return _add(path, added, labels={record.key: record.label for record in added if record.label})


def _add(path: PathLike, added: Iterable[Record], labels: dict[object, str]) -> Results[Record]:
    with writing(path) as file:
        records = [*file.stored, *(record for record in added if getattr(record, "frames", 1))]
        combined = combine(replace(r, label=labels[r.key]) if r.key in labels else r for r in records)
        file.replace(combined)
    return combined


def merge(*paths: PathLike | Iterable[PathLike], out: PathLike | None = None) -> Results[Record]:
    """Add up files, such as those of shards, counting each frame once. What `out` already holds is merged in too.

    >>> merge("shard-0.h5", "shard-1.h5", out="all.h5")  # doctest: +SKIP
    """
    records = _read_all(paths)
    return combine(records) if out is None else _add(out, records, labels={})


def _read_all(paths: Iterable[PathLike | Iterable[PathLike]]) -> list[Record]:
    files = [user_path(path) for group in paths for path in several(group)]
    if not files:
        raise InputError("No results file is given.")
    return [record for path in files for record in hdf5.read(path)]


class OpenFile:
    """A results file that this process alone may write."""

    def __init__(self, path: PathLike) -> None:
        self.path = user_path(path)
        self._stamp = self._current_stamp()
        is_new = self._stamp is None or (self.path.is_file() and not self.path.stat().st_size)
        self.stored = [] if is_new else hdf5.read(path)

    def replace(self, records: Iterable[Record]) -> None:
        if self._current_stamp() not in (self._stamp, None):  # this guards file systems that have no locks
            raise second_writer(self.path)
        hdf5.write(self.path, records)
        self._stamp = self._current_stamp()

    def _current_stamp(self) -> tuple[int, int, int] | None:
        try:
            with self.path.open("rb") as stream:  # opening makes NFS fetch fresh attributes
                status = os.fstat(stream.fileno())
        except FileNotFoundError:
            return None
        except OSError as error:
            raise FileError(f"Cannot read {self.path}: {error.strerror}.") from error
        return status.st_ino, status.st_size, status.st_mtime_ns


@contextlib.contextmanager
def writing(path: PathLike) -> Iterator[OpenFile]:
    target = user_path(path).resolve()
    if os.path.exists(target) and not target.is_file():  # noqa: PTH110  (Path.exists raises in a closed folder)
        raise FileError(f"Cannot write {path}: it is not a regular file.")
    with writer_lock(path) as locked:
        if locked and len(target.stem) < 100:  # a kill during a checkpoint leaves a temporary file
            pattern = f".{glob.escape(target.stem)}.{'[0-9a-f]' * 8}.tmp{glob.escape(target.suffix)}"
            for leftover in target.parent.glob(pattern):
                with contextlib.suppress(OSError):
                    leftover.unlink()
        yield OpenFile(path)

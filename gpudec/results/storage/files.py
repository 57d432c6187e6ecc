"""Loading, saving and merging results files."""

import contextlib
import os
import secrets
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from gpudec.errors import FileError, InputError
from gpudec.results.collection import Results, several
from gpudec.results.point import Point
from gpudec.results.published import reading
from gpudec.results.record import Record
from gpudec.results.storage import hdf5
from gpudec.results.storage.merging import combine
from gpudec.system.atomic import claiming, replacing, superblock_start
from gpudec.system.lock import second_writer
from gpudec.system.open_files import BusyError, let_go, share, surely_has_no_writer
from gpudec.system.paths import PathLike, user_path

_WAIT_SECONDS = 5.0
"""How long the last write waits for another program to close the file: a judgement of what a person would wait."""


def load(*paths: PathLike | Iterable[PathLike]) -> Results[Record]:
    """The records of one or more files, by curve and SNR. It is safe while a run writes them.

    Files are combined as by `merge`, except that points which cannot be added are listed apart.

    Args:
        *paths: Results files, or lists of them. A published curve is a table, such as CSV, with the columns n, k, fer
            and one of ebn0_db, esn0_db or snr_db; label, frames, errors and uer are optional.

    Returns:
        Their records, with rates and intervals computed anew from the counts.

    Examples:
        >>> import tempfile
        >>> from gpudec import sweep
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = sweep("G=7,5 K=20 zt", snr_db=[1, 0], errors=5, out=f"{folder}/run.h5")
        ...     [point.snr_db for point in load(f"{folder}/run.h5")]
        [0.0, 1.0]
    """
    return combine((record for _, held in _read_each(paths) for record in held), keep_overlapping=True)


def save(path: PathLike, records: Record | PathLike | Iterable[Record | PathLike]) -> Results[Record]:
    """Add points or estimates to a file, which is created if need be, counting each frame once.

    Args:
        path: The results file.
        records: One record or several, or files of them. The label of one, unless it is empty, replaces the label
            that is stored.

    Returns:
        All that the file then holds.

    Examples:
        >>> import tempfile
        >>> from gpudec import Estimate
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     len(save(f"{folder}/run.h5", Estimate("standard-tb-v4-m5", 7, 0, 4000, 1.5e-9, 2e-12)))
        1
    """
    added = [
        record for one in several(records) for record in (load(one) if isinstance(one, str | os.PathLike) else [one])
    ]
    if not all(isinstance(record, Record) for record in added):
        raise InputError("Only points and estimates can be saved in a results file.")
    _refuse_published(added)
    return _add(path, added, labels={record.key: record.label for record in added if record.label})


def _add(path: PathLike, added: Iterable[Record], labels: dict[object, str]) -> Results[Record]:
    with writing(path) as file:
        records = [*file.stored, *(record for record in added if record.size or not isinstance(record, Point))]
        combined = combine(_labelled(r, labels[r.key]) if r.key in labels else r for r in records)
        file.replace(combined)
    return combined


def _labelled(record: Any, label: str) -> Any:
    return replace(record, label=label)


def merge(*paths: PathLike | Iterable[PathLike], out: PathLike | None = None) -> Results[Record]:
    """Add up files, such as those of shards, counting each frame once.

    Args:
        *paths: Results files, or lists of them. Only their records are read.
        out: A file to write. Its records are merged in too, and what users added to it stays. A label in
            another input replaces the one that it holds.

    Returns:
        One record for each point or estimate.

    Examples:
        >>> import tempfile
        >>> from gpudec import sweep
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     for snr in (0, 1):
        ...         _ = sweep("G=7,5 K=20 zt", snr_db=snr, errors=5, out=f"{folder}/{snr}.h5")
        ...     len(merge(f"{folder}/0.h5", f"{folder}/1.h5", out=f"{folder}/all.h5"))
        2
    """
    inputs = _read_each(paths)
    records = [record for _, held in inputs for record in held]
    _refuse_published(records)
    if out is None:
        return combine(records)
    # `merge *.h5 -o all.h5` reads all.h5 too, and its labels are the stale ones.
    target = user_path(out).resolve()
    labelled = [record for path, held in inputs if path.resolve() != target for record in held if record.label]
    labelled.sort(key=lambda record: record.label, reverse=True)  # as in `combine`, the first by the alphabet wins
    return _add(out, records, labels={record.key: record.label for record in labelled})


def _read_each(paths: Iterable[PathLike | Iterable[PathLike]]) -> list[tuple[Path, Sequence[Record]]]:
    files = [user_path(path) for group in paths for path in several(group)]
    if not files:
        raise InputError("No results file is given.")
    return [(path, _read(path)) for path in files]


def _read(path: Path) -> Sequence[Record]:
    is_table = False
    with contextlib.suppress(OSError):  # the reader of results names the cause
        if path.is_file():
            with path.open("rb") as stream:
                is_table = superblock_start(stream) is None
    return reading.read(path) if is_table else hdf5.read(path)


def _refuse_published(records: Iterable[Record]) -> None:
    if published := Results(records).published:
        raise InputError(
            f"{published[0].source or published[0].label} is a published curve, which is never merged or stored with "
            "counts; give it to plot, show or load beside the results file."
        )


class OpenFile:
    """A results file that no other run may write. Users may still add to it, and what they add is kept."""

    def __init__(self, path: PathLike) -> None:
        self.path = user_path(path)
        self._unsaved: list[Record] | None = None
        self._spare = self.path.with_name(f"{self.path.stem[:50]}.unsaved-{secrets.token_hex(4)}.h5")
        with self._held() as stream:
            self._stamp = _stamp(stream)
            self.stored = hdf5.read(self.path) if stream else []
        self._on_disk = self.stored

    def replace(self, records: Iterable[Record]) -> None:
        """Write the records, or while another program has the file open, keep them in a spare file beside it."""
        # Rows stay where they are, so that a user's own column still lines up with them.
        rows = {record.key: row for row, record in enumerate(self._on_disk)}
        ordered = sorted(records, key=lambda record: rows.get(record.key, len(rows)))
        try:
            self._write(ordered)
        except BusyError:
            hdf5.write(self._spare, ordered)
            self._unsaved = ordered

    def finish(self) -> None:
        """Bring in what waits in the spare file, or say where it is."""
        deadline = time.monotonic() + _WAIT_SECONDS
        while self._unsaved is not None:
            try:
                self._write(self._unsaved)
            except BusyError as error:
                if time.monotonic() >= deadline:
                    raise FileError(f"{error} The results are in {self._spare}; merge that into it.") from error
                time.sleep(0.05)

    def _write(self, records: list[Record]) -> None:
        with self._held() as stream:
            stamp = _stamp(stream)
            if stream and stamp != self._stamp:
                self._check_records()
            try:
                image = hdf5.image(records, stream)
            except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
                raise BusyError(f"Cannot keep what was added to {self.path}: {str(error).strip('.')}.") from error
            with replacing(self.path, results=True) as temporary:
                temporary.write_bytes(image)
                with temporary.open("rb") as written:
                    new_stamp = _stamp(written)
                with self._held() as latest:
                    if _stamp(latest) != stamp:
                        raise BusyError(f"Another program keeps changing {self.path}.")
                let_go(stream)
        self._stamp, self._on_disk = new_stamp, records
        if self._unsaved is not None:
            self._unsaved = None
            self._spare.unlink(missing_ok=True)

    def _check_records(self) -> None:
        """A `touch` or an addition leaves the records alone. Where there are no locks, a second run does not."""
        try:
            found = hdf5.read(self.path)
        except FileError as error:
            raise BusyError(str(error)) from error
        if {r.key: (r, r.label) for r in found} != {r.key: (r, r.label) for r in self._on_disk}:
            raise second_writer(self.path)

    @contextlib.contextmanager
    def _held(self) -> Iterator[IO[bytes] | None]:
        """The file, under the lock that keeps HDF5's writers out. None if it is missing or empty."""
        with contextlib.ExitStack() as stack:
            try:
                stream = stack.enter_context(self.path.open("rb"))  # opening makes NFS fetch fresh attributes
            except FileNotFoundError:
                stream = None
            except OSError as error:
                raise FileError(f"Cannot read {self.path}: {error.strerror}.") from error
            if stream and not share(stream):
                raise BusyError(f"Another program has {self.path} open for writing; close it there.")
            # Without locks there is only HDF5's mark, which a program that crashed leaves behind.
            if stream and hdf5.is_marked_open(stream) and not surely_has_no_writer(stream):
                raise BusyError(
                    f"Another program has {self.path} open for writing; close it there. "
                    "If that program has crashed, open the file with h5py in mode 'r+' and close it, or run h5clear -s."
                )
            yield stream if stream and os.fstat(stream.fileno()).st_size else None


def _stamp(stream: IO[bytes] | None) -> tuple[int, int, int] | None:
    if stream is None:
        return None
    status = os.fstat(stream.fileno())
    return status.st_ino, status.st_size, status.st_mtime_ns


@contextlib.contextmanager
def writing(path: PathLike) -> Iterator[OpenFile]:
    with claiming(path):
        file = OpenFile(path)
        try:
            yield file
        finally:
            file.finish()

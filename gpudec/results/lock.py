"""One writer for each results file."""

import contextlib
import fcntl
import os
from collections.abc import Iterator
from pathlib import Path

from gpudec.errors import FileError
from gpudec.paths import PathLike, user_path


@contextlib.contextmanager
def writer_lock(path: PathLike) -> Iterator[bool]:
    """Hold a lock beside `path`, and yield whether the file system has locks at all.

    The kernel ends the lock with its process, so the file that a killed run leaves behind blocks nobody.
    """
    target = user_path(path).resolve()
    lock = target.with_name(f".{target.name[:200]}.lock")
    while True:
        try:
            descriptor = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            cause = "its folder does not exist" if isinstance(error, FileNotFoundError) else error.strerror
            raise FileError(f"Cannot write {path}: {cause}.") from error
        try:
            locked = _try_lock(descriptor, path)
            if locked and not _is_at(descriptor, lock):
                continue  # the last owner removed this lock file while we were opening it
            try:
                yield locked
            finally:
                with contextlib.suppress(OSError):
                    lock.unlink()
            return
        finally:
            os.close(descriptor)


def second_writer(path: PathLike) -> FileError:
    return FileError(f"Another run is writing {path}; wait for it, or write another file and merge the two.")


def _try_lock(descriptor: int, path: PathLike) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise second_writer(path) from None
    except OSError:
        return False
    return True


def _is_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False

"""One writer for each file."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from gpudec.errors import FileError
from gpudec.system import open_files
from gpudec.system.paths import PathLike, user_path


@contextlib.contextmanager
def writer_lock(path: PathLike) -> Iterator[bool]:
    """Hold a lock beside `path`, and yield whether there is one: some file systems have none.

    The kernel ends the lock with its process, so the file that a killed run leaves behind blocks nobody.
    """
    target = user_path(path).resolve()
    lock = target.with_name(f".{os.fsdecode(os.fsencode(target.name[:200])[:249])}.lock")
    while True:
        try:
            descriptor = _open(lock)
        except OSError as error:
            cause = "its folder does not exist" if isinstance(error, FileNotFoundError) else error.strerror
            raise FileError(f"Cannot write {path}: {cause}.") from error
        if descriptor is None:
            yield False
            return
        try:
            locked = _try_lock(descriptor, path)
            if locked and not _is_at(descriptor, lock):
                continue  # the last owner removed this lock file while we were opening it
            try:
                yield locked
            finally:
                _remove(lock)
            return
        finally:
            os.close(descriptor)
            if open_files.OPEN_FILES_ARE_PINNED:  # it stays if another run has it open
                _remove(lock)


def _remove(lock: Path) -> None:
    with contextlib.suppress(OSError):
        lock.unlink()


def _open(lock: Path) -> int | None:
    """Open the lock file, whoever made it. None if it is another account's, and can be neither read nor removed."""
    while True:
        with contextlib.suppress(FileExistsError):
            descriptor = os.open(lock, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
            if hasattr(os, "fchmod"):
                with contextlib.suppress(OSError):
                    os.fchmod(descriptor, 0o666)  # whatever the umask, the next account must be able to lock it
            return descriptor
        with contextlib.suppress(FileNotFoundError):  # its owner has just removed it
            for access in (os.O_RDWR, os.O_RDONLY):
                with contextlib.suppress(PermissionError):
                    return os.open(lock, access | getattr(os, "O_NOFOLLOW", 0))
            try:
                lock.unlink()  # should its run be alive, the next checkpoint notices the second writer
            except PermissionError:
                return None


def second_writer(path: PathLike) -> FileError:
    return FileError(f"Another run is writing {path}; wait for it, or write another file and merge the two.")


def _try_lock(descriptor: int, path: PathLike) -> bool:
    import filelock  # only writers wait for it to load

    try:
        if filelock.lock_descriptor(descriptor, blocking=False):
            return True
    except OSError:
        # NFS gives no exclusive lock on a file opened for reading, but a shared one still shows whether it is held.
        if open_files.share(descriptor):
            return False
    raise second_writer(path)


def _is_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False

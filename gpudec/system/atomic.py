"""The one place that writes files: whole or not at all, and never over results or over an input."""

import contextlib
import glob
import os
import secrets
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from gpudec.errors import FileError, GpudecError, InputError
from gpudec.system import open_files
from gpudec.system.lock import writer_lock
from gpudec.system.paths import PathLike, user_path

RESULTS_FORMAT = "gpudec results"
"""The attribute `format` at the root of a results file."""

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SMALLEST_USER_BLOCK = 512
"""The HDF5 format puts its superblock at 0, 512, 1024, 2048 and so on."""
_HEAD_BYTES = 2**16
"""The root's attributes are written first, and lie within the first few kilobytes."""
_ACL = "system.posix_acl_access"

_inputs: list[os.stat_result] = []


@contextlib.contextmanager
def protecting(stream: IO[bytes]) -> Iterator[None]:
    """While the block lasts, refuse to write to the file that `stream` reads, by whatever name."""
    try:
        status = os.fstat(stream.fileno())
    except OSError:  # a stream in memory
        status = None
    if status:
        _inputs.append(status)
    try:
        yield
    finally:
        if status:
            _inputs.remove(status)


def check_expendable(path: PathLike, *, results: bool = False) -> None:
    """Refuse an open input, and a results file unless `results` are to be written."""
    try:
        status = Path(path).stat()
    except OSError:
        return
    if not stat.S_ISREG(status.st_mode):
        return
    if any(os.path.samestat(status, source) for source in _inputs):
        raise InputError(f"{path} is the input, and writing to it would lose it; choose another output.")
    if not results and status.st_size and _holds_results(Path(path)):
        raise FileError(f"Writing {path} would replace the results in it; choose another output.")


def superblock_start(stream: IO[bytes]) -> int | None:
    """Where an HDF5 file begins, which is after its user block. None for any other file."""
    start = 0
    while head := open_files.read_at(stream, len(_HDF5_SIGNATURE), start):
        if head == _HDF5_SIGNATURE:
            return start
        start = max(2 * start, _SMALLEST_USER_BLOCK)
    return None


def _holds_results(path: Path) -> bool:
    with path.open("rb") as stream:
        if (start := superblock_start(stream)) is None:
            return False
        import h5py

        try:
            with h5py.File(stream, "r") as file:
                return str(file.attrs.get("format")) == RESULTS_FORMAT
        except (OSError, KeyError, ValueError, TypeError, RuntimeError):  # damaged results may yet be rescued
            return RESULTS_FORMAT.encode() in open_files.read_at(stream, _HEAD_BYTES, start)


@contextlib.contextmanager
def claiming(path: PathLike) -> Iterator[None]:
    """Be the only writer of a regular file, and clear away what a killed one left."""
    target = user_path(path).resolve()
    if os.path.exists(target) and not target.is_file():  # noqa: PTH110  (Path.exists raises in a closed folder)
        raise FileError(f"Cannot write {path}: it is not a regular file.")
    with writer_lock(path) as locked:
        if locked and _short_stem(target) == target.stem:
            pattern = f".{glob.escape(target.stem)}.{'[0-9a-f]' * 8}.tmp{glob.escape(target.suffix)}"
            for leftover in target.parent.glob(pattern):
                with contextlib.suppress(OSError):
                    leftover.unlink()
        yield


@contextlib.contextmanager
def replacing(path: PathLike, *, results: bool = False) -> Iterator[Path]:
    """Yield an empty file beside `path`, and rename it over `path` once it is written and on the disk.

    After an error or a kill, `path` is as it was. The temporary file has the same extension. Only a writer of
    `results`, which has claimed the file itself, may replace a results file.
    """
    target = user_path(path).resolve()  # writing through a link keeps the link
    temporary = target.with_name(f".{_short_stem(target)}.{secrets.token_hex(4)}.tmp{target.suffix}")
    with contextlib.nullcontext() if results else claiming(path):
        try:
            check_expendable(user_path(path), results=results)
            if target.exists() and not os.access(target, os.W_OK):
                raise FileError(f"Cannot write {path}: it is read-only.")
            temporary.touch(target.stat().st_mode & 0o666 | 0o600 if target.exists() else 0o666, exist_ok=False)
            yield temporary
            _sync(temporary, os.O_RDWR)  # Windows syncs only what is open for writing
            check_expendable(user_path(path), results=results)  # results may have been moved here since
            if target.exists():
                _copy_access(target, temporary)
            _rename(temporary, target, path)
            with contextlib.suppress(OSError):  # not every system can sync a folder
                _sync(target.parent, os.O_RDONLY)
        except GpudecError:
            raise
        except OSError as error:
            raise FileError(f"Cannot write {path}: {os.strerror(error.errno) if error.errno else error}.") from error
        finally:
            with contextlib.suppress(OSError):
                temporary.unlink()


def _rename(temporary: Path, target: Path, name: PathLike) -> None:
    try:
        temporary.replace(target)
    except PermissionError as error:
        if open_files.OPEN_FILES_ARE_PINNED:
            raise open_files.BusyError(f"Another program has {name} open; close it there.") from error
        raise


def _short_stem(path: Path) -> str:
    """The stem, cut so that a temporary name fits in the 255 bytes that file systems allow."""
    return os.fsencode(path.stem)[:200].decode(errors="ignore")


def _copy_access(old: Path, new: Path) -> None:
    """Pass on the mode, and as far as the system allows the owner, the group, the ACL and other extended attributes."""
    status = old.stat()
    _try_chown(new, -1, status.st_gid)  # a member may set the group, but only root the owner
    if hasattr(os, "listxattr"):
        with contextlib.suppress(OSError):  # one inherited from the folder
            os.removexattr(new, _ACL)
        with contextlib.suppress(OSError):
            for name in os.listxattr(old):
                with contextlib.suppress(OSError):
                    os.setxattr(new, name, os.getxattr(old, name))
    new.chmod(stat.S_IMODE(status.st_mode))
    _try_chown(new, status.st_uid, -1)


def _try_chown(path: Path, owner: int, group: int) -> None:
    if hasattr(os, "chown"):
        with contextlib.suppress(OSError):
            os.chown(path, owner, group)


def _sync(path: Path, access: int) -> None:
    descriptor = os.open(path, access)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)

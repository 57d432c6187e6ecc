"""Files that are open, where POSIX and Windows differ."""

import os
import signal
import sys
from pathlib import Path
from typing import IO

from gpudec.errors import FileError

OPEN_FILES_ARE_PINNED = os.name == "nt"
"""Windows neither removes nor replaces a file that any program has open."""

_LOCAL_FILE_SYSTEMS = ("ext2", "ext3", "ext4", "xfs", "btrfs", "zfs", "f2fs", "tmpfs", "overlay")


class BusyError(FileError):
    """Another program is using the file. A later write may succeed."""


def read_at(stream: IO[bytes], size: int, start: int) -> bytes:
    """Up to `size` bytes from `start`. The stream keeps its position."""
    position = stream.tell()
    try:
        stream.seek(start)
        return stream.read(size)
    finally:
        stream.seek(position)


def share(file: IO[bytes] | int) -> bool:
    """Keep exclusive locks, such as HDF5's, off a file until it is closed. False if there is one already."""
    try:
        import fcntl
    except ImportError:  # on Windows, the other program's open file stops our write instead
        return True
    try:
        fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError)
    return True


def surely_has_no_writer(stream: IO[bytes]) -> bool:
    """Whether the system vouches that no program has the file open for writing.

    Only Linux does, by granting a read lease to the file's owner, and only a local disk has no writers elsewhere.
    """
    if sys.platform != "linux":
        return False
    try:
        import fcntl

        device = os.fstat(stream.fileno()).st_dev
        mounts = [line.split() for line in Path("/proc/self/mountinfo").read_text(errors="replace").splitlines()]
        kinds = [
            mount[mount.index("-") + 1] for mount in mounts if mount[2] == f"{os.major(device)}:{os.minor(device)}"
        ]
        if not kinds or kinds[0] not in _LOCAL_FILE_SYSTEMS:
            return False
        fcntl.fcntl(stream, fcntl.F_SETSIG, signal.SIGURG)  # a broken lease sends SIGIO, which would end us
        fcntl.fcntl(stream, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        fcntl.fcntl(stream, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    except (OSError, ImportError):
        return False
    return True


def let_go(stream: IO[bytes] | None) -> None:
    """Close a file that is about to be replaced, if the system demands that. Elsewhere its lock lasts to the end."""
    if stream and OPEN_FILES_ARE_PINNED:
        stream.close()

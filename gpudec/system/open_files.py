"""Files that are open, where POSIX and Windows differ."""

import os
from typing import IO

from gpudec.errors import FileError

OPEN_FILES_ARE_PINNED = os.name == "nt"
"""Windows neither removes nor replaces a file that any program has open."""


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


def let_go(stream: IO[bytes] | None) -> None:
    """Close a file that is about to be replaced, if the system demands that. Elsewhere its lock lasts to the end."""
    if stream and OPEN_FILES_ARE_PINNED:
        stream.close()

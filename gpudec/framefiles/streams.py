"""Reading bytes from a file or a pipe, and raw numbers from those bytes."""

import io
import os
import select
import stat
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from gpudec.errors import FileError
from gpudec.framefiles import framing
from gpudec.framefiles.framing import Array, ReadOptions
from gpudec.system.paths import PathLike, user_path

_PAUSE_SECONDS = 0.1
_GATHERING_SECONDS = 0.25
_SIGNATURE_BYTES = 32


def stream_name(path: PathLike) -> str:
    """The name "-" for standard input or output, or else the user's path, which is never spelled so."""
    if path in ("-", Path("-")):
        return "-"
    file = user_path(path)
    return "./-" if file == Path("-") else str(file)


def file_size(stream: io.BufferedIOBase) -> int | None:
    """The bytes left in a regular file, or None for a pipe."""
    try:
        status = os.fstat(stream.fileno())
    except OSError:
        return None
    return status.st_size - stream.tell() if stat.S_ISREG(status.st_mode) else None


def chunks(stream: io.BufferedIOBase, options: ReadOptions) -> Iterator[bytes]:
    """The stream in large pieces. From a live pipe, what has come goes out at a pause, or after a moment."""
    size, done = file_size(stream), 0
    while True:
        while done and size is None and _pauses(stream):
            pass  # a blocking read would sleep through a signal that came just before it, or to another thread
        chunk, deadline = bytearray(), time.monotonic() + _GATHERING_SECONDS
        while len(chunk) < 4 * framing.BATCH_VALUES and not (chunk and _pauses(stream)):
            if not (piece := stream.read1(4 * framing.BATCH_VALUES - len(chunk))):
                if chunk:
                    yield bytes(chunk)
                return
            chunk += piece
            if size is None and time.monotonic() > deadline and len(chunk) >= _SIGNATURE_BYTES:
                break
        yield bytes(chunk)
        done += len(chunk)
        if size:
            options.progress(min(done / size, 1))


def _pauses(stream: io.BufferedIOBase) -> bool:
    try:
        return not select.select([stream], [], [], _PAUSE_SECONDS)[0]
    except (OSError, ValueError):  # a stream in memory
        return False


def raw_values(data: Iterable[bytes], type_code: str, options: ReadOptions) -> Iterator[Array]:
    dtype, rest = np.dtype(type_code), b""
    for chunk in data:
        chunk = rest + chunk
        count = len(chunk) // dtype.itemsize
        yield np.frombuffer(chunk, dtype, count)
        rest = chunk[count * dtype.itemsize :]
    if rest and not options.drop_partial:
        raise FileError(f"{options.name} ends inside a number: its size is no multiple of {dtype.itemsize} bytes.")

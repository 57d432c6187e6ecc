"""Reading bytes from a file or a pipe, and raw numbers from those bytes."""

import io
import os
import select
import stat
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gpudec.errors import FileError
from gpudec.framefiles import framing
from gpudec.framefiles.framing import Array, ReadOptions
from gpudec.system.paths import PathLike, user_path

# Judgements: waits that a person at a live pipe hardly notices, and in which a fast sender fills a batch.
_PAUSE_SECONDS = 0.1
_GATHERING_SECONDS = 0.25
_SIGNATURE_BYTES = 32
"""More than the longest signature of a format."""
_JUDGED_NUMBERS = (64, 4096)
"""The fewest and the most numbers from which the byte order is judged."""
_USUAL_SIZES = (1e-12, 1e12)
"""Receivers write floats between these. Of random float32 values, 31% lie there."""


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


def check_byte_order(head: bytes, dtype: np.dtype[Any], options: ReadOptions) -> None:
    """In the wrong order the lowest byte comes first in importance, so the numbers spread over their whole range."""
    values = np.frombuffer(head, dtype, len(head) // dtype.itemsize)[: 2**16]
    values = values[values.view(f"u{dtype.itemsize}") != 0][: _JUDGED_NUMBERS[1]]
    if dtype.itemsize == 1 or values.size < _JUDGED_NUMBERS[0]:
        return
    advice = "little-endian; drop --big-endian" if options.big_endian else "big-endian; add --big-endian"
    with np.errstate(invalid="ignore"):
        given, swapped = (np.abs(numbers.astype(float)) for numbers in (values, values.byteswap()))
    if dtype.kind == "f":
        low, high = _USUAL_SIZES
        usual, usual_if_swapped = (np.mean((sizes > low) & (sizes < high)) for sizes in (given, swapped))
        if usual < 0.5 and usual_if_swapped > 0.95:
            raise FileError(f"The numbers in {options.name} look {advice}.")
    # Bytes that were only shifted up, and a few fixed levels, are smaller when swapped too.
    elif (values.byteswap() < 0).any() and np.unique(values).size > _JUDGED_NUMBERS[0] // 4:
        random_size = np.iinfo(dtype).max / 2
        if swapped.mean() < min(given.mean(), random_size) / 2:
            options.warn(f"The numbers in {options.name} look {advice}.")


def raw_values(data: Iterable[bytes], dtype: np.dtype[Any], options: ReadOptions) -> Iterator[Array]:
    rest = b""
    for chunk in data:
        chunk = rest + chunk
        count = len(chunk) // dtype.itemsize
        yield np.frombuffer(chunk, dtype, count).astype(dtype.newbyteorder("="), copy=False)
        rest = chunk[count * dtype.itemsize :]
    if rest and not options.drop_partial:
        raise FileError(f"{options.name} ends inside a number: its size is no multiple of {dtype.itemsize} bytes.")

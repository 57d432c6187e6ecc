"""Opening a file or a pipe of frames, in any format."""

import contextlib
import io
import itertools
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import cast

import numpy as np

from gpudec import limits
from gpudec.errors import FileError, InputError
from gpudec.framefiles import formats, framing, packed, streams
from gpudec.framefiles.formats import COMPLEX_TYPES, PACKED, RAW_TYPES, SEPARATORS, InputFormat
from gpudec.framefiles.framing import BitOrder, ComplexAs, Frames, Layout, ReadOptions, regroup
from gpudec.framefiles.reading.containers import open_container
from gpudec.framefiles.reading.matlab import is_octave_text, octave_text
from gpudec.framefiles.reading.text import text_batches
from gpudec.system.atomic import protecting
from gpudec.system.paths import PathLike


@contextlib.contextmanager
def read_frames(
    path: PathLike,
    length: int,
    *,
    format: InputFormat | None = None,
    variable: str | None = None,
    layout: Layout = "auto",
    bits: bool = False,
    skip_lines: int | None = None,
    decimal_comma: bool = False,
    drop_partial: bool = False,
    progress: Callable[[float], None] = lambda fraction: None,
    bit_order: BitOrder = "msb",
    complex_as: ComplexAs = "auto",
    skip: int = 0,
) -> Iterator[Frames]:
    """Open a file of frames with `length` values each, or standard input for "-", to read it a batch at a time.

    Args:
        path: The file, a named pipe, or "-". Nothing in gpudec writes over it while it is open.
        length: The number of values in a frame. An endless stream is read with 1, and the layout "stream".
        format: The format, if neither the content nor the extension tells it.
        variable: The array to read from a file of several.
        layout: Whether frames are "rows", "columns" or one "stream" of values; "auto" goes by the shape.
        bits: Whether the values are bits, so that text may also hold strings such as 0110.
        skip_lines: The lines above the numbers of a text file. By default they are detected.
        decimal_comma: Whether every comma in a text file is a decimal mark.
        drop_partial: Whether to ignore an incomplete frame at the end.
        progress: Called with the fraction read so far.
        bit_order: Whether a byte's first bit is its highest, "msb", or its lowest, "lsb", in bytes and hex.
        complex_as: What carries the bits of complex samples: "real", "imag", or both in turn, "iq" or "qi". "auto"
            takes the real part if the other is plainly weaker, and else refuses.
        skip: The values to pass over before the first frame.

    Returns:
        A context manager for the frames, which come as arrays of shape [frames, length].

    Examples:
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     np.arange(6, dtype="<f4").tofile(f"{folder}/llr.f32")
        ...     with read_frames(f"{folder}/llr.f32", 3) as frames:
        ...         [batch.tolist() for batch in frames]
        [[[0.0, 1.0, 2.0], [3.0, 4.0, 5.0]]]
    """
    formats.check_choice("The layout", layout, Layout)
    formats.check_choice("The bit order", bit_order, BitOrder)
    formats.check_choice("complex_as", complex_as, ComplexAs)
    path = streams.stream_name(path)
    length = limits.whole_number("The frame length", length, 1, limits.MAX_BLOCK_LENGTH)
    skip = limits.whole_number("The values to skip", skip, 0, 2**63)
    name = "the standard input" if path == "-" else path
    options = ReadOptions(
        name,
        length,
        layout,
        variable,
        bits,
        skip_lines,
        decimal_comma,
        drop_partial,
        progress,
        bit_order,
        complex_as,
        skip,
    )
    with contextlib.ExitStack() as stack:
        try:
            stream = sys.stdin.buffer if path == "-" else stack.enter_context(Path(path).open("rb"))
        except OSError as error:
            raise FileError(f"Cannot read {path}: {error.strerror}.") from error
        stack.enter_context(protecting(stream))
        yield _open(path, cast(io.BufferedIOBase, stream), format and formats.checked_format(format), options, stack)


def _open(
    path: str, stream: io.BufferedIOBase, kind: InputFormat | None, options: ReadOptions, stack: contextlib.ExitStack
) -> Frames:
    size = streams.file_size(stream)
    chunks = streams.chunks(stream, options)
    head = next(chunks, b"")
    if not head:
        raise FileError(f"There are no frames to read: {options.name} is empty.")
    data = itertools.chain([head], chunks)
    # A signature outranks the extension, and tells the two kinds of .mat apart.
    kind = kind or formats.format_of_content(head) or formats.format_of_name(path) or "txt"
    is_raw = kind in (*RAW_TYPES, *COMPLEX_TYPES, "bytes")
    if not is_raw and (advice := formats.why_unreadable(head)):
        raise FileError(f"{options.name} {advice}.")
    if kind == "octave" or (kind in (*SEPARATORS, "mat") and not head.startswith(b"MATLAB") and is_octave_text(head)):
        return octave_text(data, options)
    if options.variable is not None and kind not in ("npz", "h5", "mat", "mat73"):
        raise InputError(f"--variable picks an array from an HDF5, MATLAB or .npz file, and {options.name} is {kind}.")
    if options.complex_as != "auto" and kind in (*RAW_TYPES, *PACKED):
        raise InputError(f"{options.name} is read as {kind}, which is not complex; try --from cf32, ci16, ci8 or cu8.")
    if kind in SEPARATORS:
        return Frames(text_batches(data, options), live=size is None)
    if kind in PACKED:
        content = packed.bytes_of_hex(data, options) if kind == "hex" else data
        return Frames(packed.bits_of_bytes(content, options), live=size is None, packed=True)
    if is_raw and options.layout == "columns":
        raise InputError("Raw numbers have no columns: one frame follows another.")
    if kind in COMPLEX_TYPES:
        sample_bytes = 2 * np.dtype(COMPLEX_TYPES[kind]).itemsize
        if size and size % sample_bytes == 0:
            framing.check_whole_frames(size // sample_bytes * options.values_a_sample, options)
        parts = map(framing.centred, streams.raw_values(data, COMPLEX_TYPES[kind], options))
        values = framing.values_of_samples(framing.in_pairs(parts, options), options)
        return Frames(regroup(values, options), live=size is None)
    if kind in RAW_TYPES:
        if size and size % np.dtype(RAW_TYPES[kind]).itemsize == 0:
            framing.check_whole_frames(size // np.dtype(RAW_TYPES[kind]).itemsize, options)
        return Frames(regroup(streams.raw_values(data, RAW_TYPES[kind], options), options), live=size is None)
    if path == "-" or size is None:  # these formats need to seek
        copy = stack.enter_context(tempfile.NamedTemporaryFile())  # noqa: SIM115
        copy.writelines(data)
        copy.flush()
        path = copy.name
    return open_container(Path(path), kind, options, stack)

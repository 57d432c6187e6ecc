"""Opening a file or a pipe of frames, in any format."""

import contextlib
import io
import itertools
import re
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import cast

import numpy as np

from gpudec import limits
from gpudec.errors import FileError, InputError
from gpudec.framefiles import formats, framing, packed, streams
from gpudec.framefiles.formats import COMPLEX_TYPES, NAMED_ARRAYS, PACKED, RAW_TYPES, SEPARATORS, InputFormat
from gpudec.framefiles.framing import BitOrder, ComplexAs, Frames, Layout, ReadOptions, regroup
from gpudec.framefiles.reading.containers import open_container
from gpudec.framefiles.reading.matlab import is_octave_text, octave_text
from gpudec.framefiles.reading.text import text_batches
from gpudec.system.atomic import protecting
from gpudec.system.paths import PathLike

# Plain text has no keys and no nested lists, but NumPy prints its arrays as [[1 2], with blanks between the values.
_JSON_START = re.compile(rb'(\xef\xbb\xbf)?\s*((\[\s*)?\{\s*"|\[\s*\[(\s*\[)*\s*[-\w.+]+\s*[],])')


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
    column: str | int | None = None,
    per_stage: int = 1,
    big_endian: bool = False,
    warn: Callable[[str], None] = warnings.warn,
    strict: bool = False,
) -> Iterator[Frames]:
    """Open a file of frames with `length` values each, or standard input for "-", to read it a batch at a time.

    Args:
        path: The file, a named pipe, or "-". Nothing in gpudec writes over it while it is open.
        length: The number of values in a frame. An endless stream is read with 1, and the layout "stream".
        format: The format, if neither the content nor the extension tells it.
        variable: The array to read from a file of several.
        layout: Whether frames are "rows", "columns" or one "stream" of values; "auto" goes by the shape. An
            endless stream in a table runs along its "rows" or down its "columns".
        bits: Whether the values are bits, so that text may also hold strings such as 0110.
        skip_lines: The lines above the numbers of a text file. By default they are detected.
        decimal_comma: Whether every comma in a text file is a decimal mark.
        drop_partial: Whether to ignore an incomplete frame at the end.
        progress: Called with the fraction read so far.
        bit_order: Whether a byte's first bit is its highest, "msb", or its lowest, "lsb", in bytes and hex.
        complex_as: What carries the bits of complex samples: "real", "imag", or both in turn, "iq" or "qi". "auto"
            takes the real part if the other is plainly weaker, and else refuses.
        skip: The values to pass over before the first frame.
        column: The column of a table that holds the values, by its title or its number from 1, or several with commas
            between. By default counters, time axes and constant columns are passed over.
        per_stage: The values in a stage of a stream, or the metrics of a symbol. A table with so many columns or rows
            is taken to have one for each.
        big_endian: Whether raw numbers have their highest byte first.
        warn: Called with a sentence wherever a file could also be read in another way.
        strict: Whether to refuse an argument that means nothing for this format, and not only warn that it is ignored.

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
        None if column is None else str(column),
        per_stage,
        big_endian,
        warn,
        strict,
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
    kind = _format(path, kind, head, options, is_file=size is not None)
    _check_options(kind, options)
    if kind == "octave":
        return octave_text(data, options)
    if kind in SEPARATORS:
        return Frames(text_batches(data, options), live=size is None)
    if kind in PACKED:
        content = packed.bytes_of_hex(data, options) if kind == "hex" else data
        return Frames(packed.bits_of_bytes(content, options), live=size is None, packed=True)
    if kind in RAW_TYPES or kind in COMPLEX_TYPES:
        dtype = np.dtype((RAW_TYPES | COMPLEX_TYPES)[kind]).newbyteorder(">" if options.big_endian else "<")
        streams.check_byte_order(head, dtype, options)
        sample_bytes = dtype.itemsize * (2 if kind in COMPLEX_TYPES else 1)
        if size and size % sample_bytes == 0:
            framing.check_whole_frames(size // sample_bytes * options.values_a_sample, options)
        values = streams.raw_values(data, dtype, options)
        if kind in COMPLEX_TYPES:
            values = framing.values_of_samples(framing.in_pairs(map(framing.centred, values), options), options)
        return Frames(regroup(values, options), live=size is None)
    if kind == "sigmf" and (path == "-" or size is None):
        raise InputError("A SigMF recording is found by its name; for a pipe, say what it holds, as in --from cf32.")
    if path == "-" or size is None:  # these formats need to seek
        copy = stack.enter_context(tempfile.NamedTemporaryFile())  # noqa: SIM115
        copy.writelines(data)
        copy.flush()
        path = copy.name
    return open_container(Path(path), kind, options, stack)


def _format(path: str, given: InputFormat | None, head: bytes, options: ReadOptions, *, is_file: bool) -> InputFormat:
    """A signature outranks the extension, and tells the kinds of .mat apart."""
    kind = given or formats.format_of_content(head) or formats.format_of_name(path) or "txt"
    if kind in (*RAW_TYPES, *COMPLEX_TYPES, "bytes", "sigmf"):
        return kind
    if advice := formats.why_unreadable(head):
        raise FileError(f"{options.name} {advice}.")
    if kind in (*SEPARATORS, "mat") and not head.startswith(b"MATLAB") and is_octave_text(head):
        return "octave"
    if kind == "mat" and not head.startswith(b"MATLAB") and b"\0" not in head[:20]:  # the header of version 4 has a 0
        return "txt"  # as `save -ascii` writes it
    is_whole = is_file or not head.startswith(b"[[")  # a live pipe may bring an array on each line
    return "json" if kind == "txt" and not given and is_whole and _is_json(head) else kind


def _is_json(head: bytes) -> bool:
    return bool(_JSON_START.match(head)) and not re.search(rb"\]\s*\[|\]\s*;", head[: 2**16])


def _check_options(kind: InputFormat, options: ReadOptions) -> None:
    """Nothing is ignored in silence, and what would have chosen other values is never ignored."""
    is_raw = kind in (*RAW_TYPES, *COMPLEX_TYPES)
    is_sequence = is_raw or kind in (*PACKED, "wav", "sigmf")
    has_wide_numbers = is_raw and not kind.endswith("8")
    for option, is_given, applies, subject in (
        ("--variable", options.variable is not None, kind in NAMED_ARRAYS, "an HDF5, MATLAB, JSON or .npz file"),
        ("--skip-lines", options.skip_lines is not None, kind in SEPARATORS, "a table in a text file"),
        ("--decimal-comma", options.decimal_comma, kind in SEPARATORS, "a table in a text file"),
        ("--column", options.column is not None, not is_sequence, "a table"),
        ("--layout columns", options.layout == "columns", not is_sequence, "a table"),
        ("--big-endian", options.big_endian, has_wide_numbers, "raw numbers of several bytes"),
    ):
        if is_given and not applies:
            problem = f"{option} is for {subject}, and {options.name} is read as {kind}."
            if (
                options.strict
                or option in ("--variable", "--column")
                or (option == "--layout columns" and kind != "wav")
            ):
                raise InputError(problem)
            options.warn(problem)
    if options.complex_as != "auto" and kind in (*RAW_TYPES, *PACKED):
        raise InputError(f"{options.name} is read as {kind}, which is not complex; try --from cf32, ci16, ci8 or cu8.")

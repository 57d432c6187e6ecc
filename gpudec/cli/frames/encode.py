"""`gpudec encode`."""

import itertools
from collections.abc import Iterator
from typing import Annotated

import numpy as np
import numpy.typing as npt
import typer

from gpudec import InputError
from gpudec.cli.frames import advice
from gpudec.cli.frames import continuous as streams
from gpudec.cli.frames import frame_options as options
from gpudec.cli.shared.common import err
from gpudec.codes import Code
from gpudec.decoding import StreamEncoder
from gpudec.framefiles import Frames, Write, read_frames, to_llr, write_frames
from gpudec.links import Link, is_link

_BATCH_BITS = 2**23
"""Code bits in memory at a time. A judgement, which affects only speed and memory."""


def encode(
    code: options.CodeArgument,
    source: options.SourceArgument,
    output: options.OutputOption = "-",
    bpsk: Annotated[bool, typer.Option("--bpsk", help="Write +1 for bit 0 and -1 for bit 1, as decode reads.")] = False,
    continuous: options.ContinuousOption = False,
    source_format: options.FromOption = None,
    output_format: options.ToOption = None,
    variable: options.VariableOption = None,
    column: options.ColumnOption = None,
    layout: options.LayoutOption = "auto",
    skip_lines: options.SkipLinesOption = None,
    decimal_comma: options.DecimalCommaOption = False,
    drop_partial: options.DropPartialOption = False,
    bit_order: options.BitOrderOption = "msb",
    to_bit_order: options.ToBitOrderOption = None,
    big_endian: options.BigEndianOption = False,
) -> None:
    """Encode messages of K bits from a file or a pipe. With a link for CODE, write what `gpudec find` reads.

    Formats follow the extension: .npy, .npz, .h5, .mat, .txt, .csv, .tsv, raw .f32, .i8 and .u8 with one number for
    each bit, or .bytes and .hex with eight bits to a byte.

    Examples:
      gpudec encode standard-tb-v6-m10 messages.npy -o words.npy
      echo 1011 | gpudec encode "G=7,5 K=4 zt" -
      gpudec encode ccsds-r34 file.bin --from bytes --continuous --bpsk -o stream.i8
      gpudec encode "ccsds-tm K=256" frames.hex --bpsk -o pass.i8
    """
    if continuous and is_link(code):
        raise InputError("A link says itself whether it is a stream, so --continuous does not apply.")
    parsed = StreamEncoder(code) if continuous else Link.parse(code) if is_link(code) else Code.parse(code)
    framed = parsed.code if isinstance(parsed, Link) else parsed
    packs = options.packs_bits(output, output_format)
    if bpsk and packs:
        raise InputError("Bytes and hex hold bits, so --bpsk needs another output format.")
    counter = options.FrameCounter(output, unit="bit" if continuous else "frame")
    with (
        counter,
        options.progress_beside("Encoding", output) as progress,
        read_frames(
            source,
            framed.message_length if isinstance(framed, Code) else 1,
            format=source_format,
            variable=variable,
            layout="stream" if continuous and layout == "auto" else layout,
            bits=True,
            skip_lines=skip_lines,
            decimal_comma=decimal_comma,
            drop_partial=drop_partial,
            progress=progress,
            bit_order=bit_order,
            column=column,
            big_endian=big_endian,
            warn=advice.note,
            strict=True,
        ) as frames,
        write_frames(
            output,
            format=output_format,
            variable="llr" if bpsk else "bits",
            like=None if isinstance(parsed, Link) and parsed.marker else frames,
            bit_order=options.output_bit_order(frames, packs, bit_order, to_bit_order),
            continuous=continuous or (isinstance(parsed, Link) and bool(parsed.marker)),
        ) as write,
        counter.until_stopped(frames),
    ):
        if not isinstance(parsed, StreamEncoder):
            _encode_frames(parsed, frames, write, counter, bpsk=bpsk)
        else:
            streams.encode(parsed, frames, write, counter, bpsk=bpsk)
            if not drop_partial:
                parsed.finish()
    if isinstance(parsed, Code):
        err.print(f"Encoded {counter.frames:,} frame(s) of K={parsed.message_length} bits to N={parsed.block_length}.")
    elif isinstance(parsed, Link):
        err.print(
            f"Encoded {counter.frames:,} frame(s) of K={parsed.code.message_length} bits to {parsed.length} each."
        )
    else:
        err.print(f"Encoded a stream to {counter.frames:,} bit(s).")


def _encode_frames(
    code: Code | Link, frames: Frames, write: Write, counter: options.FrameCounter, *, bpsk: bool
) -> None:
    plain = code.code if isinstance(code, Link) else code

    def batches() -> Iterator[npt.NDArray[np.uint8]]:
        yield np.empty((0, plain.message_length), np.uint8)  # gives an empty file its width
        for batch in frames:
            yield from np.array_split(batch, 1 + len(batch) * plain.block_length // _BATCH_BITS)

    counted, encoded = itertools.tee(batches())
    coded = code.encode_batches(encoded) if isinstance(code, Link) else map(code.encode, encoded)
    for messages, words in zip(counted, coded, strict=True):
        with counter.adding(len(messages)):
            write(to_llr(words, hard=True) if bpsk else words)

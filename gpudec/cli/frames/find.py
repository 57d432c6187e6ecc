"""`gpudec find`."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Annotated, cast

import numpy as np
import typer

from gpudec import InputError, decoding
from gpudec.cli.frames import advice
from gpudec.cli.frames import frame_options as options
from gpudec.cli.frames.source import Source
from gpudec.cli.shared.common import OUTPUT_FLAGS, BackendOption, MaxListOption, ThreadsOption, err, option
from gpudec.framefiles import BitOrder, Format, is_pipe, output_format, output_stream, write_frames
from gpudec.links import DEFAULT_FALSE_RATE, LINK_ORIGINS, FoundFrames, FrameFinder, why_no_frames

_TABLES = ("h5", "npz", "mat", "mat73")


def find(
    arguments: Annotated[
        list[str],
        typer.Argument(metavar="LINK... INPUT", help="One link or several, and a file or - for standard input."),
    ],
    output: Annotated[
        str, typer.Option(*OUTPUT_FLAGS, metavar="FILE", help="Where to write; - is standard output.")
    ] = "-",
    max_list: MaxListOption = None,
    threshold: Annotated[
        float | None, option("--threshold", "R", "The least correlation of a sync word (default: at most 0.55).")
    ] = None,
    false_rate: Annotated[
        float, option("--false-rate", "P", "The most false frames for each value of noise.")
    ] = DEFAULT_FALSE_RATE,
    flip_sign: options.FlipSignOption = False,
    offset_binary: options.OffsetBinaryOption = None,
    dc_offset: options.DcOffsetOption = 0.0,
    hard: options.HardOption = False,
    signed: options.SignedOption = False,
    backend: BackendOption = "auto",
    threads: ThreadsOption = None,
    source_format: options.FromOption = None,
    to_format: options.ToOption = None,
    variable: options.VariableOption = None,
    column: options.ColumnOption = None,
    layout: options.LayoutOption = "auto",
    skip_lines: options.SkipLinesOption = None,
    decimal_comma: options.DecimalCommaOption = False,
    skip: options.SkipOption = 0,
    bit_order: options.BitOrderOption = "msb",
    to_bit_order: options.ToBitOrderOption = None,
    big_endian: options.BigEndianOption = False,
    complex_as: options.ComplexOption = "auto",
) -> None:
    """Find the frames of a link in a recording, by their sync word or marker, and decode them.

    A link is a code with sync=, or with the termination stream and marker=; see `gpudec codes`. The input is any that
    decode reads, with a soft value for each bit. Both polarities are tried, and with --complex iq each quarter turn.

    Each frame is a line, OFFSET HEX, where the offset counts the input's values from 0 to its sync word or marker.
    An .h5, .npz or .mat output holds offsets, bits, rank and corrected; any other format but .txt holds the bits alone.

    Examples:
      gpudec find "G=171,133 crc=CRC-16/XMODEM K=64 zt sync=0x2DD4" bursts.f32
      gpudec find "ccsds-tm K=8904" pass.cs8 --complex iq -o frames.h5
      receiver | gpudec find "cc1101-fec K=160" "cc1101-fec K=240" - --from i8
    """
    *words, source = arguments
    links = _links_in(words)
    reader = Source.of(locals())
    if not links:
        raise InputError("Give a link and then the input, as in: gpudec find ccsds-tm pass.s8.")
    finder = FrameFinder(
        links,
        max_list=max_list,
        threshold=threshold,
        false_rate=false_rate,
        iq=reader.is_qpsk,
        backend=cast(decoding.BackendName, backend),
        threads=threads,
    )
    if max_list is not None and not any(link.code.crc_degree for link in finder.links):
        raise InputError("A link without a CRC has no list, so --max-list does not apply.")
    kind = "txt" if not to_format and is_pipe(output) else output_format(output, to_format)
    lengths = [link.code.message_length for link in finder.links]
    if len(set(lengths)) > 1 and kind == "npy":
        raise InputError(
            "Frames of several lengths make no one array; write .h5, .npz or .mat, which hold each length."
        )
    per_stage = decoding.stream_code(finder.links[0].inner).period_values if finder.links[0].marker else 1
    counter, corrected, received = options.FrameCounter(output), 0, 0
    with (
        counter,
        options.progress_beside("Searching", output) as progress,
        reader.open(1, drop_partial=True, per_stage=per_stage, progress=progress) as values,
        _writing(
            output,
            kind,
            options.output_bit_order(values, kind in ("txt", "bytes", "hex"), bit_order, to_bit_order),
            lengths,
            skip,
        ) as write,
        counter.until_stopped(values),
    ):

        def emit(found: FoundFrames) -> None:
            nonlocal corrected, received
            with counter.adding(len(found)):
                write(found)
            corrected += int(found.corrected.sum())
            received += int(np.array([link.coded_length for link in finder.links])[found.link].sum())

        try:
            for batch in reader.llrs(values):
                emit(finder.push(batch))
        except KeyboardInterrupt:
            if counter.keeps:
                emit(finder.finish())
            raise
        emit(finder.finish())
    err.print(f"Found {counter.frames:,} frame(s) in {finder.values:,} values. {finder.backend.summary}")
    if counter.frames:
        err.print(advice.channel_errors(corrected, received))
        _say_how_sure(finder)
    if not finder.is_confirmed:
        _say_what_was_seen(finder, reader, has_frames=counter.frames > 0)


def _links_in(arguments: list[str]) -> list[str]:
    """A lone word such as K=256 belongs to the link before it, which was typed without quotes."""
    links: list[str] = []
    for argument in arguments:
        if links and len(argument.split()) == 1 and argument.lower() not in LINK_ORIGINS:
            links[-1] += f" {argument}"
        else:
            links.append(argument)
    return links


@contextlib.contextmanager
def _writing(
    output: str, kind: Format, bit_order: BitOrder, lengths: list[int], skipped: int
) -> Iterator[Callable[[FoundFrames], None]]:
    if kind == "txt":
        with output_stream(output) as stream:

            def write_lines(found: FoundFrames) -> None:
                packed = (np.packbits(bits, bitorder="big" if bit_order == "msb" else "little") for bits in found.bits)
                lines = zip((found.offsets + skipped).tolist(), packed, strict=True)
                stream.write("".join(f"{offset} {data.tobytes().hex()}\n" for offset, data in lines).encode())
                stream.flush()

            yield write_lines
        return
    with write_frames(output, format=kind, bit_order=bit_order) as write:

        def write_arrays(found: FoundFrames) -> None:
            columns = {"offsets": found.offsets + skipped, "rank": found.rank, "corrected": found.corrected}
            columns |= {"turns": found.turns, "link": found.link, "length": np.array(lengths)[found.link]}
            if len(set(lengths)) == 1:
                write(found.bits, **columns)
            elif kind in _TABLES:
                padded = [np.pad(bits, (0, max(lengths) - bits.size)) for bits in found.bits]
                write(np.array(padded, np.uint8).reshape(-1, max(lengths)), **columns)
            else:
                for bits in found.bits:
                    write(bits)

        yield write_arrays


def _say_how_sure(finder: FrameFinder) -> None:
    search = finder.search
    if any(link.code.crc_degree for link in finder.links):
        failed = f" {search.failed:,} more place(s) hold a signal that failed its CRC." if search.failed else ""
        err.print(
            f"With lists of up to {max(search.max_lists):,}, expect {search.expected_false:.2g} false frame(s).{failed}"
        )
    else:
        err.print(f"Expect {search.expected_false:.2g} false frame(s).")
    if not all(link.code.crc_degree for link in finder.links):
        advice.note("With no CRC, a frame is accepted on its known bits and its fit alone, so it may hold bit errors.")


def _say_what_was_seen(finder: FrameFinder, reader: Source, *, has_frames: bool) -> None:
    seen, other = why_no_frames(finder)
    if not has_frames:
        advice.warn(seen)
    if other is None or (has_frames and other.link == finder.links[0]):
        return
    remedy = f"use the link '{other.link}'"
    if other.iq:
        remedy = (
            "read them as complex samples, as --from ci8 or cf32 does, with --complex iq and an even --skip, if any"
        )
    if other.offset:
        remedy = advice.offset_remedy(other.offset, reader.given(drop_partial=True))
    start = "The frames above are likely false, as others need no list" if has_frames else "There are frames"
    advice.warn(f"{start} with {other.change}: {remedy}. {other.caveat}".strip())

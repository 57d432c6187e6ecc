"""`gpudec decode`."""

import contextlib
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Annotated, Any, cast

import numpy as np
import numpy.typing as npt
import typer

from gpudec import decoding
from gpudec.cli.frames import frame_options as options
from gpudec.cli.shared.common import BackendOption, MaxListOption, MethodOption, ThreadsOption, err
from gpudec.codes import Code
from gpudec.framefiles import (
    Suggestion,
    llr_batches,
    output_stream,
    read_frames,
    suggest_convention,
    write_frames,
)

_LISTED_ERASURES = 10


def decode(
    code: options.CodeArgument,
    source: options.SourceArgument,
    output: options.OutputOption = "-",
    flip_sign: Annotated[bool, typer.Option("--flip-sign", help="Positive values mean bit 1, not bit 0.")] = False,
    offset_binary: Annotated[
        int | None,
        typer.Option("--offset-binary", metavar="BITS", help="Values run from 0 (bit 0) to 2^BITS-1 (bit 1)."),
    ] = None,
    hard: Annotated[bool, typer.Option("--hard", help="Values are bits, 0 or 1.")] = False,
    signed: Annotated[bool, typer.Option("--signed", help="Values are LLRs, whatever they look like.")] = False,
    status: Annotated[
        str | None, typer.Option("--status", metavar="FILE", help="Also write each frame's ok and rank, as CSV.")
    ] = None,
    method: MethodOption = "ml",
    max_list: MaxListOption = None,
    backend: BackendOption = "auto",
    threads: ThreadsOption = None,
    source_format: options.FromOption = None,
    output_format: options.ToOption = None,
    variable: options.VariableOption = None,
    layout: options.LayoutOption = "auto",
    skip_lines: options.SkipLinesOption = None,
    decimal_comma: options.DecimalCommaOption = False,
    drop_partial: options.DropPartialOption = False,
    bit_order: options.BitOrderOption = "msb",
    to_bit_order: options.ToBitOrderOption = None,
    complex_as: options.ComplexOption = "auto",
) -> None:
    """Decode frames of N soft values from a file or a pipe.

    Values are LLRs at any scale, positive for bit 0, unless an option says otherwise. Formats follow the extension:
    .npy, .npz, .h5, .mat, .txt, .csv, .tsv, or raw .f32, .i8 and .u8. The output holds K bits for each frame, and in
    .h5, .mat and .npz also ok and rank.

    Examples:
      gpudec decode standard-tb-v6-m10 llr.npy -o bits.npy
      gpudec decode lte-pbch-2ports capture.mat --variable rx -o bits.mat
      receiver | gpudec decode gsm-xcch - --from f32 --flip-sign --max-list 100
    """
    parsed = Code.parse(code)
    decode_batch = partial(decoding.decode, parsed, method=cast(decoding.Method, method), max_list=max_list)
    decode_batch([], backend="cpu")  # refuses a wrong option before any file is opened
    options.check_distinct(output, status)
    chosen = decoding.select_backend(cast(decoding.BackendName, backend), threads=threads)
    erasures, first_erasures = 0, list[int]()
    counter = options.FrameCounter(output, status)
    with (
        counter,
        options.progress_beside("Decoding", output) as progress,
        read_frames(
            source,
            parsed.block_length,
            format=source_format,
            variable=variable,
            layout=layout,
            bits=hard,
            skip_lines=skip_lines,
            decimal_comma=decimal_comma,
            drop_partial=drop_partial,
            progress=progress,
            bit_order=bit_order,
            complex_as=complex_as,
        ) as frames,
        output_stream(status) if status else contextlib.nullcontext() as status_file,
        write_frames(output, format=output_format, like=frames, bit_order=to_bit_order or bit_order) as write,
        counter.until_stopped(frames),
    ):
        # This gives an empty file its width.
        write(np.empty((0, parsed.message_length), np.uint8), ok=np.empty(0, bool), rank=np.empty(0, np.int64))
        if status_file:
            status_file.write(b"frame,ok,rank\n")
        batches = llr_batches(
            frames,
            flip_sign=flip_sign,
            offset_binary=offset_binary,
            hard=hard or frames.packed,
            signed=signed,
            warn=lambda text: err.print(f"Warning: {text}"),
        )
        for llr in _after_advice(parsed, batches, flip_sign):
            result = decode_batch(llr, backend=chosen)
            numbers = counter.frames + np.arange(len(llr))
            with counter.adding(len(llr)):
                write(result.bits, ok=result.ok, rank=result.rank)
                if status_file:
                    np.savetxt(status_file, np.column_stack([numbers, result.ok, result.rank]), "%d", ",")
                    status_file.flush()
            first_erasures = [*first_erasures, *numbers[~result.ok][:_LISTED_ERASURES].tolist()][:_LISTED_ERASURES]
            erasures += int(np.count_nonzero(~result.ok))
    err.print(f"Decoded {counter.frames:,} frame(s) of {parsed} with {method}. {chosen.summary}")
    if erasures:
        listed = ", ".join(map(str, first_erasures)) + ", ..." * (erasures > len(first_erasures))
        err.print(
            f"Warning: {erasures:,} of {counter.frames:,} frame(s) are erasures, whose bits are only a guess: "
            f"no path tried was a codeword (frame {listed}, counting from 0)."
        )


def _after_advice(code: Code, batches: Iterable[npt.NDArray[Any]], flipped: bool) -> Iterator[npt.NDArray[Any]]:
    """Advice comes before the decoding, which is slow on frames that fit no codeword."""
    for number, llr in enumerate(batches):
        if number == 0 and (suggestion := suggest_convention(code, llr)):
            err.print(_advice(suggestion, flipped))
        yield llr


def _advice(suggestion: Suggestion, flipped: bool) -> str:
    causes, remedies = [], []
    if suggestion.flip_sign:
        causes.append("the opposite sign")
        remedies.append("drop --flip-sign" if flipped else "add --flip-sign")
    if suggestion.change:
        causes.append(suggestion.change)
        remedies.append(f"use the code '{suggestion.code}'")
    return (
        f"Warning: The input does not fit this code, but {suggestion.passed} of {suggestion.frames} frame(s) tried "
        f"decode with {' and '.join(causes)}: {' and '.join(remedies)}."
    )

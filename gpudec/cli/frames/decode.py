"""`gpudec decode`."""

import contextlib
from collections.abc import Iterable
from functools import partial
from typing import IO, Annotated, Any, cast

import numpy as np
import numpy.typing as npt
import typer

from gpudec import GpudecError, InputError, decoding
from gpudec.cli.frames import advice
from gpudec.cli.frames import frame_options as options
from gpudec.cli.frames.continuous import StreamRun
from gpudec.cli.shared.common import BackendOption, MaxListOption, MethodOption, ThreadsOption, err
from gpudec.codes import Code
from gpudec.framefiles import (
    Frames,
    PartialFrameError,
    Write,
    can_tell_sign,
    diagnose_frames,
    llr_batches,
    output_stream,
    read_frames,
    write_frames,
)
from gpudec.system import user_path

Batches = Iterable[npt.NDArray[Any]]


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
    continuous: options.ContinuousOption = False,
    phase: Annotated[
        int | None,
        typer.Option("--phase", metavar="N", help="A stream's known phase (default: find it, and follow slips)."),
    ] = None,
    delay: Annotated[
        int | None, typer.Option("--delay", metavar="STAGES", help="How far a stream's bits may trail (default: 4096).")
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
    skip: Annotated[int, typer.Option("--skip", min=0, metavar="N", help="Values before the first frame.")] = 0,
    bit_order: options.BitOrderOption = "msb",
    to_bit_order: options.ToBitOrderOption = None,
    complex_as: options.ComplexOption = "auto",
) -> None:
    """Decode frames of N soft values, or one endless stream, from a file or a pipe.

    Values are LLRs at any scale, positive for bit 0, unless an option says otherwise. Formats follow the extension:
    .npy, .npz, .h5, .mat, .txt, .csv, .tsv, .wav, raw .f32, .i8, .u8 and .cf32, or packed bits in .bytes and .hex.
    The output holds K bits for each frame, and in .h5, .mat and .npz also ok, rank and corrected.

    Examples:
      gpudec decode standard-tb-v6-m10 llr.npy -o bits.npy
      gpudec decode lte-pbch-2ports capture.mat --variable rx -o bits.mat
      receiver | gpudec decode gsm-xcch - --from f32 --flip-sign --max-list 100
      gpudec decode ccsds-r12 pass.s8 --continuous -o pass.bytes
    """
    if continuous and (status or max_list is not None or method not in ("ml", "viterbi")):
        raise InputError("A stream has no frames and no list, so --status, --max-list and --method do not apply.")
    if not continuous and (phase is not None or delay is not None):
        raise InputError("--phase and --delay belong to a stream; add --continuous.")
    run: StreamRun | _FrameRun
    chosen = decoding.select_backend(cast(decoding.BackendName, backend), threads=threads)
    if continuous:
        decoder = decoding.StreamDecoder(code, phase=phase, delay=delay, backend=chosen)
        run = StreamRun(code, decoder, phase_is_given=phase is not None, flipped=flip_sign)
    else:
        run = _FrameRun(Code.parse(code), cast(decoding.Method, method), max_list, chosen, flip_sign, skip)
    options.check_distinct(output, status)
    read = partial(
        read_frames,
        source,
        run.code.block_length if isinstance(run, _FrameRun) else 1,
        format=source_format,
        variable=variable,
        layout=options.stream_layout(layout) if continuous else layout,
        bits=hard,
        skip_lines=skip_lines,
        decimal_comma=decimal_comma,
        bit_order=bit_order,
        complex_as=complex_as,
        skip=skip,
    )

    def soft(frames: Frames) -> Batches:
        is_hard = hard or frames.packed
        return llr_batches(
            frames, flip_sign=flip_sign, offset_binary=offset_binary, hard=is_hard, signed=signed, warn=advice.warn
        )

    counter = options.FrameCounter(output, status, unit="bit" if continuous else "frame")
    try:
        with (
            counter,
            options.progress_beside("Decoding", output) as progress,
            read(drop_partial=drop_partial, progress=progress) as frames,
            output_stream(status) if status else contextlib.nullcontext() as status_file,
            write_frames(
                output, format=output_format, like=frames, bit_order=to_bit_order or bit_order, continuous=continuous
            ) as write,
            counter.until_stopped(frames),
        ):
            if isinstance(run, _FrameRun):
                run.decode(soft(frames), write, counter, status_file)
            else:
                run.decode(soft(frames), write, counter)
    except PartialFrameError:
        # The size of a file is refused before any frame is read, but the frames may show what is wrong.
        if isinstance(run, _FrameRun) and not run.has_advised and source != "-" and user_path(source).is_file():
            with contextlib.suppress(GpudecError), read(drop_partial=True) as frames:
                run.advise(next(iter(soft(frames))))
        raise
    run.say_totals(counter.frames)


class _FrameRun:
    def __init__(
        self,
        code: Code,
        method: decoding.Method,
        max_list: int | None,
        backend: decoding.Backend,
        flipped: bool,
        skipped: int,
    ) -> None:
        self.code, self.has_advised = code, False
        self._method, self._backend, self._flipped, self._skipped = method, backend, flipped, skipped
        self._decode = partial(decoding.decode, code, method=method, max_list=max_list)
        self._decode([], backend="cpu")  # refuses a wrong option before any file is opened
        self._findings = advice.Findings(code, max_list)

    def decode(self, batches: Batches, write: Write, counter: options.FrameCounter, status: IO[bytes] | None) -> None:
        def emit(result: decoding.DecodeResult) -> None:
            write(result.bits, ok=result.ok, rank=result.rank, corrected=result.corrected)

        emit(self._decode([], backend="cpu"))  # gives an empty file its width
        if status:
            status.write(b"frame,ok,rank\n")
        for llr in batches:
            if not self.has_advised:  # before the decoding, which is slow on frames that fit no codeword
                self.advise(llr)
            result = self._decode(llr, backend=self._backend)
            self._findings.add(llr, result)
            numbers = counter.frames + np.arange(len(llr))
            with counter.adding(len(llr)):
                emit(result)
                if status:
                    np.savetxt(status, np.column_stack([numbers, result.ok, result.rank]), "%d", ",")
                    status.flush()

    def advise(self, llr: npt.NDArray[Any]) -> None:
        self.has_advised = True
        suggestion, is_noise = diagnose_frames(self.code, llr)
        if suggestion:
            advice.warn(advice.remedy(suggestion, flipped=self._flipped, skipped=self._skipped))
        elif is_noise:
            advice.warn("The first frames fit this code no better than noise does, so their bits may mean nothing.")

    def say_totals(self, frames: int) -> None:
        err.print(f"Decoded {frames:,} frame(s) of {self.code} with {self._method}. {self._backend.summary}")
        self._findings.say()
        if not can_tell_sign(self.code):
            err.print(advice.SIGN_NOTE.format("drop" if self._flipped else "add"))

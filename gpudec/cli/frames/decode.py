"""`gpudec decode`."""

import contextlib
import math
from collections.abc import Iterable
from typing import IO, Annotated, Any, cast

import numpy as np
import numpy.typing as npt
import typer

from gpudec import GpudecError, InputError, decoding
from gpudec.cli.frames import advice
from gpudec.cli.frames import frame_options as options
from gpudec.cli.frames.continuous import StreamRun
from gpudec.cli.frames.source import Source
from gpudec.cli.shared.common import (
    BackendOption,
    ConfidenceOption,
    MaxListOption,
    MethodOption,
    ThreadsOption,
    err,
    option,
)
from gpudec.codes import Code
from gpudec.framefiles import (
    Frames,
    PartialFrameError,
    Write,
    can_tell_sign,
    diagnose_frames,
    output_stream,
    write_frames,
)
from gpudec.links import is_link
from gpudec.system import user_path

Batches = Iterable[npt.NDArray[Any]]


def decode(
    code: options.CodeArgument,
    source: options.SourceArgument,
    output: options.OutputOption = "-",
    flip_sign: options.FlipSignOption = False,
    offset_binary: options.OffsetBinaryOption = None,
    dc_offset: options.DcOffsetOption = 0.0,
    hard: options.HardOption = False,
    signed: options.SignedOption = False,
    status: Annotated[
        str | None,
        typer.Option("--status", metavar="FILE", help="Also write each frame's ok, rank and confidence, as CSV."),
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
    confidence: Annotated[
        bool, typer.Option("--confidence", help="Work out the probability that each decision is right.")
    ] = False,
    min_confidence: ConfidenceOption = None,
    llr_scale: Annotated[
        float | None, option("--llr-scale", "F", "The factor that makes the values true LLRs, for the confidence.")
    ] = None,
    backend: BackendOption = "auto",
    threads: ThreadsOption = None,
    source_format: options.FromOption = None,
    output_format: options.ToOption = None,
    variable: options.VariableOption = None,
    column: options.ColumnOption = None,
    layout: options.LayoutOption = "auto",
    skip_lines: options.SkipLinesOption = None,
    decimal_comma: options.DecimalCommaOption = False,
    drop_partial: options.DropPartialOption = False,
    skip: options.SkipOption = 0,
    bit_order: options.BitOrderOption = "msb",
    to_bit_order: options.ToBitOrderOption = None,
    big_endian: options.BigEndianOption = False,
    complex_as: options.ComplexOption = "auto",
) -> None:
    """Decode frames of N soft values, or one endless stream, from a file or a pipe.

    Values are LLRs at any scale, positive for bit 0, unless an option says otherwise. Formats follow the extension:
    .npy, .npz, .h5, .mat, .txt, .csv, .wav, SigMF, raw .f32, .i8, .u8 and .cf32, or packed bits in .bytes and .hex.
    The output holds K bits for each frame, and in .h5, .mat and .npz also ok, rank and corrected.

    The confidence goes there too, and to --status. It needs LLRs at their true scale, ln P(0)/P(1): for BPSK at ±1
    with noise of variance s², give --llr-scale 2/s² as a number.

    Examples:
      gpudec decode standard-tb-v6-m10 llr.npy -o bits.npy
      gpudec decode lte-pbch-2ports capture.mat --variable rx -o bits.mat
      receiver | gpudec decode gsm-xcch - --from f32 --flip-sign --max-list 100
      gpudec decode standard-tb-v6-m10 llr.npy --min-confidence 0.99 -o bits.h5
      gpudec decode ccsds-r12 pass.s8 --continuous -o pass.bytes
    """
    reader = Source.of(locals())
    if is_link(code):
        raise InputError("This is a link, whose frames must be found before they are decoded; use `gpudec find`.")
    if continuous and (status or max_list is not None or method not in ("ml", "viterbi")):
        raise InputError("A stream has no frames and no list, so --status, --max-list and --method do not apply.")
    is_weighed = confidence or min_confidence is not None
    if continuous and is_weighed:
        raise InputError("A confidence belongs to a frame, so a stream has none; drop it, or --continuous.")
    if llr_scale is not None and not (is_weighed and 0 < llr_scale < math.inf):
        raise InputError("--llr-scale is a number above 0, and matters only with --confidence or --min-confidence.")
    if not continuous and (phase is not None or delay is not None):
        raise InputError("--phase and --delay belong to a stream; add --continuous.")
    if max_list is not None and not decoding.properties_of(method).has_list:
        raise InputError(f"The method {method} has no list, so --max-list does not apply.")
    given = reader.given(drop_partial=drop_partial)
    run: StreamRun | _FrameRun
    chosen = decoding.select_backend(cast(decoding.BackendName, backend), threads=threads)
    if continuous:
        decoder = decoding.StreamDecoder(code, phase=phase, delay=delay, backend=chosen, iq=reader.is_qpsk)
        run = StreamRun(code, decoder, phase_is_given=phase is not None, given=given)
    else:
        decoder_options = {"method": method, "max_list": max_list, "min_confidence": min_confidence}
        run = _FrameRun(Code.parse(code), decoder_options | {"confidence": is_weighed}, chosen, given, llr_scale)
    options.check_distinct(output, status)
    packs = options.packs_bits(output, output_format)
    length = run.code.block_length if isinstance(run, _FrameRun) else 1
    per_stage = decoding.stream_code(code).period_values if continuous else 1

    def soft(frames: Frames) -> Batches:
        if is_weighed and llr_scale is None and (hard or frames.packed or offset_binary is not None):
            raise InputError(
                "A confidence needs true LLRs, and bits or levels do not say how sure they are; add --llr-scale, "
                "which for bits that are wrong with probability p is ln((1-p)/p)."
            )
        return reader.llrs(frames)

    counter = options.FrameCounter(output, status, unit="bit" if continuous else "frame")
    try:
        with (
            counter,
            options.progress_beside("Decoding", output) as progress,
            reader.open(length, drop_partial=drop_partial, per_stage=per_stage, progress=progress) as frames,
            output_stream(status) if status else contextlib.nullcontext() as status_file,
            write_frames(
                output,
                format=output_format,
                like=frames,
                bit_order=options.output_bit_order(frames, packs, bit_order, to_bit_order),
                continuous=continuous,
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
            with contextlib.suppress(GpudecError), reader.open(length, drop_partial=True) as frames:
                run.advise(next(iter(soft(frames))))
        raise
    run.say_totals(counter.frames)


class _FrameRun:
    def __init__(
        self,
        code: Code,
        decoder: dict[str, Any],
        backend: decoding.Backend,
        given: advice.Given,
        scale: float | None,
    ) -> None:
        self.code, self.has_advised, self._saw_noise = code, False, False
        self._decoder, self._backend, self._given, self._scale = decoder, backend, given, scale
        self._is_weighed = decoder["confidence"]
        self._decode([], backend="cpu")  # refuses a wrong option before any file is opened
        self._findings = advice.Findings(code, decoder["max_list"], decoder["min_confidence"])

    def _decode(self, llr: npt.ArrayLike, backend: decoding.BackendName | decoding.Backend) -> decoding.DecodeResult:
        return decoding.decode_quietly(self.code, llr, backend=backend, **self._decoder)

    def decode(self, batches: Batches, write: Write, counter: options.FrameCounter, status: IO[bytes] | None) -> None:
        def emit(result: decoding.DecodeResult) -> None:
            sureness = {"confidence": result.confidence} if self._is_weighed else {}
            write(result.bits, ok=result.ok, rank=result.rank, corrected=result.corrected, **sureness)

        emit(self._decode([], backend="cpu"))  # gives an empty file its width
        if status:
            status.write(b"frame,ok,rank,confidence\n" if self._is_weighed else b"frame,ok,rank\n")
        for number, llr in enumerate(batches):
            if not self.has_advised and advice.is_due(number):  # before the decoding, which is slow on noise
                self.advise(llr)
            result = self._decode(self._scale * llr.astype(np.float64) if self._scale else llr, backend=self._backend)
            self._findings.add(llr, result)
            numbers = counter.frames + np.arange(len(llr))
            with counter.adding(len(llr)):
                emit(result)
                if status:
                    columns = [numbers, result.ok, result.rank, *([result.confidence] if self._is_weighed else [])]
                    np.savetxt(status, np.column_stack(columns), ["%d", "%d", "%d", "%.17g"][: len(columns)], ",")
                    status.flush()

    def advise(self, llr: npt.NDArray[Any]) -> None:
        """Once, unless the frames are noise or silence: a signal may follow."""
        suggestion, is_noise = diagnose_frames(self.code, llr)
        if suggestion:
            advice.warn(advice.remedy(suggestion, self._given))
        elif is_noise and not self._saw_noise:
            advice.warn("The first frames fit this code no better than noise does, so their bits may mean nothing.")
        self._saw_noise |= is_noise
        self.has_advised = suggestion is not None or (not is_noise and bool(llr.any()))

    def say_totals(self, frames: int) -> None:
        method = self._decoder["method"]
        err.print(f"Decoded {frames:,} frame(s) of {self.code} with {method}. {self._backend.summary}")
        self._findings.say()
        if not can_tell_sign(self.code):
            err.print(advice.SIGN_NOTE.format("drop" if self._given.flip_sign else "add"))

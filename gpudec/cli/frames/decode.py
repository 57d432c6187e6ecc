"""`gpudec decode`."""

import contextlib
import dataclasses
import math
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Literal, cast

import numpy.typing as npt
import typer

from gpudec import GpudecError, InputError, decoding, framefiles
from gpudec.cli.frames import advice
from gpudec.cli.frames import frame_options as options
from gpudec.cli.frames.continuous import StreamRun
from gpudec.cli.frames.framed import FrameRun, Priors
from gpudec.cli.frames.source import Source
from gpudec.cli.shared.common import (
    BackendOption,
    ConfidenceOption,
    MaxListOption,
    MethodOption,
    ThreadsOption,
    option,
)
from gpudec.codes import Code
from gpudec.framefiles import (
    Frames,
    PartialFrameError,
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
        float | None, option("--llr-scale", "F", "The factor that makes the values true LLRs.")
    ] = None,
    bits_per_symbol: Annotated[
        int | None, option("--bits-per-symbol", "B", "The values are the log-likelihoods of each symbol's 2^B labels.")
    ] = None,
    soft: Annotated[
        Literal["message", "code"] | None,
        option("--soft", "message|code", "Write the a-posteriori LLRs of those bits, in place of the decisions."),
    ] = None,
    prior: Annotated[
        str | None, option("--prior", "FILE", "An LLR for each message bit: a row for each frame, or one for all.")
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

    The confidence goes there too, and to --status. It, --soft and --prior need LLRs at their true scale, ln P(0)/P(1):
    for BPSK at ±1 with noise of variance s², give --llr-scale 2/s² as a number.

    With --bits-per-symbol, a frame is N/B symbols of 2^B metrics each, label 0 first, as one row or a row for each
    symbol. The likeliest label has the largest metric; for distances add --flip-sign.

    Examples:
      gpudec decode standard-tb-v6-m10 llr.npy -o bits.npy
      gpudec decode lte-pbch-2ports capture.mat --variable rx -o bits.mat
      receiver | gpudec decode gsm-xcch - --from f32 --flip-sign --max-list 100
      gpudec decode standard-tb-v6-m10 llr.npy --min-confidence 0.99 -o bits.h5
      gpudec decode jtty tones.npy --bits-per-symbol 2
      gpudec decode lte-pbch llr.npy --soft message -o posterior.npy
      gpudec decode ccsds-r12 pass.s8 --continuous -o pass.bytes
    """
    reader = Source.of(locals())
    if is_link(code):
        raise InputError("This is a link, whose frames must be found before they are decoded; use `gpudec find`.")
    is_weighed = confidence or min_confidence is not None
    for_frames = {
        "--status": status,
        "--max-list": max_list,
        "--method": None if method in ("ml", "viterbi") else method,
        "--confidence": confidence or None,
        "--min-confidence": min_confidence,
        "--bits-per-symbol": bits_per_symbol,
        "--soft": soft,
        "--prior": prior,
    }
    if continuous and (named := [name for name, value in for_frames.items() if value is not None]):
        raise InputError(f"A stream has no frames and no list, so {named[0]} does not apply; drop it, or --continuous.")
    needs_true_llrs = is_weighed or soft is not None or prior is not None
    if llr_scale is not None and not (needs_true_llrs and 0 < llr_scale < math.inf):
        raise InputError("--llr-scale is a number above 0, and matters only for a confidence, --soft or --prior.")
    if bits_per_symbol is not None:
        if hard or offset_binary is not None or dc_offset or complex_as != "auto":
            raise InputError(
                "Symbol metrics are real, so --hard, --offset-binary, --dc-offset and --complex do not apply."
            )
        reader = dataclasses.replace(reader, signed=True)  # they may well have one sign
    if prior == source == "-":
        raise InputError("The frames and --prior cannot both come from standard input.")
    if not continuous and (phase is not None or delay is not None):
        raise InputError("--phase and --delay belong to a stream; add --continuous.")
    if max_list is not None and not decoding.properties_of(method).has_list:
        raise InputError(f"The method {method} has no list, so --max-list does not apply.")
    given = reader.given(drop_partial=drop_partial)
    run: StreamRun | FrameRun
    chosen = decoding.select_backend(cast(decoding.BackendName, backend), threads=threads)
    if continuous:
        decoder = decoding.StreamDecoder(code, phase=phase, delay=delay, backend=chosen, iq=reader.is_qpsk)
        run = StreamRun(code, decoder, phase_is_given=phase is not None, given=given)
    else:
        decoder_options: dict[str, Any] = {"method": method, "max_list": max_list, "min_confidence": min_confidence}
        decoder_options |= {"bits_per_symbol": bits_per_symbol, "soft": soft}
        run = FrameRun(Code.parse(code), decoder_options | {"confidence": is_weighed}, chosen, given, llr_scale)
    options.check_distinct(output, status)
    packs = options.packs_bits(output, output_format)
    if soft and framefiles.output_format(output, output_format) in ("bytes", "hex", "i8", "i16", "u8"):
        raise InputError("--soft writes LLRs, which this output format cannot hold; try .npy, .f32 or .csv.")
    if isinstance(run, FrameRun):
        length, per_stage = math.prod(run.shape), math.prod(run.shape[1:])
    else:
        length, per_stage = 1, decoding.stream_code(code).period_values

    def values(frames: Frames) -> Batches:
        if needs_true_llrs and llr_scale is None and (hard or frames.packed or offset_binary is not None):
            raise InputError(
                "A confidence, --soft and --prior need true LLRs, and bits or levels do not say how sure they are; add "
                "--llr-scale, which for bits that are wrong with probability p is ln((1-p)/p)."
            )
        return reader.llrs(frames)

    counter = options.FrameCounter(output, status, unit="bit" if continuous else "frame")
    try:
        with (
            counter,
            options.progress_beside("Decoding", output) as progress,
            reader.open(length, drop_partial=drop_partial, per_stage=per_stage, progress=progress) as frames,
            _reading_priors(prior, run) as priors,
            output_stream(status) if status else contextlib.nullcontext() as status_file,
            write_frames(
                output,
                format=output_format,
                variable="llr" if soft else "bits",
                like=frames,
                bit_order=options.output_bit_order(frames, packs, bit_order, to_bit_order),
                continuous=continuous,
            ) as write,
            counter.until_stopped(frames),
        ):
            if isinstance(run, FrameRun):
                run.decode(values(frames), write, counter, status_file, priors)
            else:
                run.decode(values(frames), write, counter)
    except PartialFrameError:
        # The size of a file is refused before any frame is read, but the frames may show what is wrong.
        if isinstance(run, FrameRun) and not run.has_advised and source != "-" and user_path(source).is_file():
            with contextlib.suppress(GpudecError), reader.open(length, drop_partial=True) as frames:
                run.advise(next(iter(values(frames))))
        raise
    run.say_totals(counter.frames)


@contextlib.contextmanager
def _reading_priors(name: str | None, run: StreamRun | FrameRun) -> Iterator[Priors | None]:
    if name is None or not isinstance(run, FrameRun):
        yield None
        return
    with framefiles.read_frames(name, run.code.message_length, warn=advice.note) as rows:
        yield Priors(iter(rows), name)

import contextlib
import io
import logging
import os
import re
import sys
from pathlib import Path
from typing import Annotated, Any, TextIO

import typer

from gpudec import GpudecError, InputError
from gpudec.cli.shared import records
from gpudec.cli.shared.common import (
    CsvOption,
    Ebn0Option,
    JsonOption,
    SnrOption,
    ThreadsOption,
    count,
    parse_count,
    printable,
)
from gpudec.results import Crossing, Curve, Results, aligned
from gpudec.simulation import (
    Campaign,
)

_CONTINUES_A_CODE = re.compile(r"zt|tb|truncated|(?![gh]=)\w+=\S*", re.IGNORECASE)


def option(name: str, metavar: str, text: str, **more: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=text, **more)


def sweep(
    codes: Annotated[
        list[str], typer.Argument(metavar="CODE", help="Names, patterns or descriptions; or one TOML campaign file.")
    ],
    snr: SnrOption = None,
    ebn0: Ebn0Option = None,
    target_fer: Annotated[
        float | None, option("--target-fer", "FER", "Find the SNR of this FER, in place of --snr.")
    ] = None,
    errors: Annotated[
        int | None, option("--errors", "N", "End a point at this many errors (100, if no other rule).", parser=count)
    ] = None,
    max_frames: Annotated[
        int | None, option("--max-frames", "N", "End a point at this many frames.", parser=count)
    ] = None,
    max_time: Annotated[str | None, option("--max-time", "TIME", "End a point after 90s, 15m or 2h.")] = None,
    width: Annotated[
        float | None, option("--width", "W", "End a point when its interval is at most W times its FER.")
    ] = None,
    fer_floor: Annotated[
        float | None, option("--fer-floor", "FER", "End a curve at its first point below this FER.")
    ] = None,
    estimate: Annotated[
        bool | None,
        typer.Option("--estimate/--no-estimate", help="Estimate what is slow to count.", show_default=False),
    ] = None,
    precision: Annotated[
        float | None, option("--precision", "P", "End a point when its standard error is P times its FER.")
    ] = None,
    method: Annotated[
        list[str] | None,
        option("--method", "NAMES", "ml (default), single, multi, wava, viterbi, or several: ml,wava."),
    ] = None,
    max_list: Annotated[
        str | None, option("--max-list", "N", "Paths to try before a frame is an erasure, or several: 8,64.")
    ] = None,
    seed: Annotated[int | None, option("--seed", "N", "The seed of the random numbers (default: 0).")] = None,
    label: Annotated[str | None, option("--label", "TEXT", "A name for tables and plots.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "--out", "-o", metavar="FILE", help="The HDF5 file to create or continue."),
    ] = None,
    backend: Annotated[str | None, option("--backend", "NAME", "auto (default), cpu or cuda.")] = None,
    threads: ThreadsOption = None,
    scheduler: Annotated[str | None, option("--scheduler", "ADDRESS", "Run on this Dask cluster.")] = None,
    shard: Annotated[str | None, option("--shard", "I/N", "Run one of N parts, for `gpudec merge`.")] = None,
    batch_size: Annotated[
        int | None, option("--batch-size", "N", "Frames in each task (default: by speed).", parser=count)
    ] = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print no progress, only warnings.")] = False,
    as_json: JsonOption = False,
    as_csv: CsvOption = False,
) -> None:
    """Simulate codes over the AWGN channel, and print their error rates.

    With -o, the same command continues an interrupted run, and a command that asks for more adds to the file.

    Examples:
      gpudec sweep standard-tb-v6-m10 --snr 4:5.5:0.5 --errors 100 -o run.h5
      gpudec sweep 'standard-tb-v*-m10' --ebn0 2:5:0.5 --fer-floor 1e-5 --method ml,wava -o run.h5
      gpudec sweep 'G=133,171 crc=0x43 K=64 zt' --target-fer 1e-4 --errors 400
      gpudec sweep 'G=133,171 crc=0x11021 K=64 zt' --max-list 32 --snr 0:7:0.5 --estimate -o run.h5
      gpudec sweep study.toml --shard 3/8 -o shard-3.h5
    """
    records.check_one_format(as_json, as_csv)
    options = {
        "snr_db": snr,
        "ebn0_db": ebn0,
        "target_fer": target_fer,
        "errors": errors,
        "max_frames": max_frames,
        "max_time": max_time,
        "width": width,
        "fer_floor": fer_floor,
        "estimate": estimate,
        "precision": precision,
        "method": method or None,
        "max_list": records.listed(max_list, parse_count),
        "seed": seed,
        "label": label,
        "out": output,
        "backend": backend,
        "threads": threads,
        "client": scheduler,
        "shard": shard,
        "batch_size": batch_size,
    }
    run_and_print(_campaign(codes, options), quiet, as_json, as_csv)


def run_and_print(campaign: Campaign, quiet: bool, as_json: bool, as_csv: bool) -> None:
    """What was found is printed also if the run ends early."""
    if "client" in campaign.where:
        logging.disable(logging.ERROR)  # Dask logs tracebacks of faults that end in one sentence of ours
    try:
        campaign.run(quiet=quiet, verbose=True)
    except (KeyboardInterrupt, GpudecError) as stop:
        is_interrupted = campaign.has_started and isinstance(stop, KeyboardInterrupt)
        if is_interrupted and "out" in campaign.where:
            stop.add_note(f"The work so far is in {campaign.where['out']}, and the same command continues it.")
        if is_interrupted or campaign.points:
            with contextlib.suppress(OSError):  # the terminal may be gone, and that must not hide why the run ended
                _print_findings(campaign, as_json, as_csv)
            _drop_if_gone(sys.stdout)
        raise
    finally:
        _drop_if_gone(sys.stderr)
    _print_findings(campaign, as_json, as_csv)


def _print_findings(campaign: Campaign, as_json: bool, as_csv: bool) -> None:
    if as_json or as_csv:
        records.print_rows(campaign.to_dicts(), as_json)
        return
    records.print_results(Results(campaign.points))
    if campaign.crossings:
        print("\n" + aligned([_crossing_row(crossing) for crossing in campaign.crossings], left=1))


def _drop_if_gone(stream: TextIO | None) -> None:
    """Send a dead stream nowhere. The last message would fail on it, and so would Python's flush at exit."""
    if stream is None:
        return
    try:
        stream.flush()
        os.write(stream.fileno(), b"")
    except io.UnsupportedOperation:  # it is no file
        pass
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _campaign(arguments: list[str], options: dict[str, Any]) -> Campaign:
    if any(argument.lower().endswith(".toml") for argument in arguments):
        if len(arguments) > 1:
            raise InputError("A campaign file names its own codes, so give it alone.")
        return Campaign.from_file(arguments[0], **options)
    return Campaign.from_options(joined_codes(arguments), **options)


def joined_codes(arguments: list[str]) -> list[str]:
    """A description that was typed without quotes arrives in pieces."""
    codes: list[str] = []
    for argument in arguments:
        if codes and _CONTINUES_A_CODE.fullmatch(argument):
            codes[-1] += f" {argument}"
        else:
            codes.append(argument)
    return codes


def _crossing_row(crossing: Crossing) -> dict[str, str]:
    gap, half_width = crossing.to_dict()["rcu_gap_db"], (crossing.snr_high - crossing.snr_low) / 2
    return {
        "code": printable(Curve.of(crossing.pair[0]).title()),
        "FER": f"{crossing.target_fer:.3g}",
        "SNR dB": f"{crossing.snr_db:.3f}",
        "95% interval": f"{crossing.snr_low:.3f} to {crossing.snr_high:.3f}",
        "Eb/N0 dB": f"{crossing.ebn0_db:.3f}",
        "gap to RCU (saddlepoint)": "-" if gap is None else f"{gap:.3f} ± {half_width:.3f}",
        "mean rank": "-" if crossing.is_estimated else f"{crossing.mean_rank:.3f}",
    }

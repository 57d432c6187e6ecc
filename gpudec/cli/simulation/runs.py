"""What `sweep` and `estimate` share: their options, and how a run is carried out and printed."""

import contextlib
import io
import logging
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TextIO

import typer

from gpudec import METHODS, GpudecError
from gpudec.channels import CHANNEL_NAMES
from gpudec.cli.shared.common import OUTPUT_FLAGS, ThreadsOption, count, option
from gpudec.cli.shared.output import ColumnsOption, CsvOption, Field, JsonOption, LatexOption, Output
from gpudec.cli.shared.scales import SNR_FIELDS, Ebn0Option, Esn0Option, SnrOption
from gpudec.results import RECORD_COLUMNS, Crossing, Curve
from gpudec.simulation import Campaign


def flag(kind: Any, name: str, metavar: str, text: str, default: Any = None) -> tuple[Any, Any]:
    """An entry for `with_options`. Its key there is the name by which a campaign knows the option."""
    return Annotated[kind | None, option(name, metavar, text, parser=count if kind is int else None)], default


WHAT = {
    "snr": (SnrOption, None),
    "ebn0": (Ebn0Option, None),
    "esn0": (Esn0Option, None),
    "method": flag(list[str], "--method", "NAME,...", f"{', '.join(METHODS)} (default: ml)."),
    "channel": flag(list[str], "--channel", "NAME,...", f"{CHANNEL_NAMES} (default: awgn)."),
    "max_list": flag(str, "--max-list", "N,...", "Paths to try before a frame is an erasure: 8 or 8,64."),
    "min_confidence": flag(str, "--min-confidence", "P,...", "Erase decisions that are less sure than this: 0.99."),
    "seed": flag(int, "--seed", "N", "The seed of the random numbers (default: 0)."),
    "label": flag(str, "--label", "TEXT", "A name for tables and plots."),
    "count": flag(str, "--count", "WHAT", "The errors that rules and targets refer to: frame (default) or undetected."),
    "precision": flag(float, "--precision", "P", "End a point when its standard error is P times its rate."),
    "max_time": flag(str, "--max-time", "TIME", "End a point after 90s, 15m or 2h."),
}
WHERE = {
    "output": (
        Annotated[
            Path | None, typer.Option(*OUTPUT_FLAGS, metavar="FILE", help="The HDF5 file to create or continue.")
        ],
        None,
    ),
    "backend": flag(str, "--backend", "NAME", "auto (default), cpu or cuda."),
    "threads": (ThreadsOption, None),
    "scheduler": flag(str, "--scheduler", "ADDRESS", "Run on this Dask cluster."),
    "shard": flag(str, "--shard", "I/N", "Run one of N parts, for `gpudec merge`."),
    "batch_size": flag(int, "--batch-size", "N", "Frames in each task (default: by speed)."),
    "quiet": (Annotated[bool, typer.Option("--quiet", "-q", help="Print no progress, only warnings.")], False),
    "as_json": (JsonOption, False),
    "as_csv": (CsvOption, False),
    "as_latex": (LatexOption, False),
    "columns": (ColumnsOption, None),
}

_CONTINUES_A_CODE = re.compile(r"zt|tb|truncated|open|(?![gh]=)\w+=\S*", re.IGNORECASE)
_CROSSING_KEYS = ("target_fer", "snr_low", "snr_high", "rcu_gap_db", "estimated")
_CROSSING_FIELDS = {
    "curve": Field("code", is_text=True),
    "fer": Field("FER", "{:.3g}".format),
    "uer": Field("UER", "{:.3g}".format),
    "snr_db": SNR_FIELDS["snr_db"],
    "interval": Field("95% interval"),
    **SNR_FIELDS,
    "gap": Field("gap to RCU (saddlepoint)"),
    "exact_gap": Field("gap to the BSC's RCU"),
    "mean_rank": Field("E[L]", "{:.3f}".format, is_spare=True),
}


def is_given(context: typer.Context, name: str) -> bool:
    source = context.get_parameter_source(name)
    return source is not None and source.name != "DEFAULT"


def run_and_print(make: Callable[..., Campaign], subject: str | list[str], options: dict[str, Any]) -> None:
    """What was found is printed also if the run ends early."""
    output, quiet = Output(*map(options.pop, ("as_json", "as_csv", "as_latex", "columns"))), options.pop("quiet")
    campaign = make(subject, **{name: value for name, value in options.items() if value != []})
    output.check([*RECORD_COLUMNS, *(_CROSSING_KEYS if output.is_data else ())])
    if "client" in campaign.where:
        logging.disable(logging.ERROR)  # Dask logs tracebacks of faults that end in one sentence of ours
    try:
        campaign.run(quiet=quiet, verbose=True, as_command=True)
    except (KeyboardInterrupt, GpudecError) as stop:
        is_interrupted = campaign.has_started and isinstance(stop, KeyboardInterrupt)
        if is_interrupted and "out" in campaign.where:
            stop.add_note(f"The work so far is in {campaign.where['out']}, and the same command continues it.")
        if is_interrupted or campaign.points:
            with contextlib.suppress(OSError):  # the terminal may be gone, and that must not hide why the run ended
                _print_findings(campaign, output)
            _drop_if_gone(sys.stdout)
        raise
    finally:
        _drop_if_gone(sys.stderr)
    _print_findings(campaign, output)


def joined_codes(arguments: list[str]) -> list[str]:
    """A description that was typed without quotes arrives in pieces."""
    codes: list[str] = []
    for argument in arguments:
        if codes and _CONTINUES_A_CODE.fullmatch(argument):
            codes[-1] += f" {argument}"
        else:
            codes.append(argument)
    return codes


def _print_findings(campaign: Campaign, output: Output) -> None:
    if output.is_data:
        output.print_data(campaign.to_dicts(), [*RECORD_COLUMNS, *_CROSSING_KEYS])
        return
    output.print_results(campaign.points)
    if campaign.crossings:
        print()
        Output(as_latex=output.as_latex).print_rows(list(map(_crossing_row, campaign.crossings)), _CROSSING_FIELDS)


def _crossing_row(crossing: Crossing) -> dict[str, Any]:
    row, half_width = crossing.to_dict(), (crossing.snr_high - crossing.snr_low) / 2
    row["curve"] = Curve.of(crossing.pair[0]).title()
    row["fer" if crossing.count == "frame" else "uer"] = crossing.target_fer
    row["interval"] = f"{crossing.snr_low:.3f} to {crossing.snr_high:.3f}"
    if row["rcu_gap_db"] is not None:
        row["gap" if crossing.channel == "awgn" else "exact_gap"] = f"{row['rcu_gap_db']:.3f} ± {half_width:.3f}"
    return row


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

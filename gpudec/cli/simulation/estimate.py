from pathlib import Path
from typing import Annotated

import typer

from gpudec import InputError
from gpudec.cli.shared import records
from gpudec.cli.shared.common import (
    BackendOption,
    CsvOption,
    Ebn0Option,
    JsonOption,
    SeedOption,
    SnrOption,
    ThreadsOption,
    count,
    parse_count,
)
from gpudec.cli.simulation.sweep import joined_codes, option, run_and_print
from gpudec.simulation import DEFAULT_SAMPLES, Campaign


def estimate(
    context: typer.Context,
    codes: Annotated[list[str], typer.Argument(metavar="CODE", help="Names, patterns or descriptions.")],
    snr: SnrOption = None,
    ebn0: Ebn0Option = None,
    samples: Annotated[
        int, option("--samples", "N", "End at this many samples; the default gives way to other rules.", parser=count)
    ] = DEFAULT_SAMPLES,
    precision: Annotated[
        float | None, option("--precision", "P", "End when the standard error is P times the FER.")
    ] = None,
    max_time: Annotated[str | None, option("--max-time", "TIME", "End an estimate after 90s, 15m or 2h.")] = None,
    method: Annotated[
        list[str] | None, option("--method", "NAMES", "ml (default), single, multi, wava, viterbi, or several.")
    ] = None,
    max_list: Annotated[
        str | None, option("--max-list", "N", "Paths to try before an erasure, or several (default: no limit).")
    ] = None,
    seed: SeedOption = 0,
    label: Annotated[str, option("--label", "TEXT", "A name for tables and plots.")] = "",
    output: Annotated[
        Path | None,
        typer.Option("--output", "--out", "-o", metavar="FILE", help="The HDF5 file to create or continue."),
    ] = None,
    backend: BackendOption = "auto",
    threads: ThreadsOption = None,
    scheduler: Annotated[str | None, option("--scheduler", "ADDRESS", "Run on this Dask cluster.")] = None,
    shard: Annotated[str | None, option("--shard", "I/N", "Run one of N parts, for `gpudec merge`.")] = None,
    batch_size: Annotated[
        int | None, option("--batch-size", "N", "Samples in each task (default: by speed).", parser=count)
    ] = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print no progress, only warnings.")] = False,
    as_json: JsonOption = False,
    as_csv: CsvOption = False,
) -> None:
    """Estimate error rates that are too low to count, by importance sampling.

    It works from the highest SNR down, and ends where the lists grow too long. For a whole curve, use
    `gpudec sweep --estimate`. With -o, the same command continues an interrupted run, and one that asks for more adds
    samples.

    Examples:
      gpudec estimate standard-tb-v6-m10 --snr 6:9:1
      gpudec estimate 'G=133,171 crc=0x11021 K=64 zt' --max-list 8,32 --ebn0 6,7 --precision 0.05 -o run.h5
    """
    records.check_one_format(as_json, as_csv)
    if snr is None and ebn0 is None:
        raise InputError("Give --snr or --ebn0.")
    source = context.get_parameter_source("samples")
    campaign = Campaign.of_estimates(
        joined_codes(codes),
        snr_db=snr,
        ebn0_db=ebn0,
        samples=None if source and source.name == "DEFAULT" else samples,
        precision=precision,
        max_time=max_time,
        method=method or None,
        max_list=records.listed(max_list, parse_count),
        seed=seed,
        label=label,
        out=output,
        backend=backend,
        threads=threads,
        client=scheduler,
        shard=shard,
        batch_size=batch_size,
    )
    run_and_print(campaign, quiet, as_json, as_csv)

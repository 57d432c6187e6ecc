from typing import Annotated

import typer

from gpudec.cli.shared.common import BackendOption, SeedOption, ThreadsOption, option
from gpudec.cli.shared.common import count as whole
from gpudec.cli.shared.output import ColumnsOption, CsvOption, JsonOption, LatexOption, Output
from gpudec.cli.shared.scales import Ebn0Option, Esn0Option, SnrOption
from gpudec.cli.simulation import runs
from gpudec.simulation import DEFAULT_SAMPLES, Campaign


def estimate(
    context: typer.Context,
    codes: Annotated[list[str], typer.Argument(metavar="CODE", help="Names, patterns or descriptions.")],
    snr: SnrOption = None,
    ebn0: Ebn0Option = None,
    esn0: Esn0Option = None,
    samples: Annotated[
        int, option("--samples", "N", "End at this many samples; the default gives way to other rules.", parser=whole)
    ] = DEFAULT_SAMPLES,
    precision: runs.PrecisionOption = None,
    max_time: runs.MaxTimeOption = None,
    count: runs.CountOption = None,
    method: runs.MethodsOption = None,
    channel: Annotated[
        list[str] | None, option("--channel", "NAME,...", "awgn (default), hard, quantized:BITS or rayleigh.")
    ] = None,
    min_confidence: runs.ConfidencesOption = None,
    max_list: Annotated[
        str | None, option("--max-list", "N,...", "Paths to try before a frame is an erasure (default: no limit).")
    ] = None,
    seed: SeedOption = 0,
    label: Annotated[str, option("--label", "TEXT", "A name for tables and plots.")] = "",
    output: runs.ResultsFileOption = None,
    backend: BackendOption = "auto",
    threads: ThreadsOption = None,
    scheduler: runs.SchedulerOption = None,
    shard: runs.ShardOption = None,
    batch_size: runs.BatchSizeOption = None,
    quiet: runs.QuietOption = False,
    as_json: JsonOption = False,
    as_csv: CsvOption = False,
    as_latex: LatexOption = False,
    columns: ColumnsOption = None,
) -> None:
    """Estimate error rates that are too low to count, by importance sampling.

    It works from the highest SNR down, and ends where the lists grow too long. For a whole curve, use
    `gpudec sweep --estimate`. With -o, the same command continues an interrupted run, and one that asks for more adds
    samples.

    Examples:
      gpudec estimate standard-tb-v6-m10 --snr 6:9:1
      gpudec estimate 'G=133,171 crc=0x11021 K=64 zt' --max-list 8,32 --ebn0 6,7 --precision 0.05 -o run.h5
    """
    options = runs.options_among(locals())
    form = Output(as_json, as_csv, as_latex, columns)
    if not runs.is_given(context, "samples"):
        del options["samples"]
    runs.run_and_print(Campaign.of_estimates(runs.joined_codes(codes), **options), quiet, form)

from typing import Annotated

import typer

from gpudec import InputError
from gpudec.cli.shared.common import ThreadsOption, option
from gpudec.cli.shared.common import count as whole
from gpudec.cli.shared.output import ColumnsOption, CsvOption, JsonOption, LatexOption, Output
from gpudec.cli.shared.scales import Ebn0Option, Esn0Option, SnrOption
from gpudec.cli.simulation import runs
from gpudec.simulation import Campaign


def sweep(
    codes: Annotated[
        list[str], typer.Argument(metavar="CODE", help="Names, patterns or descriptions; or one TOML campaign file.")
    ],
    snr: SnrOption = None,
    ebn0: Ebn0Option = None,
    esn0: Esn0Option = None,
    target_fer: Annotated[
        float | None,
        typer.Option("--target-fer", "--fer", metavar="FER", help="Find the SNR of this FER, in place of --snr."),
    ] = None,
    errors: Annotated[
        int | None, option("--errors", "N", "End a point at this many errors (100, if no other rule).", parser=whole)
    ] = None,
    max_frames: Annotated[
        int | None, option("--max-frames", "N", "End a point at this many frames.", parser=whole)
    ] = None,
    max_time: runs.MaxTimeOption = None,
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
    precision: runs.PrecisionOption = None,
    count: runs.CountOption = None,
    method: runs.MethodsOption = None,
    channel: runs.ChannelsOption = None,
    min_confidence: runs.ConfidencesOption = None,
    max_list: Annotated[
        str | None, option("--max-list", "N,...", "Paths to try before a frame is an erasure: 8 or 8,64.")
    ] = None,
    seed: Annotated[int | None, option("--seed", "N", "The seed of the random numbers (default: 0).")] = None,
    label: Annotated[str | None, option("--label", "TEXT", "A name for tables and plots.")] = None,
    output: runs.ResultsFileOption = None,
    backend: Annotated[str | None, option("--backend", "NAME", "auto (default), cpu or cuda.")] = None,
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
    """Simulate codes over a channel, and print their error rates.

    With -o, the same command continues an interrupted run, and a command that asks for more adds to the file.

    Examples:
      gpudec sweep standard-tb-v6-m10 --snr 4:5.5:0.5 --errors 100 -o run.h5
      gpudec sweep 'standard-tb-v*-m10' --ebn0 2:5:0.5 --fer-floor 1e-5 --method ml,wava -o run.h5
      gpudec sweep 'G=133,171 crc=0x43 K=64 zt' --target-fer 1e-4 --errors 400
      gpudec sweep 'G=133,171 crc=0x11021 K=64 zt' --max-list 32 --snr 0:7:0.5 --estimate -o run.h5
      gpudec sweep standard-zt-v6-m8 --snr 4 --max-list 1,4,16,64 --count undetected --channel awgn,hard -o run.h5
      gpudec sweep study.toml --shard 3/8 -o shard-3.h5
    """
    options = runs.options_among(locals())
    form = Output(as_json, as_csv, as_latex, columns)
    if not any(argument.lower().endswith(".toml") for argument in codes):
        campaign = Campaign.from_options(runs.joined_codes(codes), **options)
    elif len(codes) == 1:
        campaign = Campaign.from_file(codes[0], **options)
    else:
        raise InputError("A campaign file names its own codes, so give it alone.")
    runs.run_and_print(campaign, quiet, form)

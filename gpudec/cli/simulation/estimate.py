from typing import Annotated, Any

import typer

from gpudec.cli.shared.common import BackendOption, SeedOption
from gpudec.cli.shared.records import with_options
from gpudec.cli.simulation.runs import WHAT, WHERE, flag, is_given, joined_codes, run_and_print
from gpudec.simulation import DEFAULT_SAMPLES, Campaign

_OWN = {
    "channel": flag(list[str], "--channel", "NAME,...", "awgn (default), hard, quantized:BITS or rayleigh."),
    "max_list": flag(str, "--max-list", "N,...", "Paths to try before a frame is an erasure (default: no limit)."),
    "seed": (SeedOption, 0),
    "label": (WHAT["label"][0], ""),
    "samples": flag(int, "--samples", "N", "End at this many; the default gives way to other rules.", DEFAULT_SAMPLES),
}


@with_options(WHAT | _OWN | WHERE | {"backend": (BackendOption, "auto")})
def estimate(
    context: typer.Context,
    codes: Annotated[list[str], typer.Argument(metavar="CODE", help="Names, patterns or descriptions.")],
    **options: Any,
) -> None:
    """Estimate error rates that are too low to count, by importance sampling.

    It works from the highest SNR down, and ends where the lists grow too long. For a whole curve, use
    `gpudec sweep --estimate`. With -o, the same command continues an interrupted run, and one that asks for more adds
    samples.

    Examples:
      gpudec estimate standard-tb-v6-m10 --snr 6:9:1
      gpudec estimate 'G=133,171 crc=0x11021 K=64 zt' --max-list 8,32 --ebn0 6,7 --precision 0.05 -o run.h5
    """
    if not is_given(context, "samples"):
        del options["samples"]
    run_and_print(Campaign.of_estimates, joined_codes(codes), options)

from typing import Annotated, Any

import typer

from gpudec import InputError
from gpudec.cli.shared.records import with_options
from gpudec.cli.simulation.runs import WHAT, WHERE, flag, joined_codes, run_and_print
from gpudec.simulation import Campaign

_TARGET = typer.Option("--target-fer", "--fer", metavar="FER", help="Find the SNR of this FER, in place of --snr.")
_ESTIMATE = typer.Option("--estimate/--no-estimate", help="Estimate what is slow to count.", show_default=False)
_OWN = {
    "errors": flag(int, "--errors", "N", "End a point at this many errors (100, if no other rule)."),
    "max_frames": flag(int, "--max-frames", "N", "End a point at this many frames."),
    "width": flag(float, "--width", "W", "End a point when its interval is at most W times its FER."),
    "fer_floor": flag(float, "--fer-floor", "FER", "End a curve at its first point below this FER."),
    "target_fer": (Annotated[float | None, _TARGET], None),
    "estimate": (Annotated[bool | None, _ESTIMATE], None),
}


@with_options(WHAT | _OWN | WHERE)
def sweep(
    codes: Annotated[
        list[str], typer.Argument(metavar="CODE", help="Names, patterns or descriptions; or one TOML campaign file.")
    ],
    **options: Any,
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
    if not any(argument.lower().endswith(".toml") for argument in codes):
        run_and_print(Campaign.from_options, joined_codes(codes), options)
    elif len(codes) == 1:
        run_and_print(Campaign.from_file, codes[0], options)
    else:
        raise InputError("A campaign file names its own codes, so give it alone.")

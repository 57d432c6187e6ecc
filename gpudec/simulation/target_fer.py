"""The SNR at which a code reaches a given FER."""

from typing import Any

from gpudec.channels import Channel
from gpudec.codes import Code
from gpudec.decoding import Backend, BackendName
from gpudec.decoding.methods import Method
from gpudec.errors import InputError
from gpudec.results.crossing import Crossing
from gpudec.results.record import Count
from gpudec.simulation.campaigns import Campaign
from gpudec.simulation.request.options import ERRORS_UNLESS_REPLACED, Goal, RunOptions, SweepOptions
from gpudec.simulation.request.plan import make_plans
from gpudec.system.paths import PathLike


def find_snr(
    code: Code | str,
    target_fer: float,
    *,
    errors: int = ERRORS_UNLESS_REPLACED,
    method: Method = "ml",
    max_list: int | None = None,
    seed: int = 0,
    label: str | None = None,
    out: PathLike | None = None,
    backend: BackendName | Backend = "auto",
    threads: int | None = None,
    client: Any = None,
    quiet: bool = False,
    estimate: bool | None = None,
    precision: float | None = None,
    channel: str | Channel = "awgn",
    min_confidence: float | None = None,
    count: Count = "frame",
) -> Crossing:
    """The SNR at which a code reaches `target_fer`, with a 95% interval.

    A short search finds the place. Then two points, one on each side, are simulated, and a line through their log odds
    gives the SNR.

    Args:
        code: A code, or its name or description.
        target_fer: The error rate to reach.
        errors: The errors that the two points collect between them. They take at least 100, and four times as
            many halve the interval.
        method: One of `METHODS`.
        max_list: The paths to try before a frame is an erasure, by default 2²¹.
        seed: The seed of the messages and the noise.
        label: A name for plots and tables.
        out: An HDF5 file for the points, from which a search resumes.
        backend: "auto", "cpu", "cuda", or what `select_backend` returned.
        threads: CPU threads, by default all usable cores.
        client: A `distributed.Client`, or the address of a Dask scheduler.
        quiet: Print nothing.
        estimate: Whether to use estimates in place of points for a target below 1e-4. By default, only below 1e-10.
        precision: In place of `errors`, the relative standard error of the two points together.
        channel: "awgn", "hard", "quantized:BITS", "rayleigh", a modulation such as "fsk:4", or a `Channel` of your own.
        min_confidence: Erase the decisions that are right with a lower probability than this.
        count: "undetected" makes `target_fer`, `errors` and `precision` refer to the undetected errors.

    Returns:
        The SNR, its interval, and the points behind it.

    Examples:
        >>> crossing = find_snr("standard-tb-v4-m5", 1e-2, quiet=True)
        >>> crossing.snr_low < crossing.snr_db < crossing.snr_high
        True
    """
    arguments = locals() | {"code": Code.parse(code)}
    plans = make_plans(SweepOptions.read(arguments, Goal.SEARCH))
    if len(plans) > 1:
        raise InputError("find_snr takes one method and one list limit, channel and minimum confidence at a time.")
    campaign = Campaign(plans, RunOptions.among(arguments))
    campaign.run(quiet=quiet)
    return campaign.crossings[0]

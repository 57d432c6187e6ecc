"""The importance sampler, as the driver sees it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gpudec.decoding.job import Job
from gpudec.errors import InputError
from gpudec.results.estimate import Aim, Estimate, verdict_on, with_sums
from gpudec.results.ranges import union
from gpudec.results.record import AWGN, Count
from gpudec.simulation.sampling.pilot import Pilot
from gpudec.simulation.sampling.pilot import TooNoisy as TooNoisy
from gpudec.simulation.sampling.proposal import Proposal as Proposal
from gpudec.simulation.sampling.proposal import Samples as Samples

FEWEST_SAMPLES = 1000


class TooQuiet(InputError):
    """The rate is below the range of floats."""


@dataclass(frozen=True)
class Curve:
    snrs_db: Sequence[float]


@dataclass(frozen=True)
class Forecast:
    proposal: Proposal
    rate: float
    relative_variance: float
    frames_per_sample: float = 100


def refusal(job: Job) -> str | None:
    if job.channel_name != AWGN:
        return f"Estimates are for the awgn channel only, and not for {job.channel_name}."
    return "Estimates are for decoders with no minimum confidence." if job.min_confidence else None


def pilot(
    job: Job,
    count: Count,
    draw: Callable[[Proposal, int], list[Samples]],
    look: Callable[[float], None],
    curve: Curve | None = None,
    stored: Estimate | None = None,
) -> Forecast:
    try:
        trial = Pilot(job, count, look)
    except InputError as error:
        if "lies below" in str(error):
            raise TooQuiet(str(error)) from None
        raise
    found = trial.forecast(draw(trial.proposal, trial.samples))
    return Forecast(found.proposal, found.rate, found.relative_variance)


def extended(before: Estimate, samples: Samples, precision: float | None) -> Estimate:
    last = samples.stop - samples.start - 1
    fer_sums, uer_sums = before.fer_sums.running(samples.failures), before.uer_sums.running(samples.undetected)
    if precision:
        counts = before.samples + np.arange(1, last + 2)
        error, is_trusted = verdict_on(before.count, before, fer_sums, uer_sums, counts)
        ends = (error <= precision) & is_trusted & (counts >= FEWEST_SAMPLES)
        last = int(np.argmax(ends)) if ends.any() else last
    ranges = union([*before.ranges, (samples.start, samples.start + last + 1)])
    return with_sums(before, ranges, fer_sums.at(last), uer_sums.at(last))


def is_precise(found: Estimate, precision: float) -> bool:
    aim = Aim.of(found)
    if not aim.trusted or found.samples < FEWEST_SAMPLES:
        return False
    if not found.ranges:
        return aim.relative_error <= precision
    exact = verdict_on(found.count, found, found.fer_sums, found.uer_sums, found.samples)
    return bool(exact.relative_error <= precision)


def samples_left(found: Estimate, precision: float) -> float:
    aim = Aim.of(found)
    ratio = aim.relative_error / precision if aim.rate else 2
    return max(found.samples * max(math.pow(ratio, 2), 1.1), FEWEST_SAMPLES) - found.samples


def why_untrusted(found: Estimate) -> str | None:
    return None if Aim.of(found).trusted else f"too few of its {found.samples:,} samples carry the sum"

"""All that the driver asks of importance sampling: a pilot, and how samples extend an estimate and end it."""

import math
from dataclasses import replace

import numpy as np

from gpudec.channels import BuiltInChannel
from gpudec.decoding.job import Job
from gpudec.decoding.methods import properties_of
from gpudec.results.estimate import Aim, Estimate, with_samples
from gpudec.results.ranges import union
from gpudec.results.sampled import FEWEST_SAMPLES, SampleSums
from gpudec.results.sampled.moments import rate_of
from gpudec.simulation.sampling.channels import TILTED, Quantized, tilted_channel
from gpudec.simulation.sampling.pilot.forecast import Forecast, TooQuiet, pilot
from gpudec.simulation.sampling.pilot.sharing import Curve
from gpudec.simulation.sampling.pilot.word_shares import TooNoisy
from gpudec.simulation.sampling.proposal import Proposal, Samples

__all__ = [
    "FEWEST_SAMPLES",
    "Curve",
    "Forecast",
    "Proposal",
    "Samples",
    "TooNoisy",
    "TooQuiet",
    "extended",
    "is_precise",
    "pilot",
    "refusal",
    "samples_left",
    "why_untrusted",
]


def refusal(job: Job) -> str | None:
    """Why the channel of this job, or its method on that channel, has no estimates, if so."""
    model, method = job.channel_model, properties_of(job.method)
    if not isinstance(model, BuiltInChannel) or model.kind not in TILTED:
        return f"Estimates are for the channels {', '.join(TILTED)}, and not for {job.channel_name}."
    if method.wraps_around and method.has_list and isinstance(tilted_channel(job), Quantized):
        return (
            f"{job.method} has no estimates on {job.channel_name}: a few error patterns can carry its FER there, "
            "and the sampler may miss them. Count its errors, or take another method."
        )
    return None


def extended(before: Estimate, samples: Samples, precision: float | None) -> Estimate:
    """With these samples, or with a precision only up to the very sample that reaches it."""
    running, last = samples.running(before.sums), samples.stop - samples.start - 1
    if precision and (ends := running.meets(before.count, precision)).any():
        last = int(np.argmax(ends))
    sums = SampleSums._make([*(stratum.at(last) for stratum in running.strata), running.erasure_bound])
    ranges = union([*before.ranges, (samples.start, samples.start + last + 1)])
    return with_samples(replace(before, shared_snr_db=samples.proposal.shared_snr_db), ranges, sums)


def is_precise(found: Estimate, precision: float) -> bool:
    if found.ranges:
        return bool(found.sums.meets(found.count, precision))
    aim = Aim.of(found)  # a user made it, and it has no sums
    return aim.trusted and found.samples >= FEWEST_SAMPLES and aim.relative_error <= precision


def samples_left(found: Estimate, precision: float) -> float:
    """A guess, for the size of ranges and the progress line. One that is not trusted is taken to be half done."""
    aim = Aim.of(found)
    growth = math.pow(aim.relative_error / precision, 2) if aim.rate else 0
    return max(found.samples * max(growth, 1.1 if aim.trusted else 2), FEWEST_SAMPLES) - found.samples


def why_untrusted(found: Estimate) -> str | None:
    if Aim.of(found).trusted:
        return None
    if found.count == "frame" and found.sums.events.size and not rate_of([found.sums.events]).trusted:
        return f"its list can run out, and too few of its {found.samples:,} samples carry the erasures"
    return f"too few of its {found.samples:,} samples carry the sum"

"""The statistics of importance sampling: the sums that an estimate keeps, and the rates and trust that follow."""

from gpudec.results.sampled.moments import Moments, Rate
from gpudec.results.sampled.released import RELEASED_SAMPLER, added_sums, released_rate, released_trust
from gpudec.results.sampled.strata import FEWEST_SAMPLES, SAMPLER, SUM_NAMES, SampleSums

__all__ = [
    "FEWEST_SAMPLES",
    "RELEASED_SAMPLER",
    "SAMPLER",
    "SUM_NAMES",
    "Moments",
    "Rate",
    "SampleSums",
    "added_sums",
    "released_rate",
    "released_trust",
]

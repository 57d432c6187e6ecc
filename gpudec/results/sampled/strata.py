"""What an estimate keeps of its samples: the moments of each stratum. They add up over runs and shards."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpudec.analysis.quantile import Z
from gpudec.results.sampled.moments import Moments, Rate, rate_of

SAMPLER = 2
"""Part of an estimate's key. It must change whenever the strata come to mean something else."""

FEWEST_SAMPLES = 1000
"""A precision ends no estimate before this, since the theorem that lets a run end on its own variance is a limit for
long runs. The number is a judgement."""

_HARMLESS_ERASURES = 0.1
"""Erasures that are bounded by this share of the FER need not pass the rule. The bound widens the interval, so the
share only says when that is still worth printing."""


class SampleSums(NamedTuple):
    """The FER is the sum of two means: of frames drawn around codewords, and of frames drawn around error events."""

    words: Moments = Moments()
    undetected_words: Moments = Moments()
    """The same frames, counted only where a wrong message is delivered."""
    events: Moments = Moments()
    undetected_events: Moments = Moments()
    erasure_bound: float = math.inf
    """On the mean of `events`, which is at most its largest sample: that of the pilot, if it saw enough erasures.
    It is 0 for a list that never runs out."""

    def rates(self, count: str) -> Rate:
        """The FER for "frame", and the undetected error rate for "undetected". Running sums give arrays."""
        if count == "undetected":
            return rate_of([self.undetected_words, self.undetected_events])
        value, error, trusted = rate_of([self.words, self.events])
        # Steady undetected errors would hide how few erasures have come, so those must pass the rule by themselves.
        unseen = np.where(
            rate_of([self.events]).trusted, 0, np.maximum(self.erasure_bound, self.events.largest * self.events.unit)
        )
        is_harmless = unseen <= _HARMLESS_ERASURES * value
        return Rate(value, error + np.where(is_harmless, unseen, 0) / Z, trusted & is_harmless)

    def rate(self, count: str) -> Rate:
        value, error, trusted = self.rates(count)
        return Rate(float(value), float(error), bool(trusted))

    def meets(self, count: str, precision: float) -> Any:
        """Whether the rate is trusted, and its standard error at most this share of it."""
        rate = self.rates(count)
        is_long = np.maximum(self.words.size, self.events.size) >= FEWEST_SAMPLES
        return is_long & rate.trusted & (rate.relative_error <= precision)

    @property
    def strata(self) -> tuple[Moments, Moments, Moments, Moments]:
        return self.words, self.undetected_words, self.events, self.undetected_events

    @classmethod
    def added(cls, parts: Sequence["SampleSums"]) -> "SampleSums":
        """The sums of runs that have no sample in common."""
        strata = [Moments.added(stratum) for stratum in zip(*(part.strata for part in parts), strict=True)]
        return cls._make([*strata, min(part.erasure_bound for part in parts)])

    def to_numbers(self) -> tuple[float, ...]:
        """In the order of `SUM_NAMES`."""
        return *(number for stratum in self.strata for number in stratum), self.erasure_bound

    @classmethod
    def from_numbers(cls, numbers: Sequence[float]) -> "SampleSums":
        *sums, bound = map(float, numbers)
        width = len(Moments._fields)
        return cls._make([*(Moments._make(sums[first : first + width]) for first in range(0, len(sums), width)), bound])


SUM_NAMES = (*(f"{stratum}_{name}" for stratum in SampleSums._fields[:-1] for name in Moments._fields), "erasure_bound")

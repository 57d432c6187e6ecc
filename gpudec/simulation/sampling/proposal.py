"""A sample: a draw around a codeword, and the mean of some frames around error events. Either may skip samples."""

import math
from dataclasses import dataclass

import numpy as np

from gpudec._cpu import Cancel
from gpudec.decoding import Backend
from gpudec.decoding.job import Job
from gpudec.results.sampled import SampleSums
from gpudec.simulation.sampling.around_events import AroundEvents
from gpudec.simulation.sampling.around_words import AroundWords, WordValues
from gpudec.simulation.sampling.channels import Reals
from gpudec.simulation.sampling.frames import Decoder

_QUICK_BITS, _QUICK_SAMPLES, _SLOW_SAMPLES = 16, 128, 16
"""The first range of a trellis and CRC of up to so many bits repays a call, and that of larger ones ends soon. They
affect only speed."""


@dataclass(frozen=True, eq=False)
class Samples:
    """The values of the samples `start` … `stop` − 1."""

    start: int
    stop: int
    strata: Reals
    """[stratum of `SampleSums`, sample], with NaN where a sample has no part in a stratum."""
    proposal: "Proposal"
    words: WordValues | None
    densities: Reals | None
    """The last two are for a pilot, as in `AroundWords` and `AroundEvents`."""

    def running(self, before: SampleSums) -> SampleSums:
        """The sums after each sample."""
        scales = np.repeat(self.proposal.scales, 2)
        strata = [old.running(new, scale) for old, new, scale in zip(before.strata, self.strata, scales, strict=True)]
        return SampleSums._make([*strata, self.proposal.erasure_bound])


@dataclass(frozen=True, eq=False)
class Proposal:
    """How the samples of a job are drawn. Sample i is a function of this and i."""

    job: Job
    words: AroundWords | None = None
    events: AroundEvents | None = None
    word_period: int = 1
    event_period: int = 1
    """Only the samples at multiples of these have such a part."""
    event_frames: int = 1
    scales: tuple[float, float] = (1.0, 1.0)
    """About the means of the two strata."""
    erasure_bound: float = math.inf
    is_pilot: bool = False

    @property
    def fewest_samples(self) -> int:
        """Those of a first range."""
        is_quick = self.job.code.crc_degree + self.job.code.memory <= _QUICK_BITS
        return _QUICK_SAMPLES if is_quick else _SLOW_SAMPLES

    @property
    def shared_snr_db(self) -> float | None:
        return self.events.job.snr_db if self.events and self.events.shared_by else None

    def sample(self, backend: Backend, start: int, stop: int, cancel: Cancel | None = None) -> Samples:
        decoder, strata, words, densities = Decoder(backend, cancel), np.full((4, stop - start), np.nan), None, None
        if self.words:
            period = self.word_period
            words = self.words.values(decoder, -(-start // period), -(-stop // period))
            strata[:2, -start % period :: period] = words.failures, words.undetected
        if self.events:
            period, frames = self.event_period, self.event_frames
            first, last = -(-start // period), -(-stop // period)
            if first < last:
                sums, densities = self.events.values(decoder, first * frames, last * frames, self.job.snr_db)
                strata[2:, -start % period :: period] = np.reshape(sums, (2, -1, frames)).mean(axis=2)
        return Samples(start, stop, strata, self, *((words, densities) if self.is_pilot else (None, None)))

"""The stratum of frames drawn around error events. It counts erasures by the list, whatever their cause."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gpudec.analysis.distances.work import Progress
from gpudec.decoding.job import Job
from gpudec.simulation.sampling.around_words import belongs_here
from gpudec.simulation.sampling.channels import Reals, tilted_channel
from gpudec.simulation.sampling.events import Drawn, Mixture
from gpudec.simulation.sampling.frames import Decoder, Randomness, Rows, batches, block_frames, randomness
from gpudec.simulation.sampling.words import source_of

_STRATUM = 1
_MOST_KEPT_VALUES = 2**24
"""Of the frames that SNRs share: 128 MiB. Frames past that are drawn again for each SNR."""


class EventValues(NamedTuple):
    weights: Reals
    """[failures or undetected, frame]"""
    densities: Reals
    """[frame that counts, tilt]: against the channel's."""


@dataclass(frozen=True)
class AroundEvents:
    """Frame i is a function of this and i."""

    job: Job
    mixture: Mixture
    stream: int = 0
    """As in `AroundWords`."""
    shared_by: tuple[float, ...] = ()
    """The SNRs for which the frames are weighed, if that of `job` is not the only one."""

    def values(self, decoder: Decoder, start: int, stop: int, snr_db: float) -> EventValues:
        if not self.shared_by:
            sums, each = self._draw(decoder, start, stop)
            return EventValues(sums[0], each)
        size, kept = block_frames(self.job), _kept_blocks(self)
        numbers = range(start // size, -(-stop // size))
        blocks = {number: kept[number] for number in numbers if number in kept}
        if missing := [number for number in numbers if number not in blocks]:
            drawn = self._draw(decoder, missing[0] * size, (missing[-1] + 1) * size)[0]
            blocks |= zip(range(missing[0], missing[-1] + 1), np.split(drawn, drawn.shape[2] // size, 2), strict=True)
            if len(kept) * size * 2 * len(self.shared_by) < _MOST_KEPT_VALUES:
                kept |= blocks
        sums = np.concatenate([blocks[number][self.shared_by.index(snr_db)] for number in numbers], axis=1)
        return EventValues(sums[:, start % size :][:, : stop - start], np.zeros((0, len(self.mixture.tilts))))

    def frames(self, indices: Rows) -> Reals:
        """The received values of these frames, whose `indices` rise."""
        parts = []
        for frames in batches(self.job, indices[0], indices[-1] + 1):
            if len(rows := indices[(frames.start <= indices) & (indices < frames.stop)] - frames.start):
                parts.append(self._tilted(randomness(self.job, (_STRATUM, self.stream), frames).of(rows), None)[1])
        return np.concatenate(parts)

    def _tilted(self, random: Randomness, look: Progress) -> tuple[Drawn, Reals]:
        drawn = self.mixture.draw(source_of(self.job.code), random.component, random.member, random.keys, look)
        return drawn, tilted_channel(self.job).values(drawn.levels, random.noise)

    def _draw(self, decoder: Decoder, start: int, stop: int) -> tuple[Reals, Reals]:
        """[SNR, failures or undetected, frame], and the densities of `EventValues`."""
        job, source, channel = self.job, source_of(self.job.code), tilted_channel(self.job)
        sums, all_densities = (
            np.zeros((len(self.shared_by) or 1, 2, stop - start)),
            [np.zeros((0, len(self.mixture.tilts)))],
        )
        for frames in batches(job, start, stop):
            random = randomness(job, (_STRATUM, self.stream), frames)
            drawn, values = self._tilted(random, decoder.look)
            decisions = decoder.decide(job, random.messages, values)
            failed, undetected = ~decisions.result.ok, np.zeros(len(frames), bool)
            wrong = np.flatnonzero(~failed & ~decisions.is_right)
            wrong = wrong[~belongs_here(job, values[wrong], decisions.errors(wrong))]
            failed[wrong], undetected[wrong] = True, decisions.is_sure(wrong)

            rows = np.flatnonzero(failed)
            each, counts = self.mixture.densities(source, channel, values[rows], drawn.of(rows), decoder.look)
            rows, each = rows[counts], each[counts]
            all_densities.append(each)
            weights = self._reweighting(values[rows]) / np.sum(each * self.mixture.shares, axis=1)
            places = rows + frames.start - start
            sums[:, 0, places], sums[:, 1, places] = weights, weights * undetected[rows]
        return sums, np.concatenate(all_densities)

    def _reweighting(self, values: Reals) -> Reals:
        """[SNR, frame]: the likelihood at each SNR, against that at the job's."""
        if not self.shared_by:
            return np.ones((1, len(values)))
        logs = np.array(
            [tilted_channel(replace(self.job, snr_db=snr)).log_likelihood(values) for snr in self.shared_by]
        )
        return np.asarray(np.exp(logs - logs[self.shared_by.index(self.job.snr_db)]))


@lru_cache(maxsize=2)  # a curve takes its SNRs in turn, and those that share frames are neighbours
def _kept_blocks(_: AroundEvents) -> dict[int, Reals]:
    return {}

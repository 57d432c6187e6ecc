"""The stratum of frames drawn around a codeword. Each counts only the failures that are due to that very word."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec.decoding.job import Job
from gpudec.decoding.methods import properties_of
from gpudec.simulation.sampling.channels import TIE, Gaussian, Levels, Reals, tilted_channel
from gpudec.simulation.sampling.frames import Bits, Decisions, Decoder, Flags, Randomness, batches, randomness
from gpudec.simulation.sampling.words import pick, source_of

_STRATUM = 0


class WordValues(NamedTuple):
    """Each is [draw]."""

    failures: Reals
    undetected: Reals
    weights: npt.NDArray[np.int64]
    """That of the codeword."""
    counts: Reals
    """The codewords that it stands for, or 0 where the draw found none."""


def margin(job: Job) -> float:
    """The sum of a word's values at which it alone takes a right decision down to the minimum confidence."""
    odds = max(job.min_confidence / (1 - job.min_confidence), 1)
    return math.log(odds) / (2 * tilted_channel(job).slope)  # an LLR is about twice the slope times the value


def counts_twice(job: Job) -> bool:
    """The second pass of WAVA starts from the metrics of the first, so the end of a word that wraps counts twice."""
    return properties_of(job.method).has_list and properties_of(job.method).wraps_around


def counts_errors(job: Job) -> bool:
    """Whether wrong decisions belong to this stratum at all.

    Without a CRC every tail-biting path is a codeword, so the noise around error events finds all failures of a decoder
    that wraps around, also those in which a path with open ends plays a part.
    """
    return not (job.code.termination == "tb" and properties_of(job.method).wraps_around) or bool(job.code.crc_degree)


def belongs_here(job: Job, values: Reals, errors: Bits) -> Flags:
    """Which wrong decisions belong to this stratum. A decoder with no list may lose the word sent, and settle for a
    worse one; the noise around error events finds those."""
    if properties_of(job.method).has_list or job.code.termination != "tb":
        return np.full(len(values), counts_errors(job))
    return np.asarray((np.sum(values * errors, axis=1) <= 0) & counts_errors(job))


@dataclass(frozen=True, eq=False)
class AroundWords:
    """Draw i is a function of this and i."""

    job: Job
    weight_shares: Reals
    """[weight]: how often a codeword of that weight is drawn."""
    is_thorough: bool
    """Whether codewords come from the longest list that can be had. Beside erasures they matter little."""
    stream: int = 0
    """A pilot has random numbers of its own, so that what it chooses is independent of the samples that count."""

    def values(self, decoder: Decoder, start: int, stop: int) -> WordValues:
        found = WordValues._make(np.zeros(stop - start, kind) for kind in (float, float, np.int64, float))
        for draws in batches(self.job, start, stop):
            random = randomness(self.job, (_STRATUM, self.stream), draws)
            weights = pick(self.weight_shares, random.component)
            found.weights[draws.start - start : draws.stop - start] = weights
            source = source_of(self.job.code, is_thorough=self.is_thorough)
            words, counts = source.draw(weights, random.member, random.keys, decoder.look)
            found.counts[draws.start - start : draws.stop - start] = counts
            if not len(rows := np.flatnonzero(counts)):
                continue
            places, weights, words, random = rows + draws.start - start, weights[rows], words[rows], random.of(rows)
            log_counts = np.log(counts[rows] / self.weight_shares[weights])
            for half in (random, random._replace(noise=-random.noise)):  # a word takes longer to draw than to decode
                values, log_ratios = self._noise_around(words, weights, half)
                blamed = self._blame(decoder.decide(self.job, half.messages, values), values, words)
                for sums, counted in zip((found.failures, found.undetected), blamed, strict=True):
                    sums[places[counted]] += np.exp(log_counts[counted] - log_ratios[counted]) / 2
        return found

    def _noise_around(self, words: Bits, weights: npt.NDArray[np.int64], random: Randomness) -> tuple[Reals, Reals]:
        """Frames, and the log of their density against the channel's."""
        from scipy.special import logsumexp

        channel, tilts = tilted_channel(self.job), self._tilts(words, weights)
        if len(tilts) == 1 and isinstance(channel, Gaussian) and not self.job.min_confidence:
            values, log_chances = channel.values_below_zero(words, random.noise, random.shape)
            return values, -log_chances
        rows, parts = np.arange(len(words)), len(tilts) + counts_twice(self.job)
        part, rest = np.divmod(random.shape * parts, 1)
        levels = np.array([*tilts, TIE * words])[part.astype(int), rows]
        if counts_twice(self.job):  # the first pass may reach the word's start state by another path, with other ones
            ending = source_of(self.job.code).ending
            levels[rows, ending[(rest * len(ending)).astype(int)]] += np.uint8(TIE) * (part == len(tilts))
        values = channel.values(levels, random.noise)
        logs = [channel.log_ratios(tilt, values).sum(axis=1) for tilt in tilts]
        if counts_twice(self.job):
            plain = channel.log_ratios(TIE * words, values)
            gains = channel.log_ratios(TIE * (words[:, ending] + 1), values[:, ending]) - plain[:, ending]
            logs.append(plain.sum(axis=1) + logsumexp(gains, axis=1, b=1 / len(ending)))
        return values, logsumexp(logs, axis=0, b=1 / parts)

    def _tilts(self, words: Bits, weights: npt.NDArray[np.int64]) -> list[Levels]:
        """Each moves the noise to one boundary of the decoder's failures."""
        job = self.job
        totals = dict.fromkeys([margin(job), -margin(job)])  # where a right decision gets unsure, and a wrong one sure
        tilts = [words * tilted_channel(job).levels_for(weights, total)[:, None] for total in totals]
        if counts_twice(job):
            metric = words * (1.0 + source_of(job.code).is_late)
            depths = metric * (metric.sum(axis=1) / np.sum(metric**2, axis=1))[:, None]
            tilts.append(np.round(TIE * depths).astype(np.uint8))
        return tilts

    def _blame(self, decisions: Decisions, values: Reals, words: Bits) -> tuple[Flags, Flags]:
        """The failures that are due to each frame's word, and those of them that are undetected."""
        failed, undetected, is_right = *np.zeros((2, len(words)), bool), decisions.is_right
        rows = np.flatnonzero(decisions.result.ok & ~is_right)
        rows = rows[(decisions.errors(rows) == words[rows]).all(axis=1)]
        rows = rows[belongs_here(self.job, values[rows], words[rows])]
        failed[rows], undetected[rows] = True, decisions.is_sure(rows)
        if self.job.min_confidence:  # a right decision that is erased is due to the runner-up
            rows = np.flatnonzero(is_right)
            if len(rows := rows[~decisions.is_sure(rows)]):
                failed[rows] = (decisions.runners_up(rows) == words[rows]).all(axis=1)
        return failed, undetected

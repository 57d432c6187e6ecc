"""Noise that lets paths of the inner code beat the word sent, which is how a list runs out."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import numpy.typing as npt

from gpudec import _analysis
from gpudec.analysis.distances.work import Progress
from gpudec.decoding.job import Job
from gpudec.simulation.sampling.words import Reals, Words, WordSource, pick, source_of

_GRID = np.geomspace(0.01, 1, 32)
_TILTS = 8
_LARGEST_SUM = 1e200


@dataclass(frozen=True)
class Tilt:
    """Draws a nonzero path c in proportion to z^w(c), and sends 0 where it differs from the word sent."""

    z: float
    open_ends: bool
    """The paths of a tail-biting code begin and end anywhere."""

    def draw(self, source: WordSource, uniforms: Reals, keys: npt.NDArray[np.uint64], progress: Progress) -> Words:
        paths = np.zeros((len(keys), source.code.block_length), np.uint8)
        starts = pick(_sums_by_start(source, self), uniforms)
        _analysis.draw_paths(source.trellis.native, self.open_ends, self.z, starts, keys, paths, progress)
        return paths

    def density(self, source: WordSource, ratios: Reals, progress: Progress) -> Reals:
        """Of each frame, against the channel's. `ratios` [frame, position] are the same for one silenced value."""
        sums = _sums(source, self.open_ends, self.z * ratios, progress).sum(axis=1)
        return np.asarray(np.where(np.isnan(sums), np.inf, sums) / _sums_by_start(source, self).sum())


def has_open_ends(job: Job) -> bool:
    """Whether the decoder also weighs paths that do not bite their tail."""
    return job.code.termination == "tb" and job.method in ("single", "wava", "viterbi")


def candidate_tilts(job: Job, progress: Progress) -> list[Tilt]:
    """Their mean weights run from one light path to as many as fill the list with their sums."""
    source = source_of(job.code)
    events = 2 + (0 if job.method == "viterbi" else math.log2(job.max_list))
    heaviest = events * source.lightest_path(progress)
    tilts = []
    for open_ends in (False, True)[: 1 + has_open_ends(job)]:
        totals = _sums(source, open_ends, np.repeat(_GRID[:, None], job.code.block_length, axis=1), progress).sum(
            axis=1
        )
        usable = (totals > 0) & (totals < _LARGEST_SUM)
        logs = np.log(_GRID[usable])
        means = np.maximum(np.gradient(np.log(totals[usable]), logs), 0.5)
        wanted = np.geomspace(1.05 * means[0], max(min(heaviest, means[-1]), 1.05 * means[0]), _TILTS)
        tilts += [Tilt(round(math.exp(log), 5), open_ends) for log in np.interp(wanted, means, logs)]
    return list(dict.fromkeys(tilts))


def _sums(source: WordSource, open_ends: bool, factors: Reals, progress: Progress) -> Reals:
    sums = np.empty((len(factors), source.trellis.starts))
    _analysis.sum_paths(source.trellis.native, open_ends, factors, sums, progress)
    return sums


@lru_cache(maxsize=64)
def _sums_by_start(source: WordSource, tilt: Tilt) -> Reals:
    return np.asarray(_sums(source, tilt.open_ends, np.full((1, source.code.block_length), tilt.z), None)[0])

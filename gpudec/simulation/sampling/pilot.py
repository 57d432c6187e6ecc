"""Choosing a proposal: a broad one is tried, and its samples say which parts of it are of use."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from gpudec.analysis.distances.work import Progress
from gpudec.decoding.job import Job
from gpudec.errors import InputError
from gpudec.results.estimate import never_runs_out
from gpudec.results.point import Count
from gpudec.simulation.sampling.proposal import Proposal, Samples
from gpudec.simulation.sampling.tilts import candidate_tilts
from gpudec.simulation.sampling.words import COUNT_INSTEAD, Reals, WordSource, source_of

_NEGLIGIBLE = 1e-5
"""The share of the union bound that the weights which are never drawn may have."""
_LAST_WEIGHTS = 4
_LARGEST_UNION, _SMALLEST_UNION = 100.0, 1e-280
_DAMPINGS = np.array([0, 0.05, 0.1, 0.2, 0.35, 0.6, 1.0])
"""A heavy word that wins is seldom the decision, so a pilot tries shares that fall as exp(−damping·w)."""
_BORROWED_SAMPLES = 4
"""What the next lighter weight showed counts as so many samples of a weight's own."""
_WORD_SAMPLES, _PATH_SAMPLES, _FEWEST_SAMPLES = 256, 4096, 256
_FEWEST_WORD_SAMPLES = 16
_PILOT_PATHS, _PILOT_NODES = 2**26, 2**31
"""What a pilot may spend on lists and on the densities of its frames."""
_FITTING_ROUNDS = 60
_SPREAD = 0.15
"""The share that each tilt hands on to its neighbours, since a pilot sees little of the rare and heavy samples."""
_SMALLEST_TILT_SHARE = 0.04
_LOWEST_RATE = 1 / 8


class TooNoisy(InputError):
    """The SNR is too low for an estimate."""


@dataclass(frozen=True)
class Forecast:
    """What a pilot found."""

    proposal: Proposal
    rate: float
    """The one that was aimed at."""
    relative_variance: float
    """Of one sample."""


class Pilot:
    """Refuses a job that is out of reach. Otherwise `samples` samples of `proposal` go to `forecast`."""

    def __init__(self, job: Job, count: Count, progress: Progress) -> None:
        self._count = count
        is_endless = never_runs_out(job.code, job.method, job.max_list)
        is_thorough = is_endless or count == "undetected"
        source = source_of(job.code, is_thorough=is_thorough)
        terms, self._draw_cost = _weight_terms(job, source, progress), source.draw_cost
        damped = (
            terms
            / terms.sum()
            * np.exp(-np.outer(_DAMPINGS, np.maximum(np.arange(len(terms)) - np.argmax(terms > 0), 0)))
        )
        self._terms, weight_shares = terms, np.mean(damped / damped.sum(axis=1, keepdims=True), axis=0)
        tilts = () if is_endless else tuple(candidate_tilts(job, progress))
        self.samples, word_rate = _WORD_SAMPLES, 1.0
        if tilts:
            trellis = source.trellis
            longest = 1 if job.method == "viterbi" else job.max_list
            affordable = min(_PILOT_PATHS // longest, _PILOT_NODES // (trellis.nodes * trellis.starts))
            self.samples = min(max(affordable, _FEWEST_SAMPLES), _PATH_SAMPLES)
            words = _WORD_SAMPLES / (1 if is_thorough else self._draw_cost)
            word_rate = max(words, _FEWEST_WORD_SAMPLES) / self.samples
        shares = np.ones(len(tilts)) / max(len(tilts), 1)
        self.proposal = Proposal(job, weight_shares, tilts, shares, word_rate, is_thorough=is_thorough, is_pilot=True)

    def forecast(self, parts: Sequence[Samples]) -> Forecast:
        trial = self.proposal
        words, paths, undetected, weights, wins, densities = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("around_words", "around_paths", "undetected", "weights", "wins", "densities")
        )
        failures, paths = paths, undetected - words if self._count == "undetected" else paths
        fer = float(np.mean(words + paths))
        weight_shares, root_moment = self._best_weights(wins[weights > 0], weights[weights > 0])
        word_moment, paths = min(root_moment / (fer or 1), 1e100) ** 2, paths / (fer or 1)
        if not trial.tilts:
            return Forecast(Proposal(trial.job, weight_shares, (), trial.tilt_shares), fer, word_moment - 1)

        shares, path_moment = _best_shares(paths, densities)
        if not path_moment:  # the tilts then serve the FER alone
            shares = _best_shares(failures / (failures.max() or 1), densities)[0]
        for open_ends in {tilt.open_ends for tilt in trial.tilts}:
            kind = np.array([tilt.open_ends == open_ends for tilt in trial.tilts])
            padded = np.pad(shares[kind], 1)
            shares[kind] += _SPREAD * (padded[:-2] + padded[2:])
            best = np.flatnonzero(kind)[np.argmax(shares[kind])]
            shares[best] = max(shares[best], _SPREAD)
        kept = shares >= _SMALLEST_TILT_SHARE
        tilts = tuple(tilt for tilt, keep in zip(trial.tilts, kept, strict=True) if keep)
        # Each kind of frame in proportion to its spread, but never so seldom that its own rate is lost.
        if self._count == "undetected" and not path_moment:
            ratio = math.inf
        elif path_moment:  # where no word has won, the union bound says how much they could add
            ratio = math.sqrt((word_moment or min(self._terms.sum() / fer, 1) ** 2) / path_moment / self._draw_cost)
        else:
            ratio = 1.0
        word_rate = min(max(ratio, _LOWEST_RATE / self._draw_cost), 1.0)
        path_rate = min(max(1 / ratio, _LOWEST_RATE), 1.0) if ratio else 1.0
        shares = shares[kept] / shares[kept].sum()
        proposal = Proposal(trial.job, weight_shares, tilts, shares, word_rate, path_rate, trial.is_thorough)
        return Forecast(proposal, fer, word_moment / word_rate + path_moment / path_rate)

    def _best_weights(self, wins: Reals, weights: npt.NDArray[np.int64]) -> tuple[Reals, float]:
        """Each weight in proportion to the root mean square of what it adds, and that of a sample."""
        squares, seen = np.zeros(len(self._terms)), wins**2
        square = float(seen.mean()) if len(seen) else 0.0
        if not square:
            return self.proposal.weight_shares, 0.0
        for weight in np.flatnonzero(self._terms):
            own = seen[weights == weight]
            square = squares[weight] = (own.sum() + _BORROWED_SAMPLES * square) / (len(own) + _BORROWED_SAMPLES)
        spreads = self._terms * np.sqrt(squares)
        return spreads / spreads.sum(), float(spreads.sum())


def _best_shares(values: Reals, densities: Reals) -> tuple[Reals, float]:
    """The mixture with the least mean square, and that. `densities` [sample, part] are against the trial's."""
    shares = np.ones(densities.shape[1]) / densities.shape[1]
    counted = values > 0
    if not counted.any():
        return shares, 0.0
    squares, densities = (values[counted] / values.max()) ** 2, densities[counted]
    for _ in range(_FITTING_ROUNDS):
        mixture = np.sum(densities * shares, axis=1)
        shares = shares * np.sqrt(np.sum(densities * (squares / mixture**2)[:, None], axis=0))
        shares /= shares.sum()
    return shares, float(np.sum(squares / mixture) * values.max() ** 2 / len(values))


def _weight_terms(job: Job, source: WordSource, progress: Progress) -> Reals:
    """[weight]: the terms of the union bound as far as they matter, raised where draws are noisy."""
    from scipy.special import log_ndtr

    for reach in source.reaches():
        words, variances = source.spectrum(reach, progress)
        with np.errstate(divide="ignore", over="ignore"):
            terms = np.exp(np.log(words) + log_ndtr(-job.amplitude * np.sqrt(np.arange(reach + 1))))
        if not terms.sum() < _LARGEST_UNION:
            raise TooNoisy(
                f"At {job.snr_db:g} dB the lists of {job.code} grow too long for an estimate; {COUNT_INSTEAD}."
            )
        if words[:-_LAST_WEIGHTS].any() and terms[-_LAST_WEIGHTS:].sum() <= _NEGLIGIBLE * min(terms.sum(), 1):
            break
    if terms.sum() < _SMALLEST_UNION:
        raise InputError(
            f"At {job.snr_db:g} dB the ML error rate of {job.code} lies below {_SMALLEST_UNION:g}; take a lower SNR."
        )
    matter = np.cumsum(terms[::-1])[::-1] > _NEGLIGIBLE / 10 * min(terms.sum(), 1)
    return np.asarray((terms * np.sqrt(1 + variances))[matter])

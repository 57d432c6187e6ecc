"""The mixture of tilts for the frames around error events, and a bound on the erasures."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpudec.analysis.distances.work import Progress
from gpudec.decoding.job import Job
from gpudec.decoding.methods import properties_of
from gpudec.results.sampled.moments import FEWEST_EFFECTIVE_SAMPLES
from gpudec.simulation.sampling.around_events import AroundEvents
from gpudec.simulation.sampling.around_words import counts_errors
from gpudec.simulation.sampling.channels import Reals, tilted_channel
from gpudec.simulation.sampling.events import Mixture, Tilt, candidate_tilts
from gpudec.simulation.sampling.patterns import NO_TILT, dominating_points
from gpudec.simulation.sampling.pilot.trial import Draw, Found
from gpudec.simulation.sampling.proposal import Proposal
from gpudec.simulation.sampling.words import source_of

_FRAMES, _FEWEST_FRAMES = 4096, 256
_PATHS, _NODES = 2**26, 2**28
"""What a round may spend on lists and on the densities of its frames."""
_FIRST_LOOK = 32
"""On a circle, one frame in so many is tried first, for a guess at the rate that makes the others quick."""
_FITTING_ROUNDS, _KEPT_TILTS, _FITTED_FRAMES = 60, 12, 8
_SHORT_LIST, _HARD_VARIANCE, _FRAMES_FOR_PATTERNS = 8, 100, 256
"""Up to this list and from this relative variance, the erasures of the largest weights give dominating points."""


class EventFit(NamedTuple):
    events: AroundEvents
    failures: Found
    undetected: Found
    bound: float
    """On the mean: the largest weight of an erasure, or infinite if few were seen. It is some hundred or thousand
    times the mean, and holds unless the unseen erasures outweigh all that were seen by as much."""


class _Round(NamedTuple):
    events: AroundEvents
    failures: Reals
    undetected: Reals
    densities: Reals


def paths_tried(job: Job) -> int:
    """As far as the tilts and the time of a frame depend on it. With no CRC, a list soon holds a codeword."""
    if not properties_of(job.method).has_list:
        return 1
    return job.max_list if counts_errors(job) else min(job.max_list, 4)


def fit_events(job: Job, draw: Draw, look: Progress) -> EventFit:
    code, longest, source = job.code, paths_tried(job), source_of(job.code)
    has_open_ends = code.termination == "tb" and properties_of(job.method).ranks_all_paths
    frames = max(min(_FRAMES, _PATHS // longest, _NODES // source.trellis.nodes), _FEWEST_FRAMES)
    # Paths of weight 0 can fill a list with no noise at all.
    prior = candidate_tilts(source, longest, has_open_ends, look)
    shares = np.array([*prior.values(), 1])
    mixture = Mixture((*prior, NO_TILT), tuple((shares / shares.sum()).tolist()))
    if code.termination == "tb":
        guess = _run(AroundEvents(job, mixture, stream=1), draw, frames // _FIRST_LOOK).failures.mean()
        mixture = replace(mixture, rate=float(guess))
    last = _run(AroundEvents(job, mixture, stream=1), draw, frames)
    if not last.failures.any():
        return EventFit(AroundEvents(job, mixture), Found(), Found(), math.inf)
    bound = float(last.failures.max()) if len(last.densities) >= FEWEST_EFFECTIVE_SAMPLES else math.inf

    if 1 < longest <= _SHORT_LIST and Found.of(last.failures).relative_square > _HARD_VARIANCE:
        largest = np.argsort(-last.failures, kind="stable")[: min(len(last.densities), _FRAMES_FOR_PATTERNS)]
        if patterns := dominating_points(code, tilted_channel(job), longest, last.events.frames(np.sort(largest))):
            fitted = _fitted(last)
            mixture = Mixture((*fitted.tilts, patterns), (*(share / 2 for share in fitted.shares), 1 / 2), fitted.rate)
            last = _run(AroundEvents(job, mixture, stream=2), draw, frames)
            bound = max(bound, float(last.failures.max()))
    return EventFit(AroundEvents(job, _fitted(last)), Found.of(last.failures), Found.of(last.undetected), bound)


def erasure_bound(fit: EventFit, draw: Draw, look: Progress) -> float:
    """If the pilot saw too few erasures for one, that of a shorter list holds: it erases the same frames and more."""
    while fit.bound == math.inf and paths_tried(job := fit.events.job) > 1:
        fit = fit_events(replace(job, max_list=max(paths_tried(job) // 4, 1)), draw, look)
    return fit.bound


def _run(events: AroundEvents, draw: Draw, frames: int) -> _Round:
    parts = draw(Proposal(events.job, events=events, is_pilot=True), frames)
    *_, failures, undetected = np.concatenate([part.strata for part in parts], axis=1)
    densities = np.concatenate([part.densities for part in parts if part.densities is not None])
    return _Round(events, failures, undetected, densities)


def _fitted(trial: _Round) -> Mixture:
    """The shares with the least mean square, by fixed-point iteration."""
    tried, weights = trial.events.mixture, trial.failures[trial.failures > 0]
    if not len(weights):
        return tried
    ceiling = np.sort(weights)[-_FITTED_FRAMES:][0]  # or one frame would decide it all
    squares, densities = (np.minimum(weights, ceiling) / ceiling) ** 2, trial.densities * weights[:, None]
    shares = np.array(tried.shares)
    for _ in range(_FITTING_ROUNDS):
        mixture = np.maximum(np.sum(densities * shares, axis=1), 1e-100)
        shares = shares * np.sqrt(np.sum(densities * (squares / mixture**2)[:, None], axis=0))
        shares /= shares.sum()
    shares = (shares + tried.shares) / 2  # since a pilot sees few of the frames that matter most
    ranks = shares.copy()
    for open_ends in (False, True):  # and either kind of path may be the one that it missed
        if kind := [i for i, tilt in enumerate(tried.tilts) if isinstance(tilt, Tilt) and tilt.open_ends == open_ends]:
            ranks[max(kind, key=lambda i: shares[i])] = 1
    kept = np.sort(np.argsort(-ranks, kind="stable")[:_KEPT_TILTS])
    shares = shares[kept] / shares[kept].sum()
    return Mixture(tuple(tried.tilts[index] for index in kept), tuple(shares.tolist()), float(trial.failures.mean()))

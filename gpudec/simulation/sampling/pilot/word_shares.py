"""How often a codeword of each weight is drawn."""

from dataclasses import replace

import numpy as np

from gpudec.analysis.distances.work import Progress
from gpudec.decoding.job import Job
from gpudec.errors import InputError
from gpudec.results.record import Count
from gpudec.simulation.sampling.around_words import AroundWords, margin
from gpudec.simulation.sampling.channels import Reals, tilted_channel
from gpudec.simulation.sampling.pilot.trial import Draw, Found
from gpudec.simulation.sampling.proposal import Proposal
from gpudec.simulation.sampling.words import COUNT_INSTEAD, WordSource

_NEGLIGIBLE_WEIGHTS = 1e-5
"""Left out: the codewords of the highest weights, with at most this share of the union bound."""
_LARGEST_UNION = 100.0
"""Refused: past this, nearly every word that is drawn loses to another, after a long list."""
_LAST_WEIGHTS = 4
_DAMPINGS = np.array([0, 0.05, 0.1, 0.2, 0.35, 0.6, 1.0])
"""A word of high weight that wins is seldom the decision, so a pilot tries shares that fall as exp(−damping·w)."""
_BORROWED_DRAWS = 4
"""What the next lower weight showed counts as so many draws of a weight's own."""


class TooNoisy(InputError):
    """The SNR is too low for an estimate."""


def weight_terms(job: Job, source: WordSource, look: Progress) -> Reals:
    """[weight]: the terms of the union bound as far as they matter, raised where draws are noisy."""
    for reach in source.reaches():
        words, variances = source.spectrum(reach, look)
        with np.errstate(divide="ignore", over="ignore"):
            terms = np.exp(np.log(words) + tilted_channel(job).log_chances(np.arange(reach + 1), margin(job)))
        if not terms.sum() < _LARGEST_UNION:
            raise TooNoisy(
                f"At {job.snr_db:g} dB the lists of {job.code} grow too long for an estimate; {COUNT_INSTEAD}."
            )
        if words[:-_LAST_WEIGHTS].any() and terms[-_LAST_WEIGHTS:].sum() <= _NEGLIGIBLE_WEIGHTS * min(terms.sum(), 1):
            break
    matter = np.cumsum(terms[::-1])[::-1] > _NEGLIGIBLE_WEIGHTS / 10 * min(terms.sum(), 1)
    return np.asarray((terms * np.sqrt(1 + variances))[matter])


def fit_words(
    job: Job, count: Count, terms: Reals, is_thorough: bool, draw: Draw, draws: int
) -> tuple[AroundWords, Found]:
    """Each weight in proportion to the root mean square of what it adds."""
    beyond_least = np.maximum(np.arange(len(terms)) - np.argmax(terms > 0), 0)
    damped = terms / terms.sum() * np.exp(-np.outer(_DAMPINGS, beyond_least))
    trial = AroundWords(job, np.mean(damped / damped.sum(axis=1, keepdims=True), axis=0), is_thorough, stream=1)
    parts = [part.words for part in draw(Proposal(job, trial, is_pilot=True), draws) if part.words]
    failures, undetected, weights, ceilings = map(np.concatenate, zip(*parts, strict=True))
    values = undetected if count == "undetected" else failures
    if not values.any():
        return replace(trial, stream=0), Found()
    wins, weights = (values[ceilings > 0] / ceilings[ceilings > 0]) ** 2, weights[ceilings > 0]
    squares, square = np.zeros(len(terms)), float(wins.mean())
    for weight in np.flatnonzero(terms):
        own = wins[weights == weight]
        square = squares[weight] = (own.sum() + _BORROWED_DRAWS * square) / (len(own) + _BORROWED_DRAWS)
    spreads = terms * np.sqrt(squares)
    return AroundWords(job, spreads / spreads.sum(), is_thorough), Found(float(values.mean()), float(spreads.sum()))

"""How often a codeword of each weight is drawn."""

import math
from dataclasses import replace

import numpy as np

from gpudec.analysis.distances.work import Progress
from gpudec.decoding.job import Job
from gpudec.errors import InputError
from gpudec.results.record import Count
from gpudec.simulation.sampling.around_words import AroundWords, counts_twice, margin
from gpudec.simulation.sampling.channels import Reals, tilted_channel
from gpudec.simulation.sampling.pilot.trial import Draw, Found
from gpudec.simulation.sampling.proposal import Proposal
from gpudec.simulation.sampling.words import COUNT_INSTEAD, WordSource, source_of

_NEGLIGIBLE_WEIGHTS = 1e-5
"""Left out: the codewords of the highest weights, with at most this share of the union bound."""
_LARGEST_UNION = 100.0
"""Refused: past this, nearly every word that is drawn loses to another, after a long list."""
_WRAPPING_WORDS = 0.25
"""A guess at the share of the codewords that wrap around the circle."""
_LAST_WEIGHTS = 3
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
        terms = _terms(job, words)
        if not terms.sum() < _LARGEST_UNION:
            raise TooNoisy(
                f"At {job.snr_db:g} dB the lists of {job.code} grow too long for an estimate; {COUNT_INSTEAD}."
            )
        last = np.flatnonzero(words)[-_LAST_WEIGHTS:]  # the weights may lie far apart, as with repetition
        if np.count_nonzero(words) > len(last) and terms[last].sum() <= _NEGLIGIBLE_WEIGHTS * min(terms.sum(), 1):
            break
    matter = np.cumsum(terms[::-1])[::-1] > _NEGLIGIBLE_WEIGHTS / 10 * min(terms.sum(), 1)
    return np.asarray((terms * np.sqrt(1 + variances))[matter])


def _terms(job: Job, words: Reals) -> Reals:
    channel, weights, terms, doubled = tilted_channel(job), np.flatnonzero(words).tolist(), *np.zeros((2, len(words)))
    with np.errstate(over="ignore"):
        terms[weights] = np.exp(np.log(words[weights]) + [channel.log_chance(w, 0, margin(job)) for w in weights])
        if counts_twice(job):  # a word is then likeliest to win if a third of it counts twice
            logs = [channel.log_chance(w - math.ceil(w / 3), math.ceil(w / 3)) for w in weights]
            doubled[weights] = np.exp(np.log(words[weights]) + logs)
    # No word of a weight may wrap just so, and then that weight must not crowd out the others.
    return np.asarray(terms + _WRAPPING_WORDS * np.minimum(doubled, terms.sum()))


def fit_words(
    job: Job, count: Count, terms: Reals, is_thorough: bool, draw: Draw, draws: int
) -> tuple[AroundWords, Found]:
    """Each weight in proportion to the root mean square of what it adds."""
    beyond_least = np.maximum(np.arange(len(terms)) - np.argmax(terms > 0), 0)
    damped = terms / terms.sum() * np.exp(-np.outer(_DAMPINGS, beyond_least))
    trial = AroundWords(job, np.mean(damped / damped.sum(axis=1, keepdims=True), axis=0), is_thorough, stream=1)
    parts = [part.words for part in draw(Proposal(job, trial, is_pilot=True), draws) if part.words]
    failures, undetected, weights, counts = map(np.concatenate, zip(*parts, strict=True))
    values = undetected if count == "undetected" else failures
    if not values.any():
        return replace(trial, stream=0), Found()
    # Only how often a word wins is learnt here. Its count may be far too noisy for a pilot, and `terms` allow for that.
    words, variances = source_of(job.code, is_thorough=is_thorough).spectrum(len(terms) - 1, None)
    values_found, weights, counts = values[counts > 0], weights[counts > 0], counts[counts > 0]
    ceilings = (
        terms[weights] / np.sqrt(1 + variances[weights]) * (counts / words[weights]) / trial.weight_shares[weights]
    )
    wins = (values_found / ceilings) ** 2
    squares, square = np.zeros(len(terms)), float(wins.mean())
    for weight in np.flatnonzero(terms):
        own = wins[weights == weight]
        square = squares[weight] = (own.sum() + _BORROWED_DRAWS * square) / (len(own) + _BORROWED_DRAWS)
    spreads = terms * np.sqrt(squares)
    return AroundWords(job, spreads / spreads.sum(), is_thorough), Found(float(values.mean()), float(spreads.sum()))

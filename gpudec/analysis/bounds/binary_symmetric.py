"""Bounds on the binary symmetric channel with crossover Q(A). The bounds are exact sums over the number of flips."""

import math
from functools import lru_cache

import numpy as np
import numpy.typing as npt

from gpudec.analysis.bounds.saddlepoint import HIGHEST_AMPLITUDE, LOG2, log_competitors

Logs = npt.NDArray[np.float64]

_ROUNDING = 1e-9  # of the logarithm of a count: float64 leaves 1e-16 of up to 7e5, for a million bits


def rcu(n: int, k: int, amplitude: float) -> float:
    """The mean over t flips of min(1, (2^k − 1)·P(a random word lies within t of the received one))."""
    shells, balls = _log_counts(n)
    return _sum(shells + _log_pattern_chances(n, amplitude) + np.minimum(log_competitors(k) - n * LOG2 + balls, 0))


def meta_converse(n: int, k: int, amplitude: float) -> float:
    """The chance that the flips are none of the 2^(n−k) likeliest patterns, which is the FER of a perfect code."""
    shells, balls = _log_counts(n)
    log_correctable = (n - k) * LOG2
    edge = int(np.searchsorted(balls, log_correctable - _ROUNDING))
    missed = shells[edge:].copy()
    # A perfect code misses nothing of this shell. Rounding must not say otherwise, or it would rule at high SNR.
    excess = balls[edge] - log_correctable
    missed[0] = balls[edge] + math.log(-math.expm1(-excess)) if excess > _ROUNDING else -math.inf
    return _sum(missed + _log_pattern_chances(n, amplitude)[edge:])


def normal_approximation(n: int, k: int, amplitude: float) -> float:
    log_flip, log_keep = _log_crossover(min(amplitude, HIGHEST_AMPLITUDE))
    flip, keep = math.exp(log_flip), math.exp(log_keep)
    capacity, dispersion = LOG2 + flip * log_flip + keep * log_keep, flip * keep * (log_keep - log_flip) ** 2
    margin = n * capacity - k * LOG2 + math.log(n) / 2
    return math.erfc(margin / math.sqrt(2 * n * max(dispersion, 1e-300))) / 2


@lru_cache(maxsize=4)
def _log_counts(n: int) -> tuple[Logs, Logs]:
    """For t = 0 … n: the words of weight t, and those of weight up to t."""
    from scipy.special import gammaln

    log_factorials = gammaln(np.arange(n + 1) + 1.0)
    shells = log_factorials[n] - log_factorials - log_factorials[::-1]
    return shells, np.logaddexp.accumulate(shells)


def _log_crossover(amplitude: float) -> tuple[float, float]:
    from scipy.special import log_ndtr

    return float(log_ndtr(-amplitude)), float(log_ndtr(amplitude))


def _log_pattern_chances(n: int, amplitude: float) -> Logs:
    """Of one pattern of t = 0 … n flips."""
    log_flip, log_keep = _log_crossover(amplitude)
    flips = np.arange(n + 1.0)
    return flips * log_flip + (n - flips) * log_keep


def _sum(logs: Logs) -> float:
    with np.errstate(under="ignore"):
        return min(float(np.exp(logs).sum()), 1.0)

"""The random-coding union bound itself, by importance sampling: the check on its saddlepoint approximation."""

import math

import numpy as np
import numpy.typing as npt

from gpudec.analysis.bounds import saddlepoint
from gpudec.analysis.distances.work import Progress

_CELLS = 4096  # of the proposal's histogram: any number is unbiased, and this one follows the density closely
_LEVELS = 1024  # to which the zero word's path metric is rounded; the tests hold the count of words within 1%


def sample_rcu(n: int, k: int, amplitude: float, samples: int, seed: int, progress: Progress) -> tuple[float, float]:
    """The mean of min(1, (2^k − 1)·P(a random word is at least as likely | y)), and its standard error."""
    rng = np.random.default_rng(seed)
    log_competitors = saddlepoint.log_competitors(k)
    rho = min(max(saddlepoint.saddlepoint(amplitude, log_competitors / n), 0), 1)

    # Outputs come from a histogram of Gallager's tilted density, and are weighted by that same histogram.
    edges, width = np.linspace(-9, amplitude + 9, _CELLS, endpoint=False, retstep=True)
    centres = edges + width / 2
    shares = np.exp(rho * np.logaddexp(0, -2 * amplitude * centres / (1 + rho)) - (centres - amplitude) ** 2 / 2)
    shares /= shares.sum()

    values = np.empty(samples)
    for sample in range(samples):
        cells = rng.choice(_CELLS, n, p=shares)
        y = edges[cells] + width * rng.random(n)
        log_weight = -np.sum((y - amplitude) ** 2 / 2 + np.log(shares[cells] / width * math.sqrt(2 * math.pi)))
        values[sample] = math.exp(log_weight + min(0, log_competitors + math.log(words_as_likely(y)) - n * math.log(2)))
        if progress and sample % 256 == 0:
            progress(sample / samples)
    return float(values.mean()), float(values.std(ddof=1) / math.sqrt(samples))


def words_as_likely(y: npt.NDArray[np.float64]) -> float:
    """How many binary words are at least as likely as the zero word, with |y| rounded to a fine grid.

    A word's metric is the sum of |y| where it differs from the hard decisions, so this counts subsets by their sum.
    """
    wrong = y < 0
    if not wrong.any():
        return 1.0
    metrics = np.rint(np.minimum(np.abs(y) / -y[wrong].sum(), 2) * _LEVELS).astype(int)
    own = int(metrics[wrong].sum())
    counts = np.zeros(own + 1)
    counts[0] = 1
    for metric in metrics[metrics <= own].tolist():
        counts[metric:] += counts[: own + 1 - metric]
    # Of the words that rounding has tied with the zero word, half are better.
    return float(counts.sum() - (counts[own] - 1) / 2)

"""Exponential tilting of the channels that send each bit alone.

A value is written as if a 0 were sent, so positive is right. At level j its density is the channel's, times
exp(−slope·value·j/`TIE`), over a norm. Level 0 is the channel, and at level `TIE` the mean is 0: Chernoff's tilt.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import numpy.typing as npt

from gpudec.channels import BuiltInChannel
from gpudec.channels.quantizer import log_cells as log_cells
from gpudec.decoding.job import Job

Reals = npt.NDArray[np.float64]
Levels = npt.NDArray[np.uint8]

TIE = 6
"""The tilts of `events.py` need thirds of Chernoff's, and those around a codeword come within a twelfth of any."""
DEPTHS = np.arange(2 * TIE + 1) / TIE
_TELLING_SHARE, _DRAWN_SHARE = 1e-3, 1e-2
"""Values with the first share of the channel's errors can show in a rate. With less than the second share of a tilt's,
a thousand samples may never show them. Both are judgements."""


class TiltedChannel(ABC):
    slope: float
    log_norms: Reals
    means: Reals
    deviations: Reals
    """Each of the last three is [level]."""
    is_saturated = False
    """The tilts hardly ever draw some values that may carry the errors."""

    def noise(self, rng: np.random.Generator, shape: tuple[int, int]) -> Reals:
        """Numbers whose negatives are just as likely, which makes those an antithetic sample."""
        return rng.random(shape) - (0.5 - 2.0**-54)

    @abstractmethod
    def values(self, levels: Levels, noise: Reals) -> Reals:
        """What is received at these levels."""

    @abstractmethod
    def log_likelihood(self, values: Reals) -> Reals:
        """[frame]: of all that a decoder which ignores scale sees, but for a term that is the same at every SNR."""

    def log_ratios(self, levels: Levels, values: Reals) -> Reals:
        """[frame, position]: of the density at these levels, against the channel's."""
        return np.asarray(-self.slope * DEPTHS[levels] * values - self.log_norms[levels])

    def levels_for(self, weights: npt.NDArray[np.int64], total: float) -> Levels:
        """The level at which so many values add up to about `total`."""
        return np.asarray(np.argmin(np.abs(np.outer(weights, self.means) - total), axis=1), np.uint8)

    def log_chance(self, once: int, twice: int = 0, total: float = 0.0) -> float:
        """About the chance that so many values, and so many that count twice, add up to less than `total`."""
        levels = np.arange(TIE + 1 if twice else len(DEPTHS))
        doubled = 2 * levels if twice else levels
        bounds = once * self.log_norms[levels] + twice * self.log_norms[doubled] + self.slope * DEPTHS[levels] * total
        best = int(np.argmin(bounds))
        return float(bounds[best]) + self._log_share_of_bound(once, twice, total, best, int(doubled[best]))

    def _log_share_of_bound(self, once: int, twice: int, total: float, level: int, doubled: int) -> float:
        """Of Chernoff's bound, by the saddlepoint approximation. That is exact for AWGN at the level `TIE`."""
        from scipy.special import log_ndtr

        variance = once * self.deviations[level] ** 2 + 4 * twice * self.deviations[doubled] ** 2
        spread = self.slope * DEPTHS[level] * math.sqrt(variance)
        return float(spread**2 / 2 + log_ndtr(-spread))


class Gaussian(TiltedChannel):
    def __init__(self, amplitude: float) -> None:
        self.slope, self.log_norms = amplitude, amplitude**2 * DEPTHS * (DEPTHS / 2 - 1)
        self.means, self.deviations = amplitude * (1 - DEPTHS), np.ones(len(DEPTHS))

    def noise(self, rng: np.random.Generator, shape: tuple[int, int]) -> Reals:
        return rng.standard_normal(shape)

    def values(self, levels: Levels, noise: Reals) -> Reals:
        return self.means.take(levels) + noise

    def log_likelihood(self, values: Reals) -> Reals:
        """That of the direction: the density is integrated over the length r, by the trapezoidal rule in ln r."""
        from scipy.special import logsumexp

        length = values.shape[1]
        pull = self.slope * values.sum(axis=1, keepdims=True) / np.sqrt(np.sum(values**2, axis=1, keepdims=True))
        peak = (pull + np.sqrt(pull**2 + 4 * length)) / 2
        width = 1 / np.sqrt(peak**2 + length)
        r = peak * np.exp(
            width * np.linspace(-12, 12, 49)
        )  # half a deviation apart, where the rule is exact to rounding
        terms = length * np.log(r) - r**2 / 2 + pull * r + np.log(width)
        return np.asarray(logsumexp(terms, axis=1) - length * self.slope**2 / 2)

    def values_below_zero(self, words: npt.NDArray[np.uint8], noise: Reals, uniforms: Reals) -> tuple[Reals, Reals]:
        """Frames on the condition that the values at each word's ones add up to less than 0, and its log chance."""
        from scipy.special import log_ndtr, ndtri_exp

        lengths, values = np.sqrt(words.sum(axis=1)), noise * words
        log_chances = log_ndtr(-self.slope * lengths)
        change = ndtri_exp(log_chances + np.log1p(-uniforms)) - values.sum(axis=1) / lengths
        np.multiply(words, (change / lengths)[:, None], out=values)
        values += noise
        values += self.slope
        return values, log_chances


class Quantized(TiltedChannel):
    """Hard decisions are a quantizer of one bit. The tilt is in the quantizer's output, which the decoder adds up."""

    def __init__(self, amplitude: float, bits: int, step: float) -> None:
        from scipy.optimize import brentq
        from scipy.special import logsumexp, softmax

        edges = np.append(step * np.arange(1 << bits - 1), np.inf)
        self._logs = np.concatenate([log_cells(edges + amplitude)[::-1], log_cells(edges - amplitude)])
        self._outputs = outputs = np.arange(1 - (1 << bits), 1 << bits, 2.0)
        llrs = (self._logs - self._logs[::-1]) / outputs  # from half the largest on, the mean is below 0
        self.slope = brentq(lambda slope: np.sum(softmax(self._logs - slope * outputs) * outputs), 0, llrs.max())
        tilted = self._logs - np.outer(self.slope * DEPTHS, outputs)
        self.log_norms, chances = logsumexp(tilted, axis=1), softmax(tilted, axis=1)
        self.means = np.sum(chances * outputs, axis=1)
        self.deviations = np.sqrt(np.sum(chances * (outputs - self.means[:, None]) ** 2, axis=1))
        wrong = slice(len(outputs) // 2)
        plain, tied = (1 - softmax(tilted[level, wrong])[0] for level in (0, TIE))  # wrong, but not in the outer cell
        self.is_saturated = bool(plain > _TELLING_SHARE and tied < _DRAWN_SHARE)
        self._chances, self._ends = chances, np.cumsum(chances, axis=1)[:, :-1] - 0.5

    def _log_share_of_bound(self, once: int, twice: int, total: float, level: int, doubled: int) -> float:
        """By convolution, since the sums lie on a lattice: 3 hard decisions need as many errors as 4."""
        from scipy.special import logsumexp

        last, spread_out = len(self._outputs) - 1, np.zeros(2 * len(self._outputs) - 1)
        spread_out[::2], size = self._chances[doubled], 1 << ((once + 2 * twice + 2) * last).bit_length()
        chances = np.fft.irfft(np.fft.rfft(self._chances[level], size) ** once * np.fft.rfft(spread_out, size) ** twice)
        sums = 2 * np.arange(size) - (once + 2 * twice) * last
        slack, shares = sums[sums <= total] - total, np.maximum(chances[sums <= total], 1e-15)  # the FFT's rounding
        return float(logsumexp(self.slope * DEPTHS[level] * slack, b=shares))

    def values(self, levels: Levels, noise: Reals) -> Reals:
        cells = np.searchsorted(self._ends[0], noise)
        tilted = np.flatnonzero(levels)
        some_levels, some_noise = levels.ravel()[tilted], noise.ravel()[tilted]
        for level in np.flatnonzero(np.bincount(some_levels)):
            cells.ravel()[tilted[some_levels == level]] = np.searchsorted(
                self._ends[level], some_noise[some_levels == level]
            )
        return self._outputs.take(cells)

    def log_likelihood(self, values: Reals) -> Reals:
        return np.asarray(self._logs[np.searchsorted(self._outputs, values)].sum(axis=1))


class Rayleigh(TiltedChannel):
    """The value h·(h·A + noise) has the density exp(A·v − S·|v|)/S with S² = A² + 2. A tilt changes only A."""

    def __init__(self, amplitude: float) -> None:
        self.slope, self._root = amplitude, math.sqrt(amplitude**2 + 2)
        self._right = 2 / (self._root + amplitude) + amplitude * DEPTHS  # the rates of the two exponential sides
        self._wrong = self._right[::-1]
        self._wrong_shares = self._right / (2 * self._root)
        self.log_norms = np.log(2 / (self._right * self._wrong))
        self.means, self.deviations = 1 / self._right - 1 / self._wrong, np.hypot(1 / self._right, 1 / self._wrong)

    def values(self, levels: Levels, noise: Reals) -> Reals:
        shares = self._wrong_shares.take(levels)
        is_wrong = 0.5 + noise < shares
        rest = np.where(is_wrong, (0.5 + noise) / shares, (0.5 - noise) / (1 - shares))
        return np.asarray(np.log(rest) / np.where(is_wrong, self._wrong.take(levels), -self._right.take(levels)))

    def log_likelihood(self, values: Reals) -> Reals:
        """That of the direction."""
        exponents = np.sum(values * np.where(values > 0, self._right[0], -self._wrong[0]), axis=1)
        return np.asarray(-values.shape[1] * np.log(self._root * exponents))


TILTED: dict[str, Callable[[BuiltInChannel, float], TiltedChannel]] = {
    "awgn": lambda _, amplitude: Gaussian(amplitude),
    "hard": lambda _, amplitude: Quantized(amplitude, 1, 1.0),
    "quantized": lambda model, amplitude: Quantized(amplitude, model.bits, model.step),
    "rayleigh": lambda _, amplitude: Rayleigh(amplitude),
}
"""By the kind of a channel. Estimates refuse any other."""


@lru_cache(maxsize=64)
def tilted_channel(job: Job) -> TiltedChannel:
    model = job.channel_model
    assert isinstance(model, BuiltInChannel)
    return TILTED[model.kind](model, job.amplitude)

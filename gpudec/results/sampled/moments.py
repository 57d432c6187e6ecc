"""The power sums of independent, nonnegative values, and the standard error and trust of a sum of their means."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec.analysis.quantile import Z

FEWEST_EFFECTIVE_SAMPLES = 25
"""Cochran's rule for the normal approximation of a mean, n > 25·skewness², with moments about 0."""

_PSEUDO_SAMPLES = Z**2 / 2
"""Agresti and Coull add this many at each end of the range. For values of 0 and 1 that gives their interval's width."""


class Rate(NamedTuple):
    """An estimated rate. Each field is a number, or an array with one for each length of a run."""

    value: Any
    standard_error: Any
    trusted: Any

    @property
    def relative_error(self) -> Any:
        """Infinite until a sample has counted."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(np.greater(self.value, 0), np.divide(self.standard_error, self.value), np.inf)[()]


class Moments(NamedTuple):
    """Σ1, Σx, Σx², Σx³ and the largest x. Each field is a number, or an array with one for each length of a run."""

    size: Any = 0.0
    total: Any = 0.0
    squares: Any = 0.0
    cubes: Any = 0.0
    largest: Any = 0.0
    unit: float = 0.0
    """The power of two that x is measured in, since the cube of 1e-200 is no float. 0 until there are values."""

    def running(self, values: npt.NDArray[np.float64], scale: float) -> "Moments":
        """The sums after each of `values`, where NaN stands for none. `scale` is about their mean.

        They are added one by one, so no bit depends on how a run is cut up.
        """
        unit, is_value = self.unit or math.ldexp(1.0, math.frexp(scale)[1]), ~np.isnan(values)
        x = np.where(is_value, values, 0) / unit
        terms = is_value, x, x * x, x * x * x
        sums = [np.cumsum(np.append(before, new))[1:] for before, new in zip(self[:4], terms, strict=True)]
        return Moments._make([*sums, np.maximum.accumulate(np.append(self.largest, x))[1:], unit])

    def at(self, index: int) -> "Moments":
        """Of running sums, those after one value."""
        sums = [float(values[index]) for values in self[:-1]]
        return Moments._make([*sums, self.unit]) if sums[0] else Moments()

    def in_unit(self, unit: float) -> "Moments":
        ratio = self.unit / unit
        squares, cubes = self.squares * ratio**2, self.cubes * ratio**3
        return Moments(self.size, self.total * ratio, squares, cubes, self.largest * ratio, unit)

    @classmethod
    def added(cls, parts: Sequence["Moments"]) -> "Moments":
        if not (unit := max(part.unit for part in parts)):
            return cls()
        *sums, largest, _ = zip(*(part.in_unit(unit) for part in parts), strict=True)
        return cls._make([*map(math.fsum, sums), max(largest), unit])


def rate_of(strata: Sequence[Moments]) -> Rate:
    """The sum of the means of independent strata."""
    unit = max(stratum.unit for stratum in strata) or 1.0
    mean, variance, second, third = 0.0, 0.0, 0.0, 0.0
    for stratum in strata:
        size, total, squares, cubes, largest, _ = stratum.in_unit(unit)
        size = np.maximum(size, 1)
        mean, second, third = (
            mean + total / size,
            second + squares / (size * size),
            third + cubes / (size * size * size),
        )
        total, squares = total + _PSEUDO_SAMPLES * largest, squares + _PSEUDO_SAMPLES * largest * largest
        variance = variance + np.maximum(squares - total * total / (size + 2 * _PSEUDO_SAMPLES), 0) / (size * size)
    with np.errstate(divide="ignore", invalid="ignore"):
        lyapunov = np.divide(third, second) / np.sqrt(second)  # the effective samples are (Σx²)³/(Σx³)², 1 / its square
    is_normal = np.greater(third, 0) & (FEWEST_EFFECTIVE_SAMPLES * lyapunov * lyapunov <= 1)
    return Rate(mean * unit, np.sqrt(variance) * unit, is_normal)

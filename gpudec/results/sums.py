"""The additive sums behind an estimated rate, and whether they can be trusted."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

_FEWEST_EFFECTIVE_SAMPLES = 40
_MOST_OF_ONE_SQUARE = 0.4
_UNSEEN_SAMPLES = 6
"""A run that has missed its rare samples is both low and too sure. So the variance allows for this many more, each as
far from the rest as the largest is from 0."""

# Erasures are the rarest and heaviest samples, and a steady mass of undetected errors can hide how few have come. These
# three were set by the coverage of small codes with short lists.
_TYPICAL_ERASURES_UNSEEN = 10
_FERS_IN_AN_UNSEEN_ERASURE = 30
_SAMPLES_THAT_SHOW_ERASURES = 4000


class Sums(NamedTuple):
    """Of the samples' values. Each field is a number, or an array with one for each length of the run."""

    total: Any = 0.0
    squares: Any = 0.0
    """In units of the square of `unit`, since the square of 1e-200 is no float."""
    largest: Any = 0.0

    @property
    def unit(self) -> Any:
        """The least power of two above `largest`, so that a change of unit rounds nothing."""
        return np.ldexp(1.0, np.frexp(self.largest)[1])

    def running(self, values: npt.NDArray[np.float64]) -> "Sums":
        """The sums after each of `values`. They are added one by one, so no bit depends on how a run is cut up."""
        largest = np.maximum.accumulate(np.append(self.largest, values))
        units = Sums(largest=np.where(largest > 0, largest, largest[-1])).unit
        first = self.squares * (units[0] / units[-1]) ** 2
        squares = np.cumsum(np.append(first, (values / units[-1]) ** 2))
        with np.errstate(over="ignore", invalid="ignore"):
            squares *= (units[-1] / units) ** 2
        return Sums(np.cumsum(np.append(self.total, values))[1:], squares[1:], largest[1:])

    def at(self, index: int) -> "Sums":
        return Sums._make(float(values[index]) for values in self)

    def relative_error(self, samples: Any) -> Any:
        """The standard error of the mean, divided by the mean; infinite until a sample has counted."""
        with np.errstate(divide="ignore", invalid="ignore"):
            squares = self.squares + _UNSEEN_SAMPLES * (self.largest / self.unit) ** 2
            variance = np.maximum(samples * squares / (self.total / self.unit) ** 2 - 1, 0) / np.maximum(samples - 1, 1)
        return np.where(np.greater(self.total, 0), np.sqrt(variance), np.inf)

    @property
    def is_trusted(self) -> Any:
        """False if a few samples carry the sum, or one carries its variance: heavier ones may then be missing."""
        is_shared = (self.total / self.unit) ** 2 > _FEWEST_EFFECTIVE_SAMPLES * self.squares
        return is_shared & ((self.largest / self.unit) ** 2 <= _MOST_OF_ONE_SQUARE * self.squares)


class Verdict(NamedTuple):
    """Like `Sums`, for one run or for each of its lengths."""

    relative_error: Any
    is_trusted: Any

    @classmethod
    def of(cls, sums: Sums, samples: Any) -> "Verdict":
        return cls(sums.relative_error(samples), sums.is_trusted)

    @classmethod
    def with_erasures(cls, fer: Sums, uer: Sums, samples: Any, *, is_aimed_at: bool) -> "Verdict":
        """On the FER of a decoder whose list can run out."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            total = (fer.total - uer.total) / fer.unit
            squares = fer.squares - np.where(np.greater(uer.largest, 0), uer.squares * (uer.unit / fer.unit) ** 2, 0)
            erasures = np.where(squares > 0, total**2 / squares, 0)  # effective samples
            typical = np.nan_to_num(total / np.maximum(erasures, 1) / (fer.total / fer.unit))
        unseen = np.hypot(_TYPICAL_ERASURES_UNSEEN * typical, _FERS_IN_AN_UNSEEN_ERASURE / np.maximum(samples, 1))
        has_looked = (
            (erasures >= 2) | (samples >= _SAMPLES_THAT_SHOW_ERASURES)
            if is_aimed_at
            else erasures > _FEWEST_EFFECTIVE_SAMPLES
        )
        return cls(np.hypot(fer.relative_error(samples), unseen), fer.is_trusted & has_looked)


def added(parts: Sequence[Sums]) -> Sums:
    largest = max(part.largest for part in parts)
    unit = Sums(largest=largest).unit
    squares = math.fsum(part.squares * (part.unit / unit) ** 2 for part in parts if part.largest)
    return Sums(math.fsum(part.total for part in parts), squares, largest)

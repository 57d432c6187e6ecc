"""The sums that an estimate of sampler 1 stores. Today's are in `sampled/`."""

import math
from typing import NamedTuple


class Sums(NamedTuple):
    """Of the samples' values."""

    total: float = 0.0
    squares: float = 0.0
    """In units of the square of `unit`, since the square of 1e-200 is no float."""
    largest: float = 0.0

    @property
    def unit(self) -> float:
        """The least power of two above `largest`, so that a change of unit rounds nothing."""
        return math.ldexp(1.0, math.frexp(self.largest)[1])

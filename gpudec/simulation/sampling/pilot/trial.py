"""How a pilot gets its samples, and what it keeps of them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpudec.simulation.sampling.channels import Reals
from gpudec.simulation.sampling.proposal import Proposal, Samples

Draw = Callable[[Proposal, int], list[Samples]]
"""Runs so many samples of a proposal, from 0, and returns their ranges in order."""


class Found(NamedTuple):
    """Of one draw of a stratum."""

    mean: float = 0.0
    root_mean_square: float = 0.0

    @classmethod
    def of(cls, values: Reals) -> "Found":
        largest = float(values.max())
        return cls(float(values.mean()), largest * math.sqrt(np.mean((values / (largest or 1)) ** 2)))

    @property
    def relative_square(self) -> float:
        return math.pow(self.root_mean_square / self.mean, 2) if self.mean else math.inf

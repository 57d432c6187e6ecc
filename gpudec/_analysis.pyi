from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

_Report = Callable[[float], None] | None

class TooMany(Exception):
    """A list has outgrown its limit."""

class BitTrellis:
    def __init__(self, tables: dict[str, Any], /) -> None: ...

class Checks:
    def __init__(self, columns: npt.NDArray[np.uint64], degree: int, /) -> None: ...

# These three go through the nonzero paths of one weight, and report the number of paths so far.
def screen_by_sieve(
    trellis: BitTrellis, weight: int, candidates: npt.NDArray[np.uint32], progress: _Report
) -> list[int]:
    """For each row of polynomials, the paths that pass it."""

def screen_by_events(
    trellis: BitTrellis, weight: int, candidates: npt.NDArray[np.uint32], progress: _Report
) -> list[int]:
    """The same, from irreducible error events."""

def count_listed(trellis: BitTrellis, checks: Checks, weight: int, progress: _Report) -> int:
    """The paths that pass the checks."""

# The others report the fraction that is done.
def count_modulo(
    trellis: BitTrellis, checks: Checks, starts: Sequence[int], max_weight: int, modulus: int, progress: _Report
) -> list[int]:
    """The codewords of each weight that begin in one of `starts`, the zero word included."""

def count_roughly(trellis: BitTrellis, checks: Checks, starts: Sequence[int], max_weight: int, /) -> list[float]:
    """The same, in floating point."""

def enumerator_at(trellis: BitTrellis, checks: Checks, z: float, progress: _Report) -> float:
    """Z = Σ z^w(c) over the nonzero codewords."""

def draw_codewords(
    trellis: BitTrellis, checks: Checks, z: float, seed: int, words: npt.NDArray[np.uint8], progress: _Report
) -> float:
    """Fill each row of `words` with a codeword c of probability z^w(c)/Z, and return Z."""

def list_rivals(
    trellis: BitTrellis,
    checks: Checks,
    received: npt.NDArray[np.float64],
    value: npt.NDArray[np.float64],
    max_rivals: npt.NDArray[np.float64],
    max_list: int,
    progress: _Report,
) -> list[tuple[int, float]]:
    """For each received word, how many codewords r beat the zero word, and Σ value[w(r)]. Stops past `max_rivals`."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
import numpy.typing as npt

_Report = Callable[[float], None] | None

class TooMany(Exception):
    """A list has outgrown its limit."""

class BitTrellis:
    def __init__(self, tables: dict[str, Any], /) -> None: ...

class Checks:
    def __init__(self, columns: npt.NDArray[np.uint64], degree: int, /) -> None: ...
    @property
    def degree(self) -> int: ...

class _Share(Protocol):
    @property
    def starts(self) -> Sequence[int]: ...
    @property
    def number(self) -> int: ...
    @property
    def parts(self) -> int: ...

MAX_FACTORED_SPAN: int
MAX_SUFFIXES: int
MAX_SUFFIXES_IN_ALL: int
START_LANES: int

# These three go through the nonzero paths of one weight, and report the number of paths so far.
def screen_by_sieve(
    trellis: BitTrellis,
    weight: int,
    share: _Share,
    candidates: npt.NDArray[np.uint32],
    by_factoring: bool,
    missed: npt.NDArray[np.uint64],
    progress: _Report,
) -> None:
    """Add to `missed`, for each row of polynomials, the paths that pass it. For factoring, the rows must rise."""

def screen_by_events(
    trellis: BitTrellis,
    weight: int,
    candidates: npt.NDArray[np.uint32],
    by_factoring: bool,
    missed: npt.NDArray[np.uint64],
    progress: _Report,
) -> None:
    """The same, from irreducible error events."""

def count_listed(trellis: BitTrellis, checks: Checks, weight: int, share: _Share, progress: _Report) -> int:
    """The paths that pass the checks."""

# The others report the fraction that is done.
def least_weights(trellis: BitTrellis, starts: Sequence[int], by_shifts: bool, progress: _Report) -> list[int]:
    """For each start state, the least weight of a tail-biting path. `by_shifts` takes only those anchored there."""

def count_by_meeting(
    trellis: BitTrellis, checks: Checks, max_weight: int, split: int, share: _Share, progress: _Report
) -> list[int]:
    """The codewords of each weight, the zero word included. The sum over the shares is the same for any `split`."""

def list_by_meeting(
    trellis: BitTrellis, checks: Checks, max_weight: int, split: int, max_words: int, share: _Share, progress: _Report
) -> list[list[int]]:
    """The input positions that hold a 1, for each nonzero one of those codewords."""

def count_modulo(
    trellis: BitTrellis, checks: Checks, max_weight: int, modulus: int, share: _Share, progress: _Report
) -> list[int]:
    """Summed over the shares, 2^m times the codewords of each weight, with the zero word. The modulus 0 is 2^64."""

def count_roughly(
    trellis: BitTrellis, checks: Checks, max_weight: int, share: _Share, progress: _Report
) -> list[float]:
    """The same, in floating point."""

def count_encoded(rows: npt.NDArray[np.uint64], share: _Share, progress: _Report) -> list[int]:
    """Summed over the shares, how many sums of these packed rows have each weight."""

def count_sieved_paths(trellis: BitTrellis, start: int, max_weight: int) -> list[list[float]]:
    """By weight, the paths of one start state that a sieve by shifts lists, and those that can be factored."""

def count_partial_paths(trellis: BitTrellis, start: int, max_weight: int) -> list[list[float]]:
    """By weight, the partial paths to any node, those from any node, and the most on one side of one node."""

def enumerator_at(trellis: BitTrellis, checks: Checks, z: float, progress: _Report) -> float:
    """Z = Σ z^w(c) over the nonzero codewords."""

# Importance sampling. A row of `words` must be zeros, and its draw follows from its key alone.
_Numbers = npt.NDArray[np.int64]
_Keys = npt.NDArray[np.uint64]
_Reals = npt.NDArray[np.float64]

def count_paths(trellis: BitTrellis, counts: _Reals, progress: _Report) -> None:
    """Fill `counts` [start state, weight] with the numbers of paths."""

class WordSampler:
    """For one thread at a time."""

    def __init__(self, trellis: BitTrellis, checks: Checks) -> None: ...
    def draw(
        self,
        weights: _Numbers,
        starts: _Numbers,
        cells: _Numbers,
        keys: _Keys,
        pairs: float,
        words: npt.NDArray[np.uint8],
        progress: _Report,
    ) -> list[float]:
        """For each row, the share of codewords among `cells` times `pairs` paths of its weight and start, and one.

        A row with no cells gets any of its codewords with equal chance, and a share of 1.
        """

def sum_events(
    trellis: BitTrellis,
    open_ends: bool,
    rows: _Numbers,
    bases: _Reals,
    states: npt.NDArray[np.uint32],
    coefficients: _Reals,
    event_factors: _Reals,
    shares: _Reals,
    enough: float,
    sums: _Reals,
    is_summed: npt.NDArray[np.bool_],
    progress: _Report,
) -> None:
    """Fill `sums` [frame, tilt] with Σ over the nonzero paths of Π over their error events.

    An event has its tilt's factor, and each bit in it the polynomial `coefficients` [tilt, bit, power] of `bases`
    [frame, position]. `rows` [position] is the first position that carries the same coded bit.
    Tail-biting paths that add little to the mixture by `shares` [tilt] are left out, as are all once it is `enough`.
    `is_summed` [frame] says whether the path with `states` [frame, stage] is not.
    """

def sum_events_by_start(
    trellis: BitTrellis,
    open_ends: bool,
    rows: _Numbers,
    z: _Reals,
    event_factors: _Reals,
    sums: _Reals,
    progress: _Report,
) -> None:
    """Fill `sums` [tilt, start state] with Σ z^weight · event_factor^events, for as many start states as it has."""

def draw_events(
    trellis: BitTrellis,
    open_ends: bool,
    rows: _Numbers,
    z: float,
    event_factor: float,
    level_shares: _Reals,
    starts: _Numbers,
    keys: _Keys,
    levels: npt.NDArray[np.uint8],
    states: npt.NDArray[np.uint32],
    progress: _Report,
) -> None:
    """Draw a path for each row by those terms, and each bit in its events a level by `level_shares` [bit, level]."""

"""How many paths each weight has and how much work they are, known before the work starts."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec import _analysis
from gpudec.analysis.distances.search.shares import Share
from gpudec.analysis.distances.trellis import InnerTrellis

# Operations, as measured by experiments/distances.py.
_PER_NODE, _PER_NODE_IN_LANES = 3.0, 0.2
_PER_LISTED_PATH = 110.0  # for each input of a stage
_PER_FACTORED_PATH, _PER_FACTORED_LONG_PATH = 1200.0, 3500.0
_PER_DIVISION, _PER_ROTATED_DIVISION, _PER_TABLE_ENTRY = 0.6, 0.1, 0.3
_PER_JOINED_NODE, _PER_STOCKED_HALF, _PER_HALF, _PER_SORTED_HALF = 20.0, 8.0, 13.0, 40.0
_BYTES_PER_HALF = 120

_SAMPLING_BUDGET = 2e8
_MOST_SAMPLED, _MOST_IN_A_CENSUS = 63, 7
_HEAVIEST_COUNTED = 512
_HUGE = 1e280

Floats = npt.NDArray[np.float64]


class Census(NamedTuple):
    """What the searches would list from one start state, by weight. crc_search/census.hpp describes each."""

    listed: Floats
    factorable: Floats
    lefts: Floats
    rights: Floats
    most_halves: Floats


class Cost(NamedTuple):
    """The operations of a search, for the paths of start state 0 and for all others, and the bytes of one thread."""

    from_zero: float
    from_others: float
    memory: float = 0

    @property
    def operations(self) -> float:
        return self.from_zero + self.from_others


class Joining(NamedTuple):
    """The best weight at which to split paths, the cost then, and what each part repeats for a start state."""

    split: int
    cost: Cost
    passes_from_zero: float = 0
    passes_from_other: float = 0


class Forecast:
    """Start state 0 is counted in full, and the other start states of a tail-biting code from a sample."""

    def __init__(self, trellis: InnerTrellis) -> None:
        self.trellis = trellis
        self._from_zero = self._from_others = np.zeros(0)
        self._censuses: dict[int, Census] = {}

    def paths(self, weight: int) -> float:
        """About how many nonzero paths have this weight."""
        if weight > _HEAVIEST_COUNTED:
            return self._all_paths / self.trellis.block_length
        self._count_up_to(weight)
        return float(self._from_zero[weight] + self._from_others[weight])

    def paths_up_to(self, weight: int) -> float:
        if weight > _HEAVIEST_COUNTED:
            return self._all_paths
        self._count_up_to(weight)
        return float(self._from_zero[: weight + 1].sum() + self._from_others[: weight + 1].sum())

    def distinct_paths(self, weight: int) -> float:
        """The paths of this weight, with the shifts of one counted once. A random CRC passes one in 2^m of them."""
        if weight > _HEAVIEST_COUNTED:
            return self.paths(weight)
        return float(self._census(0, weight).listed[weight] + self._listed_from_others(weight)[weight]) + self._rotated(
            weight
        )

    def sieving(self, weight: int) -> Cost:
        """Listing every path of this weight, which takes a walk over the lighter ones too."""
        if weight > _HEAVIEST_COUNTED:
            return Cost(_PER_LISTED_PATH * self._all_paths, 0)
        self._count_up_to(weight)
        return self._walking(self._from_zero, self._from_others, weight)

    def screening(self, weight: int, candidates: float, degree: int, *, factoring: bool, shifts: bool = True) -> Cost:
        """Listing the paths of this weight, and finding which of some CRCs each of them passes."""
        if weight > _HEAVIEST_COUNTED:
            return self.sieving(weight)
        self._count_up_to(weight)
        census, steps = self._census(0, weight), self.trellis.steps
        from_zero, from_others = (
            (census.listed, self._listed_from_others(weight)) if shifts else (self._from_zero, self._from_others)
        )
        lanes = candidates * (1 if degree <= 16 else 2)

        def testing(paths: float, factorable: float, per_factored_path: float, per_division: float) -> float:
            factored = factorable if factoring else 0
            table = _PER_TABLE_ENTRY * lanes * steps if paths and factored < 1 else 0
            return float(paths * (factored * per_factored_path + (1 - factored) * per_division * lanes) + table)

        short = min(census.factorable[weight] / census.listed[weight], 1) if census.listed[weight] else 1
        fits = steps <= _analysis.MAX_FACTORED_SPAN  # a path that wraps round spans the whole frame
        per_wrapping_path = _PER_FACTORED_PATH if 2 * steps <= _analysis.MAX_FACTORED_SPAN else _PER_FACTORED_LONG_PATH
        closed = testing(from_zero[weight], short, _PER_FACTORED_PATH, _PER_DIVISION)
        rotated = testing(self._rotated(weight), fits, per_wrapping_path, _PER_ROTATED_DIVISION) if shifts else 0
        others = testing(from_others[weight], fits, per_wrapping_path, _PER_DIVISION)
        walking = self._walking(from_zero, from_others, weight)
        return Cost(walking.from_zero + closed + rotated, walking.from_others + others, walking.memory)

    def joining(self, max_weight: int, degree: int) -> Joining:
        """Joining halves into the codewords up to this weight."""
        if max_weight > _HEAVIEST_COUNTED or self.paths_up_to(max_weight) > 2.0 ** (56 + degree):  # for 64-bit counts
            return Joining(0, Cost(math.inf, 0))
        trellis = self.trellis
        stock = min(_analysis.MAX_STOCK * trellis.nodes, _analysis.MAX_STOCK_IN_ALL)

        def by_split(start: int) -> Floats:
            census = self._census(start, max_weight)
            lefts, rights, most = (np.cumsum(counts[: max_weight + 1]) for counts in census[2:])
            rights, largest = np.append(rights[-2::-1], 0), np.maximum(most, np.append(most[-2::-1], 0))
            passes = self.joining_passes + _PER_STOCKED_HALF * (np.minimum(lefts, stock) + np.minimum(rights, stock))
            per_half = _PER_HALF + _PER_SORTED_HALF * np.minimum(largest / 2.0 ** (degree + 2), 1)
            return np.array([passes + (lefts + rights) * per_half, passes, largest])

        zero, others = by_split(0), [by_split(start) for start in self._sample(max_weight, _MOST_IN_A_CENSUS)]
        other = np.mean(others, axis=0) if others else np.zeros_like(zero)
        split = int(np.argmin(zero[0] + (trellis.starts - 1) * other[0]))
        (from_zero, passes, largest), (from_other, other_passes, _) = zero[:, split].tolist(), other[:, split].tolist()
        memory = _BYTES_PER_HALF * largest + 32 * (trellis.nodes + stock) + 4 * trellis.steps * max_weight
        return Joining(split, Cost(from_zero, (trellis.starts - 1) * from_other, memory), passes, other_passes)

    @property
    def sieving_pass(self) -> float:
        return _PER_NODE * self.trellis.nodes

    @property
    def sieving_pass_in_lanes(self) -> float:
        return _PER_NODE_IN_LANES * self.trellis.nodes

    @property
    def joining_passes(self) -> float:
        return _PER_JOINED_NODE * self.trellis.nodes

    def is_even(self) -> bool:
        """Whether the light paths all have even weights."""
        self._count_up_to(0)
        return not (self._from_zero[1::2].any() or self._from_others[1::2].any())

    def _listed_from_others(self, weight: int) -> Floats:
        """By weight, the paths of other start states than 0 that are listed, each with its rotations."""
        sample = self._sample(weight, _MOST_IN_A_CENSUS)
        counts = sum((self._census(start, weight).listed[: weight + 1] for start in sample), np.zeros(weight + 1))
        return np.asarray(counts * (self.trellis.starts - 1) / max(len(sample), 1))

    def _rotated(self, weight: int) -> float:
        """The input polynomials of the other paths that wrap round. About every other rotation makes a new one."""
        self._count_up_to(weight)
        return max(float(self._from_others[weight] - self._listed_from_others(weight)[weight]), 0) / 2

    def _walking(self, from_zero: Floats, from_others: Floats, weight: int) -> Cost:
        others, per_path = self.trellis.starts - 1, _PER_LISTED_PATH * self.trellis.steps / self.trellis.stages
        return Cost(
            self.sieving_pass + per_path * float(from_zero[: weight + 1].sum()),
            others * self.sieving_pass_in_lanes + per_path * float(from_others[: weight + 1].sum()),
            (20 if others else 4) * self.trellis.nodes,
        )

    @cached_property
    def _all_paths(self) -> float:
        return 2.0 ** min(self.trellis.steps, 900)

    def _sample(self, max_weight: int, most: int) -> list[int]:
        others = self.trellis.starts - 1
        size = min(max(int(_SAMPLING_BUDGET / self.trellis.nodes / max(max_weight, 24)), 1), others, most)
        return [1 + index * 40503 % others for index in range(size)] if size < others else list(range(1, others + 1))

    def _census(self, start: int, weight: int) -> Census:
        if start not in self._censuses or weight >= len(self._censuses[start].listed):
            counts = _analysis.take_census(self.trellis.native, start, max(weight + weight // 2, 24))
            self._censuses[start] = Census(*np.minimum(counts, _HUGE))
        return self._censuses[start]

    def _count_up_to(self, weight: int) -> None:
        if weight < len(self._from_zero):
            return
        trellis, max_weight = self.trellis, min(max(2 * weight, 24), _HEAVIEST_COUNTED)

        def count(starts: list[int]) -> Floats:
            counts = _analysis.count_roughly(trellis.native, trellis.no_checks, max_weight, Share(tuple(starts)), None)
            return np.asarray(np.minimum(counts, _HUGE))

        self._from_zero = count([0])
        self._from_zero[0] -= 1
        sample = self._sample(max_weight, _MOST_SAMPLED)
        self._from_others = count(sample) * (trellis.starts - 1) / max(len(sample), 1)

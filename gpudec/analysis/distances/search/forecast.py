"""How many paths each weight has and how much work they are, known before the work starts."""

import math
import sys
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec import _analysis
from gpudec.analysis.distances.search.costs import COSTS, UnitCosts
from gpudec.analysis.distances.search.shares import Share
from gpudec.analysis.distances.trellis import InnerTrellis

_SAMPLING_BUDGET = 2e8  # nodes times weights over the sampled start states, so a forecast takes a fraction of a second
_MOST_COUNTED_STARTS, _MOST_SIZED_STARTS = 63, 7  # a forecast need only be right within a factor of about 2
_SAMPLING_STRIDE = 40503  # 2^16 over the golden ratio, which spreads the sampled states evenly
_FIRST_WEIGHTS = 24  # that a count covers at least, which saves most designs a second one
_HUGE = 1e280  # counts are cut here, so that their sums and products stay finite
_COUNT_BITS = 56  # the meet-in-the-middle search counts in 64 bits, and the forecast may be 256 times too low
_BYTES_PER_NODE, _BYTES_PER_NODE_IN_LANES = 4, 16  # the sieve's least weights: an int32, and eight int16
_BYTES_PER_TABLE_ROW = 32  # a node or a suffix of 16 bytes, in each of the two directions

Floats = npt.NDArray[np.float64]


class SievedPaths(NamedTuple):
    """By weight, from one start state. crc_search/search_size.hpp describes each."""

    listed: Floats
    factorable: Floats


class Cost(NamedTuple):
    """The operations of a search, for the paths of start state 0 and for all others, and the bytes of one thread."""

    from_zero: float
    from_others: float
    memory: float = 0

    @property
    def operations(self) -> float:
        return self.from_zero + self.from_others


class Meeting(NamedTuple):
    """The best weight at which to split paths, the cost then, and what each part repeats for a start state."""

    split: int
    cost: Cost
    passes_from_zero: float = 0
    passes_from_other: float = 0


class Forecast:
    """Start state 0 is counted in full, and the other start states of a tail-biting code from a sample."""

    def __init__(self, trellis: InnerTrellis, costs: UnitCosts = COSTS) -> None:
        self.trellis, self.costs = trellis, costs
        self._from_zero = self._from_others = np.zeros(0)
        self._sizes: dict[tuple[object, int], Floats] = {}

    def paths(self, weight: int) -> float:
        """About how many nonzero paths have this weight."""
        if weight > self.trellis.highest_counted:
            return self._all_paths / self.trellis.block_length
        self._count_up_to(weight)
        return float(self._from_zero[weight] + self._from_others[weight])

    def paths_up_to(self, weight: int) -> float:
        if weight > self.trellis.highest_counted:
            return self._all_paths
        self._count_up_to(weight)
        return float(self._from_zero[: weight + 1].sum() + self._from_others[: weight + 1].sum())

    def distinct_paths(self, weight: int) -> float:
        """The paths of this weight, with the shifts of one counted once. A random CRC passes one in 2^m of them."""
        if weight > self.trellis.highest_counted:
            return self.paths(weight)
        listed = self._sieved(0, weight).listed[weight] + self._listed_from_others(weight)[weight]
        return float(listed) + self._rotated(weight)

    def likely_weight(self, codewords: int, degree: int) -> int:
        """The weight by which a random CRC, which passes one path in 2^m with all its shifts, leaves this many."""
        weight, distinct = 0, 0.0
        while weight < self.trellis.block_length and min(distinct, self.paths_up_to(weight) / codewords) < 2.0**degree:
            weight += 1
            distinct += self.distinct_paths(weight)
        return weight

    def sieving(self, weight: int) -> Cost:
        """Listing every path of this weight, which takes a walk over those of lower weights too."""
        if weight > self.trellis.highest_counted:
            return Cost(self.costs.listed_path * self._all_paths, 0)
        self._count_up_to(weight)
        return self._walking(self._from_zero, self._from_others, weight)

    def screening(self, weight: int, candidates: float, degree: int, *, factoring: bool, shifts: bool = True) -> Cost:
        """Listing the paths of this weight, and finding which of some CRCs each of them passes."""
        if weight > self.trellis.highest_counted:
            return self.sieving(weight)
        self._count_up_to(weight)
        sieved, steps = self._sieved(0, weight), self.trellis.steps
        from_zero, from_others = (
            (sieved.listed, self._listed_from_others(weight)) if shifts else (self._from_zero, self._from_others)
        )
        lanes = candidates * (1 if degree <= 16 else 2)

        def testing(paths: float, factorable: float, per_factored_path: float, per_division: float) -> float:
            factored = factorable if factoring else 0
            table = self.costs.table_entry * lanes * steps if paths and factored < 1 else 0
            return float(paths * (factored * per_factored_path + (1 - factored) * per_division * lanes) + table)

        short = min(sieved.factorable[weight] / sieved.listed[weight], 1) if sieved.listed[weight] else 1
        fits = steps <= _analysis.MAX_FACTORED_SPAN  # a path that wraps round spans the whole frame
        per_wrapping_path = (
            self.costs.factored_path if 2 * steps <= _analysis.MAX_FACTORED_SPAN else self.costs.factored_long_path
        )
        closed = testing(from_zero[weight], short, self.costs.factored_path, self.costs.division)
        rotated = testing(self._rotated(weight), fits, per_wrapping_path, self.costs.rotated_division) if shifts else 0
        others = testing(from_others[weight], fits, per_wrapping_path, self.costs.division)
        walking = self._walking(from_zero, from_others, weight)
        return Cost(walking.from_zero + closed + rotated, walking.from_others + others, walking.memory)

    def meeting(self, max_weight: int, degree: int) -> Meeting:
        """The meet-in-the-middle search for the codewords up to this weight."""
        if max_weight > self.trellis.highest_counted or self.paths_up_to(max_weight) > 2.0 ** (_COUNT_BITS + degree):
            return Meeting(0, Cost(math.inf, 0))
        trellis = self.trellis
        suffixes = min(_analysis.MAX_SUFFIXES * trellis.nodes, _analysis.MAX_SUFFIXES_IN_ALL)

        def by_split(start: int) -> Floats:
            counts = self._size(_analysis.count_partial_paths, start, max_weight)
            lefts, rights, most = np.cumsum(counts[:, : max_weight + 1], axis=1)
            rights, largest = np.append(rights[-2::-1], 0), np.maximum(most, np.append(most[-2::-1], 0))
            passes = self.meeting_passes + self.costs.tabulated_suffix * (
                np.minimum(lefts, suffixes) + np.minimum(rights, suffixes)
            )
            per_path = self.costs.partial_path + self.costs.sorted_partial_path * np.minimum(
                largest / 2.0 ** (degree + 2), 1
            )
            return np.array([passes + (lefts + rights) * per_path, passes, largest])

        zero, others = by_split(0), [by_split(start) for start in self._sample(max_weight, _MOST_SIZED_STARTS)]
        other = np.mean(others, axis=0) if others else np.zeros_like(zero)
        split = int(np.argmin(zero[0] + (trellis.starts - 1) * other[0]))
        (from_zero, passes, largest), (from_other, other_passes, _) = zero[:, split].tolist(), other[:, split].tolist()
        memory = (
            self.costs.bytes_per_partial_path * largest
            + _BYTES_PER_TABLE_ROW * (trellis.nodes + suffixes)
            + 4 * trellis.steps * max_weight
        )
        return Meeting(split, Cost(from_zero, (trellis.starts - 1) * from_other, memory), passes, other_passes)

    @property
    def sieving_pass(self) -> float:
        return self.costs.node * self.trellis.nodes

    @property
    def sieving_pass_in_lanes(self) -> float:
        return self.costs.node_in_lanes * self.trellis.nodes

    @property
    def meeting_passes(self) -> float:
        return self.costs.meeting_node * self.trellis.nodes

    def is_even(self) -> bool:
        """Whether the low-weight paths all have even weights."""
        self._count_up_to(0)
        return not (self._from_zero[1::2].any() or self._from_others[1::2].any())

    def _listed_from_others(self, weight: int) -> Floats:
        """By weight, the paths of other start states than 0 that are listed, each with its rotations."""
        sample = self._sample(weight, _MOST_SIZED_STARTS)
        counts = sum((self._sieved(start, weight).listed[: weight + 1] for start in sample), np.zeros(weight + 1))
        return np.asarray(counts * (self.trellis.starts - 1) / max(len(sample), 1))

    def _rotated(self, weight: int) -> float:
        """The input polynomials of the other paths that wrap round. About every other rotation makes a new one."""
        self._count_up_to(weight)
        return max(float(self._from_others[weight] - self._listed_from_others(weight)[weight]), 0) / 2

    def _walking(self, from_zero: Floats, from_others: Floats, weight: int) -> Cost:
        others, per_path = self.trellis.starts - 1, self.costs.listed_path * self.trellis.steps / self.trellis.stages
        return Cost(
            self.sieving_pass + per_path * float(from_zero[: weight + 1].sum()),
            others * self.sieving_pass_in_lanes + per_path * float(from_others[: weight + 1].sum()),
            (_BYTES_PER_NODE + (_BYTES_PER_NODE_IN_LANES if others else 0)) * self.trellis.nodes,
        )

    @cached_property
    def _all_paths(self) -> float:
        return min(2.0 ** min(self.trellis.steps, sys.float_info.max_exp - 1), _HUGE)

    def _sample(self, max_weight: int, most: int) -> list[int]:
        others = self.trellis.starts - 1
        size = min(max(int(_SAMPLING_BUDGET / self.trellis.nodes / max(max_weight, _FIRST_WEIGHTS)), 1), others, most)
        return (
            [1 + index * _SAMPLING_STRIDE % others for index in range(size)]
            if size < others
            else list(range(1, others + 1))
        )

    def _sieved(self, start: int, weight: int) -> SievedPaths:
        return SievedPaths(*self._size(_analysis.count_sieved_paths, start, weight))

    def _size(self, count: Callable[..., list[list[float]]], start: int, weight: int) -> Floats:
        known = self._sizes.get((count, start))
        if known is None or weight >= known.shape[1]:
            counts = count(self.trellis.native, start, max(weight + weight // 2, _FIRST_WEIGHTS))
            known = self._sizes[count, start] = np.minimum(counts, _HUGE)
        return known

    def _count_up_to(self, weight: int) -> None:
        if weight < len(self._from_zero):
            return
        trellis, max_weight = self.trellis, min(max(2 * weight, _FIRST_WEIGHTS), self.trellis.highest_counted)

        def count(starts: list[int]) -> Floats:
            counts = _analysis.count_roughly(trellis.native, trellis.no_checks, max_weight, Share(tuple(starts)), None)
            return np.asarray(np.minimum(counts, _HUGE))

        self._from_zero = count([0])
        self._from_zero[0] -= 1
        sample = self._sample(max_weight, _MOST_COUNTED_STARTS)
        self._from_others = count(sample) * (trellis.starts - 1) / max(len(sample), 1)

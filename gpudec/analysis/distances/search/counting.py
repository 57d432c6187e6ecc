"""The four exact algorithms that count codewords by weight, and the choice of the cheapest."""

import itertools
import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from gpudec import _analysis
from gpudec.analysis.distances.search.costs import UnitCosts
from gpudec.analysis.distances.search.forecast import Cost, Floats, Forecast, Meeting
from gpudec.analysis.distances.search.shares import Share, divide, on_threads
from gpudec.analysis.distances.trellis import InnerTrellis, generator_matrix, native_checks
from gpudec.analysis.distances.work import MAX_BYTES, Progress, part
from gpudec.codes import Code

_COSTLY_PASSES = 1e7  # operations: below 10 ms, repeating the passes is cheaper than starting threads
_WORD_BITS = 64
_MODULUS_BITS = 62  # that each further modulus, just below 2^63, surely adds
_MESSAGES_IN_A_PART = 2**16  # the inner loop of span_counter.hpp


class Algorithm(NamedTuple):
    """One algorithm: `run(progress)` gives the nonzero codewords of each weight."""

    operations: float
    run: Callable[[Progress], list[int]]


class WordCounter:
    """Counts the codewords of one code."""

    def __init__(
        self, code: Code, threads: int = 1, *, bits_per_symbol: int = 1, most_stages: int | None = None
    ) -> None:
        """With `most_stages`, its trellis is cut short, and serves only for forecasts."""
        self.code, self.threads, self.bits_per_symbol = code, threads, bits_per_symbol
        self.trellis, self.checks = InnerTrellis(code, most_stages, bits_per_symbol), native_checks(code)
        self.forecast = Forecast(self.trellis)
        self._least_weights: dict[bool, list[int]] = {}

    @property
    def costs(self) -> UnitCosts:
        return self.forecast.costs

    def cheapest(self, max_weight: int) -> Algorithm:
        """Meeting suits a long CRC, enumerating a short one, encoding a short message, and sieving a large memory."""
        degree = self.checks.degree
        sieving = sum(self.forecast.sieving(weight).operations for weight in range(max_weight, -1, -1))
        algorithms = [
            Algorithm(_if_it_fits(self.forecast.meeting(max_weight, degree).cost), partial(self.meet, max_weight)),
            Algorithm(_if_it_fits(self.enumerating(degree, max_weight)), partial(self.enumerate, max_weight)),
            Algorithm(self.encoding, partial(self.encode, max_weight)),
            Algorithm(sieving, partial(self.sieve, max_weight)),
        ]
        return min(algorithms, key=lambda algorithm: algorithm.operations)

    def highest_weight_within(self, operations: float) -> int:
        """The greatest weight up to which counting takes no more than this, or −1."""
        if self.encoding <= operations:
            return self.trellis.block_length
        low, high, stride = -1, self.trellis.block_length + 1, 8
        while high - low > 1:
            middle = min(low + stride, (low + high) // 2)
            if self.cheapest(middle).operations <= operations:
                low, stride = middle, max(stride, middle // 2)
            else:
                high = middle
        return low

    # Encoding every message.

    def encode(self, max_weight: int, progress: Progress) -> list[int]:
        code = self.code
        rows = np.pad(
            generator_matrix(code, self.bits_per_symbol), ((0, 0), (0, -self.trellis.block_length % _WORD_BITS))
        )
        work = partial(_analysis.count_encoded, np.packbits(rows, axis=1).view(np.uint64))
        shares = divide([0], self.encoding, most_parts=2**code.message_length / _MESSAGES_IN_A_PART)
        counts = _totals(on_threads(work, shares, self.threads, progress))[: max_weight + 1]
        counts[0] -= 1
        return counts

    @property
    def encoding(self) -> float:
        k, n = self.code.message_length, self.trellis.block_length
        if k >= _WORD_BITS:
            return math.inf
        return self.costs.encoded_word * 2.0**k * math.ceil(n / _WORD_BITS) + self.costs.generator_bit * k * n

    # Sieving: every path is listed and tested.

    def sieve(self, max_weight: int, progress: Progress) -> list[int]:
        costs = [self.forecast.sieving(weight) for weight in range(max_weight + 1)]
        ends = [0.0, *itertools.accumulate(cost.operations for cost in costs)]
        return [
            self.sieve_one(weight, part(progress, ends[weight] / ends[-1], cost.operations / ends[-1]))
            for weight, cost in enumerate(costs)
        ]

    def sieve_one(self, weight: int, progress: Progress) -> int:
        cost = self.forecast.sieving(weight)
        shares = self.sieve_shares(weight, cost, by_shifts=False)

        def work(share: Share, report: Progress) -> int:
            by_paths = self.by_paths(report, weight, len(shares))
            return _analysis.count_listed(self.trellis.native, self.checks, weight, share, by_paths)

        return sum(on_threads(work, shares, self.threads, progress, memory=cost.memory))

    def sieve_shares(self, weight: int, cost: Cost, *, by_shifts: bool, setup: float = 0) -> list[Share]:
        if by_shifts not in self._least_weights:
            self._least_weights[by_shifts] = self._find_least_weights(by_shifts)
        forecast, lanes = self.forecast, _analysis.START_LANES
        others = [start for start, least in enumerate(self._least_weights[by_shifts], 1) if least <= weight]
        groups = [others[:lanes], others[lanes:]] if by_shifts else [others]  # the low anchors have most paths
        shares = divide([0], cost.from_zero, setup=setup, passes=forecast.sieving_pass)
        for starts in groups:
            shares += divide(starts, cost.from_others, setup=setup, passes=forecast.sieving_pass_in_lanes, lanes=lanes)
        return shares

    def by_paths(self, progress: Progress, weight: int, shares: int) -> Progress:
        """`progress` for a kernel that reports how many paths of this weight its share has listed."""
        expected = max(self.forecast.paths(weight) / shares, 1)
        return progress and (lambda paths: progress(paths / expected))

    def _find_least_weights(self, by_shifts: bool) -> list[int]:
        """For each start state after 0, a weight below which it has no path. It saves the passes of lower weights."""
        others = range(1, self.trellis.starts)
        operations = len(others) * self.forecast.sieving_pass_in_lanes
        if operations < _COSTLY_PASSES:
            return [0] * len(others)

        def work(share: Share, report: Progress) -> list[int]:
            return _analysis.least_weights(self.trellis.native, share.starts, by_shifts, report)

        shares = divide(others, operations, lanes=_analysis.START_LANES, most_parts=1)
        results = on_threads(work, shares, self.threads, None, memory=self.forecast.sieving(0).memory)
        return list(itertools.chain.from_iterable(results))

    # Meeting in the middle: partial paths pair up where their syndromes agree.

    def meet(self, max_weight: int, progress: Progress) -> list[int]:
        meeting = self.forecast.meeting(max_weight, self.checks.degree)
        work = partial(_analysis.count_by_meeting, self.trellis.native, self.checks, max_weight, meeting.split)
        counts = _totals(
            on_threads(work, self.meeting_shares(meeting), self.threads, progress, memory=meeting.cost.memory)
        )
        counts[0] -= 1
        return counts

    def meeting_shares(self, meeting: Meeting) -> list[Share]:
        others, cost, steps = range(1, self.trellis.starts), meeting.cost, self.trellis.steps
        return [
            *divide([0], cost.from_zero, passes=meeting.passes_from_zero, most_parts=steps),
            *divide(others, cost.from_others, passes=meeting.passes_from_other, most_parts=steps),
        ]

    # Enumerating: one pass over the trellis for each of the 2^m masks of the checks.

    def enumerate(self, max_weight: int, progress: Progress, *, with_crc: bool = True) -> list[int]:
        """The counts are put together from their residues."""
        checks = self.checks if with_crc else self.trellis.no_checks
        rounds = self._rounds(checks.degree, max_weight)
        cost = self.enumerating(checks.degree, max_weight, rounds=1)
        shares = self._mask_shares(cost, checks.degree)

        def sums(modulus: int, index: int) -> list[int]:
            work = partial(_analysis.count_modulo, self.trellis.native, checks, max_weight, modulus)
            report = part(progress, index / rounds, 1 / rounds)
            return _totals(on_threads(work, shares, self.threads, report, memory=cost.memory))

        scaled, product, modulus = [total % 2**_WORD_BITS for total in sums(0, 0)], 2**_WORD_BITS, 2**63
        for index in range(1, rounds):
            modulus = next(number for number in range(modulus - 1, 0, -1) if math.gcd(number, product) == 1)
            inverse = pow(product, -1, modulus)
            residues = sums(modulus, index)
            scaled = [c + product * ((r - c) * inverse % modulus) for c, r in zip(scaled, residues, strict=True)]
            product *= modulus
        counts = [count >> checks.degree for count in scaled]
        counts[0] -= 1
        return counts

    def enumerate_roughly(self, checks: _analysis.Checks, max_weight: int, progress: Progress) -> Floats:
        """The same in floating point, with the zero word. Counts past its range are inf or nan."""
        cost = self.enumerating(checks.degree, max_weight, rounds=1)
        work = partial(_analysis.count_roughly, self.trellis.native, checks, max_weight)
        results = on_threads(work, self._mask_shares(cost, checks.degree), self.threads, progress, memory=cost.memory)
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(np.sum(list(results), axis=0) / 2**checks.degree)

    def enumerating(self, degree: int, max_weight: int, rounds: int | None = None) -> Cost:
        trellis, rounds = self.trellis, rounds or self._rounds(degree, max_weight)
        weights = max_weight * (1 - max_weight / trellis.block_length / 2) / (2 if self.forecast.is_even() else 1) + 4
        per_mask = rounds * self.costs.merge + weights * (
            self.costs.plain_count + (rounds - 1) * self.costs.modular_count
        )
        per_start = trellis.nodes * (rounds * self.costs.prepared_node + 2.0**degree * per_mask)
        # A merge takes 16 bytes and a node's parities a few; two layers hold rows of counts, with their padding.
        memory = 20 * trellis.nodes + 16 * trellis.width * (max_weight + trellis.heaviest_stage + 8)
        return Cost(per_start, (trellis.starts - 1) * per_start, memory)

    def _mask_shares(self, cost: Cost, degree: int) -> list[Share]:
        passes = self.costs.prepared_node * self.trellis.nodes
        return divide(range(self.trellis.starts), cost.operations, passes=passes, most_parts=2**degree)

    def _rounds(self, degree: int, max_weight: int) -> int:
        """There are at most C(N, w) words of weight w. Paths of weight 0, which a CRC may hide, multiply them."""
        n, weight = self.trellis.block_length, min(max_weight, self.trellis.block_length // 2)
        choices = (math.lgamma(n + 1) - math.lgamma(weight + 1) - math.lgamma(n - weight + 1)) / math.log(2)
        bits = min(choices + self.trellis.crc_degree + 1 + degree, self.trellis.steps) + 1
        return 1 + max(math.ceil((bits - _WORD_BITS) / _MODULUS_BITS), 0)


def _if_it_fits(cost: Cost) -> float:
    return cost.operations if cost.memory <= MAX_BYTES else math.inf


def _totals(results: Iterable[list[int]]) -> list[int]:
    return [sum(column) for column in zip(*results, strict=True)]

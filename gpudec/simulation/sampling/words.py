"""Random codewords by weight: those of low weight from a list, and others by rejection or a meet-in-the-middle search.

Every way is unbiased, so the constants that choose among them are judgements that affect only speed.
"""

import math
import threading
from functools import lru_cache

import numpy as np
import numpy.typing as npt

from gpudec import _analysis
from gpudec.analysis.distances.codewords import highest_listed_weight, low_weight_codewords
from gpudec.analysis.distances.search.counting import WordCounter
from gpudec.analysis.distances.search.shares import Share
from gpudec.analysis.distances.trellis import InnerTrellis, native_checks
from gpudec.analysis.distances.work import Progress, check_reach
from gpudec.codes import Code
from gpudec.errors import InputError
from gpudec.simulation.sampling.channels import Reals

Words = npt.NDArray[np.uint8]

COUNT_INSTEAD = "count errors with a sweep instead"
MAX_CRC_DEGREE = 32
"""A draw then lists 2^17 partial paths on each side, and each two more bits would double that."""

_MAX_OPERATIONS = 1e12
"""A quarter of an hour, for what is only the start of an estimate."""
_FIRST_WEIGHTS, _MORE_WEIGHTS = 16, 1.5
_LISTED_WORDS, _LISTED_BITS = 30_000, 2**25
_FEWEST_OPERATIONS, _USUAL_OPERATIONS, _OPERATIONS_PER_ROOT = 3e7, 1.5e9, 3e5
"""The list's budget grows with the product of trellis and CRC up to the second, and then with 2^(m/2)."""
_MATCHES = 4
"""The codewords that the part of a cell which a draw goes through should hold."""
_WANTED_VARIANCE, _MOST_CELLS, _PARTIAL_PATHS_PER_DRAW = 1 / 16, 64, 4096
"""A draw takes several cells, so that its count of codewords varies less, as far as that is quick."""
_MOST_GENERATOR_BITS = 10**7
_COUNTED_DEGREE, _COUNTED_NODES, _EXACT_FLOATS = 7, 2**22, 2.0**52
"""Up to here the codewords are counted, and an even draw, which tries some 2^m paths, is no slower than a search."""
_LISTED_PER_TRY = 250
"""With even draws, a list saves only time. So it is the shorter, the fewer paths such a draw tries."""
_QUICK_PARTIAL_PATHS = 512


def pick(shares: Reals, uniforms: Reals) -> npt.NDArray[np.int64]:
    """For each number in [0, 1), an index that is drawn in proportion to `shares`."""
    ends = np.cumsum(shares)
    return np.searchsorted(ends / ends[-1], uniforms, side="right").astype(np.int64)


class WordSource:
    """What is known of a code's words at any SNR. Threads share it, and no answer depends on the earlier ones."""

    def __init__(self, code: Code, is_thorough: bool = True) -> None:
        """The list of a long CRC's low-weight codewords takes minutes, and is cut short unless `is_thorough`."""
        if code.crc_degree > MAX_CRC_DEGREE:
            raise InputError(
                f"An estimate takes at most {MAX_CRC_DEGREE} check bits, and {code} has {code.crc_degree}; "
                f"{COUNT_INSTEAD}."
            )
        self.code, self.trellis, self._checks = code, InnerTrellis(code), native_checks(code)
        self.first_copies = code.positions.ravel()[code.sources].astype(np.int64)
        """[position]: the first that carries the same coded bit."""
        self.is_late = np.isin(self.first_copies, code.positions[len(code.positions) // 2 :])
        """[position]: whether its bit leaves the encoder in the second half of the frame."""
        last_bits = math.ceil(2 * (code.memory + 1) * code.block_length / code.input_length)
        self.ending = np.argsort(code.sources, kind="stable")[-last_bits:]
        """The positions of the last two constraint lengths."""
        self.event_sums: dict[tuple[float, float, bool], Reals] = {}
        """Kept here for `events.py`."""
        self._lock, self._of_thread = threading.RLock(), threading.local()
        self._paths = np.zeros((self.trellis.starts, 0))
        self._counted = np.zeros((self.trellis.starts, 0))
        self._low_weight: list[Words] = []
        self._cell_count = self.trellis.starts * self.trellis.nodes
        self._pairs = _MATCHES * 2.0**code.crc_degree
        self._is_even, self._is_thorough = _has_only_even_weights(code), is_thorough
        product = self._cell_count << code.crc_degree
        self._can_count = 0 < code.crc_degree <= _COUNTED_DEGREE and product <= _COUNTED_NODES

    @property
    def draw_cost(self) -> float:
        """The time of a codeword that is not listed, against that of a short CRC. It grows as 2^(m/2)."""
        return max(math.sqrt(self._pairs) / _QUICK_PARTIAL_PATHS, 1)

    def paths(self, max_weight: int, progress: Progress) -> Reals:
        """[start state, weight]: the paths of the code without its CRC."""
        with self._lock:
            if self._paths.shape[1] <= max_weight:
                trellis, row = self.trellis, max_weight + 1 + self.trellis.heaviest_stage
                check_reach(
                    f"Counting the paths of {self.code} up to weight {max_weight}",
                    trellis.starts * trellis.nodes * row,
                    COUNT_INSTEAD,
                    limit=_MAX_OPERATIONS,
                    memory=8 * trellis.nodes * row * (1.5 if self.code.crc_degree else 1),
                )
                paths = np.zeros((trellis.starts, max_weight + 1))
                _analysis.count_paths(trellis.native, paths, progress)
                paths[:, 0] = 0
                self._paths = paths
            return self._paths[:, : max_weight + 1]

    def _codewords(self, paths: Reals, progress: Progress) -> Reals:
        """[start state, weight]: the codewords among `paths`, for as many weights as that is quick and exact."""
        is_exact = np.maximum.accumulate(_totals(paths)) * 2.0**self.code.crc_degree < _EXACT_FLOATS
        weights = int(np.count_nonzero(is_exact)) * self._can_count
        with self._lock:
            if self._counted.shape[1] < weights:
                sums = [
                    _analysis.count_roughly(self.trellis.native, self._checks, weights - 1, Share((start,)), progress)
                    for start in range(self.trellis.starts)
                ]
                self._counted = np.array(sums) / 2.0**self.code.crc_degree
                self._counted[:, 0] = 0
            return self._counted[:, :weights]

    def reaches(self) -> list[int]:
        """The weights up to which to count in turn, while the higher ones may still matter."""
        reaches = [min(_FIRST_WEIGHTS, self.code.block_length)]
        while reaches[-1] < self.code.block_length:
            reaches.append(min(math.ceil(reaches[-1] * _MORE_WEIGHTS), self.code.block_length))
        return reaches

    def least_weight(self, progress: Progress) -> int:
        found = (np.flatnonzero(self.paths(reach, progress).any(axis=0)) for reach in self.reaches())
        return int(next(weights for weights in found if len(weights))[0])

    def spectrum(self, max_weight: int, progress: Progress) -> tuple[Reals, Reals]:
        """[weight]: the codewords, exact where listed or counted, and the relative variance of a draw's count."""
        listed = self._listed(progress)[: max_weight + 1]
        by_start = self.paths(max_weight, progress)
        paths, counted = _totals(by_start), _totals(self._codewords(by_start, progress))
        words = paths / 2.0**self.code.crc_degree
        if self._is_even and paths[1::2].any():
            words *= np.resize([2, 0], len(words))
        words[: len(counted)] = counted
        words[: len(listed)] = [len(rows) for rows in listed]
        variances = self._cells(paths)[1]
        variances[: max(len(listed), len(counted))] = 0
        return words, variances

    def draw(
        self, weights: npt.NDArray[np.int64], uniforms: Reals, keys: npt.NDArray[np.uint64], progress: Progress
    ) -> tuple[Words, Reals]:
        """A codeword of each weight, and the number of codewords that it stands for, which may be 0.

        For any f, the mean of that number times f(word) is the sum of f over the codewords of the weight.
        """
        listed = self._listed(progress)
        words, counts = np.zeros((len(weights), self.code.block_length), np.uint8), np.zeros(len(weights))
        starts = np.zeros(len(weights), np.int64)
        paths = self.paths(int(weights.max(initial=0)), progress)
        totals, counted = _totals(paths), self._codewords(paths, progress)
        for weight in np.unique(weights).tolist():
            rows = np.flatnonzero(weights == weight)
            if weight < len(listed):
                counts[rows] = len(listed[weight])
                words[rows] = listed[weight][(uniforms[rows] * len(listed[weight])).astype(int)]
            else:
                by_start = (counted if weight < counted.shape[1] else paths)[:, [weight]]
                counts[rows], starts[rows] = _totals(by_start), pick(by_start, uniforms[rows])
        is_drawn = weights >= len(listed)
        drawn, cells = (
            words[is_drawn],
            self._cells(totals)[0][weights[is_drawn]] * (weights[is_drawn] >= counted.shape[1]),
        )
        if not hasattr(self._of_thread, "sampler"):
            self._of_thread.sampler = _analysis.WordSampler(self.trellis.native, self._checks)
        counts[is_drawn] *= self._of_thread.sampler.draw(
            weights[is_drawn],
            starts[is_drawn],
            cells,
            keys[is_drawn],
            self._pairs,
            drawn,
            progress,
        )
        words[is_drawn] = drawn[:, self.first_copies]
        return words, counts

    def _cells(self, paths: Reals) -> tuple[npt.NDArray[np.int64], Reals]:
        """[weight]: the cells that a draw takes, and the relative variance that remains."""
        cells_per_word = self._cell_count * 2.0**self.code.crc_degree / np.maximum(paths, 1)
        variances = np.maximum(cells_per_word, 1 / _MATCHES) * bool(self.code.crc_degree)
        most = min(max(_PARTIAL_PATHS_PER_DRAW // math.sqrt(self._pairs), 1), _MOST_CELLS)
        cells = np.clip(np.ceil(variances / _WANTED_VARIANCE), 1, most).astype(np.int64)
        return cells, variances / cells

    def _listed(self, progress: Progress) -> list[Words]:
        """[weight]: all codewords, as far as that is quick."""
        with self._lock:
            if not self._low_weight:
                self._low_weight = self._list(progress)
            return self._low_weight

    def _list(self, progress: Progress) -> list[Words]:
        code, syndromes = self.code, 2.0**self.code.crc_degree
        most_words = min(_LISTED_WORDS, _LISTED_PER_TRY * syndromes if self._can_count else math.inf)
        most = min(most_words, _LISTED_BITS / code.block_length) * syndromes
        weight, words = 0, np.zeros((0, code.block_length), np.uint8)
        if code.crc_degree:  # without a CRC, every path that is drawn is a codeword
            for reach in self.reaches():
                paths = _totals(self.paths(reach, progress))
                if paths.sum() > most:
                    break
            weight = int(np.count_nonzero(np.cumsum(paths) <= most)) - 1
            product = min(self._cell_count * syndromes, _USUAL_OPERATIONS)
            budget = max(_FEWEST_OPERATIONS, product, _OPERATIONS_PER_ROOT * math.sqrt(syndromes))
            budget = budget if self._is_thorough else min(budget, _USUAL_OPERATIONS)
            if not self._can_count:
                weight = highest_listed_weight(WordCounter(code, 1), weight, budget)
        while weight:
            try:
                words = low_weight_codewords(code, weight, threads=1, progress=progress)
                break
            except InputError:  # the CRC lets far more through than a random one
                weight -= 1
        return np.split(words, np.searchsorted(words.sum(axis=1), np.arange(1, weight + 1)))


_making = threading.Lock()
_cached_source = lru_cache(maxsize=4)(WordSource)


def source_of(code: Code, *, is_thorough: bool = False) -> WordSource:
    is_costly = _OPERATIONS_PER_ROOT * 2 ** (code.crc_degree / 2) > _USUAL_OPERATIONS
    with _making:
        return _cached_source(code, is_thorough or not is_costly)


def _totals(paths: Reals) -> Reals:
    """Over the start states, one by one, so that no rounding depends on how many weights are there."""
    return np.asarray(np.cumsum(paths, axis=0)[-1])


def _has_only_even_weights(code: Code) -> bool:
    """False also where it would take long to tell: it only spares draws that must come back empty."""
    if code.message_length * code.block_length > _MOST_GENERATOR_BITS:
        return False
    words = code.encode(np.eye(code.message_length + 1, code.message_length, dtype=np.uint8))
    return not ((words ^ words[-1]).sum(axis=1) % 2).any()

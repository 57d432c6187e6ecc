"""A tabu search over puncturing patterns, rated by the codewords that are known so far."""

import numpy as np
import numpy.typing as npt

from gpudec.analysis.distances.search.forecast import Floats

Bits = npt.NDArray[np.uint8]
Mask = npt.NDArray[np.bool_]
"""A pattern: true for each bit that is sent."""

# Judgements, which affect how good a pattern is found and never its exact counts.
_STEPS = 150
_SHORTEST_TENURE, _LONGEST_TENURE = 2, 8  # steps for which a bit that was swapped is tabu


class WordPool:
    """Codewords of the unpunctured code. Their costs under a pattern are a lower bound on that pattern's cost."""

    def __init__(self, words: Bits) -> None:
        self._words = words[:0]
        self._known: set[bytes] = set()
        self.add(words)

    def add(self, words: Bits) -> None:
        keys = [row.tobytes() for row in np.packbits(words, axis=1)]
        new = np.array([key not in self._known for key in keys], bool)
        self._known.update(keys)
        self._words = np.concatenate([self._words, words[new]])

    def best_near(self, start: Mask, costs: Floats, tried: set[bytes], random: np.random.Generator) -> Mask | None:
        """The cheapest pattern not yet `tried` on a walk from `start`. A word of weight w costs `costs[w]`, or 0."""
        by_bit = np.ascontiguousarray(self._words.T)
        sent, padded = start.copy(), np.concatenate([costs, np.zeros(3)])
        weights = by_bit[sent].sum(axis=0, dtype=np.int16)
        free_from = np.zeros(len(sent), int)
        best, least = None, np.inf
        for step in range(_STEPS):
            near = np.flatnonzero(weights <= len(costs))
            deleted, kept = np.flatnonzero(~sent), np.flatnonzero(sent)
            totals = _after_swaps(self._words[near], weights[near], padded, deleted, kept)
            tabu = (free_from[deleted, None] > step) | (free_from[kept] > step)
            if not tabu.all():
                totals[tabu] = np.inf
            row, column = divmod(int(random.choice(np.flatnonzero(totals == totals.min()))), len(kept))
            restored, removed = deleted[row], kept[column]
            sent[restored], sent[removed] = True, False
            weights += by_bit[restored]
            weights -= by_bit[removed]
            free_from[[restored, removed]] = step + 1 + random.integers(_SHORTEST_TENURE, _LONGEST_TENURE, 2)
            if totals[row, column] < least and sent.tobytes() not in tried:
                best, least = sent.copy(), totals[row, column]
        return best


def _after_swaps(
    words: Bits,
    weights: npt.NDArray[np.int16],
    costs: Floats,
    deleted: npt.NDArray[np.intp],
    kept: npt.NDArray[np.intp],
) -> Floats:
    """[bit to restore, bit to delete]: the words' cost after that swap. It sums whole counts, the same on any CPU."""
    totals = np.zeros((len(deleted), len(kept)))
    for weight in np.flatnonzero(np.bincount(weights)).tolist():
        alike = words[weights == weight].astype(np.float32)
        ones = alike.sum(axis=0)
        both = (alike[:, deleted].T @ alike)[:, kept].astype(float)
        raised, lowered = ones[deleted, None] - both, ones[kept] - both
        totals += raised * costs[weight + 1] + lowered * costs[max(weight - 1, 0)]
        totals += (len(alike) - raised - lowered) * costs[weight]
    return totals

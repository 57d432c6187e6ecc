"""Finding where a stream's periods begin, and noticing when that changes.

A contest decodes some values in every phase, and compares what each has to correct. That is dear, so between contests
a monitor only watches the rate of corrections.
"""

from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec.decoding.streams.blocks import Blocks
from gpudec.decoding.streams.encoding import Bits

_GROUP = 16
_SURE = 5.0
"""Gains d count as proof once Σd exceeds this many times √Σd², whatever the SNR and the gain of the receiver."""
_ROUNDING = 1e-9
_FEWEST_GROUPS = 32
_WINDOW = 512
_WINDOWS_IN_A_LONG_ONE = 8
_SHORT_SIGMAS, _LONG_SIGMAS = 6.0, 4.5


class Contest:
    """Phase p holds if the values lack p at their start: if p zeros before them make them begin a period."""

    def __init__(self, blocks: Blocks, values: npt.NDArray[Any]) -> None:
        sizes = np.abs(values, dtype=np.float64)
        largest = sizes.max() if np.isfinite(sizes.max()) else sizes.max(where=np.isfinite(sizes), initial=0)
        np.minimum(sizes / (largest or 1), 1, out=sizes)
        self._corrected = np.empty((blocks.code.period_values, values.size), np.uint8)
        for phase, row in enumerate(self._corrected):
            shifted = np.concatenate([np.zeros(phase, values.dtype), values])
            packed = blocks.decode(shifted, 0, shifted.size).corrected
            row[:] = np.unpackbits(packed, count=shifted.size, bitorder="little")[phase:]
        self._sizes, self._firsts = sizes, np.arange(0, values.size, _GROUP)
        self._costs = np.array([np.add.reduceat(row * sizes, self._firsts) for row in self._corrected])

    def best(self) -> int:
        return int(self._costs.sum(axis=1).argmin())

    def first_change(self, phase: int) -> tuple[int, int] | None:
        """Where another phase first proves to be better, and which."""
        gains = self._costs[phase] - self._costs
        sums, squares = gains.cumsum(axis=1), (gains**2).cumsum(axis=1)
        found = []
        for size in _FEWEST_GROUPS << np.arange((gains.shape[1] // _FEWEST_GROUPS).bit_length() + 1):
            total, spread = sums.copy(), squares.copy()  # over the last `size` groups
            total[:, size:] -= sums[:, :-size]
            spread[:, size:] -= squares[:, :-size]
            is_proof = total * np.abs(total) > _SURE**2 * spread + _ROUNDING
            if is_proof.any():
                last = int(is_proof.any(axis=0).argmax())
                found.append((last + 1, int(total[:, last].argmax())))
        if not found:
            return None
        end, other = min(found)
        rows = self._corrected[[phase, other], : end * _GROUP].astype(np.int8)
        lead = np.concatenate([[0], np.cumsum((rows[0] - rows[1]) * self._sizes[: rows.shape[1]])])
        lowest = np.flatnonzero(lead == lead.min())
        return int(lowest[0] + lowest[-1]) // 2 if lowest[0] else 0, other

    def confirms(self, phase: int) -> bool:
        """Whether a phase proves better than the others' mean in the later half."""
        gains = (self._costs.mean(axis=0) - self._costs[phase])[self._firsts.size // 2 :]
        return bool(gains.sum() > _SURE * np.sqrt((gains**2).sum()))

    def rate(self, phase: int) -> float:
        """Of corrections in the later half."""
        return float(self._corrected[phase, self._sizes.size // 2 :].mean())


def ones_in_windows(packed: Bits) -> npt.NDArray[np.int64]:
    whole = packed[: packed.size - packed.size % (_WINDOW // 8)]
    ones = np.bitwise_count(whole.view(np.uint64)) if hasattr(np, "bitwise_count") else np.unpackbits(whole)
    counts: npt.NDArray[np.int64] = ones.reshape(whole.size * 8 // _WINDOW, ones.size and -1).sum(
        axis=1, dtype=np.int64
    )
    return counts


def ones_before(packed: Bits, counts: npt.NDArray[np.int64], stop: int) -> int:
    """The ones among the first `stop` bits, given those of each window."""
    windows, rest = divmod(stop, _WINDOW)
    return int(
        counts[:windows].sum() + np.unpackbits(packed[windows * _WINDOW // 8 :], count=rest, bitorder="little").sum()
    )


def first_alarm(counts: npt.NDArray[np.int64], rate: float, start: int, stop: int) -> int | None:
    """The first value from `start` on near which corrections come in a burst, or leave `rate` in either direction."""
    first = max(start, 0) // _WINDOW
    counts = counts[first : stop // _WINDOW]
    expected, many = rate * _WINDOW, _WINDOWS_IN_A_LONG_ONE
    alarms = counts > expected + _SHORT_SIGMAS * np.sqrt(expected + 1)
    long = counts[: counts.size // many * many].reshape(-1, many).sum(axis=1)
    alarms[: long.size * many : many] |= np.abs(long - many * expected) > _LONG_SIGMAS * np.sqrt(many * expected + 1)
    return max((first + int(alarms.argmax())) * _WINDOW, start) if alarms.any() else None

"""Node synchronisation: finding where a stream's periods begin and how its carrier is turned, and noticing a change.

A trial decodes some values under every hypothesis, and compares their path metrics. That is slow, so between trials
only the rate of corrections is watched.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec.decoding.streams.blocks import Blocks
from gpudec.decoding.streams.encoding import Bits

_GROUP = 16
"""Values whose metrics are summed. Corrections come in bursts, and sums of so many are nearly independent."""
_SIGNIFICANT = 5.0
"""Gains d decide once Σd exceeds this many times √Σd², whatever the SNR and the gain of the receiver."""
_ROUNDING = 1e-9
_FEWEST_GROUPS = 32
"""The least power of two above _SIGNIFICANT², as fewer gains can never decide."""
_WINDOW = 512
_WINDOWS_IN_A_LONG_ONE = 8
_SHORT_SIGMAS, _LONG_SIGMAS = 6.0, 4.5
"""These four are judgements. A false alarm costs only a trial, and a regular trial makes up for a missed one."""
_NOISE_VALUES = 2**14
"""They give the rate of corrections in noise to about 2%."""


class Hypothesis(NamedTuple):
    phase: int
    """So many zeros before the values make them begin a period."""
    turns: int = 0
    """Quarter turns of the carrier, counter-clockwise."""


def turned_back(values: npt.NDArray[Any], turns: int, first: int = 0) -> npt.NDArray[Any]:
    """Undo quarter turns of the pairs I, Q that start at `first` on the last axis. A value outside a pair stays."""
    if not turns % 4:
        return values
    turned = np.maximum(values, -127) if values.dtype == np.int8 else values.copy()  # −128 has no opposite
    stop = first + (values.shape[-1] - first) // 2 * 2
    i, q = turned[..., first:stop:2], turned[..., first + 1 : stop : 2]
    if turns % 2:
        i[...], q[...] = q.copy(), -i
    if turns % 4 > 1:
        turned[..., first:stop] *= -1
    return turned


class Trial:
    """The path metric of some values under each hypothesis."""

    def __init__(
        self, blocks: Blocks, values: npt.NDArray[Any], turns: Sequence[int] = (0,), first_pair: int = 0
    ) -> None:
        sizes = np.abs(values, dtype=np.float64)
        largest = sizes.max() if np.isfinite(sizes.max()) else sizes.max(where=np.isfinite(sizes), initial=0)
        np.minimum(sizes / (largest or 1), 1, out=sizes)
        self._hypotheses = [Hypothesis(phase, turn) for turn in turns for phase in range(blocks.code.period_values)]
        self._corrected = np.empty((len(self._hypotheses), values.size), np.uint8)
        self._sizes = {turn: np.abs(turned_back(sizes, turn, first_pair)) if turn else sizes for turn in turns}
        for (phase, turn), row in zip(self._hypotheses, self._corrected, strict=True):
            shifted = np.concatenate([np.zeros(phase, values.dtype), turned_back(values, turn, first_pair)])
            packed = blocks.decode(shifted, 0, shifted.size).corrected
            row[:] = np.unpackbits(packed, count=shifted.size, bitorder="little")[phase:]
        firsts = np.arange(0, values.size, _GROUP)
        self._metrics = np.array([np.add.reduceat(self._branch_metrics(one), firsts) for one in self._hypotheses])

    def _branch_metrics(self, hypothesis: Hypothesis) -> npt.NDArray[np.float64]:
        metrics: npt.NDArray[np.float64] = self._corrected[self._row(hypothesis)] * self._sizes[hypothesis.turns]
        return metrics

    def _row(self, hypothesis: Hypothesis) -> int:
        return self._hypotheses.index(hypothesis)

    def best(self) -> Hypothesis:
        return self._hypotheses[int(self._metrics.sum(axis=1).argmin())]

    def first_change(self, held: Hypothesis) -> tuple[int, Hypothesis] | None:
        """Where another hypothesis first becomes significantly better, and which."""
        gains = self._metrics[self._row(held)] - self._metrics
        sums, squares = gains.cumsum(axis=1), (gains**2).cumsum(axis=1)
        found = []
        for size in _FEWEST_GROUPS << np.arange((gains.shape[1] // _FEWEST_GROUPS).bit_length() + 1):
            total, spread = sums.copy(), squares.copy()  # over the last `size` groups
            total[:, size:] -= sums[:, :-size]
            spread[:, size:] -= squares[:, :-size]
            is_significant = total * np.abs(total) > _SIGNIFICANT**2 * spread + _ROUNDING
            if is_significant.any():
                last = int(is_significant.any(axis=0).argmax())
                found.append((last + 1, self._hypotheses[int(total[:, last].argmax())]))
        if not found:
            return None
        end, other = min(found)
        differences = (self._branch_metrics(held) - self._branch_metrics(other))[: end * _GROUP]
        lead = np.concatenate([[0], np.cumsum(differences)])
        lowest = np.flatnonzero(lead == lead.min())
        return int(lowest[0] + lowest[-1]) // 2 if lowest[0] else 0, other

    def confirms(self, held: Hypothesis) -> bool:
        """Whether it is significantly better than the mean of all in the later half."""
        gains = (self._metrics.mean(axis=0) - self._metrics[self._row(held)])[self._metrics.shape[1] // 2 :]
        return bool(gains.sum() > _SIGNIFICANT * np.sqrt((gains**2).sum()))

    def rate(self, held: Hypothesis) -> float:
        """Of corrections in the later half."""
        return float(self._corrected[self._row(held), self._corrected.shape[1] // 2 :].mean())


def distinct_turns(blocks: Blocks) -> tuple[int, ...]:
    """A transparent code, in which the complement of a codeword is one, cannot tell a half turn."""
    code, length = blocks.code, 4 * blocks.margin_values
    zero_word = code.run(np.zeros((1, length), np.uint8), length, np.zeros(1, np.uint64))[0]
    complement = 2 * np.unpackbits(zero_word, count=length, bitorder="little").view(np.int8) - 1
    return (0, 1, 2, 3) if blocks.decode(complement, 0, length).corrected.any() else (0, 1)


class NoiseMonitor:
    """Finds the stretches that need as many corrections as random signs do, which is the least that any noise needs."""

    def __init__(self, blocks: Blocks) -> None:
        self.stretches: list[tuple[int, int]] = []
        self._blocks = blocks
        self._rate: float | None = None
        self._corrections = self._values = 0  # of a long window that is not yet full

    def add(self, position: int, packed: Bits, counts: npt.NDArray[np.int64], size: int) -> None:
        """The corrections of the next `size` values, packed and by window."""
        long = _WINDOW * _WINDOWS_IN_A_LONG_ONE
        before = np.concatenate([[0], np.cumsum(counts)])[: size // _WINDOW + 1 : _WINDOWS_IN_A_LONG_ONE]
        edges, before = (
            np.append(long * np.arange(before.size), size),
            np.append(before, ones_before(packed, counts, size)),
        )
        edges[0], before[0] = -self._values, -self._corrections
        if edges[-1] - edges[-2] < long:
            self._values, self._corrections = int(edges[-1] - edges[-2]), int(before[-1] - before[-2])
            edges, before = edges[:-1], before[:-1]
        else:
            self._values = self._corrections = 0
        if edges.size < 2 or before[-1] == before[0]:
            return
        is_noise = np.diff(before) > self._noise_rate() * np.diff(edges)
        changes = np.flatnonzero(np.diff(is_noise, prepend=False, append=False))
        for start, stop in np.maximum(position + edges[changes], 0).reshape(-1, 2).tolist():
            if self.stretches and start - self.stretches[-1][1] <= long:
                start = self.stretches.pop()[0]
            self.stretches.append((start, stop))

    def _noise_rate(self) -> float:
        if self._rate is None:
            signs = np.random.default_rng(0).choice(np.array([-1, 1], np.int8), _NOISE_VALUES)
            corrected = self._blocks.decode(signs, 0, signs.size).corrected
            self._rate = float(np.unpackbits(corrected[: signs.size // 8]).mean())
        return self._rate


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

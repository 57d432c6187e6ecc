"""Frames on the host, as LLRs or as symbol metrics, and the rows that the decoders read in their place.

`gpudec/codes/rows.py` explains the rows.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec.codes import Code, gf2
from gpudec.codes.encoding import nearest_words
from gpudec.codes.rows import rows_of
from gpudec.decoding.backends.interface import DecodeResult, with_received
from gpudec.decoding.corrections import Received
from gpudec.decoding.methods import Method
from gpudec.errors import InputError

Array = npt.NDArray[Any]
Decode = Callable[[Code, Any, Method, int], DecodeResult]
Weigh = Callable[[Code, Any, DecodeResult, int, float], npt.NDArray[np.float64]]

_VALUES_AT_A_TIME = 1 << 15  # a judgement that affects only speed: the temporaries stay in the cache
_ROUNDING = 2.0**-20
"""Of a frame's largest metric: what float32 can leave of a sum of 16 that should be 0, as many are for PSK and QAM."""
_FINE = 2.0**-10
"""Of a frame's largest metric: below it, one keeps only about ten bits in the kernels' 32-bit metrics."""
_FINE_BY_CHANCE = 2  # deficits of a frame; a judgement, as in `quantize` of channel.hpp
_UNLIKELY_GAP_BITS = 24
"""A gap of g bits above n random values has a chance of about 2^(−g·n), and only a gap that is no chance may shrink."""
_MOST_ROWS_IN_32_BITS = 256
"""A shrunken gap is still several times the sum of a frame's deficits. In a longer frame those keep under ten bits."""
_BEYOND_FLOAT32 = 2.0**200
"""The kernels decode a frame of this scale with 64-bit metrics."""
_HUGE, _IMPOSSIBLE = 1e290, 1e300  # millions of either sum to a finite value
_LARGEST_SUMMED = 1e30  # sums of smaller deficits stay within float32
_LARGEST_TRUE_DEFICIT = 1e9  # float64 then keeps the transform to 1e-6
_NEGLIGIBLE_NATS = 50.0  # e^-50 times a million symbols is below the precision of a confidence


class Observation:
    """LLRs [frames, N] of a type that the kernels read."""

    def __init__(self, code: Code, values: Array) -> None:
        self._layout = rows_of(code)
        self.code, self.values, self.row_code = code, values, self._layout.code
        self.rows = self._layout.combined(values)
        self._with_known_bits = np.zeros(0, np.intp)
        if code.repeats and not np.isfinite(self.rows).all():
            if np.isnan(values).any():
                frame, position = np.argwhere(np.isnan(values))[0]
                raise InputError(
                    f"The LLR at position {position} of frame {frame} is NaN; use 0 for a bit that was not received."
                )
            self._with_known_bits = np.flatnonzero(np.isnan(self.rows).any(axis=1))  # whose copies disagree
            self.rows[np.isnan(self.rows)] = 0

    def decided(self, decode: Decode, method: Method, max_list: int) -> DecodeResult:
        """What a back end's `decode` makes of these frames."""
        result = decode(self.row_code, self.rows, method, max_list)
        if self.rows is self.values and "_received" in vars(result):
            return result
        some = self._with_known_bits
        result.ok[some] &= ~self._contradicts(some, self._words(some, result.bits[some]))
        return with_received(result, self._received(result.bits))

    def confidence(self, weigh: Weigh, decided: DecodeResult, max_list: int, least: float) -> npt.NDArray[np.float64]:
        return weigh(self.row_code, self.rows, decided, max_list, least)

    def sent_words(self, row_words: Array) -> Array:
        """From words of the rows [..., rows] to the bits as sent [..., N]."""
        bits, flips = self._bits_sent(row_words)
        return np.asarray(bits ^ flips)

    def sent_llrs(self, row_llrs: Array) -> Array:
        """From LLRs of the rows [..., rows] to those of the bits as sent [..., N]."""
        llrs, flips = self._bits_sent(row_llrs)
        return np.where(flips, -llrs, llrs) if flips.any() else llrs

    def true_rows(self, margins: Array | None = None) -> Array:
        """The rows at the scale of the values. A label that is ruled out gets a finite deficit: with `margins`, only
        so large that it outvotes all other labels of its frame, and that many nats more."""
        return self.rows

    def path_metrics(self, words: Array) -> npt.NDArray[np.float64]:
        """Of words [frames, L, N]: how much less likely each is than the hard decisions."""
        sizes = np.broadcast_to(np.abs(self.values, dtype=np.float64)[:, None], words.shape)
        return np.asarray(sizes.sum(axis=2, where=words != (self.values < 0)[:, None]))

    def _bits_sent(self, row_values: Array) -> tuple[Array, Array]:
        """The value of the row of each bit sent, and whether the bit is that row's complement."""
        rows = self._layout
        return np.take(row_values, rows.sources, axis=-1) if rows.repeats else row_values, rows.flips

    def _words(self, frames: Array, messages: Array) -> Array:
        return self.sent_words(nearest_words(self.row_code, messages, self.rows[frames]))

    def _contradicts(self, frames: Array, words: Array) -> Array:
        return np.asarray((np.isinf(self.values[frames]) & (words != (self.values[frames] < 0))).any(axis=1))

    def _received(self, bits: Array) -> object:
        return Received.of(self.code, self.values, bits)


class SymbolObservation(Observation):
    """Log-likelihoods [frames, N/b, 2^b]. A label's deficit is how far it lies below the best of its symbol."""

    def __init__(self, code: Code, values: Array) -> None:
        frames, symbols, labels = values.shape
        self._bits = labels.bit_length() - 1
        self._layout = rows_of(code, self._bits)
        self.code, self.values, self.row_code = code, values, self._layout.code
        transforms = np.empty((frames, symbols * (labels - 1)), np.result_type(values, np.float32))
        self._best_labels, has_gaps = np.empty((frames, symbols), np.uint16), np.empty(frames, bool)
        step = max(_VALUES_AT_A_TIME // (symbols * labels), 1)
        for first in range(0, frames, step):
            some = slice(first, first + step)
            deficits = _deficits(values[some], transforms.dtype, first)
            self._best_labels[some] = reduce(
                np.bitwise_or, (deficits == 0) << np.arange(labels, dtype="u2")[:, None, None]
            )
            peaks = deficits.max(axis=0).max(axis=1, keepdims=True)
            has_gaps[some] = _may_have_gaps(deficits, peaks)
            deficits[:, has_gaps[some]] = 0
            walsh = _walsh(deficits)
            np.multiply(walsh, np.abs(walsh) > _ROUNDING * peaks, out=transforms[some])
        self._with_known_bits = np.flatnonzero(has_gaps)
        if has_gaps.any():
            scale = _BEYOND_FLOAT32 if transforms.shape[1] > _MOST_ROWS_IN_32_BITS else 1
            transforms = transforms.astype(np.float64, copy=False)
            transforms[has_gaps] = scale * _walsh(_without_gaps(_deficits(values[has_gaps])))
        self.rows = self._layout.combined(transforms)

    def confidence(self, weigh: Weigh, decided: DecodeResult, max_list: int, least: float) -> npt.NDArray[np.float64]:
        own = self.path_metrics(self._words(np.arange(len(self.rows)), decided.bits)[:, None])[:, 0]
        rows = self._cut_rows(_deficits(self.values), np.where(decided.ok, own, 0))
        return weigh(self.row_code, rows, decided, max_list, least)

    def true_rows(self, margins: Array | None = None) -> Array:
        deficits = _deficits(self.values)
        if margins is None:
            return self._layout.combined(_walsh(np.minimum(deficits, _LARGEST_TRUE_DEFICIT)))
        ordinary = np.where(deficits < _LARGEST_TRUE_DEFICIT, deficits, 0).max(axis=0).sum(axis=1)
        return self._cut_rows(deficits, ordinary + margins)

    def _cut_rows(self, deficits: Array, path_metrics: Array) -> Array:
        """Deficits end well past N·ln 2 above these path metrics, where all 2^N words together are negligible."""
        ceilings = path_metrics + self.code.block_length * math.log(2) + _NEGLIGIBLE_NATS
        return self._layout.combined(_walsh(np.minimum(deficits, ceilings[:, None])))

    def _bits_sent(self, row_values: Array) -> tuple[Array, Array]:
        symbols, labels = self.values.shape[1:]
        single_bits = (np.arange(symbols)[:, None] * (labels - 1) + _label_weights(self._bits) - 1).ravel()
        return np.take(row_values, self._layout.sources[single_bits], axis=-1), self._layout.flips[single_bits]

    def path_metrics(self, words: Array) -> npt.NDArray[np.float64]:
        labels = self._labels(words).swapaxes(0, 1)
        return np.asarray(np.take_along_axis(_deficits(self.values), labels, axis=0).sum(axis=2).T)

    def _labels(self, words: Array) -> Array:
        return np.asarray(
            words.reshape(*words.shape[:-1], self.values.shape[1], self._bits) @ _label_weights(self._bits)
        )

    def _contradicts(self, frames: Array, words: Array) -> Array:
        deficits = np.take_along_axis(_deficits(self.values[frames]), self._labels(words)[None], axis=0)
        return np.asarray(np.isinf(deficits).any(axis=(0, 2)))

    def _received(self, bits: Array) -> object:
        return _ReceivedSymbols(self.code, self._bits, self._best_labels, bits.copy())


def observation_of(code: Code, values: Array) -> Observation:
    """Of rows of LLRs, or of frames of symbol metrics."""
    return SymbolObservation(code, values) if values.ndim == 3 else Observation(code, values)


@dataclass(frozen=True, eq=False)
class _ReceivedSymbols:
    """What `corrected` is counted from. A bit has a sign where all best labels of its symbol agree on it."""

    code: Code
    bits_per_symbol: int
    best_labels: npt.NDArray[np.uint16]
    """[frame, symbol]: a set of labels."""
    messages: npt.NDArray[np.uint8]

    def corrected(self) -> npt.NDArray[np.int64]:
        labels = np.arange(1 << self.bits_per_symbol)
        with_one = ((labels & _label_weights(self.bits_per_symbol)[:, None] > 0) @ (1 << labels)).astype(np.uint16)
        best = self.best_labels[:, :, None]
        signs = (best & ~with_one > 0).astype(np.int8) - (best & with_one > 0)
        return Received.of(self.code, signs.reshape(-1, self.code.block_length), self.messages).corrected()


def _label_weights(bits: int) -> Array:
    return 1 << np.arange(bits)[::-1]


def _deficits(metrics: Array, dtype: npt.DTypeLike = np.float64, first_frame: int = 0) -> Array:
    """[label, frame, symbol], since NumPy is slow along a short last axis."""
    by_label = np.ascontiguousarray(np.moveaxis(metrics, 2, 0), dtype)
    best = by_label.max(axis=0)
    if not (best > -np.inf).all():
        frame, symbol = np.argwhere(~(best > -np.inf))[0]
        fault = "a metric that is NaN" if np.isnan(best[frame, symbol]) else "no label that is possible"
        raise InputError(
            f"Symbol {symbol} of frame {first_frame + frame} has {fault}; "
            "give all its labels the metric 0 if it was not received."
        )
    with np.errstate(invalid="ignore", over="ignore"):
        return np.asarray(np.where(by_label == best, 0, best - by_label) if np.isinf(best).any() else best - by_label)


def _may_have_gaps(deficits: Array, peaks: Array) -> Array:
    """Whether a frame has more fine deficits than ones in the next five octaves, where noise puts 31 times as many."""

    def count(frames: Any, share: float) -> Array:
        is_below = deficits[:, frames] <= share * peaks[frames]
        return np.asarray(is_below.sum(axis=0, dtype=np.uint8).sum(axis=1, dtype=np.int64))

    has_gaps = ~(peaks[:, 0] < _LARGEST_SUMMED)
    fine = count(slice(None), _FINE)
    some = np.flatnonzero(~has_gaps & (fine > deficits.shape[2] + _FINE_BY_CHANCE))  # each symbol has a deficit of 0
    has_gaps[some] = fine[some] - count(some, 0) > count(some, 32 * _FINE) - fine[some]
    return np.asarray(has_gaps)


@cache
def _walsh_matrix(labels: int, dtype: np.dtype[Any]) -> Array:
    parities = gf2.table([1] * (labels.bit_length() - 1))[np.arange(labels)[:, None] & np.arange(1, labels)]
    return np.asarray((2 * parities - 1) * 2 / labels, dtype)


def _walsh(deficits: Array) -> Array:
    """The LLR of each XOR: the mean deficit of the labels where it is 1, less the mean where it is 0."""
    labels, frames, symbols = deficits.shape
    product = deficits.reshape(labels, -1).T @ _walsh_matrix(labels, deficits.dtype)
    return np.asarray(product.reshape(frames, symbols * (labels - 1)))


def _without_gaps(deficits: npt.NDArray[np.float64]) -> npt.NDArray[np.float64]:
    """Scaled to at most 1, with no wide gaps in size, since the transform would lose the small deficits below one.

    A deficit above the sum of all smaller ones outvotes them whatever its size. So a gap, such as that below the −inf
    or −1e30 of labels that are ruled out, can shrink to a factor of 2 to 8. The deficits above it keep their ratios.
    """
    by_frame = deficits.swapaxes(0, 1)
    flat = np.where(np.isinf(by_frame), _IMPOSSIBLE, np.minimum(by_frame, _HUGE)).reshape(len(by_frame), -1)
    order = np.argsort(flat, axis=1)
    rising = np.take_along_axis(flat, order, axis=1)
    below, count_below = np.cumsum(rising, axis=1)[:, :-1], np.cumsum(rising > 0, axis=1)[:, :-1]
    excess = np.frexp(rising[:, 1:])[1] - np.frexp(below)[1] - 2
    shifts = np.where(excess * count_below >= _UNLIKELY_GAP_BITS, excess, 0)
    rising[:, 1:] = np.ldexp(rising[:, 1:], -np.cumsum(shifts, axis=1, dtype=np.int32))
    np.put_along_axis(flat, order, np.ldexp(rising, -np.frexp(rising[:, -1:])[1]), axis=1)
    return flat.reshape(by_frame.shape).swapaxes(0, 1)

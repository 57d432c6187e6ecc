"""An upper bound on the FER where the full union bound is out of reach: exact low weights, and a bound on the rest."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec import _analysis
from gpudec.analysis.distances.search.counting import WordCounter
from gpudec.analysis.distances.search.forecast import Floats
from gpudec.analysis.distances.search.shares import thread_count
from gpudec.analysis.distances.work import MAX_BYTES, MINUTE, Progress, check_reach, part
from gpudec.channels.snr import amplitudes, over_snr
from gpudec.codes import Code

_EFFORTS = (2e8, 2e9, 2.5e10)  # operations for the exact terms, and as many for the rest: in all under `MINUTE`
_NEGLIGIBLE = 1e-4  # the four digits of `union_bound`
_TILTS = 0.93 ** np.arange(48)  # any gives a true bound; these reach exp(−A²/2) at 8 dB
_PER_TILTED_NODE = 5.0  # operations, as a judgement that affects only the forecast
_TINY = 1e-290  # a sum below this may have lost terms to underflow


class SplitBound(NamedTuple):
    """The union bound in two parts. Each is a float for one SNR, and an array for an array.

    Attributes:
        light: The exact terms A_w·Q(A·√w), up to `max_weight`.
        rest: An upper bound on the terms of all higher weights.
        max_weight: The last weight that was counted exactly.

    Examples:
        >>> SplitBound(light=0.25, rest=0.125, max_weight=20).total
        0.375
    """

    light: Any
    rest: Any
    max_weight: int

    @property
    def total(self) -> Any:
        """An upper bound on the FER of ML decoding. The full union bound lies between `light` and this."""
        return self.light + self.rest


def split_union_bound(
    code: Code | str, snr_db: npt.ArrayLike, *, threads: int | None = None, progress: Progress = None
) -> SplitBound:
    """A true upper bound on the FER of ML decoding, for a CRC of any degree, within a minute of two cores.

    The low-weight codewords are counted exactly. The others are words of a larger code, which keeps as many of the
    CRC's checks as can be afforded, and so that code's terms bound theirs. Each check that is left out about doubles
    `rest`. The effort stops rising once `rest` is negligible at every SNR.

    Args:
        code: The code, or its description.
        snr_db: One SNR in dB, or an array of them.
        threads: CPU threads; all usable cores by default. They do not change the result.
        progress: Called now and then with the fraction that is done.

    Returns:
        The exact part and the bound on the rest.

    Raises:
        InputError: At once, with the cost, if the trellis alone is too large.

    Examples:
        >>> bound = split_union_bound("G=133,171 crc=0x11021 K=64 zt", 7)
        >>> f"{bound.total:.2e}", bound.rest < 1e-3 * bound.light
        ('4.17e-22', True)
    """
    code = Code.parse(code)
    amplitudes(snr_db)
    counter = WordCounter(code, thread_count(threads))
    high = _HighWeightTerms(counter)
    least = high.least_operations
    memory = counter.enumerating(0, high.last_counted(0), rounds=1).memory
    check_reach(
        f"A bound on the FER of {code}",
        least,
        "take the union bound up to a max_weight instead",
        limit=MINUTE / 2,
        memory=memory,
    )

    efforts, done = [effort for effort in _EFFORTS if effort >= least] or [least], 0.0
    for effort in efforts:
        share = effort / sum(efforts) / 2
        max_weight = max(counter.highest_weight_within(effort), 0)
        counts = counter.cheapest(max_weight).run(part(progress, done, share))
        light = union_terms(enumerate(counts), snr_db)
        rest = high.above(max_weight, snr_db, effort, part(progress, done + share, share))
        done += 2 * share
        if np.all((rest <= _NEGLIGIBLE * light) | (light >= 1)):
            break
    return SplitBound(light, rest, max_weight)


def can_split(code: Code) -> bool:
    """Whether the trellis is small enough for `split_union_bound`."""
    return _HighWeightTerms(WordCounter(code)).least_operations <= MINUTE / 2


def union_terms(counts: Iterable[tuple[int, float]], snr_db: npt.ArrayLike) -> Any:
    """Σ count·Q(A·√weight) over (weight, count), for counts of any size."""
    from scipy.special import log_ndtr

    weights, logs = np.array([(weight, math.log(count)) for weight, count in counts if count]).reshape(-1, 2).T

    def total(amplitude: float) -> float:
        terms = logs + log_ndtr(-amplitude * np.sqrt(weights))
        return math.inf if terms.max(initial=0) > 700 else math.fsum(np.exp(terms))

    return over_snr(total, snr_db)


class _HighWeightTerms:
    """Bounds the union terms above a weight: by the spectrum of a larger code, and far out by Chernoff's bound."""

    def __init__(self, counter: WordCounter) -> None:
        self._code, self._counter, self._trellis = counter.code, counter, counter.trellis

    def last_counted(self, max_weight: int) -> int:
        """Chernoff's bound is loose near the minimum distance, so it takes over only well beyond."""
        wanted = 2 * max_weight + 32
        return self._code.block_length if self._code.block_length <= 3 * wanted else wanted

    @property
    def least_operations(self) -> float:
        last, trellis = self.last_counted(0), self._trellis
        tilts = len(_TILTS) if last < trellis.block_length else 0
        tilting = tilts * _PER_TILTED_NODE * trellis.starts * trellis.nodes
        return self._counter.enumerating(0, last, rounds=1).operations + tilting

    def above(self, max_weight: int, snr_db: npt.ArrayLike, effort: float, progress: Progress) -> Any:
        if max_weight == self._code.block_length:
            return union_terms([], snr_db)
        last = self.last_counted(max_weight)
        while last > max_weight and not self._affordable(0, last, max(effort, self.least_operations)):
            last = (last + max_weight) // 2
        kept = max((d for d in range(self._code.crc_degree + 1) if self._affordable(d, last, effort)), default=0)
        counts = self._counts_at_most(kept, last, progress) if last > max_weight else np.zeros(0)
        near = union_terms(list(enumerate(counts.tolist()))[max_weight + 1 :], snr_db)
        if last == self._code.block_length:
            return near
        return near + over_snr(lambda amplitude: self._chernoff(last + 1, amplitude), snr_db)

    def _affordable(self, degree: int, last: int, effort: float) -> bool:
        cost = self._counter.enumerating(degree, last, rounds=1)
        return cost.operations <= effort and cost.memory <= MAX_BYTES

    def _counts_at_most(self, kept: int, last: int, progress: Progress) -> Floats:
        """For each weight, no fewer than the paths that pass `kept` independent sums of the checks."""
        trellis = self._trellis
        paths = self._counter.enumerate_roughly(trellis.no_checks, last, None if kept else progress)
        counts = self._counter.enumerate_roughly(self._some_checks(kept), last, progress) if kept else paths
        additions = trellis.steps + trellis.starts * 2**kept
        with np.errstate(over="ignore", invalid="ignore"):
            counts = counts + 2 * additions * np.finfo(float).eps * paths  # all that rounding can have taken
        return np.where(np.isnan(counts), np.inf, counts)

    def _some_checks(self, kept: int) -> _analysis.Checks:
        """The other checks are scattered over those that are kept, so that every input bit is still guarded."""
        columns = self._code.checks.columns
        folded = columns % np.uint64(2**kept)
        for check in range(kept, self._code.crc_degree):
            scattered = (check + 1) ** 3 * 0x9E3779B97F4A7C15 % 2**64 >> (64 - kept)
            folded ^= (columns >> np.uint64(check) & np.uint64(1)) * np.uint64(scattered)
        return _analysis.Checks(folded, kept)

    def _chernoff(self, first: int, amplitude: float) -> float:
        """From weight `first` on, Q(A·√w) ≤ Q(A·√first)·y^(w − first) for any y ≥ exp(−A²/2)."""
        from scipy.special import log_ndtr

        logs = (self._log_enumerators - first * np.log(_TILTS))[math.exp(-(amplitude**2) / 2) <= _TILTS]
        exponent = logs.min() + log_ndtr(-amplitude * math.sqrt(first))
        return math.inf if exponent > 700 else math.exp(exponent)

    @cached_property
    def _log_enumerators(self) -> Floats:
        """log Σ y^w over all nonzero paths, for each tilt y."""
        trellis = self._trellis
        sums = np.array([_analysis.enumerator_at(trellis.native, trellis.no_checks, y, None) for y in _TILTS])
        return np.asarray(np.log(np.where(np.isnan(sums), np.inf, sums) + _TINY))

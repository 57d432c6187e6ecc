"""The search for the best CRC of a degree."""

import dataclasses
import itertools
import math
from collections.abc import Sequence
from typing import get_args

import numpy as np

from gpudec import _analysis, limits
from gpudec.analysis.distances.ranking import CrcDesign, Ranking
from gpudec.analysis.distances.search.counting import WordCounter
from gpudec.analysis.distances.search.design_file import DesignFile
from gpudec.analysis.distances.search.screening import DesignMethod, Screen
from gpudec.analysis.distances.search.shares import thread_count
from gpudec.analysis.distances.trellis import check_events_fit, checked_symbol_bits
from gpudec.analysis.distances.work import MAX_OPERATIONS, OutOfReachError, Progress, check_reach, part
from gpudec.channels.snr import one_amplitude
from gpudec.codes import Code, Crc
from gpudec.errors import InputError
from gpudec.system.paths import PathLike

_MAX_DEGREE = 26  # its 2^25 candidates take 2 GB
_MOST_IN_A_TUPLE = 2**18  # candidates: some 40 MB of Python objects
# What breaking a tie may cost. These are judgements, and fixed, since they decide which of equal CRCs comes first.
_TIE_BREAK_WEIGHTS = 6
_TIE_BREAK_PATHS = 3e6  # for a weight in any search, where nodes and tests count as fractions of a path
_PATHS_PER_NODE, _PATHS_PER_TEST = 0.03, 0.003
_TIE_BREAK_SHARE = 0.25  # of a long search's operations
_LONG_SEARCH = 1e10
_WEIGHTS_PAST_D_MIN = 2  # so that a code with only even weights has a second term
_QUICKLY_FORECAST_NODES = 2**22  # a forecast on more takes seconds


def design_crc(
    code: Code | str,
    degree: int | Sequence[int],
    *,
    method: DesignMethod = "sieve",
    snr_db: float | None = None,
    max_weight: int | None = None,
    keep_k: bool = False,
    bits_per_symbol: int = 1,
    out: PathLike | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> CrcDesign:
    """The CRC of this degree with the largest minimum distance, and of those the fewest codewords at that distance.

    All 2^(m−1) polynomials of degree m with a constant term are tried, and the result is exact.

    Args:
        code: The code, or its description. Any CRC that it has is replaced.
        degree: The degree m. With one for each input rail, the rails' polynomials are designed jointly.
        method: How the low-weight paths are found: by the list-decoding "sieve", or by "iee" from irreducible error
            events. Both give every candidate the same numbers.
        snr_db: Rank by the union bound at this SNR instead.
        max_weight: Where that bound is cut off; by default two above the largest minimum distance.
        keep_k: Keep K and let N change. By default N stays, and K takes up the change of degree.
        bits_per_symbol: Up to 4. Distances then count the symbols in which two words differ, as FSK needs.
        out: A file in which the search keeps its work, every 20 seconds and when it ends or is interrupted. The same
            call goes on from there.
        threads: CPU threads; all usable cores by default. They do not change the result.
        progress: Called now and then with the fraction that is done.

    Returns:
        The best CRC, and the ranking of all.

    Raises:
        InputError: At once, with the cost, if the search is out of reach.
        FileError: If `out` holds anything but this design.

    Examples:
        >>> design = design_crc("standard-tb-v6-m0", degree=10)
        >>> hex(design.crc), design.d_min
        ('0x419', 10)
    """
    if method not in get_args(DesignMethod):
        raise InputError(f"The design method {method!r} is unknown; choose sieve or iee.")
    amplitude = None if snr_db is None else one_amplitude(snr_db)
    if max_weight is not None:
        if snr_db is None:
            raise InputError("max_weight cuts off the union bound of a design for an SNR, so it needs that SNR.")
        max_weight = limits.whole_number("max_weight", max_weight, 1, 2**63)
    code = Code.parse(code)
    if any(crc.covers or crc.low_byte_first for crc in code.crcs):
        raise InputError(
            "A design tests whether polynomials divide the whole input in its order, which a CRC with crc_covers or "
            "crc_bytes=little does not; leave those out, and check the result with them by spectrum."
        )
    degrees = _checked_degrees(code, degree, keep_k=keep_k)
    if keep_k:
        code = dataclasses.replace(code, crcs=tuple(Crc(1 << d | 1) for d in degrees))

    bits = checked_symbol_bits(code, bits_per_symbol)
    if bits > 1 and snr_db is not None:
        raise InputError("The union bound of a design for an SNR is that of BPSK; with bits_per_symbol, give no SNR.")

    counter = WordCounter(code, thread_count(threads), bits_per_symbol=bits)
    search = _Search(counter, degrees, method, for_snr=snr_db is not None, max_weight=max_weight)
    file = search.screen.file = None if out is None else DesignFile(out, _subject(code, degrees, bits))
    try:
        if amplitude is None:
            search.find_distances(progress)
            ranking = search.by_distance()
        else:
            search.find_distances(part(progress, 0, 0.1))
            max_weight = max_weight or int(search.d_min.max()) + _WEIGHTS_PAST_D_MIN
            ranking = search.by_union_bound(amplitude, max_weight, part(progress, 0.1, 0.9))
    finally:
        if file:
            file.save()

    best, ties = ranking[0], tuple(candidate.crc for candidate in ranking[: len(ranking.leaders)])
    listed = tuple(ranking) if len(ranking) <= _MOST_IN_A_TUPLE else ranking
    crcs = [Crc(polynomial) for polynomial in (best.crc if isinstance(best.crc, tuple) else [best.crc])]
    return CrcDesign(code.with_crc(crcs), *best[:3], ties, listed, snr_db, max_weight, best.union_bound, bits)


def _subject(code: Code, degrees: list[int], bits_per_symbol: int) -> str:
    """What a design's counts depend on: the encoder's inputs and outputs, whatever CRC the code came with."""
    words = [word for word in code.description.split() if not word.startswith(("crc", "K="))]
    symbols = f" and symbols of {bits_per_symbol} bits" if bits_per_symbol > 1 else ""
    return f"degree {','.join(map(str, degrees))} for {' '.join(words)} with K+m={code.input_length}{symbols}"


def distance_bound(code: Code | str, degree: int) -> int:
    """A minimum distance that no CRC of this degree can exceed, with N kept.

    It is 2w*, where w* is the least weight up to which the code without a CRC has 2^degree nonzero codewords: two of
    them, or one and the zero word, then share a remainder (Yang, Liang, Pan and Wesel, Theorem 2).

    Args:
        code: The code, or its description.
        degree: The CRC's degree.

    Returns:
        The bound 2w*.

    Examples:
        >>> distance_bound("standard-tb-v6-m0", 10)
        14
    """
    code = Code.parse(code)
    (degree,) = _checked_degrees(code, [degree], keep_k=False)
    return _distance_bound(WordCounter(code, thread_count(None)), degree)


def _distance_bound(counter: WordCounter, degree: int) -> int:
    trellis, forecast = counter.trellis, counter.forecast
    max_weight = next(w for w in itertools.count() if w >= trellis.block_length or forecast.paths_up_to(w) >= 2**degree)
    while True:
        check_reach("This bound", trellis.starts * trellis.nodes * (max_weight + 8), "choose a smaller memory")
        totals = itertools.accumulate(counter.enumerate(max_weight + 1, None, with_crc=False))
        if (weight := next((w for w, total in enumerate(totals) if total >= 2**degree), None)) is not None:
            return 2 * weight // trellis.unit
        max_weight += 4 * trellis.unit


def _checked_degrees(code: Code, degree: int | Sequence[int], *, keep_k: bool) -> list[int]:
    several = degree if isinstance(degree, Sequence | np.ndarray) and not isinstance(degree, str) else [degree]
    degrees = [limits.whole_number("The CRC degree", one, 0, limits.MAX_CRC_DEGREE) for one in several]
    if len(degrees) not in (1, code.machine.inputs):
        raise InputError(
            f"Give one degree, or one for each input rail: this encoder has {code.machine.inputs}, not {len(degrees)}."
        )
    bits = code.input_length // len(degrees)
    if not keep_k and (sum(degrees) >= code.input_length or max(degrees) > bits):
        raise InputError(f"A CRC of degree {max(degrees)} leaves no room for a message in {bits} input bits.")
    return degrees


class _Search:
    """Raises the weight step by step, and tests the paths of each weight on the candidates that are left."""

    def __init__(
        self,
        counter: WordCounter,
        degrees: list[int],
        method: DesignMethod,
        *,
        for_snr: bool,
        max_weight: int | None,
    ) -> None:
        self.screen = Screen(counter, degrees, method)
        self._forecast = counter.forecast
        self._degrees, self._degree, self._method = degrees, sum(degrees), method
        self._highest_weight = counter.trellis.block_length // counter.trellis.unit
        self._spent = 0.0
        if method == "iee":
            check_events_fit(counter.trellis)
        self._check_size(counter, math.prod(2 ** max(d - 1, 0) for d in degrees), for_snr, max_weight)
        self._threshold = (_distance_bound(counter, self._degree) if method == "iee" else self._highest_weight) + 1

        rails = [np.arange(1 << d | 1, 2 << d, 2, dtype=np.uint32) for d in degrees]
        self.candidates = np.stack(np.meshgrid(*rails, indexing="ij"), -1).reshape(-1, len(degrees))
        self.d_min = np.zeros(len(self.candidates), np.int32)
        self.multiplicity = np.zeros(len(self.candidates), np.int64)

    def _operations(self, weight: int, candidates: int) -> float:
        return self.screen.cheapest(weight, candidates)[1].operations

    def _check_size(self, counter: WordCounter, candidates: int, for_snr: bool, max_weight: int | None) -> None:
        task = f"Testing {candidates:,} CRCs of degree {self._degree} for {counter.code}"
        for screen in self._quick_screen(counter), self.screen:
            levels = screen.elimination(0, candidates, MAX_OPERATIONS) if screen else []
            if sum(levels) > MAX_OPERATIONS:
                advice = "choose a lower degree" if self._method == "sieve" else "choose a lower degree, or the sieve"
                cost = f"about {sum(levels):.0e} operations or more, and the limit is {MAX_OPERATIONS:.0e}"
                raise OutOfReachError(f"{task} takes {cost}; {advice}.")
        if for_snr:
            cut = min(max_weight or len(levels) - 1 + _WEIGHTS_PAST_D_MIN, self._highest_weight)
            advice = "choose a lower degree or max_weight" if cut >= len(levels) else "choose a lower degree"
            check_reach(task, sum(levels) + 2 * self._operations(cut, candidates), advice)
        limits.whole_number("The degree of a CRC design", self._degree, 0, _MAX_DEGREE)

    def _quick_screen(self, counter: WordCounter) -> Screen | None:
        """For a large trellis, the same search in a frame just too long for factoring, which costs no more."""
        stages = _analysis.MAX_FACTORED_SPAN // counter.code.machine.inputs + 1
        if counter.trellis.nodes <= _QUICKLY_FORECAST_NODES or counter.trellis.stages < 2 * stages:
            return None
        return Screen(
            WordCounter(counter.code, bits_per_symbol=counter.bits_per_symbol, most_stages=stages),
            self._degrees,
            self._method,
        )

    def find_distances(self, progress: Progress) -> None:
        alive, polynomials, done = np.arange(len(self.candidates), dtype=np.uint32), self.candidates, 0.0
        for weight in range(self._threshold):
            self._spent += self._operations(weight, len(alive))
            levels = self.screen.elimination(weight, len(alive)) if progress else [1.0]
            share = (1 - done) * 0.95 * levels[0] / sum(levels)  # some is held back, in case more weights follow
            missed = self.screen.missed(weight, polynomials, part(progress, done, share))
            done += share
            if not len(caught := np.flatnonzero(missed)):
                continue
            self.d_min[alive[caught]], self.multiplicity[alive[caught]] = weight, missed[caught]
            if len(caught) == len(alive):
                return
            alive = alive[missed == 0]
            polynomials = self.candidates[alive]
        raise AssertionError("a CRC has outlived the bound on its minimum distance")

    def by_distance(self) -> Ranking:
        """A tie for first place goes to the next weights, as far as those are cheap."""
        distance = int(self.d_min.max())
        farthest = np.flatnonzero(self.d_min == distance)
        leaders = farthest[self.multiplicity[farthest] == self.multiplicity[farthest].min()]
        tied = len(leaders)
        for weight in range(distance + 1, min(distance + _TIE_BREAK_WEIGHTS, self._highest_weight) + 1):
            if tied == 1 or not self._is_cheap(weight, tied):
                break
            missed = self.screen.missed(weight, self.candidates[leaders[:tied]], None)
            leaders[:tied] = leaders[:tied][np.argsort(missed, kind="stable")]
            tied = int(np.count_nonzero(missed == missed.min()))
        return Ranking(self.candidates, self.d_min, self.multiplicity, None, leaders)

    def _is_cheap(self, weight: int, tied: int) -> bool:
        forecast, trellis = self._forecast, self._forecast.trellis
        paths = forecast.paths_up_to(trellis.unit * weight) + _PATHS_PER_NODE * trellis.starts * trellis.nodes
        if paths + _PATHS_PER_TEST * tied * forecast.paths(trellis.unit * weight) <= _TIE_BREAK_PATHS:
            return True
        return self._spent > _LONG_SEARCH and self._operations(weight, tied) < _TIE_BREAK_SHARE * self._spent

    def by_union_bound(self, amplitude: float, max_weight: int, progress: Progress) -> Ranking:
        from scipy.special import log_ndtr

        if max_weight < self.d_min.max():
            raise InputError(f"max_weight={max_weight} lies below the largest minimum distance, {self.d_min.max()}.")
        weights = range(self.d_min.min(), min(max_weight, self._highest_weight) + 1)
        work = [self._operations(weight, len(self.candidates)) for weight in weights]
        log_bounds = np.full(len(self.candidates), -np.inf)
        for index, weight in enumerate(weights):
            missed = np.where(self.d_min == weight, self.multiplicity, 0)
            if len(unknown := np.flatnonzero(self.d_min < weight)):
                report = part(progress, sum(work[:index]) / sum(work), work[index] / sum(work))
                missed[unknown] = self.screen.missed(weight, self.candidates[unknown], report)
            with np.errstate(divide="ignore"):
                log_bounds = np.logaddexp(log_bounds, np.log(missed) + log_ndtr(-amplitude * math.sqrt(weight)))
        usable = (self.d_min > 0) | (self.d_min.max() == 0)
        leaders = np.flatnonzero(usable & (log_bounds == log_bounds[usable].min()))
        leaders = leaders[np.lexsort((self.multiplicity[leaders], -self.d_min[leaders]))]
        return Ranking(self.candidates, self.d_min, self.multiplicity, log_bounds, leaders)

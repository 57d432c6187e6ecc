"""The search for the best CRC of a degree."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal, get_args

import numpy as np
import numpy.typing as npt

from gpudec import _analysis, limits
from gpudec.analysis.distances.forecast import Forecast
from gpudec.analysis.distances.ranking import Candidate, CrcDesign
from gpudec.analysis.distances.spectra import count_exactly
from gpudec.analysis.distances.trellis import InnerTrellis, check_events_fit
from gpudec.analysis.distances.work import Progress, check_reach, part
from gpudec.channels.snr import one_amplitude
from gpudec.codes import Code, Crc
from gpudec.errors import InputError

DesignMethod = Literal["sieve", "iee"]

_MAX_DEGREE = 22  # the ranking of its 2^21 candidates takes half a gigabyte
_TIE_BREAK_WEIGHTS, _TIE_BREAK_OPERATIONS = 6, 3e8
_WEIGHTS_PAST_D_MIN = 2

Counts = npt.NDArray[np.int64]


def design_crc(
    code: Code | str,
    degree: int | Sequence[int],
    *,
    method: DesignMethod = "sieve",
    snr_db: float | None = None,
    max_weight: int | None = None,
    keep_k: bool = False,
    progress: Progress = None,
) -> CrcDesign:
    """The CRC of this degree with the largest minimum distance, and of those the fewest codewords at that distance.

    Any CRC that the code has is replaced. N stays and K takes up the change of degree, unless `keep_k` is set. With one
    degree for each input rail, the rails' polynomials are designed jointly. `method` is the list-decoding "sieve", or
    "iee", which builds paths from irreducible error events; their results are equal.

    With `snr_db`, the best CRC is the one with the lowest union bound there. That bound is cut off at `max_weight`,
    by default two above the largest minimum distance.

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
    degrees = _checked_degrees(code, degree, keep_k=keep_k)
    if keep_k:
        code = dataclasses.replace(code, crcs=tuple(Crc(1 << d | 1) for d in degrees))

    search = _Search(code, degrees, method, for_snr=snr_db is not None, max_weight=max_weight)
    if amplitude is None:
        search.find_distances(progress)
        order, scores, bounds = search.by_distance(), list(zip(search.d_min, search.multiplicity, strict=True)), None
    else:
        search.find_distances(part(progress, 0, 0.1))
        max_weight = max_weight or int(search.d_min.max()) + _WEIGHTS_PAST_D_MIN
        log_bounds = search.log_union_bounds(amplitude, max_weight, part(progress, 0.1, 0.9))
        order = np.lexsort((search.multiplicity, -search.d_min, log_bounds, search.d_min == 0))
        scores, bounds = log_bounds.tolist(), np.exp(log_bounds[order]).tolist()

    crcs = [row[0] if len(row) == 1 else tuple(row) for row in search.candidates[order].tolist()]
    distances, multiplicities = search.d_min[order].tolist(), search.multiplicity[order].tolist()
    ranking = tuple(map(Candidate, crcs, distances, multiplicities, bounds or itertools.repeat(None)))
    best = ranking[0]
    ties = tuple(crc for crc, index in zip(crcs, order, strict=True) if scores[index] == scores[order[0]])
    return CrcDesign(code.with_crc(best.crc), *best[:3], ties, ranking, snr_db, max_weight, best.union_bound)


def distance_bound(code: Code | str, degree: int) -> int:
    """A minimum distance that no CRC of this degree can exceed, with N kept.

    It is 2w*, where w* is the least weight up to which the code without a CRC has 2^degree nonzero codewords: two of
    them, or one and the zero word, then share a remainder (Yang, Liang, Pan and Wesel, Theorem 2).

    >>> distance_bound("standard-tb-v6-m0", 10)
    14
    """
    code = Code.parse(code)
    (degree,) = _checked_degrees(code, [degree], keep_k=False)
    trellis = InnerTrellis(code)
    forecast = Forecast(trellis)
    max_weight = next(w for w in itertools.count() if w >= code.block_length or forecast.paths_up_to(w) >= 2**degree)
    while True:
        check_reach("This bound", trellis.starts * trellis.nodes * (max_weight + 8), "choose a smaller memory")
        totals = itertools.accumulate(count_exactly(trellis, trellis.no_checks, max_weight + 1, None))
        if (weight := next((w for w, total in enumerate(totals) if total >= 2**degree), None)) is not None:
            return 2 * weight
        max_weight += 4


def _checked_degrees(code: Code, degree: int | Sequence[int], *, keep_k: bool) -> list[int]:
    several = degree if isinstance(degree, Sequence | np.ndarray) and not isinstance(degree, str) else [degree]
    degrees = [limits.whole_number("The CRC degree", one, 0, limits.MAX_CRC_DEGREE) for one in several]
    if len(degrees) not in (1, code.machine.inputs):
        raise InputError(
            f"Give one degree, or one for each input rail: this encoder has {code.machine.inputs}, not {len(degrees)}."
        )
    room = code.input_length // len(degrees)
    if not keep_k and (sum(degrees) >= code.input_length or max(degrees) > room):
        raise InputError(f"A CRC of degree {max(degrees)} leaves no room for a message in {room} input bits.")
    return degrees


class _Search:
    """Raises the weight step by step, and tests the paths of each weight on the candidates that are left."""

    def __init__(self, code: Code, degrees: list[int], method: str, *, for_snr: bool, max_weight: int | None) -> None:
        trellis = InnerTrellis(code)
        self._forecast = Forecast(trellis)
        self._degree = sum(degrees)
        self._heaviest = code.block_length
        self._check_size(code, math.prod(2 ** max(d - 1, 0) for d in degrees), for_snr, max_weight)

        self._screen: Callable[[int, npt.NDArray[np.uint32], Progress], list[int]]
        self._threshold = self._heaviest + 1
        if method == "iee":
            check_events_fit(code)
            self._screen = partial(_analysis.screen_by_events, trellis.native)
            self._threshold = distance_bound(code, self._degree) + 1
        else:
            self._screen = partial(_analysis.screen_by_sieve, trellis.native)

        rails = [np.arange(1 << d | 1, 2 << d, 2, dtype=np.uint32) for d in degrees]
        self.candidates = np.stack(np.meshgrid(*rails, indexing="ij"), -1).reshape(-1, len(degrees))
        self.d_min = np.zeros(len(self.candidates), np.int64)
        self.multiplicity = np.zeros_like(self.d_min)

    def _check_size(self, code: Code, candidates: int, for_snr: bool, max_weight: int | None) -> None:
        levels = self._forecast.elimination(0, candidates, self._degree)
        paths, operations = (sum(column) for column in zip(*levels, strict=True))
        advice = "choose a lower degree"
        if for_snr:
            last = min(max_weight or len(levels) - 1 + _WEIGHTS_PAST_D_MIN, self._heaviest)
            paths = max(paths, self._forecast.paths_up_to(last))
            operations += 2 * self._forecast.listing(last, candidates)
            advice += " or max_weight"
        task = f"Testing {candidates:,} CRCs of degree {self._degree} on some {paths:.0e} paths of {code}"
        check_reach(task, operations, advice)
        limits.whole_number("The degree of a CRC design", self._degree, 0, _MAX_DEGREE)

    def _missed(self, weight: int, chosen: Counts, progress: Progress) -> Counts:
        """For each chosen candidate, the paths of this weight that it lets through."""
        try:
            report = self._forecast.by_paths(progress, weight)
            return np.array(self._screen(weight, self.candidates[chosen], report), np.int64)
        except _analysis.TooMany:
            raise InputError(f"The error events up to weight {weight} do not fit in memory; use the sieve.") from None

    def find_distances(self, progress: Progress) -> None:
        alive, done = np.arange(len(self.candidates)), 0.0
        for weight in range(self._threshold):
            share = (1 - done) * self._forecast.share_of_next(weight, len(alive), self._degree)
            self.d_min[alive] = weight
            self.multiplicity[alive] = self._missed(weight, alive, part(progress, done, share))
            alive, done = alive[self.multiplicity[alive] == 0], done + share
            if not len(alive):
                return
        raise AssertionError("a CRC has outlived the bound on its minimum distance")

    def by_distance(self) -> Counts:
        """The candidates, best first. A tie for first place goes to the next weights, as far as those are cheap."""
        order = np.lexsort((self.multiplicity, -self.d_min))
        distance, multiplicity = int(self.d_min[order[0]]), self.multiplicity[order[0]]
        tied = int(np.count_nonzero((self.d_min == distance) & (self.multiplicity == multiplicity)))
        for weight in range(distance + 1, min(distance + _TIE_BREAK_WEIGHTS, self._heaviest) + 1):
            if tied == 1 or self._forecast.listing(weight, tied) > _TIE_BREAK_OPERATIONS:
                break
            missed = self._missed(weight, order[:tied], None)
            order[:tied] = order[:tied][np.argsort(missed, kind="stable")]
            tied = int(np.count_nonzero(missed == missed.min()))
        return order

    def log_union_bounds(self, amplitude: float, max_weight: int, progress: Progress) -> npt.NDArray[np.float64]:
        from scipy.special import log_ndtr

        if max_weight < self.d_min.max():
            raise InputError(f"max_weight={max_weight} lies below the largest minimum distance, {self.d_min.max()}.")
        weights = range(self.d_min.min(), min(max_weight, self._heaviest) + 1)
        work = [self._forecast.listing(weight, len(self.candidates)) for weight in weights]
        log_bounds = np.full(len(self.candidates), -np.inf)
        for index, weight in enumerate(weights):
            missed = np.where(self.d_min == weight, self.multiplicity, 0)
            if len(unknown := np.flatnonzero(self.d_min < weight)):
                report = part(progress, sum(work[:index]) / sum(work), work[index] / sum(work))
                missed[unknown] = self._missed(weight, unknown, report)
            with np.errstate(divide="ignore"):
                log_bounds = np.logaddexp(log_bounds, np.log(missed) + log_ndtr(-amplitude * math.sqrt(weight)))
        return log_bounds

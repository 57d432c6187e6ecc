"""How far a measured curve lies from a bound."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from gpudec.analysis import bounds
from gpudec.analysis.bounds.formulas import check_bound_options, check_fer
from gpudec.analysis.quantile import Z
from gpudec.codes import Code
from gpudec.errors import InputError

# Two judgements, whose intervals tests/analysis/test_gap.py holds to their coverage.
_NEAR = 3.0  # points within this factor of the target all go into the fit
_SURE_BEND = 3.0  # standard deviations by which a point must leave the line to show a bend
_LOWEST_AMPLITUDE = 1e-5  # −100 dB, the limit of an SNR


class Measured(Protocol):
    """A point, an estimate, or a point of a published curve."""

    @property
    def code(self) -> Code: ...
    @property
    def block_length(self) -> int: ...
    @property
    def message_length(self) -> int: ...
    @property
    def snr_db(self) -> float: ...
    @property
    def fer(self) -> float: ...
    @property
    def fer_low(self) -> float: ...
    @property
    def fer_high(self) -> float: ...


@dataclass(frozen=True)
class Gap:
    """The dB that a curve needs beyond a bound to reach one FER, with a 95% interval for noise and interpolation.

    Attributes:
        db: `snr_db` − `bound_snr_db`.
        low: The lower end of its interval.
        high: The upper end.
        snr_db: Where the curve reaches the FER.
        bound_snr_db: Where the bound reaches it.

    Examples:
        >>> from gpudec import find_snr
        >>> gap = find_snr("standard-tb-v4-m3", 0.1, quiet=True).gap()
        >>> gap.low < gap.db < gap.high
        True
    """

    db: float
    low: float
    high: float
    snr_db: float
    bound_snr_db: float


def gap_of_curve(points: Sequence[Measured], fer: float, bound: bounds.Bound, samples: int, channel: str) -> Gap:
    """The gap at `fer` of points that make one curve."""
    check_fer(fer)
    check_bound_options(channel=channel)
    crossing = _crossing([point for point in points if point.fer > 0], fer)
    sized = points[0] if hasattr(points[0], "block_length") else points[0].code  # a caller's own point has only a code
    return gap_of_crossing(sized, fer, crossing, bound, samples, channel)


def gap_of_crossing(
    code: Code | Measured,
    fer: float,
    crossing: tuple[float, float, float],
    bound: bounds.Bound,
    samples: int,
    channel: str = "awgn",
) -> Gap:
    """The gap of a curve that reaches `fer` at an SNR, which `crossing` holds with the ends of its interval."""
    size = code.block_length, code.message_length
    limit, error = (
        _sampled_snr(*size, fer, samples, channel)
        if bound == "sampled_rcu"
        else (bounds.snr_at(*size, fer, bound, channel=channel), 0)
    )
    snr_db, low, high = crossing
    gap = snr_db - limit
    below, above = (math.hypot(end - snr_db, Z * error) for end in (low, high))
    return Gap(gap, gap - below, gap + above, snr_db, limit)


@lru_cache(maxsize=256)
def _sampled_snr(n: int, k: int, fer: float, samples: int, channel: str) -> bounds.Sampled:
    """Kept, since the curves of one file often have one size."""
    return bounds.sampled_snr_at(n, k, fer, samples=samples, channel=channel)


class _Score(NamedTuple):
    """A point in the axes where a curve Q(A·√d) is straight, and a waterfall nearly so."""

    amplitude: float
    excess: float
    """Q⁻¹(target) − Q⁻¹(FER), which falls through 0."""
    variance: float

    @classmethod
    def of(cls, point: Measured, target: float) -> "_Score":
        from scipy.special import ndtri

        fer = point.fer if point.fer < 1 else min((1 + point.fer_low) / 2, 1 - 1e-12)
        score = float(ndtri(fer))
        density = math.exp(-(score**2) / 2) / math.sqrt(2 * math.pi)
        return cls(10 ** (point.snr_db / 20), score - float(ndtri(target)), (_deviation(point) * fer / density) ** 2)


def _crossing(points: list[Measured], fer: float) -> tuple[float, float, float]:
    """Where the curve reaches `fer`: Fieller's interval, widened by what the curve may do between its points."""
    # Two records at one SNR share their frames, so the better one stands for both.
    by_snr = {point.snr_db: point for point in sorted(points, key=_deviation, reverse=True)}
    points = [by_snr[snr_db] for snr_db in sorted(by_snr)]
    above, below = [p.snr_db for p in points if p.fer >= fer], [p.snr_db for p in points if p.fer < fer]
    if not above or not below:
        side = "higher" if above else "lower"
        raise InputError(f"The curve does not cross FER {fer:g} between two points with errors; add a {side} SNR.")
    near = [p for p in points if p.snr_db in (max(above), min(below)) or fer / _NEAR <= p.fer <= fer * _NEAR]
    fitted = [_Score.of(point, fer) for point in near]
    found = zero_of_falling_line(*zip(*fitted, strict=True))
    in_logs = zero_of_falling_line(
        [point.snr_db for point in near],
        [math.log(point.fer / fer) for point in near],
        [_deviation(point) ** 2 for point in near],
    )
    if found is None or in_logs is None:
        raise InputError(f"The points near FER {fer:g} are too noisy to show a slope; count more errors.")
    snr_db, low, high = map(_decibels, found)

    # A line in log FER has none of a waterfall's bend, so the two lines differ by the whole of it. Allow it either way.
    bend = abs(snr_db - in_logs[0])
    options = [snr_db - bend, snr_db + bend, *map(_decibels, _seen_bends([_Score.of(p, fer) for p in points]))]
    options.append(_decibels(found[0] + 2 * _parabola_shift(fitted, found[0])))  # a knee is sharper than a parabola
    left, right = min(near[0].snr_db, snr_db), max(near[-1].snr_db, snr_db)  # however it bends, a curve falls
    return snr_db, low - (snr_db - max(min(options), left)), high + (min(max(options), right) - snr_db)


def _parabola_shift(scores: list[_Score], zero_of_line: float) -> float:
    """How far the crossing moves if the fitted points bend among themselves: on a shallow curve they lie far apart."""
    if len(scores) < 3:
        return 0.0
    amplitudes, excesses, variances = np.array(scores).T
    offsets, weights = amplitudes - zero_of_line, variances**-0.5
    slope, level = np.polyfit(offsets, excesses, 1, w=weights)[0], np.polyfit(offsets, excesses, 2, w=weights)[-1]
    return float(-level / slope)


def _seen_bends(scores: list[_Score]) -> list[float]:
    """How far the crossing may move, as amplitudes, if the next points outwards show a bend such as an error floor.

    A curve that bends one way lies between its chord and the extensions of the two neighbouring chords.
    """
    index = max(i for i, score in enumerate(scores) if score.excess >= 0)
    if index + 1 == len(scores):
        return []
    left, right = scores[index : index + 2]
    slope = (right.excess - left.excess) / (right.amplitude - left.amplitude)
    zero = left.amplitude - left.excess / slope
    sides = []
    for inner, far, outer_index in ((left, right, index - 1), (right, left, index + 2)):
        if 0 <= outer_index < len(scores):
            outer = scores[outer_index]
            reach = (outer.amplitude - inner.amplitude) / (inner.amplitude - far.amplitude)
            residual = outer.excess - inner.excess - slope * (outer.amplitude - inner.amplitude)
            noise = math.sqrt(outer.variance + (1 + reach) ** 2 * inner.variance + reach**2 * far.variance)
            sides.append((inner, outer, residual, noise))

    def extension(inner: _Score, outer: _Score, shift: float) -> float:
        fall = (outer.excess + shift - inner.excess) / (outer.amplitude - inner.amplitude)
        reached = inner.amplitude - inner.excess / min(fall, -1e-9)
        return min(max(reached, left.amplitude), right.amplitude)

    signs = {math.copysign(1, residual) for _, _, residual, noise in sides if abs(residual) > _SURE_BEND * noise}
    if len(signs) == 2:  # it bends both ways
        return [extension(inner, outer, 0) for inner, outer, _, _ in sides]
    return [
        min((extension(i, o, sign * Z * noise) for i, o, _, noise in sides), key=lambda reached: abs(reached - zero))
        for sign in signs
    ]


def _decibels(amplitude: float) -> float:
    return 20 * math.log10(max(amplitude, _LOWEST_AMPLITUDE))


def zero_of_falling_line(
    positions: Sequence[float], values: Sequence[float], variances: Sequence[float]
) -> tuple[float, float, float] | None:
    """Where the weighted least-squares line reaches 0, with Fieller's 95% interval; None if it may not fall at all."""
    x, y, weights = np.array(positions), np.array(values), 1 / np.array(variances)
    centre, level = np.average(x, weights=weights), np.average(y, weights=weights)
    spread = weights @ (x - centre) ** 2
    trend = weights @ ((x - centre) * (y - level))
    if not trend < -Z * math.sqrt(spread):
        return None
    slope = trend / spread
    # The interval holds every offset d from the centre with (level + slope·d)² ≤ Z²·(its variance).
    a, b, c = slope**2 - Z**2 / spread, level * slope, level**2 - Z**2 / weights.sum()
    root = math.sqrt(max(b * b - a * c, 0))
    return float(centre - level / slope), float(centre - (b + root) / a), float(centre - (b - root) / a)


def _deviation(point: Measured) -> float:
    """The standard deviation of log FER, from the point's own 95% interval."""
    return max((point.fer_high - point.fer_low) / (2 * Z * point.fer), 1e-9)

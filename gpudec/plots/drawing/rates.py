"""One line of error rates, counted and estimated, with their intervals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gpudec.plots.drawing.legends import explain
from gpudec.plots.drawing.looks import Look
from gpudec.results.estimate import Estimate
from gpudec.results.intervals import ber_interval, fer_interval
from gpudec.results.point import Point
from gpudec.results.record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BARS: Look = {"fmt": "none", "elinewidth": 0.6, "capsize": 1.5, "capthick": 0.6, "zorder": 1.95}
# These three are judgements. They only decide which rates a line joins, and which stand beside it.
_CLEARLY_WIDER = 1.55  # as a ratio of the widths of two intervals
_FINEST_GRID = 0.02  # dB; the SNRs of a search are multiples of a finer one
_CROWDED = 0.6  # of the mean step between places
_OPEN: Look = {"markerfacecolor": "white"}
_LIMIT: Look = {"linestyle": "none", "markerfacecolor": "white", "markersize": 5, "markeredgewidth": 0.7}
_GUESS: Look = {"marker": "$?$", "linestyle": "none", "markersize": 6, "markeredgewidth": 0.2}


class Rate(NamedTuple):
    """A rate at one place of the x axis."""

    x: float
    value: float
    low: float
    high: float
    is_estimate: bool = False
    is_trusted: bool = True

    @classmethod
    def of(cls, record: Record, field: str, x: float) -> Rate:
        """`field` is "fer", "uer", "erasure_rate", or for a point "ber"."""
        value = getattr(record, field)
        if field in ("fer", "uer"):
            ends = getattr(record, f"{field}_low"), getattr(record, f"{field}_high")
        elif not isinstance(record, Point):
            # The two parts' errors are not known to be independent, so they add up.
            margin = record.fer_high - record.fer + min(record.uer_high - record.uer, record.fer)
            ends = max(value - margin, 0), value + margin
        elif field == "ber":
            ends = ber_interval(record.bit_errors, record.frame_errors, record.frames, record.message_length)
        else:
            ends = fer_interval(record.erasures, record.frames)
        is_trusted = record.uer_trusted if field == "uer" else record.trusted
        return cls(x, value, *ends, isinstance(record, Estimate), is_trusted)

    @property
    def width(self) -> float:
        return math.log(self.high / self.low) if self.low > 0 else math.inf


def draw_rates(ax: Axes, rates: Sequence[Rate], look: Look, *, pilots: bool = True, smooth: bool = True) -> None:
    """Points are filled and estimates open. With `smooth`, those that would make the line jagged stand beside it."""
    rates = [rate for rate in rates if rate.high > 0]  # a published table may have no such rate, or 0 with no count
    sure = [rate for rate in rates if rate.is_trusted and (rate.value or not rate.is_estimate)]
    places = rough_places(sure) if smooth else set()
    kept = [rate for place, rate in enumerate(sure) if place not in places]
    seen, colour = [rate for rate in kept if rate.value], look["color"]
    draw_line(ax, [(rate.x, rate.value) for rate in seen], [rate.is_estimate for rate in seen], look)
    _draw_bars(ax, seen, colour)
    if limits := [(rate.x, rate.high) for rate in kept if not rate.value]:
        draw_limits(ax, limits, colour)
    if pilots and (rough := [sure[place] for place in sorted(places) if sure[place].value]):
        faint = {"linestyle": "none", "markersize": 0.6 * look["markersize"], "markeredgewidth": 0, "alpha": 0.45}
        beside: Look = look | faint | {"label": None, "gid": "pilots", "zorder": 1.9}
        ax.plot([rate.x for rate in rough], [rate.value for rate in rough], **beside)
    known = {rate.x for rate in seen}
    if guesses := [
        (rate.x, rate.value) for rate in rates if rate.value and not rate.is_trusted and rate.x not in known
    ]:
        ax.plot(*zip(*guesses, strict=True), color=colour, gid="untrusted", **_GUESS)
        explain(ax, "Not to be trusted", **_GUESS)


def draw_line(ax: Axes, places: Sequence[tuple[float, float]], are_estimates: Sequence[bool], look: Look) -> None:
    (x, y), estimated = np.array(places).reshape(-1, 2).T, np.array(are_estimates, bool)
    if estimated.all() and len(x):
        ax.plot(x, y, **_OPEN | look)
    elif estimated.any():
        ax.plot(x, y, **look | {"markevery": (~estimated).tolist()})
        hollow: Look = _OPEN | {"linestyle": "none", "label": None, "gid": "estimates"}
        ax.plot(x[estimated], y[estimated], **look | hollow)
    else:
        ax.plot(x, y, **look)
    if estimated.any() and not (estimated.all() and "estimate" in str(look.get("label"))):
        explain(ax, "Open: estimated", marker="o", **_LIMIT | {"markersize": 4})


def draw_limits(ax: Axes, places: Sequence[tuple[float, float]], colour: Any, *, of_x: bool = False) -> None:
    marker, text = ("<", "No erasures: upper limit") if of_x else ("v", "No errors: upper limit")
    ax.plot(*zip(*places, strict=True), marker=marker, color=colour, gid="limits", **_LIMIT)
    explain(ax, text, marker=marker, **_LIMIT)


def _draw_bars(ax: Axes, rates: Sequence[Rate], colour: Any) -> None:
    if rates := [rate for rate in rates if rate.high > rate.low]:
        x, value, low, high = np.array([rate[:4] for rate in rates]).T
        ax.errorbar(x, value, extents(value, low, high), ecolor=colour, **BARS)


def extents(value: Any, low: Any, high: Any) -> list[Any]:
    """An interval that reaches 0 has no end on a logarithmic axis, so only its upper half is drawn."""
    return [np.where(low > 0, np.maximum(value - low, 0), 0), np.maximum(high - value, 0)]


def rough_places(rates: Sequence[Rate]) -> set[int]:
    """The places of the rates, by rising x, that better ones beside them make needless, such as a search's pilots.

    The best are taken first. One is left out if it lies close to a better one with an overlapping interval, or between
    two much better ones whose line it cannot tell from its own value. A grid, even with gaps, keeps all its places.
    """
    steps = np.diff(sorted({rate.x for rate in rates})).tolist() or [1.0]
    grid = min(steps) if min(steps) > _FINEST_GRID else float(np.median(steps))
    is_even = all(abs(step / grid - max(round(step / grid), 1)) < 1e-3 for step in steps)
    reach = 0 if is_even else _CROWDED * sum(steps) / len(steps)
    kept: list[int] = []
    for place in sorted(range(len(rates)), key=lambda place: rates[place].width):
        rate = rates[place]
        left = max((other for other in kept if other < place), default=None)
        right = min((other for other in kept if other > place), default=None)
        sides = [rates[other] for other in (left, right) if other is not None]
        is_crowded = any(
            side.x == rate.x or (abs(side.x - rate.x) < reach and side.low <= rate.high and rate.low <= side.high)
            for side in sides
        )
        is_flanked = not is_even and sum(_CLEARLY_WIDER * side.width < rate.width for side in sides) == 2
        if not (is_crowded or (is_flanked and _fits_between(rate, *sides))):
            kept.append(place)
    return set(range(len(rates))) - set(kept)


def _fits_between(rate: Rate, left: Rate, right: Rate) -> bool:
    """Whether the line between two rates passes within twice this one's interval."""
    share = (rate.x - left.x) / (right.x - left.x)
    on_line = (1 - share) * math.log(left.value) + share * math.log(right.value)
    return not rate.value or abs(math.log(rate.value) - on_line) < rate.width

"""Plots of results. Each function draws on `ax`, or on a new figure, and returns the axes."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from gpudec import analysis
from gpudec.analysis.quantile import Z
from gpudec.errors import InputError
from gpudec.results.collection import Curve, Record, Results, several
from gpudec.results.estimate import Estimate
from gpudec.results.intervals import ber_interval
from gpudec.results.labels import plot_text
from gpudec.results.point import Point
from gpudec.results.storage.files import load
from gpudec.system.paths import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Source = Record | PathLike | Iterable[Record | PathLike]
Labels = str | Sequence[str] | Callable[[Any], str] | None
XAxis = Literal["snr", "ebn0"]

FIGURE_SIZE = (5.6, 4.2)
_X_LABELS = {"snr": "SNR (dB)", "ebn0": "$E_b/N_0$ (dB)"}
_MARKERS = "osD^P<>Xh"  # not "v", which marks an upper limit
_ESTIMATED: dict[str, Any] = {"linestyle": "--", "markerfacecolor": "white"}
_BOUNDS: dict[str, tuple[str, dict[str, Any]]] = {
    "rcu": ("RCU bound, saddlepoint", {"linestyle": "--"}),
    "meta_converse": ("Meta-converse, loose", {"linestyle": "-"}),
    "normal_approximation": ("Normal approximation", {"linestyle": ":"}),
    "tight_converse": ("Meta-converse, tight", {"linestyle": "-."}),
    "sampled_rcu": ("RCU bound, sampled", {"linestyle": "-", "marker": ".", "markersize": 4}),
}
_BOUND_POINTS, _SAMPLED_POINTS = 60, 10
_MOST_ENTRIES_INSIDE = 8


def plot_fer(
    results: Source,
    *,
    ax: Axes | None = None,
    x: XAxis = "snr",
    label: Labels = None,
    bounds: bool | str | Iterable[str] = False,
    samples: int = 2000,
    **style: Any,
) -> Axes:
    """FER curves with their 95% intervals. A point without errors is a triangle at its upper limit.

    Estimates are dashed, with open markers, and continue the points of their decoder. One that is not to be trusted is
    a question mark. A limited list adds the undetected errors and the erasures.

    Args:
        results: Points and estimates, or the files that hold them.
        ax: The axes to draw on.
        x: "snr" or "ebn0".
        label: A legend entry, a list with one for each curve, or a function of a curve's first point.
        bounds: True for the RCU bound and the meta-converse, or any of "rcu", "meta_converse", "normal_approximation",
            "tight_converse" and "sampled_rcu".
        samples: For each of the ten points of "sampled_rcu", which carry 95% intervals.
        style: Passed to `Axes.plot`, such as color or marker.

    Returns:
        The axes.

    Examples:
        >>> from matplotlib.figure import Figure
        >>> from gpudec import sweep
        >>> points = sweep("standard-tb-v4-m3", snr_db=[3, 4], errors=10)
        >>> plot_fer(points, ax=Figure().add_subplot(), bounds=["rcu", "tight_converse"]).get_ylabel()
        'Frame error rate'
    """
    names = ["rcu", "meta_converse"] if bounds is True else several(bounds or [])
    if unknown := [name for name in names if name not in _BOUNDS]:
        raise InputError(f"The bound {unknown[0]!r} is unknown; choose from {', '.join(_BOUNDS)}.")
    records = records_of(results)
    ax = _axes(ax, _x_label(x), "Frame error rate")
    colours: dict[tuple[int, int], Any] = {}
    curves = records.curves()
    links = {later: _link(curves[first], curves[later]) for first, later in _continuations(list(curves)).items()}
    for curve, members, look in _styled_curves(ax, records, label, style):
        colour = _draw_curve(ax, members, x, look)
        colours.setdefault((members[0].block_length, members[0].message_length), colour)
        if link := links.get(curve, []):
            look = look | {"marker": "", "label": None, "gid": "link", "zorder": 1.9}
            ax.plot(_positions(link, x), [record.fer for record in link], **look)
        if curve.is_limited:
            _draw_kinds_of_error(ax, Results([*link[:1], *members]), x, colour)
    if names:
        _draw_bounds(ax, records, x, names, colours, samples)
    return _with_legend(ax)


def plot_ber(results: Source, *, ax: Axes | None = None, x: XAxis = "snr", label: Labels = None, **style: Any) -> Axes:
    """BER curves of the message bits, with 95% intervals that allow for errors coming in bursts.

    Args:
        results: Points, or the files that hold them.
        ax: The axes to draw on, by default those of a new figure.
        x: "snr" or "ebn0".
        label: A legend entry, a list with one for each curve, or a function of a curve's first point.
        style: Passed to `Axes.plot`, such as color or marker.

    Returns:
        The axes.

    Examples:
        >>> from gpudec import sweep
        >>> plot_ber(sweep("G=7,5 K=20 zt", [0, 1], errors=10, quiet=True)).get_ylabel()
        'Bit error rate'
    """
    points = _points(results)
    ax = _axes(ax, _x_label(x), "Bit error rate")
    for _, members, look in _styled_curves(ax, points, label, style):
        rates = [(p.ber, *ber_interval(p.bit_errors, p.frame_errors, p.frames, p.message_length)) for p in members]
        _draw_rates(ax, _positions(members, x), rates, look)
    return _with_legend(ax)


def plot_mean_rank(
    results: Source, *, ax: Axes | None = None, x: XAxis = "snr", label: Labels = None, **style: Any
) -> Axes:
    """The mean list rank E[L] against the SNR: how many paths the decoder tries on an average frame.

    Args:
        results: Points, or the files that hold them.
        ax: The axes to draw on, by default those of a new figure.
        x: "snr" or "ebn0".
        label: A legend entry, a list with one for each curve, or a function of a curve's first point.
        style: Passed to `Axes.plot`, such as color or marker.

    Returns:
        The axes.

    Examples:
        >>> from gpudec import sweep
        >>> plot_mean_rank(sweep("standard-tb-v4-m3", [2, 3], errors=10, quiet=True)).get_ylabel()
        'Mean list rank'
    """
    points = _points(results)
    ax = _axes(ax, _x_label(x), "Mean list rank")
    for _, members, look in _styled_curves(ax, points, label, style):
        ax.plot(_positions(members, x), [point.mean_rank for point in members], **look)
    return _with_legend(ax)


def plot_rank_distribution(results: Source, *, ax: Axes | None = None, label: Labels = None, **style: Any) -> Axes:
    """For each point, the share of frames whose list rank is at least L, against L.

    Args:
        results: Points, or the files that hold them.
        ax: The axes to draw on, by default those of a new figure.
        label: A legend entry, a list with one for each point, or a function of a point.
        style: Passed to `Axes.plot`, such as color or marker.

    Returns:
        The axes.

    Examples:
        >>> from gpudec import sweep
        >>> len(plot_rank_distribution(sweep("standard-tb-v4-m3", [2, 3], errors=10, quiet=True)).lines)
        2
    """
    curves = _points(results).curves()
    ax = _axes(ax, "List rank $L$", r"Share of frames with rank $\geq L$")
    ax.set_xscale("log")
    points = [point for members in curves.values() for point in members]
    titles = dict(zip(curves, _titles(list(curves)), strict=True))
    defaults = [f"{titles[Curve.of(point)]}, {point.snr_db:g} dB" for point in points]
    for point, text in zip(points, _labels(label, points, defaults), strict=True):
        at_least = np.cumsum(point.rank_histogram[::-1])[::-1] / point.frames
        reached = at_least > 0
        look: dict[str, Any] = {"label": text, "marker": ".", "markersize": 3, "linewidth": 1.2} | style
        ax.plot(point.rank_edges[reached], at_least[reached], **look)
    return _with_legend(ax)


def records_of(results: Source) -> Results[Record]:
    items = several(results)
    paths = [item for item in items if isinstance(item, str | os.PathLike)]
    records = Results([item for item in items if isinstance(item, Record)])
    if len(paths) + len(records) < len(items):
        raise InputError("A plot takes points, estimates or the paths of results files.")
    records += load(paths) if paths else []
    if not records:
        raise InputError("There are no points to plot.")
    return records


def _points(results: Source) -> Results[Point]:
    if points := records_of(results).points:
        return points
    raise InputError("Estimates have only frame error rates, and there are no counted points to plot.")


def _x_label(x: str) -> str:
    if x not in _X_LABELS:
        raise InputError(f"The x axis is snr or ebn0, not {x!r}.")
    return _X_LABELS[x]


def _positions(records: Iterable[Record], x: XAxis) -> list[float]:
    return [record.snr_db if x == "snr" else record.ebn0_db for record in records]


def _axes(ax: Axes | None, x_label: str, y_label: str) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=FIGURE_SIZE, layout="constrained")
    ax.set(xlabel=x_label, ylabel=y_label, yscale="log", axisbelow=True)
    ax.grid(True, which="major", color="0.85", linewidth=0.6)
    ax.grid(True, which="minor", color="0.94", linewidth=0.4)
    return ax


def _titles(curves: Sequence[Curve]) -> list[str]:
    """A user's label, or else as much of the key as tells the curves apart."""
    method = any(curve.method != "ml" for curve in curves)
    seed = len({curve.seed for curve in curves}) > 1
    titles = []
    for curve in curves:
        title = curve.title(method=method, seed=seed)
        if curve.label and sum(other.label == curve.label for other in curves) == 1:
            titles.append(curve.label + ", estimate" * (curve.kind == "estimate"))
        else:
            titles.append(f"{curve.label}: {title}" if curve.label else title)
    return titles


def _labels(label: Labels, records: Sequence[Record], defaults: list[str]) -> list[str]:
    texts = defaults if label is None else list(map(label, records)) if callable(label) else several(label)
    if len(texts) != len(records):
        raise InputError(f"There are {len(texts)} label(s) for {len(records)} curve(s).")
    return [plot_text(str(text)) for text in texts]


def _styled_curves(
    ax: Axes, records: Results[Any], label: Labels, style: dict[str, Any]
) -> Iterator[tuple[Curve, Results[Any], dict[str, Any]]]:
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    curves = records.curves()
    texts = _labels(label, [members[0] for members in curves.values()], _titles(list(curves)))
    counted = {estimated: points for points, estimated in _continuations(list(curves)).items()}
    looks: dict[Curve, dict[str, Any]] = {}
    drawn = sum(line.get_gid() == "curve" for line in ax.lines)
    for number, curve in enumerate((curve for curve in curves if curve not in counted), drawn):
        looks[curve] = {"marker": _MARKERS[number % len(_MARKERS)], "color": f"C{number}"}
    for (curve, members), text in zip(curves.items(), texts, strict=True):
        look = looks[counted.get(curve, curve)] | (_ESTIMATED if curve.kind == Estimate.kind else {})
        look |= {"label": text, "gid": "curve", "markersize": 4.5, "linewidth": 1.3}
        yield curve, members, look | normalize_kwargs(style, Line2D)


def _continuations(curves: Sequence[Curve]) -> dict[Curve, Curve]:
    """For each curve of points, the estimates of the same decoder that continue it, if there are any."""

    def decoder(curve: Curve) -> Curve:
        is_ml = curve.method in ("single", "multi") and not curve.is_limited
        return curve.counted._replace(method="ml" if is_ml else curve.method, seed=0, label="")

    pairs = [
        (points, estimates)
        for estimates in curves
        if estimates.kind == Estimate.kind
        for points in curves
        if points.kind == Point.kind and decoder(points) == decoder(estimates)
    ]
    continued: dict[Curve, Curve] = {}
    for points, estimates in sorted(pairs, key=lambda pair: pair[0] != pair[1].counted):
        if points not in continued and estimates not in continued.values():
            continued[points] = estimates
    return continued


def _draw_curve(ax: Axes, members: Results[Any], x: XAxis, look: dict[str, Any]) -> Any:
    sure = [record for record in members if _is_trusted(record)]
    colour = _draw_rates(ax, _positions(sure, x), [(r.fer, r.fer_low, r.fer_high) for r in sure], look)
    if guesses := [record for record in members if record.fer and not _is_trusted(record)]:
        mark: dict[str, Any] = {"marker": "$?$", "linestyle": "none", "markersize": 7}
        ax.plot(_positions(guesses, x), [guess.fer for guess in guesses], color=colour, gid="untrusted", **mark)
        _explain(ax, "Not to be trusted", **mark)
    return colour


def _is_trusted(record: Record) -> bool:
    return isinstance(record, Point) or record.trusted


def _link(points: Results[Any], estimates: Results[Any]) -> list[Record]:
    """The two ends of the line that joins a curve's points to its estimates, or none."""
    first = next(filter(_is_trusted, estimates), None)
    counted = [point for point in points if point.frame_errors]
    return [counted[-1], first] if first and counted and counted[-1].snr_db < first.snr_db else []


def _draw_rates(ax: Axes, positions: list[float], rates: list[tuple[float, float, float]], look: dict[str, Any]) -> Any:
    x, (rate, low, high) = np.array(positions), np.array(rates).reshape(-1, 3).T
    seen = rate > 0
    (line,) = ax.plot(x[seen], rate[seen], **look)
    colour = line.get_color()
    if seen.any():
        extents = [np.maximum(rate - low, 0)[seen], np.maximum(high - rate, 0)[seen]]
        ax.errorbar(x[seen], rate[seen], extents, fmt="none", ecolor=colour, elinewidth=0.8, capsize=2, capthick=0.8)
    if not seen.all():
        ax.plot(x[~seen], high[~seen], "v", color=colour, markerfacecolor="white", markersize=6)
        _explain(ax, "No errors: upper limit", marker="v", linestyle="none", markerfacecolor="white")
    return colour


def _draw_kinds_of_error(ax: Axes, records: Results[Any], x: XAxis, colour: Any) -> None:
    for field, gid, name, dashes, marker in (
        ("uer", "undetected_errors", "Undetected", ":", "x"),
        ("erasure_rate", "erasures", "Erasures", "-.", "+"),
    ):
        trust = "uer_trusted" if field == "uer" else "trusted"
        seen = [record for record in records if getattr(record, field) and getattr(record, trust, True)]
        look: dict[str, Any] = {"linestyle": dashes, "marker": marker, "linewidth": 0.9, "markersize": 5}
        ax.plot(_positions(seen, x), [getattr(record, field) for record in seen], color=colour, gid=gid, **look)
        if seen:
            _explain(ax, name, **look)


def _draw_bounds(
    ax: Axes, records: Results[Record], x: XAxis, names: list[str], colours: dict[tuple[int, int], Any], samples: int
) -> None:
    bottom, top = ax.get_ylim()
    positions = _positions(records, x)
    offsets = {(r.block_length, r.message_length): 0 if x == "snr" else r.snr_db - r.ebn0_db for r in records}
    for name in names:
        title, dashes = _BOUNDS[name]
        look: dict[str, Any] = dashes | {"linewidth": 0.8}
        sampled = name == "sampled_rcu"
        grid = np.linspace(min(positions) - 0.25, max(positions) + 0.25, _SAMPLED_POINTS if sampled else _BOUND_POINTS)
        for (n, k), colour in colours.items():
            snrs, shade = grid + offsets[n, k], "0.25" if len(colours) == 1 else colour
            if sampled:
                values, errors = np.array([analysis.bounds.sampled_rcu(n, k, snr, samples=samples) for snr in snrs]).T
                ax.errorbar(grid, values, Z * errors, fmt="none", ecolor=shade, elinewidth=0.6, zorder=1.8)
            else:
                values = getattr(analysis.bounds, name)(n, k, snrs)
            ax.plot(grid, np.where(values > 0, values, np.nan), color=shade, gid=name, zorder=1.8, **look)
        _explain(ax, title + (" ({}, {})".format(*next(iter(colours))) if len(colours) == 1 else ""), **look)
    ax.set_ylim(bottom / 10, min(top, 1.5))  # a bound can fall hundreds of decades below the curves


def _explain(ax: Axes, text: str, **look: Any) -> None:
    """A legend entry for a kind of line that several curves may have."""
    if all(line.get_label() != text for line in ax.lines):
        ax.plot([], [], label=text, color="0.25", gid="key", **look)


def _with_legend(ax: Axes) -> Axes:
    entries = sorted(zip(*ax.get_legend_handles_labels(), strict=True), key=lambda entry: entry[0].get_gid() == "key")
    if entries:
        place: dict[str, Any] = {"loc": "best", "framealpha": 0.9}
        if len(entries) > _MOST_ENTRIES_INSIDE:
            place = {
                "loc": "upper left",
                "bbox_to_anchor": (1.02, 1),
                "ncols": -(-len(entries) // 22),
                "frameon": False,
            }
        ax.legend(*zip(*entries, strict=True), fontsize=8, **place)
    return ax

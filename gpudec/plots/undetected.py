"""Plots of the trade between undetected errors and erasures."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from gpudec.errors import InputError
from gpudec.plots.drawing.legends import covers_data, lay_out
from gpudec.plots.drawing.looks import Look, Looks, checked_style
from gpudec.plots.drawing.page import Limits, Page, Size
from gpudec.plots.drawing.rates import BARS, Rate, draw_limits, draw_line, draw_rates, extents
from gpudec.plots.drawing.series import (
    PARTS,
    XAxis,
    check_lines,
    rate_fields,
    rate_looks,
    records_to_plot,
    scale_of,
    y_label,
)
from gpudec.plots.drawing.texts import Labels, curve_titles, legend_texts
from gpudec.results.curves.grouping import Group, Variable, groups, joined, value_of
from gpudec.results.record import FIELD, Record
from gpudec.results.storage.sources import Source

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OVER = {"max_list": "by list limit", "min_confidence": "by confidence", "snr_db": "by SNR"}
_NOTE_SIZE = 6
"""Points, a judgement of the smallest type that prints legibly."""


def plot_list_limit(
    results: Source,
    *,
    ax: Axes | None = None,
    x: XAxis = "snr",
    label: Labels = None,
    rates: str | Iterable[str] | None = None,
    size: Size = None,
    xlim: Limits = None,
    ylim: Limits = None,
    title: str | None = None,
    legend: str | bool = "auto",
    **style: Any,
) -> Axes:
    """The undetected error rate and the erasure rate against the list limit, with their 95% intervals.

    Records that differ only in `max_list` make a curve, so each SNR has its own.

    Args:
        results: Points and estimates, or the files that hold them.
        ax: The axes to draw on, by default those of a new figure.
        x: The scale on which the legend gives the SNR: "snr", "ebn0" or "esn0".
        label: A legend entry, a list with one for each curve, or a function of a curve's first point; $…$ is maths.
        rates: Any of "fer", "uer" and "erasure_rate"; by default the last two.
        size: "column" (3.5 inches wide, the default), "page", a width in inches, or a width and a height.
        xlim: The ends of the x axis; None leaves one to the data.
        ylim: The same for the y axis.
        title: A title above the plot.
        legend: "auto", "below", "none", "best", or a corner such as "lower left".
        style: Passed to `Axes.plot`, such as color or marker.

    Returns:
        The axes.

    Examples:
        >>> from gpudec import sweep
        >>> points = sweep("standard-zt-v4-m5", 2, max_list=[1, 4, 16], errors=50, quiet=True)
        >>> plot_list_limit(points).lines[0].get_xdata().tolist()
        [1.0, 4.0, 16.0]
    """
    page, style = Page(ax, size, xlim, ylim, title, legend), checked_style(style, "plot_list_limit")
    fields, curves = rate_fields(rates) or PARTS, _curves(records_to_plot(results), "max_list")
    if not curves:
        raise InputError("No code has several list limits at one SNR; sweep with several, such as 1,4,16.")
    texts = _texts(curves, label, x)
    ax = page.axes("List limit $L$", y_label(fields), log_x=True)
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter(lambda limit, _: f"{limit:g}" if limit < 2**14 else f"$2^{{{math.log2(limit):g}}}$")
    looks = Looks(ax, style)
    for group, text in zip(curves, texts, strict=True):
        for field, look in rate_looks(looks, fields, text, is_alone=len(curves) == 1):
            line = [Rate.of(record, field, value_of(record, "max_list")) for record in group.records]
            draw_rates(ax, line, look, smooth=False)
    return page.finish(ax)


def plot_trade_off(
    results: Source,
    *,
    ax: Axes | None = None,
    x: XAxis = "snr",
    label: Labels = None,
    over: str | None = None,
    size: Size = None,
    xlim: Limits = None,
    ylim: Limits = None,
    title: str | None = None,
    legend: str | bool = "auto",
    **style: Any,
) -> Axes:
    """The undetected error rate against the erasure rate, with their 95% intervals. Lower left is better.

    Records that differ only in `max_list` make a curve, and so do those that differ only in `min_confidence`. Points
    carry their limit or their confidence where there is room. Without either kind of curve, the SNR varies.

    Args:
        results: Points and estimates, or the files that hold them.
        ax: The axes to draw on, by default those of a new figure.
        x: The scale on which the legend gives the SNR: "snr", "ebn0" or "esn0".
        label: A legend entry, a list with one for each curve, or a function of a curve's first point; $…$ is maths.
        over: "max_list", "min_confidence" or "snr_db", for the curves along that alone.
        size: "column" (3.5 inches wide, the default), "page", a width in inches, or a width and a height.
        xlim: The ends of the x axis; None leaves one to the data.
        ylim: The same for the y axis.
        title: A title above the plot.
        legend: "auto", "below", "none", "best", or a corner such as "lower left".
        style: Passed to `Axes.plot`, such as color or marker.

    Returns:
        The axes.

    Examples:
        >>> from gpudec import sweep
        >>> points = sweep("standard-zt-v4-m5", 2, max_list=[1, 4, 16], errors=50, quiet=True)
        >>> plot_trade_off(points).get_xlabel()
        'Erasure rate'
    """
    page, style = Page(ax, size, xlim, ylim, title, legend), checked_style(style, "plot_trade_off")
    records = records_to_plot(results)
    variables = [one for one in get_args(Variable) if str(over).replace("-", "_") in (one, one.removesuffix("_db"))]
    if over is not None and not variables:
        raise InputError(f"The curves go over {', '.join(_OVER)}, not over {over!r}.")
    curves = [group for one in variables or ("max_list", "min_confidence") for group in _curves(records, one)]
    if over is None and not curves:
        curves = joined(groups(records))
    if not (curves := [group for group in curves if any(record.erasure_rate > 0 for record in group.records)]):
        raise InputError("No curve here has erasures; sweep with several list limits or minimum confidences.")
    texts = _texts(curves, label, x)
    ax = page.axes(y_label(["erasure_rate"]), y_label(["uer"]), log_x=True)
    looks = Looks(ax, style)
    notes = [
        note for group, text in zip(curves, texts, strict=True) for note in _draw_trade(ax, group, x, looks.next(text))
    ]
    ax.margins(0.1)
    page.set_limits(ax)
    _annotate(ax, notes)
    return page.finish(ax)


def _curves(records: Sequence[Record], over: Variable) -> list[Group]:
    curves = [g for g in joined(groups(records, over)) if len({value_of(record, over) for record in g.records}) > 1]
    check_lines(len(curves))
    return curves


def _texts(curves: Sequence[Group], label: Labels, x: str) -> list[str]:
    scale, _ = scale_of(x)
    titles, is_mixed = [], len({group.over for group in curves}) > 1
    keys = list(dict.fromkeys(group.curve for group in curves))
    names = dict(zip(keys, curve_titles(keys), strict=True))
    for curve, over, records in curves:
        at = "" if over == "snr_db" else f", {FIELD[scale].title} {round(getattr(records[0], scale), 2):g} dB"
        titles.append(names[curve] + at + (f", {_OVER[over]}" if is_mixed else ""))
    return legend_texts(label, [group.records[0] for group in curves], titles)


def _draw_trade(ax: Axes, group: Group, scale: str, look: Look) -> list[tuple[float, float, str, Any]]:
    """Returns where each point lies, what to write beside it, and in which colour."""
    rows = [(Rate.of(r, "erasure_rate", 0), Rate.of(r, "uer", 0), _note(r, group.over, scale)) for r in group.records]
    rows = [(x, y, note) for x, y, note in rows if x.is_trusted and y.is_trusted]
    rows = [(x, y, note) for x, y, note in rows if (x.value and y.value) or not x.is_estimate]
    rows = [(x, y, note) for x, y, note in rows if x.high > 0 and y.high > 0]
    seen, colour = [(x, y) for x, y, _ in rows if x.value and y.value], look["color"]
    draw_line(ax, [(x.value, y.value) for x, y in seen], [x.is_estimate for x, _ in seen], look)
    if seen:
        across, up = np.array([(x[1:4], y[1:4]) for x, y in seen]).transpose(1, 2, 0)
        ax.errorbar(across[0], up[0], extents(*up), extents(*across), ecolor=colour, **BARS)
    if limits := [(x.value or x.high, y.high) for x, y, _ in rows if not y.value]:
        draw_limits(ax, limits, colour)
    if limits := [(x.high, y.value) for x, y, _ in rows if y.value and not x.value]:
        draw_limits(ax, limits, colour, of_x=True)
    return [(x.value or x.high, y.value or y.high, note, colour) for x, y, note in rows]


def _note(record: Record, over: Variable, x: str) -> str:
    value = value_of(record, over)
    if over == "max_list":
        return f"$L$ = {value:.0f}" if value < 2**14 or value % 2**14 else f"$L = 2^{{{math.log2(value):g}}}$"
    return f"{getattr(record, scale_of(x)[0]):.3g} dB" if over == "snr_db" else f"{value:.12g}" if value else ""


def _annotate(ax: Axes, notes: Sequence[tuple[float, float, str, Any]]) -> None:
    """Each note goes above or below its point, if it is then clear of the lines, the other notes and the frame."""
    lay_out(ax)
    frame = ax.get_window_extent()
    for x, y, text, colour in notes:
        for side, align in ((1, {"ha": "left", "va": "bottom"}), (-1, {"ha": "right", "va": "top"})):
            note = ax.annotate(text, (x, y), (3 * side, 3 * side), textcoords="offset points", **align)  # type: ignore[arg-type]
            note.set(fontsize=_NOTE_SIZE, color=colour, in_layout=False)
            box = note.get_window_extent()
            if text and frame.count_contains(box.corners()) == 4 and not covers_data(ax, box, besides=note):
                break
            note.remove()

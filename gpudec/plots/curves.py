"""Error rates against the SNR. Each function draws on `ax`, or on a new figure, and returns the axes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from gpudec.errors import InputError
from gpudec.plots.bounds import bound_names, draw_bounds
from gpudec.plots.drawing.looks import Looks, checked_style
from gpudec.plots.drawing.page import Limits, Page, Size
from gpudec.plots.drawing.rates import Rate, draw_rates
from gpudec.plots.drawing.series import (
    XAxis,
    named_curves,
    points_to_plot,
    rate_fields,
    rate_looks,
    rates_of,
    records_to_plot,
    scale_of,
    y_label,
)
from gpudec.plots.drawing.texts import Labels
from gpudec.results.published.point import PublishedPoint
from gpudec.results.storage.sources import Source

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BOUND_MARGIN_DB = 0.25
"""How far a bound reaches beyond the curves, chosen by eye."""


def plot_fer(
    results: Source,
    *,
    ax: Axes | None = None,
    x: XAxis = "snr",
    label: Labels = None,
    bounds: bool | str | Iterable[str] = False,
    samples: int = 2000,
    rates: str | Iterable[str] | None = None,
    pilots: bool = True,
    size: Size = None,
    xlim: Limits = None,
    ylim: Limits = None,
    title: str | None = None,
    legend: str | bool = "auto",
    **style: Any,
) -> Axes:
    """FER curves with their 95% intervals. A point without errors is a triangle at its upper limit.

    Estimates have open markers, and make one curve with the points of their decoder. One that is not to be trusted is
    a question mark. Points that would only make a line jagged, such as a search's pilots, are faint marks beside it.

    Args:
        results: Records, a crossing, or the files that hold them, such as the table of a published curve.
        ax: The axes to draw on, by default those of a new figure.
        x: "snr", "ebn0" or "esn0".
        label: A legend entry, a list with one for each curve, or a function of a curve's first point; $…$ is maths.
        bounds: True for "refined_rcu" and "meta_converse", both approximate for AWGN; or any of those, "rcu" (as
            published, with its kink), "normal_approximation", "tight_converse" and "sampled_rcu". They are those of
            each curve's channel: "awgn" or "hard".
        samples: For each of the ten points of "sampled_rcu", which carry 95% intervals.
        rates: Any of "fer", "uer" and "erasure_rate". By default the FER, and both its parts for a limited list or a
            minimum confidence.
        pilots: False leaves out the faint marks.
        size: "column" (3.5 inches wide, the default), "page", a width in inches, or a width and a height.
        xlim: The ends of the x axis; None leaves one to the data.
        ylim: The same for the y axis.
        title: A title above the plot.
        legend: "auto", "below", "none", "best", or a corner such as "lower left".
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
    page, style = Page(ax, size, xlim, ylim, title, legend), checked_style(style, "plot_fer")
    records, (scale, x_label) = records_to_plot(results), scale_of(x)
    names, fields, curves = bound_names(bounds, records), rate_fields(rates), named_curves(records, label)
    if names and fields and "fer" not in fields:
        raise InputError("The bounds are on the FER, so they need fer among the rates.")
    ax = page.axes(x_label, y_label(fields or ["fer"]))
    looks, colours = Looks(ax, style), []
    for group, text in curves:
        for field, look in rate_looks(looks, rates_of(group, fields), text, is_alone=len(curves) == 1):
            line = [Rate.of(record, field, getattr(record, scale)) for record in group.records]
            draw_rates(ax, line, look, pilots=pilots, smooth=group.curve.kind != PublishedPoint.kind)
            colours.append((group.records[0], look["color"]))
    if names:
        places = [getattr(record, scale) for record in records]
        span = min(places) - _BOUND_MARGIN_DB, max(places) + _BOUND_MARGIN_DB
        ends = [
            own if end is None else end for own, end in zip(span, (None, None) if xlim is None else xlim, strict=True)
        ]
        draw_bounds(ax, colours, names, scale, ends, samples)
    return page.finish(ax)


def plot_ber(
    results: Source,
    *,
    ax: Axes | None = None,
    x: XAxis = "snr",
    label: Labels = None,
    pilots: bool = True,
    size: Size = None,
    xlim: Limits = None,
    ylim: Limits = None,
    title: str | None = None,
    legend: str | bool = "auto",
    **style: Any,
) -> Axes:
    """BER curves of the message bits, with 95% intervals that allow for errors coming in bursts.

    Args:
        results: Points, or the files that hold them.
        ax: The axes to draw on, by default those of a new figure.
        x: "snr", "ebn0" or "esn0".
        label: A legend entry, a list with one for each curve, or a function of a curve's first point; $…$ is maths.
        pilots: False leaves out the faint marks of points that would only make a line jagged.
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
        >>> plot_ber(sweep("G=7,5 K=20 zt", [0, 1], errors=10, quiet=True)).get_ylabel()
        'Bit error rate'
    """
    page, style = Page(ax, size, xlim, ylim, title, legend), checked_style(style, "plot_ber")
    curves, (scale, x_label) = named_curves(points_to_plot(results), label), scale_of(x)
    ax = page.axes(x_label, "Bit error rate")
    looks = Looks(ax, style)
    for group, text in curves:
        line = [Rate.of(point, "ber", getattr(point, scale)) for point in group.records]
        draw_rates(ax, line, looks.next(text), pilots=pilots)
    return page.finish(ax)

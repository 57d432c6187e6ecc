"""Plots of how far down its list the decoder goes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from gpudec.plots.drawing.looks import Looks, checked_style
from gpudec.plots.drawing.page import Limits, Page, Size
from gpudec.plots.drawing.rates import Rate, rough_places
from gpudec.plots.drawing.series import XAxis, check_lines, named_curves, points_to_plot, scale_of
from gpudec.plots.drawing.texts import Labels, curve_titles, legend_texts
from gpudec.results.collection import Curve, Results
from gpudec.results.storage.sources import Source

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_mean_rank(
    results: Source,
    *,
    ax: Axes | None = None,
    x: XAxis = "snr",
    label: Labels = None,
    size: Size = None,
    xlim: Limits = None,
    ylim: Limits = None,
    title: str | None = None,
    legend: str | bool = "auto",
    **style: Any,
) -> Axes:
    """The mean list rank E[L] against the SNR: how many paths the decoder tries on an average frame.

    Points that `plot_fer` keeps off its line, such as a search's pilots, are left out.

    Args:
        results: Points, or the files that hold them.
        ax: The axes to draw on, by default those of a new figure.
        x: "snr", "ebn0" or "esn0".
        label: A legend entry, a list with one for each curve, or a function of a curve's first point; $…$ is maths.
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
        >>> plot_mean_rank(sweep("standard-tb-v4-m3", [2, 3], errors=10, quiet=True)).get_ylabel()
        'Mean list rank'
    """
    page, style = Page(ax, size, xlim, ylim, title, legend), checked_style(style, "plot_mean_rank")
    curves, (scale, x_label) = named_curves(points_to_plot(results), label), scale_of(x)
    ax = page.axes(x_label, "Mean list rank")
    looks = Looks(ax, style)
    for group, text in curves:
        rough = rough_places([Rate.of(point, "fer", point.snr_db) for point in group.records])
        points = [p for place, p in enumerate(Results(group.records).points) if place not in rough or not p.fer]
        look = looks.next(text)
        ax.plot([getattr(point, scale) for point in points], [point.mean_rank for point in points], **look)
    return page.finish(ax)


def plot_rank_distribution(
    results: Source,
    *,
    ax: Axes | None = None,
    label: Labels = None,
    size: Size = None,
    xlim: Limits = None,
    ylim: Limits = None,
    title: str | None = None,
    legend: str | bool = "auto",
    **style: Any,
) -> Axes:
    """For each point, the share of frames whose list rank is at least L, against L.

    Args:
        results: Points, or the files that hold them.
        ax: The axes to draw on, by default those of a new figure.
        label: A legend entry, a list with one for each point, or a function of a point; $…$ is maths.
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
        >>> len(plot_rank_distribution(sweep("standard-tb-v4-m3", [2, 3], errors=10, quiet=True)).lines)
        2
    """
    page, style = Page(ax, size, xlim, ylim, title, legend), checked_style(style, "plot_rank_distribution")
    curves = points_to_plot(results).curves()
    points = [point for members in curves.values() for point in members]
    check_lines(len(points))
    titles = dict(zip(curves, curve_titles(list(curves)), strict=True))
    texts = legend_texts(label, points, [f"{titles[Curve.of(point)]}, {point.snr_db:g} dB" for point in points])
    ax = page.axes("List rank $L$", r"Share of frames with rank $\geq L$", log_x=True)
    looks = Looks(ax, style)
    for point, text in zip(points, texts, strict=True):
        at_least = np.cumsum(point.rank_histogram[::-1])[::-1] / point.frames
        reached = at_least > 0
        look = looks.next(text, markevery=0.12)
        ax.plot(point.rank_edges[reached], at_least[reached], **look)
    return page.finish(ax)

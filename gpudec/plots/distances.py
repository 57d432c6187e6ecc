"""Plots of distance spectra, and of the candidates of a CRC design."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from gpudec.analysis.distances.ranking import CrcDesign, Ranking, crc_text
from gpudec.analysis.distances.spectra import spectrum
from gpudec.codes import Code
from gpudec.errors import InputError
from gpudec.plots.drawing.looks import Looks, checked_style
from gpudec.plots.drawing.page import Limits, Page, Size
from gpudec.plots.drawing.series import check_lines
from gpudec.plots.drawing.texts import Labels, legend_texts
from gpudec.results.collection import several

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Spectrum = Code | str | Mapping[int, int]

_WEIGHTS_PAST_D_MIN = 4  # three points even where all weights are even
_STEPS_PER_DECADE = 40  # of multiplicities that are drawn as one: a step of 6% is thinner than a marker


def plot_spectrum(
    codes: Spectrum | Iterable[Spectrum],
    max_weight: int | None = None,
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
    """The number A_w of codewords against their weight w.

    Args:
        codes: One or several codes, or spectra as `spectrum` returns them.
        max_weight: The last weight to draw. By default a code is counted to four past the largest minimum distance.
        ax: The axes to draw on, by default those of a new figure.
        label: A legend entry, a list with one for each spectrum, or a function of a code; $…$ is maths.
        size: "column" (3.5 inches wide, the default), "page", a width in inches, or a width and a height.
        xlim: The ends of the x axis; None leaves one to the data.
        ylim: The same for the y axis.
        title: A title above the plot.
        legend: "auto", "below", "none", "best", or a corner such as "lower left".
        style: Passed to `Axes.plot`, such as color or marker.

    Returns:
        The axes.

    Examples:
        >>> plot_spectrum(["standard-tb-v4-m0", "standard-tb-v4-m5"], 7).lines[1].get_xydata().tolist()[0]
        [6.0, 31.0]
    """
    page, style = Page(ax, size, xlim, ylim, title, legend), checked_style(style, "plot_spectrum")
    given = [codes] if isinstance(codes, Mapping) else several(codes)
    subjects = [_checked_counts(one) if isinstance(one, Mapping) else Code.parse(one) for one in given]
    check_lines(len(subjects))
    unnamed = "Spectrum {}" if len(given) > 1 else ""
    names = [str(one) if isinstance(one, Code) else unnamed.format(n) for n, one in enumerate(subjects, 1)]
    texts = legend_texts(label, subjects, names)
    reach = max_weight
    if reach is None:
        reach = max((min(spectrum(one)) for one in subjects if isinstance(one, Code)), default=0) + _WEIGHTS_PAST_D_MIN
    counted = [spectrum(one, reach) if isinstance(one, Code) else one for one in subjects]
    lines = [
        sorted((weight, float(count)) for weight, count in counts.items() if count and weight <= (max_weight or weight))
        for counts in counted
    ]
    if not any(lines):
        raise InputError("There are no codewords to plot; choose a higher max_weight.")
    ax = page.axes("Weight $w$", "Codewords $A_w$")
    ax.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)  # type: ignore[call-arg]
    looks = Looks(ax, style)
    for line, text in zip(lines, texts, strict=True):
        ax.plot(*np.array(line).reshape(-1, 2).T, **looks.next(text))
    return page.finish(ax)


def plot_design(
    design: CrcDesign,
    *,
    ax: Axes | None = None,
    size: Size = None,
    xlim: Limits = None,
    ylim: Limits = None,
    title: str | None = None,
    legend: str | bool = "auto",
    **style: Any,
) -> Axes:
    """Every candidate of a CRC design by its minimum distance and multiplicity. Lower right is better.

    The number above each distance says how many candidates have it, and a star marks the best.

    Args:
        design: What `design_crc` returns.
        ax: The axes to draw on, by default those of a new figure.
        size: "column" (3.5 inches wide, the default), "page", a width in inches, or a width and a height.
        xlim: The ends of the x axis; None leaves one to the data.
        ylim: The same for the y axis.
        title: A title above the plot.
        legend: "auto", "below", "none", "best", or a corner such as "lower left".
        style: Passed to `Axes.plot`, such as color or marker.

    Returns:
        The axes.

    Examples:
        >>> from gpudec import design_crc
        >>> plot_design(design_crc("standard-tb-v4-m0", 5)).get_legend().get_texts()[0].get_text()
        '16 candidates'
    """
    page, style = Page(ax, size, xlim, ylim, title, legend), checked_style(style, "plot_design")
    if not isinstance(design, CrcDesign):
        raise InputError(f"plot_design takes what design_crc returns, not {type(design).__name__}.")
    ranking = design.ranking
    if isinstance(ranking, Ranking):
        distances, counts = ranking.d_min, ranking.multiplicity
    else:
        distances, counts = np.array([(one.d_min, one.multiplicity) for one in ranking], float).T
    distance_name = "symbol distance" if design.bits_per_symbol > 1 else "distance"
    ax = page.axes(rf"Minimum {distance_name} $d_{{\min}}$", r"Codewords of weight $d_{\min}$")
    ax.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)  # type: ignore[call-arg]
    places = []
    for distance, number in design.distribution.items():
        # Millions of candidates would make a file that no viewer opens, and most of them coincide in print.
        own = np.unique(counts[distances == distance])
        shown = own[np.unique(np.floor(np.log10(own) * _STEPS_PER_DECADE), return_index=True)[1]]
        places += [(distance, count) for count in shown]
        above: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "fontsize": 6, "color": "0.3"}
        ax.annotate(f"{number:,}", (distance, own[-1]), (0, 5), **above)
    look = Looks(ax, style).next(f"{len(ranking):,} candidates", marker="_", linestyle="none", markersize=8)
    ax.plot(*np.array(places).T, **look)
    best = f"Best{'' if design.snr_db is None else f' at {design.snr_db:g} dB'}: {crc_text(design.crc)}"
    ax.plot(design.d_min, design.multiplicity, "*", color="black", markersize=7, label=best, gid="best")
    ax.margins(0.12)
    return page.finish(ax)


def _checked_counts(counts: Mapping[Any, Any]) -> Mapping[int, int]:
    if not all(isinstance(number, numbers.Real) and not number < 0 for item in counts.items() for number in item):
        raise InputError("A spectrum maps weights to numbers of codewords, as `spectrum` returns it.")
    return counts

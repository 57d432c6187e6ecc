"""The figure and its axes: size, type, limits, and fonts that a publisher takes."""

from __future__ import annotations

import functools
import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from gpudec.errors import InputError
from gpudec.plots.drawing.legends import PLACES, figure_of, place_legend
from gpudec.plots.drawing.texts import own_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Size = str | float | Sequence[float] | None
Limits = Sequence[float | None] | None

SIZES = {"column": (3.5, 2.8), "page": (7.16, 4.0)}
"""Inches, as in a two-column journal. The height grows by a legend that goes below."""
_SMALLEST, _LARGEST = 1.5, 50
"""Inches: from where the labels fill the figure to a poster."""
_FONT_SIZE = 8
"""Points, as in the captions of such a journal."""
_SCREEN_DPI = 170
"""So a column is some 600 pixels wide in a notebook."""
_OWN = "gpudec"
_NO_TYPE_3: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}


@dataclass(frozen=True)
class Page:
    """What every plot lets its caller set. It is checked before anything is drawn."""

    ax: Axes | None
    size: Size
    xlim: Limits
    ylim: Limits
    title: str | None
    legend: str | bool

    def __post_init__(self) -> None:
        if self.ax is not None and not hasattr(self.ax, "plot"):
            raise InputError(f"ax takes one matplotlib Axes, not {type(self.ax).__name__}.")
        if self.ax is not None and self.size is not None:
            raise InputError("The axes that are given have their size already, so give either ax or size.")
        if not isinstance(self.legend, bool) and self.legend not in PLACES:
            raise InputError(f"The legend's place {self.legend!r} is unknown; choose from {', '.join(PLACES)}.")
        inches(self.size)
        _check_limits("x", self.xlim, is_log=False)
        _check_limits("y", self.ylim, is_log=True)

    def axes(self, x_label: str, y_label: str, *, log_x: bool = False) -> Axes:
        _check_limits("x", self.xlim, is_log=log_x)
        ax = self.ax or new_axes(self.size, on_screen=True)
        without_type_3(ax)
        ax.set(xlabel=x_label, ylabel=y_label, yscale="log", axisbelow=True)
        if log_x:
            ax.set_xscale("log")
        ax.grid(True, which="major", color="0.85", linewidth=0.5)
        ax.grid(True, which="minor", color="0.94", linewidth=0.3)
        return ax

    def set_limits(self, ax: Axes) -> None:
        ax.autoscale_view()
        if self.xlim is not None:
            ax.set_xlim(*self.xlim)
        if self.ylim is not None:
            ax.set_ylim(*self.ylim)

    def finish(self, ax: Axes) -> Axes:
        is_own = str(ax.get_gid()).startswith(_OWN)
        self.set_limits(ax)
        if self.title:
            font: dict[str, Any] = {"fontsize": _FONT_SIZE + 1} if is_own else {}
            ax.set_title(own_text(self.title), wrap=True, **font)
        place = {True: "auto", False: "none"}[self.legend] if isinstance(self.legend, bool) else self.legend
        free_height = float(str(ax.get_gid()).partition(":")[2] or 0) if is_own else 0
        place_legend(ax, place, is_own=is_own, free_height=free_height)
        return ax


def new_axes(size: Size, *, on_screen: bool) -> Axes:
    """Axes on a figure of their own, which pyplot knows only if it is to be shown."""
    from matplotlib.figure import Figure

    width, height, is_free = inches(size)
    options: dict[str, Any] = {"figsize": (width, height), "layout": "constrained", "dpi": _SCREEN_DPI}
    if on_screen:
        from matplotlib import pyplot

        figure = pyplot.figure(**options)
    else:
        figure = Figure(**options)
    ax = figure.add_subplot()
    # Later calls that draw on these axes read from this that the figure is ours, and whether it may grow.
    ax.set_gid(f"{_OWN}:{height}" if is_free else _OWN)
    ax.tick_params(which="both", labelsize=_FONT_SIZE, width=0.6)
    ax.spines[:].set_linewidth(0.6)
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set_fontsize(_FONT_SIZE)
    return ax


def inches(size: Size) -> tuple[float, float, bool]:
    """The width, the height, and whether the height was left to us."""
    if size is None or (isinstance(size, str) and size in SIZES):
        return *SIZES[size or "column"], True
    parts: Any = size.lower().replace("x", ",").split(",") if isinstance(size, str) else size
    try:
        sides = [float(side) for side in ([parts] if isinstance(parts, numbers.Real) else parts)]
    except (TypeError, ValueError):
        sides = []
    if len(sides) not in (1, 2) or not all(_SMALLEST <= side <= _LARGEST for side in sides):
        raise InputError(
            f"A size is column, page, a width, or a width and a height, from {_SMALLEST} to {_LARGEST} inches; "
            f"{size!r} is not."
        )
    return sides[0], sides[1] if sides[1:] else max(1.5 * math.sqrt(sides[0]), 0.5 * sides[0]), len(sides) == 1


def without_type_3(ax: Axes) -> None:
    """Publishers refuse matplotlib's default fonts, and it reads that setting only when a figure is saved."""
    if "savefig" not in vars(figure := figure_of(ax)):
        figure.savefig = functools.partial(_save, figure)  # type: ignore[method-assign]


def _save(figure: Figure, fname: Any, **options: Any) -> None:
    from matplotlib import rc_context

    # PdfPages embeds its fonts when it is closed, by the setting of that moment, and all its pages must agree.
    with rc_context({} if hasattr(fname, "get_pagecount") else _NO_TYPE_3):
        type(figure).savefig(figure, fname, **options)


def _check_limits(axis: Literal["x", "y"], limits: Any, *, is_log: bool) -> None:
    if limits is None:
        return
    ends = list(limits) if hasattr(limits, "__len__") and not isinstance(limits, str) else []
    given = [end for end in ends if end is not None]
    if len(ends) != 2 or not all(isinstance(end, numbers.Real) and math.isfinite(end) for end in given):
        raise InputError(
            f"The limits of the {axis} axis are two numbers, of which one may be left out, not {limits!r}."
        )
    if len(given) > len(set(given)) or (is_log and min(given, default=1) <= 0):
        rule = "differ and lie above 0, since it is logarithmic" if is_log else "differ"
        raise InputError(f"The limits of the {axis} axis must {rule}, and {limits!r} do not.")

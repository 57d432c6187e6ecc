"""A legend that is never cut off: inside the axes if there is room, and else below them."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

from gpudec.plots.drawing.texts import wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.legend import Legend
    from matplotlib.transforms import Bbox

_CORNERS: tuple[Any, ...] = ("lower left", "upper right", "lower right", "upper left")
PLACES = ("auto", "below", "none", "best", *_CORNERS)
KEY = "key"
"""The gid of an entry that explains a kind of line. These come last."""

# These sizes were chosen by eye, on figures one column wide.
_STYLE: dict[str, Any] = {"handlelength": 3.2, "labelspacing": 0.3, "columnspacing": 1.2, "handletextpad": 0.5}
_LEAST_AXES_INCHES = 1.2
_PAD_INCHES = 0.06
_WIDEST_LINE, _NARROWEST_LINE = 120, 8  # characters


def explain(ax: Axes, text: str, color: Any = "0.25", **look: Any) -> None:
    """A legend entry for a kind of line that several curves may have."""
    if all(line.get_label() != text for line in ax.lines):
        ax.plot([], [], label=text, gid=KEY, color=color, **look)


def place_legend(ax: Axes, place: str, *, is_own: bool, free_height: float) -> None:
    """`free_height` is the figure's height without a legend, or 0 if its user has set it."""
    figure = figure_of(ax)
    if old := ax.get_legend():
        old.remove()
    if free_height:
        figure.set_figheight(free_height)
    entries = sorted(zip(*ax.get_legend_handles_labels(), strict=True), key=lambda entry: entry[0].get_gid() == KEY)
    if place == "none" or not entries:
        return
    handles, texts = zip(*entries, strict=True)

    def make(line_width: int, **where: Any) -> Legend:
        labels = [wrapped(text, line_width) if len(text) > line_width else text for text in texts]
        return ax.legend(handles, labels, fontsize=7 if is_own else 8, **_STYLE, **where)

    def fitted(width: float, **where: Any) -> tuple[Legend, int]:
        line_width = _WIDEST_LINE
        while (box := (legend := make(line_width, **where)).get_window_extent()).width > width:
            if line_width <= _NARROWEST_LINE:
                break
            line_width = max(int(min(line_width, max(map(len, texts))) * min(width / box.width, 0.92)), 1)
        return legend, line_width

    lay_out(ax)
    frame, pad = ax.get_window_extent().frozen(), _PAD_INCHES * figure.dpi
    if place != "below":
        corner: Any = place if place in _CORNERS else _CORNERS[0]
        legend, line_width = fitted(frame.width - 2 * pad, loc=corner, framealpha=0.9)
        legend.get_frame().set_linewidth(0.5)
        if legend.get_window_extent().height < frame.height - 2 * pad:
            if place in _CORNERS:
                return
            for corner in _CORNERS:
                legend.set_loc(corner)
                if not covers_data(ax, legend.get_window_extent().padded(pad / 2)):
                    return
            if place == "best" or not is_own:  # a user's figure keeps its layout where it can
                legend.set_loc("best")
                return
        legend.remove()

    from matplotlib.transforms import ScaledTranslation

    if figure.get_layout_engine() is None:
        figure.set_layout_engine("tight")
        lay_out(ax)
    frame, outer = ax.get_window_extent().frozen(), ax.get_tightbbox()
    assert outer is not None
    drop = ScaledTranslation(0, (outer.y0 - frame.y0) / figure.dpi - _PAD_INCHES, figure.dpi_scale_trans)
    below: dict[str, Any] = {"frameon": False, "borderaxespad": 0, "borderpad": 0.1, "loc": "upper center"}
    below |= {"bbox_to_anchor": (0, 0, 1, 0), "bbox_transform": ax.transAxes + drop}
    room = frame.x1 - outer.x0 - pad
    legend, line_width = fitted(room, **below)
    columns = min(max(int(room // legend.get_window_extent().width), 1) + 1, len(texts))
    while (legend := make(line_width, ncols=columns, **below)).get_window_extent().width > room and columns > 1:
        columns -= 1
    box = legend.get_window_extent()
    if box.width > frame.width:  # it reaches under the labels of the y axis
        legend.set_loc("upper right")
    needed = box.height / figure.dpi + _PAD_INCHES
    lacking = needed + min(_LEAST_AXES_INCHES - frame.height / figure.dpi, 0)
    if free_height:
        figure.set_figheight(free_height + needed)
    elif lacking > 0:
        rows = spec.get_gridspec().nrows if (spec := ax.get_subplotspec()) else 1
        figure.set_figheight(height := figure.get_figheight() + lacking * rows)
        warnings.warn(f"The legend needs more room, so the figure is {height:.1f} inches high.", stacklevel=4)
    lay_out(ax)


def figure_of(ax: Axes) -> Figure:
    """The whole figure, also of axes in a subfigure."""
    figure: Any = ax.figure
    return figure.figure  # type: ignore[no-any-return]


def lay_out(ax: Axes) -> None:
    """Put the axes where they will be drawn, so that they can be measured."""
    if engine := (figure := figure_of(ax)).get_layout_engine():
        engine.execute(figure)


def covers_data(ax: Axes, box: Bbox, *, besides: object = None) -> bool:
    for line in ax.lines:
        path = line.get_transform().transform_path(line.get_path())
        is_joined = line.get_linestyle() != "None" and len(path) > 1
        if box.count_contains(path.vertices) or (is_joined and path.intersects_bbox(box, filled=False)):
            return True
    return any(box.overlaps(text.get_window_extent()) for text in ax.texts if text is not besides)

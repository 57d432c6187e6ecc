"""Markers, dashes and colours that tell curves apart, also in grey."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from gpudec.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Look = dict[str, Any]

# Their numbers have no common factor, so 63 lines differ without colour, and 504 with it.
_MARKERS = "os^DX>P*p"  # not "v" or "<", which mark upper limits
_DASHES = (
    "-",
    (0, (4, 1.5)),
    (0, (1, 1.2)),
    (0, (5, 1.2, 1, 1.2)),
    (0, (9, 2)),
    (0, (2.2, 2.2)),
    (0, (4, 1, 1, 1, 1, 1)),
)
_COLOURS = ("#0072B2", "#D55E00", "#007F5F", "#000000", "#AA4499", "#A87400", "#3A9AD0", "#882255")
"""Dark enough for a grey print, and apart for the colour-blind."""
_MARKER_SIZES = {"o": 4.0, "s": 3.6, "D": 3.3, "*": 6.0}
"""In points, chosen by eye so that all markers look equally large."""


class Looks:
    """Hands out the looks that these axes have not used yet. The caller's `style` overrides them."""

    def __init__(self, ax: Axes, style: Look) -> None:
        self._style = style
        gids = [str(line.get_gid()) for line in ax.lines]
        self._lines = sum(gid in ("curve", "undetected_errors", "erasures") for gid in gids)
        self._colours = gids.count("curve")

    def next(self, label: str, gid: str = "curve", *, same_colour: bool = False, **own: Any) -> Look:
        marker, dashes = _MARKERS[self._lines % len(_MARKERS)], _DASHES[self._lines % len(_DASHES)]
        self._lines += 1
        if not (same_colour and self._colours):
            self._colours += 1
        look = {"marker": marker, "linestyle": dashes, "color": _COLOURS[(self._colours - 1) % len(_COLOURS)]}
        sizes = {"markersize": _MARKER_SIZES.get(marker, 4.6), "markeredgewidth": 0.7, "linewidth": 1.0}
        return {**look, **sizes, "label": label, "gid": gid, **own, **self._style}


def checked_style(style: Look, plot: str) -> Look:
    """`style` with matplotlib's short names spelled out."""
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    for name in ("bounds", "samples"):
        if name in style:
            raise InputError(f"The bounds are on the FER against the SNR, so {name} goes with plot_fer, not {plot}.")
    if unknown := [name for name in style if not hasattr(Line2D, f"set_{name}")]:
        raise InputError(f"{unknown[0]} is neither an option of {plot} nor a property of a matplotlib line.")
    try:
        style = normalize_kwargs(style, Line2D)
        Line2D([], [], **style)
    except (TypeError, ValueError) as error:
        raise InputError(f"matplotlib refuses this style: {str(error).splitlines()[0].rstrip('.')}.") from None
    return style

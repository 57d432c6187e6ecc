"""Pictures straight to a file, with no window."""

import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from gpudec.analysis import CrcDesign
from gpudec.codes import Code
from gpudec.errors import InputError
from gpudec.plots.curves import plot_ber, plot_fer
from gpudec.plots.distances import plot_design, plot_spectrum
from gpudec.plots.drawing.page import Limits, Page, Size, new_axes
from gpudec.plots.ranks import plot_mean_rank, plot_rank_distribution
from gpudec.plots.trellis_diagrams import diagram_size, plot_trellis
from gpudec.plots.undetected import plot_list_limit, plot_trade_off
from gpudec.system import PathLike, replacing, user_path

_OF_RESULTS: dict[str, Callable[..., Any]] = {
    "fer": plot_fer,
    "ber": plot_ber,
    "mean-rank": plot_mean_rank,
    "rank-distribution": plot_rank_distribution,
    "list-limit": plot_list_limit,
    "trade-off": plot_trade_off,
}
PLOT_KINDS = tuple(_OF_RESULTS)
"""The kinds of plot that take results."""
_PLOTS: dict[str, Callable[..., Any]] = _OF_RESULTS | {"spectrum": plot_spectrum, "design": plot_design}
_FORMATS = (".png", ".pdf", ".svg")
_PRINT_DPI, _DIAGRAM_DPI = 300, 150
"""Journals ask for 300. A trellis diagram is several times as large, and for the screen."""


def save_plot(results: Any, path: PathLike, *, kind: str | None = None, size: Size = None, **options: Any) -> None:
    """Draw to a file that a journal will take, as `gpudec plot` does: of exact width, and with no Type 3 fonts.

    Args:
        results: Points and estimates or the files that hold them; or a design, or codes or spectra.
        path: A .png, .pdf or .svg file.
        kind: "fer", "ber", "mean-rank", "rank-distribution", "list-limit", "trade-off", "spectrum" or "design". By
            default it is "fer" for results, and suits a design, a `Code` or a spectrum.
        size: "column" (3.5 inches wide, the default), "page", a width in inches, or a width and a height.
        **options: Those of the function that draws this kind, such as `bounds`, `ylim` or `title` of `plot_fer`.

    Examples:
        >>> from gpudec import sweep
        >>> save_plot(sweep("G=7,5 K=20 zt", [0, 1], errors=5, quiet=True), "ber.svg", kind="ber", x="ebn0")
        >>> 'width="252pt"' in Path("ber.svg").read_text()
        True
    """
    import matplotlib

    kind = _suitable_kind(results) if kind is None else str(kind).replace("_", "-")
    if kind not in _PLOTS:
        raise InputError(f"The kind of plot {kind!r} is unknown; choose from {', '.join(_PLOTS)}.")
    if "ax" in options:
        raise InputError("save_plot makes its own figure; save that of your axes with ax.figure.savefig.")
    check_plot(path, size)
    with matplotlib.rc_context({"text.usetex": False, "savefig.bbox": None}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = _PLOTS[kind](results, ax=new_axes(size, on_screen=False), **options).figure
        _write(figure, path, _PRINT_DPI)


def _write(figure: Any, path: PathLike, dpi: int) -> None:
    """Drawn in memory, because matplotlib's PDF writer hides a full disk behind an error of its own."""
    picture = io.BytesIO()
    figure.savefig(picture, format=Path(path).suffix[1:].lower(), dpi=dpi)
    with replacing(path) as temporary:
        temporary.write_bytes(picture.getbuffer())


def check_plot(
    path: PathLike, size: Size = None, *, xlim: Limits = None, ylim: Limits = None, legend: str = "auto"
) -> None:
    """Refuse a name or a layout that `save_plot` would, before the work whose result it is to show."""
    if user_path(path).suffix.lower() not in _FORMATS:
        raise InputError(f"The name of a plot ends in .png, .pdf or .svg, and {path} does not.")
    Page(None, size, xlim, ylim, None, legend)


def _suitable_kind(subject: Any) -> str:
    first = subject[0] if isinstance(subject, list | tuple) and subject else subject
    is_spectrum = isinstance(first, Mapping) and all(isinstance(count, int) for count in first.values())
    return "design" if isinstance(first, CrcDesign) else "spectrum" if is_spectrum or isinstance(first, Code) else "fer"


def save_trellis(code: Code | str | Sequence[int], path: PathLike, *, stages: int | None = None) -> None:
    """Draw a trellis to a file, as `gpudec codes -o` does.

    Args:
        code: A code or a bare H, as for `plot_trellis`.
        path: A file in any format that matplotlib writes.
        stages: The stages to draw.

    Examples:
        >>> save_trellis("H=7,5,2,6", "dual.svg", stages=1)
        >>> "<svg" in Path("dual.svg").read_text()
        True
    """
    from matplotlib.backend_bases import FigureCanvasBase
    from matplotlib.figure import Figure

    if Path(path).suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"The name {path} does not tell a picture format; end it in .png, .pdf or .svg.")
    figure = Figure(figsize=diagram_size(code, stages), layout="constrained")
    plot_trellis(code, stages=stages, ax=figure.add_subplot())
    _write(figure, path, _DIAGRAM_DPI)

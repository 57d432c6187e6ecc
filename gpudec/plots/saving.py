"""Pictures straight to a file, with no window."""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from gpudec.codes import Code
from gpudec.errors import InputError
from gpudec.plots import curves
from gpudec.plots.trellis_diagrams import diagram_size, plot_trellis
from gpudec.results.labels import plot_text
from gpudec.system import PathLike, replacing

_PLOTS: dict[str, Callable[..., Any]] = {
    "fer": curves.plot_fer,
    "ber": curves.plot_ber,
    "mean-rank": curves.plot_mean_rank,
    "rank-distribution": curves.plot_rank_distribution,
}
PLOT_KINDS = tuple(_PLOTS)
_FORMATS = (".png", ".pdf", ".svg")
_MOST_LINES = 200


def save_plot(results: curves.Source, path: PathLike, *, kind: str = "fer", title: str = "", **options: Any) -> None:
    """Draw results to a file that a publisher will take, as `gpudec plot` does.

    Args:
        results: Points and estimates, or the files that hold them.
        path: A .png, .pdf or .svg file.
        kind: "fer", "ber", "mean-rank" or "rank-distribution".
        title: A title above the plot.
        **options: Those of the function that draws this kind, such as `plot_fer`.

    Examples:
        >>> from gpudec import sweep
        >>> save_plot(sweep("G=7,5 K=20 zt", [0, 1], errors=5, quiet=True), "ber.svg", kind="ber", x="ebn0")
        >>> "<svg" in Path("ber.svg").read_text()
        True
    """
    import matplotlib
    from matplotlib.figure import Figure

    if kind not in _PLOTS:
        raise InputError(f"The kind of plot {kind!r} is unknown; choose from {', '.join(_PLOTS)}.")
    if (suffix := Path(path).suffix.lower()) not in _FORMATS:
        raise InputError(f"The name of a plot ends in .png, .pdf or .svg, and {path} does not.")
    records = curves.records_of(results)
    if (lines := len(records if kind == "rank-distribution" else records.curves())) > _MOST_LINES:
        raise InputError(f"This plot would have {lines:,} lines, and the limit is {_MOST_LINES}; choose with --code.")

    # Publishers refuse the Type 3 fonts that matplotlib embeds by default.
    with matplotlib.rc_context({"pdf.fonttype": 42, "text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=curves.FIGURE_SIZE)
        _PLOTS[kind](records, ax=figure.add_subplot(), **options).set_title(plot_text(title))
        with replacing(path) as temporary:
            figure.savefig(temporary, format=suffix[1:], dpi=200, bbox_inches="tight")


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

    if (extension := Path(path).suffix[1:].lower()) not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"The name {path} does not tell a picture format; end it in .png, .pdf or .svg.")
    figure = Figure(figsize=diagram_size(code, stages), layout="constrained")
    plot_trellis(code, stages=stages, ax=figure.add_subplot())
    with replacing(path) as temporary:
        figure.savefig(temporary, format=extension, dpi=150)

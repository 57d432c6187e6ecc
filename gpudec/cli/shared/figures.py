"""The options of every command that draws."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from gpudec import InputError
from gpudec.cli.shared.common import err, printable
from gpudec.plots import check_plot, save_plot
from gpudec.results import plot_text

PlotOption = Annotated[Path | None, typer.Option("--plot", metavar="FILE", help="Also draw it, as PNG, PDF or SVG.")]
SizeOption = Annotated[
    str, typer.Option("--size", metavar="SIZE", help="column (3.5 inches wide), page, or inches: 5, or 3.5x2.5.")
]
XlimOption = Annotated[str | None, typer.Option("--xlim", metavar="A:B", help="The x axis: 3:8, or 3: for one end.")]
YlimOption = Annotated[str | None, typer.Option("--ylim", metavar="A:B", help="The y axis: 1e-9:1.")]
TitleOption = Annotated[str | None, typer.Option("--title", metavar="TEXT", help="A title above the plot.")]
LegendOption = Annotated[
    str, typer.Option("--legend", metavar="PLACE", help="auto, below, none, best, or a corner: lower-left.")
]


@dataclass(frozen=True)
class Figure:
    """A picture to draw, or none if it has no path. It is made first, so that a slip is refused before any work."""

    path: Path | None
    size: str
    xlim: str | None
    ylim: str | None
    title: str | None
    legend: str

    def __post_init__(self) -> None:
        if self.path:
            check_plot(self.path, self.size, **self._options())
        elif (self.size, self.xlim, self.ylim, self.title, self.legend) != ("column", None, None, None, "auto"):
            raise InputError("--size, --xlim, --ylim, --title and --legend belong to a picture; add --plot FILE.")

    def draw(self, subject: Any, kind: str, **options: Any) -> None:
        if self.path:
            title = plot_text(self.title or "")
            save_plot(subject, self.path, kind=kind, size=self.size, title=title, **self._options(), **options)
            err.print(printable(f"Wrote {self.path}."))

    def _options(self) -> dict[str, Any]:
        return {"xlim": _limits(self.xlim), "ylim": _limits(self.ylim), "legend": self.legend.replace("-", " ")}


def _limits(text: str | None) -> tuple[float | None, ...] | None:
    if text is None:
        return None
    try:
        low, high = (float(end) if end.strip() else None for end in text.replace(",", ":").split(":"))
    except ValueError:
        raise InputError(f"The limits of an axis are two numbers such as 3:8 or 1e-9:1, not {text!r}.") from None
    return low, high

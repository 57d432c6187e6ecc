import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from gpudec.atomic import replacing
from gpudec.cli import selection
from gpudec.cli.common import count, err, printable
from gpudec.errors import InputError
from gpudec.results import plots
from gpudec.results.text import plot_text

_KINDS: dict[str, Any] = {
    "fer": plots.plot_fer,
    "ber": plots.plot_ber,
    "mean-rank": plots.plot_mean_rank,
    "rank-distribution": plots.plot_rank_distribution,
}
_FORMATS = (".png", ".pdf", ".svg")
_MOST_LINES = 200


def plot(
    files: selection.FilesArgument,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "--out", "-o", metavar="FILE", help="PNG, PDF or SVG (default: the first file, as PNG)."
        ),
    ] = None,
    kind: Annotated[str, typer.Option("--kind", metavar="NAME", help=f"{', '.join(_KINDS)}.")] = "fer",
    x: Annotated[str, typer.Option("--x", metavar="AXIS", help="snr or ebn0.")] = "snr",
    bounds: Annotated[
        bool, typer.Option("--bounds", help="Add the RCU bound and the meta-converse, as published.")
    ] = False,
    tight: Annotated[bool, typer.Option("--tight", help="Add the tight meta-converse.")] = False,
    samples: Annotated[
        int | None, typer.Option("--samples", parser=count, metavar="N", help="Add the RCU bound itself, by sampling.")
    ] = None,
    title: Annotated[str | None, typer.Option("--title", metavar="TEXT", help="A title above the plot.")] = None,
    code: selection.CodeFilter = None,
    method: selection.MethodFilter = None,
    snr: selection.SnrFilter = None,
    ebn0: selection.Ebn0Filter = None,
    seed: selection.SeedFilter = None,
    max_list: selection.MaxListFilter = None,
    label: selection.LabelFilter = None,
) -> None:
    """Draw error rates or list ranks from results files.

    Examples:
      gpudec plot run.h5 -o fer.pdf --x ebn0 --bounds
      gpudec plot run.h5 -o fer.pdf --tight --samples 2e3
      gpudec plot run.h5 -o ranks.svg --kind rank-distribution --snr 4,5
    """
    if kind not in _KINDS:
        raise InputError(f"The kind of plot {kind!r} is unknown; choose from {', '.join(_KINDS)}.")
    names = ["rcu", "meta_converse"] * bounds + ["sampled_rcu"] * (samples is not None) + ["tight_converse"] * tight
    if names and kind != "fer":
        raise InputError("The bounds are on the FER, so --bounds goes with --kind fer, as do --tight and --samples.")
    if output and output.suffix.lower() not in _FORMATS:
        raise InputError(f"The name of a plot ends in .png, .pdf or .svg, and {output} does not.")
    results = selection.select(files, code, method, snr, ebn0, seed, max_list, label)
    output = output or files[0].with_suffix(".png")
    by_point = kind == "rank-distribution"
    if (lines := len(results if by_point else results.curves())) > _MOST_LINES:
        raise InputError(f"This plot would have {lines:,} lines, and the limit is {_MOST_LINES}; choose with --code.")

    import matplotlib
    from matplotlib.figure import Figure

    # Publishers refuse the Type 3 fonts that matplotlib embeds by default.
    with matplotlib.rc_context({"pdf.fonttype": 42, "text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=plots.FIGURE_SIZE)
        options: dict[str, Any] = {} if by_point else {"x": x}
        options |= ({"bounds": names} if names else {}) | ({} if samples is None else {"samples": samples})
        _KINDS[kind](results, ax=figure.add_subplot(), **options).set_title(plot_text(title or ""))
        with replacing(output) as temporary:
            figure.savefig(temporary, format=output.suffix[1:].lower(), dpi=200, bbox_inches="tight")
    err.print(printable(f"Wrote {output}."))

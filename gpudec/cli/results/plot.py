from pathlib import Path
from typing import Annotated, Any

import typer

from gpudec import InputError
from gpudec.cli.shared import figures, records
from gpudec.cli.shared.common import OUTPUT_FLAGS, count, option
from gpudec.plots import PLOT_KINDS

_OPTIONS = {
    "x": ("fer", "ber", "mean-rank", "list-limit", "trade-off"),
    "rates": ("fer", "list-limit"),
    "over": ("trade-off",),
    "pilots": ("fer", "ber"),
}
"""The kinds that each option goes with."""


@records.with_filters
def plot(
    context: typer.Context,
    files: records.CurvesArgument,
    output: Annotated[
        Path | None,
        typer.Option(*OUTPUT_FLAGS, metavar="FILE", help="PNG, PDF or SVG (default: the first file, as PNG)."),
    ] = None,
    kind: Annotated[str, typer.Option("--kind", metavar="NAME", help=f"{', '.join(PLOT_KINDS)}.")] = "fer",
    x: Annotated[str, typer.Option("--x", metavar="AXIS", help="snr, ebn0 or esn0.")] = "snr",
    bounds: Annotated[
        bool, typer.Option("--bounds", help="Add the RCU bound and the meta-converse, both approximate.")
    ] = False,
    tight: Annotated[bool, typer.Option("--tight", help="Add the tight meta-converse (approximate).")] = False,
    samples: Annotated[
        int | None, typer.Option("--samples", parser=count, metavar="N", help="Add the RCU bound itself, by sampling.")
    ] = None,
    rates: Annotated[
        str | None, option("--rates", "NAME,...", "The lines to draw: any of fer, uer, erasure_rate.")
    ] = None,
    over: Annotated[str | None, option("--over", "NAME", "For trade-off: max-list, min-confidence or snr.")] = None,
    pilots: Annotated[
        bool, typer.Option("--pilots/--no-pilots", help="Show points that are kept off a line as faint marks.")
    ] = True,
    names: Annotated[
        list[str] | None, option("--name", "TEXT", "A legend entry, in which $…$ is maths; give one for each curve.")
    ] = None,
    size: figures.SizeOption = "column",
    xlim: figures.XlimOption = None,
    ylim: figures.YlimOption = None,
    title: figures.TitleOption = None,
    legend: figures.LegendOption = "auto",
    **_filters: Any,
) -> None:
    """Draw error rates or list ranks from results files.

    Examples:
      gpudec plot run.h5 -o fer.pdf --x ebn0 --bounds
      gpudec plot run.h5 -o fer.pdf --size 3.5x2.6 --ylim 1e-9:1 --name '$m=6$' --name '$m=10$'
      gpudec plot run.h5 polar.csv -o fer.pdf --x ebn0
      gpudec plot run.h5 -o lists.pdf --kind list-limit
      gpudec plot run.h5 -o fer.pdf --tight --samples 2e3
      gpudec plot run.h5 -o ranks.svg --kind rank-distribution --snr 4,5
    """
    if kind not in PLOT_KINDS:
        raise InputError(f"The kind of plot {kind!r} is unknown; choose from {', '.join(PLOT_KINDS)}.")
    asked = {
        "refined_rcu": bounds,
        "meta_converse": bounds,
        "sampled_rcu": samples is not None,
        "tight_converse": tight,
    }
    wanted = [name for name, is_asked in asked.items() if is_asked]
    if wanted and kind != "fer":
        raise InputError("The bounds are on the FER, so --bounds goes with --kind fer, as do --tight and --samples.")
    for name, kinds in _OPTIONS.items():
        if kind not in kinds and getattr(context.get_parameter_source(name), "name", "") == "COMMANDLINE":
            flag = "no-pilots" if name == "pilots" and not pilots else name
            raise InputError(f"--{flag} goes with --kind {' or '.join(kinds)}.")
    figure = figures.Figure(output or files[0].with_suffix(".png"), size, xlim, ylim, title, legend)
    results = records.select(files, context)
    options: dict[str, Any] = {name: context.params[name] for name, kinds in _OPTIONS.items() if kind in kinds}
    options |= ({"bounds": wanted} if wanted else {}) | ({} if samples is None else {"samples": samples})
    figure.draw(results, kind, label=names or None, **options)

from pathlib import Path
from typing import Annotated, Any

import typer

from gpudec import InputError
from gpudec.cli.shared import records
from gpudec.cli.shared.common import count, err, printable
from gpudec.plots import PLOT_KINDS, save_plot


def plot(
    files: records.FilesArgument,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "--out", "-o", metavar="FILE", help="PNG, PDF or SVG (default: the first file, as PNG)."
        ),
    ] = None,
    kind: Annotated[str, typer.Option("--kind", metavar="NAME", help=f"{', '.join(PLOT_KINDS)}.")] = "fer",
    x: Annotated[str, typer.Option("--x", metavar="AXIS", help="snr or ebn0.")] = "snr",
    bounds: Annotated[
        bool, typer.Option("--bounds", help="Add the RCU bound and the meta-converse, as published.")
    ] = False,
    tight: Annotated[bool, typer.Option("--tight", help="Add the tight meta-converse.")] = False,
    samples: Annotated[
        int | None, typer.Option("--samples", parser=count, metavar="N", help="Add the RCU bound itself, by sampling.")
    ] = None,
    title: Annotated[str | None, typer.Option("--title", metavar="TEXT", help="A title above the plot.")] = None,
    code: records.CodeFilter = None,
    method: records.MethodFilter = None,
    snr: records.SnrFilter = None,
    ebn0: records.Ebn0Filter = None,
    seed: records.SeedFilter = None,
    max_list: records.MaxListFilter = None,
    label: records.LabelFilter = None,
) -> None:
    """Draw error rates or list ranks from results files.

    Examples:
      gpudec plot run.h5 -o fer.pdf --x ebn0 --bounds
      gpudec plot run.h5 -o fer.pdf --tight --samples 2e3
      gpudec plot run.h5 -o ranks.svg --kind rank-distribution --snr 4,5
    """
    names = ["rcu", "meta_converse"] * bounds + ["sampled_rcu"] * (samples is not None) + ["tight_converse"] * tight
    if names and kind != "fer":
        raise InputError("The bounds are on the FER, so --bounds goes with --kind fer, as do --tight and --samples.")
    results = records.select(files, code, method, snr, ebn0, seed, max_list, label)
    output = output or files[0].with_suffix(".png")
    options: dict[str, Any] = {} if kind == "rank-distribution" else {"x": x}
    options |= ({"bounds": names} if names else {}) | ({} if samples is None else {"samples": samples})
    save_plot(results, output, kind=kind, title=title or "", **options)
    err.print(printable(f"Wrote {output}."))

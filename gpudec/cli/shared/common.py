"""Options, consoles and the progress bar that the commands share."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Annotated

import typer
from rich.console import Console

from gpudec.results import printable
from gpudec.simulation import parse_count, parse_range

__all__ = [
    "BackendOption",
    "CsvOption",
    "Ebn0Option",
    "JsonOption",
    "MaxListOption",
    "MethodOption",
    "SeedOption",
    "SnrOption",
    "ThreadsOption",
    "err",
    "out",
    "parse_count",
    "parse_range",
    "printable",
    "progress_bar",
]

# Markup is off, so that a file name or a label with brackets stays text. Style with rich.text.Text.
out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def count(text: str | int) -> int:
    """`parse_count` as the `parser=` of an option."""
    try:
        return parse_count(text)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


MethodOption = Annotated[str, typer.Option("--method", metavar="NAME", help="ml, single, multi, wava or viterbi.")]
BackendOption = Annotated[str, typer.Option("--backend", metavar="NAME", help="auto, cpu or cuda.")]
ThreadsOption = Annotated[int | None, typer.Option("--threads", metavar="N", help="CPU threads (default: all cores).")]
MaxListOption = Annotated[
    int | None,
    typer.Option("--max-list", parser=count, metavar="N", help="Paths to try before a frame is an erasure."),
]
SeedOption = Annotated[int, typer.Option("--seed", metavar="N", help="The seed of the random numbers.")]
SnrOption = Annotated[
    str | None, typer.Option("--snr", metavar="DB", help="SNR = 10·log10(A²) in dB: 4, or 4,5, or 4:5.5:0.5.")
]
Ebn0Option = Annotated[str | None, typer.Option("--ebn0", metavar="DB", help="Eb/N0 in dB, in place of --snr.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]
CsvOption = Annotated[bool, typer.Option("--csv", help="Print CSV.")]


@contextlib.contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float], None]]:
    """Show a bar on stderr, if that is a terminal, and yield the function that takes the fraction done."""
    from rich import progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(
        *columns, console=err, transient=True, redirect_stdout=False, disable=not err.is_terminal
    ) as bar:
        task = bar.add_task(printable(description), total=1.0)
        yield lambda fraction: bar.update(task, completed=fraction)

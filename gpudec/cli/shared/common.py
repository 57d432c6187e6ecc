"""Options and consoles that the commands share."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer
from rich.console import Console

from gpudec import METHODS, InputError
from gpudec.results import printable as printable
from gpudec.simulation import parse_count as parse_count
from gpudec.simulation import parse_range as parse_range
from gpudec.simulation import progress_bar as progress_bar

OUTPUT_FLAGS = ("--output", "--out", "-o")

# Markup is off, so that a file name or a label with brackets stays text. Style with rich.text.Text.
out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def count(text: str | int) -> int:
    """`parse_count` as the `parser=` of an option."""
    try:
        return parse_count(text)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


def parse_confidence(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"A minimum confidence is a probability such as 0.99, not {text!r}.") from None


def listed(given: str | Sequence[str] | None, parse: Callable[[str], Any]) -> list[Any] | None:
    """The values of an option that takes several with commas, and may be repeated."""
    texts = [given] if isinstance(given, str) else given or []
    return [parse(item.strip()) for text in texts for item in text.split(",")] or None


def option(name: str, metavar: str, text: str, **more: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=text, **more)


MethodOption = Annotated[str, typer.Option("--method", metavar="NAME", help=f"One of {', '.join(METHODS)}.")]
BackendOption = Annotated[str, typer.Option("--backend", metavar="NAME", help="auto, cpu or cuda.")]
ThreadsOption = Annotated[int | None, typer.Option("--threads", metavar="N", help="CPU threads (default: all cores).")]
MaxListOption = Annotated[
    int | None,
    typer.Option("--max-list", parser=count, metavar="N", help="Paths to try before a frame is an erasure."),
]
SeedOption = Annotated[int, typer.Option("--seed", metavar="N", help="The seed of the random numbers.")]
ChannelOption = Annotated[str, option("--channel", "NAME", "awgn, hard, quantized:BITS or rayleigh.")]
ConfidenceOption = Annotated[
    float | None, option("--min-confidence", "P", "Erase decisions that are less sure than this.")
]
CodeWords = Annotated[list[str], typer.Argument(metavar="CODE", help="A name or a description.")]
MoreWords = Annotated[list[str] | None, typer.Argument(metavar="", hidden=True)]
"""The rest of a description that was typed without quotes."""

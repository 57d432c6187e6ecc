"""The arguments and options that `encode` and `decode` share."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Annotated

import typer

from gpudec.cli.common import out, progress_bar
from gpudec.errors import InputError
from gpudec.framefiles import Format, Layout
from gpudec.framefiles.formats import FORMATS
from gpudec.paths import user_path

CodeArgument = Annotated[str, typer.Argument(metavar="CODE", help="A name or a description; see `gpudec codes`.")]
SourceArgument = Annotated[str, typer.Argument(metavar="INPUT", help="A file, or - for standard input.")]
OutputOption = Annotated[
    str, typer.Option("--output", "-o", metavar="FILE", help="Where to write; - is standard output, as text.")
]
FromOption = Annotated[
    Format | None,
    typer.Option("--from", metavar="FORMAT", help=f"The input's format, if its name is silent: {', '.join(FORMATS)}."),
]
ToOption = Annotated[Format | None, typer.Option("--to", metavar="FORMAT", help="The output's format, likewise.")]
VariableOption = Annotated[
    str | None, typer.Option("--variable", metavar="NAME", help="The array to read from an HDF5, MATLAB or .npz file.")
]
LayoutOption = Annotated[
    Layout,
    typer.Option("--layout", metavar="HOW", help="Frames lie in rows, in columns, or in one stream of values."),
]
SkipLinesOption = Annotated[
    int | None,
    typer.Option("--skip-lines", min=0, metavar="N", help="Lines above the numbers of a text file (default: detect)."),
]
DecimalCommaOption = Annotated[bool, typer.Option("--decimal-comma", help="Every comma in the text is a decimal mark.")]
DropPartialOption = Annotated[bool, typer.Option("--drop-partial", help="Ignore an incomplete frame at the end.")]


def check_distinct(source: str, *outputs: str | None) -> None:
    """Refuse to write over the input, or to write two outputs to one place."""
    targets = [output if output == "-" else user_path(output).resolve() for output in outputs if output is not None]
    if source != "-" and user_path(source).is_file() and user_path(source).resolve() in targets:
        raise InputError(f"{source} is the input, and writing to it would lose it; choose another output.")
    if len(set(targets)) < len(targets):
        raise InputError("The bits and --status cannot go to the same place.")


def progress_beside(description: str, output: str) -> AbstractContextManager[Callable[[float], None]]:
    """A progress bar, unless it would share the terminal with the output."""
    return nullcontext(lambda fraction: None) if output == "-" and out.is_terminal else progress_bar(description)

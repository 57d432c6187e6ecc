"""The list of commands, and how any of them ends when something goes wrong."""

import functools
import gc
import importlib
import io
import os
import signal
import sys
import time
import warnings
from collections.abc import Callable
from types import FrameType
from typing import Annotated, Any, NoReturn, TextIO

import typer

from gpudec import GpudecError, __version__
from gpudec.cli.shared.common import printable
from gpudec.cli.shared.repeats import StrictCommand
from gpudec.system import BROKEN_PIPE_STATUS, HANG_UP, STOP_SIGNALS, insists

COMMANDS = {
    "sweep": "simulation",
    **dict.fromkeys(("show", "plot", "merge"), "results"),
    "replay": "simulation",
    **dict.fromkeys(("encode", "decode", "find"), "frames"),
    "codes": "lookup",
    **dict.fromkeys(("design", "puncture", "spectrum", "bounds"), "analysis"),
    "estimate": "simulation",
    "doctor": "lookup",
    "bench": "simulation",
}
"""The folder of each command, in the order of the help."""

# Help is plain text, so that brackets and the line breaks of examples stay as they are written.
app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)


class Terminated(KeyboardInterrupt):
    """A signal that unwinds a command as Ctrl-C does."""

    def __init__(self, number: int = signal.SIGTERM) -> None:
        self.number = number


def main() -> None:
    gc.set_threshold(100_000)  # collecting often, among ten thousand points that all stay, only costs time
    _unwind_on_signals()
    warnings.formatwarning = _plain_warning
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    app(prog_name="gpudec")


def _plain_warning(message: Warning | str, *origin: Any, **more: Any) -> str:
    return printable(f"Warning: {message}") + "\n"


def _unwind_on_signals() -> None:
    arrivals: list[float] = []
    on_terminal = [stream for stream in (sys.stdout, sys.stderr) if stream and stream.isatty()]

    def unwind(number: int, frame: FrameType | None) -> None:
        arrivals.append(time.monotonic())
        if number == HANG_UP:  # the terminal is gone, and printing to it would fail
            for stream in on_terminal:
                _drop(stream)
        if len(arrivals) == 1 or insists(number, arrivals[0]):  # an echo must not cut the saving short
            raise Terminated(number)

    for number in STOP_SIGNALS:
        if number == signal.SIGTERM or signal.getsignal(number) != signal.SIG_IGN:  # as nohup leaves SIGHUP
            signal.signal(number, unwind)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gpudec {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Exact CRC-aided list decoding of short convolutional codes, on a GPU or a CPU.

    \b
    Start with:
      gpudec sweep standard-tb-v6-m10 --snr 4:5:0.5 -o run.h5
      gpudec plot run.h5 -o run.png
    """


def _without_traceback(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def guarded(*args: Any, **kwargs: Any) -> None:
        try:
            command(*args, **kwargs)
            sys.stdout.flush()
        except BrokenPipeError:
            _drop(sys.stdout)
            raise typer.Exit(BROKEN_PIPE_STATUS) from None  # as with `| head`, where a message is only noise
        except GpudecError as error:
            _fail(f"Error: {error}", 1)
        except OSError as error:
            try:
                sys.stdout.flush()
            except OSError:
                _drop(sys.stdout)
            subject = f"{error.filename}: " if error.filename else ""
            _fail(f"Error: {subject}{error.strerror or error}.", 1)
        except MemoryError:
            _fail("Error: There is not enough memory for this.", 1)
        except KeyboardInterrupt as stop:
            number = stop.number if isinstance(stop, Terminated) else signal.SIGINT
            _fail(" ".join(["Stopped.", *getattr(stop, "__notes__", [])]), 128 + number)

    return guarded


def _drop(stream: TextIO) -> None:
    """Send a broken stream nowhere, or Python would complain again when it flushes it on its way out."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _fail(message: str, status: int) -> NoReturn:
    print(printable(message), file=sys.stderr)
    raise typer.Exit(status)


def _register(name: str) -> None:
    command = getattr(importlib.import_module(f"gpudec.cli.{COMMANDS[name]}.{name}"), name)
    # A paragraph that starts with \b keeps its line breaks.
    text = (command.__doc__ or "").replace("\n\n    Example", "\n\n    \b\n    Example")
    app.command(name, cls=StrictCommand, help=text, short_help=text.partition("\n")[0])(_without_traceback(command))


for _name in COMMANDS:
    _register(_name)

"""The arguments and options that `encode`, `decode` and `find` share."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import partial
from typing import Annotated

import typer

from gpudec import InputError
from gpudec.cli.shared.common import OUTPUT_FLAGS, out, progress_bar
from gpudec.framefiles import (
    FORMATS,
    INPUT_FORMATS,
    BitOrder,
    ComplexAs,
    Format,
    Frames,
    InputFormat,
    Layout,
    is_pipe,
    output_format,
)
from gpudec.system import held_signals, user_path

CodeArgument = Annotated[str, typer.Argument(metavar="CODE", help="A name or a description; see `gpudec codes`.")]
SourceArgument = Annotated[str, typer.Argument(metavar="INPUT", help="A file, or - for standard input.")]
OutputOption = Annotated[
    str, typer.Option(*OUTPUT_FLAGS, metavar="FILE", help="Where to write; - is standard output, as text.")
]
FromOption = Annotated[
    InputFormat | None,
    typer.Option(
        "--from", metavar="FORMAT", help=f"The input's format, if its name is silent: {', '.join(INPUT_FORMATS)}."
    ),
]
ToOption = Annotated[
    Format | None, typer.Option("--to", metavar="FORMAT", help=f"The output's format: {', '.join(FORMATS)}.")
]
BitOrderOption = Annotated[
    BitOrder, typer.Option("--bit-order", metavar="msb|lsb", help="Which bit of a byte comes first, in bytes and hex.")
]
ToBitOrderOption = Annotated[
    BitOrder | None, typer.Option("--to-bit-order", metavar="msb|lsb", help="The output's, if it differs.")
]
ComplexOption = Annotated[
    ComplexAs,
    typer.Option("--complex", metavar="PART", help="The bits of complex samples are in real, imag, or both: iq or qi."),
]
VariableOption = Annotated[
    str | None, typer.Option("--variable", metavar="NAME", help="The array to read from a file of several.")
]
ColumnOption = Annotated[
    str | None,
    typer.Option("--column", metavar="NAME,...", help="The columns of a table to read, by title or by number from 1."),
]
BigEndianOption = Annotated[bool, typer.Option("--big-endian", help="Raw numbers have their highest byte first.")]
FlipSignOption = Annotated[bool, typer.Option("--flip-sign", help="Positive values mean bit 1, not bit 0.")]
OffsetBinaryOption = Annotated[
    int | None, typer.Option("--offset-binary", metavar="BITS", help="Values run from 0 (bit 0) to 2^BITS-1 (bit 1).")
]
DcOffsetOption = Annotated[float, typer.Option("--dc-offset", metavar="X", help="Subtract this from every value.")]
HardOption = Annotated[bool, typer.Option("--hard", help="Values are bits, 0 or 1.")]
SignedOption = Annotated[bool, typer.Option("--signed", help="Values are LLRs, whatever they look like.")]
SkipOption = Annotated[int, typer.Option("--skip", min=0, metavar="N", help="Values to pass over at the start.")]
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
ContinuousOption = Annotated[
    bool,
    typer.Option("--continuous", help="One endless stream in place of frames; CODE needs no K and no termination."),
]


def packs_bits(output: str, given: Format | None) -> bool:
    return output_format(output, given) in ("bytes", "hex")


def output_bit_order(frames: Frames, packs: bool, bit_order: BitOrder, to_bit_order: BitOrder | None) -> BitOrder:
    """Refuses an order of the bits in a byte where there are no such bytes."""
    if to_bit_order and not packs:
        raise InputError("--to-bit-order is for output in bytes or hex, and this is neither.")
    if bit_order != "msb" and not frames.packed and (to_bit_order or not packs):
        raise InputError("--bit-order is for bits that are packed in bytes or hex, and here it would change nothing.")
    return to_bit_order or bit_order


def check_distinct(output: str, status: str | None) -> None:
    places = [name if name == "-" else user_path(name).resolve() for name in (output, status) if name]
    if len(set(places)) < len(places):
        raise InputError("The bits and --status cannot go to the same place.")


class FrameCounter(ExitStack):
    """Counts the frames written, and lets a signal end a live pipe as its end would, since it cannot be read again.

    It is entered before the outputs, and `until_stopped` after them. The signal acts once they are complete.
    """

    def __init__(self, *outputs: str | None, unit: str = "frame") -> None:
        super().__init__()
        self.frames = 0
        self._unit = unit
        self._files = [name for name in outputs if name and not is_pipe(name)]
        self.keeps = False

    @contextmanager
    def until_stopped(self, source: Frames) -> Iterator[None]:
        self.keeps = source.live and bool(self._files)
        try:
            yield
        except KeyboardInterrupt as stop:
            if not (self.keeps and self.frames):
                raise
            self.push(partial(self._stop, stop))
        else:
            if self.keeps:  # the signal that ended the sender may reach us a moment later
                self.enter_context(held_signals())

    @contextmanager
    def adding(self, frames: int) -> Iterator[None]:
        """A batch reaches every output, or none."""
        with held_signals() if self.keeps else nullcontext():
            yield
            self.frames += frames

    def _stop(self, stop: KeyboardInterrupt, failure: type[BaseException] | None, *details: object) -> None:
        if failure is None:
            stop.add_note(f"The first {self.frames:,} {self._unit}(s) are in {' and '.join(self._files)}.")
            raise stop


def progress_beside(description: str, output: str) -> AbstractContextManager[Callable[[float], None]]:
    """A progress bar, unless it would share the terminal with the output."""
    return nullcontext(lambda fraction: None) if output == "-" and out.is_terminal else progress_bar(description)

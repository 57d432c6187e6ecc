"""The one progress display: a line on stderr that is redrawn on a terminal, and printed now and then in a log."""

import contextlib
import math
import shutil
import sys
import time
from collections.abc import Callable, Iterator

from gpudec.results.labels import printable

# Judgements: often enough to look alive on a terminal, and seldom enough to keep a night's log readable.
_TERMINAL_PERIOD, _LOG_PERIOD = 0.2, 10.0
_BAR_CHARACTERS = 30
_ERASE_LINE = "\r\x1b[K"


class Display:
    """What long work says on stderr. A message takes the place of the progress line, which then comes back below it."""

    def __init__(self, *, quiet: bool = False, always_warns: bool = False) -> None:
        self._quiet = quiet or sys.stderr is None
        self._warns = sys.stderr is not None and (always_warns or not quiet)
        self.is_on_terminal = not self._quiet and sys.stderr.isatty()
        self._last_shown = time.monotonic()
        self._is_drawn = False

    def say(self, line: str) -> None:
        self.clear()
        if not self._quiet:
            _write(f"{printable(line)}\n")

    def warn(self, line: str) -> None:
        """Says why the work is not getting on."""
        self.clear()
        if self._warns:
            _write(f"{printable(line)}\n")

    def is_due(self) -> bool:
        period = _TERMINAL_PERIOD if self.is_on_terminal else _LOG_PERIOD
        return not self._quiet and time.monotonic() >= self._last_shown + period

    def show(self, *forms: str) -> None:
        """The progress line, in the first of its forms that fits."""
        self._last_shown = time.monotonic()
        if not self.is_on_terminal:
            self.say(forms[0])
            return
        width = shutil.get_terminal_size().columns - 1
        _write(_ERASE_LINE + next((form for form in map(printable, forms) if len(form) <= width), forms[-1][:width]))
        self._is_drawn = True

    def clear(self) -> None:
        if self._is_drawn:
            _write(_ERASE_LINE)
            self._is_drawn = False


@contextlib.contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float], None]]:
    """Show a bar on stderr, if that is a terminal, and yield the function that takes the fraction done.

    >>> with progress_bar("Testing CRCs") as progress:
    ...     progress(0.5)
    """
    display, began = Display(), time.monotonic()

    def update(done: float) -> None:
        if display.is_on_terminal and display.is_due():
            done = min(max(done, 0.0), 1.0)
            bar = ("#" * round(done * _BAR_CHARACTERS)).ljust(_BAR_CHARACTERS, ".")
            numbers = f"{done:.0%}, {time_left((time.monotonic() - began) * (1 - done) / done if done else math.inf)}"
            display.show(f"{description} [{bar}] {numbers}", f"{description} {numbers}", numbers)

    try:
        yield update
    finally:
        display.clear()


def time_left(seconds: float, *, at_least: bool = False) -> str:
    if not math.isfinite(seconds):
        return "starting"
    return f">{duration(seconds)} left" if at_least else f"{duration(seconds)} left"


def duration(seconds: float) -> str:
    for unit, length in (("years", 365.25 * 86400), ("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.{1 if seconds < 10 else 0}f} s"


def short(number: float) -> str:
    """To three digits, as in 1.25M."""
    for suffix, unit in (("T", 1e12), ("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if number >= 0.9995 * unit:
            return f"{number / unit:.3g}{suffix}"
    return f"{number:.0f}"


def _write(text: str) -> None:
    with contextlib.suppress(OSError, ValueError):  # a terminal that is gone, or a full log, is no reason to stop
        print(text, end="", file=sys.stderr, flush=True)

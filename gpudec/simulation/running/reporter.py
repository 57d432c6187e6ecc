"""What a run says on stderr."""

import contextlib
import math
import shutil
import sys
import time

from gpudec.analysis.distances.work import Progress
from gpudec.results.collection import Curve, Record
from gpudec.results.estimate import Aim
from gpudec.results.labels import printable
from gpudec.results.point import AWGN, Count, Point, errors_of

_TERMINAL_PERIOD, _LOG_PERIOD = 0.2, 10.0


class Reporter:
    """A status line that is redrawn on a terminal, and printed now and then in a log."""

    def __init__(
        self, *, quiet: bool = False, each_point: bool = False, always_warns: bool = False, progress: Progress = None
    ) -> None:
        self.progress = progress
        self._quiet, self.each_point = quiet or sys.stderr is None, each_point
        self._warns = sys.stderr is not None and (always_warns or not quiet)
        self._on_terminal = not self._quiet and sys.stderr.isatty()
        self._last_status = time.monotonic()
        self._is_drawn = False

    def say(self, line: str) -> None:
        self.clear()
        if not self._quiet:
            _write(f"{printable(line)}\n")

    def warn(self, line: str) -> None:
        """Says why a run is not getting on."""
        self.clear()
        if self._warns:
            _write(f"{printable(line)}\n")

    def is_due(self) -> bool:
        period = _TERMINAL_PERIOD if self._on_terminal else _LOG_PERIOD
        return not self._quiet and time.monotonic() >= self._last_status + period

    def status(
        self, place: str, point: Record, rate: float, seconds_left: float, count: Count, *, at_least: bool
    ) -> None:
        self._last_status = time.monotonic()
        left = f"{'>' * at_least}{duration(seconds_left)} left" if math.isfinite(seconds_left) else "starting"
        subject, numbers = place + subject_of(point), f"{_counts(point, count)}, {short(rate)}/s, {left}"
        if not self._on_terminal:
            self.say(f"{subject} {numbers}")
            return
        room = shutil.get_terminal_size().columns - 1
        line = next((text for text in (f"{subject} {numbers}", place + numbers) if len(text) <= room), numbers[:room])
        _write(f"\r\x1b[K{line}")
        self._is_drawn = True

    def finished(self, place: str, point: Record, rate: float, count: Count) -> None:
        if self.each_point:
            unit = "frames" if isinstance(point, Point) else "samples"
            work = f"{short(rate)} {unit}/s, {duration(point.seconds)}" if rate else "already stored"
            self.say(f"{place}{subject_of(point)} {_counts(point, count)}, {work}")

    def clear(self) -> None:
        if self._is_drawn:
            _write("\r\x1b[K")
            self._is_drawn = False


def _write(text: str) -> None:
    with contextlib.suppress(OSError, ValueError):  # a terminal that is gone, or a full log, is no reason to stop
        print(text, end="", file=sys.stderr, flush=True)


def duration(seconds: float) -> str:
    for unit, length in (("years", 365.25 * 86400), ("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.{1 if seconds < 10 else 0}f} s"


def subject_of(record: Record) -> str:
    """The code and the decoder, with the settings that are not the usual ones."""
    settings = [f"list of {record.max_list:,}"] if Curve.of(record).is_limited else []
    settings += [record.channel] * (record.channel != AWGN)
    settings += [f"confidence {record.min_confidence:.12g}"] * (record.min_confidence > 0)
    return f"{record.code_name} {record.method}" + (f" ({', '.join(settings)})" if settings else "")


def errors_called(count: Count) -> str:
    return "undetected errors" if count == "undetected" else "errors"


def _counts(point: Record, count: Count) -> str:
    if isinstance(point, Point):
        return f"{point.snr_db:g} dB: {errors_of(point, count):,} {errors_called(count)}/{short(point.frames)} frames"
    aim, name = Aim.of(point), "undetected " * (count == "undetected")
    error = f"± {aim.relative_error:.1%}" if aim.trusted else "(not trusted)"
    found = f"{name}{aim.rate:.2e} {error} from {short(point.size)} samples" if point.size else "a pilot"
    return f"{point.snr_db:g} dB: {found}"


def short(number: float) -> str:
    for suffix, unit in (("T", 1e12), ("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if number >= 0.9995 * unit:
            return f"{number / unit:.3g}{suffix}"
    return f"{number:.0f}"

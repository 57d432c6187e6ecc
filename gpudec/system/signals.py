"""Holding back Ctrl-C, SIGTERM, SIGHUP and Windows' Ctrl-Break until a run has saved its work."""

import contextlib
import errno
import signal
import threading
import time
from collections.abc import Callable, Iterator
from types import FrameType

HANG_UP: signal.Signals | None = getattr(signal, "SIGHUP", None)
"""The signal of a terminal that has closed. Windows has none."""

STOP_SIGNALS: tuple[signal.Signals, ...] = tuple(
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
)

BROKEN_PIPE_STATUS = 141
"""The exit status that a shell gives a program ended by SIGPIPE."""

_INSISTING_SECONDS = 1.0
"""A judgement: longer than a parent takes to pass a signal on, and shorter than a person waits."""


def insists(number: int, first_arrival: float) -> bool:
    """Whether a further signal means "stop now". One that comes soon is a parent's echo, and a hang-up asks nothing."""
    return number != HANG_UP and time.monotonic() > first_arrival + _INSISTING_SECONDS


class _Stopped(BaseException):
    pass


@contextlib.contextmanager
def held_signals() -> Iterator[Callable[[], None]]:
    """Yield a function that unwinds the block if a signal has come. After the block, the signal acts as usual."""
    arrivals: list[tuple[int, float]] = []

    def hold(number: int, frame: FrameType | None) -> None:
        arrivals.append((number, time.monotonic()))
        if insists(number, arrivals[0][1]):
            raise _Stopped

    def check() -> None:
        if arrivals:
            raise _Stopped

    numbers = STOP_SIGNALS if threading.current_thread() is threading.main_thread() else ()
    previous = {n: signal.signal(n, hold) for n in numbers if signal.getsignal(n) not in (None, signal.SIG_IGN)}
    try:
        with contextlib.suppress(_Stopped):
            yield check
    except OSError as error:
        if not (arrivals and error.errno == errno.EIO):  # printing to the terminal that has hung up
            raise
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
    if arrivals:
        signal.raise_signal(arrivals[0][0])
        raise KeyboardInterrupt  # a handler of the program's own returned, and there is no result to go on with

"""Careful dealings with the operating system: users' paths, whole writes, locks and signals."""

from gpudec.system.atomic import replacing
from gpudec.system.paths import PathLike, user_path
from gpudec.system.signals import BROKEN_PIPE_STATUS, HANG_UP, STOP_SIGNALS, held_signals, insists

__all__ = [
    "BROKEN_PIPE_STATUS",
    "HANG_UP",
    "STOP_SIGNALS",
    "PathLike",
    "held_signals",
    "insists",
    "replacing",
    "user_path",
]

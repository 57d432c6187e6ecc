"""This machine's processor, and the instruction set that the CPU kernels use on it."""

import contextlib
import os
import platform
from functools import cache
from pathlib import Path

from gpudec import _cpu
from gpudec.errors import BackendError


@cache
def processor_name() -> str:
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def chosen_instruction_set() -> str:
    """The best one that this processor runs, unless the variable GPUDEC_ISA names another."""
    available = _cpu.instruction_sets()
    wanted = os.environ.get("GPUDEC_ISA") or available[0]
    for name in available:
        if name.lower().replace("-", "") == wanted.lower().replace("-", ""):
            return name
    raise BackendError(f"GPUDEC_ISA is {wanted!r}, but this processor runs only {', '.join(available)}.")

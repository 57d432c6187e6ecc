"""Every limit on codes and lists. Input past one is refused before anything is allocated."""

import math
import operator
import os
from typing import Any

from gpudec.cgroups import cpu_quota
from gpudec.errors import InputError

MAX_MEMORY = 14
"""Encoder memory v."""

MAX_STREAMS = 16
"""Code bits per stage of a standard (n, n−1, v) code."""

MAX_GENERATORS = 16
"""Generators of a rate-1/n code, or in a row of a rate-k/n code."""

MAX_REGISTER_BITS = 15
"""v + k of a rate-k/n code: all bits that one stage's outputs depend on."""

MAX_TAIL = 64
"""Stages of a zero tail."""

MAX_BLOCK_LENGTH = 1_000_000
"""Code bits of a frame, before puncturing."""

MAX_TRELLIS_NODES = 2**24
"""(K + m)·2^v, which sets the memory of one list decoder's trellis."""

MAX_CRC_DEGREE = 64
"""Check bits of a frame, over all its CRCs."""

DEFAULT_MAX_LIST = 2**21
MAX_LIST = 2**40
"""Paths that the list decoder may try on one frame."""

MAX_SNR_DB = 100.0
"""Magnitude of a simulated SNR."""

MAX_THREADS = 1024


def usable_cores() -> int:
    """The cores that this process may run on, within its container's CPU quota: the default number of threads."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, cpu_quota()))


def list_memory(max_list: int) -> int:
    """Bytes that one thread's list may take. They are the same for every `max_list`: a longer list goes in batches."""
    return 128 * 2**20


def whole_number(name: str, value: Any, lowest: int, highest: int) -> int:
    """`value` as an int in [lowest, highest]. A float such as 1e6 counts if it is whole."""
    try:
        number = int(value) if isinstance(value, float) and value.is_integer() else operator.index(value)
    except TypeError:
        raise InputError(f"{name} must be a whole number, not {value!r}.") from None
    if number < lowest:
        raise InputError(f"{name} must be at least {lowest:,}, not {number:,}.")
    if number > highest:
        raise InputError(f"{name} is {number:,}, and the limit is {highest:,}.")
    return number

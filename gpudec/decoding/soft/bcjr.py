"""The BCJR algorithm on CPU threads."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec import _soft
from gpudec._cpu import Cancelled
from gpudec.decoding.backends.processor import chosen_instruction_set
from gpudec.decoding.soft.trellis import SoftTrellis

Poll = Callable[[float], None] | None
"""For a kernel to call now and then. It raises once nobody waits for the result."""

_LANES = 16  # the most frames in a vector
_BYTES_PER_NODE = 64  # in those lanes
_NODES_PER_TASK = 1 << 24  # a few milliseconds: less is not worth a thread
_TASKS_PER_THREAD = 4  # so that a thread with the frames of high precision does not finish alone
_POLL_SECONDS = 0.1  # as in kernels/host/progress.hpp
MOST_BYTES = 2 << 30  # over all threads; a judgement, which leaves a laptop its other work


class Posteriors(NamedTuple):
    llr: npt.NDArray[Any]
    """[frame, wanted]"""
    log_totals: npt.NDArray[np.float64]
    """[frame]: ln Σ exp(−path metric) over all paths."""


def result_type(values: Any) -> type:
    return np.float64 if values.dtype == np.float64 else np.float32


def run_bcjr(trellis: SoftTrellis, values: npt.NDArray[Any], threads: int) -> Posteriors:
    """`values` are rows of int8, float32 or float64."""
    values, frames = np.ascontiguousarray(values), len(values)
    found = Posteriors(np.empty((frames, len(trellis.wanted_signs)), result_type(values)), np.empty(frames))
    native, instruction_set = trellis.native, chosen_instruction_set()

    def run(some: slice, poll: Poll) -> None:
        _soft.bcjr(native, instruction_set, values[some], found.llr[some], found.log_totals[some], poll)

    threads = threads_within_memory(threads, thread_bytes(trellis, trellis.row))
    least = _NODES_PER_TASK // (trellis.starts * trellis.steps * trellis.row)
    size = (max(least, frames // (_TASKS_PER_THREAD * threads)) // _LANES + 1) * _LANES
    in_tasks(run, frames, size if threads > 1 else frames + 1, threads)
    return found


def thread_bytes(trellis: SoftTrellis, row: int) -> float:
    """A thread holds a segment of about √steps rows, as many checkpoints, and its frames' values and results."""
    return _BYTES_PER_NODE * 2 * (math.sqrt(trellis.steps) * row + len(trellis.slot_values))


def threads_within_memory(threads: int, bytes_each: float) -> int:
    return max(min(threads, int(MOST_BYTES / bytes_each)), 1)


def in_tasks(run: Callable[[slice, Poll], None], frames: int, size: int, threads: int) -> None:
    """Calls `run` for each `size` frames. An error or Ctrl-C stops the other threads too."""
    tasks = [slice(first, first + size) for first in range(0, frames, size)]
    if threads == 1 or len(tasks) < 2:
        for task in tasks:
            run(task, None)
        return
    abandoned = threading.Event()

    def poll(_: float) -> None:
        if abandoned.is_set():
            raise Cancelled

    with ThreadPoolExecutor(threads, "gpudec-soft") as pool:
        try:
            for future in [pool.submit(run, task, poll) for task in tasks]:
                while not future.done():
                    wait([future], _POLL_SECONDS)
                future.result()
        finally:
            abandoned.set()
            pool.shutdown(cancel_futures=True)

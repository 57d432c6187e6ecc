"""The frames that the device gives up. CPU threads draw and decode them while the GPU goes on."""

import math
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import numpy.typing as npt

from gpudec._cpu import Cancel, Cancelled
from gpudec.decoding.backends.cpu import CpuBackend
from gpudec.decoding.backends.cuda.program import lists
from gpudec.decoding.job import Job, Tally

_TASK_OVERHEAD_SECONDS = 2e-4  # of Python, which all threads share
# Judgements that affect only speed and the delay of Ctrl-C:
_QUEUED_TASKS_PER_THREAD = 4
_POLL_SECONDS = 0.05
_MEMORY = 0.9  # of the pace, for each task
_BUDGETS = (0, *range(48, lists.STACK + 1, 16))
_FIRST_BUDGET = 160
_IDLE = 0.6  # a step down the ladder of budgets raises the CPU's load by up to about the inverse of this


class WorkBudget:
    """Shares the lists between the device and the CPU, by the measured speed of each.

    The device gives a list up once its stack holds more than `height` partial paths. That rises while the GPU waits for
    the CPU, and falls while the CPU idles. With 0 the CPU takes every list.
    """

    def __init__(self, least: int = 0) -> None:
        self._ladder = [height for height in _BUDGETS if height >= least]
        self.height = _FIRST_BUDGET

    def adjust(self, cpu_seconds: float, gpu_seconds: float) -> None:
        """For one range: how long all threads take for its hard frames, and how long the host waited for the GPU."""
        change = (cpu_seconds > gpu_seconds) - (cpu_seconds < _IDLE * gpu_seconds)
        self.height = self._ladder[min(max(self._ladder.index(self.height) + change, 0), len(self._ladder) - 1)]


class Pace:
    """The seconds that a hard frame of a job takes, which run from microseconds to minutes."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.budget = WorkBudget()
        self._frames, self._seconds = 1.0, 1e-3

    def record(self, tally: Tally) -> None:
        self._frames = _MEMORY * self._frames + tally.frames
        self._seconds = _MEMORY * self._seconds + sum(tally.step_seconds.values())

    def seconds_for(self, frames: int) -> float:
        return frames * self._seconds / self._frames

    def task_size(self, frames: float) -> int:
        """Of `frames` in all. With n tasks, handing them out takes n overheads, and the last one keeps the caller
        waiting for an n-th of the work. The sum is least when these are equal."""
        return math.ceil(math.sqrt(frames * _TASK_OVERHEAD_SECONDS * self._frames / self._seconds))


class HardFrames:
    """Adds up the tallies of one range of frames, one for each list limit."""

    def __init__(
        self,
        cpu: CpuBackend,
        pool: ThreadPoolExecutor,
        pace: Pace,
        max_lists: Sequence[int],
        frames: range,
        cancel: Cancel,
    ) -> None:
        self._cpu, self._pool, self._pace, self._cancel = cpu, pool, pace, cancel
        self._max_lists = max_lists
        self._settled = Tally.empty(frames.start, frames.stop)
        self._listed = [self._settled] * len(max_lists)
        self._tasks: deque[Future[list[Tally]]] = deque()
        self._waiting = np.zeros(0, np.uint64)
        self._abandon = Cancel()
        self._seen = 0
        self.count = 0

    def add(self, settled: Tally, hard: npt.NDArray[np.uint64]) -> None:
        """Take the GPU's result for a part of the range. Frames wait for those of later parts to fill a task."""
        self._settled = self._settled.including(settled)
        self._seen += settled.frames
        self.count += len(hard)
        self._pace.budget.adjust(
            self._pace.seconds_for(len(hard)) / self._cpu.concurrency, settled.step_seconds["gpu_wait"]
        )
        self._waiting = np.concatenate([self._waiting, hard])
        is_last = self._seen == self._settled.frames
        while len(self._waiting):
            size = self._pace.task_size(self.count * self._settled.frames / self._seen)
            if len(self._waiting) < size and not is_last:
                break
            task, self._waiting = self._waiting[:size], self._waiting[size:]
            self._tasks.append(
                self._pool.submit(self._cpu.simulate_listed, self._pace.job, self._max_lists, task, self._abandon)
            )
            # The bound holds the GPU back when the CPU is the limit, so memory does not grow.
            self._drain(_QUEUED_TASKS_PER_THREAD * self._cpu.concurrency)
        self._drain(len(self._tasks))

    def totals(self) -> list[Tally]:
        self._drain(0)
        return [self._settled.including(listed) for listed in self._listed]

    def abandon(self) -> None:
        self._abandon.set()
        for task in self._tasks:
            task.cancel()

    def _drain(self, down_to: int) -> None:
        while self._tasks and (len(self._tasks) > down_to or self._tasks[0].done()) and not self._cancel.is_set():
            try:
                tallies = self._tasks[0].result(timeout=_POLL_SECONDS)
            except TimeoutError:
                continue
            self._tasks.popleft()
            self._pace.record(tallies[0])
            self._listed = list(map(Tally.including, self._listed, tallies))
        if self._cancel.is_set():
            raise Cancelled

"""Cutting a search into shares, and working them on threads. The cut never depends on the number of threads."""

import itertools
import math
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import NamedTuple, TypeVar

from gpudec import limits
from gpudec.analysis.distances.work import MAX_BYTES, Progress, part

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_LEAST_OPERATIONS, _MOST_OPERATIONS = 1e7, 1e9  # of a share: worth a thread, and a second between checkpoints
# Judgements that affect only speed: shares for the cores of a workstation, with an eighth of their work in overhead,
# and enough in the queue that a slow one leaves no thread idle.
_ENOUGH_SHARES = 64
_WORK_PER_OVERHEAD = 8
_QUEUED_PER_THREAD = 4
_REPORT_SECONDS = 0.1  # as in kernels/host/progress.hpp


class Share(NamedTuple):
    """Of the work that begins in the trellis states `starts`, part `number` of `parts`."""

    starts: tuple[int, ...]
    number: int = 0
    parts: int = 1


def divide(
    starts: Sequence[int],
    operations: float,
    *,
    setup: float = 0,
    passes: float = 0,
    lanes: int = 1,
    most_parts: float = math.inf,
) -> list[Share]:
    """Shares of about a second or less, as far as their overhead allows.

    Every share costs `setup`, and every part repeats the `passes` of each of its starts. `lanes` starts cost as one.
    """
    if not starts:
        return []
    wanted = max(min(operations / _LEAST_OPERATIONS, _ENOUGH_SHARES), operations / _MOST_OPERATIONS)
    wanted = max(min(wanted, operations / (_WORK_PER_OVERHEAD * setup + 1)), 1)
    groups = min(int(wanted), math.ceil(len(starts) / lanes))
    parts = max(int(min(wanted / groups, operations / (_WORK_PER_OVERHEAD * passes * len(starts) + 1), most_parts)), 1)
    size = lanes * math.ceil(len(starts) / groups / lanes)
    return [
        Share(tuple(starts[first : first + size]), number, parts)
        for first in range(0, len(starts), size)
        for number in range(parts)
    ]


def thread_count(threads: int | None) -> int:
    return limits.usable_cores() if threads is None else limits.whole_number("threads", threads, 1, limits.MAX_THREADS)


class _AbandonedError(Exception):
    """Ends a thread's task once nobody waits for it."""


def on_threads(
    work: Callable[[_Task, Progress], _Result],
    tasks: Sequence[_Task],
    threads: int,
    progress: Progress,
    *,
    memory: float = 0,
) -> Generator[_Result, None, None]:
    """The result of each task, in order. Only the caller's thread calls `progress`.

    Fewer threads run if they could not each have `memory` bytes.
    """
    threads = int(min(threads, len(tasks), max(MAX_BYTES / (memory + 1), 1)))
    if threads > 1:
        yield from _side_by_side(work, tasks, threads, progress)
        return
    for index, task in enumerate(tasks):
        if progress and index:
            progress(index / len(tasks))
        yield work(task, part(progress, index / len(tasks), 1 / len(tasks)))


def _side_by_side(
    work: Callable[[_Task, Progress], _Result], tasks: Sequence[_Task], threads: int, progress: Progress
) -> Iterator[_Result]:
    done, abandoned = [0.0] * len(tasks), threading.Event()

    def run(index: int) -> _Result:
        def report(fraction: float) -> None:
            if abandoned.is_set():
                raise _AbandonedError
            done[index] = min(fraction, 1.0)

        report(0)
        result = work(tasks[index], report)
        done[index] = 1.0
        return result

    waiting = iter(range(len(tasks)))
    queue: deque[Future[_Result]] = deque()
    with ThreadPoolExecutor(threads, "gpudec-analysis") as pool:
        try:
            for _ in tasks:
                free = _QUEUED_PER_THREAD * threads - len(queue)
                queue.extend(pool.submit(run, index) for index in itertools.islice(waiting, free))
                while not queue[0].done():
                    if progress:
                        progress(sum(done) / len(tasks))
                    wait([queue[0]], _REPORT_SECONDS)
                yield queue.popleft().result()
        finally:
            abandoned.set()

"""Handing out ranges of frames or samples to the workers, in order.

A time limit drops no range. Whether a frame counts is settled before it is handed out, so it never depends on how long
that frame takes: slow frames are the likely errors. The limit is kept by handing out only what fits in the time left.
"""

import contextlib
import math
import queue
import statistics
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

from gpudec.results.ranges import Range
from gpudec.simulation.running.workers import FinishedRange, Pending, Task, Workers

_LANES = 16
_GROWTH = 8
_RECENT_RANGES = 5
_SEEN_PER_TIMED_FRAME = 4
_HEARTBEAT_SECONDS = 0.1
_QUEUED_PER_WORKER = 2
_QUEUEING_MARGIN = 8
"""Ranges queue behind one another only while the time that is left would hold this many of the slowest."""


class RangeSizer:
    """Sizes ranges by measured speed, which runs from seconds to nanoseconds for a frame."""

    def __init__(self, range_seconds: float) -> None:
        self._range_seconds = range_seconds
        self._recent_rates: deque[float] = deque(maxlen=_RECENT_RANGES)
        self._frames = self._most_frames = 0
        self._seconds = 0.0
        self.slowest_seconds = 0.0

    def record(self, frames: int, seconds: float) -> None:
        seconds = max(seconds, 1e-9)
        self._recent_rates.append(frames / seconds)
        self._frames += frames
        self._seconds += seconds
        self._most_frames = max(self._most_frames, frames)
        self.slowest_seconds = max(self.slowest_seconds, seconds)

    def size(self, share_of_rest: float) -> int:
        """Ranges shrink towards the end of a point, so that workers finish together and little is run twice."""
        # The median, since a range that met a long list, or waited for a compiler, says little about the next.
        full = statistics.median_high(self._recent_rates or [0.0]) * self._range_seconds
        frames = min(full, _GROWTH * self._most_frames, max(share_of_rest, full / 20))
        return _LANES * max(1, math.ceil(frames / _LANES))

    def most_within(self, seconds: float) -> int:
        """The frames that one worker can be trusted to finish in that time.

        They are a fraction of those seen so far, so a kind of slow frame that has not come yet seldom comes twice.
        """
        if not self._frames:
            return 1
        return max(1, int(self._frames * min(seconds / self._seconds, 1 / _SEEN_PER_TIMED_FRAME)))


class _Running(NamedTuple):
    pending: Pending
    frames: int


class RangeRun(ABC):
    """Keeps the workers busy with one task. What is made of the results, and when there are enough, is left open."""

    def __init__(self, task: Task, workers: Workers, batch_size: int | None) -> None:
        self._task, self._workers, self._batch_size = task, workers, batch_size
        self._sizer = RangeSizer(workers.range_seconds)
        self._running: dict[int, _Running] = {}
        self._wakeups: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._hand_out(())

    @property
    def is_complete(self) -> bool:
        return self._has_enough() or not (self._running or self._may_submit())

    @abstractmethod
    def frames_left(self) -> float:
        """A forecast."""

    def seconds_left(self, frames_per_second: float) -> float:
        return max(0.0, min(self._time_left(), self.frames_left() / frames_per_second))

    def run(self, heartbeat: Callable[[], None]) -> None:
        """`heartbeat` is called after every range, and ten times a second in between."""
        clock = time.monotonic()
        try:
            while not self.is_complete:
                workers = self._workers.concurrency()
                self._submit(workers)
                with contextlib.suppress(queue.Empty):
                    self._wakeups.get(timeout=_HEARTBEAT_SECONDS)
                self._collect()
                before, clock = clock, time.monotonic()
                if workers:  # waiting for a cluster is no time spent on the point
                    self._spend(clock - before)
                heartbeat()
        finally:
            self._abandon()

    @abstractmethod
    def _has_enough(self) -> bool: ...

    @abstractmethod
    def _wants_more(self) -> bool:
        """Whether a range beyond those that have finished could be of use."""

    @abstractmethod
    def _time_left(self) -> float: ...

    @abstractmethod
    def _spend(self, seconds: float) -> None: ...

    @abstractmethod
    def _receive(self, number: int, finished: FinishedRange) -> None:
        """Ranges are numbered as they were handed out, and finish in any order."""

    @abstractmethod
    def _accept_in_order(self) -> None: ...

    def _hand_out(self, ranges: Iterable[Range]) -> None:
        self._unsubmitted = deque(ranges)
        self._handed_out = 0

    def _may_submit(self) -> bool:
        return bool(self._unsubmitted) and self._time_left() > 0 and self._wants_more()

    def _submit(self, workers: int) -> None:
        if not workers:
            return
        depth = _QUEUED_PER_WORKER
        frames = self._batch_size or self._sizer.size(self.frames_left() / (2 * depth * workers))
        if (time_left := self._time_left()) < math.inf:
            frames = min(frames, self._sizer.most_within(time_left))
            if not 0 < _QUEUEING_MARGIN * self._sizer.slowest_seconds < time_left:
                depth = 1
        while len(self._running) < depth * workers and self._may_submit():
            start, stop = self._unsubmitted.popleft()
            if start + frames < stop:
                self._unsubmitted.appendleft((start + frames, stop))
                stop = start + frames
            pending = self._workers.submit(self._task, start, stop)
            pending.add_done_callback(self._wakeups.put)
            self._running[self._handed_out] = _Running(pending, stop - start)
            self._handed_out += 1

    def _collect(self) -> None:
        for number, (pending, frames) in list(self._running.items()):
            if pending.done():
                finished = self._workers.result_of(pending)
                del self._running[number]
                self._sizer.record(frames, finished.seconds)
                self._receive(number, finished)
        self._accept_in_order()

    def _abandon(self) -> None:
        self._workers.abandon([running.pending for running in self._running.values()])
        self._running.clear()

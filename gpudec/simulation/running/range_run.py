"""Handing out ranges of frames or samples to the workers, in order.

A time limit drops no range. Whether a frame counts is settled before it is handed out, so it never depends on how long
that frame takes: slow frames are the likely errors. The limit is kept by handing out only what fits in the time left.
"""

import contextlib
import copy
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
_LEAST_SHARE = 1 / 20
_RECENT_RANGES = 5
_SEEN_PER_TIMED_FRAME = 4
_HEARTBEAT_SECONDS = 0.1
_QUEUED_PER_WORKER = 2
_QUEUEING_MARGIN = 8
"""Ranges queue behind one another only while the time that is left would hold this many of the slowest."""


class RangeSizer:
    """Sizes ranges by measured speed, which runs from seconds to nanoseconds for a frame."""

    def __init__(self, range_seconds: float, *, first: int = _LANES, least_share: float = _LEAST_SHARE) -> None:
        """Sizes are multiples of `first`, and shrink no further than to `least_share` of the seconds."""
        self._range_seconds, self._first, self._least_share = range_seconds, first, least_share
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
        frames = min(full, _GROWTH * self._most_frames, max(share_of_rest, full * self._least_share))
        return self._first * max(1, math.ceil(frames / self._first))

    def most_within(self, seconds: float) -> int:
        """The frames that one worker can be trusted to finish in that time.

        They are a fraction of those seen so far, so a kind of slow frame that has not come yet seldom comes twice.
        """
        if not self._frames:
            return 1
        return max(1, int(self._frames * min(seconds / self._seconds, 1 / _SEEN_PER_TIMED_FRAME)))


class Unsubmitted(deque[Range]):
    """The ranges that are still to be handed out, in order."""

    def take(self, frames: int) -> Range:
        """The next frames: that many, or fewer where a range ends."""
        start, stop = self.popleft()
        if start + frames < stop:
            self.appendleft((start + frames, stop))
        return start, min(start + frames, stop)


class Upcoming(NamedTuple):
    """What sets the size of a range."""

    max_list: int
    time_left: float


class _Running(NamedTuple):
    pending: Pending
    frames: int
    sizer: RangeSizer


class RangeRun(ABC):
    """Keeps the workers busy. Which ranges they get, what is made of those, and when there are enough, is left open."""

    def __init__(self, workers: Workers, batch_size: int | None) -> None:
        self._workers, self._batch_size = workers, batch_size
        self._sizers: dict[int, RangeSizer] = {}
        self._running: dict[int, _Running] = {}
        self._handed_out = 0
        self._wakeups: queue.SimpleQueue[object] = queue.SimpleQueue()

    @property
    @abstractmethod
    def is_complete(self) -> bool: ...

    @abstractmethod
    def frames_left(self) -> float:
        """A forecast."""

    def run(self, heartbeat: Callable[[], None]) -> None:
        """`heartbeat` is called after every range, and ten times a second in between."""
        clock = time.monotonic()
        try:
            while not self.is_complete:
                workers = self._workers.concurrency()
                self._submit(workers)
                with contextlib.suppress(queue.Empty):
                    self._wakeups.get(timeout=_HEARTBEAT_SECONDS)
                before, clock = clock, time.monotonic()
                if workers:  # waiting for a cluster is no time spent on the point
                    self._spend(clock - before)
                self._collect()
                heartbeat()
        finally:
            self._abandon(self._running)

    @abstractmethod
    def _next(self) -> Upcoming | None:
        """What is known of the next range before its size, or None if no range could be of use now."""

    @abstractmethod
    def _take(self, number: int, frames: int) -> tuple[Task, Range]:
        """That range, with at most so many frames. Ranges are numbered as they are handed out."""

    @abstractmethod
    def _spend(self, seconds: float) -> None: ...

    @abstractmethod
    def _receive(self, number: int, finished: FinishedRange) -> None:
        """Ranges finish in any order."""

    @abstractmethod
    def _accept_in_order(self) -> None: ...

    def _submit(self, workers: int) -> None:
        while len(self._running) < _QUEUED_PER_WORKER * workers and (upcoming := self._next()):
            sizer, time_left = self._sizer(upcoming.max_list), upcoming.time_left
            frames = self._batch_size or sizer.size(self.frames_left() / (2 * _QUEUED_PER_WORKER * workers))
            if time_left < math.inf:
                frames = min(frames, sizer.most_within(time_left))
                if len(self._running) >= workers and not 0 < _QUEUEING_MARGIN * sizer.slowest_seconds < time_left:
                    return
            task, (start, stop) = self._take(self._handed_out, frames)
            pending = self._workers.submit(task, start, stop)
            pending.add_done_callback(self._wakeups.put)
            self._running[self._handed_out] = _Running(pending, stop - start, sizer)
            self._handed_out += 1

    def _sizer(self, max_list: int) -> RangeSizer:
        """Each limit has its own speed. It starts from that of a longer list, which is never quicker."""
        if max_list not in self._sizers:
            longer = min((limit for limit in self._sizers if limit > max_list), default=None)
            self._sizers[max_list] = (
                RangeSizer(self._workers.range_seconds) if longer is None else copy.deepcopy(self._sizers[longer])
            )
        return self._sizers[max_list]

    def _collect(self) -> None:
        for number, (pending, frames, sizer) in list(self._running.items()):
            if pending.done():
                finished = self._workers.result_of(pending)
                del self._running[number]
                sizer.record(frames, finished.seconds)
                self._receive(number, finished)
        self._accept_in_order()

    def _abandon(self, numbers: Iterable[int]) -> None:
        if pending := [self._running.pop(number).pending for number in list(numbers)]:
            self._workers.abandon(pending)

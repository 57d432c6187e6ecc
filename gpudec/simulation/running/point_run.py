"""Simulating one point: handing out ranges of frames, and accepting them in order.

Counts depend on nothing but the job and the stop rule. Ranges count only in order, since slow frames are the likely
errors, and an error stop ends at the very frame of the last error: the range that holds it is run again, up to there.

For the same reason a time limit drops no range. Whether a frame counts is settled before it is handed out, so it never
depends on how long that frame takes. The limit is kept by handing out only what fits in the time that is left.
"""

import contextlib
import math
import queue
import statistics
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec.decoding.job import Job
from gpudec.results.point import Point, total
from gpudec.results.ranges import Range, size, without
from gpudec.simulation.request.stopping import Shard, StopRule
from gpudec.simulation.running.workers import FinishedRange, Pending, Workers

_LANES = 16
_GROWTH = 8
_RECENT_RANGES = 5
_SEEN_PER_TIMED_FRAME = 4
_HEARTBEAT_SECONDS = 0.1
_QUEUED_PER_WORKER = 2
_QUEUEING_MARGIN = 8
"""Ranges queue behind one another only while the time that is left would hold this many of the slowest."""
_MOST_STRETCHES = 50_000
"""Bounds the memory of the backlog at some 4 kB each. Only an error count of half as many can fill it."""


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


@dataclass(frozen=True)
class Stretch:
    """The ranges that were handed out as numbers `first` … `after` − 1."""

    first: int
    after: int
    counts: Point
    failed: npt.NDArray[np.uint64] | None
    """Every failed frame, or None if the point cannot end here. Only such stretches are joined."""


class Backlog:
    """Joins neighbours, so that its memory does not grow with the time that a slow range takes."""

    def __init__(self) -> None:
        self._by_first: dict[int, Stretch] = {}
        self._by_after: dict[int, Stretch] = {}
        self._next = 0
        self.frames = self.errors = 0

    def __len__(self) -> int:
        return len(self._by_first)

    def add(self, stretch: Stretch) -> None:
        for other in (self._by_after.get(stretch.first), self._by_first.get(stretch.after)):
            if other and other.failed is None and stretch.failed is None:
                self._remove(other)
                first, after = min(other.first, stretch.first), max(other.after, stretch.after)
                stretch = Stretch(first, after, total([other.counts, stretch.counts]), None)
        self._by_first[stretch.first] = self._by_after[stretch.after] = stretch
        self.frames += stretch.counts.frames
        self.errors += stretch.counts.frame_errors

    def take_next(self) -> Stretch | None:
        """The stretch whose turn it is, if it has finished."""
        if stretch := self._by_first.get(self._next):
            self._remove(stretch)
            self._next = stretch.after
        return stretch

    def _remove(self, stretch: Stretch) -> None:
        del self._by_first[stretch.first], self._by_after[stretch.after]
        self.frames -= stretch.counts.frames
        self.errors -= stretch.counts.frame_errors


class _Running(NamedTuple):
    pending: Pending
    frames: int


class PointRun:
    """Extends `point` until it meets `rule`."""

    def __init__(
        self, point: Point, job: Job, rule: StopRule, shard: Shard, workers: Workers, batch_size: int | None
    ) -> None:
        self.point = point
        self._job, self._rule, self._shard, self._workers, self._batch_size = job, rule, shard, workers, batch_size
        self._empty = Point.empty(job)
        self._sizer = RangeSizer(workers.range_seconds)
        self._running: dict[int, _Running] = {}
        self._wakeups: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._last_error_is_known = False
        self._start_over(rule.frames)

    @property
    def is_complete(self) -> bool:
        return self._errors_left() <= 0 or not (self._running or self._may_submit())

    @property
    def awaits_first_error(self) -> bool:
        """Only errors can end this point, and none has come: so a forecast is only a lower limit."""
        return self._rule == StopRule(self._rule.errors) and not self.point.frame_errors

    @property
    def frames_finished(self) -> int:
        """With those that wait behind a slow range, and do not count yet."""
        return self.point.frames + self._backlog.frames

    def frames_left(self, fer: float | None = None) -> float:
        """A forecast at this FER. By default it is that seen so far, kept above 0 while no error has come."""
        if fer is None:
            fer = (self.point.frame_errors + self._backlog.errors + 1) / (self.frames_finished + 1)
        errors = max(self._errors_left() - self._backlog.errors, 0)
        return min(self._unaccepted - self._backlog.frames, errors / fer if fer else math.inf)

    def seconds_left(self, frames_per_second: float) -> float:
        return max(0.0, min(self._rule.seconds - self.point.seconds, self.frames_left() / frames_per_second))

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
                    self.point = replace(self.point, seconds=self.point.seconds + clock - before)
                heartbeat()
        finally:
            self._abandon()

    def _start_over(self, limit: int) -> None:
        self._unsubmitted: deque[Range] = deque(without(self._shard.ranges(limit), self.point.ranges))
        self._unaccepted = size(self._unsubmitted)
        self._backlog = Backlog()
        self._handed_out = 0

    def _errors_left(self) -> float:
        return (self._rule.errors or math.inf) - self.point.frame_errors

    def _time_left(self) -> float:
        return math.inf if self._last_error_is_known else self._rule.seconds - self.point.seconds

    def _may_submit(self) -> bool:
        has_use = self._backlog.errors < self._errors_left()  # or else the point ends within what is handed out
        return bool(self._unsubmitted) and self._time_left() > 0 and has_use and len(self._backlog) < _MOST_STRETCHES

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
            pending = self._workers.submit(self._job, start, stop)
            pending.add_done_callback(self._wakeups.put)
            self._running[self._handed_out] = _Running(pending, stop - start)
            self._handed_out += 1

    def _collect(self) -> None:
        for number, (pending, frames) in list(self._running.items()):
            if pending.done():
                finished = self._workers.result_of(pending)
                del self._running[number]
                self._sizer.record(frames, finished.seconds)
                self._backlog.add(self._stretch(number, finished))
        while self._errors_left() > 0 and (stretch := self._backlog.take_next()):
            self._accept(stretch)

    def _stretch(self, number: int, finished: FinishedRange) -> Stretch:
        tally = finished.tally
        counts = self._empty.plus(tally, backend=finished.backend, device=finished.device, version=finished.version)
        unknown = sum(running.frames for earlier, running in self._running.items() if earlier < number)
        may_end_here = tally.frame_errors and unknown + self._backlog.errors + tally.frame_errors >= self._errors_left()
        return Stretch(number, number + 1, counts, tally.failed if may_end_here else None)

    def _accept(self, stretch: Stretch) -> None:
        counts, wanted = stretch.counts, self._errors_left()
        if stretch.failed is not None and counts.frame_errors >= wanted:
            end = int(stretch.failed[int(wanted) - 1]) + 1
            if end < counts.ranges[-1][1]:
                self._abandon()
                self._last_error_is_known = True
                self._start_over(end)
                return
        self.point = total([self.point, counts])
        self._unaccepted -= counts.frames

    def _abandon(self) -> None:
        self._workers.abandon([running.pending for running in self._running.values()])
        self._running.clear()

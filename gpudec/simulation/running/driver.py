"""The driver: it hands out ranges of frames or samples to the workers, and their tallies to the sources that asked.

A source extends one record until it meets its stop rule, by counting or by importance sampling. Sources that one
decoding can serve together share their ranges. Tallies are accepted only in order, since slow frames are the likely
errors.

A time limit drops no range. Whether a frame counts is settled before it is handed out, so it never depends on how long
that frame takes. The limit is kept by handing out only what fits in the time left.
"""

import contextlib
import copy
import math
import queue
import statistics
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Generic, NamedTuple, Self

from gpudec.decoding.job import Job
from gpudec.results.collection import R
from gpudec.results.ranges import Range, size, without
from gpudec.simulation.request.stopping import Shard, StopRule
from gpudec.simulation.running.workers import FinishedRange, Pending, Task, Workers

_LANES = 16
"""The frames in the widest SIMD batch of 32-bit metrics, which take no longer than one."""

# These are judgements. They set the sizes of ranges, and so affect speed and how closely a time limit is kept.
_GROWTH = 8
"""A range is at most so many times the largest that has been timed."""
_LEAST_SHARE = 1 / 20
_RECENT_RANGES = 5
_SEEN_PER_TIMED_FRAME = 4
_HEARTBEAT_SECONDS = 0.1
_QUEUED_PER_WORKER = 2
"""One range that runs and one that waits, so that no worker idles while the driver wakes."""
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


class Source(ABC, Generic[R]):
    """Extends `record` with the tallies of `job` until it meets `rule`."""

    unit: ClassVar[str]
    """What its ranges hold."""

    def __init__(self, record: R, job: Job, rule: StopRule, shard: Shard) -> None:
        self.record, self.job, self.rule = record, job, rule
        self._start_over(list(without(shard.ranges(rule.frames), record.ranges)))

    @property
    @abstractmethod
    def has_enough(self) -> bool:
        """Whether the record has the errors or the precision of the rule."""

    @property
    @abstractmethod
    def may_run_ahead(self) -> bool:
        """Whether more tallies could be of use, and be held, beside those that wait for their turn."""

    @property
    @abstractmethod
    def is_unforeseeable(self) -> bool:
        """Whether `frames_left` is only a lower limit."""

    @abstractmethod
    def frames_left(self) -> float:
        """A forecast."""

    @abstractmethod
    def task(self, sources: Sequence[Self]) -> Task:
        """What a worker runs for these sources, of which this is one."""

    @abstractmethod
    def receive(self, turn: int, tally: Any, finished: FinishedRange) -> None:
        """Ranges finish in any order. `turn` counts those that this source has handed out."""

    @abstractmethod
    def accept_in_order(self) -> None:
        """Add to the record the tallies whose turn has come."""

    @abstractmethod
    def summary(self) -> str:
        """The record so far, for the progress line."""

    def sizer(self, range_seconds: float) -> RangeSizer:
        return RangeSizer(range_seconds)

    @property
    def is_complete(self) -> bool:
        return self.has_enough or not (self.running or self.wants_more)

    @property
    def wants_more(self) -> bool:
        return bool(self.unsubmitted) and self.time_left > 0 and self.may_run_ahead

    @property
    def time_left(self) -> float:
        return self.rule.seconds - self.record.seconds

    def take(self, number: int, frames: int) -> None:
        """Its next frames go out in the driver's range of this number."""
        start, stop = self.unsubmitted.popleft()
        if start + frames < stop:
            self.unsubmitted.appendleft((start + frames, stop))
        self.running[number] = self._turns, frames
        self._turns += 1

    def _start_over(self, ranges: list[Range]) -> None:
        self.unsubmitted = deque(ranges)
        self.unfinished_frames = size(ranges)
        """Of those that the rule allows."""
        self.running: dict[int, tuple[int, int]] = {}
        """By the driver's number of a range: its turn here, and its frames."""
        self._turns = 0


class _Running(NamedTuple):
    pending: Pending
    frames: int
    sizer: RangeSizer
    askers: list[Source[Any]]


class Driver:
    """Completes sources of one kind. A range is run once for all that ask for it."""

    def __init__(self, sources: Sequence[Source[Any]], workers: Workers, batch_size: int | None) -> None:
        self.unfinished = [source for source in sources if not source.is_complete]
        self._workers, self._batch_size = workers, batch_size
        self._sizers: dict[int, RangeSizer] = {}
        self._running: dict[int, _Running] = {}
        self._handed_out = 0
        self._wakeups: queue.SimpleQueue[object] = queue.SimpleQueue()

    def run(self, heartbeat: Callable[[], None]) -> None:
        """`heartbeat` is called after every range, and ten times a second in between."""
        clock = time.monotonic()
        try:
            while self.unfinished:
                workers = self._workers.concurrency()
                self._submit(workers)
                with contextlib.suppress(queue.Empty):
                    self._wakeups.get(timeout=_HEARTBEAT_SECONDS)
                before, clock = clock, time.monotonic()
                for source in self.unfinished:
                    if workers and source.running:  # waiting for a cluster, or for the other sources, takes no time
                        source.record = replace(source.record, seconds=source.record.seconds + clock - before)
                self._collect()
                heartbeat()
        finally:
            self._abandon(set(self._running))

    def _submit(self, workers: int) -> None:
        """The next range is that of the sources which lag behind, up to where another joins them."""
        while len(self._running) < _QUEUED_PER_WORKER * workers:
            wanted = {source: source.unsubmitted[0] for source in self.unfinished if source.wants_more}
            if not wanted:
                return
            start = min(first for first, _ in wanted.values())
            askers = [source for source, (first, _) in wanted.items() if first == start]
            sizer, time_left = self._sizer(askers), min(source.time_left for source in askers)
            rest = max(source.frames_left() for source in self.unfinished)
            frames = self._batch_size or sizer.size(rest / (2 * _QUEUED_PER_WORKER * workers))
            if time_left < math.inf:
                frames = min(frames, sizer.most_within(time_left))
                if len(self._running) >= workers and not 0 < _QUEUEING_MARGIN * sizer.slowest_seconds < time_left:
                    return
            stop = min(start + frames, *(last if first == start else first for first, last in wanted.values()))
            for source in askers:
                source.take(self._handed_out, stop - start)
            pending = self._workers.submit(askers[0].task(askers), start, stop)
            pending.add_done_callback(self._wakeups.put)
            self._running[self._handed_out] = _Running(pending, stop - start, sizer, askers)
            self._handed_out += 1

    def _sizer(self, askers: Sequence[Source[Any]]) -> RangeSizer:
        """Each list limit has its own speed. It starts from that of a longer list, which is never quicker."""
        max_list = max(source.job.max_list for source in askers)
        if max_list not in self._sizers:
            longer = min((limit for limit in self._sizers if limit > max_list), default=None)
            fresh = askers[0].sizer(self._workers.range_seconds)
            self._sizers[max_list] = fresh if longer is None else copy.deepcopy(self._sizers[longer])
        return self._sizers[max_list]

    def _collect(self) -> None:
        for number, (pending, frames, sizer, askers) in list(self._running.items()):
            if pending.done():
                finished = self._workers.result_of(pending)
                del self._running[number]
                sizer.record(frames, finished.seconds)
                for source, tally in zip(askers, finished.tallies, strict=True):
                    if number in source.running:  # otherwise it ran on for another source
                        source.unfinished_frames -= frames
                        source.receive(source.running.pop(number)[0], tally, finished)
        for source in self.unfinished:
            source.accept_in_order()
            if source.has_enough:
                source.running.clear()
        self.unfinished = [source for source in self.unfinished if not source.is_complete]
        self._abandon(self._running.keys() - {number for source in self.unfinished for number in source.running})

    def _abandon(self, numbers: set[int]) -> None:
        if numbers:
            self._workers.abandon([self._running.pop(number).pending for number in numbers])

"""Simulating one point.

Counts depend on nothing but the job and the stop rule. Ranges count only in order, since slow frames are the likely
errors, and an error stop ends at the very frame of the last error: the range that holds it is run again, up to there.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import numpy.typing as npt

from gpudec.decoding.job import Job, Tally
from gpudec.results.point import Point, total
from gpudec.results.ranges import size, without
from gpudec.simulation.request.stopping import Shard, StopRule
from gpudec.simulation.running.range_run import RangeRun
from gpudec.simulation.running.workers import FinishedRange, Workers

_MOST_STRETCHES = 50_000
"""Bounds the memory of the backlog at some 4 kB each. Only an error count of half as many can fill it."""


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


class PointRun(RangeRun):
    """Extends `point` until it meets `rule`."""

    def __init__(
        self, point: Point, job: Job, rule: StopRule, shard: Shard, workers: Workers, batch_size: int | None
    ) -> None:
        super().__init__(job, workers, batch_size)
        self.point, self._rule, self._shard = point, rule, shard
        self._empty = Point.empty(job)
        self._last_error_is_known = False
        self._start_over(rule.frames)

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

    def _start_over(self, limit: int) -> None:
        self._hand_out(without(self._shard.ranges(limit), self.point.ranges))
        self._unaccepted = size(self._unsubmitted)
        self._backlog = Backlog()

    def _errors_left(self) -> float:
        return (self._rule.errors or math.inf) - self.point.frame_errors

    def _time_left(self) -> float:
        return math.inf if self._last_error_is_known else self._rule.seconds - self.point.seconds

    def _has_enough(self) -> bool:
        return self._errors_left() <= 0

    def _wants_more(self) -> bool:
        return self._backlog.errors < self._errors_left() and len(self._backlog) < _MOST_STRETCHES

    def _spend(self, seconds: float) -> None:
        self.point = replace(self.point, seconds=self.point.seconds + seconds)

    def _accept_in_order(self) -> None:
        while self._errors_left() > 0 and (stretch := self._backlog.take_next()):
            self._accept(stretch)

    def _receive(self, number: int, finished: FinishedRange) -> None:
        tally = finished.tally
        assert isinstance(tally, Tally)
        counts = self._empty.plus(tally, backend=finished.backend, device=finished.device, version=finished.version)
        unknown = sum(running.frames for earlier, running in self._running.items() if earlier < number)
        may_end_here = tally.frame_errors and unknown + self._backlog.errors + tally.frame_errors >= self._errors_left()
        self._backlog.add(Stretch(number, number + 1, counts, tally.failed if may_end_here else None))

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

"""Simulating the points of one decoder at one SNR: one for each list limit, from one decoding of each frame.

Counts depend on nothing but the job and the stop rule. Each point has a ledger of its own, which asks for the frames
that it lacks, and a range is run once for all ledgers that ask for it. Ranges count only in order, since slow frames
are the likely errors, and an error stop ends at the very frame of the last error: the range that holds it is run again,
up to there.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import numpy.typing as npt

from gpudec.decoding.job import Job, Tally
from gpudec.results.point import Count, Point, errors_of, total
from gpudec.results.ranges import Range, size, without
from gpudec.simulation.request.stopping import Shard, StopRule
from gpudec.simulation.running.range_run import RangeRun, Unsubmitted, Upcoming
from gpudec.simulation.running.workers import FinishedRange, Task, Workers

_MOST_STRETCHES = 50_000
"""Bounds the memory of the backlog at some 4 kB each. Only an error count of half as many can fill it."""
_MOST_CUTS = 8


@dataclass(frozen=True)
class Stretch:
    """The ranges that a ledger handed out as its numbers `first` … `after` − 1."""

    first: int
    after: int
    counts: Point
    failed: npt.NDArray[np.uint64] | None
    """Every failed frame, or None if the point cannot end here. Only such stretches are joined."""


class Backlog:
    """Joins neighbours, so that its memory does not grow with the time that a slow range takes."""

    def __init__(self, count: Count) -> None:
        self._count = count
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
        self.errors += errors_of(stretch.counts, self._count)

    def take_next(self) -> Stretch | None:
        """The stretch whose turn it is, if it has finished."""
        if stretch := self._by_first.get(self._next):
            self._remove(stretch)
            self._next = stretch.after
        return stretch

    def _remove(self, stretch: Stretch) -> None:
        del self._by_first[stretch.first], self._by_after[stretch.after]
        self.frames -= stretch.counts.frames
        self.errors -= errors_of(stretch.counts, self._count)


class Ledger:
    """Extends `point` until it meets `rule`."""

    def __init__(self, point: Point, job: Job, rule: StopRule, shard: Shard) -> None:
        self.point, self.job, self.rule = point, job, rule
        self._empty = Point.empty(job)
        self._last_error_is_near = False
        self._start_over(list(without(shard.ranges(rule.frames), point.ranges)))

    @property
    def is_complete(self) -> bool:
        return self._errors_left() <= 0 or not (self.running or self.wants_more)

    @property
    def wants_more(self) -> bool:
        """Whether a range beyond those that were handed out could be of use."""
        has_room = self.backlog.errors < self._errors_left() and len(self.backlog) < _MOST_STRETCHES
        return bool(self.unsubmitted) and self.time_left > 0 and has_room

    @property
    def time_left(self) -> float:
        return math.inf if self._last_error_is_near else self.rule.seconds - self.point.seconds

    @property
    def errors(self) -> int:
        """Those that the rule counts."""
        return errors_of(self.point, self.rule.count)

    @property
    def awaits_first_error(self) -> bool:
        """Only errors can end this point, and none has come: so a forecast is only a lower limit."""
        return self.rule == StopRule(self.rule.errors, count=self.rule.count) and not self.errors

    @property
    def frames_finished(self) -> int:
        """With those that wait behind a slow range, and do not count yet."""
        return self.point.frames + self.backlog.frames

    def frames_left(self, rate: float | None = None) -> float:
        """A forecast at this error rate. By default it is that seen so far, kept above 0 while no error has come."""
        if rate is None:
            rate = (self.errors + self.backlog.errors + 1) / (self.frames_finished + 1)
        errors = max(self._errors_left() - self.backlog.errors, 0)
        return min(self._unaccepted - self.backlog.frames, errors / rate if rate else math.inf)

    def seconds_left(self, frames_per_second: float) -> float:
        return max(0.0, min(self.time_left, self.frames_left() / frames_per_second))

    def take(self, number: int, frames: int) -> None:
        """Its next frames go out in the run's range of this number."""
        self.unsubmitted.take(frames)
        self.running[number] = self._handed_out, frames
        self._handed_out += 1

    def receive(self, number: int, tally: Tally, finished: FinishedRange) -> None:
        if number not in self.running:  # it ran on for another ledger
            return
        own, _ = self.running.pop(number)
        counts = self._empty.plus(tally, backend=finished.backend, device=finished.device, version=finished.version)
        unknown = sum(frames for earlier, frames in self.running.values() if earlier < own)
        errors = errors_of(tally, self.rule.count)
        may_end_here = errors and unknown + self.backlog.errors + errors >= self._errors_left()
        self.backlog.add(Stretch(own, own + 1, counts, tally.failed if may_end_here else None))

    def accept_in_order(self) -> None:
        while self._errors_left() > 0 and (stretch := self.backlog.take_next()):
            ends = self._possible_ends(stretch)
            start, stop = stretch.counts.ranges[0][0], stretch.counts.ranges[-1][1]
            if ends and ends != [stop]:
                self._last_error_is_near = True
                self._start_over(list(pairwise([start, *ends])))
            else:
                self.point = total([self.point, stretch.counts])
                self._unaccepted -= stretch.counts.frames
        if self._errors_left() <= 0:
            self._start_over([])

    def _possible_ends(self, stretch: Stretch) -> list[int]:
        """If the point ends in this stretch: some of the frames after which it may, with the first and the last.

        A tally does not say which of its failed frames were erased. So the last undetected error is found by cutting
        its range at these frames, and then the piece that holds it.
        """
        errors, wanted = errors_of(stretch.counts, self.rule.count), self._errors_left()
        if stretch.failed is None or errors < wanted:
            return []
        first, uncounted = int(wanted) - 1, len(stretch.failed) - errors
        places = dict.fromkeys(first + uncounted * cut // _MOST_CUTS for cut in range(_MOST_CUTS + 1))
        return [int(stretch.failed[place]) + 1 for place in places]

    def _start_over(self, ranges: list[Range]) -> None:
        self.unsubmitted, self._unaccepted = Unsubmitted(ranges), size(ranges)
        self.backlog = Backlog(self.rule.count)
        self.running: dict[int, tuple[int, int]] = {}
        """By a range's number in the run: its number here, and its frames."""
        self._handed_out = 0

    def _errors_left(self) -> float:
        return (self.rule.errors or math.inf) - self.errors


class PointRun(RangeRun):
    """Completes ledgers whose jobs differ only in their list limits."""

    def __init__(self, ledgers: Sequence[Ledger], workers: Workers, batch_size: int | None) -> None:
        super().__init__(workers, batch_size)
        self.unfinished = [ledger for ledger in ledgers if not ledger.is_complete]
        self._askers: dict[int, list[Ledger]] = {}
        """Of each running range."""

    @property
    def is_complete(self) -> bool:
        return not self.unfinished

    def frames_left(self) -> float:
        return max(ledger.frames_left() for ledger in self.unfinished)

    def _hindmost(self) -> tuple[list[Ledger], float]:
        """The ledgers that ask for the lowest frame, and the lowest frame that another asks for."""
        starts = {ledger: ledger.unsubmitted[0][0] for ledger in self.unfinished if ledger.wants_more}
        lowest = min(starts.values(), default=0)
        ahead = min((start for start in starts.values() if start > lowest), default=math.inf)
        return [ledger for ledger, start in starts.items() if start == lowest], ahead

    def _next(self) -> Upcoming | None:
        askers, _ = self._hindmost()
        if not askers:
            return None
        return Upcoming(max(ledger.job.max_list for ledger in askers), min(ledger.time_left for ledger in askers))

    def _take(self, number: int, frames: int) -> tuple[Task, Range]:
        askers, ahead = self._hindmost()
        start = askers[0].unsubmitted[0][0]
        stop = int(min(start + frames, ahead, *(ledger.unsubmitted[0][1] for ledger in askers)))
        for ledger in askers:
            ledger.take(number, stop - start)
        self._askers[number] = askers
        return tuple(ledger.job for ledger in askers), (start, stop)

    def _spend(self, seconds: float) -> None:
        for ledger in self.unfinished:
            if ledger.running:  # one that is ahead waits for the others, at no cost to its own time
                ledger.point = replace(ledger.point, seconds=ledger.point.seconds + seconds)

    def _receive(self, number: int, finished: FinishedRange) -> None:
        assert isinstance(finished.found, list)
        for ledger, tally in zip(self._askers.pop(number), finished.found, strict=True):
            ledger.receive(number, tally, finished)

    def _accept_in_order(self) -> None:
        for ledger in self.unfinished:
            ledger.accept_in_order()
        self.unfinished = [ledger for ledger in self.unfinished if not ledger.is_complete]
        unwanted = self._askers.keys() - {number for ledger in self.unfinished for number in ledger.running}
        for number in unwanted:
            del self._askers[number]
        self._abandon(unwanted)

"""Counting errors: the source of a point. The points of several list limits share one decoding of each frame.

Counts depend on nothing but the job and the stop rule. An error stop ends at the very frame of the last error: the
range that holds it is run again, up to there.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import numpy.typing as npt

from gpudec.decoding import Backend, Cancel
from gpudec.decoding.job import Job, Tally
from gpudec.results.point import Point, errors_of, total
from gpudec.results.ranges import Range
from gpudec.results.record import Count
from gpudec.simulation.progress import short
from gpudec.simulation.request.stopping import Shard, StopRule
from gpudec.simulation.running.driver import Source
from gpudec.simulation.running.workers import FinishedRange, Task

_MOST_WAITING = 50_000
"""Bounds the memory of the backlog, at some 4 kB an entry. Only an error count of half as many can fill it."""
_MOST_CUTS = 8
"""The pieces into which a range is cut in the search for its last undetected error. It affects only speed."""


@dataclass(frozen=True)
class Frames:
    """The task of jobs that differ only in their list limits."""

    jobs: tuple[Job, ...]

    def run(self, backend: Backend, start: int, stop: int, cancel: Cancel | None) -> list[Tally]:
        if len(self.jobs) > 1 and hasattr(backend, "simulate_limits"):  # a user's back end may have only `simulate`
            longest = max(self.jobs, key=lambda job: job.max_list)
            return backend.simulate_limits(longest, [job.max_list for job in self.jobs], start, stop, cancel)
        return [backend.simulate(job, start, stop, cancel) for job in self.jobs]


@dataclass(frozen=True)
class Stretch:
    """The counts of consecutive ranges: those of the turns `first` … `after` − 1."""

    first: int
    after: int
    counts: Point
    failed: npt.NDArray[np.uint64] | None
    """Every failed frame, or None if the point cannot end here. Only such stretches are joined."""


class Backlog:
    """Counts that wait for their turn. It joins neighbours, so that its memory does not grow behind a slow range."""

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


class ErrorCounter(Source[Point]):
    unit = "frames"

    def __init__(self, record: Point, job: Job, rule: StopRule, shard: Shard) -> None:
        super().__init__(record, job, rule, shard)
        self._empty = Point.empty(job)
        self._last_error_is_near = False

    @property
    def errors(self) -> int:
        """Those that the rule counts."""
        return errors_of(self.record, self.rule.count)

    @property
    def has_enough(self) -> bool:
        return self._errors_left() <= 0

    @property
    def may_run_ahead(self) -> bool:
        return self.backlog.errors < self._errors_left() and len(self.backlog) < _MOST_WAITING

    @property
    def is_unforeseeable(self) -> bool:
        return self.rule.is_open_ended and not self.errors

    @property
    def time_left(self) -> float:
        return math.inf if self._last_error_is_near else super().time_left

    def frames_left(self, rate: float | None = None) -> float:
        """A forecast at this error rate. By default it is that seen so far, kept above 0 while no error has come."""
        if rate is None:
            rate = (self.errors + self.backlog.errors + 1) / (self.record.frames + self.backlog.frames + 1)
        errors = max(self._errors_left() - self.backlog.errors, 0)
        return min(self.unfinished_frames, errors / rate if rate else math.inf)

    def task(self, sources: Sequence["ErrorCounter"]) -> Task:
        return Frames(tuple(source.job for source in sources))

    def summary(self) -> str:
        return f"{self.errors:,} {errors_called(self.rule.count)}/{short(self.record.frames)} frames"

    def receive(self, turn: int, tally: Tally, finished: FinishedRange) -> None:
        counts = self._empty.plus(tally, backend=finished.backend, device=finished.device, version=finished.version)
        unknown = sum(frames for earlier, frames in self.running.values() if earlier < turn)
        errors = errors_of(tally, self.rule.count)
        may_end_here = errors and unknown + self.backlog.errors + errors >= self._errors_left()
        self.backlog.add(Stretch(turn, turn + 1, counts, tally.failed if may_end_here else None))

    def accept_in_order(self) -> None:
        while not self.has_enough and (stretch := self.backlog.take_next()):
            ends = self._possible_ends(stretch)
            start, stop = stretch.counts.ranges[0][0], stretch.counts.ranges[-1][1]
            if ends and ends != [stop]:
                self._last_error_is_near = True
                self._start_over(list(pairwise([start, *ends])))
            else:
                self.record = total([self.record, stretch.counts])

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
        super()._start_over(ranges)
        self.backlog = Backlog(self.rule.count)

    def _errors_left(self) -> float:
        return (self.rule.errors or math.inf) - self.errors


def errors_called(count: Count) -> str:
    return "undetected errors" if count == "undetected" else "errors"

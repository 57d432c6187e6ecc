"""Time limits and the handing out of ranges, on a back end with slow frames."""

import threading
from concurrent.futures import Future
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from gpudec import Job, Point
from gpudec.simulation import sweep
from gpudec.simulation.request.stopping import Shard, StopRule
from gpudec.simulation.running import driver, run
from gpudec.simulation.running.counting import ErrorCounter
from gpudec.simulation.running.driver import Driver, RangeSizer
from gpudec.simulation.running.workers import simulate_range
from tests.simulation.model import CODE, ModelBackend


class VirtualWorkers:
    """Workers on a clock of their own, so that hours pass at once. `cost(frames, errors, start)` is a range's time."""

    range_seconds = 0.1

    def __init__(self, count, backend, cost):
        self.backend, self.cost = backend, cost
        self.now, self.busy, self.free_at, self.due = 0.0, 0.0, [0.0] * count, []

    def concurrency(self):
        return len(self.free_at)

    def submit(self, task, start, stop):
        finished, future = simulate_range(self.backend, task, start, stop), Future()
        seconds = self.cost(stop - start, finished.tallies[0].frame_errors, start)
        self.free_at.sort()
        self.free_at[0] = max(self.free_at[0], self.now) + seconds
        self.busy += seconds
        self.due.append((self.free_at[0], future, replace(finished, seconds=seconds)))
        return future

    def finish_next(self, timeout):
        self.due.sort(key=lambda entry: entry[0])
        self.now, future, finished = self.due.pop(0)
        future.set_result(finished)

    def result_of(self, pending):
        return pending.result()

    def abandon(self, pending):
        self.free_at, self.due = [self.now] * len(self.free_at), []


@pytest.fixture
def simulate(monkeypatch):
    def simulate(rule, cost, *, count=2, fer=0.01, seed=0, batch_size=None, watch=lambda run: None):
        job, workers = Job(CODE, 1, seed=seed), VirtualWorkers(count, ModelBackend(lambda _: fer), cost)
        monkeypatch.setattr(driver, "time", SimpleNamespace(monotonic=lambda: workers.now))
        source = ErrorCounter(Point.empty(job), job, rule, Shard())
        run = Driver([source], workers, batch_size)
        run._wakeups = SimpleNamespace(get=workers.finish_next, put=lambda _: None)
        run.run(lambda: watch(source))
        return source.record, workers

    return simulate


@pytest.mark.parametrize("batch_size", [None, 10**6])
@pytest.mark.parametrize("frame_seconds", [1e-4, 0.3, 2, 30])
def test_a_time_limit_is_overrun_by_one_frame_at_most(simulate, frame_seconds, batch_size):
    point, _ = simulate(StopRule(seconds=10), lambda frames, *_: frames * frame_seconds, batch_size=batch_size)
    assert 10 <= point.seconds <= 10 + max(frame_seconds, 0.1) + 1e-6


def test_a_time_limit_does_not_favour_fast_frames(simulate):
    """Every error outlasts the limit, so a run that dropped what is under way would never count one."""
    rule, fer = StopRule(seconds=1), 0.05
    points = [simulate(rule, lambda n, errors, _: 0.03 * n + 5 * errors, fer=fer, seed=s)[0] for s in range(150)]
    errors, frames = (sum(getattr(point, name) for point in points) for name in ("frame_errors", "frames"))
    assert abs(errors - fer * frames) < 3 * (fer * frames) ** 0.5 < errors / 3
    assert np.median([point.seconds for point in points]) < 1 + 5


@pytest.mark.parametrize("rule", [StopRule(frames=3_000_000), StopRule(errors=300)], ids=["frames", "errors"])
def test_others_work_on_behind_a_slow_range_in_little_memory(simulate, rule):
    stretches, fer = [], 1e-4

    def cost(frames, errors, start):
        return frames * 1e-4 + 100 * (start == 0)

    point, workers = simulate(rule, cost, fer=fer, watch=lambda run: stretches.append(len(run.backlog)))
    assert workers.busy > 0.98 * 2 * workers.now
    assert len(stretches) > 1000 and max(stretches) < 10
    assert point == simulate(rule, lambda frames, *_: frames * 1e-9, count=1, fer=fer)[0]


def test_nothing_is_handed_out_past_the_last_error(simulate):
    point, workers = simulate(StopRule(errors=20), lambda frames, _, start: frames * 1e-4 + 100 * (start == 0))
    assert max(stop for _, _, stop in workers.backend.calls) < 2 * point.frames


def test_one_slow_range_does_not_shrink_the_next():
    sizer = RangeSizer(0.1)
    for seconds in (0.1, 0.1, 0.1, 600):
        sizer.record(16_000, seconds)
        assert sizer.size(1e9) == 16_000
    for _ in range(3):
        sizer.record(16_000, 10)
    assert sizer.size(1e9) == 160


def test_a_point_says_why_it_outlasts_its_time_limit(monkeypatch):
    said, lines = threading.Event(), []
    monkeypatch.setattr(run, "_OVERTIME_SECONDS", 0.01)
    monkeypatch.setattr(run.Display, "warn", lambda self, line: (lines.append(line), said.set()))
    (point,) = sweep(CODE, 1, max_time=0.01, backend=ModelBackend(delay=lambda *_: 0.25 * said.wait(30)))
    assert point.frames == 1 and len(lines) == 1 and "max_list" in lines[0]

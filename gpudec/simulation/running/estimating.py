"""Making one estimate, and choosing between that and counting.

Samples are added in order, and a precision ends an estimate at the very sample that reaches it. The pilot has a fixed
size, and no choice looks at a clock. So an estimate depends on nothing but the job and the stop rule.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpudec import limits
from gpudec.decoding.job import Job
from gpudec.errors import FileError, InputError
from gpudec.results.collection import Record
from gpudec.results.estimate import Aim, Estimate, never_runs_out, verdict_on, with_sums
from gpudec.results.point import Count, Point, each_once
from gpudec.results.ranges import Range, size, union, without
from gpudec.simulation.request.stopping import SampleRule, Shard, StopRule
from gpudec.simulation.running.point_run import Ledger
from gpudec.simulation.running.range_run import RangeRun, RangeSizer, Unsubmitted, Upcoming
from gpudec.simulation.running.reporter import duration, short, subject_of
from gpudec.simulation.running.run import Run
from gpudec.simulation.running.workers import FinishedRange, Task, Workers
from gpudec.simulation.sampling.pilot import Forecast, Pilot
from gpudec.simulation.sampling.proposal import Proposal, Samples

FEWEST_SAMPLES = 1000
"""Before these, a small standard error may be luck, and a precision does not end an estimate."""
_MOST_WAITING = 4_000_000
"""Samples behind a slow range, at 24 bytes each."""
_LEAST_RANGE_SHARE = 1 / 4
"""A range of samples costs a millisecond or two, however short it is."""
_PROBE = StopRule(errors=5, frames=2000)
"""A point that meets this by its errors is quick to count, and would be slow even for a pilot."""
_FRAMES_PER_SAMPLE = 100
"""Counted frames that take as long as one sample."""
_SETTLED_SECONDS, _REACH_SECONDS = 10.0, 86_400


class EstimateRun(RangeRun):
    """Extends `estimate` until it meets `rule`."""

    def __init__(
        self,
        estimate: Estimate,
        proposal: Proposal,
        rule: SampleRule,
        shard: Shard,
        workers: Workers,
        batch_size: int | None,
        trial: "EstimateRun | None" = None,
    ) -> None:
        """`trial` is the run of the pilot, whose speed holds too unless erasures are sampled, at other rates."""
        super().__init__(workers, batch_size)
        sizer = RangeSizer(workers.range_seconds, first=proposal.fewest_samples, least_share=_LEAST_RANGE_SHARE)
        self._sizers = dict(trial._sizers) if trial and not proposal.tilts else {proposal.job.max_list: sizer}
        self.estimate, self._rule, self._proposal = estimate, rule, proposal
        self.accepted: list[Samples] = []
        """Kept only for a pilot."""
        self._waiting: dict[int, tuple[Samples, str]] = {}
        self._accepted_ranges = self._waiting_samples = 0
        self._unsubmitted = Unsubmitted(without(shard.ranges(rule.samples), estimate.ranges))
        self._unaccepted = size(self._unsubmitted)

    @property
    def is_complete(self) -> bool:
        return self._has_enough() or not (self._running or self._next())

    def seconds_left(self, samples_per_second: float) -> float:
        return max(0.0, min(self._time_left(), self.frames_left() / samples_per_second))

    def frames_left(self) -> float:
        estimate, wanted = self.estimate, math.inf
        if self._rule.precision:
            aim = Aim.of(estimate)
            ratio = aim.relative_error / self._rule.precision if aim.rate else 2
            wanted = max(estimate.samples * max(ratio**2, 1.1), FEWEST_SAMPLES) - estimate.samples
        return max(min(self._unaccepted, wanted) - self._waiting_samples, 0)

    def _has_enough(self) -> bool:
        return _is_precise(self.estimate, self._rule)

    def _next(self) -> Upcoming | None:
        wants_more = self._unsubmitted and self._time_left() > 0 and self._waiting_samples < _MOST_WAITING
        return Upcoming(self._proposal.job.max_list, self._time_left()) if wants_more else None

    def _take(self, number: int, frames: int) -> tuple[Task, Range]:
        return self._proposal, self._unsubmitted.take(frames)

    def _time_left(self) -> float:
        return self._rule.seconds - self.estimate.seconds

    def _spend(self, seconds: float) -> None:
        self.estimate = replace(self.estimate, seconds=self.estimate.seconds + seconds)

    def _receive(self, number: int, finished: FinishedRange) -> None:
        samples = finished.found
        assert isinstance(samples, Samples)
        self._waiting[number] = samples, finished.version
        self._waiting_samples += samples.stop - samples.start

    def _accept_in_order(self) -> None:
        while self._accepted_ranges in self._waiting and not self._has_enough():
            samples, version = self._waiting.pop(self._accepted_ranges)
            self._accepted_ranges += 1
            self._waiting_samples -= samples.stop - samples.start
            if self._proposal.is_pilot:
                self.accepted.append(samples)
            self._accept(samples, version)

    def _accept(self, samples: Samples, version: str) -> None:
        before, last = self.estimate, samples.stop - samples.start - 1
        fer_sums, uer_sums = before.fer_sums.running(samples.failures), before.uer_sums.running(samples.undetected)
        if self._rule.precision:
            counts = before.samples + np.arange(1, last + 2)
            error, is_trusted = verdict_on(before.count, before, fer_sums, uer_sums, counts)
            ends = (error <= self._rule.precision) & is_trusted & (counts >= FEWEST_SAMPLES)
            last = int(np.argmax(ends)) if ends.any() else last
        ranges = union([*before.ranges, (samples.start, samples.start + last + 1)])
        before = replace(before, version=each_once([before.version, version]))
        self.estimate = with_sums(before, ranges, fer_sums.at(last), uer_sums.at(last))
        self._unaccepted -= last + 1


class Piloted(NamedTuple):
    forecast: Forecast
    trial: EstimateRun


def estimate(
    run: Run, job: Job, rule: SampleRule, label: str = "", place: str = "", known: Piloted | None = None
) -> Estimate:
    """The stored estimate of `job`, extended until it meets `rule`. `known` spares the pilot."""
    rule = rule.shared_by(run.shard.count)
    run.check_signals()
    start = run.checkpoints.get(_empty(job, rule.count))
    _check_shard(start, rule, run.shard)
    if label and label != start.label:
        start = replace(start, label=label)
        run.keep(start)
    if _meets(start, rule, run.shard):
        run.points[start.key] = start
        run.reporter.finished(place, start, 0, rule.count)
        return _judged(run, start, rule, place)
    if not start.ranges:  # one without sums can only be outdone
        start = replace(_empty(job, rule.count), label=start.label)

    run.checkpoints.prove_writable()
    began = time.monotonic()
    forecast, trial = known or run_pilot(run, job, rule.count, place)
    piloted = replace(start, seconds=start.seconds + time.monotonic() - began)
    if not start.samples:  # a time limit that the pilot has used up must still leave an estimate
        rule = replace(rule, seconds=rule.seconds + piloted.seconds)
    sampling = EstimateRun(piloted, forecast.proposal, rule, run.shard, run.workers, run.batch_size, trial)
    said_reach = False

    def rate() -> float:
        return (sampling.estimate.samples - start.samples) / max(sampling.estimate.seconds - piloted.seconds, 1e-9)

    def heartbeat() -> None:
        nonlocal said_reach
        so_far, left = sampling.estimate, sampling.seconds_left(rate()) if rate() else math.inf
        run.keep(so_far)
        run.check_signals()
        run.checkpoints.flush_if_due()
        spent = so_far.seconds - piloted.seconds
        if run.reporter.progress:
            run.reporter.progress(1.0 if sampling.is_complete else spent / (spent + left + 1e-9))
        if run.reporter.is_due():
            at_least = bool(rule.precision) and not Aim.of(so_far).trusted
            run.reporter.status(place, so_far, rate(), left, rule.count, at_least=at_least)
        if not said_reach and spent > _SETTLED_SECONDS and _REACH_SECONDS < left < math.inf:
            run.reporter.warn(
                f"{place}{_subject(so_far)}: {short(sampling.frames_left())} more samples take {duration(left)}. "
                "Ask for less --precision, take fewer --samples, or add --max-time."
            )
            said_reach = True

    sampling.run(heartbeat)
    run.checkpoints.end_point()
    run.reporter.finished(place, sampling.estimate, rate(), rule.count)
    return _judged(run, sampling.estimate, rule, place)


def run_pilot(run: Run, job: Job, count: Count, place: str) -> Piloted:
    """Nothing stores its samples."""
    empty = _empty(job, count)
    heartbeat = _waiting(run, empty, place)
    pilot = Pilot(job, count, lambda _: heartbeat())
    trial = EstimateRun(empty, pilot.proposal, SampleRule(samples=pilot.samples), Shard(), run.workers, None)
    trial.run(heartbeat)
    return Piloted(pilot.forecast(trial.accepted), trial)


def count_or_estimate(run: Run, jobs: Sequence[Job], rule: StopRule, label: str, place: str) -> list[Record]:
    """For each of some list limits, whichever meets `rule` sooner. Those that are counted share their frames."""
    records: dict[Job, Record | None] = {job: _estimate_if_quicker(run, job, rule, label, place) for job in jobs}
    if counted := [job for job, record in records.items() if record is None]:
        records |= zip(counted, run.simulate(counted, rule, label, place), strict=True)
    return [record for record in records.values() if record is not None]


def _estimate_if_quicker(run: Run, job: Job, rule: StopRule, label: str, place: str) -> Estimate | None:
    """A file that holds the point or the estimate complete settles it."""
    if Ledger(run.checkpoints.get(Point.empty(job)), job, rule.shared_by(run.shard.count), run.shard).is_complete:
        return None
    sampled, sample_rule = as_counted(job), SampleRule.like(rule)
    if rule.errors is None:  # the frames are then a budget
        sample_rule = replace(
            sample_rule, samples=min(rule.frames, max(rule.frames // _FRAMES_PER_SAMPLE, FEWEST_SAMPLES))
        )
    empty = _empty(sampled, rule.count)
    if _meets(run.checkpoints.get(empty), sample_rule.shared_by(run.shard.count), run.shard):
        return estimate(run, sampled, sample_rule, label, place)

    if run.probe(job, replace(_PROBE, count=rule.count), _waiting(run, empty, place)).frames < _PROBE.frames:
        return None
    try:
        known = run_pilot(run, sampled, rule.count, place)
    except InputError as refusal:
        run.reporter.say(f"{place}{refusal}")
        return None
    errors = rule.errors or 100
    samples = max(errors * known.forecast.relative_variance, FEWEST_SAMPLES)
    if errors <= known.forecast.rate * min(_FRAMES_PER_SAMPLE * samples, rule.frames):
        return None
    return estimate(run, sampled, sample_rule, label, place, known)


def as_counted(job: Job) -> Job:
    """The job whose estimates continue the points of `job`: where the default list is endless, one without a limit."""
    is_endless = job.method == "viterbi" or never_runs_out(job.code, job.method, job.max_list)
    return replace(job, max_list=limits.MAX_LIST) if is_endless and job.max_list == limits.DEFAULT_MAX_LIST else job


def _empty(job: Job, count: Count) -> Estimate:
    max_list = None if job.max_list == limits.MAX_LIST else job.max_list
    return Estimate(
        job.code, job.snr_db, job.seed, 0, 0.0, 0.0, version="", method=job.method, max_list=max_list, count=count
    )


def _waiting(run: Run, empty: Estimate, place: str) -> Callable[[], None]:
    """The heartbeat of work that gives no result yet."""

    def heartbeat() -> None:
        run.check_signals()
        run.checkpoints.flush_if_due()
        if run.reporter.progress:
            run.reporter.progress(0.0)
        if run.reporter.is_due():
            run.reporter.status(place, empty, 0, math.inf, empty.count, at_least=False)

    return heartbeat


def _is_precise(found: Estimate, rule: SampleRule) -> bool:
    aim = Aim.of(found)
    if not rule.precision or not aim.trusted or found.samples < FEWEST_SAMPLES:
        return False
    if not found.ranges:  # it has no sums
        return aim.relative_error <= rule.precision
    exact = verdict_on(found.count, found, found.fer_sums, found.uer_sums, found.samples)  # to the bit, as in a run
    return bool(exact.relative_error <= rule.precision)


def _meets(found: Estimate, rule: SampleRule, shard: Shard) -> bool:
    missing = size(without(shard.ranges(rule.samples), found.ranges or ((0, found.samples),)))
    return bool(found.samples) and (_is_precise(found, rule) or not missing or found.seconds >= rule.seconds)


def _check_shard(stored: Estimate, rule: SampleRule, shard: Shard) -> None:
    if rule.precision and stored.ranges and shard.count > 1:
        own = tuple(shard.ranges(stored.ranges[-1][1]))
        if size(without(stored.ranges, own)):
            raise FileError(
                f"The file holds samples of {_subject(stored)} from outside this shard, and they would end it early; "
                "give each shard a file of its own."
            )


def _judged(run: Run, found: Estimate, rule: SampleRule, place: str) -> Estimate:
    aim = Aim.of(found)
    if found.samples and not aim.trusted:
        run.reporter.warn(
            f"{place}The estimate of {_subject(found)} is not to be trusted: too few of its {found.samples:,} samples "
            "carry the sum. Take more --samples, or give a --precision."
        )
    elif rule.precision and aim.relative_error > rule.precision * (1 + 1e-9):
        run.reporter.warn(
            f"{place}The estimate of {_subject(found)} met its limit of samples or time at a standard error of "
            f"{aim.relative_error:.1%}, short of {rule.precision:.1%}."
        )
    return found


def _subject(found: Estimate) -> str:
    return "the undetected errors of " * (found.count == "undetected") + f"{subject_of(found)} at {found.snr_db:g} dB"

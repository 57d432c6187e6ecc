"""A run: its workers, its file, its progress line and its answer to signals."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from gpudec.analysis.distances.work import Progress
from gpudec.decoding.backends.cpu import CpuBackend
from gpudec.decoding.job import Job
from gpudec.errors import FileError
from gpudec.results.collection import R
from gpudec.results.crossing import Crossing
from gpudec.results.estimate import Estimate
from gpudec.results.point import Point
from gpudec.results.ranges import size, without
from gpudec.results.record import Count, Record
from gpudec.results.storage.files import writing
from gpudec.simulation.progress import Display, duration, short, time_left
from gpudec.simulation.request.options import RunOptions, SweepOptions
from gpudec.simulation.request.stopping import Shard, StopRule
from gpudec.simulation.running.advice import Advice, Speedometer, subject_of
from gpudec.simulation.running.checkpoints import Checkpoints
from gpudec.simulation.running.cluster import DaskWorkers
from gpudec.simulation.running.counting import ErrorCounter
from gpudec.simulation.running.driver import Driver, Source
from gpudec.simulation.running.estimating import Estimator, run_pilot
from gpudec.simulation.running.workers import LocalWorkers, Workers
from gpudec.simulation.sampling import sampler
from gpudec.system.signals import held_signals

_OVERTIME_SECONDS = 2.0
"""How far a time limit may be passed before that is worth a word, or before a pilot is given up. A judgement."""

ReachWarning = Callable[[Any, float], str | None]
"""What to say of a source that runs at so many frames a second, if it will not end in any useful time."""


@dataclass
class Run:
    """Extends record after record on the same workers, into the same file."""

    workers: Workers
    checkpoints: Checkpoints
    display: Display
    check_signals: Callable[[], None]
    where: RunOptions
    verbose: bool
    progress: Progress
    records: dict[object, Record] = field(default_factory=dict)
    """What this run was asked for, as far as it has come."""
    crossings: list[Crossing] = field(default_factory=list)
    """The searches that have ended."""
    advice: Advice = field(init=False)
    """For the plan that is being carried out."""
    place: str = ""
    """The step of the campaign, as it goes before each line."""

    @property
    def options(self) -> SweepOptions:
        return self.advice.options

    def count(self, jobs: Sequence[Job], rule: StopRule, reach_warning: ReachWarning | None = None) -> list[Point]:
        """The stored points of jobs that differ only in their list limits, each extended until it meets `rule`."""
        starts = [self._starting_record(Point.empty(job), rule) for job in jobs]
        own_rule = rule.shared_by(self.where.shard.count)
        sources = [ErrorCounter(*pair, own_rule, self.where.shard) for pair in zip(starts, jobs, strict=True)]
        self._complete(sources, reach_warning or self.advice.on_point)
        return [source.record for source in sources]

    def estimate(
        self, job: Job, rule: StopRule, curve: sampler.Curve | None = None, forecast: sampler.Forecast | None = None
    ) -> Estimate:
        """The stored estimate of `job`, extended until it meets `rule`. A `forecast` spares the pilot."""
        start = self._starting_record(Estimate.empty(job, rule.count), rule)
        rule = rule.shared_by(self.where.shard.count)
        source = Estimator(start, rule, self.where.shard)
        if not source.is_complete:
            if not start.ranges:  # one without sums can only be outdone
                start = replace(Estimate.empty(job, rule.count), label=start.label)
            self.checkpoints.prove_writable()
            began = time.monotonic()
            forecast = forecast or self.pilot(job, rule.count, curve)
            spent = time.monotonic() - began
            if not start.samples:  # a time limit that the pilot has used up must still leave an estimate
                rule = replace(rule, seconds=rule.seconds + spent)
            source = Estimator(replace(start, seconds=start.seconds + spent), rule, self.where.shard)
            source.proposal = forecast.proposal
        self._complete([source], self.advice.on_estimate)
        if shortfall := self.advice.on_shortfall(source):
            self.warn(shortfall)
        return source.record

    def pilot(self, job: Job, count: Count, curve: sampler.Curve | None = None) -> sampler.Forecast:
        """Nothing stores its samples."""
        stored = self.checkpoints.get(Estimate.empty(job, count))
        return run_pilot(stored, curve, self.workers, self._trial_seconds, lambda: self._idle(job, "a pilot"))

    def probe(self, job: Job, rule: StopRule) -> Point:
        """A point from frame 0 on, which nothing stores."""
        source = ErrorCounter(Point.empty(job), job, replace(rule, seconds=self._trial_seconds), Shard())
        Driver([source], self.workers, None).run(lambda: self._idle(job, "trial frames"))
        return source.record

    def has_point(self, job: Job, rule: StopRule) -> bool:
        """Whether the stored point meets `rule`."""
        stored, shard = self.checkpoints.get(Point.empty(job)), self.where.shard
        return ErrorCounter(stored, job, rule.shared_by(shard.count), shard).is_complete

    def has_estimate(self, job: Job, rule: StopRule) -> bool:
        """Whether there is a stored estimate that meets `rule`."""
        stored, shard = self.checkpoints.get(Estimate.empty(job, rule.count)), self.where.shard
        return bool(stored.samples) and Estimator(stored, rule.shared_by(shard.count), shard).is_complete

    def warn(self, line: str) -> None:
        self.display.warn(self.place + line)

    @property
    def _trial_seconds(self) -> float:
        return self.options.rule.seconds + _OVERTIME_SECONDS

    def _starting_record(self, empty: R, rule: StopRule) -> R:
        self.check_signals()
        record, shard = self.checkpoints.get(empty), self.where.shard
        if (rule.errors or rule.precision) and record.ranges and shard.count > 1:
            own = tuple(shard.ranges(record.ranges[-1][1]))
            if size(without(record.ranges, own)):
                raise FileError(
                    f"The file holds work on {subject_of(record.job)} from outside this shard, which would end it "
                    "early; give each shard a file of its own."
                )
        if not record.size and (old := self.checkpoints.outdated_twin(empty)):
            self.warn(
                f"What the file holds of {subject_of(empty.job)} cannot be continued, since {old.outdated}. "
                "It stays there, and a new record is begun."
            )
        if self.options.label and self.options.label != record.label:
            record = replace(record, label=self.options.label)  # type: ignore[call-arg]
            self._keep(record)
        elif record.size:
            self.records[record.key] = record
        return record

    def _complete(self, sources: Sequence[Source[Any]], reach_warning: ReachWarning) -> None:
        driver = Driver(sources, self.workers, self.where.batch_size)
        meters = {source: Speedometer(source) for source in driver.unfinished}
        said: set[str] = set()

        def warn_once(topic: str, line: str | None) -> None:
            if line:
                said.add(topic)
                self.warn(line)

        def heartbeat() -> None:
            for source in meters:
                self._keep(source.record)
            self.check_signals()
            self.checkpoints.flush_if_due()
            for source in driver.unfinished:
                if "reach" not in said and (speed := meters[source].read()):
                    warn_once("reach", reach_warning(source, speed))
                if "overtime" not in said and source.record.seconds > source.rule.seconds + _OVERTIME_SECONDS:
                    warn_once("overtime", self.advice.on_overtime())
            if self.progress or self.display.is_due():
                last = max(driver.unfinished or meters, key=lambda one: (bool(one.running), one.frames_left()))
                self._show(last, meters[last])

        if meters:
            self.checkpoints.prove_writable()
            driver.run(heartbeat)
            self.checkpoints.end_point()
        for source in sources:
            if self.verbose and source.record.size:
                rate = meters[source].mean if source in meters else 0
                work = f"{short(rate)} {source.unit}/s, {duration(source.record.seconds)}" if rate else "already stored"
                self.display.say(f"{self.place}{subject_of(source.job, ' ')}: {source.summary()}, {work}")

    def _show(self, source: Source[Any], meter: Speedometer) -> None:
        left = max(0.0, min(source.time_left, source.frames_left() / meter.mean)) if meter.mean else math.inf
        if self.progress:
            self.progress(1.0 if source.is_complete else meter.seconds / (meter.seconds + left + 1e-9))
        ending = time_left(left, at_least=source.is_unforeseeable)
        self._status(source.job, f"{source.summary()}, {short(meter.mean)}/s, {ending}")

    def _idle(self, job: Job, work: str) -> None:
        """The heartbeat of work that gives no record."""
        self.check_signals()
        self.checkpoints.flush_if_due()
        if self.progress:
            self.progress(0.0)
        self._status(job, work)

    def _status(self, job: Job, state: str) -> None:
        if self.display.is_due():
            brief = f"{job.snr_db:g} dB: {state}"
            self.display.show(f"{self.place}{subject_of(job, ' ')}: {state}", self.place + brief, brief)

    def _keep(self, record: Record) -> None:
        if record.size:
            self.checkpoints.put(record)
            self.records[record.key] = record


@contextlib.contextmanager
def open_run(
    where: RunOptions, display: Display, verbose: bool, progress: Progress, only_estimates: bool
) -> Iterator[Run]:
    """However the block ends, what was simulated is saved."""
    backend, threads, client = where.backend, where.threads, where.client
    if backend == "auto" and only_estimates:  # a GPU would take longer to start than it could save
        reason = "the samples of an estimate are drawn and weighed there"
        backend = CpuBackend(threads, reason) if client is None else "cpu"
    workers: Workers = (
        LocalWorkers(backend, threads, display.say)
        if client is None
        else DaskWorkers(client, backend, threads, display.warn)
    )
    with (
        contextlib.closing(workers),
        held_signals() as check_signals,
        contextlib.nullcontext() if where.out is None else writing(where.out) as file,
    ):
        checkpoints = Checkpoints(file)
        if where.backend == "auto" or client is not None or verbose:
            display.say(workers.summary)
        try:
            yield Run(workers, checkpoints, display, check_signals, where, verbose, progress)
        finally:
            try:
                checkpoints.flush()
            finally:  # second, since a terminal can block
                display.clear()

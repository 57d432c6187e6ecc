"""A run: its workers, its file, its progress line and its answer to signals."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from gpudec import limits
from gpudec.decoding import Backend, BackendName
from gpudec.decoding.backends.cpu import CpuBackend
from gpudec.decoding.job import Job
from gpudec.errors import FileError, InputError
from gpudec.results.collection import Record
from gpudec.results.crossing import Crossing
from gpudec.results.point import Point
from gpudec.results.ranges import size, without
from gpudec.results.storage.files import writing
from gpudec.simulation.request.stopping import Shard, StopRule
from gpudec.simulation.running.checkpoints import Checkpoints, is_empty
from gpudec.simulation.running.cluster import DaskWorkers
from gpudec.simulation.running.point_run import Ledger, PointRun
from gpudec.simulation.running.reach import Speedometer, point_warning
from gpudec.simulation.running.reporter import Reporter
from gpudec.simulation.running.workers import LocalWorkers, Workers
from gpudec.system.paths import PathLike
from gpudec.system.signals import held_signals

MAX_BATCH_SIZE = 2**30
_OVERTIME_SECONDS = 2.0


@dataclass
class Run:
    """Simulates point after point on the same workers, into the same file."""

    workers: Workers
    checkpoints: Checkpoints
    reporter: Reporter
    check_signals: Callable[[], None]
    shard: Shard
    batch_size: int | None
    points: dict[object, Record] = field(default_factory=dict)
    """What this run was asked for, as far as it has come."""
    crossings: list[Crossing] = field(default_factory=list)
    """The searches that have ended."""

    def simulate(
        self,
        jobs: Sequence[Job],
        rule: StopRule,
        label: str = "",
        place: str = "",
        on_speed: Callable[[Point, float], None] | None = None,
    ) -> list[Point]:
        """The stored points of jobs that differ only in their list limits, each extended until it meets `rule`.

        `place` goes before the progress line. A caller that judges for itself what is out of reach gives `on_speed`,
        which now and then gets frames a second.
        """
        starts = [self._starting_point(job, rule, label) for job in jobs]
        rule = rule.shared_by(self.shard.count)
        start_of = {Ledger(start, job, rule, self.shard): start for start, job in zip(starts, jobs, strict=True)}
        ledgers = list(start_of)
        point_run = PointRun(ledgers, self.workers, self.batch_size)
        speedometers = {ledger: Speedometer(start.frames, start.seconds) for ledger, start in start_of.items()}
        said_reach = said_overtime = False

        def warn_if_long(ledger: Ledger) -> None:
            nonlocal said_reach, said_overtime
            if speed := speedometers[ledger].read(ledger.frames_finished, ledger.point.seconds):
                if on_speed:
                    on_speed(ledger.point, speed)
                elif not said_reach and (warning := point_warning(ledger, speed)):
                    self.reporter.warn(place + warning)
                    said_reach = True
            if not said_overtime and ledger.point.seconds > rule.seconds + _OVERTIME_SECONDS:
                self.reporter.warn(
                    f"{place}The time is up, but slow frames are under way. They are the likely errors, so the point "
                    "waits for them; a lower --max-list shortens them."
                )
                said_overtime = True

        def rate(ledger: Ledger) -> float:
            start = start_of[ledger]
            return (ledger.point.frames - start.frames) / max(ledger.point.seconds - start.seconds, 1e-9)

        def heartbeat() -> None:
            for ledger in extended:
                self.keep(ledger.point)
            self.check_signals()
            self.checkpoints.flush_if_due()
            for ledger in point_run.unfinished:
                warn_if_long(ledger)
            if self.reporter.is_due():
                last = max(point_run.unfinished or ledgers, key=lambda one: (one.running != {}, one.frames_left()))
                left = last.seconds_left(rate(last)) if rate(last) else math.inf
                self.reporter.status(place, last.point, rate(last), left, rule.count, at_least=last.awaits_first_error)

        self.check_signals()
        self.points |= {start.key: start for start in starts if start.frames}
        if extended := point_run.unfinished:
            self.checkpoints.prove_writable()
            point_run.run(heartbeat)
            self.checkpoints.end_point()
        for ledger in ledgers:
            if ledger.point.frames:
                self.reporter.finished(place, ledger.point, rate(ledger), rule.count)
        return [ledger.point for ledger in ledgers]

    def probe(self, job: Job, rule: StopRule, heartbeat: Callable[[], None]) -> Point:
        """A point from frame 0 on, which nothing stores."""
        ledger = Ledger(Point.empty(job), job, rule, Shard())
        PointRun([ledger], self.workers, None).run(heartbeat)
        return ledger.point

    def _starting_point(self, job: Job, rule: StopRule, label: str) -> Point:
        empty = Point.empty(job)
        point = self.checkpoints.get(empty)
        if rule.errors and point.frames and self.shard.count > 1:
            own = tuple(self.shard.ranges(point.ranges[-1][1]))
            if size(without(point.ranges, own)):
                raise FileError(
                    f"The file holds frames of {point.code_name} at {point.snr_db:g} dB from outside this shard, "
                    "and their errors would end it early; give each shard a file of its own."
                )
        if label and label != point.label:
            point = replace(point, label=label)
            self.keep(point)
        return point

    def keep(self, record: Record) -> None:
        self.checkpoints.put(record)
        if not is_empty(record):
            self.points[record.key] = record


@contextlib.contextmanager
def open_run(
    reporter: Reporter,
    *,
    out: PathLike | None = None,
    backend: BackendName | Backend = "auto",
    threads: int | None = None,
    client: Any = None,
    shard: str | tuple[int, int] | None = None,
    batch_size: int | None = None,
    only_estimates: bool = False,
) -> Iterator[Run]:
    """However the block ends, what was simulated is saved."""
    part = Shard.of(shard)
    if batch_size is not None:
        batch_size = limits.whole_number("The batch size", batch_size, 1, MAX_BATCH_SIZE)
    if threads is not None:
        threads = limits.whole_number("The number of threads", threads, 1, limits.MAX_THREADS)
    if not isinstance(backend, str) and not hasattr(backend, "simulate"):
        raise InputError(f"The back end is auto, cpu or cuda, not {backend!r}.")
    chosen = backend
    if backend == "auto" and only_estimates:  # a GPU would take longer to start than it could save
        chosen = (
            CpuBackend(threads, "the samples of an estimate are drawn and weighed there") if client is None else "cpu"
        )
    workers: Workers = (
        LocalWorkers(chosen, threads, reporter.say)
        if client is None
        else DaskWorkers(client, chosen, threads, reporter.warn)
    )
    with (
        contextlib.closing(workers),
        held_signals() as check_signals,
        contextlib.nullcontext() if out is None else writing(out) as file,
    ):
        checkpoints = Checkpoints(file)
        if backend == "auto" or client is not None or reporter.each_point:
            reporter.say(workers.summary)
        try:
            yield Run(workers, checkpoints, reporter, check_signals, part, batch_size)
        finally:
            try:
                checkpoints.flush()
            finally:  # second, since a terminal can block
                reporter.clear()

"""Importance sampling: the source of an estimate, and its pilot. All of their statistics are in `sampling/`.

A precision ends an estimate at the very sample that reaches it, and no choice of a pilot looks at a clock. So an
estimate depends on nothing but the job, the stop rule, and the SNRs with which it may share samples.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from gpudec.decoding import Backend, Cancel
from gpudec.errors import InputError
from gpudec.results.estimate import Aim, Estimate
from gpudec.results.point import each_once
from gpudec.simulation.progress import duration, short
from gpudec.simulation.request.stopping import Shard, StopRule
from gpudec.simulation.running.driver import Driver, RangeSizer, Source
from gpudec.simulation.running.workers import FinishedRange, Task, Workers
from gpudec.simulation.sampling import sampler

_MOST_WAITING = 4_000_000
"""Samples behind a slow range. At a few floats each, that is some 100 MB."""
_LEAST_RANGE_SHARE = 1 / 4
"""A range of samples takes a millisecond or two however short it is, so it shrinks less than one of frames."""


class PilotOutOfTime(InputError):
    """The time limit came before the first sample."""


@dataclass(frozen=True)
class _Samples:
    """The task of an estimate."""

    proposal: sampler.Proposal

    def run(self, backend: Backend, start: int, stop: int, cancel: Cancel | None) -> list[sampler.Samples]:
        return [self.proposal.sample(backend, start, stop, cancel)]


class Estimator(Source[Estimate]):
    unit = "samples"
    proposal: sampler.Proposal
    """From a pilot, which is needed only if the estimate is not complete."""

    def __init__(self, record: Estimate, rule: StopRule, shard: Shard) -> None:
        # One that a user has made has no ranges, and is taken for the first samples.
        super().__init__(replace(record, ranges=record.ranges or ((0, record.samples),)), record.job, rule, shard)
        self.record = record
        self._waiting: dict[int, tuple[sampler.Samples, str]] = {}
        self._next_turn = self._waiting_samples = 0

    @property
    def has_enough(self) -> bool:
        return self.rule.precision is not None and sampler.is_precise(self.record, self.rule.precision)

    @property
    def may_run_ahead(self) -> bool:
        return self._waiting_samples < _MOST_WAITING

    @property
    def is_unforeseeable(self) -> bool:
        return self.rule.is_open_ended and not Aim.of(self.record).trusted

    def frames_left(self) -> float:
        wanted = sampler.samples_left(self.record, self.rule.precision) if self.rule.precision else math.inf
        return max(min(self.unfinished_frames, wanted - self._waiting_samples), 0)

    def task(self, sources: Sequence["Estimator"]) -> Task:
        return _Samples(self.proposal)

    def sizer(self, range_seconds: float) -> RangeSizer:
        return RangeSizer(range_seconds, first=self.proposal.fewest_samples, least_share=_LEAST_RANGE_SHARE)

    def summary(self) -> str:
        if not self.record.samples:
            return "a pilot"
        aim, name = Aim.of(self.record), "undetected " if self.rule.count == "undetected" else ""
        error = f"± {aim.relative_error:.1%}" if aim.trusted else "(not trusted)"
        return f"{name}{aim.rate:.2e} {error} from {short(self.record.samples)} samples"

    def receive(self, turn: int, tally: sampler.Samples, finished: FinishedRange) -> None:
        self._waiting[turn] = tally, finished.version
        self._waiting_samples += tally.stop - tally.start

    def accept_in_order(self) -> None:
        while self._next_turn in self._waiting and not self.has_enough:
            samples, version = self._waiting.pop(self._next_turn)
            self._next_turn += 1
            self._waiting_samples -= samples.stop - samples.start
            self._accept(samples, version)

    def _accept(self, samples: sampler.Samples, version: str) -> None:
        extended = sampler.extended(self.record, samples, self.rule.precision)
        self.record = replace(extended, version=each_once([self.record.version, version]))


class _PilotSamples(Estimator):
    """Keeps the samples themselves, and makes no estimate of them."""

    def __init__(self, record: Estimate, proposal: sampler.Proposal, samples: int) -> None:
        super().__init__(replace(record, ranges=(), samples=0), StopRule(frames=samples), Shard())
        self.proposal = proposal
        self.kept: list[sampler.Samples] = []

    def _accept(self, samples: sampler.Samples, version: str) -> None:
        self.kept.append(samples)


def run_pilot(
    stored: Estimate, curve: sampler.Curve | None, workers: Workers, seconds: float, heartbeat: Callable[[], None]
) -> sampler.Forecast:
    """The proposal with which to extend `stored`. A pilot that was cut short would give another, so it gives none."""
    deadline, clock = time.monotonic() + seconds, time.monotonic()

    def look(done: float = 0.0) -> None:
        nonlocal deadline, clock
        heartbeat()
        before, clock = clock, time.monotonic()
        if not workers.concurrency():  # waiting for a cluster takes no time
            deadline += clock - before
        if clock > deadline:
            raise PilotOutOfTime(
                f"The pilot of the estimate of {stored.code_name} at {stored.snr_db:g} dB did not end in "
                f"{duration(seconds)}, so there is no time for samples. It is quicker with a shorter list."
            )

    def draw(proposal: sampler.Proposal, samples: int) -> list[sampler.Samples]:
        source = _PilotSamples(stored, proposal, samples)
        Driver([source], workers, None).run(look)
        return source.kept

    return sampler.pilot(stored.job, stored.count, draw, look, curve, stored)

"""Carrying out the plan of some curves: SNR by SNR, with the choice between counting and estimating."""

import math
from collections.abc import Iterator
from dataclasses import replace

from gpudec.decoding.job import Job, Setting
from gpudec.decoding.methods import limit_in_effect
from gpudec.errors import InputError
from gpudec.results.record import Record
from gpudec.simulation.request.options import DEFAULT_ERRORS, Goal
from gpudec.simulation.request.plan import CurvePlan
from gpudec.simulation.request.stopping import StopRule
from gpudec.simulation.running.estimating import PilotOutOfTime
from gpudec.simulation.running.run import Run
from gpudec.simulation.sampling import sampler

# These choose between counting and estimating. They are judgements, and either choice gives a right result.
_PROBE = StopRule(errors=5, frames=2000)
"""A point that meets this by its errors is quick to count, and would be slow even for a pilot."""
_FRAMES_PER_SAMPLE, _FEWEST_SAMPLES = 100, 1000
"""A sweep that is given only a number of frames spends about as long on samples."""


def steps_of(plan: CurvePlan) -> int:
    return len(plan.jobs if plan.options.goal is Goal.ESTIMATES else plan.curves[0])


def carry_out(run: Run, plan: CurvePlan, places: Iterator[str]) -> list[str]:
    """Returns why some SNRs have no record. Those do not keep the others from theirs."""
    if plan.options.goal is Goal.ESTIMATES:
        return [refusal for curve in plan.curves for refusal in _estimate_all(run, curve, places)]
    earlier = len(run.records)
    try:
        return _Sweep(run, plan).carry_out(places)
    finally:
        if len(plan.curves) > 1:  # they grow side by side, and are to come one after another
            order = {place_of(job): index for index, job in enumerate(plan.jobs)}
            new = list(run.records.values())[earlier:]
            for record in sorted(new, key=lambda record: order[place_of(record.job)]):
                run.records[record.key] = run.records.pop(record.key)


def place_of(job: Job) -> Setting:
    """What a point has in common with an estimate that stands in for it."""
    return job.setting._replace(max_list=limit_in_effect(job.code, job.method, job.max_list))


def _estimate_all(run: Run, jobs: tuple[Job, ...], places: Iterator[str]) -> Iterator[str]:
    curve, is_hopeless = sampler.Curve([job.snr_db for job in jobs]), False
    for job in sorted(jobs, key=lambda job: -job.snr_db):
        run.place = next(places)
        try:
            if not is_hopeless:
                run.estimate(job, run.options.rule, curve)
        except (sampler.TooQuiet, PilotOutOfTime) as refusal:
            yield str(refusal)
        except InputError as refusal:  # which holds at every lower SNR too
            yield str(refusal)
            is_hopeless = True


class _Sweep:
    def __init__(self, run: Run, plan: CurvePlan) -> None:
        self._run, self._plan, self._rule = run, plan, plan.options.rule
        self._shared = {jobs[0].max_list: sampler.Curve([job.snr_db for job in jobs]) for jobs in plan.curves}
        self._ends: dict[int, float] = {}
        """By list limit: the SNR at which the curve fell below the floor."""
        self._refusals: list[str] = []
        self._sample_rule = self._rule
        if self._rule.errors is None:
            samples = max(self._rule.frames // _FRAMES_PER_SAMPLE, _FEWEST_SAMPLES)
            self._sample_rule = replace(self._rule, frames=min(self._rule.frames, samples))

    def carry_out(self, places: Iterator[str]) -> list[str]:
        for at_one_snr in zip(*self._plan.curves, strict=True):
            self._run.place = next(places)
            jobs = [job for job in at_one_snr if job.snr_db < self._ends.get(job.max_list, math.inf)]
            counted = [job for job in jobs if not (self._plan.options.estimate and self._estimate_if_quicker(job))]
            for job, point in zip(counted, self._run.count(counted, self._rule), strict=True):
                self._check_floor(job, point)
        return self._refusals

    def _estimate_if_quicker(self, job: Job) -> bool:
        """False if it is to be counted. A file that holds the point or the estimate complete settles that."""
        run, curve, forecast = self._run, self._shared[job.max_list], None
        if run.has_point(job, self._rule):
            return False
        if not run.has_estimate(job, self._sample_rule):
            if run.probe(job, replace(_PROBE, count=self._rule.count)).frames < _PROBE.frames:
                return False
            try:
                forecast = run.pilot(job, self._rule.count, curve)
            except sampler.TooQuiet as refusal:
                return self._give_up(job, refusal)
            except sampler.TooNoisy:
                return False
            except InputError as refusal:
                run.warn(f"{refusal} So this point is counted.")
                return False
            errors = self._rule.errors or DEFAULT_ERRORS
            samples = max(errors * forecast.relative_variance, _FEWEST_SAMPLES)
            if errors <= forecast.rate * min(forecast.frames_per_sample * samples, self._rule.frames):
                return False
        self._check_floor(job, run.estimate(job, self._sample_rule, curve, forecast))
        return True

    def _give_up(self, job: Job, refusal: InputError) -> bool:
        """No error will ever come. A limit of frames or time still ends a count, which gives an upper limit."""
        options = self._plan.options
        if options.max_frames or options.max_time:
            self._run.warn(f"{refusal} So this point is counted.")
            return False
        if options.fer_floor:
            self._run.warn(f"{refusal} The curve ends there.")
            self._ends[job.max_list] = job.snr_db
        else:
            self._refusals.append(str(refusal))
        return True

    def _check_floor(self, job: Job, record: Record) -> None:
        if record.rate(self._rule.count) < (self._plan.options.fer_floor or 0):
            self._ends[job.max_list] = job.snr_db

"""What a sweep is asked to do, checked in full before anything runs."""

import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from gpudec import limits
from gpudec.channels import Channel
from gpudec.channels.snr import snr_of_ebn0
from gpudec.codes import Code, code_names
from gpudec.decoding.job import MAX_FRAME_INDEX, Job, checked_max_list
from gpudec.errors import InputError
from gpudec.results.collection import is_pattern, several
from gpudec.results.labels import checked_label
from gpudec.results.point import AWGN, Count, checked_count
from gpudec.simulation.request.notation import parse_range
from gpudec.simulation.request.stopping import SampleRule, StopRule, checked_precision, number_between

Codes = Code | str | Iterable[Code | str]
Decibels = float | str | Iterable[float]
Channels = str | Channel | Iterable[str | Channel]

DEFAULT_ERRORS = 100
DEFAULT_SAMPLES = 4000
MAX_POINTS = 1_000_000
_FEWEST_SEARCH_ERRORS = 100
"""With fewer, the two points of a search lie so far apart that the bend of the curve spoils the interval."""
_LOWEST_COUNTED, _LOWEST_ESTIMATED, _HIGHEST_ESTIMATED = 1e-15, 1e-250, 1e-4
_ESTIMATED_UNASKED = 1e-10
"""Target FERs. Below the last, 100 errors take more than 10¹² frames."""


@dataclass(frozen=True)
class CurvePlan:
    """The curves of one decoder with each of its list limits, which share the decoding of every frame."""

    by_snr: tuple[tuple[Job, ...], ...]
    """[SNR][list limit]"""
    rule: StopRule
    fer_floor: float | None
    label: str
    may_estimate: bool = False

    @property
    def curves(self) -> list[tuple[Job, ...]]:
        return list(zip(*self.by_snr, strict=True))

    @property
    def jobs(self) -> tuple[Job, ...]:
        return tuple(job for curve in self.curves for job in curve)


@dataclass(frozen=True)
class EstimatePlan:
    jobs: tuple[Job, ...]
    """A list limit of `limits.MAX_LIST` stands for none."""
    rule: SampleRule
    label: str


@dataclass(frozen=True)
class TargetPlan:
    job: Job
    """At any SNR."""
    target_fer: float
    errors: int
    label: str
    estimates: bool = False
    count: Count = "frame"


Plan = CurvePlan | EstimatePlan | TargetPlan


def make_plans(
    code: Codes,
    *,
    snr_db: Decibels | None = None,
    ebn0_db: Decibels | None = None,
    esn0_db: Decibels | None = None,
    target_fer: float | None = None,
    errors: int | None = None,
    max_frames: int | None = None,
    max_time: float | str | None = None,
    width: float | None = None,
    fer_floor: float | None = None,
    method: Any = "ml",
    max_list: Any = None,
    seed: int = 0,
    label: str | None = None,
    estimate: bool | None = None,
    precision: float | None = None,
    channel: Channels = AWGN,
    min_confidence: float | Iterable[float | None] | None = None,
    count: Count = "frame",
) -> list[Plan]:
    """A plan for each code, method, channel and minimum confidence; a search has one for each list limit too."""
    label, count = checked_label(label), checked_count(count)
    if estimate not in (None, False, True):
        raise InputError(f"estimate is true or false, not {estimate!r}.")
    if precision is not None:
        if width is not None:
            raise InputError("A width and a precision both set the number of errors, so give one of the two.")
        errors = math.ceil(round(checked_precision(precision) ** -2, 6))
    decoders = [
        Job(one, 0.0, name, seed=seed, channel=medium, min_confidence=0.0 if least is None else least)
        for one in expand_codes(code)
        for name in _words(method)
        for medium in _channels(channel)
        for least in several(min_confidence)
    ]
    decoders, max_lists = list(dict.fromkeys(decoders)), list(dict.fromkeys(map(checked_max_list, several(max_list))))
    if not (decoders and max_lists):
        raise InputError("A sweep needs at least one code, method, list limit, channel and minimum confidence.")
    for job in decoders if estimate else ():
        _check_estimable(job)
    scales = [values for values in (snr_db, ebn0_db, esn0_db) if values is not None]
    if target_fer is not None:
        if scales or any(value is not None for value in (max_frames, max_time, width, fer_floor)):
            raise InputError("A search for a target FER picks its own SNRs, and its only stop rule is the error count.")
        jobs = [replace(job, max_list=limit) for job in decoders for limit in max_lists]
        return [_target_plan(job, target_fer, errors, label, estimate, count) for job in jobs]

    if len(scales) != 1:
        raise InputError("Give either the SNR or Eb/N0 or Es/N0, such as --snr 4:5.5:0.5 or snr_db=[4, 5].")
    values = decibels(scales[0])
    limits.whole_number("The number of points", len(decoders) * len(max_lists) * len(values), 1, MAX_POINTS)
    floor = None if fer_floor is None else number_between("The FER floor", fer_floor, 0, 1)
    rule = StopRule.of(errors, max_frames, max_time, width, floor, count)
    if esn0_db is not None:  # which is Eb/N0 at rate 1
        values = [snr_of_ebn0(value, 1) for value in values]
    plans: list[Plan] = []
    for job in decoders:
        snrs = values if ebn0_db is None else map(job.code.snr_db, values)
        by_snr = (tuple(replace(job, snr_db=snr, max_list=limit) for limit in max_lists) for snr in snrs)
        plans.append(CurvePlan(tuple(dict.fromkeys(by_snr)), rule, floor, label, bool(estimate)))
    return plans


def _target_plan(job: Job, target_fer: Any, errors: Any, label: str, estimate: bool | None, count: Count) -> TargetPlan:
    may_estimate = estimate is not False and can_be_estimated(job)
    target = number_between("The target FER", target_fer, _LOWEST_ESTIMATED if may_estimate else _LOWEST_COUNTED, 0.9)
    errors = max(limits.whole_number("The number of errors", errors, 1, MAX_FRAME_INDEX), _FEWEST_SEARCH_ERRORS)
    estimates = may_estimate and target < (_HIGHEST_ESTIMATED if estimate else _ESTIMATED_UNASKED)
    return TargetPlan(job, target, errors, label, estimates, count)


def make_estimate_plans(
    code: Codes, *, samples: int | None, precision: float | None, max_time: Any, max_list: Any, **options: Any
) -> list[Plan]:
    """The same for estimates, which have no list limit unless one is given. `options` are those of `make_plans`."""
    most = MAX_FRAME_INDEX if samples is None else limits.whole_number("The number of samples", samples, 2, 10**12)
    lists = [limits.MAX_LIST if limit is None else limit for limit in several(max_list)]
    plans = make_plans(code, max_frames=most, max_time=max_time, max_list=lists, estimate=True, **options)
    precision = None if precision is None else checked_precision(precision)
    return [
        EstimatePlan(curve, SampleRule(precision, most, plan.rule.seconds, plan.rule.count), plan.label)
        for plan in plans
        if isinstance(plan, CurvePlan)
        for curve in plan.curves
    ]


def with_default_stop(options: dict[str, Any]) -> dict[str, Any]:
    """On a command line and in a campaign file, 100 errors is the rule only where no other is given."""
    given = {name: value for name, value in options.items() if value is not None}
    if "errors" in given and "width" in given:
        raise InputError("A width sets the number of errors, so give one of the two.")
    if "errors" in given and "precision" in given:
        raise InputError("A precision sets the number of errors, so give one of the two.")
    rules = {"errors", "max_frames", "max_time", "width", "precision"}
    return given if given.keys() & rules else given | {"errors": DEFAULT_ERRORS}


def at_snr(job: Job, snr_db: float) -> Job:
    return replace(job, snr_db=snr_db)


def can_be_estimated(job: Job) -> bool:
    return job.channel_name == AWGN and not job.min_confidence


def _check_estimable(job: Job) -> None:
    if job.channel_name != AWGN:
        raise InputError(f"Estimates are for the awgn channel only, so count the errors on {job.channel_name}.")
    if job.min_confidence:
        raise InputError("Estimates are for decoders with no minimum confidence, so count the errors of one with it.")


def _words(values: Any) -> list[Any]:
    """Several values, of which a text may hold several too."""
    return [
        part for one in several(values) for part in (map(str.strip, one.split(",")) if isinstance(one, str) else [one])
    ]


def _channels(values: Channels) -> list[str | Channel]:
    channels = _words(values)
    functions: dict[str, object] = {}
    for channel in channels:
        if isinstance(channel, Channel) and functions.setdefault(channel.name, channel.function) != channel.function:
            raise InputError(f"Two channels have the name {channel.name!r}, and results know a channel by its name.")
    return channels


def expand_codes(codes: Codes) -> list[Code]:
    """A pattern stands for every name that it matches, and may be followed by changes: 'standard-zt-*-m0 K=30'."""
    expanded = []
    for code in several(codes):
        if is_pattern(code):
            pattern, _, changes = code.strip().partition(" ")
            if not (names := code_names(pattern)):
                raise InputError(f"No code name matches {pattern!r}; `gpudec codes` lists them all.")
            expanded += [Code.parse(f"{name} {changes}") for name in names]
        else:
            expanded.append(Code.parse(code))
    return expanded


def is_number(value: object) -> bool:
    """Whether it is one number, and not several."""
    return isinstance(value, numbers.Real) or getattr(value, "ndim", None) == 0


def decibels(values: Any) -> list[float]:
    if isinstance(values, str):
        return parse_range(values)
    listed = [value.item() if hasattr(value, "item") and value.ndim == 0 else value for value in several(values)]
    for value in listed:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise InputError(f"An SNR is a number in dB, not {value!r}.")
    if not listed:
        raise InputError("The list of SNRs is empty.")
    return listed

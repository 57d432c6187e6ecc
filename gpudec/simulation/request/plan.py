"""What a sweep is asked to do, checked in full before anything runs."""

import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from gpudec import limits
from gpudec.codes import Code, code_names
from gpudec.decoding.job import MAX_FRAME_INDEX, Job
from gpudec.errors import InputError
from gpudec.results.collection import is_pattern, several
from gpudec.results.labels import checked_label
from gpudec.simulation.request.notation import parse_range
from gpudec.simulation.request.stopping import SampleRule, StopRule, checked_precision, number_between

Codes = Code | str | Iterable[Code | str]
Decibels = float | str | Iterable[float]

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
    jobs: tuple[Job, ...]
    rule: StopRule
    fer_floor: float | None
    label: str
    may_estimate: bool = False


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


Plan = CurvePlan | EstimatePlan | TargetPlan


def make_plans(
    code: Codes,
    *,
    snr_db: Decibels | None = None,
    ebn0_db: Decibels | None = None,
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
) -> list[Plan]:
    """A plan for each code, method and list limit."""
    label = checked_label(label)
    if estimate not in (None, False, True):
        raise InputError(f"estimate is true or false, not {estimate!r}.")
    if precision is not None:
        if width is not None:
            raise InputError("A width and a precision both set the number of errors, so give one of the two.")
        errors = math.ceil(round(checked_precision(precision) ** -2, 6))
    methods = [part.strip() for one in several(method) for part in str(one).split(",")]
    decoders = [
        Job(one, 0.0, name, limit, seed)  # type: ignore[arg-type]
        for one in expand_codes(code)
        for name in methods
        for limit in several(max_list)
    ]
    decoders = list(dict.fromkeys(decoders))
    if not decoders:
        raise InputError("A sweep needs at least one code, one method and one list limit.")
    if target_fer is not None:
        if any(value is not None for value in (snr_db, ebn0_db, max_frames, max_time, width, fer_floor)):
            raise InputError("A search for a target FER picks its own SNRs, and its only stop rule is the error count.")
        target = number_between(
            "The target FER", target_fer, _LOWEST_COUNTED if estimate is False else _LOWEST_ESTIMATED, 0.9
        )
        errors = max(limits.whole_number("The number of errors", errors, 1, MAX_FRAME_INDEX), _FEWEST_SEARCH_ERRORS)
        estimates = estimate is not False and target < (_HIGHEST_ESTIMATED if estimate else _ESTIMATED_UNASKED)
        return [TargetPlan(job, target, errors, label, estimates) for job in decoders]

    if (snr_db is None) == (ebn0_db is None):
        raise InputError("Give either the SNR or Eb/N0, such as --snr 4:5.5:0.5 or snr_db=[4, 5].")
    values = _decibels(ebn0_db if snr_db is None else snr_db)
    limits.whole_number("The number of points", len(decoders) * len(values), 1, MAX_POINTS)
    floor = None if fer_floor is None else number_between("The FER floor", fer_floor, 0, 1)
    rule = StopRule.of(errors, max_frames, max_time, width, floor)
    plans: list[Plan] = []
    for job in decoders:
        snrs = values if ebn0_db is None else map(job.code.snr_db, values)
        plans.append(
            CurvePlan(tuple(dict.fromkeys(at_snr(job, snr) for snr in snrs)), rule, floor, label, bool(estimate))
        )
    return plans


def make_estimate_plans(
    code: Codes, *, samples: int | None, precision: float | None, max_time: Any, max_list: Any, **options: Any
) -> list[Plan]:
    """The same for estimates, which have no list limit unless one is given. `options` are those of `make_plans`."""
    most = MAX_FRAME_INDEX if samples is None else limits.whole_number("The number of samples", samples, 2, 10**12)
    lists = [limits.MAX_LIST if limit is None else limit for limit in several(max_list)]
    plans = make_plans(code, max_frames=most, max_time=max_time, max_list=lists, **options)
    precision = None if precision is None else checked_precision(precision)
    return [
        EstimatePlan(plan.jobs, SampleRule(precision, most, plan.rule.seconds), plan.label)
        for plan in plans
        if isinstance(plan, CurvePlan)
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
    return Job(job.code, snr_db, job.method, job.max_list, job.seed)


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


def _decibels(values: Any) -> list[float]:
    if isinstance(values, str):
        return parse_range(values)
    listed = [value.item() if hasattr(value, "item") and value.ndim == 0 else value for value in several(values)]
    for value in listed:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise InputError(f"An SNR is a number in dB, not {value!r}.")
    if not listed:
        raise InputError("The list of SNRs is empty.")
    return listed

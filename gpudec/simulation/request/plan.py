"""What a sweep is asked to do, checked in full before anything runs."""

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
from gpudec.simulation.request.stopping import StopRule, number_between

Codes = Code | str | Iterable[Code | str]
Decibels = float | str | Iterable[float]

DEFAULT_ERRORS = 100
MAX_POINTS = 1_000_000
_FEWEST_SEARCH_ERRORS = 100
"""With fewer, the two points of a search lie so far apart that the bend of the curve spoils the interval."""


@dataclass(frozen=True)
class CurvePlan:
    jobs: tuple[Job, ...]
    rule: StopRule
    fer_floor: float | None
    label: str


@dataclass(frozen=True)
class TargetPlan:
    job: Job
    """At any SNR."""
    target_fer: float
    errors: int
    label: str


Plan = CurvePlan | TargetPlan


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
) -> list[Plan]:
    """A plan for each code, method and list limit."""
    label = checked_label(label)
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
        target = number_between("The target FER", target_fer, 1e-15, 0.9)
        errors = max(limits.whole_number("The number of errors", errors, 1, MAX_FRAME_INDEX), _FEWEST_SEARCH_ERRORS)
        return [TargetPlan(job, target, errors, label) for job in decoders]

    if (snr_db is None) == (ebn0_db is None):
        raise InputError("Give either the SNR or Eb/N0, such as --snr 4:5.5:0.5 or snr_db=[4, 5].")
    values = _decibels(ebn0_db if snr_db is None else snr_db)
    limits.whole_number("The number of points", len(decoders) * len(values), 1, MAX_POINTS)
    floor = None if fer_floor is None else number_between("The FER floor", fer_floor, 0, 1)
    rule = StopRule.of(errors, max_frames, max_time, width, floor)
    plans: list[Plan] = []
    for job in decoders:
        snrs = values if ebn0_db is None else map(job.code.snr_db, values)
        plans.append(CurvePlan(tuple(dict.fromkeys(at_snr(job, snr) for snr in snrs)), rule, floor, label))
    return plans


def with_default_stop(options: dict[str, Any]) -> dict[str, Any]:
    """On a command line and in a campaign file, 100 errors is the rule only where no other is given."""
    given = {name: value for name, value in options.items() if value is not None}
    if "errors" in given and "width" in given:
        raise InputError("A width sets the number of errors, so give one of the two.")
    return given if given.keys() & {"errors", "max_frames", "max_time", "width"} else given | {"errors": DEFAULT_ERRORS}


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

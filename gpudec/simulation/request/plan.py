"""What a sweep is asked to do, checked in full before anything runs."""

import itertools
from dataclasses import dataclass, fields, replace

from gpudec import limits
from gpudec.channels import Channel
from gpudec.channels.snr import snr_of_ebn0
from gpudec.decoding.job import Job
from gpudec.errors import InputError
from gpudec.results.collection import several
from gpudec.simulation.request.options import Goal, SweepOptions, number_between
from gpudec.simulation.sampling import sampler

MAX_POINTS = 1_000_000
"""A plan holds a job for each, and a file is written whole."""
_FEWEST_SEARCH_ERRORS = 100
"""With fewer, the two points of a search lie so far apart that the bend of the curve spoils the interval."""
_LOWEST_COUNTED, LOWEST_ESTIMATED = 1e-15, 1e-250
"""Target FERs, with a margin to where frame indices and floats run out."""
_ESTIMATED_IF_ASKED, _ESTIMATED_UNASKED = 1e-4, 1e-10
"""Target FERs. Below the first, 100 errors take more than 10⁶ frames, and below the second more than 10¹²."""


@dataclass(frozen=True)
class CurvePlan:
    """The curves of one decoder with each of its list limits."""

    options: SweepOptions
    curves: tuple[tuple[Job, ...], ...]
    """[list limit][SNR]"""

    @property
    def jobs(self) -> list[Job]:
        return [job for curve in self.curves for job in curve]


@dataclass(frozen=True)
class TargetPlan:
    options: SweepOptions
    job: Job
    """At any SNR."""
    target_fer: float
    errors: int
    estimates: bool


Plan = CurvePlan | TargetPlan


def make_plans(options: SweepOptions) -> list[Plan]:
    """A plan for each choice of the options that are fields of `Job`. Curves share one for their list limits."""
    _check_channel_names(options)
    names = [field.name for field in fields(Job) if field.name not in ("snr_db", "max_list")]
    choices = itertools.product(*(several(getattr(options, name)) for name in names))
    decoders = dict.fromkeys(Job(snr_db=0.0, **dict(zip(names, choice, strict=True))) for choice in choices)
    default_limit = limits.MAX_LIST if options.goal is Goal.ESTIMATES else limits.DEFAULT_MAX_LIST
    max_lists = dict.fromkeys(limit or default_limit for limit in options.max_list)
    if not (decoders and max_lists):
        raise InputError("A sweep needs at least one code, method, list limit, channel and minimum confidence.")
    if options.estimate or options.goal is Goal.ESTIMATES:
        for job in decoders:
            if refusal := sampler.refusal(job):
                raise InputError(refusal)
    if options.goal is Goal.SEARCH:
        return [_target_plan(options, replace(job, max_list=limit)) for job in decoders for limit in max_lists]

    snrs = options.snr_db or options.ebn0_db or options.esn0_db or []
    limits.whole_number("The number of points", len(decoders) * len(max_lists) * len(snrs), 1, MAX_POINTS)
    return [
        CurvePlan(options, tuple(_curve(options, replace(job, max_list=limit)) for limit in max_lists))
        for job in decoders
    ]


def _curve(options: SweepOptions, job: Job) -> tuple[Job, ...]:
    if options.ebn0_db:
        snrs = [job.code.snr_db(value, channel=job.channel) for value in options.ebn0_db]
    else:  # Es/N0 is Eb/N0 at rate 1
        snrs = options.snr_db or [snr_of_ebn0(value, 1) for value in options.esn0_db or ()]
    return tuple(dict.fromkeys(replace(job, snr_db=snr) for snr in snrs))


def _target_plan(options: SweepOptions, job: Job) -> TargetPlan:
    may_estimate = options.estimate is not False and not sampler.refusal(job)
    lowest = LOWEST_ESTIMATED if may_estimate else _LOWEST_COUNTED
    target = number_between("The target FER", options.target_fer, lowest, 0.9)
    estimates = may_estimate and target < (_ESTIMATED_IF_ASKED if options.estimate else _ESTIMATED_UNASKED)
    return TargetPlan(options, job, target, max(options.rule.errors or 0, _FEWEST_SEARCH_ERRORS), estimates)


def _check_channel_names(options: SweepOptions) -> None:
    functions: dict[str, object] = {}
    for channel in options.channel:
        if isinstance(channel, Channel) and functions.setdefault(channel.name, channel.function) != channel.function:
            raise InputError(f"Two channels have the name {channel.name!r}, and results know a channel by its name.")

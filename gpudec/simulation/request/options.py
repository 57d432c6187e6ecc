"""The options of a sweep, each declared once: how it is read from text, how it is checked, and where it applies.

Python calls, command lines and campaign files all come through here, so they accept and refuse the same.
"""

# ruff: noqa: RUF009
import enum
import math
import numbers
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self, TypedDict, get_args

from gpudec import limits
from gpudec.channels import Channel
from gpudec.codes import Code, code_names
from gpudec.decoding import Backend, BackendName
from gpudec.decoding.job import MAX_FRAME_INDEX, checked_max_list, checked_min_confidence
from gpudec.decoding.methods import Method
from gpudec.errors import InputError
from gpudec.results.collection import is_pattern, several
from gpudec.results.intervals import errors_for_width
from gpudec.results.labels import checked_label
from gpudec.results.record import Count, checked_count
from gpudec.simulation.request.notation import decibels, parse_count, parse_duration, parse_number
from gpudec.simulation.request.stopping import Shard, StopRule
from gpudec.system.paths import PathLike

Codes = Code | str | Iterable[Code | str]
Decibels = float | str | Iterable[float]
Channels = str | Channel | Iterable[str | Channel]

DEFAULT_ERRORS = 100
"""A relative standard error of 10%, as is usual in published curves."""
DEFAULT_SAMPLES = 4000
"""Enough for about 1% under ML decoding."""
MAX_SAMPLES, MAX_BATCH_SIZE = 10**12, 2**30
"""Far past any use. They catch slips."""
_FINEST = 1e-6
"""The smallest precision or width, which already takes 10¹² errors."""

SCALES = ("snr_db", "ebn0_db", "esn0_db")
ERROR_RULES = ("errors", "width", "precision")
"""Three ways to say how precise a point is to be."""


class Goal(enum.Enum):
    """What is asked for. Its value is its name in a message."""

    CURVES = "A sweep"
    SEARCH = "A search for a target FER picks its own SNRs and stops on errors alone, so it"
    ESTIMATES = "An estimate"


class Default(int):
    """The default of a stop rule in a signature. It gives way in silence to a rule that the caller sets."""


ERRORS_UNLESS_REPLACED, SAMPLES_UNLESS_REPLACED = Default(DEFAULT_ERRORS), Default(DEFAULT_SAMPLES)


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


def number_between(name: str, value: Any, above: float, below: float) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not above < float(value) < below:
        upper = f" and below {below:g}" if below < math.inf else ""
        raise InputError(f"{name} must be a number above {above:g}{upper}, not {value!r}.")
    return float(value)


Check = Callable[[Any], Any]


def _option(
    check: Check, default: Any = None, *, parse: Check | None = None, goals: Iterable[Goal] = tuple(Goal)
) -> Any:
    """`check` returns the value to keep, `parse` reads one that is written as text, and `goals` are those it has."""
    return field(default=default, metadata={"check": check, "parse": parse, "goals": frozenset(goals)})


def _whole(name: str, least: int, most: int, **more: Any) -> Any:
    return _option(lambda value: limits.whole_number(name, value, least, most), parse=parse_count, **more)


def _real(name: str, above: float, below: float, **more: Any) -> Any:
    return _option(lambda value: number_between(name, value, above, below), parse=parse_number, **more)


def _each(check: Check, parse: Check = str) -> Check:
    """For an option that takes one value or several, of which a text may hold several with commas."""

    def values_in(one: Any) -> list[Any]:
        return [parse(word.strip()) for word in one.split(",")] if isinstance(one, str) else [one]

    return lambda values: tuple(check(value) for one in several(values) for value in values_in(one))


def _as_given(value: Any) -> Any:
    """For what `Job`, or the part that uses it, checks."""
    return value


def _seconds(value: Any) -> float:
    seconds = parse_duration(value) if isinstance(value, str) else value
    return number_between("The time in seconds", seconds, 0, math.inf)


def _list_limit(value: Any) -> int | None:
    return None if value is None else checked_max_list(value)


def _switch(value: Any) -> bool:
    if value not in (False, True):
        raise InputError(f"estimate is true or false, not {value!r}.")
    return bool(value)


def _backend(value: Any) -> Any:
    if value not in get_args(BackendName) and not hasattr(value, "simulate"):
        raise InputError(f"The back end is auto, cpu or cuda, not {value!r}.")
    return value


_AT_GIVEN_SNRS, _COUNTING = (Goal.CURVES, Goal.ESTIMATES), (Goal.CURVES, Goal.SEARCH)


class _Options:
    @classmethod
    def names(cls, goal: Goal | None = None) -> list[str]:
        """All options, or those that apply to a goal."""
        declared = (one for one in fields(cls) if one.metadata)  # type: ignore[arg-type]
        return [one.name for one in declared if goal is None or goal in one.metadata["goals"]]

    @classmethod
    def _checked(cls, settings: Mapping[str, Any]) -> dict[str, Any]:
        declared = (one for one in fields(cls) if settings.get(one.name) is not None)  # type: ignore[arg-type]
        return {one.name: one.metadata["check"](settings[one.name]) for one in declared}


@dataclass(frozen=True)
class SweepOptions(_Options):
    """What to simulate, and for how long. `sweep` documents each option."""

    goal: Goal
    given: frozenset[str]
    """The names of the options that were set."""

    code: list[Code] = _option(expand_codes, ())
    snr_db: list[float] | None = _option(decibels, goals=_AT_GIVEN_SNRS)
    ebn0_db: list[float] | None = _option(decibels, goals=_AT_GIVEN_SNRS)
    esn0_db: list[float] | None = _option(decibels, goals=_AT_GIVEN_SNRS)
    target_fer: float | None = _real("The target FER", 0, 0.9, goals=[Goal.SEARCH])
    method: tuple[Method, ...] = _option(_each(_as_given), ("ml",))
    max_list: tuple[int | None, ...] = _option(_each(_list_limit, parse_count), (None,))
    channel: tuple[str | Channel, ...] = _option(_each(_as_given), ("awgn",))
    min_confidence: tuple[float, ...] = _option(_each(checked_min_confidence, parse_number), (0.0,))
    seed: int = _option(lambda seed: limits.whole_number("The seed", seed, 0, 2**64 - 1), 0, parse=parse_count)
    label: str = _option(checked_label, "")
    estimate: bool | None = _option(_switch, goals=_COUNTING)

    count: Count = _option(checked_count, "frame")
    errors: int | None = _whole("The number of errors", 1, MAX_FRAME_INDEX, goals=_COUNTING)
    width: float | None = _real("The relative width", _FINEST, 100, goals=[Goal.CURVES])
    precision: float | None = _real("The precision", _FINEST, 1)
    max_frames: int | None = _whole("The number of frames", 1, MAX_FRAME_INDEX, goals=[Goal.CURVES])
    samples: int | None = _whole("The number of samples", 2, MAX_SAMPLES, goals=[Goal.ESTIMATES])
    max_time: float | None = _option(_seconds, goals=_AT_GIVEN_SNRS)
    fer_floor: float | None = _real("The FER floor", 0, 1, goals=[Goal.CURVES])

    @classmethod
    def read(cls, settings: Mapping[str, Any], goal: Goal) -> Self:
        """From the settings that are named as these fields. None is an option that was not set."""
        given = frozenset(name for name in cls.names() if not isinstance(settings.get(name), Default | None))
        foreign = sorted(given.difference(cls.names(goal)))
        if foreign and goal is not Goal.ESTIMATES:
            raise InputError(f"{goal.value} takes no {foreign[0].removesuffix('_db').replace('_', ' ')}.")
        if {"width", "precision"} <= given:
            raise InputError("A width and a precision both set the number of errors, so give one of the two.")
        if goal is not Goal.SEARCH and len(given.intersection(SCALES)) != 1:
            raise InputError("Give either the SNR or Eb/N0 or Es/N0, such as --snr 4:5.5:0.5 or snr_db=[4, 5].")
        ignored = dict.fromkeys(foreign, "an estimate has no such option")
        for rule in given & {"width", "precision"} if "errors" in given else ():
            ignored["errors"] = f"{rule} takes its place"
        for name, reason in ignored.items():
            warnings.warn(f"The option {name} is ignored, since {reason}.", stacklevel=4)
        options = cls(goal, given, **cls._checked({**settings, **dict.fromkeys(ignored)}))
        if options.rule == StopRule(count=options.count):
            raise InputError("Nothing would stop this run: give a number of errors or frames, or a time.")
        return options

    @property
    def rule(self) -> StopRule:
        errors, precision, frames = self.errors, self.precision, self.max_frames
        if self.goal is Goal.ESTIMATES:
            gives_way = "samples" not in self.given and (precision or self.max_time)
            frames = None if gives_way else self.samples or DEFAULT_SAMPLES
        else:
            if self.width:
                errors = errors_for_width(self.width)
            elif precision:
                errors = math.ceil(round(precision**-2, 6))
            precision = None if errors is None else errors**-0.5  # an estimate is to be as precise as that count
        frames = frames or MAX_FRAME_INDEX
        if errors and self.fer_floor:  # a point that is short of errors by then lies below the floor
            frames = math.ceil(min(frames, errors / self.fer_floor))
        return StopRule(errors, frames, self.max_time or math.inf, self.count, precision)

    def unset(self, *names: str) -> list[str]:
        """Those of some options that advice may name: they apply here, and were not given."""
        taken = self.given.union(ERROR_RULES) if self.given.intersection(ERROR_RULES) else self.given
        return [name for name in names if name in self.names(self.goal) and name not in taken]


@dataclass(frozen=True)
class RunOptions(_Options):
    """Where a campaign runs, and where it is saved. No count depends on these, but for `shard`."""

    out: PathLike | None = _option(_as_given)
    backend: BackendName | Backend = _option(_backend, "auto")
    threads: int | None = _whole("The number of threads", 1, limits.MAX_THREADS)
    client: Any = _option(_as_given)
    shard: Shard = _option(Shard.of, Shard())
    batch_size: int | None = _whole("The batch size", 1, MAX_BATCH_SIZE)

    @classmethod
    def read(cls, settings: Mapping[str, Any]) -> Self:
        return cls(**cls._checked(settings))

    @classmethod
    def among(cls, settings: Mapping[str, Any]) -> dict[str, Any]:
        return {name: settings[name] for name in cls.names() if settings.get(name) is not None}


class Keywords(TypedDict, total=False):
    """For the overloads of `sweep` and `estimate_fer`: the keywords of both that take one value."""

    seed: int
    label: str | None
    count: Count
    precision: float | None
    max_time: float | str | None
    out: PathLike | None
    backend: BackendName | Backend
    threads: int | None
    client: Any
    shard: str | tuple[int, int] | None
    batch_size: int | None
    quiet: bool


class Several(TypedDict, total=False):
    """And those that take one value or several."""

    ebn0_db: Decibels | None
    esn0_db: Decibels | None
    method: Method | Iterable[Method]
    max_list: int | str | Iterable[int | None] | None
    channel: Channels
    min_confidence: float | str | Iterable[float | None] | None


def from_text(name: str, value: Any) -> Any:
    """An option's value, where it may be written as on a command line."""
    declared = SweepOptions.__dataclass_fields__ | RunOptions.__dataclass_fields__
    parse = declared[name].metadata["parse"]
    return parse(value) if parse and isinstance(value, str) else value

"""Saying early that a run will not end in any useful time, or fell short, and which options would help."""

import contextlib
import math
import time
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

from gpudec import limits
from gpudec.analysis import spectrum
from gpudec.codes import Code
from gpudec.decoding.job import MAX_FRAME_INDEX, Job
from gpudec.decoding.methods import properties_of
from gpudec.errors import InputError
from gpudec.results.estimate import Aim
from gpudec.results.point import Point, errors_of
from gpudec.results.record import AWGN, Count
from gpudec.simulation.progress import duration, short
from gpudec.simulation.request.options import SweepOptions
from gpudec.simulation.request.plan import LOWEST_ESTIMATED, TargetPlan
from gpudec.simulation.running.counting import ErrorCounter, errors_called
from gpudec.simulation.running.driver import Source
from gpudec.simulation.running.estimating import Estimator
from gpudec.simulation.sampling import sampler

# These are judgements. They decide when a warning comes, and change no result.
FIRST_LOOK_SECONDS = 1.0
_REACH_SECONDS = 86_400
_UNTRUSTED_SECONDS = 30.0
_SPECTRUM_SECONDS = 1.0
_MORE_WEIGHTS = 4
"""Terms of the union bound beyond that of the minimum distance."""
_ENOUGH_ERRORS = 10
_SETTLED_FER, _UNSETTLED_MARGIN = 1e-3, 10_000
"""Above this FER a search meets longer lists than it will at its target, and may get so many times faster."""


class Speedometer:
    """The speed of a source in this run."""

    def __init__(self, source: Source[Any]) -> None:
        self._source, self._stored = source, source.record
        self._start = self._last = self._position()
        self._next_seconds = FIRST_LOOK_SECONDS

    @property
    def seconds(self) -> float:
        return float(self._source.record.seconds - self._stored.seconds)

    @property
    def mean(self) -> float:
        """Frames a second that have reached the record."""
        return float(self._source.record.size - self._stored.size) / max(self.seconds, 1e-9)

    def read(self) -> float | None:
        """Frames a second whenever the time has doubled, but not the first time: that may hold a compiler."""
        frames, seconds = self._position()
        if self.seconds < self._next_seconds or frames <= self._last[0]:
            return None
        earlier, self._last = self._last, (frames, seconds)
        self._next_seconds = 2 * self.seconds
        if earlier == self._start:
            return None
        return max((frames - then[0]) / (seconds - then[1]) for then in (earlier, self._start))

    def _position(self) -> tuple[int, float]:
        """It counts the frames that wait behind a slow range too."""
        return -self._source.unfinished_frames, self._source.record.seconds


@dataclass(frozen=True)
class Advice:
    """Warnings. They name only options that the command or function has, and that were not given."""

    options: SweepOptions
    as_flags: bool
    """Whether options are written as on the command line."""

    def on_point(self, source: ErrorCounter, speed: float) -> str | None:
        """What to say, if this point will take more than a day at `speed` frames a second."""
        rule, subject = source.rule, subject_of(source.job)
        if min(source.time_left, source.frames_left(0) / speed) <= _REACH_SECONDS:
            return None
        rate = _likely_rate(source.record, source.job, rule.count) if rule.errors else 0.0
        frames = source.frames_left(rate)
        if frames / speed <= _REACH_SECONDS:
            return None
        if rule.errors is None:
            if rule.frames == MAX_FRAME_INDEX:  # a time limit alone, which is met as asked
                return None
            return f"{subject}: {_cost(frames, speed)}. Ask for fewer{self._offer(', or end it with', 'max_time')}."
        level = f"likely {rate:.0e} or less" if rate > 1e-99 else "below 1e-99"
        cost = _cost(frames, speed) if frames < MAX_FRAME_INDEX / 2 else "they will never come"
        ends = self._offer(", or end the point with", "max_time", "max_frames", "fer_floor")
        return (
            f"{subject}: {rule.errors:,} {errors_called(rule.count)} are out of reach. The {rate_called(rule.count)} "
            f"is {level}, so {cost}. Ask for fewer errors or a lower SNR{ends}.{self._to_estimate(source.job, rate)}"
        )

    def on_search(self, point: Point, plan: TargetPlan, speed: float) -> str | None:
        """The same for a search that has come as far as `point`."""
        frames, count = plan.errors / plan.target_fer, self.options.count
        is_settled = _highest_rate(point, count) < max(_SETTLED_FER, 10 * plan.target_fer)
        if frames / speed <= _REACH_SECONDS * (1 if is_settled else _UNSETTLED_MARGIN):
            return None
        return (
            f"{_decoder_of(plan.job)}: {plan.errors:,} errors at an {rate_called(count)} of {plan.target_fer:g} are "
            f"out of reach, since {_cost(frames, speed)}. Raise the target, or ask for fewer errors."
            f"{self._to_estimate(plan.job, plan.target_fer)}"
        )

    def on_estimate(self, source: Estimator, speed: float) -> str | None:
        """The same for an estimate. While that is not trusted, nothing says when it will be."""
        subject, ends = _estimate_of(source), self._offer(", or end it with", "max_time", "samples", "max_frames")
        if source.is_unforeseeable and source.record.seconds > _UNTRUSTED_SECONDS:
            return f"{subject} is not trusted yet, since {sampler.why_untrusted(source.record)}. Wait{ends}."
        if (seconds := source.frames_left() / speed) <= _REACH_SECONDS or source.time_left < math.inf:
            return None
        needs = f"{short(source.frames_left())} more samples, which take {duration(seconds)}"
        return f"{subject} needs {needs}. Ask for less{ends}."

    def on_shortfall(self, source: Estimator) -> str | None:
        """What to say of an estimate that has ended."""
        found, precision = source.record, source.rule.precision
        if found.samples and (reason := sampler.why_untrusted(found)):
            more = self._offer(", or give a", "precision")
            return f"{_estimate_of(source)} is not to be trusted: {reason}. Take more samples{more}."
        if found.samples and precision and (error := Aim.of(found).relative_error) > precision * (1 + 1e-9):
            return (
                f"{_estimate_of(source)} met its limit of samples or time at a standard error of {error:.1%}, "
                f"short of {precision:.1%}."
            )
        return None

    def on_overtime(self) -> str:
        return (
            "The time is up, but slow frames are under way. They are the likely errors, so the run waits for them. "
            f"A shorter list makes them quicker{self._offer(': see', 'max_list')}."
        )

    def _to_estimate(self, job: Job, rate: float) -> str:
        if sampler.refusal(job) or rate < LOWEST_ESTIMATED or not self.options.unset("estimate"):
            return ""
        return f" {'--estimate' if self.as_flags else 'estimate=True'} gives error rates that are too low to count."

    def _offer(self, lead: str, *names: str) -> str:
        """`lead` and those of the options that may be named, or nothing if none may."""
        words = [f"--{name.replace('_', '-')}" if self.as_flags else name for name in self.options.unset(*names)]
        return f"{lead} {' or '.join(words)}" if words else ""


def subject_of(job: Job, joint: str = " at ") -> str:
    return f"{_decoder_of(job)}{joint}{job.snr_db:g} dB"


def rate_called(count: Count) -> str:
    return "undetected error rate" if count == "undetected" else "FER"


def _decoder_of(job: Job) -> str:
    """The code and the method, with the settings that are not the usual ones."""
    settings = []
    if job.max_list not in (limits.DEFAULT_MAX_LIST, limits.MAX_LIST):
        settings.append(f"list of {job.max_list:,}")
    if job.channel_name != AWGN:
        settings.append(job.channel_name)
    if job.min_confidence:
        settings.append(f"confidence {job.min_confidence:.12g}")
    return f"{job.code} {job.method}" + (f" ({', '.join(settings)})" if settings else "")


def _estimate_of(source: Estimator) -> str:
    errors = "the undetected errors of " if source.rule.count == "undetected" else ""
    return f"The estimate of {errors}{subject_of(source.job)}"


def _cost(frames: float, speed: float) -> str:
    return f"{frames:.0e} more frames are needed, which take {duration(frames / speed)} at {short(speed)} frames/s"


def _highest_rate(point: Point, count: Count) -> float:
    return point.uer_high if count == "undetected" else point.fer_high


def _likely_rate(point: Point, job: Job, count: Count) -> float:
    """From the union bound, since counts alone would take an hour to show that 100 errors need a day."""
    errors = errors_of(point, count)
    if errors >= _ENOUGH_ERRORS:
        return errors / point.frames
    chance = partial(job.channel_model.pairwise_error, job.amplitude)
    if chance(1) is None or (job.min_confidence and count == "frame"):  # no bound holds
        return _highest_rate(point, count)
    is_ml = properties_of(job.method).is_ml and (count == "undetected" or point.max_list >= limits.DEFAULT_MAX_LIST)
    # Any decoder does about as well as one that ignores the CRC, and is right if no bit arrives wrong.
    counts = (
        (is_ml and _low_weight_counts(job.code, True)) or _low_weight_counts(job.code, False) or {1: point.block_length}
    )
    union = sum(words * (chance(weight) or 0.0) for weight, words in counts.items())
    return min(_highest_rate(point, count), max(union, errors / max(point.frames, 1)))


@lru_cache(maxsize=16)
def _low_weight_counts(code: Code, with_crc: bool) -> dict[int, int]:
    """The start of the spectrum, or nothing if that is not to be had quickly."""
    deadline = time.monotonic() + _SPECTRUM_SECONDS

    def give_up_in_time(done: float) -> None:
        if time.monotonic() > deadline:
            raise TimeoutError

    counts: dict[int, int] = {}
    with contextlib.suppress(InputError, TimeoutError):
        if not with_crc:
            code = replace(code, crcs=(), message_length=code.input_length)
        counts = spectrum(code, progress=give_up_in_time)
        counts = spectrum(code, min(counts) + _MORE_WEIGHTS, progress=give_up_in_time)
    return counts

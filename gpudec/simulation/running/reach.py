"""Saying early that a run will not end in any useful time, and what to use instead."""

import contextlib
import math
import time
from dataclasses import replace
from functools import lru_cache

from gpudec import limits
from gpudec.analysis import spectrum
from gpudec.channels import Channel
from gpudec.codes import Code
from gpudec.decoding.job import MAX_FRAME_INDEX, Job
from gpudec.errors import InputError
from gpudec.results.point import AWGN, Count, Point, errors_of
from gpudec.simulation.request.plan import TargetPlan, can_be_estimated
from gpudec.simulation.running.point_run import Ledger
from gpudec.simulation.running.reporter import duration, errors_called, short, subject_of

FIRST_LOOK_SECONDS = 1.0
_REACH_SECONDS = 86_400
_SPECTRUM_SECONDS = 1.0
_MORE_WEIGHTS = 4
_ENOUGH_ERRORS = 10
_SETTLED_FER = 1e-3
"""Above this FER a search meets longer lists than it will at its target, so its speed is no guide."""
_ESTIMATE = " --estimate, or `gpudec estimate` (estimate_fer), gives error rates that are too low to count."


class Speedometer:
    """Reads the speed whenever a point's time has doubled, but not the first time: that may hold a compiler."""

    def __init__(self, frames: int, seconds: float) -> None:
        self._start = self._last = frames, seconds
        self._next_seconds = FIRST_LOOK_SECONDS

    def read(self, frames: int, seconds: float) -> float | None:
        if seconds - self._start[1] < self._next_seconds or frames <= self._last[0]:
            return None
        earlier, self._last = self._last, (frames, seconds)
        self._next_seconds = 2 * (seconds - self._start[1])
        if earlier == self._start:
            return None
        return max((frames - then[0]) / (seconds - then[1]) for then in (earlier, self._start))


def point_warning(ledger: Ledger, speed: float) -> str | None:
    """What to tell the user, if this point will take more than a day at `speed` frames a second."""
    point, rule = ledger.point, ledger.rule
    if min(rule.seconds - point.seconds, ledger.frames_left(0) / speed) <= _REACH_SECONDS:
        return None
    rate = _likely_rate(point, rule.count) if rule.errors else 0.0
    frames = ledger.frames_left(rate)
    if frames / speed <= _REACH_SECONDS:
        return None
    subject = f"{subject_of(point)} at {point.snr_db:g} dB"
    if rule.errors is None:
        if rule.frames == MAX_FRAME_INDEX:  # a time limit alone, which is met as asked
            return None
        return f"{subject}: {_cost(frames, speed)}. Lower --max-frames, or add --max-time."
    level = f"likely {rate:.0e} or less" if rate > 1e-99 else "below 1e-99"
    cost = _cost(frames, speed) if frames < MAX_FRAME_INDEX / 2 else "they will never come"
    return (
        f"{subject}: {rule.errors:,} {errors_called(rule.count)} are out of reach. The {rate_called(rule.count)} is "
        f"{level}, so {cost}. Ask for fewer --errors, or end the point with --max-time, --max-frames or --fer-floor."
        + _ESTIMATE
        * can_be_estimated(ledger.job)
    )


def search_warning(point: Point, plan: TargetPlan, speed: float) -> str | None:
    """The same for a search that has come as far as `point`."""
    frames = plan.errors / plan.target_fer
    is_settled = _highest_rate(point, plan.count) < max(_SETTLED_FER, 10 * plan.target_fer)
    if frames / speed <= _REACH_SECONDS * (1 if is_settled else 10_000):
        return None
    return (
        f"{subject_of(point)}: {plan.errors:,} errors at an {rate_called(plan.count)} of {plan.target_fer:g} are out "
        f"of reach, since {_cost(frames, speed)}. Raise --target-fer, or ask for fewer --errors."
        + _ESTIMATE
        * can_be_estimated(plan.job)
    )


def rate_called(count: Count) -> str:
    return "undetected error rate" if count == "undetected" else "FER"


def _cost(frames: float, speed: float) -> str:
    return f"{frames:.0e} more frames are needed, which take {duration(frames / speed)} at {short(speed)} frames/s"


def _highest_rate(point: Point, count: Count) -> float:
    return point.uer_high if count == "undetected" else point.fer_high


def _likely_rate(point: Point, count: Count) -> float:
    """From the union bound, since counts alone would take an hour to show that 100 errors need a day."""
    errors, job = errors_of(point, count), point.job
    if errors >= _ENOUGH_ERRORS:
        return errors / point.frames
    if isinstance(job.channel, Channel) or (job.min_confidence and count == "frame"):  # no bound holds
        return _highest_rate(point, count)
    is_exact = point.method in ("ml", "single", "multi")
    is_ml = is_exact and (count == "undetected" or point.max_list >= limits.DEFAULT_MAX_LIST)
    # Any decoder does about as well as one that ignores the CRC, and is right if no bit arrives wrong.
    counts = (is_ml and _light_words(job.code, True)) or _light_words(job.code, False) or {1: point.block_length}
    union = sum(words * _chance_to_win(job, weight) for weight, words in counts.items())
    return min(_highest_rate(point, count), max(union, errors / max(point.frames, 1)))


def _chance_to_win(job: Job, weight: int) -> float:
    """That a word at this distance beats the one sent: exact for AWGN, and else Bhattacharyya's bound."""
    if job.channel_name == AWGN:
        return math.erfc(job.amplitude * math.sqrt(weight / 2)) / 2
    if job.channel_name == "rayleigh":
        return math.pow(1 + job.amplitude**2 / 2, -weight) / 2
    crossover = math.erfc(job.amplitude / math.sqrt(2)) / 2  # a quantizer does no worse than hard decisions
    return math.pow(4 * crossover * (1 - crossover), weight / 2) / 2


@lru_cache(maxsize=16)
def _light_words(code: Code, with_crc: bool) -> dict[int, int]:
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

"""Saying early that a run will not end in any useful time, and what to use instead."""

import contextlib
import math
import time
from dataclasses import replace
from functools import lru_cache

from gpudec import limits
from gpudec.analysis import spectrum
from gpudec.codes import Code
from gpudec.decoding.job import MAX_FRAME_INDEX
from gpudec.errors import InputError
from gpudec.results.point import Point
from gpudec.simulation.request.stopping import StopRule
from gpudec.simulation.running.point_run import PointRun
from gpudec.simulation.running.reporter import duration, short

FIRST_LOOK_SECONDS = 1.0
_REACH_SECONDS = 86_400
_SPECTRUM_SECONDS = 1.0
_MORE_WEIGHTS = 4
_ENOUGH_ERRORS = 10
_SETTLED_FER = 1e-3
"""Above this FER a search meets longer lists than it will at its target, so its speed is no guide."""
_ESTIMATE = "--estimate, or `gpudec estimate` (estimate_fer), gives error rates that are too low to count."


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


def point_warning(run: PointRun, rule: StopRule, rate: float) -> str | None:
    """What to tell the user, if this point will take more than a day at `rate` frames a second."""
    point = run.point
    if min(rule.seconds - point.seconds, run.frames_left(0) / rate) <= _REACH_SECONDS:
        return None
    fer = _likely_fer(point) if rule.errors else 0.0
    frames = run.frames_left(fer)
    if frames / rate <= _REACH_SECONDS:
        return None
    subject = f"{point.code_name} {point.method} at {point.snr_db:g} dB"
    if rule.errors is None:
        if rule.frames == MAX_FRAME_INDEX:  # a time limit alone, which is met as asked
            return None
        return f"{subject}: {_cost(frames, rate)}. Lower --max-frames, or add --max-time."
    level = f"likely {fer:.0e} or less" if fer > 1e-99 else "below 1e-99"
    cost = _cost(frames, rate) if frames < MAX_FRAME_INDEX / 2 else "they will never come"
    return (
        f"{subject}: {rule.errors:,} errors are out of reach. The FER is {level}, so {cost}. Ask for fewer --errors, "
        f"or end the point with --max-time, --max-frames or --fer-floor. {_ESTIMATE}"
    )


def search_warning(point: Point, target_fer: float, errors: int, rate: float) -> str | None:
    """The same for a search that has come as far as `point`."""
    frames = errors / target_fer
    is_settled = point.fer_high < max(_SETTLED_FER, 10 * target_fer)
    if frames / rate <= _REACH_SECONDS * (1 if is_settled else 10_000):
        return None
    return (
        f"{point.code_name} {point.method}: {errors:,} errors at an FER of {target_fer:g} are out of reach, since "
        f"{_cost(frames, rate)}. Raise --target-fer, or ask for fewer --errors. {_ESTIMATE}"
    )


def _cost(frames: float, rate: float) -> str:
    return f"{frames:.0e} more frames are needed, which take {duration(frames / rate)} at {short(rate)} frames/s"


def _likely_fer(point: Point) -> float:
    """From the union bound, since counts alone would take an hour to show that 100 errors need a day."""
    if point.frame_errors >= _ENOUGH_ERRORS:
        return point.fer
    code, amplitude = point.code, point.job.amplitude
    is_ml = point.method in ("ml", "single", "multi") and point.max_list >= limits.DEFAULT_MAX_LIST
    # Any decoder does about as well as one that ignores the CRC, and is right if no bit arrives wrong.
    counts = (is_ml and _light_words(code, True)) or _light_words(code, False) or {1: code.block_length}
    union = sum(count * math.erfc(amplitude * math.sqrt(weight / 2)) / 2 for weight, count in counts.items())
    return min(point.fer_high, max(union, point.fer))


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

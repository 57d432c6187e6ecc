"""Searching for the SNR of a target FER.

Short pilot points find the place and the slope. Two new points, one on each side, then get nearly all the frames, and
they alone give the answer: so the interval does not depend on the luck that steered the search.
"""

import math
from dataclasses import replace

import numpy as np

from gpudec.analysis import bounds
from gpudec.channels.snr import bits_per_channel_use, is_in_range
from gpudec.decoding.job import MAX_FRAME_INDEX, Job
from gpudec.errors import InputError
from gpudec.results.collection import in_order
from gpudec.results.crossing import Crossing, Odds, intersect, log_odds
from gpudec.results.point import MAX_FAILED, Point, errors_of
from gpudec.results.record import Record
from gpudec.simulation.request.plan import TargetPlan
from gpudec.simulation.request.stopping import StopRule
from gpudec.simulation.running.advice import rate_called
from gpudec.simulation.running.counting import ErrorCounter
from gpudec.simulation.running.run import Run
from gpudec.simulation.sampling import sampler

# The numbers of this file are judgements. They choose the SNRs and the effort, and do not enter the interval.
_USUAL_SLOPE = 4.0
"""Log odds per dB, until the curve has shown its own."""
_SLOPE_BASE = 1.5
"""The least difference in log odds from which a slope is taken."""
_MOST_STEPS = 40
_MOST_PAIRS = 6
_FEWEST_ESTIMATED_ERRORS = 800
"""Each estimate of a pair is as precise as half of so many errors: 5%."""


def search(run: Run, plan: TargetPlan) -> Crossing:
    return (_SearchByEstimates if plan.estimates else _SnrSearch)(run, plan).find()


class _SnrSearch:
    def __init__(self, run: Run, plan: TargetPlan) -> None:
        self._run, self._plan, self._count = run, plan, plan.options.count
        self._target = log_odds(plan.target_fer)
        self._points: dict[float, Record] = {}
        self._pilots: dict[float, Odds] = {}
        self._has_warned = False
        # The pair lies this far from the target in log odds: far enough for a sure slope, near enough to be straight.
        self._spread = max(6 / math.sqrt(plan.errors * (1 - plan.target_fer)), 0.15)

    def find(self) -> Crossing:
        near = self._approach()
        slope = self._slope_below(near)
        centre, reach = near.snr_db + (near.log_odds - self._target) / slope, self._spread / slope
        errors = -(-self._plan.errors // 2)
        for _ in range(_MOST_PAIRS):
            # The pair lies on odd multiples of 0.005 dB and pilots on even ones, so they share no frames.
            snrs = math.floor((centre - reach) * 100) / 100 + 0.005, math.floor((centre + reach) * 100) / 100 + 0.005
            left, right = (self._measure(snr, errors) for snr in (snrs[0], max(snrs[1], snrs[0] + 0.01)))
            readings = [Odds.of_record(point, self._count) for point in (left, right)]
            found = intersect(readings[0], readings[1], self._plan.target_fer)
            if found is None:
                reach *= 2
            elif abs(found[0] - centre) > 2 * reach + 0.01:
                centre += max(-4 * reach, min(found[0] - centre, 4 * reach))
            else:
                points = in_order(self._points.values())
                return Crossing(self._plan.target_fer, *found, (left, right), points, self._count)
        raise self._not_found()

    def _first_snr(self) -> float:
        """On the side where errors come quickly: 2 dB past the capacity of a Gaussian input."""
        code, channel = self._plan.job.code, self._plan.job.channel_model
        bits = bits_per_channel_use(code.message_length, code.block_length, channel.bits_per_symbol)
        dimensions = 1 if channel.bits_per_symbol == 1 else 2
        return 10 * math.log10(dimensions * (2 ** (2 * bits / dimensions) - 1)) + 2

    def _measure(self, snr_db: float, errors: int) -> Record:
        return self._simulate(snr_db, errors, 10 * math.exp(self._spread))

    def _approach(self) -> Odds:
        """A pilot near the target."""
        snr = self._first_snr()
        low, high = -math.inf, math.inf
        for _ in range(_MOST_STEPS):
            reading = self._pilot(snr)
            excess = reading.log_odds - self._target
            low, high = (reading.snr_db, high) if excess > 0 else (low, reading.snr_db)
            if abs(excess) < min(max(self._spread, 0.3), 0.7) or high - low < 0.025:
                return reading
            slope = self._known_slope(reading)
            # Curves steepen, so a long step falls short on purpose.
            step = excess / (slope or _USUAL_SLOPE) * (0.75 if excess > 2 else 1)
            snr = reading.snr_db + math.copysign(min(max(abs(step), 0.02), 1.5), step)
            if not low + 0.01 < snr < high - 0.01:
                snr = (low + high) / 2
        raise self._not_found()

    def _slope_below(self, near: Odds) -> float:
        for distance in (0.5, 1, 2, 4, 8, 16, 32):
            if slope := self._known_slope(near):
                return slope
            self._pilot(near.snr_db - distance)
        return self._known_slope(near) or _USUAL_SLOPE

    def _known_slope(self, reading: Odds) -> float | None:
        """From the nearest pilot whose FER is clearly different."""
        for other in sorted(self._pilots.values(), key=lambda other: abs(other.snr_db - reading.snr_db)):
            rise, run = other.log_odds - reading.log_odds, reading.snr_db - other.snr_db
            if abs(rise) >= _SLOPE_BASE and rise * run > 0:
                return rise / run
        return None

    def _pilot(self, snr_db: float) -> Odds:
        """Reads only the frames that it asked for, so that a file which holds more does not change the search."""
        errors = min(max(self._plan.errors // 16, 20), MAX_FAILED // 2)
        point = self._simulate(round(snr_db, 2), errors, 2)
        frames = self._frame_limit(errors, 2)
        failed = point.failed[:errors]
        seen = int(np.count_nonzero(failed < frames))
        if len(point.ranges) > 1:  # merged shards, with gaps between them
            seen, frames = errors_of(point, self._count), point.frames
        elif self._count == "undetected":  # `failed` does not say which frames those are
            if point.undetected_errors > errors or point.frames > frames:
                rule = StopRule(errors, frames, count="undetected")
                point = self._run.probe(self._job_at(point.snr_db), rule)
            seen, frames = point.undetected_errors, point.frames
        elif seen == errors:
            frames = int(failed[-1]) + 1
        reading = self._pilots[point.snr_db] = Odds.of(point.snr_db, seen, frames)
        return reading

    def _simulate(self, snr_db: float, errors: int, margin: float) -> Point:
        rule = StopRule(errors, self._frame_limit(errors, margin), count=self._count)
        (point,) = self._run.count([self._job_at(snr_db)], rule, self._reach_warning)
        self._points[point.snr_db] = point
        return point

    def _job_at(self, snr_db: float) -> Job:
        if not is_in_range(snr_db):
            raise self._not_found()
        return replace(self._plan.job, snr_db=snr_db)

    def _reach_warning(self, source: ErrorCounter, speed: float) -> str | None:
        """One for the whole search."""
        if self._has_warned:
            return None
        warning = self._run.advice.on_search(source.record, self._plan, speed)
        self._has_warned = warning is not None
        return warning

    def _frame_limit(self, errors: int, margin: float) -> int:
        """A point gives up once its FER is `margin` times below the target."""
        return math.ceil(min(margin * errors / self._plan.target_fer, MAX_FRAME_INDEX))

    def _not_found(self) -> InputError:
        tried = [*self._pilots, *self._points]
        return InputError(
            f"The {rate_called(self._count)} of {self._plan.job.code} does not clearly cross "
            f"{self._plan.target_fer:g} between {min(tried):g} and {max(tried):g} dB; "
            "try a lower target or more errors."
        )


class _SearchByEstimates(_SnrSearch):
    def __init__(self, run: Run, plan: TargetPlan) -> None:
        errors = max(plan.errors, _FEWEST_ESTIMATED_ERRORS)
        super().__init__(run, replace(plan, errors=errors))
        rate = f"{rate_called(self._count)} of {plan.target_fer:g}"
        run.display.say(f"{run.place}An {rate} is slow to count, so this search uses estimates.")
        self._spread = 0.3

    def _first_snr(self) -> float:
        """Near the best that any code of this size can do. Much lower, estimates are slow."""
        code = self._plan.job.code
        try:
            return bounds.snr_at(code.block_length, code.message_length, self._plan.target_fer, "rcu") + 0.5
        except InputError:  # the bound does not exist for every N, K and FER
            return super()._first_snr() + 3

    def _pilot(self, snr_db: float) -> Odds:
        job = self._job_at(round(snr_db, 2))
        try:
            fer = self._run.pilot(job, self._count).rate
        except sampler.TooNoisy:
            fer = 0.5
        except sampler.TooQuiet:
            fer = 0.0
        fer = min(fer, 0.5) or self._plan.target_fer / 100
        reading = self._pilots[job.snr_db] = Odds(job.snr_db, log_odds(fer), math.inf)
        return reading

    def _measure(self, snr_db: float, errors: int) -> Record:
        found = self._run.estimate(self._job_at(snr_db), StopRule(count=self._count, precision=errors**-0.5))
        self._points[found.snr_db] = found
        return found

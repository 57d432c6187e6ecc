"""Searching for the SNR of a target FER.

Cheap pilot points find the place and the slope. Two new points, one on each side, then get nearly all the frames, and
they alone give the answer: so the interval does not depend on the luck that steered the search.
"""

import math
from dataclasses import replace

import numpy as np

from gpudec.analysis import bounds
from gpudec.channels.snr import is_in_range
from gpudec.decoding.job import MAX_FRAME_INDEX
from gpudec.errors import InputError
from gpudec.results.collection import Record, in_order
from gpudec.results.crossing import Crossing, Odds, intersect, log_odds
from gpudec.results.point import MAX_FAILED, Point, errors_of
from gpudec.simulation.request.plan import TargetPlan, at_snr
from gpudec.simulation.request.stopping import SampleRule, StopRule
from gpudec.simulation.running.estimating import as_counted, estimate, run_pilot
from gpudec.simulation.running.reach import rate_called, search_warning
from gpudec.simulation.running.run import Run
from gpudec.simulation.sampling.pilot import TooNoisy

_USUAL_SLOPE = 4.0
"""Log odds per dB, until the curve has shown its own."""
_SLOPE_BASE = 1.5
"""The least difference in log odds from which a slope is taken."""
_MOST_STEPS = 40
_MOST_PAIRS = 6
_FEWEST_ESTIMATED_ERRORS = 800
"""Each estimate of a pair is as precise as half of so many errors: 5%."""


def search(run: Run, plan: TargetPlan, place: str = "") -> Crossing:
    return (_SearchByEstimates if plan.estimates else _SnrSearch)(run, plan, place).find()


class _SnrSearch:
    def __init__(self, run: Run, plan: TargetPlan, place: str) -> None:
        self._run, self._plan, self._place = run, plan, place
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
            readings = [Odds.of_record(point, self._plan.count) for point in (left, right)]
            found = intersect(readings[0], readings[1], self._plan.target_fer)
            if found is None:
                reach *= 2
            elif abs(found[0] - centre) > 2 * reach + 0.01:
                centre += max(-4 * reach, min(found[0] - centre, 4 * reach))
            else:
                points = in_order(self._points.values())
                return Crossing(self._plan.target_fer, *found, (left, right), points, self._plan.count)
        raise self._not_found()

    def _first_snr(self) -> float:
        """On the side where errors are cheap: 2 dB past the capacity of a Gaussian input."""
        return 10 * math.log10(2 ** (2 * self._plan.job.code.rate) - 1) + 2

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
            seen, frames = errors_of(point, self._plan.count), point.frames
        elif self._plan.count == "undetected":  # `failed` does not say which frames those are
            if point.undetected_errors > errors or point.frames > frames:
                rule = StopRule(errors, frames, count="undetected")
                point = self._run.probe(at_snr(self._plan.job, point.snr_db), rule, self._run.check_signals)
            seen, frames = point.undetected_errors, point.frames
        elif seen == errors:
            frames = int(failed[-1]) + 1
        reading = self._pilots[point.snr_db] = Odds.of(point.snr_db, seen, frames)
        return reading

    def _simulate(self, snr_db: float, errors: int, patience: float) -> Point:
        if not is_in_range(snr_db):
            raise self._not_found()
        rule = StopRule(errors, self._frame_limit(errors, patience), count=self._plan.count)
        job = at_snr(self._plan.job, snr_db)
        (point,) = self._run.simulate([job], rule, self._plan.label, self._place, self._warn_if_out_of_reach)
        self._points[point.snr_db] = point
        return point

    def _warn_if_out_of_reach(self, point: Point, rate: float) -> None:
        warning = search_warning(point, self._plan, rate)
        if warning and not self._has_warned:
            self._run.reporter.warn(self._place + warning)
            self._has_warned = True

    def _frame_limit(self, errors: int, patience: float) -> int:
        """A point gives up once its FER is `patience` times below the target."""
        return math.ceil(min(patience * errors / self._plan.target_fer, MAX_FRAME_INDEX))

    def _not_found(self) -> InputError:
        tried = [*self._pilots, *self._points]
        return InputError(
            f"The {rate_called(self._plan.count)} of {self._plan.job.code} does not clearly cross "
            f"{self._plan.target_fer:g} between {min(tried):g} and {max(tried):g} dB; "
            "try a lower target or more errors."
        )


class _SearchByEstimates(_SnrSearch):
    def __init__(self, run: Run, plan: TargetPlan, place: str) -> None:
        errors = max(plan.errors, _FEWEST_ESTIMATED_ERRORS)
        super().__init__(run, replace(plan, job=as_counted(plan.job), errors=errors), place)
        rate = f"{rate_called(plan.count)} of {plan.target_fer:g}"
        run.reporter.say(f"{place}An {rate} is slow to count, so this search uses estimates.")
        self._spread = 0.3

    def _first_snr(self) -> float:
        """Near the best that any code of this size can do. Much lower, estimates are slow."""
        code = self._plan.job.code
        try:
            return bounds.snr_at(code.block_length, code.message_length, self._plan.target_fer, "rcu") + 0.5
        except InputError:  # the bound does not exist for every N, K and FER
            return super()._first_snr() + 3

    def _pilot(self, snr_db: float) -> Odds:
        job = at_snr(self._plan.job, round(snr_db, 2))
        try:
            fer = run_pilot(self._run, job, self._plan.count, self._place).forecast.rate
        except TooNoisy:
            fer = 0.5
        fer = min(fer, 0.5) or self._plan.target_fer / 100
        reading = self._pilots[job.snr_db] = Odds(job.snr_db, log_odds(fer), math.inf)
        return reading

    def _measure(self, snr_db: float, errors: int) -> Record:
        job = at_snr(self._plan.job, snr_db)
        found = estimate(
            self._run, job, SampleRule(errors**-0.5, count=self._plan.count), self._plan.label, self._place
        )
        self._points[found.snr_db] = found
        return found

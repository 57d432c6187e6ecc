"""The SNR at which a curve crosses a target FER, from one point on each side."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gpudec.analysis import bounds
from gpudec.analysis.gap import Gap, gap_of_crossing, zero_of_falling_line
from gpudec.channels.snr import reported_esn0_db, snr_above_ebn0_db
from gpudec.codes import Code
from gpudec.decoding.job import Setting
from gpudec.errors import InputError
from gpudec.results.collection import Results
from gpudec.results.estimate import Aim, Estimate
from gpudec.results.point import Point, errors_of
from gpudec.results.record import LATER_FIELDS, Count, Record

_BEND = 0.005
"""How far the log odds may leave the line between a pair: a judgement. An estimate can be more precise."""


class Odds(NamedTuple):
    """The log odds of an error at one SNR. Over a fraction of a dB they fall along a straight line."""

    snr_db: float
    log_odds: float
    variance: float

    @classmethod
    def of(cls, snr_db: float, errors: int, frames: int) -> "Odds":
        # A run that ends on an error has seen half an error too many, as far as the logarithm goes.
        bad, good = max(errors - 0.5, 0.25), frames - errors + 0.5
        return cls(snr_db, math.log(bad / good), 1 / bad + 1 / good)

    @classmethod
    def of_record(cls, record: Record, count: Count = "frame") -> "Odds":
        if isinstance(record, Point):
            return cls.of(record.snr_db, errors_of(record, count), record.frames)
        aim = Aim.of(record)
        return cls(record.snr_db, log_odds(aim.rate), (aim.relative_error / (1 - aim.rate)) ** 2 + _BEND**2)


def log_odds(fer: float) -> float:
    return math.log(fer / (1 - fer))


def intersect(left: Odds, right: Odds, fer: float) -> tuple[float, float, float] | None:
    """Where the line through two readings reaches `fer`, with its 95% interval; None if it may not fall at all."""
    snrs, odds, variances = zip(left, right, strict=True)
    return zero_of_falling_line(snrs, [value - log_odds(fer) for value in odds], variances)


@dataclass(frozen=True)
class Crossing:
    """The result of `find_snr`: where the line through the log odds of two points reaches the target.

    Attributes:
        target_fer: The error rate that was asked for.
        snr_db: The SNR at which the code reaches it.
        snr_low: The lower end of its 95% interval.
        snr_high: The upper end.
        pair: The two points, or the two estimates, that give the SNR.
        points: Every point that the search used, by rising SNR.
        count: "frame" if the target is an FER, and "undetected" if it is an undetected error rate.

    Examples:
        >>> from gpudec import find_snr
        >>> left, right = find_snr("standard-tb-v4-m3", 0.1, quiet=True).pair
        >>> left.fer > right.fer
        True
    """

    target_fer: float
    snr_db: float
    snr_low: float
    snr_high: float
    pair: tuple[Record, Record]
    points: Results[Record] = field(repr=False, compare=False)
    count: Count = "frame"

    @property
    def code(self) -> Code:
        """The code that was simulated."""
        return self.pair[0].code

    @property
    def method(self) -> str:
        """Its decoder."""
        return self.pair[0].method

    @property
    def channel(self) -> str:
        """The name of the channel."""
        return self.pair[0].channel

    @property
    def min_confidence(self) -> float:
        """Decisions that were less sure than this were erased; 0 for none."""
        return self.pair[0].min_confidence

    @property
    def esn0_db(self) -> float:
        """`snr_db` as Es/N0."""
        return reported_esn0_db(self.snr_db)

    @property
    def ebn0_db(self) -> float:
        """`snr_db` as Eb/N0."""
        return self.snr_db - snr_above_ebn0_db(self.pair[0].bits_per_channel_use)

    @property
    def is_estimated(self) -> bool:
        """Whether it comes from estimates, which say nothing of ranks and steps."""
        return isinstance(self.pair[0], Estimate)

    @property
    def mean_rank(self) -> float:
        """E[L] at `snr_db`."""
        return (
            math.nan if self.is_estimated else self._between(*(point.mean_rank for point in Results(self.pair).points))
        )

    @property
    def step_shares(self) -> dict[str, float]:
        """The share of frames that end in each step of the cascade, at `snr_db`."""
        if self.is_estimated:
            return {}
        left, right = (point.step_shares for point in Results(self.pair).points)
        shares = {step: self._between(left[step], right[step]) for step in left}
        return {step: share / sum(shares.values()) for step, share in shares.items()}

    def gap(self, bound: Any = "rcu", *, samples: int = bounds.DEFAULT_SAMPLES) -> Gap:
        """How much more SNR the code needs than a bound of its N, K and channel.

        Args:
            bound: As in `bounds.snr_at`. "rcu" is the saddlepoint approximation, as in published gaps.
            samples: For "sampled_rcu", whose standard error goes into the interval.

        Returns:
            The gap in dB, its 95% interval, and the SNRs of the curve and of the bound.

        Examples:
            >>> from gpudec import find_snr
            >>> crossing = find_snr("standard-tb-v4-m3", 0.1, errors=100)
            >>> crossing.gap("tight_converse").db > crossing.gap().db
            True
        """
        if self.count == "undetected":
            raise InputError("The bounds are on the frame error rate, so an undetected error rate has no gap.")
        return gap_of_crossing(
            self.code, self.target_fer, (self.snr_db, self.snr_low, self.snr_high), bound, samples, self.channel
        )

    def to_dict(self) -> dict[str, Any]:
        """The plain values that JSON and CSV hold.

        Returns:
            The crossing, its gap to the saddlepoint RCU bound (None if there is none), and the frames that it took.

        Examples:
            >>> from gpudec import find_snr
            >>> find_snr("standard-tb-v4-m3", 0.1, quiet=True).to_dict()["target_fer"]
            0.1
        """
        point = self.pair[0]
        names = ("method", "target_fer", "snr_db", "snr_low", "snr_high", "ebn0_db")
        return {
            "code": point.code_name,
            **{name: getattr(self, name) for name in names},
            "mean_rank": None if self.is_estimated else self.mean_rank,
            "rcu_gap_db": self._rcu_gap(),
            "frames": sum(one.frames for one in self.points.points),
            **{name: getattr(point, name) for name in ("max_list", "seed", "label")},
            "estimated": self.is_estimated,
            **{name: getattr(self, name) for name in ("count", "channel", "min_confidence", "esn0_db")},
            **{name: getattr(point, name) for name in Setting._fields if name in LATER_FIELDS},
        }

    def _rcu_gap(self) -> float | None:
        try:
            return self.gap().db
        except InputError:  # the bound does not exist for every N, K, rate and channel
            return None

    def _between(self, left: float, right: float) -> float:
        weight = (self.snr_db - self.pair[0].snr_db) / (self.pair[1].snr_db - self.pair[0].snr_db)
        if left > 0 and right > 0:
            return math.exp((1 - weight) * math.log(left) + weight * math.log(right))
        return max((1 - weight) * left + weight * right, 0.0)

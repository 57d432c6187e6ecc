"""A point of someone else's curve."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

from gpudec.codes import Code
from gpudec.errors import InputError
from gpudec.results.intervals import fer_interval
from gpudec.results.ranges import Ranges
from gpudec.results.record import Record


class _NoCodeError(InputError, AttributeError):
    pass


@dataclass(frozen=True, kw_only=True)
class PublishedPoint(Record):
    """One row of a published table, as `load` reads it. It is drawn and compared, but never stored or merged.

    Without counts it has no interval: both ends are then the rate itself.

    Attributes:
        block_length: N.
        message_length: K.
        snr_db: 10·log10(A²), on whichever scale the table gave it.
        fer: The frame error rate.
        uer: The undetected error rate, or NaN.
        frames: The frames behind it, or None.
        frame_errors: The errors among them, or None.
        label: The name of its curve: that in the table, or else the file's.
        source: The file.

    Examples:
        >>> PublishedPoint(block_length=128, message_length=64, snr_db=3, fer=1e-4).ebn0_db
        3.0
    """

    kind: ClassVar[str] = "published"
    method: ClassVar[Any] = ""
    max_list: ClassVar[None] = None
    seed: ClassVar[int] = 0
    ranges: ClassVar[Ranges] = ()
    seconds: ClassVar[float] = 0.0
    version: ClassVar[str] = ""
    trusted: ClassVar[bool] = True
    uer_trusted: ClassVar[bool] = True
    _lacks: ClassVar[str] = (
        "method max_list seed seconds version trusted uer_trusted description min_confidence outdated"
    )

    block_length: int
    message_length: int
    snr_db: float
    fer: float
    uer: float = math.nan
    frames: int | None = None
    frame_errors: int | None = None
    label: str = ""
    source: str = ""

    @cached_property
    def key(self) -> tuple[Any, ...]:
        """Its file, its curve and its SNR."""
        return self.kind, self.source, self.label, self.description, self.channel, self.snr_db

    @property
    def code(self) -> Code:
        """There is none, so this raises an `InputError`."""
        raise _NoCodeError(f"The published curve {self.label!r} has only a size, {self.description}, and no code.")

    @property
    def description(self) -> str:
        """N and K, which is all that is known of its code."""
        return f"({self.block_length},{self.message_length})"

    @property
    def fer_low(self) -> float:
        """The lower end of the exact 95% interval."""
        return self._interval(self.fer)[0]

    @property
    def fer_high(self) -> float:
        """Its upper end."""
        return self._interval(self.fer)[1]

    @property
    def uer_low(self) -> float:
        """The lower end of the interval of `uer`."""
        return self._interval(self.uer)[0]

    @property
    def uer_high(self) -> float:
        """Its upper end."""
        return self._interval(self.uer)[1]

    @property
    def erasure_rate(self) -> float:
        """`fer` − `uer`."""
        return self.fer - self.uer

    def to_dict(self) -> dict[str, Any]:
        """The plain values that JSON, CSV and a DataFrame hold.

        Returns:
            A value for each column, and None for what the table does not tell, such as an interval without counts.

        Examples:
            >>> PublishedPoint(block_length=128, message_length=64, snr_db=3, fer=1e-4).to_dict()["fer_low"] is None
            True
        """
        unknown = ("fer_low", "fer_high", "uer_low", "uer_high") if self._trials is None else ()
        return super().to_dict() | dict.fromkeys(unknown)

    @property
    def _trials(self) -> int | None:
        """A table may give only one of the two counts."""
        return self.frames or (round(self.frame_errors / self.fer) if self.frame_errors and self.fer else None)

    def _interval(self, rate: float) -> tuple[float, float]:
        if self._trials is None or math.isnan(rate):
            return rate, rate
        is_counted = rate == self.fer and self.frame_errors is not None
        low, high = fer_interval((self.frame_errors or 0) if is_counted else round(rate * self._trials), self._trials)
        return min(low, rate), max(high, rate)  # the printed rate is rounded

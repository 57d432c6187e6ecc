"""How SNR ranges, counts, durations and shards are written on a command line or in a campaign file."""

import numbers
import re
from decimal import Decimal
from typing import Any

from gpudec import limits
from gpudec.channels.snr import is_in_range
from gpudec.errors import InputError
from gpudec.results.collection import several

MAX_RANGE_POINTS = 100_000
"""It catches a slip in the step."""

_NUMBER = re.compile(r"[+-]?([0-9]{1,30}\.?[0-9]{0,30}|\.[0-9]{1,30})([eE][+-]?[0-9]{1,2})?")
_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def parse_range(text: str) -> list[float]:
    """Values in dB from a comma-separated list of numbers and of ranges start:stop:step, which include their stop.

    >>> parse_range("3,4:5:0.5")
    [3.0, 4.0, 4.5, 5.0]
    """
    values: list[float] = []
    for item in text.split(","):
        words = item.split(":")
        parts = [number for number in map(_number, words) if number is not None]
        if len(parts) != len(words) or len(parts) > 3:
            raise InputError(f"{text!r} is not a number, a list such as 4,5, or a range such as 4:5.5:0.5.")
        start, stop = parts[0], parts[:2][-1]
        step = parts[2] if len(parts) == 3 else Decimal(1)
        if not is_in_range([float(start), float(stop)]):
            raise InputError(f"{item!r} lies past the limit of ±{limits.MAX_SNR_DB:g} dB.")
        if not step or (stop - start) * step < 0 or (start != stop and abs(step) > abs(stop - start)):
            raise InputError(f"A step of {step} does not lead from {start} to {stop}; a range is start:stop:step.")
        steps = int((stop - start) / step)
        if len(values) + steps >= MAX_RANGE_POINTS:
            raise InputError(f"{text!r} has more than {MAX_RANGE_POINTS:,} values, which is the limit.")
        values += [float(start + index * step) + 0.0 for index in range(steps + 1)]
    return list(dict.fromkeys(values))


def decibels(values: Any) -> list[float]:
    """From one value or several, each a number or a text for `parse_range`."""
    listed: list[float] = []
    for value in several(values):
        if isinstance(value, str):
            listed += parse_range(value)
            continue
        number = value.item() if getattr(value, "ndim", None) == 0 else value
        if isinstance(number, bool) or not is_number(number):
            raise InputError(f"An SNR is a number in dB, not {number!r}.")
        listed.append(number)
    if not listed:
        raise InputError("The list of SNRs is empty.")
    return listed


def is_number(value: object) -> bool:
    """Whether it is one number, and not several."""
    return isinstance(value, numbers.Real) or getattr(value, "ndim", None) == 0


def parse_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{text!r} is not a number such as 0.99 or 1e-5.") from None


def parse_count(text: str | int) -> int:
    """A whole number, which may be written as 1e6 or 1_000_000."""
    number = _number(str(text).replace("_", ""))
    if number is None or number != int(number):
        raise InputError(f"{text!r} is not a whole number such as 1000 or 1e6.")
    return int(number)


def parse_duration(text: str) -> float:
    """Seconds from 90, 90s, 15m, 2h or 1d."""
    digits = text.strip().rstrip("smindh")
    number, unit = _number(digits), text.strip().removeprefix(digits) or "s"
    if number is None or unit not in _SECONDS:
        raise InputError(f"{text!r} is not a time such as 90s, 15m, 2h or 1d.")
    return float(number * _SECONDS[unit])


def parse_shard(text: str) -> tuple[int, int]:
    """(i, n) from i/n."""
    match = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", text.strip())
    if not match:
        raise InputError(f"{text!r} is not a shard such as 3/8.")
    return int(match[1]), int(match[2])


def _number(text: str) -> Decimal | None:
    """In decimal, so that 0:0.3:0.1 ends at exactly 0.3."""
    text = text.strip().replace("−", "-")
    return Decimal(text) if _NUMBER.fullmatch(text) else None

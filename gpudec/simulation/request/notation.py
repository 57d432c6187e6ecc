"""How SNR ranges, counts, durations and shards are written on a command line or in a campaign file."""

import re
from decimal import Decimal

from gpudec import limits
from gpudec.channels.snr import is_in_range
from gpudec.errors import InputError

MAX_RANGE_POINTS = 100_000

_NUMBER = re.compile(r"[+-]?([0-9]{1,30}\.?[0-9]{0,30}|\.[0-9]{1,30})([eE][+-]?[0-9]{1,2})?")
_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def parse_range(text: str) -> list[float]:
    """Values in dB from a comma-separated list of numbers and of ranges start:stop:step, which include their stop.

    >>> parse_range("3,4:5:0.5")
    [3.0, 4.0, 4.5, 5.0]
    """
    values: list[float] = []
    for item in text.split(","):
        numbers = [_number(part) for part in item.split(":")]
        parts = [number for number in numbers if number is not None]
        if len(parts) != len(numbers) or len(parts) > 3:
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

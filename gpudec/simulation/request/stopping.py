"""Which frames a run simulates, and when it has enough."""

import math
import numbers
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from gpudec import limits
from gpudec.decoding.job import MAX_FRAME_INDEX
from gpudec.errors import InputError
from gpudec.results.intervals import errors_for_width
from gpudec.results.point import Count
from gpudec.results.ranges import Range
from gpudec.simulation.request.notation import parse_duration, parse_shard

MAX_SHARDS = 100_000
_SMALLEST_BLOCK = 256


@dataclass(frozen=True)
class Shard:
    """One of `count` disjoint parts of all frames.

    Frames fall into blocks, eight to an octave, and each shard has its slice of every block. So a shard does not
    depend on any stop rule, and the list of its ranges stays short however far it runs.
    """

    index: int = 0
    count: int = 1

    @classmethod
    def of(cls, shard: str | tuple[int, int] | None) -> "Shard":
        """Shard n/n is 0/n, so that job arrays may count from 0 or from 1."""
        pair = (0, 1) if shard is None else parse_shard(shard) if isinstance(shard, str) else shard
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError(f"A shard is 'i/n' or (i, n), not {shard!r}.")
        count = limits.whole_number("The number of shards", pair[1], 1, MAX_SHARDS)
        return cls(limits.whole_number(f"The index of one of {count} shards", pair[0], 0, count) % count, count)

    def ranges(self, limit: int) -> Iterator[Range]:
        """This shard's frames below `limit`."""
        block = 0
        while block < limit:
            length = limit if self.count == 1 else max(_SMALLEST_BLOCK, 1 << block.bit_length() >> 4)
            start, stop = (min(block + length * i // self.count, limit) for i in (self.index, self.index + 1))
            if start < stop:
                yield start, stop
            block += length


@dataclass(frozen=True)
class StopRule:
    """A point ends when it reaches the first of these."""

    errors: int | None = None
    frames: int = MAX_FRAME_INDEX
    """Frames from this index on are never simulated."""
    seconds: float = math.inf
    count: Count = "frame"

    @classmethod
    def of(
        cls, errors: Any, max_frames: Any, max_time: Any, width: Any, fer_floor: float | None, count: Count
    ) -> "StopRule":
        if errors is not None:
            errors = limits.whole_number("The number of errors", errors, 1, MAX_FRAME_INDEX)
        if width is not None:
            errors = errors_for_width(number_between("The relative width", width, 1e-6, 100))
        if errors is None and max_frames is None and max_time is None:
            raise InputError("Nothing would stop this sweep: give errors, width, max_frames or max_time.")
        frames = MAX_FRAME_INDEX
        if max_frames is not None:
            frames = limits.whole_number("The number of frames", max_frames, 1, MAX_FRAME_INDEX)
        if errors and fer_floor:  # a point that is short of errors by then lies below the floor
            frames = math.ceil(min(frames, errors / fer_floor))
        if isinstance(max_time, str):
            max_time = parse_duration(max_time)
        seconds = math.inf if max_time is None else number_between("The time in seconds", max_time, 0, math.inf)
        return cls(errors, frames, seconds, count)

    def shared_by(self, shards: int) -> "StopRule":
        return replace(self, errors=self.errors and -(-self.errors // shards))


@dataclass(frozen=True)
class SampleRule:
    """An estimate ends when it reaches the first of these."""

    precision: float | None = None
    """The standard error, as a share of the rate that `count` names."""
    samples: int = MAX_FRAME_INDEX
    seconds: float = math.inf
    count: Count = "frame"

    @classmethod
    def like(cls, rule: StopRule) -> "SampleRule":
        """As precise as a point that meets `rule`."""
        return cls(None if rule.errors is None else rule.errors**-0.5, rule.frames, rule.seconds, rule.count)

    def shared_by(self, shards: int) -> "SampleRule":
        return replace(self, precision=self.precision and self.precision * math.sqrt(shards))


def checked_precision(precision: Any) -> float:
    return number_between("The precision", precision, 1e-6, 1)


def number_between(name: str, value: Any, above: float, below: float) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not above < float(value) < below:
        upper = f" and below {below:g}" if below < math.inf else ""
        raise InputError(f"{name} must be a number above {above:g}{upper}, not {value!r}.")
    return float(value)

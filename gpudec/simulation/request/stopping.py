"""Which frames a run simulates, and when it has enough."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from gpudec import limits
from gpudec.decoding.job import MAX_FRAME_INDEX
from gpudec.errors import InputError
from gpudec.results.ranges import Range
from gpudec.results.record import Count
from gpudec.simulation.request.notation import parse_shard

MAX_SHARDS = 100_000
"""More than the job arrays of batch systems usually allow."""
_SMALLEST_BLOCK = 256
"""Frames. It says which frames a shard has, so shards in stored files depend on it."""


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
    """A point or an estimate ends when it reaches the first of these that applies to it."""

    errors: int | None = None
    """For a point."""
    frames: int = MAX_FRAME_INDEX
    """Frames or samples from this index on are never simulated."""
    seconds: float = math.inf
    count: Count = "frame"
    precision: float | None = None
    """For an estimate: the standard error, as a share of the rate that `count` names."""

    @property
    def is_open_ended(self) -> bool:
        """Only errors or a precision can end it."""
        return self.frames == MAX_FRAME_INDEX and self.seconds == math.inf

    def shared_by(self, shards: int) -> "StopRule":
        """The rule of each shard, such that their sum meets this one."""
        errors, precision = self.errors, self.precision
        return replace(self, errors=errors and -(-errors // shards), precision=precision and precision * shards**0.5)

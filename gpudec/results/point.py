"""A simulated point: additive counts, and the frames that they cover."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import numpy.typing as npt

from gpudec.codes import Code, stored_code
from gpudec.decoding.job import RANK_EDGES, STEPS, Job, Tally
from gpudec.decoding.methods import Method, properties_of
from gpudec.results import intervals
from gpudec.results.ranges import Ranges, size, union
from gpudec.results.record import Count, Record, values_of
from gpudec.version import __version__

MAX_FAILED = 1000
"""Failed frames that a point keeps, in 8 kB. They are the lowest indices, so the order of a merge does not matter."""


def errors_of(counts: Point | Tally, count: Count) -> int:
    return counts.frame_errors - (counts.erasures if count == "undetected" else 0)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Point(Record):
    """What one decoder did with one code at one SNR.

    Points are equal if their keys, frames and counts are, wherever and however fast they were simulated.

    Attributes:
        description: The code, in the form that depends on no name.
        message_length: K.
        block_length: N.
        method: The decoder.
        max_list: The paths that it tried before a frame was an erasure.
        snr_db: 10·log10(A²).
        seed: The seed of the messages and the noise.
        ranges: The frames that were simulated, as (start, stop) with `stop` left out.
        frame_errors: Undetected errors and erasures.
        erasures: The frames for which no codeword was found.
        bit_errors: The wrong message bits.
        rank_sum: The sum of all list ranks.
        rank_histogram: Frames in each bin of `rank_edges`.
        step_frames: Frames that ended in each step of the cascade; `step_shares` names them.
        failed: The indices of the first 1,000 frame errors.
        seconds: Wall-clock time, summed over the runs that made this point.
        version: The versions of gpudec in those runs.
        backend: Their back ends.
        device: Their processors and GPUs.
        label: A name for tables and plots.
        superseded: Whether it was counted with a fault that has since been corrected. It is then never continued.

    Examples:
        >>> from gpudec import sweep
        >>> (point,) = sweep("standard-tb-v4-m5", 3, errors=20, quiet=True)
        >>> point.frame_errors, point.fer_low < point.fer < point.fer_high
        (20, True)
    """

    kind: ClassVar[str] = "count"
    _lacks: ClassVar[str] = "trusted uer_trusted"
    _first_columns: ClassVar[str] = (
        "code method snr_db ebn0_db frames frame_errors fer fer_low fer_high undetected_errors erasures bit_errors ber "
        "mean_rank max_list seed label kind description message_length block_length seconds version backend device "
        "first_pass_frames second_pass_frames list_frames multi_trellis_frames"
    )
    rank_edges: ClassVar[npt.NDArray[np.int64]] = RANK_EDGES
    """The lowest rank in each bin of `rank_histogram`."""

    description: str
    message_length: int
    block_length: int
    method: Method
    max_list: int
    snr_db: float
    seed: int
    ranges: Ranges
    frame_errors: int
    erasures: int
    bit_errors: int
    rank_sum: int
    rank_histogram: npt.NDArray[np.int64]
    step_frames: npt.NDArray[np.int64]
    failed: npt.NDArray[np.uint64]
    seconds: float = 0.0
    version: str = ""
    backend: str = ""
    device: str = ""
    label: str = ""
    superseded: bool = False

    @classmethod
    def empty(cls, job: Job) -> Point:
        """A point with no frames yet.

        Args:
            job: What it is to count.

        Returns:
            A point to add to with `plus`.

        Examples:
            >>> Point.empty(Job("standard-tb-v4-m5", 3)).frames
            0
        """
        return cls(
            **values_of(job.setting, cls),
            message_length=job.code.message_length,
            block_length=job.code.block_length,
            ranges=(),
            frame_errors=0,
            erasures=0,
            bit_errors=0,
            rank_sum=0,
            rank_histogram=np.zeros(len(RANK_EDGES), np.int64),
            step_frames=np.zeros(len(STEPS), np.int64),
            failed=np.zeros(0, np.uint64),
        )

    def plus(self, tally: Tally, *, backend: str = "", device: str = "", version: str = __version__) -> Point:
        """This point with one more range of frames.

        Args:
            tally: The counts of frames that this point does not hold.
            backend: The name of the back end that simulated them.
            device: Its device.
            version: Its version of gpudec.

        Returns:
            The sum.

        Examples:
            >>> from gpudec import select_backend
            >>> job = Job("standard-tb-v4-m5", 3)
            >>> Point.empty(job).plus(select_backend("cpu").simulate(job, 50, 80)).ranges
            ((50, 80),)
        """
        counts = {name: getattr(tally, name) for name in _ADDITIVE}
        origin: dict[str, Any] = {"backend": backend, "device": device, "version": version, "seconds": 0.0}
        ranges = ((tally.start, tally.stop),)
        return total([self, replace(self, ranges=ranges, failed=tally.failed[:MAX_FAILED], **counts, **origin)])

    @property
    def code(self) -> Code:
        """The code that was simulated."""
        return stored_code(self.description)

    @property
    def outdated(self) -> str:
        """Why no run can continue it, or "" if one can."""
        return "gpudec 0.1.0 counted it with a fault that has since been corrected" if self.superseded else ""

    @property
    def trusted(self) -> bool:
        """False if it is superseded. Plots and gaps then pass it over."""
        return not self.superseded

    @property
    def uer_trusted(self) -> bool:
        """The same."""
        return self.trusted

    @cached_property
    def frames(self) -> int:
        """The number of frames that were simulated."""
        return size(self.ranges)

    @property
    def undetected_errors(self) -> int:
        """The frames that were decoded to a wrong codeword."""
        return self.frame_errors - self.erasures

    @property
    def fer(self) -> float:
        """The frame error rate, erasures included."""
        return self._per_frame(self.frame_errors)

    @property
    def fer_low(self) -> float:
        """The lower end of the exact 95% interval."""
        return self._interval[0]

    @property
    def fer_high(self) -> float:
        """The upper end of the exact 95% interval, which is all that a point without errors says."""
        return self._interval[1]

    @property
    def uer(self) -> float:
        """The undetected error rate: wrong decisions that passed every test, for each frame."""
        return self._per_frame(self.undetected_errors)

    @property
    def uer_low(self) -> float:
        """The lower end of its exact 95% interval."""
        return self._undetected_interval[0]

    @property
    def uer_high(self) -> float:
        """The upper end of that interval."""
        return self._undetected_interval[1]

    @property
    def erasure_rate(self) -> float:
        """Erasures for each frame."""
        return self._per_frame(self.erasures)

    @property
    def ber(self) -> float:
        """The share of message bits that were wrong."""
        return self._per_frame(self.bit_errors) / self.message_length

    @property
    def mean_rank(self) -> float:
        """E[L]: the paths that were tried on an average frame."""
        return self._per_frame(self.rank_sum)

    @property
    def step_shares(self) -> dict[str, float]:
        """The share of frames that ended in each step of the cascade."""
        return {step: self._per_frame(frames) for step, frames in zip(STEPS, self.step_frames.tolist(), strict=True)}

    @cached_property
    def _interval(self) -> tuple[float, float]:
        return intervals.fer_interval(self.frame_errors, self.frames)

    @cached_property
    def _undetected_interval(self) -> tuple[float, float]:
        return intervals.fer_interval(self.undetected_errors, self.frames) if self.erasures else self._interval

    def _per_frame(self, count: int) -> float:
        return count / self.frames if self.frames else math.nan

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Point):
            return NotImplemented
        steps_may_differ = not properties_of(self.method).has_fixed_steps
        counts = [name for name in (*_ADDITIVE, "failed") if not (name == "step_frames" and steps_may_differ)]
        return (self.key, self.ranges) == (other.key, other.ranges) and all(
            np.array_equal(getattr(self, name), getattr(other, name)) for name in counts
        )

    def __hash__(self) -> int:
        return hash((self.key, self.ranges))

    def __repr__(self) -> str:
        return (
            f"Point({self.code_name!r}, method={self.method!r}, snr_db={self.snr_db:g}, "
            f"frames={self.frames}, frame_errors={self.frame_errors}, fer={self.fer:.3g})"
        )


_ADDITIVE = ("frame_errors", "erasures", "bit_errors", "rank_sum", "rank_histogram", "step_frames")


def total(parts: Sequence[Point]) -> Point:
    """The sum of points that have one key and no frame in common."""
    sums: dict[str, Any] = {name: sum(getattr(part, name) for part in parts) for name in _ADDITIVE}
    for name in ("version", "backend", "device"):
        sums[name] = each_once(getattr(part, name) for part in parts)
    point = replace(
        parts[0],
        ranges=union(span for part in parts for span in part.ranges),
        failed=np.sort(np.concatenate([part.failed for part in parts]))[:MAX_FAILED].copy(),
        seconds=math.fsum(part.seconds for part in parts),
        **sums,
    )
    if point.frames != sum(part.frames for part in parts):
        raise AssertionError("a frame would be counted twice")
    return point


def each_once(lists: Iterable[str]) -> str:
    return "; ".join(sorted({item for text in lists for item in text.split("; ") if item}))

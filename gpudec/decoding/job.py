"""What a back end is asked to simulate, and the counts that it returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec import limits
from gpudec.channels import BuiltInChannel, Channel, check_snr, parse_channel, rounded_db
from gpudec.codes import Code
from gpudec.codes.rows import check_fits
from gpudec.decoding.methods import Method, checked_method
from gpudec.errors import InputError

STEPS = ("first_pass", "second_pass", "list", "multi_trellis")
"""The steps of the cascade. The second pass is the balanced one of `ml`, or any wrap-around of `wava` and `viterbi`.
Only frames of `multi` end in the last step, though the lists of `ml` spend time there too."""

ACTIVITIES = (*STEPS, "frames", "traceback", "start_trellises")
"""What the CPU spends time on. The two passes are add-compare-select, and the next two are lists. Then come drawing
the frames, the passes' traceback and tests, and the add-compare-select for the multi-trellis list."""

RANK_EDGES = np.array([*range(1, 16), *(step << octave for octave in range(1, 38) for step in range(8, 16))])
"""The lowest rank in each bin of a rank histogram: every rank up to 16, then eight bins an octave."""

MAX_FRAME_INDEX = 2**63 - 1
"""The largest int64."""


def check_range(start: int, stop: int) -> None:
    if not 0 <= start <= stop <= MAX_FRAME_INDEX:
        raise InputError(f"Frame indices run from 0 to 2^63 − 1, and {start} to {stop} is no such range.")


def checked_max_list(max_list: int | None) -> int:
    return (
        limits.DEFAULT_MAX_LIST if max_list is None else limits.whole_number("max_list", max_list, 1, limits.MAX_LIST)
    )


def checked_max_lists(max_lists: Sequence[int]) -> list[int]:
    if not len(max_lists):
        raise InputError("Give at least one list limit.")
    return [checked_max_list(max_list) for max_list in max_lists]


def checked_min_confidence(min_confidence: float | None) -> float:
    if min_confidence is None:
        return 0.0
    if isinstance(min_confidence, bool) or not isinstance(min_confidence, Real) or not 0 <= min_confidence < 1:
        raise InputError(f"min_confidence is a probability from 0 to below 1, such as 0.999, not {min_confidence!r}.")
    return float(min_confidence)


def noise_stream(snr_db: float) -> int:
    return round(snr_db * 1e6) & 0xFFFFFFFF


class Setting(NamedTuple):
    """A job as plain, normalised values. Results of equal settings are results for the same question."""

    description: str
    method: Method
    max_list: int
    """`limits.MAX_LIST` for none."""
    snr_db: float
    seed: int
    channel: str
    min_confidence: float
    bits_per_symbol: int

    @classmethod
    def of(cls, holder: Any, **values: Any) -> "Setting":
        """With these values, and for the other fields the attributes of `holder`."""
        return cls._make(values[name] if name in values else getattr(holder, name) for name in cls._fields)

    def job(self, code: Code) -> "Job":
        """Its job, given the code that it describes. A user's `Channel` then has a name, but no function."""
        values = {field.name: getattr(self, field.name) for field in fields(Job) if field.name != "code"}
        if isinstance(model := parse_channel(self.channel), Channel):
            values["channel"] = replace(model, bits_per_symbol=self.bits_per_symbol)
        return Job(code, **values)


@dataclass(frozen=True)
class Job:
    """One simulated point. Frame i is a pure function of the code, the channel, the SNR, the seed and i.

    The SNR is rounded to a millionth of a dB, so that 0.1 + 0.2 and 0.3 are the same point.

    Args:
        code: A code, or its name or description.
        snr_db: 10·log10(A²), for BPSK at ±A in noise of variance 1.
        method: One of `METHODS`.
        max_list: The paths to try before a frame is an erasure.
        seed: The seed of the messages and the noise.
        channel: A name such as "awgn", "hard", "quantized:3", "rayleigh", "fsk:4", "psk:8" or "qam:16"; or a `Channel`.
        min_confidence: A decision that is less sure than this is an erasure. None is 0, which erases nothing.

    Examples:
        >>> Job("standard-tb-v4-m5", 0.1 + 0.2) == Job("standard-tb-v4-m5", 0.3)
        True
    """

    code: Code
    snr_db: float
    method: Method = "ml"
    max_list: int = limits.DEFAULT_MAX_LIST
    seed: int = 0
    channel: str | Channel = "awgn"
    min_confidence: float = 0.0

    def __post_init__(self) -> None:
        check_snr(self.snr_db)
        object.__setattr__(self, "code", Code.parse(self.code))
        checked_method(self.code, self.method)
        object.__setattr__(self, "snr_db", rounded_db(self.snr_db))
        object.__setattr__(self, "max_list", checked_max_list(self.max_list))
        object.__setattr__(self, "seed", limits.whole_number("The seed", self.seed, 0, 2**64 - 1))
        object.__setattr__(self, "min_confidence", checked_min_confidence(self.min_confidence))
        model = parse_channel(self.channel)
        check_fits(self.code, model)
        object.__setattr__(self, "channel", model if isinstance(model, Channel) else model.full_name)

    @property
    def setting(self) -> Setting:
        """The job as plain values, which is how its results are known."""
        bits = self.channel_model.bits_per_symbol
        return Setting.of(self, description=self.code.description, channel=self.channel_name, bits_per_symbol=bits)

    @property
    def channel_model(self) -> BuiltInChannel | Channel:
        """The channel with its settings, such as the step of a quantizer."""
        return parse_channel(self.channel)

    @property
    def channel_name(self) -> str:
        """The channel as results store it. That of a user's own begins with "user:"."""
        return self.channel_model.full_name

    @property
    def llr_scale(self) -> float | None:
        """The factor that turns received values into true LLRs, or None for a quantizer, whose levels have none."""
        model = self.channel_model
        return 1.0 if isinstance(model, Channel) else model.llr_scale(self.amplitude)

    def true_llrs(self, received: npt.ArrayLike) -> npt.NDArray[np.float64]:
        """log P(value | 0) / P(value | 1) on this job's channel. A user's `Channel` is taken at its word.

        Args:
            received: Values as `generate_frames` gives them.

        Returns:
            The LLRs, in the same shape.

        Examples:
            >>> Job("G=7,5 K=4 zt", 0, channel="quantized:2").true_llrs([1, -3]).round(2).tolist()
            [0.92, -3.09]
        """
        values, model = np.asarray(received, np.float64), self.channel_model
        if isinstance(model, Channel):
            return values.copy()
        scale = model.llr_scale(self.amplitude)
        return model.level_llrs(self.amplitude, values) if scale is None else scale * values

    @property
    def amplitude(self) -> float:
        """A = 10^(snr_db/20)."""
        return math.pow(10, self.snr_db / 20)

    @property
    def noise_stream(self) -> int:
        """The word of the Philox counter that gives each SNR noise of its own."""
        return noise_stream(self.snr_db)


@dataclass(frozen=True, eq=False)
class Tally:
    """What happened to the frames `start` … `stop` − 1 of a job. Only the steps depend on the back end.

    Attributes:
        start: The first frame.
        stop: The frame after the last.
        failed: The index of every frame error, erasures included, in rising order.
        erasures: The frames for which no codeword was found.
        bit_errors: The wrong message bits.
        rank_sum: The sum of all list ranks.
        rank_histogram: Frames in each bin of `RANK_EDGES`.
        step_frames: Frames that ended in each of `STEPS`.
        step_seconds: Time spent in each part of the work, summed over threads.

    Examples:
        >>> from gpudec import select_backend
        >>> tally = select_backend("cpu").simulate(Job("standard-tb-v4-m5", 20), 0, 100)
        >>> tally.frame_errors, tally.rank_sum
        (0, 100)
    """

    start: int
    stop: int
    failed: npt.NDArray[np.uint64]
    erasures: int
    bit_errors: int
    rank_sum: int
    rank_histogram: npt.NDArray[np.int64]
    step_frames: npt.NDArray[np.int64]
    step_seconds: dict[str, float]

    @classmethod
    def empty(cls, start: int, stop: int) -> "Tally":
        """A range with nothing counted yet.

        Args:
            start: The first frame.
            stop: The frame after the last.

        Returns:
            A tally of zeros, to add to with `including`.

        Examples:
            >>> Tally.empty(10, 30).frames
            20
        """
        ranks, steps = np.zeros(len(RANK_EDGES), np.int64), np.zeros(len(STEPS), np.int64)
        return cls(start, stop, np.zeros(0, np.uint64), 0, 0, 0, ranks, steps, {})

    def including(self, part: "Tally") -> "Tally":
        """This range, with the counts of some more of its frames.

        Args:
            part: The counts to add. Its own range is ignored.

        Returns:
            The sum.

        Examples:
            >>> from gpudec import select_backend
            >>> part = select_backend("cpu").simulate(Job("standard-tb-v4-m5", 20), 0, 10)
            >>> total = Tally.empty(0, 50).including(part)
            >>> total.frames, total.rank_sum
            (50, 10)
        """
        return Tally(
            self.start,
            self.stop,
            np.sort(np.concatenate([self.failed, part.failed]), kind="stable"),
            self.erasures + part.erasures,
            self.bit_errors + part.bit_errors,
            self.rank_sum + part.rank_sum,
            self.rank_histogram + part.rank_histogram,
            self.step_frames + part.step_frames,
            {
                activity: self.step_seconds.get(activity, 0.0) + part.step_seconds.get(activity, 0.0)
                for activity in self.step_seconds | part.step_seconds
            },
        )

    def same_counts(self, other: "Tally") -> bool:
        """Compare all but the steps, whose times and, for `ml`, whose frames depend on the back end.

        Args:
            other: Another tally, such as that of another back end.

        Returns:
            Whether the ranges and all counts are equal.

        Examples:
            >>> Tally.empty(0, 5).same_counts(Tally.empty(0, 6))
            False
        """
        counts = (field.name for field in fields(self) if not field.name.startswith("step_"))
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in counts)

    @property
    def frames(self) -> int:
        """The number of frames in the range."""
        return self.stop - self.start

    @property
    def frame_errors(self) -> int:
        """Undetected errors and erasures."""
        return len(self.failed)

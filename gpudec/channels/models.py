"""The channels that the kernels draw, and the text that names any channel."""

import math
import re
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import numpy.typing as npt

from gpudec import limits
from gpudec.channels.user import USER_PREFIX, Channel, without_function
from gpudec.errors import InputError

Kind = Literal["awgn", "hard", "quantized", "rayleigh"]
KINDS: tuple[Kind, ...] = get_args(Kind)
"""In the order of `ChannelKind` in kernels/shared/channel_model.hpp."""

DEFAULT_STEPS = {1: 1.6, 2: 1.0, 3: 0.59, 4: 0.34, 5: 0.19, 6: 0.1, 7: 0.057, 8: 0.031}
"""By the quantizer's bits: the step with the least squared error on unit noise. Errors are decided by the values near
0, whose spread is the noise's at any SNR."""

_SMALLEST_STEP, _LARGEST_STEP = 1e-6, 1e6


@dataclass(frozen=True)
class BuiltInChannel:
    """A channel that the kernels draw. Only a quantized one has `bits`, and a `step` in deviations of the noise."""

    kind: Kind
    bits: int = 0
    step: float = 0.0

    @property
    def full_name(self) -> str:
        """The text in a result's key. It leaves out a default step."""
        if self.kind != "quantized":
            return self.kind
        step = "" if self.step == DEFAULT_STEPS[self.bits] else f":{self.step!r}".removesuffix(".0")
        return f"quantized:{self.bits}{step}"

    def llr_scale(self, amplitude: float) -> float | None:
        """The factor from received values to true LLRs. A quantizer's levels have none."""
        if self.kind == "hard":
            from scipy.special import log_ndtr

            return float(log_ndtr(amplitude) - log_ndtr(-amplitude))
        return None if self.kind == "quantized" else 2 * amplitude

    def level_llrs(self, amplitude: float, levels: npt.NDArray[np.float64]) -> npt.NDArray[np.float64]:
        """The true LLRs of a quantizer's levels: the log ratio of a cell's two probabilities."""
        edges, sizes = np.append(self.step * np.arange(1 << self.bits - 1), np.inf), np.abs(levels)
        if not np.all((sizes < 1 << self.bits) & (np.floor(sizes / 2) * 2 + 1 == sizes)):
            raise InputError(f"The levels of {self.full_name} are odd whole numbers up to ±{(1 << self.bits) - 1}.")
        llrs = _log_cells(edges - amplitude) - _log_cells(edges + amplitude)
        return np.asarray(np.sign(levels) * llrs[sizes.astype(np.intp) // 2])


def _log_cells(edges: npt.NDArray[np.float64]) -> npt.NDArray[np.float64]:
    """The chance that unit noise lies between each two edges. It is taken from the nearer tail, so nothing cancels."""
    from scipy.special import log_ndtr

    low, high = edges[:-1], edges[1:]
    whole, beyond = log_ndtr(np.where(low > 0, [-low, -high], [high, low]))
    return np.asarray(whole + np.log(-np.expm1(beyond - whole)))


def parse_channel(channel: str | Channel | BuiltInChannel) -> BuiltInChannel | Channel:
    """The model of a channel. Its `full_name` is what results store, and parses to an equal model.

    The stored name of a user's channel gives a `Channel` that compares and prints, but refuses to draw frames.

    Args:
        channel: "awgn", "hard", "quantized:BITS", "quantized:BITS:STEP", "rayleigh", or a `Channel`.

    Returns:
        The model.

    Examples:
        >>> parse_channel("quantized:3").step, parse_channel("Quantized:3:0.50").full_name
        (0.59, 'quantized:3:0.5')
    """
    if isinstance(channel, Channel | BuiltInChannel):
        return channel
    if callable(channel):
        raise InputError("A channel's function needs a name for the results; give gpudec.Channel(name, function).")
    if isinstance(channel, str):
        if channel.startswith(USER_PREFIX):
            return without_function(channel.removeprefix(USER_PREFIX))
        word, *settings = channel.strip().lower().split(":")
        if word == "quantized":
            return _quantized(channel, settings)
        for kind in KINDS:
            if word == kind and not settings:
                return BuiltInChannel(kind)
    raise InputError(
        f"The channel {channel!r} is unknown; choose from awgn, hard, quantized:BITS, quantized:BITS:STEP and "
        "rayleigh, or give a gpudec.Channel."
    )


def _quantized(text: str, settings: list[str]) -> BuiltInChannel:
    if len(settings) not in (1, 2) or not re.fullmatch(r"[0-9]{1,9}", settings[0]):
        raise InputError(f"The channel {text!r} needs its bits, and may have a step: quantized:3 or quantized:3:0.5.")
    bits = limits.whole_number("The quantizer's number of bits", int(settings[0]), 1, max(DEFAULT_STEPS))
    try:
        step = float(settings[1]) if settings[1:] else DEFAULT_STEPS[bits]
    except ValueError:
        step = math.nan
    if not _SMALLEST_STEP <= step <= _LARGEST_STEP:
        raise InputError(
            f"The quantizer's step must be a number from {_SMALLEST_STEP:g} to {_LARGEST_STEP:g}, not {settings[1]!r}."
        )
    return BuiltInChannel("quantized", bits, step)

"""The table of the channels that the kernels draw, and the text that names any channel.

A row's name finds its model in kernels/shared/channel_model.hpp or modulation.hpp. All else asks a channel for its
properties, and never for its name.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import numpy.typing as npt

from gpudec.channels import modulations, quantizer
from gpudec.channels.user import USER_PREFIX, Channel, without_function
from gpudec.errors import InputError


@dataclass(frozen=True)
class BuiltInChannel:
    """A channel that the kernels draw.

    Attributes:
        kind: Its row of the table `KINDS`.
        bits: Those of a quantizer, or of a modulation's symbol.
        step: That of a quantizer, in deviations of the noise.
        bicm: A modulation gives an LLR for each bit, not a metric for each label.
        natural: Its labels are in order, not Gray-coded.
        rayleigh: Each of its symbols has a gain of its own.
    """

    kind: str
    bits: int = 0
    step: float = 0.0
    bicm: bool = False
    natural: bool = False
    rayleigh: bool = False

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise _unknown(self.kind)

    @property
    def full_name(self) -> str:
        """The text in a result's key."""
        return ":".join([self.kind, *KINDS[self.kind].write(self)])

    @property
    def title(self) -> str:
        """What a sentence calls it."""
        return KINDS[self.kind].title

    @property
    def bounds(self) -> str | None:
        """The channel whose finite-length bounds hold for this one: "biawgn", "bsc" or None."""
        return KINDS[self.kind].bounds

    @property
    def is_modulation(self) -> bool:
        """Whether it sends symbols. All others send each bit alone, by BPSK."""
        return KINDS[self.kind].axes > 0

    @property
    def bits_per_symbol(self) -> int:
        """The code bits in one use of the channel."""
        return self.bits if self.is_modulation else 1

    @property
    def bits_per_axis(self) -> int:
        """The bits that share a metric. That of a QAM symbol is the sum of those of its two axes."""
        return self.bits_per_symbol // max(KINDS[self.kind].axes, 1)

    @property
    def has_symbol_metrics(self) -> bool:
        """Whether its frames hold a metric for each label, not an LLR for each bit."""
        return self.is_modulation and not self.bicm

    def pairwise_error(self, amplitude: float, weight: int) -> float | None:
        """The chance that a word at this Hamming distance beats the one sent, or a bound on it, if one is known."""
        formula = KINDS[self.kind].pairwise_error
        return formula(amplitude, weight) if formula else None

    def llr_scale(self, amplitude: float) -> float | None:
        """The factor from received values to true LLRs, or log-likelihoods. A quantizer's levels have none."""
        formula = KINDS[self.kind].llr_scale
        return formula(amplitude) if formula else None

    def level_llrs(self, amplitude: float, levels: npt.NDArray[np.float64]) -> npt.NDArray[np.float64]:
        """The true LLRs of a quantizer's levels: the log ratio of a cell's two probabilities."""
        return quantizer.level_llrs(self.bits, self.step, amplitude, levels)


def _no_settings(kind: str, settings: list[str]) -> dict[str, Any]:
    if settings:
        raise _unknown(":".join([kind, *settings]))
    return {}


@dataclass(frozen=True)
class Kind:
    """A row of the table. `BuiltInChannel` explains the properties of the same names."""

    title: str
    llr_scale: Callable[[float], float] | None
    pairwise_error: Callable[[float, int], float] | None = None
    bounds: Literal["biawgn", "bsc"] | None = None
    axes: int = 0
    """The real or complex values of a modulation's symbol that have metrics of their own."""
    settings: str = ""
    """What follows the name, for help texts."""
    read: Callable[[str, list[str]], dict[str, Any]] = _no_settings
    """From the name and the words between the colons after it, to fields of `BuiltInChannel`."""
    write: Callable[[BuiltInChannel], list[str]] = lambda _: []


def _q(x: float) -> float:
    return math.erfc(x / math.sqrt(2)) / 2


def _hard_llr(amplitude: float) -> float:
    from scipy.special import log_ndtr

    return float(log_ndtr(amplitude) - log_ndtr(-amplitude))


def _hard_bhattacharyya(amplitude: float, weight: int) -> float:
    return math.pow(4 * _q(amplitude) * (1 - _q(amplitude)), weight / 2) / 2


def _modulation(title: str, axes: int) -> Kind:
    return Kind(
        title,
        llr_scale=lambda _: 1.0,
        axes=axes,
        settings=":M",
        read=partial(modulations.read, axes=axes),
        write=lambda model: [str(1 << model.bits), *(word for word in modulations.SUFFIXES if getattr(model, word))],
    )


KINDS = {
    "awgn": Kind(
        "the AWGN channel",
        llr_scale=lambda amplitude: 2 * amplitude,
        pairwise_error=lambda amplitude, weight: _q(amplitude * math.sqrt(weight)),
        bounds="biawgn",
    ),
    "hard": Kind("the binary symmetric channel", llr_scale=_hard_llr, pairwise_error=_hard_bhattacharyya, bounds="bsc"),
    "quantized": Kind(
        "the quantized AWGN channel",
        llr_scale=None,
        pairwise_error=_hard_bhattacharyya,  # a quantizer does no worse than hard decisions
        settings=":BITS[:STEP]",
        read=quantizer.read,
        write=lambda model: quantizer.write(model.bits, model.step),
    ),
    "rayleigh": Kind(
        "the Rayleigh fading channel",
        llr_scale=lambda amplitude: 2 * amplitude,
        pairwise_error=lambda amplitude, weight: math.pow(1 + amplitude**2 / 2, -weight) / 2,  # Bhattacharyya's bound
    ),
    "fsk": _modulation("noncoherent FSK", axes=1),
    "psk": _modulation("PSK", axes=1),
    "qam": _modulation("square QAM", axes=2),
}

CHANNEL_NAMES = ", ".join(name + kind.settings for name, kind in KINDS.items())
"""All built-in channels in one line, for help texts."""


def parse_channel(channel: str | Channel | BuiltInChannel) -> BuiltInChannel | Channel:
    """The model of a channel. Its `full_name` is what results store, and parses to an equal model.

    The stored name of a user's channel gives a `Channel` that compares and prints, but refuses to draw frames.

    Args:
        channel: A name such as "awgn", "quantized:3" or "psk:8:bicm", or a `Channel`.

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
        kind, *settings = channel.strip().lower().split(":")
        if kind in KINDS:
            return BuiltInChannel(kind, **KINDS[kind].read(kind, settings))
    raise _unknown(channel)


def _unknown(channel: object) -> InputError:
    return InputError(f"The channel {channel!r} is unknown; choose from {CHANNEL_NAMES}, or give a gpudec.Channel.")

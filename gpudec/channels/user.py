"""A user's own channel: a named function, and the checks on what it returns."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec import limits
from gpudec.channels.modulations import MAX_BITS_PER_SYMBOL, MAX_METRIC_BITS
from gpudec.errors import InputError

USER_PREFIX = "user:"
"""No built-in name begins with it."""

_LONGEST_NAME = 100  # a judgement: a name must fit a legend and a table


@dataclass(frozen=True)
class Channel:
    """A channel of your own, for `channel=` of a sweep or a `Job`.

    The name is its identity: results are stored and resumed under it, so a changed function needs a new name.

    Args:
        name: Up to 100 printable characters. Results show it as "user:" and the name.
        function: Called as `function(bits, snr_db, rng)` with the code bits of some frames, [frames, N] int8 of 0 and
            1, and a NumPy `Generator`. It returns their LLRs in the same shape, positive for 0. It must take all its
            randomness from `rng`, and may be called from several threads at once.
        bits_per_symbol: b, the code bits in one use of the channel. `snr_db` − 3.0103 is then Es/N0 of a symbol, which
            Eb/N0 follows from. The function may also return the log-likelihood of each label, [frames, N/b, 2^b].

    Examples:
        >>> def erasures(bits, snr_db, rng):
        ...     return np.where(rng.random(bits.shape) < 10 ** (-snr_db / 10), 0, np.inf * (1 - 2 * bits))
        >>> Channel("erasures", erasures).full_name
        'user:erasures'
    """

    name: str
    function: Callable[[npt.NDArray[np.int8], float, np.random.Generator], npt.ArrayLike] = field(
        compare=False, repr=False
    )
    bits_per_symbol: int = 1

    bounds = None  # as `BuiltInChannel` has them

    def __post_init__(self) -> None:
        name: object = self.name
        if not (isinstance(name, str) and name.isprintable() and re.fullmatch(r"\S(.*\S)?", name)):
            raise InputError(f"A channel's name is printable text with no space at either end, not {name!r}.")
        if len(name) > _LONGEST_NAME:
            raise InputError(f"A channel's name has {len(name):,} characters, and the limit is {_LONGEST_NAME}.")
        if not callable(self.function):
            raise InputError(f"The channel {name!r} needs a function(bits, snr_db, rng), not {self.function!r}.")
        bits = limits.whole_number("bits_per_symbol", self.bits_per_symbol, 1, MAX_BITS_PER_SYMBOL)
        object.__setattr__(self, "bits_per_symbol", bits)

    @property
    def full_name(self) -> str:
        """The text in a result's key, which no built-in channel can have."""
        return USER_PREFIX + self.name

    @property
    def title(self) -> str:
        """What a sentence calls it."""
        return f"the channel {self.name!r}"

    @property
    def is_modulation(self) -> bool:
        """Whether it sends symbols of several bits."""
        return self.bits_per_symbol > 1

    def pairwise_error(self, amplitude: float, weight: int) -> float | None:
        """The chance that another word beats the one sent, which is known only for some built-in channels.

        Args:
            amplitude: A.
            weight: The Hamming distance between the two words.

        Returns:
            None.

        Examples:
            >>> print(Channel("mine", print).pairwise_error(1.0, 5))
            None
        """
        return None


def without_function(name: str, bits_per_symbol: int = 1) -> Channel:
    """The channel of a stored result, since a file cannot hold its function."""
    return Channel(name, partial(_refuse, name), bits_per_symbol)


class _NoFunctionError(InputError):
    pass


def _refuse(name: str, *_: object) -> npt.ArrayLike:
    raise _NoFunctionError(
        f"Only the name of the channel {name!r} is known; give its function as gpudec.Channel({name!r}, function)."
    )


def checked_values(
    channel: Channel, bits: npt.NDArray[np.int8], snr_db: float, rng: np.random.Generator
) -> npt.NDArray[np.float32]:
    """What the channel's function makes of `bits`: their LLRs, or the metrics of their symbols."""
    subject, shape = f"The function of the channel {channel.name!r}", bits.shape
    try:
        returned: Any = channel.function(bits, snr_db, rng)
    except _NoFunctionError as error:
        raise InputError(str(error)) from None
    except Exception as error:
        raise InputError(
            f"{subject} raised {type(error).__name__} on code bits of shape {list(shape)} at {snr_db:g} dB: {error}"
        ) from error
    try:
        llr = np.asarray(returned)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{subject} returned a {type(returned).__name__} that is no NumPy array: {error}") from error
    if llr.dtype.kind not in "if":
        what = llr.dtype if isinstance(returned, np.ndarray) else type(returned).__name__
        raise InputError(f"{subject} returned {what}, and LLRs are signed real numbers, positive for bit 0.")
    symbols, rest = divmod(shape[1], channel.bits_per_symbol)
    by_label = (shape[0], symbols, 1 << channel.bits_per_symbol)
    if llr.shape != shape and (llr.shape != by_label or rest):
        advice = f"; with bits_per_symbol={channel.bits_per_symbol}, symbol metrics are {list(by_label)}"
        raise InputError(
            f"{subject} returned the shape {list(llr.shape)} for code bits of shape {list(shape)}"
            f"{advice if llr.ndim == len(by_label) and not rest else ''}."
        )
    if llr.shape == by_label and channel.bits_per_symbol > MAX_METRIC_BITS:
        raise InputError(
            f"{subject} returned symbol metrics, which go up to {MAX_METRIC_BITS} bits; return an LLR for each bit, "
            "as :bicm does."
        )
    with np.errstate(over="ignore"):
        rows = np.array(llr, np.float32, order="C")
    if np.isnan(rows).any():
        raise InputError(f"{subject} returned NaN at {snr_db:g} dB; use 0 for a bit that was not received.")
    return rows

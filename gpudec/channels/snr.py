"""The scales of the SNR: 10·log10(A²), the amplitude A against unit noise, and Eb/N0."""

import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec import limits
from gpudec.errors import InputError


def is_in_range(snr_db: npt.ArrayLike) -> bool:
    """Whether one SNR, or each of an array, is a number within the limit."""
    try:
        return bool(np.all(np.abs(np.asarray(snr_db, np.float64)) <= limits.MAX_SNR_DB))
    except (TypeError, ValueError, OverflowError):
        return False


def check_snr(snr_db: Any, *, several: bool = False) -> None:
    """Refuse all but one number within the limit, or with `several` an array of them."""
    if not (several or isinstance(snr_db, numbers.Real)) or not is_in_range(snr_db):
        raise InputError(f"The SNR must be a number within ±{limits.MAX_SNR_DB:g} dB, not {snr_db!r}.")


def rounded_db(value: float) -> float:
    """To a millionth of a dB, so that 0.1 + 0.2 and 0.3 are the same point, as are 0 and −0."""
    return round(float(value), 6) + 0.0


def bits_per_channel_use(message_length: int, block_length: int, bits_per_symbol: int = 1) -> float:
    """The rate that links Eb/N0 to Es/N0: K over the symbols of a frame, which for BPSK is K/N."""
    return message_length / -(-block_length // bits_per_symbol)


def snr_above_ebn0_db(rate: float) -> float:
    """SNR − Eb/N0 in dB, at this many message bits for each use of the channel."""
    return 10 * math.log10(2 * rate)


def snr_of_ebn0(ebn0_db: float, rate: float) -> float:
    """The SNR of the point that a sweep simulates for this Eb/N0."""
    return rounded_db(ebn0_db + snr_above_ebn0_db(rate))


def reported_ebn0_db(snr_db: float, rate: float) -> float:
    """The Eb/N0 of a result. Its SNR is rounded to a millionth of a dB, and the same rounding here undoes that."""
    return rounded_db(snr_db - snr_above_ebn0_db(rate))


def reported_esn0_db(snr_db: float) -> float:
    """The Es/N0 of a result, which is its Eb/N0 if every bit sent were a message bit."""
    return reported_ebn0_db(snr_db, 1)


def amplitudes(snr_db: npt.ArrayLike) -> npt.NDArray[np.float64]:
    """A = 10^(snr_db/20), in the shape of `snr_db`."""
    check_snr(snr_db, several=True)
    return np.asarray(10 ** (np.asarray(snr_db, np.float64) / 20))


def one_amplitude(snr_db: float) -> float:
    amplitude = amplitudes(snr_db)
    if amplitude.ndim:
        raise InputError(f"Give one SNR here, not {snr_db!r}.")
    return float(amplitude)


def over_snr(function: Callable[[float], float], snr_db: npt.ArrayLike) -> Any:
    """`function` of each amplitude: a float for one SNR, and an array for an array."""
    values = amplitudes(snr_db)
    results = np.array([function(amplitude) for amplitude in values.ravel().tolist()]).reshape(values.shape)
    return results if results.ndim else float(results)

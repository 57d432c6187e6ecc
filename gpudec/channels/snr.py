"""Functions of the SNR that take one value or an array of them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec import limits
from gpudec.errors import InputError


def amplitudes(snr_db: npt.ArrayLike) -> npt.NDArray[np.float64]:
    """A = 10^(snr_db/20), in the shape of `snr_db`."""
    try:
        values = np.asarray(snr_db, np.float64)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if not np.all(np.abs(values) <= limits.MAX_SNR_DB):
        raise InputError(f"An SNR must be a number within ±{limits.MAX_SNR_DB:g} dB, not {snr_db!r}.")
    return np.asarray(10 ** (values / 20))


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

"""A uniform quantizer behind the AWGN channel: its settings as text, and the LLRs of its levels."""

import math
import re
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec import limits
from gpudec.errors import InputError

DEFAULT_STEPS = {1: 1.6, 2: 1.0, 3: 0.59, 4: 0.34, 5: 0.19, 6: 0.1, 7: 0.057, 8: 0.031}
"""By the quantizer's bits: the step with the least squared error on unit noise, which the tests work out again. Errors
are decided by the values near 0, whose spread is the noise's at any SNR."""

_SMALLEST_STEP, _LARGEST_STEP = 1e-6, 1e6  # a judgement: far beyond any use, and well within float32


def read(kind: str, settings: list[str]) -> dict[str, Any]:
    if len(settings) not in (1, 2) or not re.fullmatch(r"[0-9]{1,9}", settings[0]):
        text = ":".join([kind, *settings])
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
    return {"bits": bits, "step": step}


def write(bits: int, step: float) -> list[str]:
    """A default step is left out."""
    return [str(bits)] if step == DEFAULT_STEPS[bits] else [str(bits), repr(step).removesuffix(".0")]


def level_llrs(bits: int, step: float, amplitude: float, levels: npt.NDArray[np.float64]) -> npt.NDArray[np.float64]:
    edges, sizes = np.append(step * np.arange(1 << bits - 1), np.inf), np.abs(levels)
    if not np.all((sizes < 1 << bits) & (np.floor(sizes / 2) * 2 + 1 == sizes)):
        raise InputError(f"The levels of a quantizer of {bits} bits are odd whole numbers up to ±{(1 << bits) - 1}.")
    llrs = log_cells(edges - amplitude) - log_cells(edges + amplitude)
    return np.asarray(np.sign(levels) * llrs[sizes.astype(np.intp) // 2])


def log_cells(edges: npt.NDArray[np.float64]) -> npt.NDArray[np.float64]:
    """The chance that unit noise lies between each two edges. It is taken from the nearer tail, so nothing cancels."""
    from scipy.special import log_ndtr

    low, high = edges[:-1], edges[1:]
    whole, beyond = log_ndtr(np.where(low > 0, [-low, -high], [high, low]))
    return np.asarray(whole + np.log(-np.expm1(beyond - whole)))

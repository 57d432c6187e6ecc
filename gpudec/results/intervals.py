"""95% intervals of error rates.

SciPy's inverse functions can be far off: in 1.17.1, `betaincinv(1000, 1e9, 0.025)` is twice too large. So each quantile
is checked with the forward function, and found from that if it fails.
"""

import bisect
import math
from collections.abc import Callable
from functools import cache, partial
from statistics import NormalDist
from typing import Any

from gpudec.analysis.quantile import TAIL, Z

_TOLERANCE = 2e-8
"""Of the probability that a quantile leaves below it. `betainc` itself is no better near a billion frames."""
_MOST_STEPS = 50
"""It only ends a search that has gone wrong; the secant method needs a few."""


def fer_interval(errors: int, frames: int) -> tuple[float, float]:
    """The exact (Clopper–Pearson) 95% interval of a frame error rate.

    It also holds for a run that ends at its n-th error, whose own exact interval lies inside this one.

    Args:
        errors: The frames in error.
        frames: All frames.

    Returns:
        The lower and the upper end.

    Examples:
        >>> [f"{end:.3e}" for end in fer_interval(1000, 10**9)]
        ['9.390e-07', '1.064e-06']
    """
    low = _beta_quantile(float(errors), float(frames - errors + 1), TAIL) if errors else 0.0
    high = _beta_quantile(float(errors + 1), float(frames - errors), 1 - TAIL) if errors < frames else 1.0
    return low, high


def ber_interval(bit_errors: int, errors: int, frames: int, message_length: int) -> tuple[float, float]:
    """An approximate interval that allows for bit errors coming in bursts, one burst for each frame error.

    The BER is the FER times the share of wrong bits in a failed frame. The size of a burst is taken to vary by as
    much as its mean, which doubles the variance: so the interval is that of half as many independent events.

    Args:
        bit_errors: The wrong message bits.
        errors: The frames in error.
        frames: All frames.
        message_length: The message bits of a frame.

    Returns:
        The lower and the upper end.

    Examples:
        >>> [f"{end:.1e}" for end in ber_interval(800, 100, 10**6, 80)]
        ['7.4e-06', '1.3e-05']
    """
    if not bit_errors:
        return 0.0, fer_interval(errors, frames)[1]
    ber, events = bit_errors / (frames * message_length), min(errors, bit_errors) / 2
    high = ber * _gamma_quantile(events + 1, 1 - TAIL) / events
    return ber * _gamma_quantile(events, TAIL) / events, min(high, fer_interval(errors, frames)[1])


def errors_for_width(width: float) -> int:
    """The fewest errors that make the interval of an FER narrow enough, however low the FER is.

    Args:
        width: The most that (fer_high − fer_low) / fer may be.

    Returns:
        The number of errors.

    Examples:
        >>> errors_for_width(0.2)
        395
    """

    def is_enough(errors: int) -> bool:
        return _gamma_quantile(errors + 1.0, 1 - TAIL) - _gamma_quantile(float(errors), TAIL) <= width * errors

    fewest, more = max(1, math.floor((2 * Z / width) ** 2)), 1  # the normal approximation is always too hopeful
    while not is_enough(fewest + more):
        more *= 2
    return fewest + bisect.bisect_left(range(fewest, fewest + more), True, key=is_enough)


@cache
def _special() -> Any:
    from scipy import special

    return special


def _beta_quantile(a: float, b: float, probability: float) -> float:
    special = _special()
    quantile = float(special.betaincinv(a, b, probability))
    if abs(special.betainc(a, b, quantile) - probability) <= _TOLERANCE:
        return quantile
    if a > b:  # floats are dense near 0, and too sparse near 1 for a root
        return 1 - _beta_quantile(b, a, 1 - probability)
    forward = partial(special.betainc, a, b)
    return _solve(forward, probability, a / (a + b), math.sqrt(b / a / (a + b + 1)))


def _gamma_quantile(a: float, probability: float) -> float:
    special = _special()
    quantile = float(special.gammaincinv(a, probability))
    if abs(special.gammainc(a, quantile) - probability) <= _TOLERANCE:
        return quantile
    return _solve(partial(special.gammainc, a), probability, a, a**-0.5)


def _solve(forward: Callable[[float], float], probability: float, mean: float, spread: float) -> float:
    """A quantile of a distribution with this mean and relative deviation, by the secant method.

    The normal score of `forward` against the logarithm is nearly a straight line, so a few steps are enough.
    """
    score = NormalDist().inv_cdf
    target = score(probability)
    last, last_excess = mean, score(forward(mean)) - target
    step = -last_excess * spread / (1 + spread)
    for _ in range(_MOST_STEPS):
        value = last * math.exp(step)
        if abs(step) < 1e-5 * spread:  # the error after a step is far smaller than the step
            return value
        excess = score(forward(value)) - target
        step *= excess / (last_excess - excess)
        last, last_excess = value, excess
    raise ArithmeticError(f"no quantile {probability} found for the mean {mean} and the spread {spread}")

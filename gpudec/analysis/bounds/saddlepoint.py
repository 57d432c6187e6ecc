"""Saddlepoint approximations on the binary-input AWGN channel.

The formulas are those of Font-Segura, Vazquez-Vilar, Martinez, Guillén i Fàbregas and Lancho, "Saddlepoint
approximations of lower and upper bounds to the error probability in channel coding" (2018). Rates are in nats.
"""

import math
from typing import NamedTuple

import numpy as np

LOG2 = math.log(2)

HIGHEST_AMPLITUDE = 40.0  # Q(40) underflows, so nothing changes beyond it

# The saddlepoint takes the weight of the competing codeword for Gaussian. Between these two mean weights the exact
# union bound takes over, since the approximation turns upwards and diverges as the mean falls to zero. They are a
# judgement, which leaves every published value as it is.
_GAUSSIAN_WEIGHT, _DISCRETE_WEIGHT = 6.0, 1.0


class Tilted(NamedTuple):
    """Gallager's E0 at one ρ, with what the approximations need of its neighbourhood."""

    e0: float
    rate: float
    """E0′(ρ)"""
    variance: float
    """V(ρ): the variance of the information density under the tilt."""
    pairwise_variance: float
    """ω″(ρ): the variance of a random codeword's log-likelihood, per symbol."""


def tilted(amplitude: float, rho: float) -> Tilted:
    # The integrands are even and analytic, so the trapezoid rule converges exponentially.
    scale = amplitude / (1 + rho)
    step = 0.4 / max(1.0, scale)
    y = np.arange(step / 2, amplitude + 10, step)
    u = scale * y
    decay = np.exp(-2 * u)
    log_cosh = u + np.log1p(np.expm1(-2 * u) / 2)
    log_density = (1 + rho) * log_cosh - y * y / 2
    peak = log_density.max()
    density = np.exp(log_density - peak)
    total = density.sum()
    density /= total

    entropy = np.log1p(decay) + 2 * u * decay / (1 + decay)  # of the input, given y
    mean_entropy = density @ entropy
    curvature = density @ (4 * u * u * decay / (1 + decay) ** 2)
    return Tilted(
        e0=float(amplitude**2 / 2 - peak - math.log(2 * step * total / math.sqrt(2 * math.pi))),
        rate=float(LOG2 - mean_entropy),
        variance=float(density @ (entropy - mean_entropy) ** 2 + curvature),
        pairwise_variance=max(float(curvature) * (1 + rho) ** 2, 1e-300),
    )


def saddlepoint(amplitude: float, rate: float) -> float:
    """The ρ with E0′(ρ) = rate. It is negative above capacity, and above 1 below the critical rate."""
    from scipy.optimize import brentq

    def excess(log_tilt: float) -> float:
        return tilted(amplitude, math.expm1(log_tilt)).rate - rate

    above_capacity = excess(0) < 0
    end = math.log(min(amplitude / 100, 0.01) if above_capacity else 1e3 * (1 + amplitude**2))
    if (excess(end) < 0) == above_capacity:
        return math.expm1(end)
    return math.expm1(brentq(excess, 0, end, xtol=1e-12))


def log_competitors(k: int) -> float:
    """log(2^k − 1): the codewords that compete with the one sent."""
    return k * LOG2 + math.log1p(-(2.0**-k))


def rcu(n: int, k: int, amplitude: float) -> float:
    amplitude = min(amplitude, HIGHEST_AMPLITUDE)
    rate = log_competitors(k) / n

    def log_scale(rho: float, at: Tilted) -> float:
        # Above capacity the published factor (1 + ρ)^(ρ − ½) heads for a pole, so its tangent at ρ = 0 stands in.
        log_factor = (rho - 0.5) * math.log1p(rho) if rho >= 0 else -rho / 2
        log_theta = log_factor - rho / 2 * math.log(2 * math.pi * n * at.pairwise_variance)
        return log_theta - n * (at.e0 - rho * rate)

    rho = saddlepoint(amplitude, rate)
    at = tilted(amplitude, rho)
    spread = math.sqrt(n * at.variance)
    tails = _psi(rho, spread) + _psi(1 - rho, spread)
    log_union = log_scale(1, tilted(amplitude, 1))
    if rho < 0:
        log_value = math.log1p(max(tails * math.exp(min(log_scale(rho, at), 0)), -0.5))
    elif rho <= 1:
        log_value = log_scale(rho, at) + math.log(tails)
    else:
        log_value = log_union + math.log1p(max(tails * math.exp(min(log_scale(rho, at) - log_union, 0)), -0.5))

    z = math.exp(-(amplitude**2) / 2)
    discreteness = (_GAUSSIAN_WEIGHT - n * z / (1 + z)) / (_GAUSSIAN_WEIGHT - _DISCRETE_WEIGHT)
    if discreteness > 0:
        log_value += min(discreteness, 1) * (log_ensemble_union(n, k, amplitude) - log_union)
    log_floor = log_competitors(k) - n * LOG2  # another message may draw the very same codeword
    return math.exp(min(max(log_value, log_floor), 0))


def meta_converse(n: int, k: int, amplitude: float, tight: bool = False) -> float:
    """The variance in the saddlepoint is V(ρ). The published curves take (1 + ρ)·V(ρ), which lowers the bound."""
    from scipy.optimize import minimize_scalar

    amplitude = min(amplitude, HIGHEST_AMPLITUDE)
    rate = k * LOG2 / n

    def cost(log_tilt: float) -> float:
        """−log of the bound at this ρ. Where the bound is not positive, a large value that falls towards it."""
        rho = math.expm1(log_tilt)
        at = tilted(amplitude, rho)
        spread = math.sqrt(n * at.variance * (1 if tight else 1 + max(rho, 0)))
        tails = _psi(1, spread) + _psi(rho, spread) - math.exp(min(n * (at.rate - rate), 50))
        exponent = n * (at.e0 - rho * at.rate)
        if rho < 0:
            value = 1 + tails * math.exp(-max(exponent, 0))
            return -math.log(value) if value > 0 else 1e12 * (100 - log_tilt)
        return exponent - math.log(tails) if tails > 0 else 1e12 * (100 - log_tilt)

    # The best ρ belongs to a rate that lies some log(n)/n below the code's.
    low, high = (math.log1p(saddlepoint(amplitude, rate - backoff / n)) for backoff in (0, math.log(n) + 10))
    best = minimize_scalar(cost, bounds=(low, max(low, high)), method="bounded", options={"xatol": 1e-7})
    return min(math.exp(-max(best.fun, 0)), _repetition_fer(n, k, amplitude))


def _repetition_fer(n: int, k: int, amplitude: float) -> float:
    """The FER of sending each bit ⌊n/k⌋ times. No converse lies above it, but the approximation can, as k nears n."""
    from scipy.special import log_ndtr

    return -math.expm1(k * log_ndtr(amplitude * math.sqrt(n // k)))


def normal_approximation(n: int, k: int, amplitude: float) -> float:
    at = tilted(min(amplitude, HIGHEST_AMPLITUDE), 0)
    margin = n * at.rate - k * LOG2 + math.log(n) / 2
    return math.erfc(margin / math.sqrt(2 * n * max(at.variance, 1e-300))) / 2


def _psi(factor: float, spread: float) -> float:
    """sign(x)·Q(|x|)·exp(x²/2) at x = factor·spread. The sign of 0 is +, which joins the branches of the formulas."""
    from scipy.special import erfcx

    return float(erfcx(abs(factor) * spread / math.sqrt(2))) * (0.5 if factor >= 0 else -0.5)


def log_ensemble_union(n: int, k: int, amplitude: float) -> float:
    """The RCU bound without its min(1, ·), which is the union bound of the random ensemble. A tie is an error."""
    from scipy.special import gammaln, log_ndtr, logsumexp

    # The terms fall off as a binomial distribution does, so ten standard deviations and a margin hold them all.
    z = math.exp(-(amplitude**2) / 2)
    centre, reach = n * z / (1 + z), 5 * math.sqrt(n) + 80
    weights = np.arange(max(int(centre - reach), 1), min(int(centre + reach), n) + 1)
    log_binomials = gammaln(n + 1) - gammaln(weights + 1) - gammaln(n + 1 - weights)
    log_terms = logsumexp(log_binomials + log_ndtr(-amplitude * np.sqrt(weights)))
    return log_competitors(k) - n * LOG2 + float(np.logaddexp(0, log_terms))

"""The random-coding union (RCU) bound on the binary-input AWGN channel, by a uniform saddlepoint approximation.

The bound is E[min(1, X)], where X is 2^k − 1 times the chance that a random codeword beats the one sent, given the
channel's output. That is P(X > 1) + E[X; X ≤ 1]: two tail probabilities of log X, whose cumulant generating function is
K(ρ) = log E[X^ρ]. The published formula takes the saddlepoint of K's term in n alone, and so changes its form at the
critical rate. Here K keeps its prefactor, and the Lugannani-Rice formula gives each tail smoothly through its pole.
"""

import math

from gpudec.analysis.bounds.saddlepoint import HIGHEST_AMPLITUDE, LOG2, log_competitors, log_ensemble_union, tilted

_LOWEST_RHO = -0.99  # E[X^ρ] has a pole at −1
_HIGHEST_RHO = 6.0  # with a saddlepoint beyond, X hardly ever passes 1, and the bound is E[X]
_STEP = 1e-2  # of the finite differences in ρ: K is analytic within 1 + ρ, so their error is about 1e-4
_NEAR_POLE = 0.05  # standard deviations within which the formula's two terms cancel, and their limit stands in


def refined_rcu(n: int, k: int, amplitude: float) -> float:
    from scipy.optimize import minimize_scalar
    from scipy.special import erfcx, log_ndtr

    amplitude, rate = min(amplitude, HIGHEST_AMPLITUDE), log_competitors(k) / n

    def rough_cumulant(rho: float) -> float:
        at = tilted(amplitude, rho)
        pairwise_prefactor = erfcx(math.sqrt(n * at.pairwise_variance / 2) / (1 + rho)) / 2
        return rho * math.log(pairwise_prefactor) - math.log1p(rho) / 2 - n * (at.e0 - rho * rate)

    log_mean = log_ensemble_union(n, k, amplitude)
    correction = log_mean - rough_cumulant(1)

    def cumulant(rho: float) -> float:
        """Exact at ρ = 0 and ρ = 1."""
        return rough_cumulant(rho) + correction * rho

    rho = minimize_scalar(cumulant, bounds=(_LOWEST_RHO, _HIGHEST_RHO), method="bounded", options={"xatol": 1e-8}).x
    step = _STEP * min(1 + rho, 1)
    far_left, left, least, right, far_right = (cumulant(rho + i * step) for i in range(-2, 3))
    variance = max((left - 2 * least + right) / step**2, 1e-12)
    skewness = (far_right - 2 * right + 2 * left - far_left) / (2 * step**3) / variance**1.5

    def tail(at_pole: float, distance: float, skewness: float) -> float:
        """`at_pole` is K at the pole, which lies `distance` from the saddlepoint."""
        u, w = distance * math.sqrt(variance), math.copysign(math.sqrt(2 * max(at_pole - least, 0)), distance)
        excess = -skewness / 6 if min(abs(u), abs(w)) < _NEAR_POLE else 1 / u - 1 / w
        return math.exp(min(at_pole + log_ndtr(-w), 0)) + math.exp(min(least, 0)) / math.sqrt(2 * math.pi) * excess

    ceiling = math.exp(min(log_mean, 0))
    if rho > _HIGHEST_RHO - _STEP or rho < _LOWEST_RHO + _STEP:
        return ceiling
    floor = math.exp(log_competitors(k) - n * LOG2)  # another message may draw the very same codeword
    return min(max(tail(0, rho, skewness) + tail(log_mean, 1 - rho, -skewness), floor), ceiling)

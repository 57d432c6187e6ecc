"""The bounds as users call them: checked, for arrays of SNRs, and solved for the SNR."""

import math
import numbers
from collections.abc import Callable
from functools import partial
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import numpy.typing as npt

from gpudec import limits
from gpudec.analysis.bounds import binary_symmetric, refined, saddlepoint
from gpudec.analysis.bounds.sampling import sample_rcu
from gpudec.analysis.distances.work import Progress, part
from gpudec.channels import Channel, amplitudes, parse_channel
from gpudec.channels.models import KINDS
from gpudec.channels.snr import over_snr
from gpudec.errors import InputError

Bound = Literal["rcu", "meta_converse", "normal_approximation", "tight_converse", "sampled_rcu", "refined_rcu"]

_FORMULAS: dict[str, dict[str, Callable[[int, int, float], float]]] = {
    "biawgn": {
        "rcu": saddlepoint.rcu,
        "meta_converse": saddlepoint.meta_converse,
        "normal_approximation": saddlepoint.normal_approximation,
        "tight_converse": partial(saddlepoint.meta_converse, tight=True),
        "refined_rcu": refined.refined_rcu,
    },
    "bsc": {
        "rcu": binary_symmetric.rcu,
        "meta_converse": binary_symmetric.meta_converse,
        "normal_approximation": binary_symmetric.normal_approximation,
        "tight_converse": binary_symmetric.meta_converse,
        "refined_rcu": binary_symmetric.rcu,
    },
}
CHANNELS = tuple(name for name, kind in KINDS.items() if kind.bounds)
"""The channels that have bounds."""

BOUNDS: tuple[Bound, ...] = ("rcu", "meta_converse", "normal_approximation")
"""The bounds that papers print, and the command by default."""

DEFAULT_SAMPLES = 10_000  # for a standard error of about 1%
_MOST_SAMPLED_STEPS = 20  # Newton's method takes two or three; bisection of 2 dB to 0.001 dB takes eleven

_MAX_SAMPLED_LENGTH = 1000  # 2^n must fit a float


class Sampled(NamedTuple):
    """A value found by sampling, or an array of them.

    Attributes:
        value: The estimate: an FER, or an SNR in dB.
        standard_error: Its standard deviation from one seed to the next, in the same unit.

    Examples:
        >>> value, standard_error = sampled_rcu(32, 16, 3.0, samples=200)
        >>> 0 < standard_error < value
        True
    """

    value: Any
    standard_error: Any


def rcu(n: int, k: int, snr_db: npt.ArrayLike, *, channel: str | Channel = "awgn") -> Any:
    """The random-coding union bound: some (n, k) code does at least this well.

    For AWGN it is the saddlepoint approximation that papers print and measure their gaps from. It has a kink at the
    critical rate, where it is some 30% low; `refined_rcu` has none. For hard decisions it is the exact sum.

    Args:
        n: The block length.
        k: The message length.
        snr_db: One SNR or an array of them.
        channel: "awgn", or "hard" for the binary symmetric channel with crossover Q(A).

    Returns:
        The FER, in the shape of `snr_db`.

    Examples:
        >>> f"{rcu(128, 64, 3.0):.2e}"
        '8.71e-05'
        >>> f"{rcu(128, 64, 3.0, channel='hard'):.0e}"
        '8e-02'
    """
    return over_snr(_formula("rcu", n, k, channel), snr_db)


def refined_rcu(n: int, k: int, snr_db: npt.ArrayLike, *, channel: str | Channel = "awgn") -> Any:
    """The random-coding union bound as plots draw it: smooth, and for AWGN within a few percent of `sampled_rcu`.

    Args:
        n: The block length.
        k: The message length.
        snr_db: One SNR or an array of them.
        channel: "awgn", or "hard" for the binary symmetric channel with crossover Q(A).

    Returns:
        The FER, in the shape of `snr_db`.

    Examples:
        >>> f"{refined_rcu(128, 86, 5.654):.1e}, not {rcu(128, 86, 5.654):.1e}"
        '1.4e-06, not 1.0e-06'
    """
    return over_snr(_formula("refined_rcu", n, k, channel), snr_db)


def meta_converse(
    n: int, k: int, snr_db: npt.ArrayLike, *, tight: bool = False, channel: str | Channel = "awgn"
) -> Any:
    """The meta-converse, approximately: up to the error of the approximation, no (n, k) code does better.

    For AWGN it is a saddlepoint approximation, and so no proof. The default is the published curve, which is several
    times too low in blocks as short as (32, 16). For hard decisions it is the exact sum, whatever `tight` is.

    Args:
        n: The block length.
        k: The message length.
        snr_db: One SNR or an array of them.
        tight: Approximate the meta-converse itself, and not the lower curve that Yang, Liang, Pan and Wesel publish.
        channel: "awgn", or "hard" for the binary symmetric channel with crossover Q(A).

    Returns:
        The FER, in the shape of `snr_db`.

    Examples:
        >>> f"{meta_converse(128, 64, 3.0):.2e}"
        '1.91e-05'
    """
    return over_snr(_formula("tight_converse" if tight else "meta_converse", n, k, channel), snr_db)


def tight_converse(n: int, k: int, snr_db: npt.ArrayLike, *, channel: str | Channel = "awgn") -> Any:
    """`meta_converse` with `tight=True`, under the name that `snr_at`, gaps and plots know it by.

    Args:
        n: The block length.
        k: The message length.
        snr_db: One SNR or an array of them.
        channel: "awgn", or "hard" for the binary symmetric channel with crossover Q(A).

    Returns:
        The FER, in the shape of `snr_db`.

    Examples:
        >>> f"{tight_converse(128, 86, 5.0):.2e}"
        '1.88e-05'
    """
    return meta_converse(n, k, snr_db, tight=True, channel=channel)


def normal_approximation(n: int, k: int, snr_db: npt.ArrayLike, *, channel: str | Channel = "awgn") -> Any:
    """Q((nC − k + ½·log2 n) / √(nV)), with capacity C and dispersion V. It is an estimate, and bounds nothing.

    Args:
        n: The block length.
        k: The message length.
        snr_db: One SNR or an array of them.
        channel: "awgn", or "hard" for the binary symmetric channel with crossover Q(A).

    Returns:
        The FER, in the shape of `snr_db`.

    Examples:
        >>> f"{normal_approximation(128, 64, 3.0):.0e}"
        '6e-05'
    """
    return over_snr(_formula("normal_approximation", n, k, channel), snr_db)


def snr_at(n: int, k: int, fer: float, bound: Bound = "rcu", *, channel: str | Channel = "awgn") -> float:
    """The SNR at which a bound falls to `fer`.

    Args:
        n: The block length.
        k: The message length.
        fer: The frame error rate to reach.
        bound: The name of a function of this module. For "sampled_rcu", `sampled_snr_at` also gives the standard error.
        channel: "awgn", or "hard" for the binary symmetric channel with crossover Q(A).

    Returns:
        The SNR in dB.

    Examples:
        >>> round(snr_at(128, 64, 1e-4), 2)
        2.98
    """
    from scipy.optimize import brentq

    check_bound(bound)
    if bound == "sampled_rcu":
        return float(sampled_snr_at(n, k, fer, channel=channel).value)
    formula = _formula(bound, n, k, channel)
    check_fer(fer)

    def excess(snr_db: float) -> float:
        return _log(formula(10 ** (snr_db / 20))) - math.log(fer)

    lowest, highest = -70.0, 32.0
    if not excess(lowest) > 0 > excess(highest):
        ends = " to ".join(f"{formula(10 ** (snr_db / 20)):.3g}" for snr_db in (lowest, highest))
        raise InputError(f"At n={n} and k={k}, {bound} runs from {ends} and never crosses {fer:g}.")
    return float(brentq(excess, lowest, highest, xtol=1e-9))


def sampled_rcu(
    n: int,
    k: int,
    snr_db: npt.ArrayLike,
    *,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
    progress: Progress = None,
    channel: str | Channel = "awgn",
) -> Sampled:
    """The random-coding union bound with no saddlepoint approximation, by importance sampling.

    For hard decisions `rcu` is exact already, so this is its value with a standard error of 0.

    Args:
        n: The block length, up to 1,000.
        k: The message length.
        snr_db: One SNR or an array of them.
        samples: The number of received words to draw at each.
        seed: The seed of those draws.
        progress: Called now and then with the fraction that is done.
        channel: "awgn", or "hard" for the binary symmetric channel with crossover Q(A).

    Returns:
        The FER and its standard error, each in the shape of `snr_db`.

    Examples:
        >>> value, standard_error = sampled_rcu(128, 64, 3.0, samples=500)
        >>> f"{value:.0e}"
        '1e-04'
    """
    n, k = checked_size(n, k)
    is_exact = checked_channel(channel) == "bsc"
    samples = checked_samples(n, samples, channel)
    seed = limits.whole_number("The seed", seed, 0, 2**64 - 1)
    if is_exact:
        exact = rcu(n, k, snr_db, channel=channel)
        return Sampled(exact, 0 * exact)
    each = np.minimum(amplitudes(snr_db), saddlepoint.HIGHEST_AMPLITUDE)
    pairs = [
        sample_rcu(n, k, amplitude, samples, seed, part(progress, done / each.size, 1 / each.size))
        for done, amplitude in enumerate(each.ravel().tolist())
    ]
    return Sampled(*np.reshape(np.transpose(pairs), (2, *each.shape))) if each.ndim else Sampled(*pairs[0])


def sampled_snr_at(
    n: int,
    k: int,
    fer: float,
    *,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
    progress: Progress = None,
    channel: str | Channel = "awgn",
) -> Sampled:
    """The SNR at which the RCU bound itself falls to `fer`. It takes two or three runs of `sampled_rcu`, as a rule.

    Args:
        n: The block length, up to 1,000.
        k: The message length.
        fer: The frame error rate to reach.
        samples: The number of received words to draw in each run.
        seed: The seed of those draws.
        progress: Called now and then with the fraction that is done.
        channel: "awgn", or "hard" for the binary symmetric channel with crossover Q(A).

    Returns:
        The SNR and its standard error, both in dB.

    Examples:
        >>> round(sampled_snr_at(32, 16, 1e-2, samples=500).value)
        3
    """
    snr_db, low, high = snr_at(n, k, fer, channel=channel), -math.inf, math.inf
    if checked_channel(channel) == "bsc":
        return Sampled(snr_db, 0.0)
    for step in range(_MOST_SAMPLED_STEPS):
        report = part(progress, 1 - 0.5**step, 0.5 ** (step + 1))
        value, error = sampled_rcu(n, k, snr_db, samples=samples, seed=seed, progress=report)
        excess, noise = _log(value) - math.log(fer), error / max(value, 5e-324)
        # Newton's method. The approximation is good enough for the slope, over a stretch that smooths out its kink.
        left, right = rcu(n, k, [snr_db - 0.25, snr_db + 0.25])
        slope = max(2 * (_log(left) - _log(right)), 1e-3)
        if abs(excess) <= 2 * noise or high - low < noise / slope:
            return Sampled(min(max(snr_db + excess / slope, low), high), noise / slope)
        low, high = (snr_db, high) if excess > 0 else (low, snr_db)
        snr_db += min(max(excess / slope, -2), 2)
        if not low < snr_db < high:
            snr_db = (low + high) / 2
    raise InputError(f"At n={n} and k={k}, the sampled RCU bound does not clearly cross {fer:g}; take more samples.")


def _formula(bound: str, n: int, k: int, channel: str | Channel) -> Callable[[float], float]:
    """The bound as a function of the amplitude."""
    return partial(_FORMULAS[checked_channel(channel)][bound], *checked_size(n, k))


def _log(value: float) -> float:
    return math.log(max(value, 5e-324))


def check_bound_options(
    n: int = 1, k: int = 1, *, fer: float | None = None, samples: int | None = None, channel: str | Channel = "awgn"
) -> None:
    """Refuse a size, target FER, number of samples or channel that no bound takes, before a table of many is begun."""
    checked_channel(channel)
    checked_size(n, k)
    if fer is not None:
        check_fer(fer)
    if samples is not None:
        checked_samples(n, samples, channel)


def check_bound(bound: str) -> None:
    if bound not in get_args(Bound):
        raise InputError(f"The bound {bound!r} is unknown; choose from {', '.join(get_args(Bound))}.")


def checked_channel(channel: str | Channel) -> str:
    """The channel whose bounds hold for this one."""
    model = parse_channel(channel)
    if model.bounds is None:
        raise InputError(f"There are bounds for the channels {' and '.join(CHANNELS)}, but none for {model.full_name}.")
    return model.bounds


def checked_samples(n: int, samples: int, channel: str | Channel) -> int:
    if checked_channel(channel) == "biawgn":
        limits.whole_number("For the sampled RCU bound, n", n, 1, _MAX_SAMPLED_LENGTH)
    return limits.whole_number("The number of samples", samples, 2, 10**8)


def check_fer(fer: float) -> None:
    if not isinstance(fer, numbers.Real) or not 0 < float(fer) < 1:
        raise InputError(f"A target FER lies between 0 and 1, not at {fer!r}.")


def checked_size(n: int, k: int) -> tuple[int, int]:
    n = limits.whole_number("The block length n", n, 1, limits.MAX_BLOCK_LENGTH)
    k = limits.whole_number("The message length k", k, 1, 2**63)
    if k > n:
        raise InputError(f"k={k} message bits do not fit in n={n} code bits; the order is n, then k.")
    return n, k

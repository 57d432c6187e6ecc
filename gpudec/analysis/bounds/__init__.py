"""Finite-length bounds on the frame error rate of the best (n, k) code, on the AWGN or the binary symmetric channel.

`snr_db` is 10·log10(A²), as everywhere. It may be a number or an array.
"""

from gpudec.analysis.bounds.formulas import (
    BOUNDS,
    CHANNELS,
    DEFAULT_SAMPLES,
    Bound,
    Sampled,
    meta_converse,
    normal_approximation,
    rcu,
    refined_rcu,
    sampled_rcu,
    sampled_snr_at,
    snr_at,
    tight_converse,
)

__all__ = [
    "BOUNDS",
    "CHANNELS",
    "DEFAULT_SAMPLES",
    "Bound",
    "Sampled",
    "meta_converse",
    "normal_approximation",
    "rcu",
    "refined_rcu",
    "sampled_rcu",
    "sampled_snr_at",
    "snr_at",
    "tight_converse",
]

"""Finite-length bounds on the frame error rate of the best (n, k) code, on the AWGN or the binary symmetric channel.

`snr_db` is 10·log10(A²), as everywhere. It may be a number or an array.
"""

# A module of its own, since `from gpudec.bounds import rcu` does not look at the attributes of gpudec.
from gpudec.analysis.bounds import *  # noqa: F403
from gpudec.analysis.bounds import __all__ as __all__

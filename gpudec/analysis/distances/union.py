"""The union bound on the frame error rate of ML decoding."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy.typing as npt

from gpudec import _analysis
from gpudec.analysis.distances.spectra import spectrum
from gpudec.analysis.distances.trellis import InnerTrellis, native_checks
from gpudec.analysis.distances.work import Progress, check_reach, part
from gpudec.channels.snr import amplitudes, over_snr
from gpudec.codes import Code

_STEP = 0.35  # of the trapezoid rule, whose relative error is then about 1e-6
_USUAL_NODES = 10


def union_bound(
    code: Code | str, snr_db: npt.ArrayLike, *, max_weight: int | None = None, progress: Progress = None
) -> Any:
    """Σ A_w·Q(A·√w), for one SNR or an array of them.

    Over all weights, which is the default, it bounds the FER of ML decoding from above, and may exceed 1. Cut off at
    `max_weight` it is quicker, and an approximation for high SNR.

    >>> f"{union_bound('standard-tb-v4-m5', 8, max_weight=8):.0e}"
    '2e-08'
    """
    code, points = Code.parse(code), amplitudes(snr_db).size
    if max_weight is not None:
        return _from_spectrum(spectrum(code, max_weight, progress=progress), snr_db)

    trellis, checks = InnerTrellis(code), native_checks(code)
    layer = trellis.width * 2**code.crc_degree
    operations = _USUAL_NODES * points * trellis.starts * trellis.steps * layer
    check_reach(f"The full union bound of {code}", operations, "cut it off at a max_weight", memory=24 * layer)
    shares = (part(progress, index / points, 1 / points) for index in range(points))
    return over_snr(lambda amplitude: _over_all_weights(trellis, checks, amplitude, next(shares)), snr_db)


def _from_spectrum(counts: Mapping[int, int], snr_db: npt.ArrayLike) -> Any:
    from scipy.special import log_ndtr

    def bound(amplitude: float) -> float:
        logs = [math.log(count) + log_ndtr(-amplitude * math.sqrt(weight)) for weight, count in counts.items()]
        return math.inf if max(logs, default=0) > 700 else math.fsum(map(math.exp, logs))

    return over_snr(bound, snr_db)


def _over_all_weights(trellis: InnerTrellis, checks: _analysis.Checks, amplitude: float, progress: Progress) -> float:
    """Q(x) = ∫ exp(−x²(1 + u²)/2) / (π(1 + u²)) du over u > 0, so the bound is an integral of the weight enumerator.

    With u = scale·sinh(s) one even grid in s resolves the narrow terms of heavy words and the wide ones of light words.
    """
    scale = 1 / math.sqrt(1 + amplitude**2 * trellis.block_length / 4)
    total = 0.0
    for node in itertools.count():
        s = (node + 0.5) * _STEP
        stretch = 1 + (scale * math.sinh(s)) ** 2
        report = part(progress, node / _USUAL_NODES, 1 / _USUAL_NODES)
        enumerator = _analysis.enumerator_at(trellis.native, checks, math.exp(-(amplitude**2) * stretch / 2), report)
        term = enumerator / (math.pi * stretch) * scale * math.cosh(s) * _STEP
        total += term
        if not term > 1e-7 * total:
            break
    return total if math.isfinite(total) else math.inf

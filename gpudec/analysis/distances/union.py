"""The union bound on the frame error rate of ML decoding."""

import itertools
import math
from functools import partial
from typing import Any

import numpy.typing as npt

from gpudec import _analysis
from gpudec.analysis.distances.search.shares import on_threads, thread_count
from gpudec.analysis.distances.spectra import spectrum
from gpudec.analysis.distances.split_bound import can_split, split_union_bound, union_terms
from gpudec.analysis.distances.trellis import InnerTrellis, native_checks
from gpudec.analysis.distances.work import MAX_BYTES, MINUTE, Progress, check_reach, part
from gpudec.channels.snr import amplitudes, over_snr
from gpudec.codes import Code

_STEP = 0.35  # of the trapezoid rule, whose relative error is then about 1e-6
_USUAL_NODES = 10  # of that rule, for the forecast and the progress
_NEGLIGIBLE = 1e-7  # a term's share of the sum, below the error of the rule
_BYTES_PER_NODE = 24  # two layers of doubles, and one more while a layer is resized
_WORTH_THREADS = 1e7  # operations: 10 ms


def union_bound(
    code: Code | str,
    snr_db: npt.ArrayLike,
    *,
    max_weight: int | None = None,
    patient: bool = False,
    threads: int | None = None,
    progress: Progress = None,
) -> Any:
    """The union bound Σ A_w·Q(A·√w) on the FER of ML decoding. It may exceed 1.

    Over all weights, which is the default, it is a true upper bound. It is right to four digits where that takes about
    a minute at most. Elsewhere, as with a long CRC, it is the total of `split_union_bound`, which is no lower.

    Args:
        code: The code, or its description.
        snr_db: One SNR in dB, or an array of them.
        max_weight: Cut the sum off here. It is then an approximation for high SNR, and no bound.
        patient: Allow hours for the exact sum, and refuse it if they are not enough.
        threads: CPU threads; all usable cores by default. They do not change the result.
        progress: Called now and then with the fraction that is done.

    Returns:
        A float for one SNR, and an array for an array.

    Raises:
        InputError: At once, with the cost, if the request is out of reach.

    Examples:
        >>> f"{union_bound('standard-tb-v4-m5', 8, max_weight=8):.0e}"
        '2e-08'
    """
    code, points, threads = Code.parse(code), amplitudes(snr_db).ravel().tolist(), thread_count(threads)
    if max_weight is not None:
        counts = spectrum(code, max_weight, patient=patient, threads=threads, progress=progress)
        return union_terms(counts.items(), snr_db)

    trellis, checks = InnerTrellis(code), native_checks(code)
    layer = trellis.width * 2**code.crc_degree
    operations, memory = _USUAL_NODES * len(points) * trellis.starts * trellis.steps * layer, _BYTES_PER_NODE * layer
    if (operations > MINUTE / 2 or memory > MAX_BYTES) and not patient and can_split(code):
        return split_union_bound(code, snr_db, threads=threads, progress=progress).total
    check_reach(f"The full union bound of {code}", operations, "cut it off at a max_weight", memory=memory)
    work = partial(_over_all_weights, trellis, checks)
    values = iter(
        list(on_threads(work, points, threads if operations > _WORTH_THREADS else 1, progress, memory=memory))
    )
    return over_snr(lambda _: next(values), snr_db)


def _over_all_weights(trellis: InnerTrellis, checks: _analysis.Checks, amplitude: float, progress: Progress) -> float:
    """Q(x) = ∫ exp(−x²(1 + u²)/2) / (π(1 + u²)) du over u > 0, so the bound is an integral of the weight enumerator.

    With u = scale·sinh(s) one even grid in s resolves the narrow terms of high weights and the wide ones of low.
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
        if not term > _NEGLIGIBLE * total:
            break
    return total if math.isfinite(total) else math.inf

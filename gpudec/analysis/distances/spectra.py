"""Exact distance spectra."""

import itertools
import math

from gpudec import _analysis, limits
from gpudec.analysis.distances.forecast import Forecast
from gpudec.analysis.distances.trellis import InnerTrellis, native_checks
from gpudec.analysis.distances.work import MAX_BYTES, Progress, check_reach, part
from gpudec.codes import Code


def spectrum(code: Code | str, max_weight: int | None = None, *, progress: Progress = None) -> dict[int, int]:
    """{weight: count} of the nonzero codewords up to `max_weight`, or at the minimum distance if that is None.

    The counts are exact, and belong to the whole code: CRC, puncturing and termination. Empty weights are left out.

    >>> spectrum("standard-tb-v4-m5", max_weight=6)
    {6: 31}
    """
    code = Code.parse(code)
    trellis, checks = InnerTrellis(code), native_checks(code)
    forecast = Forecast(trellis)
    if max_weight is None:
        return _minimum_distance(code, trellis, forecast, progress)
    max_weight = min(limits.whole_number("max_weight", max_weight, 0, 2**63), code.block_length)

    # Listing paths is cheap at low weights, whatever the CRC. Counting is cheap for a short CRC, whatever the weight.
    layer = trellis.width * 2**code.crc_degree * (max_weight + 1 + trellis.outputs)
    counting = trellis.starts * trellis.steps * layer * _moduli_needed(trellis, max_weight)
    listing = forecast.listing(max_weight) * (max_weight + 1) ** 0.5
    count_fits = 16 * layer <= MAX_BYTES
    operations = min(counting, listing) if count_fits else listing
    check_reach(f"The spectrum of {code} up to weight {max_weight}", operations, "ask for a lower weight")
    if count_fits and counting < listing:
        counts = count_exactly(trellis, checks, max_weight, progress)
    else:
        ends = [0.0, *itertools.accumulate(forecast.listing(weight) for weight in range(max_weight + 1))]
        counts = [
            _listed(trellis, checks, forecast, weight, part(progress, begin / ends[-1], (end - begin) / ends[-1]))
            for weight, (begin, end) in enumerate(itertools.pairwise(ends))
        ]
    return {weight: count for weight, count in enumerate(counts) if count}


def count_exactly(trellis: InnerTrellis, checks: _analysis.Checks, max_weight: int, progress: Progress) -> list[int]:
    """The nonzero paths of each weight that pass `checks`, put together from their residues."""
    rounds = _moduli_needed(trellis, max_weight)
    counts, product, modulus = [0] * (max_weight + 1), 1, 2**63
    for index in range(rounds):
        modulus = next(number for number in range(modulus - 1, 0, -1) if math.gcd(number, product) == 1)
        report = part(progress, index / rounds, 1 / rounds)
        residues = _analysis.count_modulo(trellis.native, checks, range(trellis.starts), max_weight, modulus, report)
        inverse = pow(product, -1, modulus)
        counts = [c + product * ((r - c) * inverse % modulus) for c, r in zip(counts, residues, strict=True)]
        product *= modulus
    counts[0] -= 1
    return counts


def _moduli_needed(trellis: InnerTrellis, max_weight: int) -> int:
    """There are at most C(N, w) words of weight w. Silent paths, of which a CRC may hide a few, multiply them."""
    n, weight = trellis.block_length, min(max_weight, trellis.block_length // 2)
    bits = (math.lgamma(n + 1) - math.lgamma(weight + 1) - math.lgamma(n - weight + 1)) / math.log(2)
    return int(min(bits + trellis.crc_degree + 1, trellis.steps)) // 62 + 1


def _listed(
    trellis: InnerTrellis, checks: _analysis.Checks, forecast: Forecast, weight: int, progress: Progress
) -> int:
    return _analysis.count_listed(trellis.native, checks, weight, forecast.by_paths(progress, weight))


def _minimum_distance(code: Code, trellis: InnerTrellis, forecast: Forecast, progress: Progress) -> dict[int, int]:
    operations = sum(work for _, work in forecast.elimination(0, 1, code.crc_degree))
    check_reach(f"The minimum distance of {code}", operations, "give a max_weight to learn a lower bound on it")
    checks, done = native_checks(code), 0.0
    for weight in itertools.count(1):
        share = (1 - done) * forecast.share_of_next(weight, 1, code.crc_degree)
        if count := _listed(trellis, checks, forecast, weight, part(progress, done, share)):
            break
        done += share
    return {weight: count}

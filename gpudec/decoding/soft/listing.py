"""A-posteriori LLRs for a CRC too long for the product trellis: a list of codewords, and an estimate of the rest.

The codewords up to a path metric T are summed exactly. Each path above T is taken to be a codeword with the chance
2^−m, and the sum over those paths is a saddlepoint approximation: the BCJR algorithm without the CRC, on LLRs times θ,
gives Σ exp(−θ·metric) for each value of each bit, and so the mean and variance of the tilted metric.
"""

import math
import warnings
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec import _soft
from gpudec.decoding.soft.bcjr import Poll, in_tasks, run_bcjr, threads_within_memory
from gpudec.decoding.soft.codewords import Floats, bounded, llr_of, log_sums
from gpudec.decoding.soft.trellis import SoftTrellis

# `python -m experiments.soft_output error` measures what these give.
_FIRST_CODEWORDS = 128
_GROWTH = 8.0  # of the list from one round to the next
_FINE = 0.03  # a list grows while a quarter of a frame's LLRs are expected to be less accurate, within _QUICK_WORK
_ROUGH = 0.1  # the median error that the manual promises, for which it grows within _MOST_WORK
_QUICK_WORK, _MOST_WORK = 1 << 25, 1 << 29  # partial paths in one round for one frame: about 1 s, and 15 s
_WORK_POWER = 0.8  # a meet-in-the-middle search's work grows about as this power of the paths
_WORK_MARGIN = 4.0  # a round is given up at this multiple of its forecast
_MOST_FIRST_PATHS = 2.0**26  # so that the first round is quick
_LEAST_USEFUL = 32  # codewords: unless the most work can reach so many, a longer list hardly helps
_MOST_LISTED_BITS = 1 << 26  # of one frame's codewords, a byte each
_BYTES_PER_NODE = 120  # in codeword_list.hpp: three passes of 24 bytes, and a detour of 48
_VALUES_AT_A_TIME = 1 << 18  # a judgement that affects only speed and memory

_STENCIL = 0.1  # of θ, for derivatives: wide enough that the rounding of float32 does not show
_NEWTON_STEPS, _LONGEST_NEWTON_STEP, _NEAR_ENOUGH = 12, 1.5, 0.3  # in ln θ, and in ln(paths)
_ALL_PATHS = 8.0  # standard deviations above the mean metric
_VARIANCE_RATIO = 4.0  # one bit cannot change the variance of the metric by more; beyond, rounding has


class _Tilted(NamedTuple):
    """Of the paths weighted by exp(−θ·metric): the logarithm of their sum, and the metric's mean and variance."""

    log_sum: Floats
    mean: Floats
    variance: Floats


def from_lists(trellis: SoftTrellis, values: npt.NDArray[np.generic], threads: int) -> Floats:
    """`trellis` ignores the CRC."""
    llr, step = np.empty((len(values), len(trellis.wanted_signs))), max(_VALUES_AT_A_TIME // values.shape[1], threads)
    errors = np.empty(len(values))
    for first in range(0, len(values), step):
        some = slice(first, first + step)
        llr[some], errors[some] = _in_rounds(trellis, bounded(values[some]), threads)
    if len(values) and np.median(errors) > _ROUGH:
        warnings.warn(
            f"These LLRs are rough, and may be off by several units: with a CRC of degree {trellis.code.crc_degree}, "
            "the work budget of a frame reaches too few codewords.",
            stacklevel=1,
        )
    return np.where(np.isinf(trellis.wanted_signs), trellis.wanted_signs, llr)


def _in_rounds(trellis: SoftTrellis, values: Floats, threads: int) -> tuple[Floats, Floats]:
    """The LLRs, and each frame's median of their expected errors.

    Each round lists more codewords of the frames that need them. One whose list fails keeps its last result.
    """
    odds = 2.0**trellis.code.crc_degree
    without_crc = run_bcjr(trellis, values, threads)
    llr, all_paths = without_crc.llr, _by_value(*without_crc)
    most_codewords = max(_MOST_LISTED_BITS // llr.shape[1], _FIRST_CODEWORDS * int(_GROWTH))
    frames, paths = np.arange(len(values)), np.full(len(values), min(_FIRST_CODEWORDS * odds, _MOST_FIRST_PATHS))
    budgets, tilts = np.full(len(values), float(_QUICK_WORK)), _first_tilts(values)
    # No codeword weighs more than 1, or above a limit than exp(−limit), which bounds the variance of their sum.
    median_errors, has_list = (
        np.exp(np.minimum(math.log(odds) - without_crc.log_totals, 0) / 2),
        np.zeros(len(values), bool),
    )
    while len(frames):
        own = values[frames]
        tilts[frames], limits = _limits(trellis, own, np.log(paths[frames]), tilts[frames], threads)
        listed, work = _listed(trellis, own, limits, budgets[frames], most_codewords, threads)
        rest = np.minimum(_above(trellis, own, limits, tilts[frames], threads), all_paths[:, frames]) - math.log(odds)
        sums, is_whole = np.logaddexp(listed, rest), np.isfinite(work)
        with np.errstate(invalid="ignore", over="ignore"):
            errors = np.nan_to_num(np.exp((rest - limits[:, None]) / 2 - sums), nan=0.0, posinf=1.0).max(axis=0)
        median, upper_quartile = np.quantile(errors, [0.5, 0.75], axis=1, method="higher")
        llr[frames[is_whole]], median_errors[frames[is_whole]] = llr_of(sums)[is_whole], median[is_whole]
        has_list[frames] |= is_whole

        next_work, codewords = work * _GROWTH**_WORK_POWER, paths[frames] / odds
        grows = ((upper_quartile > _FINE) & (next_work < _QUICK_WORK)) | (
            (median > _ROUGH / 2) & (next_work < _MOST_WORK)
        )
        grows &= codewords * (_MOST_WORK / np.maximum(work, 1)) ** (1 / _WORK_POWER) >= _LEAST_USEFUL
        grows &= codewords * _GROWTH < most_codewords
        shrinks = ~has_list[frames] & (paths[frames] > _GROWTH**2) & (median_errors[frames] > _FINE)
        budgets[frames[grows]] = np.maximum(_WORK_MARGIN * next_work[grows], _QUICK_WORK)
        paths[frames] *= np.where(shrinks, _GROWTH**-2, _GROWTH)
        frames = frames[grows | shrinks]
    return llr, median_errors


def _listed(
    trellis: SoftTrellis, values: Floats, limits: Floats, budgets: Floats, most_codewords: int, threads: int
) -> tuple[Floats, Floats]:
    """The `log_sums` of each frame's codewords up to its limit, and the work, which is infinite if it gave up."""
    wanted, code = len(trellis.wanted_signs), trellis.code
    native, middle = trellis.native, code.stages // 2 * code.machine.inputs
    logs, work = np.full((2, len(values), wanted), -np.inf), np.full(len(values), np.inf)

    def run(some: slice, poll: Poll) -> None:
        frame = some.start
        if found := _soft.list_codewords(
            native, values[frame], middle, limits[frame], int(budgets[frame]), most_codewords, poll
        ):
            metrics, bits, work[frame] = found
            logs[:, some] = log_sums(np.frombuffer(metrics)[None], np.frombuffer(bits, np.uint8).reshape(-1, wanted))

    in_tasks(run, len(values), 1, threads_within_memory(threads, _BYTES_PER_NODE * trellis.steps * trellis.width))
    return logs, work


def _first_tilts(values: Floats) -> Floats:
    """A guess that scales with the LLRs: the θ that brings their median size to 2."""
    sizes = np.where((values == 0) | np.isinf(values), np.nan, np.abs(values))
    sizes[np.isnan(sizes).all(axis=1)] = 1
    return np.asarray(2 / np.maximum(np.nanmedian(sizes, axis=1), np.finfo(float).tiny ** 0.25))


def _limits(
    trellis: SoftTrellis, values: Floats, log_paths: Floats, tilts: Floats, threads: int
) -> tuple[Floats, Floats]:
    """The saddlepoint θ and the metric below which about so many paths lie, by Newton's method on their count."""
    from scipy.special import erfcx

    tilts, limits, frames = tilts.copy(), np.zeros(len(values)), np.arange(len(values))
    low, high = np.full((2, len(values)), [[-np.inf], [np.inf]])  # of ln θ
    for step in range(_NEWTON_STEPS):
        at, _ = _tilted(trellis, values[frames], tilts[frames], threads)
        spread, entropy, here = np.sqrt(at.variance), np.maximum(at.log_sum + at.mean, 1), np.log(tilts[frames])
        excess = entropy + np.log(erfcx(spread / math.sqrt(2)) / 2) - log_paths[frames]
        low[frames], high[frames] = np.where(excess > 0, [here, high[frames]], [low[frames], here])
        limits[frames] = at.mean / tilts[frames]
        is_far = np.abs(excess) > _NEAR_ENOUGH
        if step + 1 == _NEWTON_STEPS or not is_far.any():
            are_too_few = is_far & np.isinf(low[frames])  # as when most bits are known
            limits[frames] += np.where(are_too_few, _ALL_PATHS * spread / tilts[frames], 0)
            break
        # The entropy falls about as a power of θ, with the slope −variance against ln θ.
        change = np.log(entropy / np.maximum(entropy - excess, 0.5)) * entropy / at.variance
        longest = np.minimum((high[frames] - low[frames]) / 2, _LONGEST_NEWTON_STEP)
        tilts[frames[is_far]] *= np.exp(np.clip(change, -longest, longest))[is_far]
        frames = frames[is_far]
    return tilts, np.nan_to_num(limits, nan=0.0)


def _above(trellis: SoftTrellis, values: Floats, limits: Floats, tilts: Floats, threads: int) -> Floats:
    """[value, frame, bit]: about ln Σ exp(−metric) over the paths above the limit, for a Gaussian tilted metric."""
    from scipy.special import erfcx, log_ndtr

    tilts = np.minimum(tilts, 1)
    whole, at = _tilted(trellis, values, tilts, threads)
    spread = np.sqrt(
        np.clip(at.variance, whole.variance[:, None] / _VARIANCE_RATIO, whole.variance[:, None] * _VARIANCE_RATIO)
    )
    rest, limit = (1 / tilts - 1)[:, None], (limits * tilts)[:, None]
    with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
        score = (limit - at.mean) / spread
        far = score + rest * spread
        # Both are ln E[exp(−rest·(x − limit)); x > limit], each in the form that does not cancel.
        tail = np.where(
            far > 0,
            np.log(erfcx(far / math.sqrt(2)) / 2) - score**2 / 2,
            log_ndtr(-far) + rest * spread * (far + score) / 2,
        )
        return np.asarray(at.log_sum - rest * limit + np.where(np.isfinite(tail), tail, 0))


def _tilted(trellis: SoftTrellis, values: Floats, tilts: Floats, threads: int) -> tuple[_Tilted, _Tilted]:
    """Of each frame's paths, and of those with each value of each bit. The metric is in units of 1/θ."""
    scales = tilts[:, None] * np.array([1 - _STENCIL, 1, 1 + _STENCIL])[:, None, None]
    with np.errstate(over="ignore"):
        scaled = np.where(np.isinf(values), values, bounded(np.nan_to_num(values * scales)))
    found = run_bcjr(trellis, scaled.reshape(-1, values.shape[1]), threads)

    def moments(low: Floats, centre: Floats, high: Floats) -> _Tilted:
        with np.errstate(invalid="ignore"):
            mean, variance = (low - high) / (2 * _STENCIL), (low - 2 * centre + high) / _STENCIL**2
        return _Tilted(centre, mean, np.fmax(variance, np.finfo(np.float32).eps))

    return moments(*np.split(found.log_totals, 3)), moments(*np.split(_by_value(*found), 3, axis=1))


def _by_value(llr: Floats, log_totals: Floats) -> Floats:
    """[value, frame, bit]: the logarithm of the sum over the paths with that value."""
    return np.asarray(log_totals[:, None] - np.logaddexp(0, np.stack([-llr, llr])))

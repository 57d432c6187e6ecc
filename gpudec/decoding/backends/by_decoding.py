"""A simulation as a user would write it: draw frames, decode them and count. It serves what the kernels cannot."""

import time
from collections.abc import Sequence
from concurrent.futures import Executor
from itertools import chain, islice, pairwise

import numpy as np
import numpy.typing as npt

from gpudec._cpu import Cancel, Cancelled
from gpudec.channels import Channel
from gpudec.decoding.backends.frames import block_frames, check_same_kind, generate_frames
from gpudec.decoding.backends.interface import DecodeResult
from gpudec.decoding.job import RANK_EDGES, STEPS, Job, Tally
from gpudec.decoding.methods import properties_of
from gpudec.decoding.symbols import Decode, Observation, Weigh, observation_of

_BLOCKS = 16
_BLOCKS_WITH_A_POOL = 256
"""Decoded at a time: what a core's cache holds, or enough to repay a GPU's launches. Both affect only speed."""


def suits_the_kernels(job: Job) -> bool:
    """Whether the kernels can run a sweep by themselves, with the counts that `decode` gives on its frames."""
    model = job.channel_model
    if isinstance(model, Channel) or job.min_confidence or (model.is_modulation and job.code.repeats):
        return False
    # The kernels decode QAM by its axes, on another trellis than `decode`. Only the paths that do not bite their
    # tail depend on that.
    sees_the_trellis = job.code.termination == "tb" and properties_of(job.method).ranks_all_paths
    return not (sees_the_trellis and model.has_symbol_metrics and model.bits_per_axis < model.bits_per_symbol)


def simulate_by_decoding(
    decode: Decode,
    weigh: Weigh,
    job: Job,
    max_lists: Sequence[int],
    frames: range,
    cancel: Cancel | None,
    pool: Executor | None = None,
) -> list[Tally]:
    """A tally for each list limit. With a `pool`, its threads draw the frames."""

    def draw(block: tuple[int, int]) -> tuple[npt.NDArray[np.uint8], npt.NDArray[np.float32]]:
        if cancel and cancel.is_set():
            raise Cancelled
        return generate_frames(job, np.arange(*block, dtype=np.uint64))

    size, totals = block_frames(job), [Tally.empty(frames.start, frames.stop)] * len(max_lists)
    cuts = range((frames.start // size + 1) * size, frames.stop, size)
    blocks = pairwise(chain([frames.start], cuts, [frames.stop] if frames else []))
    while some := list(islice(blocks, _BLOCKS_WITH_A_POOL if pool else _BLOCKS)):
        began = time.perf_counter()
        sent, received = zip(*(pool.map(draw, some) if pool else map(draw, some)), strict=True)
        check_same_kind(job, received)
        messages, seen = np.concatenate(sent), observation_of(job.code, np.concatenate(received))
        drawn = time.perf_counter()
        decided = seen.decided(decode, job.method, max(max_lists))
        if job.min_confidence:
            decided = _sure_only(weigh, job, seen, decided, max(max_lists))
        by_limit = _cut_short(decode, job, seen, decided, max_lists)
        seconds = {"frames": drawn - began, "decoding": time.perf_counter() - drawn}
        parts = (_tally(job, some[0][0], messages, result, seconds) for result in by_limit)
        totals = list(map(Tally.including, totals, parts))
    return totals


def _cut_short(
    decode: Decode, job: Job, seen: Observation, decided: DecodeResult, max_lists: Sequence[int]
) -> list[DecodeResult]:
    """What each limit makes of the longest list's decisions: beyond it lies an erasure, with the best path's bits."""
    longer = np.flatnonzero(decided.rank > min(max_lists))
    if not len(longer):
        return [decided] * len(max_lists)
    best_paths = decided.bits.copy()
    best_paths[longer] = decode(seen.row_code, seen.rows[longer], job.method, 1).bits
    results = []
    for limit in max_lists:
        is_cut = decided.rank > limit
        bits = np.where(is_cut[:, None], best_paths, decided.bits)
        results.append(DecodeResult(bits, decided.ok & ~is_cut, np.minimum(decided.rank, limit)))
    return results


def _sure_only(weigh: Weigh, job: Job, seen: Observation, decided: DecodeResult, max_list: int) -> DecodeResult:
    at_true_scale = observation_of(job.code, job.true_llrs(seen.values))
    confidence = at_true_scale.confidence(weigh, decided, max_list, job.min_confidence)
    return DecodeResult(decided.bits, decided.ok & (confidence >= job.min_confidence), decided.rank)


def _tally(
    job: Job, start: int, messages: npt.NDArray[np.uint8], result: DecodeResult, seconds: dict[str, float]
) -> Tally:
    """`decode` does not tell its passes apart, so a frame that needs no list counts for the first."""
    wrong = result.bits != messages
    failed = np.flatnonzero(wrong.any(axis=1) | ~result.ok).astype(np.uint64) + np.uint64(start)
    ranks = np.bincount(np.searchsorted(RANK_EDGES, result.rank, "right") - 1, minlength=len(RANK_EDGES))
    properties = properties_of(job.method)
    listed = np.count_nonzero((result.rank > 1) | ~result.ok) if properties.has_list else 0
    steps = np.zeros(len(STEPS), np.int64)
    steps[[0, STEPS.index(properties.list_step)]] = len(messages) - listed, listed
    erasures, bit_errors, rank_sum = int(np.count_nonzero(~result.ok)), int(np.count_nonzero(wrong)), result.rank.sum()
    return Tally(start, start + len(messages), failed, erasures, bit_errors, int(rank_sum), ranks, steps, seconds)

"""A-posteriori LLRs as sums over codewords: all those of a short message, or those of a list."""

import numpy as np
import numpy.typing as npt

from gpudec.decoding.soft.bcjr import Poll, in_tasks
from gpudec.decoding.soft.trellis import SoftTrellis

Floats = npt.NDArray[np.float64]
Bits = npt.NDArray[np.uint8]

LARGEST_LLR = 1e290
"""A million of these have a finite sum."""
_VALUES_AT_A_TIME = 1 << 20  # a judgement that affects only speed and memory
_FRAMES_AT_A_TIME = 256  # the same
_UNDERFLOWED = 1e-280  # a sum below this may have lost terms


def bounded(values: npt.NDArray[np.generic]) -> Floats:
    """In float64, with finite values whose sums stay finite."""
    wide = values.astype(np.float64)
    return np.where(np.isinf(wide), wide, np.clip(wide, -LARGEST_LLR, LARGEST_LLR))


def log_sums(metrics: Floats, bits: Bits) -> Floats:
    """[value, frame, bit]: ln Σ exp(−metric) over the words with that value, from [frame, word] and [word, bit]."""
    least = metrics.min(axis=1, keepdims=True, initial=np.finfo(float).max)
    likelihoods, logs = np.exp(least - metrics), np.empty((2, len(metrics), bits.shape[1]))
    for value in (0, 1):
        has_value = bits == value
        sums, step = np.zeros(logs.shape[1:]), max(_VALUES_AT_A_TIME // bits.shape[1], 1)
        for first in range(0, len(bits), step):
            sums += likelihoods[:, first : first + step] @ has_value[first : first + step].astype(float)
        with np.errstate(divide="ignore"):
            logs[value] = np.log(sums) - least
        is_lost = (sums < _UNDERFLOWED) & has_value.any(axis=0)
        for frame in np.flatnonzero(is_lost.any(axis=1)):
            terms = np.where(has_value[:, is_lost[frame]], -metrics[frame, :, None], -np.inf)
            logs[value, frame, is_lost[frame]] = np.logaddexp.reduce(terms, axis=0)
    return logs


def llr_of(logs: Floats) -> Floats:
    """From the two values' sums. Where no codeword agrees with the known bits, both are 0, and so is the LLR."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(logs[0] == logs[1], 0, logs[0] - logs[1]))


def free_bits(trellis: SoftTrellis) -> int:
    """The code has 2 to this power words. An open one has a word from each start state."""
    return trellis.code.message_length + (trellis.code.memory if trellis.code.termination == "open" else 0)


def over_all_codewords(trellis: SoftTrellis, values: npt.NDArray[np.generic], threads: int) -> Floats:
    count, llr = 2 ** free_bits(trellis), np.empty((len(values), len(trellis.wanted_signs)))
    step = max(_VALUES_AT_A_TIME // max(values.shape[1], _FRAMES_AT_A_TIME), 1)

    def run(some: slice, poll: Poll) -> None:
        own, logs = bounded(values[some]), np.full((2, *llr[some].shape), -np.inf)
        for first in range(0, count, step):
            messages, words = _codewords(trellis, np.arange(first, min(first + step, count)))
            read = np.hstack([words, messages])[:, : values.shape[1]]
            logs = np.logaddexp(logs, log_sums(_path_metrics(own, read), words if trellis.soft == "code" else messages))
            if poll:
                poll(0)
        llr[some] = llr_of(logs)

    in_tasks(run, len(values), _FRAMES_AT_A_TIME, threads)
    return llr


def _codewords(trellis: SoftTrellis, numbers: npt.NDArray[np.int64]) -> tuple[Bits, Bits]:
    """The messages and words of these numbers, whose bits are the message and then any start state."""
    code = trellis.code
    choices = (numbers[:, None] >> np.arange(free_bits(trellis)) & 1).astype(np.uint8)
    messages, starts = np.hsplit(choices, [code.message_length])
    start_words = (code.start_taps >> np.arange(starts.shape[1])[:, None] & 1).astype(np.uint8)
    return messages, np.asarray(code.encode(messages) ^ (starts @ start_words) % 2, np.uint8)


def _path_metrics(values: Floats, words: Bits) -> Floats:
    """[frame, word]: the sum of |LLR| where a word differs from the hard decisions. Nothing cancels in it."""
    against, bits = np.maximum(np.hstack([values, -values]), 0), np.hstack([words, 1 - words]).astype(float).T
    is_known = np.isinf(against)
    metrics: Floats = np.where(is_known, 0, against) @ bits
    if is_known.any():
        metrics[is_known.astype(float) @ bits > 0] = np.inf
    return metrics

"""The points that gpudec 0.1.0 counted wrongly. Files before format version 3 are its."""

import numpy as np
import numpy.typing as npt

from gpudec import limits
from gpudec.channels.user import USER_PREFIX
from gpudec.decoding.job import noise_stream
from gpudec.results.point import Point

_HARMLESS_SHARE = 0.01
"""Of false errors among the undetected ones: a tenth of the standard error of the usual 100 errors."""
_UNLIKELY_SHARE = _HARMLESS_SHARE / 10
"""Where fewer are expected, none are looked for, so that a large file loads quickly."""
_PHILOX_FACTORS, _PHILOX_KEY_STEPS, _PHILOX_ROUNDS = (0xD2511F53, 0xCD9E8D57), (0x9E3779B9, 0xBB67AE85), 10
"""As in kernels/shared/philox.hpp."""
_WORD = 2**32 - 1


def is_superseded(point: Point) -> bool:
    return _had_short_confidence(point) or _has_false_errors(point)


def _had_short_confidence(point: Point) -> bool:
    """The list limit also cut short the search for a decision's confidence, so far too many frames were erased."""
    return point.min_confidence > 0 and point.max_list < limits.DEFAULT_MAX_LIST


def _has_false_errors(point: Point) -> bool:
    """The logarithm of the random word 0 was NaN, so one frame in 2³³/N failed at any SNR."""
    chance = point.block_length / (2**32 if point.channel == "rayleigh" else 2**33)
    expected, errors = point.frames * chance, max(point.undetected_errors, 1)
    if point.channel.startswith(USER_PREFIX) or not point.frame_errors or expected < _UNLIKELY_SHARE * errors:
        return False
    unseen = expected * (1 - len(point.failed) / point.frame_errors)  # only the first failed frames are stored
    return round(sum(_drew_word_0(point, frames) for frames in _batches(point)) + unseen) > _HARMLESS_SHARE * errors


def _batches(point: Point) -> list[npt.NDArray[np.uint64]]:
    """Of the failed frames, with about a million random words each."""
    return np.array_split(point.failed, 1 + len(point.failed) * point.block_length // 2**20)


def _drew_word_0(point: Point, frames: npt.NDArray[np.uint64]) -> int:
    """How many of these frames took the logarithm of the word 0 for their noise."""
    blocks = np.arange(-(-point.block_length // 4), dtype=np.uint64)
    index, stream = frames[:, None], np.uint64(noise_stream(point.snr_db))
    a, b, c, d = np.broadcast_arrays(index & np.uint64(_WORD), index >> np.uint64(32), blocks, stream)
    key = [point.seed & _WORD, point.seed >> 32]
    for _ in range(_PHILOX_ROUNDS):
        first, second = a * _PHILOX_FACTORS[0], c * _PHILOX_FACTORS[1]
        a, b, c, d = second >> 32 ^ b ^ key[0], second & _WORD, first >> 32 ^ d ^ key[1], first & _WORD
        key = [(part + step) & _WORD for part, step in zip(key, _PHILOX_KEY_STEPS, strict=True)]
    # Box–Muller takes the logarithm of every other word, and Rayleigh fading that of each word or its complement.
    is_hit = np.isin([a, b, c, d], (0, _WORD)) if point.channel == "rayleigh" else np.equal([a, c], 0)
    return int(is_hit.any(axis=(0, 2)).sum())

"""How well frames fit a code, judged from what its decoder has to correct, at a cost that is bounded for any code."""

import contextlib
import dataclasses
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec.codes import Code
from gpudec.codes.encoding import nearest_words
from gpudec.decoding.api import decode_list, decode_quietly
from gpudec.errors import InputError

# Six judgements. They bound time and memory, which `python -m experiments.recordings diagnosis` measures.
MOST_NODES = 3 * 2**16
"""Of a trellis that is decoded whole. Of a larger one only the first stages are."""
_HEAD_STAGES = 256
_HEAD_NODES = 2**20
_MOST_MEMORY_TO_RESTART = 8
"""Past it, the values that depend on an unknown start state are left out, as trying every state takes memory."""
_LIST_SIZE = 64
_LIST_NODES = 2**20
TYPICAL_BYTE = 24
"""The mean size of a value in int8, which leaves room for five times as much."""
SIGNAL_LUCKS, NOISE_LUCKS = 1.5, 0.75
"""In units of `luck`, how far above the fit of noise a signal must lie, and noise may. Judgements, tested on noise."""
_CORRELATION_FLOOR = 0.05
"""It caps the SNR of a fit at 13 dB, which keeps one bit of a noiseless frame from deciding everything."""


class Fit(NamedTuple):
    """One value of each for each frame."""

    nats: npt.NDArray[np.float64]
    """The log-likelihood at the frame's own SNR, over that of noise."""
    ok: npt.NDArray[np.bool_]
    error_rate: npt.NDArray[np.float64]
    words: npt.NDArray[np.uint8]


def nodes(code: Code) -> int:
    return code.input_length << code.memory


def as_bytes(values: npt.NDArray[Any]) -> npt.NDArray[np.int8]:
    """Rows, each scaled to int8, which decodes fastest and in the least memory. No sign is lost."""
    sizes = np.abs(values, dtype=np.float64)
    finite = np.isfinite(sizes)
    largest = sizes.max(axis=1, keepdims=True, where=finite, initial=0)
    sizes = np.minimum(sizes / np.where(largest > 0, largest, 1), 1)
    typical = sizes.sum(axis=1, keepdims=True) / np.maximum(np.count_nonzero(sizes, axis=1, keepdims=True), 1)
    scaled = np.clip(np.round(TYPICAL_BYTE * sizes / np.where(typical > 0, typical, 1)), 1, 127)
    result: npt.NDArray[np.int8] = np.where(values < 0, -scaled, scaled * (values > 0)).astype(np.int8)
    return result


def fit(code: Code, rows: npt.NDArray[np.int8], *, with_list: bool = False) -> Fit:
    size = max(min(_LIST_SIZE, _LIST_NODES // nodes(code)), 1) if code.termination == "tb" else _LIST_SIZE
    result = decode_quietly(code, rows, "ml" if with_list else "viterbi", backend="cpu", threads=1, max_list=size)
    if code.memory > _MOST_MEMORY_TO_RESTART and code.termination == "open" and not code.start_taps[-1]:
        words, rows = code.encode(result.bits), rows * (code.start_taps == 0)
    else:
        words = nearest_words(code, result.bits, rows)
    if with_list and not result.ok.all():
        # The list's last path stands in for the best codeword, which cannot be better.
        paths = decode_list(code, rows[~result.ok], size, threads=1, max_list=size)
        words[~result.ok] = paths.words[np.arange(len(paths.count)), np.maximum(paths.count - 1, 0)]
    agreement = np.where(words == 1, -rows, rows)
    received = np.maximum(np.count_nonzero(rows, axis=1), 1)
    energy = np.maximum(np.einsum("fn,fn->f", rows, rows, dtype=np.int64), 1)
    correlation = (agreement.sum(axis=1) / np.sqrt(energy * received)).clip(0, 1)
    nats = -received / 2 * np.log(1 + _CORRELATION_FLOOR - correlation**2)
    return Fit(nats, result.ok, (agreement < 0).sum(axis=1) / received, words)


def noise_nats(code: Code, rows: npt.NDArray[np.int8], *, with_list: bool = False) -> float:
    """The mean fit of the same values with random signs."""
    signs = np.random.default_rng(0).choice(np.array([-1, 1], np.int8), rows.shape)
    return float(fit(code, rows * signs, with_list=with_list).nats.mean())


def luck(code: Code, frames: int) -> float:
    """About the standard deviation of the mean fit of so many frames of noise, at most."""
    return float(np.sqrt(code.block_length / frames))


def inner(code: Code) -> Code:
    """The code without its CRC, or the first stages of that if it is large."""
    if nodes(code) > MOST_NODES:
        return head(code, _HEAD_STAGES)
    with contextlib.suppress(InputError):  # without its CRC, a punctured code need not be one
        return code.with_crc(None)
    return code


def head(code: Code, stages: int) -> Code:
    """The code of a frame's first stages. One more or less may be needed for its last inputs to reach the channel."""
    if code.interleave or code.repeats:
        raise InputError("The first stages of this code are not sent first, or not only there.")
    stages = min(stages, code.stages, max((_HEAD_NODES >> code.memory) // code.machine.inputs, 2 * code.memory))
    errors = []
    for count in range(stages, max(stages - 8, 0), -1):
        try:
            return dataclasses.replace(
                code,
                message_length=count * code.machine.inputs,
                termination="open" if code.termination in ("tb", "open") else "truncated",
                crcs=(),
                puncture=(),
                puncture_at=tuple(np.flatnonzero(code.positions[:count] < 0).tolist()),
                puncture_to=None,
                tail=None,
                scramble="",
            )
        except InputError as error:
            errors.append(error)
    raise errors[0]

"""The frames of a job: drawn by the kernels, or in fixed blocks by a user's channel."""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec import _cpu
from gpudec.channels import BuiltInChannel, Channel
from gpudec.channels.models import KINDS
from gpudec.channels.user import checked_llrs
from gpudec.codes.encoding import native_encoder
from gpudec.decoding.backends.processor import chosen_instruction_set
from gpudec.decoding.job import Job
from gpudec.errors import InputError

_Frames = tuple[npt.NDArray[np.uint8], npt.NDArray[np.float32]]

_BLOCK_VALUES = 1 << 15
"""Part of what fixes the frames of a user's channel, so stored results depend on it."""


class KernelChannel(NamedTuple):
    """The fields of the kernels' `Channel` besides the seed."""

    stream: int
    amplitude: float
    kind: int
    bits: int
    step: float

    @classmethod
    def of(cls, job: Job) -> "KernelChannel":
        """For a user's channel the kernels draw only the messages, which are the same on every channel."""
        model = job.channel_model
        model = BuiltInChannel("awgn") if isinstance(model, Channel) else model
        return cls(
            job.noise_stream, job.amplitude, list(KINDS)[:4].index(model.kind), model.bits or 1, model.step or 1.0
        )


def native_channel(job: Job) -> _cpu.Channel:
    return _cpu.Channel(job.seed, *KernelChannel.of(job))


def block_frames(job: Job) -> int:
    """The frames that one call of a user's channel gets."""
    return max(1, _BLOCK_VALUES // job.code.block_length)


def generate_frames(job: Job, indices: npt.ArrayLike) -> tuple[npt.NDArray[np.uint8], npt.NDArray[np.float32]]:
    """Frames exactly as a sweep draws them: a uniform message, and what the channel makes of its codeword c.

    With x = 1 − 2c, `awgn` gives y = A·x plus unit noise, `hard` its sign as ±1, and `quantized` the middle of its cell
    in half steps: ±1, ±3 and so on. `rayleigh` gives h·(h·A·x + noise), and a user's `Channel` its own LLRs.
    `job.true_llrs` turns any of these into LLRs at their true scale.

    Args:
        job: The point that the frames belong to.
        indices: The numbers of n frames, in any order.

    Returns:
        The messages [n, K] and the received values [n, N].

    Examples:
        >>> messages, received = generate_frames(Job("standard-tb-v4-m5", 3), [0, 10**12])
        >>> messages.shape, received.shape
        ((2, 91), (2, 128))
    """
    frames = np.ravel(indices)
    if frames.size and (frames.dtype.kind not in "iu" or frames.min() < 0):
        raise InputError("Frame indices are whole numbers from 0.")
    frames = frames.astype(np.uint64)
    return _from_blocks(job, job.channel, frames) if isinstance(job.channel, Channel) else _from_kernels(job, frames)


def _empty(job: Job, count: int) -> _Frames:
    return np.empty((count, job.code.message_length), np.uint8), np.empty((count, job.code.block_length), np.float32)


def _from_kernels(job: Job, frames: npt.NDArray[np.uint64]) -> _Frames:
    messages, received = _empty(job, len(frames))
    native_encoder(job.code).generate(chosen_instruction_set(), native_channel(job), frames, messages, received)
    return messages, received


def _from_blocks(job: Job, channel: Channel, frames: npt.NDArray[np.uint64]) -> _Frames:
    messages, llr = _empty(job, len(frames))
    blocks, places = np.divmod(frames, np.uint64(block_frames(job)))
    order = np.argsort(blocks, kind="stable")
    numbers, firsts = np.unique(blocks[order], return_index=True)
    for number, rows in zip(numbers.tolist(), np.split(order, firsts)[1:], strict=True):
        messages[rows], llr[rows] = (array[places[rows]] for array in _block(job, channel, number))
    return messages, llr


def _block(job: Job, channel: Channel, number: int) -> _Frames:
    """A block is always drawn whole, from a generator of its own, so no frame depends on which others are wanted."""
    size = block_frames(job)
    messages = _from_kernels(job, np.arange(size, dtype=np.uint64) + np.uint64(number * size))[0]
    key = np.array([job.seed, job.noise_stream, number], "<u8").view("<u4").astype(np.uint32)
    bits = job.code.encode(messages).astype(np.int8)  # signed, or the user's 1 - 2 * bits would wrap round
    return messages, checked_llrs(channel, bits, job.snr_db, np.random.Generator(np.random.PCG64(key)))

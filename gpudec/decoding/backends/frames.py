"""The frames of a job: drawn by the kernels, or in fixed blocks by a user's channel."""

from collections.abc import Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec import _cpu
from gpudec.channels import BuiltInChannel, Channel
from gpudec.channels.user import checked_values
from gpudec.codes import Code
from gpudec.codes.encoding import native_encoder
from gpudec.codes.rows import RowCode, rows_of
from gpudec.codes.structure import ChannelUses
from gpudec.decoding.backends.processor import chosen_instruction_set
from gpudec.decoding.job import Job
from gpudec.errors import BackendError, InputError

_Bits = npt.NDArray[np.uint8]
_Values = npt.NDArray[np.float32]
_Indices = npt.NDArray[np.uint64]
_Frames = tuple[_Bits, _Values]

_BLOCK_VALUES = 1 << 15
"""Part of what fixes the frames of a user's channel, so stored results depend on it. A block fits a core's cache."""
_MESSAGES_ONLY = BuiltInChannel("awgn")
"""The messages are the same on every channel."""


class KernelChannel(NamedTuple):
    """The fields of the kernels' `Channel` besides the seed."""

    stream: int
    amplitude: float
    kind: int
    bits: int
    step: float
    natural: int
    fading: int

    @classmethod
    def of(cls, job: Job, model: BuiltInChannel | Channel | None = None) -> "KernelChannel":
        """Of the job's own channel, or of another `model` at its SNR."""
        model = model or job.channel_model
        if isinstance(model, Channel):
            raise ValueError("The kernels cannot draw a user's channel.")
        kind = _kind_named(model.kind, model.is_modulation)
        bits, step = model.bits or 1, model.step or 1.0  # hard decisions are a quantizer of one bit
        return cls(job.noise_stream, job.amplitude, kind, bits, step, model.natural, model.rayleigh)


@lru_cache
def _kind_named(name: str, is_modulation: bool) -> int:
    """As `kind_named` in channel_model.hpp. Both back ends compile the same models, so the CPU knows of each."""
    kind = reduce(lambda hashed, byte: (hashed ^ byte) * 0x01000193 % 2**32, name.encode(), 0x811C9DC5)
    nothing = np.zeros(0, np.uint64), np.zeros((0, 1), np.uint8), np.zeros((0, 1), np.float32)
    try:
        _cpu.transmit(chosen_instruction_set(), _cpu.Channel(0, 0, 1, kind, 1, 1, 0, 0), int(is_modulation), *nothing)
    except ValueError:
        raise BackendError(f"The kernels have no model of the channel {name!r}; build gpudec again.") from None
    return kind


def kernel_code(job: Job) -> Code:
    """The code that the kernels draw and decode in a sweep: the job's own, or that of its rows."""
    model = job.channel_model
    return _kernel_code(job.code, _MESSAGES_ONLY if isinstance(model, Channel) else model)


@lru_cache(maxsize=16)
def _kernel_code(code: Code, model: BuiltInChannel) -> Code:
    if not model.is_modulation:
        return RowCode.of(rows_of(code).code, uses=ChannelUses(code.block_length)) if code.repeats else code
    bits = model.bits_per_axis
    if model.bicm:
        return RowCode.of(rows_of(code).code, uses=ChannelUses(symbol_bits=bits, symbol_rows=bits))
    return RowCode.of(rows_of(code, bits).code, uses=ChannelUses(symbol_bits=bits, symbol_rows=(1 << bits) - 1))


def native_channel(job: Job, model: BuiltInChannel | None = None) -> _cpu.Channel:
    return _cpu.Channel(job.seed, *KernelChannel.of(job, model))


def block_frames(job: Job) -> int:
    """The frames that one call of a user's channel gets."""
    return max(1, _BLOCK_VALUES // job.code.block_length)


def generate_frames(job: Job, indices: npt.ArrayLike) -> tuple[npt.NDArray[np.uint8], npt.NDArray[np.float32]]:
    """Frames exactly as a sweep draws them: a uniform message, and what the channel makes of its codeword c.

    With x = 1 − 2c, `awgn` gives y = A·x plus unit noise, `hard` its sign as ±1, and `quantized` the middle of its cell
    in half steps: ±1, ±3 and so on. `rayleigh` gives h·(h·A·x + noise), and a user's `Channel` its own LLRs.
    `job.true_llrs` turns any of these into LLRs at their true scale. A modulation gives the true log-likelihood
    of each label, or with `:bicm` the true LLR of each bit.

    Args:
        job: The point that the frames belong to.
        indices: The numbers of n frames, in any order.

    Returns:
        The messages [n, K] and the received values [n, N], or the symbol metrics [n, N/b, 2^b].

    Examples:
        >>> messages, received = generate_frames(Job("standard-tb-v4-m5", 3), [0, 10**12])
        >>> messages.shape, received.shape
        ((2, 91), (2, 128))
    """
    frames = np.ravel(indices)
    if frames.size and (frames.dtype.kind not in "iu" or frames.min() < 0):
        raise InputError("Frame indices are whole numbers from 0.")
    frames = frames.astype(np.uint64)
    model = job.channel_model
    if isinstance(model, Channel):
        return _from_blocks(job, model, frames)
    if not model.is_modulation and not job.code.repeats:
        return _from_kernels(job, job.code, model, frames)
    messages = _messages(job, frames)
    return messages, (_symbols if model.is_modulation else _copies)(job, model, frames, messages)


def _from_kernels(job: Job, code: Code, model: BuiltInChannel, frames: _Indices) -> _Frames:
    messages = np.empty((len(frames), code.message_length), np.uint8)
    received = np.empty((len(frames), code.block_length), np.float32)
    native_encoder(code).generate(chosen_instruction_set(), native_channel(job, model), frames, messages, received)
    return messages, received


def _messages(job: Job, frames: _Indices) -> _Bits:
    return _from_kernels(job, rows_of(job.code).code, _MESSAGES_ONLY, frames)[0]


def _transmitted(job: Job, bits: int, frames: _Indices, words: _Bits, *shape: int) -> _Values:
    received = np.empty((len(frames), *shape), np.float32)
    _cpu.transmit(chosen_instruction_set(), native_channel(job), bits, frames, words, received)
    return received


def _symbols(job: Job, model: BuiltInChannel, frames: _Indices, messages: _Bits) -> _Values:
    words, bits = job.code.encode(messages), model.bits_per_axis
    if model.bicm:
        return _transmitted(job, bits, frames, words, job.code.block_length)
    metrics = _transmitted(job, bits, frames, words, job.code.block_length // bits, 1 << bits)
    if bits == model.bits_per_symbol:
        return metrics
    both_axes = metrics[:, 0::2, :, None] + metrics[:, 1::2, None, :]
    return both_axes.reshape(*both_axes.shape[:2], 1 << 2 * bits)


def _copies(job: Job, model: BuiltInChannel, frames: _Indices, messages: _Bits) -> _Values:
    """As `draw_copies` in channel.hpp, which sends the rows round after round, each filled up to a multiple of four."""
    rows = rows_of(job.code)
    length = rows.code.block_length
    rounds, row = np.divmod(np.argsort(rows.by_copy), length)
    one_round = np.pad(rows.code.encode(messages), ((0, 0), (0, -length % 4)))
    words = np.tile(one_round, rounds.max() + 1)
    received = _transmitted(job, 0, frames, words, words.shape[1])
    as_sent: _Values = np.take(received, rounds * one_round.shape[1] + row, axis=1)
    np.negative(as_sent, where=rows.flips > 0, out=as_sent)
    return as_sent


def _from_blocks(job: Job, channel: Channel, frames: _Indices) -> _Frames:
    messages = np.empty((len(frames), job.code.message_length), np.uint8)
    values: _Values = np.empty((0, job.code.block_length), np.float32)
    blocks, places = np.divmod(frames, np.uint64(block_frames(job)))
    order = np.argsort(blocks, kind="stable")
    numbers, firsts = np.unique(blocks[order], return_index=True)
    for number, rows in zip(numbers.tolist(), np.split(order, firsts)[1:], strict=True):
        block = _block(job, channel, number)
        if not len(values):
            values = np.empty((len(frames), *block[1].shape[1:]), np.float32)
        check_same_kind(job, [values, block[1]])
        messages[rows], values[rows] = (array[places[rows]] for array in block)
    return messages, values


def check_same_kind(job: Job, blocks: Sequence[_Values]) -> None:
    if len({block.ndim for block in blocks}) > 1:
        raise InputError(f"The function of {job.channel_model.title} returned both bit LLRs and symbol metrics.")


def _block(job: Job, channel: Channel, number: int) -> _Frames:
    """A block is always drawn whole, from a generator of its own, so no frame depends on which others are wanted."""
    size = block_frames(job)
    messages = _messages(job, np.arange(size, dtype=np.uint64) + np.uint64(number * size))
    key = np.array([job.seed, job.noise_stream, number], "<u8").view("<u4").astype(np.uint32)
    bits = job.code.encode(messages).astype(np.int8)  # signed, or the user's 1 - 2 * bits would wrap round
    return messages, checked_values(channel, bits, job.snr_db, np.random.Generator(np.random.PCG64(key)))

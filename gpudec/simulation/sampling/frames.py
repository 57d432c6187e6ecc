"""What both strata do with a frame: draw its random numbers, send a random message, and run the real decoder."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec import limits
from gpudec._cpu import Cancel, Cancelled
from gpudec.codes import Code
from gpudec.decoding import Backend, DecodeResult, decode_list
from gpudec.decoding.backends.cpu import CpuBackend
from gpudec.decoding.job import Job
from gpudec.decoding.symbols import Observation
from gpudec.simulation.sampling.channels import Reals, tilted_channel

Bits = npt.NDArray[np.uint8]
Flags = npt.NDArray[np.bool_]
Rows = npt.NDArray[np.intp]

_BLOCK_VALUES = 2**15
"""Those that share a generator: enough to repay its seeding, by judgement. It fixes what sample i is."""
_BATCH_VALUES = 2**19
"""Drawn and decoded at a time: a few megabytes. It affects only speed."""
_PATHS_PER_CALL, _FEWEST_FRAMES_PER_CALL = 2**26, 16
"""A GPU's call cannot be stopped, so frames with long lists go a few at a time. It affects only speed."""


class Randomness(NamedTuple):
    """What each frame is made from."""

    component: Reals
    member: Reals
    shape: Reals
    """Three numbers in [0, 1)."""
    keys: npt.NDArray[np.uint64]
    """For the native draws."""
    messages: Bits
    noise: Reals

    def of(self, rows: Rows) -> "Randomness":
        """`rows` rise."""
        return self if len(rows) == len(self.keys) else Randomness._make(values[rows] for values in self)


def block_frames(job: Job) -> int:
    return max(_BLOCK_VALUES // job.code.block_length, 1)


def batches(job: Job, start: int, stop: int) -> list[range]:
    size = block_frames(job) * (_BATCH_VALUES // _BLOCK_VALUES)
    return [
        range(max(first, start), min(first + size, stop))
        for first in range(start - start % size, stop, size)
        if start < stop
    ]


def randomness(job: Job, stream: tuple[int, ...], frames: range) -> Randomness:
    """That of a frame depends only on the seed, the SNR, the stream and its index."""
    size, code, blocks = block_frames(job), job.code, []
    for block in range(frames.start // size, -(-frames.stop // size)):
        rng = np.random.default_rng(np.random.SeedSequence(job.seed, spawn_key=(job.noise_stream, *stream, block)))
        uniforms, keys = rng.random((3, size)), rng.bit_generator.random_raw(size)
        octets = rng.integers(0, 256, (size, -(-code.message_length // 8)), np.uint8)
        messages = np.unpackbits(octets, axis=1, count=code.message_length)
        blocks.append((*uniforms, keys, messages, tilted_channel(job).noise(rng, (size, code.block_length))))
    skipped = frames.start % size
    return Randomness._make(np.concatenate(parts)[skipped:][: len(frames)] for parts in zip(*blocks, strict=True))


@dataclass(frozen=True)
class Decoder:
    """The back end of one range, and the flag that ends the range."""

    backend: Backend
    cancel: Cancel | None

    def look(self, done: float = 0.0) -> None:
        if self.cancel and self.cancel.is_set():
            raise Cancelled

    def decide(self, job: Job, messages: Bits, values: Reals) -> "Decisions":
        code, sent = job.code, job.code.encode(messages)
        received = values.astype(np.float32)
        received *= 1 - 2 * sent.view(np.int8)
        observed = Observation(code, received)
        result = self._decode(observed.row_code, observed.rows, job)
        return Decisions(job, messages, sent, received, result, self.cancel)

    def _decode(self, code: Code, llr: npt.NDArray[np.float32], job: Job) -> DecodeResult:
        self.look()
        if type(self.backend) is CpuBackend:  # each of its threads has a range of its own
            return CpuBackend(1).decode(code, llr, job.method, job.max_list, self.cancel)
        frames, parts = max(_PATHS_PER_CALL // min(job.max_list, 1 << code.crc_degree), _FEWEST_FRAMES_PER_CALL), []
        for first in range(0, len(llr), frames):
            part = self.backend.decode(code, llr[first : first + frames], job.method, job.max_list)
            parts.append((part.bits, part.ok, part.rank))
            self.look()
        return DecodeResult(*map(np.concatenate, zip(*parts, strict=True)))


@dataclass(frozen=True)
class Decisions:
    """What the decoder made of some frames, before any test of confidence."""

    job: Job
    messages: Bits
    sent: Bits
    received: npt.NDArray[np.float32]
    result: DecodeResult
    cancel: Cancel | None

    @property
    def is_right(self) -> Flags:
        return np.asarray(self.result.ok & (self.result.bits == self.messages).all(axis=1))

    def errors(self, rows: Rows) -> Bits:
        """Where the decided words differ from those sent."""
        return self.job.code.encode(self.result.bits[rows]) ^ self.sent[rows]

    def is_sure(self, rows: Rows) -> Flags:
        """Whether these decisions reach the minimum confidence."""
        job, result = self.job, self.result
        if not job.min_confidence or not len(rows):
            return np.ones(len(rows), bool)
        observed = Observation(job.code, job.true_llrs(self.received[rows]))
        decided = DecodeResult(result.bits[rows], result.ok[rows], result.rank[rows])
        weigh = partial(CpuBackend(1).confidence, cancel=self.cancel)
        return observed.confidence(weigh, decided, job.max_list, job.min_confidence) >= job.min_confidence

    def runners_up(self, rows: Rows) -> Bits:
        """Where the likeliest codeword but the one sent differs from it."""
        llr, sent = self.job.true_llrs(self.received[rows]), self.sent[rows]
        best = decode_list(self.job.code, llr, 2, codewords_only=True, max_list=limits.MAX_LIST, threads=1).words
        return np.asarray(np.where((best[:, 0] == sent).all(axis=1, keepdims=True), best[:, 1], best[:, 0]) ^ sent)

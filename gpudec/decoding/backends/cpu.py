"""The CPU back end: one frame to a SIMD lane, in `kernels/cpu`."""

import contextlib
import os
import platform
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec import _cpu, limits
from gpudec.codes import Code
from gpudec.codes.encoding import native_encoder, nearest_words
from gpudec.decoding.backends.frames import KernelChannel
from gpudec.decoding.backends.interface import Backend, DecodeResult, with_received
from gpudec.decoding.corrections import Received
from gpudec.decoding.job import ACTIVITIES, METHODS, RANK_EDGES, Job, Method, Tally, check_range, checked_max_lists
from gpudec.decoding.tables.decoder import tables_of
from gpudec.errors import BackendError, InputError

_RANK_EDGES = RANK_EDGES.tolist()
_NODES_PER_TASK = 1 << 23  # about a millisecond: less is not worth a thread


@cache
def processor_name() -> str:
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def chosen_instruction_set() -> str:
    """The best one that this processor runs, unless the variable GPUDEC_ISA names another."""
    available = _cpu.instruction_sets()
    wanted = os.environ.get("GPUDEC_ISA") or available[0]
    for name in available:
        if name.lower().replace("-", "") == wanted.lower().replace("-", ""):
            return name
    raise BackendError(f"GPUDEC_ISA is {wanted!r}, but this processor runs only {', '.join(available)}.")


class CpuBackend(Backend):
    name = "cpu"

    def __init__(self, threads: int | None = None, reason: str = "it was asked for") -> None:
        self.concurrency = (
            limits.usable_cores() if threads is None else limits.whole_number("threads", threads, 1, limits.MAX_THREADS)
        )
        self.instruction_set = chosen_instruction_set()
        self.device = f"{processor_name()}, {self.instruction_set}"
        self.reason = reason

    @property
    def summary(self) -> str:
        threads = "1 thread" if self.concurrency == 1 else f"{self.concurrency} threads"
        return f"Back end: cpu ({self.device}, {threads}), because {self.reason}."

    def decode(self, code: Code, llr: npt.NDArray[Any], method: Method, max_list: int) -> DecodeResult:
        frames = len(llr)
        result = DecodeResult(
            np.empty((frames, code.message_length), np.uint8), np.empty(frames, bool), np.empty(frames, np.int64)
        )
        received = Received.empty(code, frames)
        if self._decode_into(code, self._options(method, max_list), llr, result, received):
            _erase_contradictions(code, llr, result)
        return with_received(result, received)

    def list_paths(
        self, code: Code, llr: npt.NDArray[Any], size: int, codewords_only: bool, max_list: int
    ) -> DecodeResult:
        """The K + m input bits and the CRC test of each frame's best paths; `rank` is how many were found."""
        shape = (len(llr), size)
        result = DecodeResult(
            np.zeros((*shape, code.input_length), np.uint8), np.zeros(shape, bool), np.zeros(len(llr), np.int64)
        )
        self._decode_into(
            code, self._options("ml", max_list, size, codewords_only), llr, result, Received.empty(code, 0)
        )
        return result

    def simulate(self, job: Job, start: int, stop: int, cancel: _cpu.Cancel | None = None) -> Tally:
        return self.simulate_limits(job, [job.max_list], start, stop, cancel)[0]

    def simulate_limits(
        self, job: Job, max_lists: Sequence[int], start: int, stop: int, cancel: _cpu.Cancel | None = None
    ) -> list[Tally]:
        check_range(start, stop)
        return self._simulate(job, checked_max_lists(max_lists), start, stop - start, None, cancel)[0]

    def simulate_listed(
        self, job: Job, max_lists: Sequence[int], frames: npt.NDArray[np.uint64], cancel: _cpu.Cancel | None = None
    ) -> list[Tally]:
        """For the scattered frames that a GPU hands over. A tally's range is only their count."""
        return self._simulate(job, max_lists, 0, len(frames), frames, cancel)[0]

    def hard_frames(self, job: Job, start: int, stop: int) -> npt.NDArray[np.uint64]:
        """The frames of a range that need a list: those that a GPU would hand over."""
        return self._simulate(job, [job.max_list], start, stop - start, None, None)[1]

    def _options(self, method: Method, max_list: int, list_size: int = 0, codewords_only: bool = False) -> _cpu.Options:
        memory = limits.list_memory(max_list)
        return _cpu.Options(METHODS.index(method), max_list, memory, self.concurrency, list_size, codewords_only)

    def _simulate(
        self,
        job: Job,
        max_lists: Sequence[int],
        start: int,
        count: int,
        listed: npt.NDArray[np.uint64] | None,
        cancel: _cpu.Cancel | None,
    ) -> tuple[list[Tally], npt.NDArray[np.uint64]]:
        decoder, options = _decoder(job.code, self.instruction_set), self._options(job.method, max(max_lists))
        by_limit, hard, steps, seconds = decoder.simulate(
            options, max_lists, _channel(job), start, count, listed, _RANK_EDGES, cancel
        )
        tallies = [
            Tally(
                start,
                start + count,
                np.sort(np.frombuffer(failed, np.uint64)),
                erasures,
                bit_errors,
                rank_sum,
                np.frombuffer(ranks, np.int64).copy(),
                np.array(steps),
                dict(zip(ACTIVITIES, seconds, strict=True)),
            )
            for failed, erasures, bit_errors, rank_sum, ranks in by_limit
        ]
        return tallies, np.frombuffer(hard, np.uint64)

    def _decode_into(
        self, code: Code, options: _cpu.Options, llr: npt.NDArray[Any], result: DecodeResult, received: Received
    ) -> bool:
        """Returns whether any frame needed 64-bit metrics, as one with known bits does."""
        decoder = _decoder(code, self.instruction_set)
        frames = len(llr)

        def run(start: int, stop: int, cancel: _cpu.Cancel | None) -> bool:
            outputs = result.bits, result.ok, result.rank, received.signs, received.messages
            return decoder.decode(options, llr, start, stop, *outputs, cancel)

        # Many more tasks than threads, since one frame can cost as much as thousands.
        least = min(_NODES_PER_TASK // (code.input_length << code.memory), 256 if code.crc_degree else 4096)
        size = -(-max(least, frames // (16 * self.concurrency), 1) // 32) * 32
        try:
            if self.concurrency == 1 or frames <= size:
                return run(0, frames, None)
            cancel = _cpu.Cancel()
            with ThreadPoolExecutor(self.concurrency) as pool:
                try:
                    tasks = [pool.submit(run, i, min(i + size, frames), cancel) for i in range(0, frames, size)]
                    return sum(task.result() for task in tasks) > 0
                finally:
                    cancel.set()
        except _cpu.NotANumber:
            raise nan_error(llr) from None


def _erase_contradictions(code: Code, llr: npt.NDArray[Any], result: DecodeResult) -> None:
    """An infinite LLR is a known bit, so a decision against one is no answer."""
    known = np.isinf(llr)
    rows = np.flatnonzero(known.any(axis=1))
    contradicts = known[rows] & (nearest_words(code, result.bits[rows], llr[rows]) != (llr[rows] < 0))
    result.ok[rows] &= ~contradicts.any(axis=1)


def nan_error(llr: Any) -> InputError:
    frame, position = divmod(int((llr != llr).argmax()), llr.shape[1])
    return InputError(f"The LLR at position {position} of frame {frame} is NaN; use 0 for a bit that was not received.")


def generate_frames(job: Job, indices: npt.ArrayLike) -> tuple[npt.NDArray[np.uint8], npt.NDArray[np.float32]]:
    """Frames exactly as a sweep draws them: a uniform message, and what the channel makes of its codeword c.

    With x = 1 − 2c, `awgn` gives y = A·x plus unit noise, `hard` its sign as ±1, and `quantized` the middle of its cell
    in half steps: ±1, ±3 and so on. `rayleigh` gives h·(h·A·x + noise), and a user's `Channel` its own LLRs.
    `job.llr_scale` times these values are true LLRs.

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
    messages = np.empty((len(frames), job.code.message_length), np.uint8)
    received = np.empty((len(frames), job.code.block_length), np.float32)
    encoder = native_encoder(job.code)
    encoder.generate(chosen_instruction_set(), _channel(job), frames.astype(np.uint64), messages, received)
    return messages, received


@lru_cache(maxsize=4)  # each keeps a trellis for every thread that has used it
def _decoder(code: Code, instruction_set: str) -> _cpu.Decoder:
    return _cpu.Decoder(tables_of(code), instruction_set)


def _channel(job: Job) -> _cpu.Channel:
    return _cpu.Channel(job.seed, *KernelChannel.of(job))

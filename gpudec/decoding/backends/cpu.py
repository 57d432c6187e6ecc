"""The CPU back end: one frame to a SIMD lane, in `kernels/cpu`."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache, partial
from typing import Any, TypeVar

import numpy as np
import numpy.typing as npt

from gpudec import _cpu, limits
from gpudec.codes import Code
from gpudec.codes.encoding import nearest_words
from gpudec.decoding.backends.by_decoding import simulate_by_decoding, suits_the_kernels
from gpudec.decoding.backends.frames import kernel_code, native_channel
from gpudec.decoding.backends.interface import Backend, DecodeResult, with_received
from gpudec.decoding.backends.processor import chosen_instruction_set, processor_name
from gpudec.decoding.corrections import Received
from gpudec.decoding.dlpack import with_whole_rows
from gpudec.decoding.job import ACTIVITIES, RANK_EDGES, Job, Tally, check_range, checked_max_lists
from gpudec.decoding.methods import Method, properties_of
from gpudec.decoding.symbols import Observation
from gpudec.decoding.tables.decoder import tables_of
from gpudec.decoding.tables.steps import step_tables
from gpudec.errors import InputError

SHORT_LIST = 1 << 15
"""Lists of up to this many paths are walked breadth first, and longer ones go to meet-in-the-middle search. With 0
all do. Measured: with a long CRC the two take about as long from 4,000 paths to here."""

_T = TypeVar("_T")
_RANK_EDGES = RANK_EDGES.tolist()
_NODES_PER_TASK = 1 << 23  # about a millisecond: less is not worth a thread
_VALUES_AT_A_TIME = 1 << 20  # bounds the copies that the confidence makes to a few MiB
_LEAST_ODDS = 1e-4
"""Odds against a decision are told within a factor of 1.25 down to here, or to the caller's `min_confidence`."""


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

    def decode(
        self, code: Code, llr: npt.NDArray[Any], method: Method, max_list: int, cancel: _cpu.Cancel | None = None
    ) -> DecodeResult:
        if code.repeats:
            return Observation(code, llr).decided(partial(self.decode, cancel=cancel), method, max_list)
        frames = len(llr)
        result = DecodeResult(
            np.empty((frames, code.message_length), np.uint8), np.empty(frames, bool), np.empty(frames, np.int64)
        )
        received = Received.empty(code, frames)
        if self._decode_into(code, self._options(code, method, max_list), llr, result, received, cancel):
            _erase_contradictions(code, llr, result)
        return with_received(result, received)

    def confidence(
        self,
        code: Code,
        llr: npt.NDArray[Any],
        decided: DecodeResult,
        max_list: int,
        min_confidence: float,
        cancel: _cpu.Cancel | None = None,
    ) -> npt.NDArray[np.float64]:
        """The probability that each decision is right, whichever decoder made it.

        Its lists have a budget of their own, which a `max_list` above the default raises and a shorter one leaves.
        """
        decoder = _decoder(code, self.instruction_set)
        options = self._options(code, "ml", max(max_list, limits.DEFAULT_MAX_LIST))
        found, confidence = np.flatnonzero(decided.ok), np.zeros(len(llr))
        taps, least_odds = code.start_taps.astype(np.uint32), min(_LEAST_ODDS, 1 - min_confidence)
        step = max(_VALUES_AT_A_TIME // code.block_length, 1)

        def run(start: int, stop: int, task_cancel: _cpu.Cancel | None) -> None:
            for first in range(start, stop, step):
                some = found[first : min(first + step, stop)]
                rows, values = with_whole_rows(llr[some]), np.empty(len(some))
                words = nearest_words(code, decided.bits[some], rows)
                decoder.estimate_confidence(options, rows, words, taps, least_odds, values, cancel or task_cancel)
                confidence[some] = values

        self._in_tasks(run, len(found), least=1)
        return confidence

    def list_paths(
        self, code: Code, llr: npt.NDArray[Any], size: int, codewords_only: bool, max_list: int
    ) -> DecodeResult:
        """The K + m input bits and the CRC test of each frame's best paths; `rank` is how many were found."""
        shape = (len(llr), size)
        result = DecodeResult(
            np.zeros((*shape, code.input_length), np.uint8), np.zeros(shape, bool), np.zeros(len(llr), np.int64)
        )
        self._decode_into(
            code, self._options(code, "ml", max_list, size, codewords_only), llr, result, Received.empty(code, 0)
        )
        return result

    def simulate(self, job: Job, start: int, stop: int, cancel: _cpu.Cancel | None = None) -> Tally:
        return self.simulate_limits(job, [job.max_list], start, stop, cancel)[0]

    def simulate_limits(
        self, job: Job, max_lists: Sequence[int], start: int, stop: int, cancel: _cpu.Cancel | None = None
    ) -> list[Tally]:
        check_range(start, stop)
        if not suits_the_kernels(job):
            one = CpuBackend(1)  # the caller has a range for each thread
            decode, confidence = partial(one.decode, cancel=cancel), partial(one.confidence, cancel=cancel)
            return simulate_by_decoding(
                decode, confidence, job, checked_max_lists(max_lists), range(start, stop), cancel
            )
        return self._simulate(job, checked_max_lists(max_lists), start, stop - start, None, cancel)[0]

    def simulate_listed(
        self, job: Job, max_lists: Sequence[int], frames: npt.NDArray[np.uint64], cancel: _cpu.Cancel | None = None
    ) -> list[Tally]:
        """For the scattered frames that a GPU hands over. A tally's range is only their count."""
        return self._simulate(job, max_lists, 0, len(frames), frames, cancel)[0]

    def hard_frames(self, job: Job, start: int, stop: int) -> npt.NDArray[np.uint64]:
        """The frames of a range that need a list: those that a GPU would hand over."""
        return self._simulate(job, [job.max_list], start, stop - start, None, None)[1]

    def _options(
        self, code: Code, method: Method, max_list: int, list_size: int = 0, codewords_only: bool = False
    ) -> _cpu.Options:
        memory = limits.list_memory(max_list)
        return _cpu.Options(
            properties_of(method),
            max_list,
            memory,
            _short_list(code, method, max_list),
            self.concurrency,
            list_size,
            codewords_only,
        )

    def _simulate(
        self,
        job: Job,
        max_lists: Sequence[int],
        start: int,
        count: int,
        listed: npt.NDArray[np.uint64] | None,
        cancel: _cpu.Cancel | None,
    ) -> tuple[list[Tally], npt.NDArray[np.uint64]]:
        decoder, options = (
            _decoder(kernel_code(job), self.instruction_set),
            self._options(job.code, job.method, max(max_lists)),
        )
        by_limit, hard, steps, seconds = decoder.simulate(
            options, max_lists, native_channel(job), start, count, listed, _RANK_EDGES, cancel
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
        self,
        code: Code,
        options: _cpu.Options,
        llr: npt.NDArray[Any],
        result: DecodeResult,
        received: Received,
        cancel: _cpu.Cancel | None = None,
    ) -> bool:
        """Returns whether any frame needed 64-bit metrics, as one with known bits does."""
        decoder, llr = _decoder(code, self.instruction_set), with_whole_rows(llr)

        def run(start: int, stop: int, task_cancel: _cpu.Cancel | None) -> bool:
            outputs = result.bits, result.ok, result.rank, received.signs, received.messages
            return decoder.decode(options, llr, start, stop, *outputs, cancel or task_cancel)

        # Judgements that affect only the speed: frames with a CRC may need lists, so their tasks are smaller.
        least = min(_NODES_PER_TASK // (code.input_length << code.memory), 256 if code.crc_degree else 4096)
        try:
            return any(self._in_tasks(run, len(llr), least))
        except _cpu.NotANumber:
            raise nan_error(llr) from None

    def _in_tasks(self, run: Callable[[int, int, _cpu.Cancel | None], _T], frames: int, least: int) -> list[_T]:
        """Many more tasks than threads, since one frame can cost as much as thousands."""
        size = -(-max(least, frames // (16 * self.concurrency), 1) // 32) * 32
        if self.concurrency == 1 or frames <= size:
            return [run(0, frames, None)]
        cancel = _cpu.Cancel()
        with ThreadPoolExecutor(self.concurrency) as pool:
            try:
                tasks = [pool.submit(run, i, min(i + size, frames), cancel) for i in range(0, frames, size)]
                return [task.result() for task in tasks]
            finally:
                cancel.set()


def _short_list(code: Code, method: Method, max_list: int) -> int:
    """The border between the two list decoders."""
    if max_list == 1 and (code.termination != "tb" or properties_of(method).ranks_all_paths):
        return 0  # the Viterbi pass has found the one path already
    # With a long CRC many lists outgrow any border, and the time until then is lost.
    return SHORT_LIST if 1 << code.crc_degree <= SHORT_LIST else SHORT_LIST // 8


def _erase_contradictions(code: Code, llr: npt.NDArray[Any], result: DecodeResult) -> None:
    """An infinite LLR is a known bit, so a decision against one is no answer."""
    known = np.isinf(llr)
    rows = np.flatnonzero(known.any(axis=1))
    contradicts = known[rows] & (nearest_words(code, result.bits[rows], llr[rows]) != (llr[rows] < 0))
    result.ok[rows] &= ~contradicts.any(axis=1)


def nan_error(llr: Any) -> InputError:
    frame, position = divmod(int((llr != llr).argmax()), llr.shape[1])
    return InputError(f"The LLR at position {position} of frame {frame} is NaN; use 0 for a bit that was not received.")


@lru_cache(maxsize=4)  # each keeps a trellis for every thread that has used it
def _decoder(code: Code, instruction_set: str) -> _cpu.Decoder:
    return _cpu.Decoder(tables_of(code), step_tables(code), instruction_set)

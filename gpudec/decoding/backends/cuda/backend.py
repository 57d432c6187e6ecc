"""The CUDA back end: the passes and short lists on the GPU, and the hard frames on CPU threads meanwhile."""

import contextlib
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec._cpu import Cancel, Cancelled
from gpudec.codes import Code
from gpudec.decoding.backends.by_decoding import simulate_by_decoding, suits_the_kernels
from gpudec.decoding.backends.cpu import CpuBackend, nan_error
from gpudec.decoding.backends.cuda import first_use, runtime
from gpudec.decoding.backends.cuda.hard_frames import HardFrames, Pace, WorkBudget
from gpudec.decoding.backends.cuda.launches import Launches, ListLimits
from gpudec.decoding.backends.cuda.program import compiler, lists
from gpudec.decoding.backends.cuda.program.arguments import FINDINGS_ARRAYS, Counter
from gpudec.decoding.backends.cuda.signs import SignsOnGpu
from gpudec.decoding.backends.cuda.streams import Pipeline, Steps, Stream
from gpudec.decoding.backends.frames import generate_frames, kernel_code
from gpudec.decoding.backends.interface import Backend, DecodeResult, with_received
from gpudec.decoding.corrections import Received
from gpudec.decoding.job import RANK_EDGES, STEPS, Job, Tally, check_range, checked_max_lists
from gpudec.decoding.methods import Method, properties_of
from gpudec.decoding.symbols import Observation
from gpudec.errors import InputError

_RESULTS = ("bits", "ok", "rank")
_LEAST_DECODE_BUDGET = 160  # with which few frames of a device array visit the host, however idle that is

_agreed: set[tuple[int, Code, Method, str]] = set()
"""What has been compared with the CPU, and on which GPU."""


def _print_to_stderr(line: str) -> None:
    if sys.stderr is not None:
        with contextlib.suppress(OSError):
            print(line, file=sys.stderr, flush=True)


class CudaBackend(Backend):
    name = "cuda"
    concurrency = 3  # one call feeds the GPU, while the others wait for their last hard frames

    def __init__(
        self, index: int, threads: int | None, reason: str, notify: Callable[[str], object] | None = None
    ) -> None:
        self.gpu = runtime.gpu(index)
        self.cpu = CpuBackend(threads)
        self.threads = ThreadPoolExecutor(self.cpu.concurrency, "gpudec-list")
        self.device = self.gpu.name
        self.reason = reason
        self._notify = notify or _print_to_stderr
        self._pipeline = Pipeline(index)
        self._pace: Pace | None = None
        self._decode_budget = WorkBudget(_LEAST_DECODE_BUDGET)

    def simulate(self, job: Job, start: int, stop: int, cancel: Cancel | None = None) -> Tally:
        return self.simulate_limits(job, [job.max_list], start, stop, cancel)[0]

    def simulate_limits(
        self, job: Job, max_lists: Sequence[int], start: int, stop: int, cancel: Cancel | None = None
    ) -> list[Tally]:
        check_range(start, stop)
        if not suits_the_kernels(job):

            def decode(code: Code, llr: Any, method: Method, max_list: int) -> DecodeResult:
                self._check_first_use(code, method)
                return self._decode(code, llr, method, max_list, cancel)

            weigh = partial(self.cpu.confidence, cancel=cancel)
            return simulate_by_decoding(
                decode, weigh, job, checked_max_lists(max_lists), range(start, stop), cancel, self.threads
            )
        self._check_first_use(job.code, job.method, job.channel_name)
        self._pace = pace = self._pace if self._pace and self._pace.job == job else Pace(job)
        return self._simulate(job, checked_max_lists(max_lists), range(start, stop), cancel or Cancel(), pace)

    def decode(self, code: Code, llr: Any, method: Method, max_list: int) -> DecodeResult:
        """`llr` may also be a CuPy array on this GPU. Then only the hard frames visit the host."""
        if not isinstance(llr, np.ndarray) and llr.device.id != self.gpu.index:
            raise InputError(
                f"The LLRs are on GPU {llr.device.id}, and this back end on GPU {self.gpu.index}; use gpudec.decode."
            )
        if code.repeats:
            return Observation(code, llr if isinstance(llr, np.ndarray) else llr.get()).decided(
                self.decode, method, max_list
            )
        self._check_first_use(code, method)
        return self._decode_with_signs(code, llr, method, max_list)

    def _decode_with_signs(self, code: Code, llr: Any, method: Method, max_list: int) -> DecodeResult:
        if not isinstance(llr, np.ndarray):
            kept = SignsOnGpu(code, self.gpu.index)
            return with_received(self._decode(code, llr, method, max_list, signs=kept), kept)
        received = Received.empty(code, len(llr))
        signs = self.threads.submit(received.fill_signs, llr)  # while the GPU works
        result = self._decode(code, llr, method, max_list)
        received.fill_messages(result.bits)
        signs.result()
        return with_received(result, received)

    def close(self) -> None:
        self._pipeline.close()

    def differences(self, job: Job, count: int, dtypes: tuple[type, ...]) -> list[str]:
        """Where `count` frames do not give the CPU's results: simulated, or decoded from LLRs of these types."""
        frames = range(2**32 - count // 2, 2**32 + count // 2)
        (tally,) = self._simulate(job, [job.max_list], frames, Cancel(), Pace(job))
        found = [] if same_tallies(job, tally, self.cpu.simulate(job, frames.start, frames.stop)) else ["a sweep"]
        for dtype in dtypes:
            received = generate_frames(job, np.array(frames))[1]
            llr: npt.NDArray[Any] = (received * 100 / np.abs(received).max()).astype(dtype)
            theirs = self.cpu.decode(job.code, llr, job.method, job.max_list)
            with runtime.using(self.gpu.index) as cp:
                for place, rows in (("host", llr), ("device", runtime.upload(cp, llr))):
                    ours = self._decode_with_signs(job.code, rows, job.method, job.max_list)
                    fields = (*_RESULTS, "corrected")
                    if not all(np.array_equal(cp.asnumpy(getattr(ours, f)), getattr(theirs, f)) for f in fields):
                        found.append(f"{llr.dtype} on the {place}")
        return found

    def margin_faults(self, code: Code, words: Sequence[range]) -> int:
        """How many of these random words the approximate instructions get further wrong than the early exit allows."""
        launches, found = self._launches(code, "ml"), []

        def work(stream: Stream, _: int, part: range) -> Steps:
            launches.check_margins(stream, words[part.start])
            yield
            found.append(_Stopwatch().counters(stream)[Counter.Failed])

        self._pipeline.run(range(len(words)), lambda _: 1, work)
        return sum(found)

    def _check_first_use(self, code: Code, method: Method, channel: str = "awgn") -> None:
        if (self.gpu.index, code, method, channel) not in _agreed:
            first_use.check(
                self, Job(code, 0, method, channel=channel), self.gpu.index not in {one[0] for one in _agreed.copy()}
            )
            _agreed.add((self.gpu.index, code, method, channel))

    def _launches(self, code: Code, method: Method) -> Launches:
        with runtime.using(self.gpu.index):
            return Launches(self.gpu, code, method, compiler.kernels_of(self.gpu, code, self._notify))

    def _simulate(self, job: Job, max_lists: Sequence[int], frames: range, cancel: Cancel, pace: Pace) -> list[Tally]:
        launches = self._launches(kernel_code(job), job.method)
        hard_frames = HardFrames(self.cpu, self.threads, pace, max_lists, frames, cancel)

        def work(stream: Stream, most_bytes: int, part: range) -> Steps:
            if cancel.is_set():
                raise Cancelled
            given, limits = launches.begin(stream, len(part)), ListLimits(pace.budget.height, min(max_lists))
            watch, left = _Stopwatch(), len(part)
            if launches.has_early_exit:
                launches.exit_early(stream, *given, job, part, most_bytes)
                yield
                left = watch.counters(stream)[Counter.Open]
            goes_on = launches.can_settle(limits) or not launches.has_early_exit
            if left and goes_on:
                launches.simulate(stream, given, job, part[:left], most_bytes, limits)
                yield
            counters = watch.counters(stream)
            failed, hard = (
                _listed(stream, name, count).astype(np.uint64) + np.uint64(part.start)
                for name, count in (
                    ("failed", counters[Counter.Failed]),
                    ("hard", counters[Counter.Hard]) if goes_on else ("open", left),
                )
            )
            ranks = _listed(stream, "ranks", lists.MOST_RANK if left and launches.has_lists else 0)
            hard_frames.add(_device_tally(counters, ranks, failed, part, len(hard), watch.seconds), hard)

        try:
            self._pipeline.run(frames, launches.simulated_range, work)
            return hard_frames.totals()
        finally:
            hard_frames.abandon()

    def _decode(
        self,
        code: Code,
        llr: Any,
        method: Method,
        max_list: int,
        cancel: Cancel | None = None,
        signs: SignsOnGpu | None = None,
    ) -> DecodeResult:
        launches, on_host = self._launches(code, method), isinstance(llr, np.ndarray)
        layout = [((len(llr), code.message_length), np.uint8), ((len(llr),), np.bool_), ((len(llr),), np.int64)]
        if on_host:
            results: list[Any] = [np.empty(*one) for one in layout]
        else:
            results = self._pipeline.allocate(layout)
            with runtime.using(self.gpu.index) as cp:
                cp.cuda.get_current_stream().synchronize()  # it may still be writing the LLRs, and ours do not wait

        def decode_on_cpu(rows: npt.NDArray[Any], watch: _Stopwatch) -> list[npt.NDArray[Any]]:
            began = time.perf_counter()
            try:
                listed = self.cpu.decode(code, rows, method, max_list, cancel)
            except InputError:
                raise nan_error(llr if on_host else llr.get()) from None
            self._decode_budget.adjust(time.perf_counter() - began, watch.seconds)
            return [getattr(listed, field) for field in _RESULTS]

        def from_host(stream: Stream, most_bytes: int, part: range) -> Steps:
            named = dict(zip(("llr", *_RESULTS), (a[part.start : part.stop] for a in (llr, *results)), strict=True))
            pinned = {name: stream.pinned(name, array.shape, array.dtype) for name, array in named.items()}
            there = {name: stream.array(name, array.shape, array.dtype) for name, array in named.items()}
            pinned["llr"][...] = named["llr"]
            there["llr"].set(pinned["llr"], stream=stream.cuda)
            launches.decode(stream, most_bytes, ListLimits(self._decode_budget.height, max_list), **there)
            for name in _RESULTS:
                there[name].get(stream=stream.cuda, out=pinned[name], blocking=False)
            yield
            watch = _Stopwatch()
            hard = _listed(stream, "hard", watch.counters(stream)[Counter.Hard])
            for name, values in zip(_RESULTS, decode_on_cpu(named["llr"][hard], watch), strict=True):
                named[name][...] = pinned[name]
                named[name][hard] = values

        def in_place(stream: Stream, most_bytes: int, part: range) -> Steps:
            rows, *outputs = (array[part.start : part.stop] for array in (llr, *results))
            kept = [runtime.cupy().empty((-(-one.size // 32), 2), np.uint32) for one in (rows, outputs[0])]
            launches.decode(stream, most_bytes, ListLimits(self._decode_budget.height, max_list), rows, *outputs)
            yield
            watch = _Stopwatch()
            if count := watch.counters(stream)[Counter.Hard]:
                packed = stream.array("llr", (count, code.block_length), llr.dtype)
                launches.move_hard_rows(stream, rows, packed, back=False)
                stream.wait()
                decided = decode_on_cpu(packed.get(stream=stream.cuda), watch)
                for name, output, values in zip(_RESULTS, outputs, decided, strict=True):
                    packed = stream.array(name, values.shape, values.dtype)
                    packed.set(values, stream=stream.cuda)
                    launches.move_hard_rows(stream, output, packed, back=True)
            if signs:
                for values, words in zip((rows, outputs[0]), kept, strict=True):
                    launches.pack_signs(stream, values, words)
                signs.parts[part] = kept[0], kept[1]
            stream.wait()  # the copies read `decided`

        row_bytes = code.block_length * llr.dtype.itemsize + code.message_length
        self._pipeline.run(
            range(len(llr)),
            lambda most_bytes: launches.decoded_range(most_bytes, row_bytes),
            from_host if on_host else in_place,
        )
        return DecodeResult(*results)


def same_tallies(job: Job, ours: Tally, theirs: Tally) -> bool:
    """Whether two back ends agree. With `ml` each is free to settle a frame in another step."""
    if properties_of(job.method).has_fixed_steps and not np.array_equal(ours.step_frames, theirs.step_frames):
        return False
    return ours.same_counts(theirs)


def _listed(stream: Stream, name: str, count: int) -> npt.NDArray[np.uint32]:
    return stream.fetch(FINDINGS_ARRAYS, name, count, np.uint32)


class _Stopwatch:
    """Times the host's waits for a stream."""

    seconds = 0.0

    def counters(self, stream: Stream) -> list[int]:
        began = time.perf_counter()
        counters: list[int] = stream.fetch(FINDINGS_ARRAYS, "counters", len(Counter), np.uint64).tolist()
        self.seconds += time.perf_counter() - began
        return counters


def _device_tally(
    counters: list[int],
    lists_by_rank: npt.NDArray[np.uint32],
    failed: npt.NDArray[np.uint64],
    frames: range,
    hard: int,
    seconds: float,
) -> Tally:
    """The frames that the device settled."""
    settled, longer = len(frames) - hard, np.arange(2, len(lists_by_rank) + 1)
    listed = int(lists_by_rank[1:].sum())
    ranks, steps = np.zeros(len(RANK_EDGES), np.int64), np.zeros(len(STEPS), np.int64)
    ranks[0] = settled - listed
    np.add.at(ranks, np.searchsorted(RANK_EDGES, longer, "right") - 1, lists_by_rank[1:])
    retried = counters[Counter.Retried]
    second_pass = retried - listed - hard if retried else counters[Counter.SettledLater]
    steps[:3] = settled - listed - second_pass, second_pass, listed
    erasures, bit_errors = counters[Counter.Erasures], counters[Counter.BitErrors]
    rank_sum = settled - listed + int(longer @ lists_by_rank[1:])
    return Tally(frames.start, frames.stop, failed, erasures, bit_errors, rank_sum, ranks, steps, {"gpu_wait": seconds})

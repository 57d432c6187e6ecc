"""The CUDA back end: the batch passes on the GPU, and the hard frames on CPU threads meanwhile."""

import contextlib
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec._cpu import Cancel, Cancelled
from gpudec.codes import Code
from gpudec.decoding.backends.by_decoding import simulate_by_decoding, suits_the_kernels
from gpudec.decoding.backends.cpu import CpuBackend, nan_error
from gpudec.decoding.backends.cuda import runtime
from gpudec.decoding.backends.cuda.hard_frames import HardFrames, Pace
from gpudec.decoding.backends.cuda.launches import Launches
from gpudec.decoding.backends.cuda.program import compiler
from gpudec.decoding.backends.cuda.program.arguments import FINDINGS_ARRAYS, Counter
from gpudec.decoding.backends.cuda.signs import SignsOnGpu
from gpudec.decoding.backends.cuda.streams import Pipeline, Steps, Stream
from gpudec.decoding.backends.frames import generate_frames, kernel_code
from gpudec.decoding.backends.interface import Backend, DecodeResult, with_received
from gpudec.decoding.corrections import Received
from gpudec.decoding.job import RANK_EDGES, STEPS, Job, Method, Tally, check_range, checked_max_lists
from gpudec.decoding.methods import properties_of
from gpudec.decoding.symbols import Observation
from gpudec.errors import BackendError, InputError

_RESULTS = ("bits", "ok", "rank")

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
        return self._simulate(job, checked_max_lists(max_lists), range(start, stop), cancel or Cancel())[0]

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
        (tally,), _ = self._simulate(job, [job.max_list], frames, Cancel())
        expected = self.cpu.simulate(job, frames.start, frames.stop)
        found = [] if same_tallies(job, tally, expected) else ["a sweep"]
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

    def _check_first_use(self, code: Code, method: Method, channel: str = "awgn") -> None:
        if (self.gpu.index, code, method, channel) in _agreed:
            return
        count = int(np.clip((1 << 24) // (code.input_length << code.memory), 4, 128))
        job = Job(code, code.snr_db(3.0), method, max_list=4, seed=2**63 + 1, channel=channel)
        if self.differences(job, count, (np.float32,) if channel == "awgn" and not code.repeats else ()):
            raise BackendError(
                f"{self.device} and the CPU disagree on a test batch of {code}, so its results cannot be trusted; "
                "use the cpu back end, and report this with the output of `gpudec doctor --check`."
            )
        _agreed.add((self.gpu.index, code, method, channel))

    def _launches(self, code: Code, method: Method) -> Launches:
        with runtime.using(self.gpu.index):
            return Launches(self.gpu, code, method, compiler.kernels_of(self.gpu, code, self._notify))

    def _simulate(self, job: Job, max_lists: Sequence[int], frames: range, cancel: Cancel) -> tuple[list[Tally], int]:
        """The tallies, and how many frames went to the CPU."""
        launches, pace = self._launches(kernel_code(job), job.method), self._pace
        self._pace = pace = pace if pace and pace.job == job else Pace(job)
        hard_frames = HardFrames(self.cpu, self.threads, pace, max_lists, frames, cancel)

        def work(stream: Stream, room: int, part: range) -> Steps:
            if cancel.is_set():
                raise Cancelled
            code, findings = launches.begin(stream, len(part))
            watch, unproven = _Stopwatch(), len(part)
            if launches.has_proof:
                launches.prove(stream, code, findings, job, part, room)
                yield
                unproven = watch.counters(stream)[Counter.Unproven]
            if unproven:
                launches.simulate(stream, code, findings, job, part.start, unproven, room)
                yield
            counters = watch.counters(stream)
            failed, hard = (
                _listed(stream, name, counters[counter]).astype(np.uint64) + np.uint64(part.start)
                for name, counter in (("failed", Counter.Failed), ("hard", Counter.Hard))
            )
            hard_frames.add(_device_tally(counters, failed, part, launches, watch.seconds), hard)

        try:
            self._pipeline.run(frames, launches.simulated_range, work)
            return hard_frames.totals(), hard_frames.count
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

        def decode_on_cpu(rows: npt.NDArray[Any]) -> list[npt.NDArray[Any]]:
            try:
                listed = self.cpu.decode(code, rows, method, max_list, cancel)
            except InputError:
                raise nan_error(llr if on_host else llr.get()) from None
            return [getattr(listed, field) for field in _RESULTS]

        def from_host(stream: Stream, _: int, part: range) -> Steps:
            named = dict(zip(("llr", *_RESULTS), (a[part.start : part.stop] for a in (llr, *results)), strict=True))
            pinned = {name: stream.pinned(name, array.shape, array.dtype) for name, array in named.items()}
            there = {name: stream.array(name, array.shape, array.dtype) for name, array in named.items()}
            pinned["llr"][...] = named["llr"]
            there["llr"].set(pinned["llr"], stream=stream.cuda)
            launches.decode(stream, **there)
            for name in _RESULTS:
                there[name].get(stream=stream.cuda, out=pinned[name], blocking=False)
            yield
            hard = _listed(stream, "hard", _counters(stream)[Counter.Hard])
            for name, values in zip(_RESULTS, decode_on_cpu(named["llr"][hard]), strict=True):
                named[name][...] = pinned[name]
                named[name][hard] = values

        def in_place(stream: Stream, _: int, part: range) -> Steps:
            rows, *outputs = (array[part.start : part.stop] for array in (llr, *results))
            kept = [runtime.cupy().empty((-(-one.size // 32), 2), np.uint32) for one in (rows, outputs[0])]
            launches.decode(stream, rows, *outputs)
            yield
            if count := _counters(stream)[Counter.Hard]:
                packed = stream.array("llr", (count, code.block_length), llr.dtype)
                launches.move_hard_rows(stream, rows, packed, back=False)
                stream.wait()
                decided = decode_on_cpu(packed.get(stream=stream.cuda))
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
            range(len(llr)), lambda room: launches.decoded_range(room, row_bytes), from_host if on_host else in_place
        )
        return DecodeResult(*results)


def same_tallies(job: Job, ours: Tally, theirs: Tally) -> bool:
    """Whether two back ends agree. With `ml` each is free to settle a frame in another step."""
    if properties_of(job.method).has_fixed_steps and not np.array_equal(ours.step_frames, theirs.step_frames):
        return False
    return replace(ours, step_frames=theirs.step_frames).same_counts(theirs)


def _counters(stream: Stream) -> list[int]:
    counters: list[int] = stream.fetch(FINDINGS_ARRAYS, "counters", len(Counter), np.uint64).tolist()
    return counters


def _listed(stream: Stream, name: str, count: int) -> npt.NDArray[np.uint32]:
    return stream.fetch(FINDINGS_ARRAYS, name, count, np.uint32)


class _Stopwatch:
    """Times the host's waits for a stream."""

    seconds = 0.0

    def counters(self, stream: Stream) -> list[int]:
        began = time.perf_counter()
        counters = _counters(stream)
        self.seconds += time.perf_counter() - began
        return counters


def _device_tally(
    counters: list[int], failed: npt.NDArray[np.uint64], frames: range, launches: Launches, seconds: float
) -> Tally:
    """The frames that the device settled. All have rank 1."""
    settled = len(frames) - counters[Counter.Hard]
    proven_later = (
        counters[Counter.Retried] - counters[Counter.Unproven] if launches.balances and launches.has_proof else 0
    )
    second_pass = proven_later + counters[Counter.SettledLater]
    ranks, steps = np.zeros(len(RANK_EDGES), np.int64), np.zeros(len(STEPS), np.int64)
    ranks[0] = settled
    steps[:2] = settled - second_pass, second_pass
    erasures, bit_errors = counters[Counter.Erasures], counters[Counter.BitErrors]
    return Tally(frames.start, frames.stop, failed, erasures, bit_errors, settled, ranks, steps, {"gpu_wait": seconds})

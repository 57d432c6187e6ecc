"""The CUDA back end: the batch passes on the GPU, and the hard frames on CPU threads meanwhile."""

import time
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from gpudec._cpu import Cancel, Cancelled
from gpudec.codes import Code
from gpudec.decoding.backends.cpu import CpuBackend, generate_frames, nan_error
from gpudec.decoding.backends.cuda import runtime
from gpudec.decoding.backends.cuda.batch import Batch, BatchCounts
from gpudec.decoding.backends.cuda.device import shared_device
from gpudec.decoding.backends.cuda.source import Counter
from gpudec.decoding.backends.interface import Backend, DecodeResult
from gpudec.decoding.job import RANK_EDGES, STEPS, Job, Method, Tally, check_range
from gpudec.errors import BackendError, InputError

_HARD_FRAMES_PER_TASK = 1024
_QUEUED_TASKS_PER_THREAD = 4


class CudaBackend(Backend):
    name = "cuda"
    concurrency = 2  # one call feeds the GPU while the other waits for its last hard frames

    def __init__(self, index: int, threads: int | None, reason: str) -> None:
        self._gpu = shared_device(index)
        self._cpu = CpuBackend(threads)
        self._threads = ThreadPoolExecutor(self._cpu.concurrency, "gpudec-list")
        self.device = self._gpu.name
        self.reason = reason

    def simulate(self, job: Job, start: int, stop: int, cancel: Cancel | None = None) -> Tally:
        check_range(start, stop)
        self.compare_with_cpu(job.code, job.method)
        return self._simulate(job, range(start, stop), cancel or Cancel())[0]

    def decode(self, code: Code, llr: Any, method: Method, max_list: int) -> DecodeResult:
        """`llr` may also be a CuPy array. Then only the hard frames visit the host."""
        self.compare_with_cpu(code, method)
        return self._decode(code, llr, method, max_list)

    def compare_with_cpu(self, code: Code, method: Method) -> None:
        """Before kernels are first used on a device, they must give the CPU's results on a small noisy batch."""
        if (code, method) in self._gpu.checked:
            return
        job = Job(code, code.snr_db(3.0), method, max_list=4, seed=2**63 + 1)
        count = int(np.clip((1 << 24) // (code.input_length << code.memory), 4, 128))
        frames = range(2**32 - count // 2, 2**32 + count // 2)
        tally, handed_off = self._simulate(job, frames, Cancel())
        expected = self._cpu.simulate(job, frames.start, frames.stop)
        llr = generate_frames(job, np.array(frames))[1]
        ours, theirs = (decode(code, llr, method, job.max_list) for decode in (self._decode, self._cpu.decode))
        if not (
            tally.same_counts(expected)
            and handed_off == expected.step_frames[STEPS.index("list") :].sum()
            and all(np.array_equal(getattr(ours, field), getattr(theirs, field)) for field in ("bits", "ok", "rank"))
        ):
            raise BackendError(
                f"{self.device} and the CPU disagree on a test batch of {code}, so its results cannot be trusted; "
                "use the cpu back end, and report this with the output of `gpudec doctor`."
            )
        self._gpu.checked.add((code, method))

    def _simulate(self, job: Job, frames: range, cancel: Cancel) -> tuple[Tally, int]:
        """The tally, and how many frames went to the CPU."""
        total = Tally.empty(frames.start, frames.stop)
        tasks: deque[Future[Tally]] = deque()
        abandon, handed_off = Cancel(), 0

        def drain(down_to: int) -> None:
            nonlocal total
            while len(tasks) > down_to and not cancel.is_set():
                try:
                    total = total.including(tasks[0].result(timeout=0.05))
                    tasks.popleft()
                except TimeoutError:
                    continue
            if cancel.is_set():
                raise Cancelled

        def finish(batch: Batch, part: range) -> None:
            nonlocal total, handed_off
            began = time.perf_counter()
            counted = batch.collect()
            total = total.including(_device_tally(counted, part, time.perf_counter() - began))
            handed_off += len(counted.hard)
            size = min(_HARD_FRAMES_PER_TASK, 16 + len(counted.hard) // self._cpu.concurrency)
            for first in range(0, len(counted.hard), size):
                hard = counted.hard[first : first + size] + np.uint64(part.start)
                tasks.append(self._threads.submit(self._cpu.simulate_listed, job, hard, abandon))
            # The bound holds the GPU back when the CPU is the limit, so memory does not grow.
            drain(_QUEUED_TASKS_PER_THREAD * self._cpu.concurrency)

        try:
            self._gpu.pipeline(job.code, frames, lambda batch, part: batch.simulate(job, part.start, len(part)), finish)
            drain(0)
        finally:
            abandon.set()
        return total, handed_off

    def _decode(self, code: Code, llr: Any, method: Method, max_list: int) -> DecodeResult:
        cp, on_host = runtime.cupy(), isinstance(llr, np.ndarray)
        layout = (((code.message_length,), np.uint8), ((), np.bool_), ((), np.int64))
        results = [(np if on_host else cp).empty((len(llr), *shape), dtype) for shape, dtype in layout]
        staged: dict[int, tuple[Any, ...]] = {}

        def launch(batch: Batch, part: range) -> None:
            rows = slice(part.start, part.stop)
            if not on_host:
                return batch.decode(method, llr[rows], *(array[rows] for array in results))
            with batch.stream:
                inputs, *outputs = (cp.empty(array[rows].shape, array.dtype) for array in (llr, *results))
            pinned = runtime.pinned_like(inputs)
            pinned[...] = llr[rows]
            inputs.set(pinned, stream=batch.stream)
            batch.decode(method, inputs, *outputs)
            copies = [
                array.get(stream=batch.stream, out=runtime.pinned_like(array), blocking=False) for array in outputs
            ]
            staged[part.start] = copies, pinned, inputs, outputs  # all must outlive the stream's work
            return None

        def finish(batch: Batch, part: range) -> None:
            hard = batch.collect().hard.astype(np.int64) + part.start
            if on_host:
                for array, copy in zip(results, staged.pop(part.start)[0], strict=True):
                    array[part.start : part.stop] = copy
            if not len(hard):
                return
            with batch.stream:
                rows, convert = (hard, np.asarray) if on_host else (cp.asarray(hard), cp.asarray)
                try:
                    listed = self._cpu.decode(code, cp.asnumpy(llr[rows]), method, max_list)
                except InputError:
                    raise nan_error(llr) from None
                for array, values in zip(results, (listed.bits, listed.ok, listed.rank), strict=True):
                    array[rows] = convert(values)

        extra_bytes = on_host * (code.block_length * llr.dtype.itemsize + code.message_length + 9)
        self._gpu.pipeline(code, range(len(llr)), launch, finish, extra_bytes)
        return DecodeResult(*results)


def _device_tally(counted: BatchCounts, frames: range, seconds: float) -> Tally:
    """The frames that the device settled. All have rank 1."""
    counters, settled = counted.counters, len(frames) - len(counted.hard)
    second_pass = max(counters[Counter.Queued + 1] - len(counted.hard), 0)
    ranks = np.zeros(len(RANK_EDGES), np.int64)
    ranks[0] = settled
    return Tally(
        frames.start,
        frames.stop,
        counted.failed + np.uint64(frames.start),
        counters[Counter.Erasures],
        counters[Counter.BitErrors],
        settled,
        ranks,
        np.array([settled - second_pass, second_pass, 0, 0]),
        {"gpu_wait": seconds},
    )

"""One batch of frames on the device: its memory, its stream, and the launches of each method."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec.codes import Code
from gpudec.decoding.backends.cuda import runtime
from gpudec.decoding.backends.cuda.source import COUNTERS, KERNELS, OPTIONS, THREADS, Counter, program
from gpudec.decoding.job import Job, Method
from gpudec.decoding.tables.decoder import WRAP_PASSES

_DEFAULT_SHARED_BYTES = 48 << 10


class Kernels:
    """A code's compiled kernels and tables, on the current device."""

    def __init__(self, code: Code) -> None:
        cp = runtime.cupy()
        self.code = code
        self.program = program(code, cp.cuda.Device().attributes["MaxSharedMemoryPerBlockOptin"])
        module = cp.RawModule(code=self.program.source, options=OPTIONS)
        self.functions = {name: module.get_function(name) for name in KERNELS}
        if self.program.shared_bytes > _DEFAULT_SHARED_BYTES:
            for name in ("forward_pass", "backward_pass"):
                self.functions[name].max_dynamic_shared_size_bytes = self.program.shared_bytes
        self.tables = cp.asarray(self.program.tables)
        cp.cuda.get_current_stream().synchronize()


@dataclass(frozen=True, eq=False)
class BatchCounts:
    """What a batch sends back. Frames are numbered within the batch."""

    counters: list[int]
    failed: npt.NDArray[np.uint64]
    hard: npt.NDArray[np.uint64]


class Batch:
    """`simulate` and `decode` only queue work on the batch's own stream; `collect` waits for it."""

    def __init__(self, kernels: Kernels, capacity: int) -> None:
        cp = runtime.cupy()
        self.kernels, self.capacity = kernels, capacity
        self.stream = cp.cuda.Stream(non_blocking=True)
        self._arrays = {
            name: cp.empty(max(rows * capacity, 1), dtype)
            for name, (rows, dtype) in kernels.program.frame_arrays.items()
        }
        self._arrays["counters"] = cp.empty(COUNTERS, np.uint64)
        self._pinned = {name: runtime.pinned_like(self._arrays[name]) for name in ("counters", "failed", "hard")}
        self._frames = 0

    def simulate(self, job: Job, start: int, frames: int) -> None:
        self._begin(frames)
        channel = np.uint64(start), np.uint64(job.seed), np.uint32(job.noise_stream), np.float32(job.amplitude)
        self._launch("draw_frames", frames, *channel)
        unused = self._arrays["hard"]
        self._run_method(job.method, (1, unused, unused, unused))

    def decode(self, method: Method, llr: Any, bits: Any, ok: Any, rank: Any) -> None:
        """All four arrays are on the device. The rows of hard frames are left unwritten."""
        self._begin(len(llr))
        self._launch("load_frames", len(llr), llr, llr.dtype.itemsize)
        self._run_method(method, (0, bits, ok, rank))

    def collect(self) -> BatchCounts:
        counters = self._fetch("counters", COUNTERS).tolist()
        failed, hard = self._fetch("failed", counters[Counter.Failed]), self._fetch("hard", counters[Counter.Hard])
        return BatchCounts(counters, failed.astype(np.uint64), hard.astype(np.uint64))

    def _begin(self, frames: int) -> None:
        self._frames = frames
        self._fill("counters", 0)

    def _run_method(self, method: Method, output: tuple[Any, ...]) -> None:
        code, frames = self.kernels.code, self._frames
        tail_biting = code.termination == "tb"
        if method == "viterbi" and tail_biting:
            for index in range(WRAP_PASSES):
                self._pass("forward_pass", index, False)
                self._fill("best_biting", 0xFF)
                self._launch("find_tail_biters", frames << code.memory, index)
                self._launch("decide_wrapped", frames, *output, index, index == WRAP_PASSES - 1)
            return
        passes = 2 if tail_biting and method in ("ml", "wava") else 1
        for index in range(passes):
            balanced = index == 1 and method == "ml"
            if balanced:
                self._pass("backward_pass", index)
            self._pass("forward_pass", index, balanced)
            self._launch("decide", frames, *output, index, balanced, index == passes - 1, method == "viterbi")

    def _pass(self, name: str, *arguments: Any) -> None:
        compiled = self.kernels.program
        threads = self._frames * (1 if compiled.thread_per_frame else compiled.pass_threads)
        self._launch(name, threads, *arguments, block=compiled.pass_threads, shared_bytes=compiled.shared_bytes)

    def _launch(self, name: str, threads: int, *arguments: Any, block: int = THREADS, shared_bytes: int = 0) -> None:
        """CuPy checks every launch, and raises if it fails. It would pass a Python int as 64 bits."""
        batch = self.kernels.tables, *self._arrays.values(), np.uint32(self.capacity), np.uint32(self._frames)
        own = (np.int32(value) if isinstance(value, int) else value for value in arguments)
        with self.stream:
            self.kernels.functions[name]((-(-threads // block),), (block,), (*batch, *own), shared_mem=shared_bytes)

    def _fill(self, name: str, byte: int) -> None:
        array = self._arrays[name]
        array.data.memset_async(byte, array.nbytes, self.stream)

    def _fetch(self, name: str, count: int) -> npt.NDArray[Any]:
        host = self._pinned[name][:count]
        if count:
            self._arrays[name][:count].get(stream=self.stream, out=host, blocking=False)
            self.stream.synchronize()
        return host

"""`auto` on a machine with a GPU: the CPU runs what is too small to repay starting CUDA or compiling kernels.

How long a sweep will run is seldom known beforehand. So the CPU goes on until the time that a GPU would have saved,
over all calls in this process, equals the wait. A small job never waits, and a large one loses that time once more.
"""

import threading
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from gpudec._cpu import Cancel
from gpudec.codes import Code
from gpudec.codes.rows import rows_of
from gpudec.decoding.backends.cpu import CpuBackend
from gpudec.decoding.backends.cuda import runtime
from gpudec.decoding.backends.cuda.backend import CudaBackend
from gpudec.decoding.backends.cuda.program import compiler
from gpudec.decoding.backends.frames import kernel_code
from gpudec.decoding.backends.interface import Backend, DecodeResult
from gpudec.decoding.job import Job, Tally, check_range
from gpudec.decoding.methods import Method

# All of these are judgements that affect only speed.
START_SECONDS = 1.0  # to import CuPy and make a context
COMPILE_SECONDS = 4.0  # about what NVRTC takes for a code of the paper

_NODES_PER_SECOND = 1e10  # states times input bits, in the passes of one CPU thread
_FEWEST_GPU_NODES = 1 << 22  # the CPU decodes less than this in the time that a few launches and copies take
_FEWEST_FRAMES_PER_THREAD = 32

_cpu_seconds: dict[str, float] = defaultdict(float)
"""What the CPU has taken on, by the wait that this has put off."""


def cpu_reason(code: Code, frames: int, cpu: CpuBackend) -> str | None:
    """Why a batch on the host is better decoded there, if that is plain without a look at the GPUs."""
    if _nodes(code, frames) < _FEWEST_GPU_NODES:
        return "the batch is too small for a GPU to help"
    if not runtime.has_started() and not _repays("start", START_SECONDS, code, frames, cpu):
        return "the batch is done before CUDA would have started"
    return None


def _nodes(code: Code, frames: int) -> int:
    return frames * (code.input_length << code.memory)


def _repays(wait: str, seconds: float, code: Code, frames: int, cpu: CpuBackend) -> bool:
    _cpu_seconds[wait] += _nodes(code, frames) / (_NODES_PER_SECOND * cpu.concurrency)
    return _cpu_seconds[wait] >= seconds


class AutoBackend(Backend):
    """`name` and `device` are those of what ran the calling thread's last range, so a result says where it is from."""

    def __init__(self, cuda: CudaBackend) -> None:
        self.cuda, self.reason, self.concurrency = cuda, cuda.reason, cuda.concurrency
        self._cpu = CpuBackend(cuda.cpu.concurrency, "the job is done before its CUDA kernels would be compiled")
        self._last = threading.local()

    @property
    def name(self) -> str:  # type: ignore[override]
        return str(getattr(self._last, "backend", self.cuda).name)

    @property
    def device(self) -> str:  # type: ignore[override]
        return str(getattr(self._last, "backend", self.cuda).device)

    @property
    def summary(self) -> str:
        return f"{self.cuda.summary} The CPU runs a job that is too small to repay compiling its kernels."

    def suited_to(self, code: Code, frames: int) -> CpuBackend | CudaBackend:
        gpu, code = self.cuda.gpu, rows_of(code).code
        if runtime.is_forked():
            return CpuBackend(self._cpu.concurrency, runtime.FORKED.cause)
        is_worth_it = compiler.is_compiled(gpu, code) or _repays(
            compiler.source_key(gpu, code), COMPILE_SECONDS, code, frames, self._cpu
        )
        return self.cuda if is_worth_it else self._cpu

    def decode(self, code: Code, llr: Any, method: Method, max_list: int) -> DecodeResult:
        is_on_device = hasattr(llr, "__cuda_array_interface__")
        chosen = self._last.backend = self.cuda if is_on_device else self.suited_to(code, len(llr))
        return chosen.decode(code, llr, method, max_list)

    def simulate(self, job: Job, start: int, stop: int, cancel: Cancel | None = None) -> Tally:
        return self.simulate_limits(job, [job.max_list], start, stop, cancel)[0]

    def simulate_limits(
        self, job: Job, max_lists: Sequence[int], start: int, stop: int, cancel: Cancel | None = None
    ) -> list[Tally]:
        check_range(start, stop)
        chosen = self._last.backend = self.suited_to(kernel_code(job), stop - start)
        if chosen is not self._cpu:
            return chosen.simulate_limits(job, max_lists, start, stop, cancel)
        # Few calls come at a time, as suits a GPU, so each is spread over the CPU's threads.
        size = max(_FEWEST_FRAMES_PER_THREAD, -(-(stop - start) // chosen.concurrency))
        totals = [Tally.empty(start, stop)] * len(max_lists)
        for parts in self.cuda.threads.map(
            lambda first: chosen.simulate_limits(job, max_lists, first, min(first + size, stop), cancel),
            range(start, stop, size),
        ):
            totals = list(map(Tally.including, totals, parts))
        return totals

    def close(self) -> None:
        self.cuda.close()

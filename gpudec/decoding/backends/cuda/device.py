"""A GPU's kernels and batches, shared by every call in the process."""

import contextlib
import threading
from collections import deque
from collections.abc import Callable, Iterator
from functools import cache, lru_cache

from gpudec.codes import Code
from gpudec.decoding.backends.cuda import runtime
from gpudec.decoding.backends.cuda.batch import Batch, Kernels
from gpudec.errors import BackendError

MAX_BATCH = 1 << 20

_IN_FLIGHT = 2
_MEMORY_SHARE = 4  # a batch takes at most a quarter of the free memory
_MAX_BATCH_BYTES = 2 << 30  # which also keeps every index below 2^32
_MAX_LAUNCH_NODES = 1 << 32
"""States times input bits in a launch. At 1e10 a second, the pace of a few CPU cores, that is a fifth of the two
seconds that a display watchdog allows."""


class Device:
    def __init__(self, index: int) -> None:
        self.index, self.name = index, runtime.device_names()[index]
        self.checked: set[object] = set()
        """What has been compared with the CPU on this device."""
        self._lock = threading.Lock()
        self._kernels = lru_cache(maxsize=16)(Kernels)
        self._batches: list[Batch] = []
        self._largest = self._wanted = MAX_BATCH

    def pipeline(
        self,
        code: Code,
        frames: range,
        launch: Callable[[Batch, range], None],
        finish: Callable[[Batch, range], None],
        extra_bytes: int = 0,
    ) -> None:
        """Cut `frames` into batches, and launch the next before finishing the last, so that the device never waits.

        `extra_bytes` is the device memory that `launch` itself allocates for a frame.
        """
        with self._lock, self._current():
            kernels = self._kernels(code)
            flying: deque[tuple[Batch, range]] = deque()
            turn = 0
            try:
                while frames or flying:
                    if not frames or len(flying) == _IN_FLIGHT:
                        finish(*flying.popleft())
                        continue
                    try:
                        if not flying:
                            self._allocate(kernels, len(frames), extra_bytes)
                        batch = self._batches[turn % _IN_FLIGHT]
                        launch(batch, frames[: batch.capacity])
                    except runtime.cupy().cuda.memory.OutOfMemoryError:
                        while flying:
                            finish(*flying.popleft())
                        self._shrink(code)
                        continue
                    flying.append((batch, frames[: batch.capacity]))
                    frames, turn = frames[batch.capacity :], turn + 1
            finally:
                self._wait()

    @contextlib.contextmanager
    def _current(self) -> Iterator[None]:
        cuda = runtime.cupy().cuda
        try:
            with cuda.Device(self.index):
                yield
        except (cuda.runtime.CUDARuntimeError, cuda.driver.CUDADriverError, cuda.compiler.CompileException) as error:
            raise BackendError(
                f"CUDA failed on GPU {self.index} ({error}); the cpu back end gives the same results."
            ) from error

    def _allocate(self, kernels: Kernels, frames: int, extra_bytes: int) -> None:
        if not self._batches or self._batches[0].kernels is not kernels:
            if self._batches:
                self._release()
                self._largest = MAX_BATCH
            room = min(runtime.cupy().cuda.Device().mem_info[0] // _MEMORY_SHARE, _MAX_BATCH_BYTES)
            nodes = kernels.code.input_length << kernels.code.memory
            fitting = min(room // (kernels.program.frame_bytes + extra_bytes), _MAX_LAUNCH_NODES // nodes)
            self._largest = max(1, min(self._largest, fitting))
        self._wanted = min(self._largest, 1 << (frames - 1).bit_length())
        if not self._batches or self._batches[0].capacity < self._wanted:
            self._release()
            self._batches = [Batch(kernels, self._wanted) for _ in range(_IN_FLIGHT)]

    def _shrink(self, code: Code) -> None:
        self._release()
        if self._wanted == 1:
            self._largest = MAX_BATCH
            raise BackendError(f"GPU {self.index} has too little free memory for one frame of {code}.") from None
        self._largest = self._wanted // 2

    def _wait(self) -> None:
        for batch in self._batches:
            batch.stream.synchronize()

    def _release(self) -> None:
        self._wait()
        self._batches = []
        runtime.cupy().get_default_memory_pool().free_all_blocks()


@cache
def shared_device(index: int) -> Device:
    return Device(index)

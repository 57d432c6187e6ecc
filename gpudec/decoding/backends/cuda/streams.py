"""A back end's streams and their memory. Two ranges of frames are under way at a time, so the device never waits."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec.decoding.backends.cuda import runtime
from gpudec.decoding.backends.cuda.program.arguments import Arrays
from gpudec.errors import BackendError

_STREAMS = 2  # one works while the host prepares the other
_MEMORY_SHARE = 16  # of what is free, for each of the three kinds of arrays on each stream
_MOST_BYTES = 1 << 30  # which also keeps every index below 2^32


class Stream:
    """A CUDA stream, and buffers that nothing but its own work touches. They grow to what is asked of them."""

    def __init__(self) -> None:
        self.cuda = runtime.cupy().cuda.Stream(non_blocking=True)
        self._done = runtime.cupy().cuda.Event(block=True, disable_timing=True)
        self._buffers: dict[str, Any] = {}
        self._uploaded: dict[str, npt.NDArray[Any]] = {}

    def wait(self) -> None:
        """Sleep until the stream's work is done. `synchronize` would spin on a core that the hard frames need."""
        self._done.record(self.cuda)
        self._done.synchronize()

    def array(self, name: str, shape: tuple[int, ...], dtype: npt.DTypeLike) -> Any:
        size = int(np.prod(shape)) * np.dtype(dtype).itemsize
        return self._buffer(name, size, _on_device)[:size].view(dtype).reshape(shape)

    def address_of(self, name: str, constants: npt.NDArray[Any]) -> int:
        """Where a copy of `constants` lies on the device. It is made again only if they are another array."""
        if self._uploaded.get(name) is not constants:
            self.wait()  # the last copy may still read the array that is dropped here
            self._uploaded.pop(name, None)
            self.array(name, constants.shape, constants.dtype).set(constants, stream=self.cuda)
            self._uploaded[name] = constants
        return int(self._buffers[name].data.ptr)

    def pinned(self, name: str, shape: tuple[int, ...], dtype: npt.DTypeLike) -> npt.NDArray[Any]:
        """Host memory that the device can copy to and from while it computes."""
        size = int(np.prod(shape)) * np.dtype(dtype).itemsize
        buffer: npt.NDArray[Any] = self._buffer(f"pinned {name}", size, _pinned)
        return buffer[:size].view(dtype).reshape(shape)

    def struct(self, arrays: Arrays, capacity: int, /, **numbers: float) -> npt.NDArray[Any]:
        """A kernel's argument, with arrays for `capacity` frames."""
        addresses = {
            name: size and self._buffer(f"{arrays.struct}.{name}", size, _on_device).data.ptr
            for name, size in arrays.bytes_for(capacity).items()
        }
        return arrays.pack(addresses, **numbers)

    def field(self, arrays: Arrays, name: str) -> Any:
        """An array of the last `struct`, as bytes."""
        return self._buffers[f"{arrays.struct}.{name}"]

    def fill(self, arrays: Arrays, name: str, byte: int) -> None:
        buffer = self.field(arrays, name)
        buffer.data.memset_async(byte, buffer.nbytes, self.cuda)

    def fetch(self, arrays: Arrays, name: str, count: int, dtype: npt.DTypeLike) -> npt.NDArray[Any]:
        """The start of a field, once the stream's work is done."""
        self.wait()
        if not count:
            return np.zeros(0, dtype)
        found: npt.NDArray[Any] = self.field(arrays, name)[: count * np.dtype(dtype).itemsize].get(stream=self.cuda)
        return found.view(dtype)

    def release(self) -> None:
        try:
            self.wait()
        finally:
            self._buffers.clear()
            self._uploaded.clear()

    def _buffer(self, name: str, size: int, allocate: Callable[[int], Any]) -> Any:
        if name not in self._buffers or self._buffers[name].nbytes < size:
            self.wait()
            self._buffers.pop(name, None)
            self._buffers[name] = allocate(size)
        return self._buffers[name]


def _on_device(size: int) -> Any:
    return runtime.cupy().empty(size, np.uint8)


def _pinned(size: int) -> npt.NDArray[np.uint8]:
    cuda = runtime.cupy().cuda  # not from CuPy's pool, which never gives memory back
    return np.frombuffer(cuda.PinnedMemoryPointer(cuda.PinnedMemory(size), 0), np.uint8, size)


Steps = Iterator[None]
"""The work on a range. It yields wherever it would wait for its stream, and counts for nothing until its last step."""


class Pipeline:
    def __init__(self, index: int) -> None:
        self._index = index
        self._lock = threading.Lock()
        self._streams: list[Stream] = []
        self._most_bytes = 0

    def run(self, frames: range, size: Callable[[int], int], work: Callable[[Stream, int, range], Steps]) -> None:
        """Cut `frames` into ranges of `size(most_bytes)`, and do `work(stream, most_bytes, range)` on each.

        `most_bytes` is the bytes that one kind of arrays may take. It is halved, and the unfinished ranges begin again,
        whenever the device runs out of memory.
        """
        with runtime.using(self._index) as cp, self._lock:
            self._streams = self._streams or [Stream() for _ in range(_STREAMS)]
            self._most_bytes = self._most_bytes or min(
                cp.cuda.runtime.memGetInfo()[0] // _MEMORY_SHARE + 1, _MOST_BYTES
            )
            waiting = deque([frames] if frames else [])
            while waiting:
                try:
                    self._interleave(waiting, size, work)
                except Exception as error:
                    if not runtime.is_out_of_memory(error):
                        raise
                    self._release()
                    self._most_bytes //= 2
                    if not self._most_bytes:
                        raise BackendError(f"GPU {self._index} has too little free memory for one frame.") from None

    def allocate(self, layout: Sequence[tuple[tuple[int, ...], npt.DTypeLike]]) -> list[Any]:
        """Arrays of these shapes and types for the caller to keep. The streams' buffers make way if they must."""
        with runtime.using(self._index) as cp, self._lock:
            try:
                return [cp.empty(*one) for one in layout]
            except Exception as error:
                if not runtime.is_out_of_memory(error):
                    raise
            self._release()
            return [cp.empty(*one) for one in layout]

    def close(self) -> None:
        if self._streams and not runtime.is_forked():
            with runtime.using(self._index), self._lock:
                self._release()
                self._streams, self._most_bytes = [], 0

    def _interleave(
        self, waiting: deque[range], size: Callable[[int], int], work: Callable[[Stream, int, range], Steps]
    ) -> None:
        idle, busy = self._streams[::-1], deque[tuple[Stream, range, Steps]]()
        try:
            while waiting or busy:
                if waiting and idle:
                    stream, part = idle.pop(), waiting[0][: size(self._most_bytes)]
                    waiting[0] = waiting[0][len(part) :]
                    if not waiting[0]:
                        waiting.popleft()
                    busy.appendleft((stream, part, work(stream, self._most_bytes, part)))
                try:
                    next(busy[0][2])
                    busy.rotate(-1)
                except StopIteration:
                    idle.append(busy.popleft()[0])
        finally:
            waiting.extendleft(sorted((part for _, part, _ in busy), key=lambda part: -part.start))
            for stream in self._streams:
                stream.wait()

    def _release(self) -> None:
        for stream in self._streams:
            stream.release()

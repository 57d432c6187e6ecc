"""Streams and device memory, and the rules that tie them together."""

import ctypes
import threading
import weakref
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

_libc = ctypes.CDLL(None)


class CudaError(RuntimeError):
    def __init__(self, message, status=999):
        super().__init__(message)
        self.status = status


class Span(NamedTuple):
    start: int
    stop: int

    def overlaps(self, other):
        return self.start < other.stop and other.start < self.stop


class Stream:
    def __init__(self, host, device):
        self.host, self.device = host, device
        self.pending = []
        self.spins = 0
        """How often a core has been kept busy waiting for a kernel."""
        self._running = threading.RLock()
        host.streams.append(self)

    def __enter__(self):
        self.host.local.streams.append(self)
        return self

    def __exit__(self, *_):
        self.host.local.streams.pop()

    def queue(self, work, *spans):
        """`work` must not keep an array alive, since a device does not."""
        for other in self.host.streams:
            self.host.demand(other is self or not other.holds(*spans), "two streams have the same memory in hand")
        self.pending.append((work, spans))

    def holds(self, *spans):
        return any(one.overlaps(held) for _, all_held in list(self.pending) for held in all_held for one in spans)

    def synchronize(self):
        self.spins += any(work.__name__ == "run_kernel" for work, _ in list(self.pending))
        self.drain()

    def drain(self):
        with self._running:
            while self.pending:
                self.pending[0][0]()
                self.pending.pop(0)


class Event:
    def __init__(self, block=False, disable_timing=False):
        self._blocks = block

    def record(self, stream):
        self._stream = stream

    def synchronize(self):
        if self._blocks:
            self._stream.drain()
        else:
            self._stream.synchronize()


def aligned_bytes(size):
    """Of exactly this size, so that the address sanitizer sees where it ends."""
    address = ctypes.c_void_p()
    assert not _libc.posix_memalign(ctypes.byref(address), ctypes.c_size_t(256), ctypes.c_size_t(max(size, 1)))
    buffer = (ctypes.c_char * max(size, 1)).from_address(address.value)
    weakref.finalize(buffer, _libc.free, address)
    array = np.frombuffer(buffer, np.uint8)
    array[:] = 0xA5
    return array[:size]


class Allocation:
    """Memory from the driver, or from the pool of a stream, whose last user may not have finished with it."""

    def __init__(self, host, size, pool):
        card = host.cards[host.local.device]
        if card.used + size > card.memory:
            raise CudaError("cudaErrorMemoryAllocation: out of memory", 2)
        self.device, self.bytes = host.local.device, aligned_bytes(size)
        self.span = Span(self.bytes.ctypes.data, self.bytes.ctypes.data + size)
        card.used += size
        card.peak = max(card.peak, card.used)
        host.allocations[self.span] = self.device
        if pool:
            pool.queue(lambda memory=self.bytes: memory.fill(0x5A), self.span)
        weakref.finalize(self, _free, host, card, self.span, pool).atexit = False


def _free(host, card, span, pool):
    del host.allocations[span]
    if any(stream is not pool and stream.holds(span) for stream in host.streams):
        host.faults.append("memory was dropped while a stream still worked on it")
    card.used -= 0 if pool else span.stop - span.start  # a pool keeps what it has


class DeviceArray:
    """Holds a NumPy array, but never turns into one by itself."""

    __cuda_array_interface__ = None

    def __init__(self, host, allocation, values):
        self.host, self.allocation, self.values = host, allocation, values
        self.shape, self.dtype, self.size, self.nbytes = values.shape, values.dtype, values.size, values.nbytes
        self.ptr = values.ctypes.data
        self.device = SimpleNamespace(id=allocation.device)

    @property
    def span(self):
        return Span(self.ptr, self.ptr + self.nbytes) if self.values.flags.c_contiguous else self.allocation.span

    @property
    def data(self):
        return self

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def __dlpack_device__(self):
        return 2, self.allocation.device

    def __len__(self):
        return len(self.values)

    def __getitem__(self, index):
        assert isinstance(index, slice), "anything else would compile one of CuPy's kernels"
        return self._with(self.values[index])

    def view(self, dtype):
        return self._with(self.values.view(dtype))

    def reshape(self, *shape):
        assert self.values.flags.c_contiguous
        return self._with(self.values.reshape(*shape))

    def copy(self):
        assert self.values.flags.c_contiguous, "anything else would compile one of CuPy's kernels"
        copy = self.host.empty(self.shape, self.dtype)
        stream = self.host.current_stream(self.allocation.device)
        stream.queue(lambda values=copy.values, source=self.values: np.copyto(values, source), self.span, copy.span)
        return copy

    def memset_async(self, byte, size, stream):
        self._queue(stream, lambda address=self.ptr, _=self.values: ctypes.memset(address, byte, size))

    def set(self, source, stream=None):
        assert (source.shape, source.dtype) == (self.shape, self.dtype)
        self._queue(stream, lambda values=self.values: np.copyto(values, source))

    def get(self, stream=None, out=None, blocking=True):
        out = np.empty(self.shape, self.dtype) if out is None else out
        assert (out.shape, out.dtype) == (self.shape, self.dtype)
        stream = self._queue(stream, lambda values=self.values: np.copyto(out, values))
        if blocking:
            stream.synchronize()
        return out

    def _with(self, values):
        return DeviceArray(self.host, self.allocation, values)

    def _queue(self, stream, work):
        stream = stream or self.host.current_stream(self.allocation.device)
        with self.host.cuda.Device(self.allocation.device):  # as CuPy's copies do
            self.host.demand(stream.device == self.allocation.device, "a copy is on the stream of another device")
        stream.queue(work, self.span)
        return stream

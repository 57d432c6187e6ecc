"""The module itself: devices, their current streams and allocators, and the functions on arrays."""

import contextlib
import threading
import weakref
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from tests.decoding.backends.cuda.stand_in.kernels import HEADERS, Kernel, build
from tests.decoding.backends.cuda.stand_in.memory import Allocation, CudaError, DeviceArray, Event, Stream


@dataclass
class Card:
    """One pretend GPU. `memory` is what it has, and `reported_memory` what it claims to have."""

    name: str = "Stand-in"
    capability: str = "86"
    multiprocessors: int = 2
    shared_limit: int = 99 << 10
    memory: int = 1 << 30
    reported_memory: int = 1 << 30
    is_busy: bool = False
    has_context: bool = False
    used: int = 0
    peak: int = 0


class _Local(threading.local):
    def __init__(self):
        self.context, self.streams, self.uses_pool = 0, [], True
        """A context is its device's number plus one, and 0 is none."""

    @property
    def device(self):
        return max(self.context - 1, 0)


class HostCupy:
    __version__ = "stand-in"
    ndarray = DeviceArray

    def __init__(self):
        self.cards = [Card()]
        self.local = _Local()
        self.streams, self.allocations, self._null_streams = [], {}, {}
        self.launches, self.faults, self.sources = [], [], []
        self.pinned = 0
        self.traffic = None
        """Make it a list, and each launch adds its `Traffic`."""
        self.edit_source = lambda source: source
        self.cuda = SimpleNamespace(
            Device=lambda index=None: Device(self, self.local.device if index is None else index),
            Stream=lambda non_blocking=False: Stream(self, self.local.device),
            Event=Event,
            get_current_stream=self.current_stream,
            using_allocator=self._using_allocator,
            PinnedMemory=self._pinned_memory,
            PinnedMemoryPointer=lambda memory, offset: memory[offset:],
            driver=SimpleNamespace(
                CUDADriverError=CudaError,
                ctxGetCurrent=lambda: self.local.context,
                ctxSetCurrent=lambda context: setattr(self.local, "context", context),
            ),
            compiler=SimpleNamespace(CompileException=CudaError),
            runtime=SimpleNamespace(
                CUDARuntimeError=CudaError,
                getDeviceCount=lambda: len(self.cards),
                getDeviceProperties=self._properties,
                getDevice=lambda: self.local.device,
                setDevice=self.set_device,
                memGetInfo=self._memory_info,
                runtimeGetVersion=lambda: 13000,
                driverGetVersion=lambda: 13010,
            ),
        )

    def demand(self, condition, fault):
        """A fault is also kept, in case the product catches the exception."""
        if not condition:
            self.faults.append(fault)
            raise AssertionError(fault)

    def set_device(self, index):
        """As from CUDA 12 on, it makes a context at once."""
        if self.cards[index].is_busy:
            raise CudaError("cudaErrorDevicesUnavailable: CUDA-capable device(s) is/are busy or unavailable", 46)
        self.cards[index].has_context, self.local.context = True, index + 1

    def _properties(self, index):
        card = self.cards[index]
        return {
            "name": card.name.encode(),
            "major": int(card.capability[:-1]),
            "minor": int(card.capability[-1]),
            "multiProcessorCount": card.multiprocessors,
            "sharedMemPerBlockOptin": card.shared_limit,
        }

    def _memory_info(self):
        self.set_device(self.local.device)
        card = self.cards[self.local.device]
        return card.reported_memory - card.used, card.reported_memory

    def current_stream(self, device=None):
        device = self.local.device if device is None else device
        if device not in self._null_streams:
            self._null_streams[device] = Stream(self, device)
        return [self._null_streams[device], *(one for one in self.local.streams if one.device == device)][-1]

    def RawModule(self, code, options=()):
        if "probe" in code[:40]:
            return SimpleNamespace(get_function=lambda name: None)
        self.sources.append(code)
        library = build(
            self.edit_source(HEADERS + code), self.cards[self.local.device].capability, self.traffic is not None
        )
        return SimpleNamespace(get_function=lambda name: Kernel(self, name, library))

    def empty(self, shape, dtype):
        self.set_device(self.local.device)
        size = int(np.prod(shape)) * np.dtype(dtype).itemsize
        allocation = Allocation(self, size, self.current_stream() if self.local.uses_pool else None)
        return DeviceArray(self, allocation, allocation.bytes.view(dtype).reshape(shape))

    def asarray(self, values):
        array = self.empty(values.shape, values.dtype)
        array.set(values.copy())
        return array

    def asnumpy(self, array):
        return array.get() if isinstance(array, DeviceArray) else array

    def ascontiguousarray(self, array, dtype):
        if array.dtype == dtype and array.values.flags.c_contiguous:
            return array
        copy = self.empty(array.shape, dtype)
        self.current_stream().queue(lambda a=copy.values, b=array.values: np.copyto(a, b), copy.span, array.span)
        return copy

    def from_dlpack(self, array):
        """An array of the stand-in serves as its own capsule."""
        return array if isinstance(array, DeviceArray) else array.__dlpack__(stream=self.current_stream())

    @contextlib.contextmanager
    def _using_allocator(self, allocator):
        assert allocator is None
        before, self.local.uses_pool = self.local.uses_pool, False
        try:
            yield
        finally:
            self.local.uses_pool = before

    def _pinned_memory(self, size):
        memory = np.full(size, 0xA5, np.uint8)
        self.pinned += size
        weakref.finalize(memory, lambda: setattr(self, "pinned", self.pinned - size))
        return memory


class Device:
    """As CuPy's, it ends by setting the device that was current, which is 0 in a thread that had none."""

    def __init__(self, host, index):
        self.host, self.id = host, index

    def synchronize(self):
        with self:
            for stream in self.host.streams:
                if stream.device == self.id:
                    stream.synchronize()

    def __enter__(self):
        self._before = self.host.local.device
        self.host.set_device(self.id)
        return self

    def __exit__(self, *_):
        self.host.set_device(self._before)

"""A stand-in for the few CuPy calls that gpudec makes. It builds the product's CUDA source with the host's compiler.

It is strict where a device is unforgiving. Work on a stream happens only once that stream is synchronised, fresh
memory holds garbage, memory can run out, and a launch must fit its kernel and the device's limits.
"""

import ctypes
import os
import re
import subprocess
import tempfile
import threading
import weakref
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np

_local = threading.local()
_launching = threading.Lock()


@cache
def build(source):
    kernels = re.findall(r"__global__ void (?:__launch_bounds__\(\w+\) )?(\w+)\(", source)
    text = "\n".join(
        [Path(__file__).with_name("host_cuda.hpp").read_text(), source, *map("HOST_LAUNCHER({})".format, kernels)]
    )
    flags = ["-std=c++17", "-O1", "-ffp-contract=off", "-shared", "-fPIC", "-Wl,-Bsymbolic"]
    if os.environ.get("GPUDEC_TEST_SANITIZE"):
        flags += ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    with tempfile.TemporaryDirectory() as folder:
        library = f"{folder}/kernels.so"
        subprocess.run(
            ["g++", *flags, "-x", "c++", "-", "-o", library], input=text, text=True, check=True, env=environment
        )
        return ctypes.CDLL(library)


class CudaError(RuntimeError):
    pass


class OutOfMemoryError(MemoryError):
    pass


class Stream:
    def __init__(self, non_blocking=False):
        self.pending = []

    def __enter__(self):
        _local.streams = (*getattr(_local, "streams", ()), self)

    def __exit__(self, *_):
        _local.streams = _local.streams[:-1]

    def synchronize(self):
        while self.pending:
            self.pending.pop(0)()


_null_stream = Stream()


def current_stream():
    return (_null_stream, *getattr(_local, "streams", ()))[-1]


class DeviceArray:
    """Holds a NumPy array, but never turns into one by itself."""

    def __init__(self, values):
        self.values = values
        self.shape, self.dtype, self.size, self.nbytes = values.shape, values.dtype, values.size, values.nbytes

    @property
    def data(self):
        return self

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def __dlpack_device__(self):
        return 2, 0

    def __len__(self):
        return len(self.values)

    def __getitem__(self, index):
        part = DeviceArray(self.values[index.values if isinstance(index, DeviceArray) else index])
        part.owner = self
        return part

    def __setitem__(self, index, other):
        current_stream().pending.append(lambda: self.values.__setitem__(index.values, other.values))

    def __ne__(self, other):
        return self.values != other.values

    def reshape(self, *shape):
        return DeviceArray(self.values.reshape(*shape))

    def memset_async(self, byte, size, stream):
        stream.pending.append(lambda: ctypes.memset(self.values.ctypes.data, byte, size))

    def set(self, host, stream):
        stream.pending.append(lambda: np.copyto(self.values, host, casting="no"))

    def get(self, stream=None, out=None, blocking=True):
        stream, out = stream or current_stream(), np.empty_like(self.values) if out is None else out
        assert out.shape == self.shape
        stream.pending.append(lambda: np.copyto(out, self.values, casting="no"))
        if blocking:
            stream.synchronize()
        return out


class Kernel:
    def __init__(self, gpu, name, launcher):
        self.gpu, self.name, self.launcher = gpu, name, launcher
        self.max_dynamic_shared_size_bytes = 48 << 10
        launcher.restype = ctypes.c_char_p

    def __call__(self, grid, block, arguments, shared_mem=0):
        assert 0 < grid[0] < 2**31
        assert 0 < block[0] <= 1024
        assert shared_mem <= self.max_dynamic_shared_size_bytes <= self.gpu.shared_limit
        assert all(isinstance(argument, DeviceArray | np.generic) for argument in arguments)
        self.gpu.launches.append((self.name, current_stream(), grid[0] * block[0]))

        def run():
            cells = [
                np.array(a.values.ctypes.data, np.uint64) if isinstance(a, DeviceArray) else np.array(a)
                for a in arguments
            ]
            pointers = (ctypes.c_void_p * len(cells))(*(cell.ctypes.data for cell in cells))
            sizes = (ctypes.c_uint * len(cells))(*(cell.nbytes for cell in cells))
            with _launching:
                fault = self.launcher(grid[0], block[0], shared_mem, len(cells), pointers, sizes)
            assert fault is None, fault

        current_stream().pending.append(run)


class HostCupy:
    """One pretend GPU. `memory` is what it has, and `reported_memory` what it claims to have free."""

    __version__ = "stand-in"

    def __init__(self):
        self.memory = self.reported_memory = 1 << 30
        self.shared_limit, self.used = 64 << 10, 0
        self.launches = []
        self.edit_source = lambda source: source
        gpu = self

        class Device:
            def __init__(self, index=0):
                assert index == 0
                self.attributes = {"MaxSharedMemoryPerBlockOptin": gpu.shared_limit}
                self.mem_info = gpu.reported_memory - gpu.used, gpu.memory

            def __enter__(self):
                return self

            def __exit__(self, *_):
                pass

        self.cuda = SimpleNamespace(
            Device=Device,
            Stream=Stream,
            get_current_stream=current_stream,
            alloc_pinned_memory=lambda size: bytearray(b"\xa5") * size,
            memory=SimpleNamespace(OutOfMemoryError=OutOfMemoryError),
            driver=SimpleNamespace(CUDADriverError=CudaError),
            compiler=SimpleNamespace(CompileException=CudaError),
            runtime=SimpleNamespace(
                CUDARuntimeError=CudaError,
                getDeviceCount=lambda: 1,
                getDeviceProperties=lambda _: {"name": b"Stand-in"},
            ),
        )

    def RawModule(self, code, options=()):
        library = build(self.edit_source(code))
        return SimpleNamespace(get_function=lambda name: Kernel(self, name, getattr(library, f"launch_{name}")))

    def empty(self, shape, dtype):
        size = int(np.prod(shape)) * np.dtype(dtype).itemsize
        if self.used + size > self.memory:
            raise OutOfMemoryError
        array = DeviceArray(np.full(size, 0xA5, np.uint8).view(dtype).reshape(shape))
        self.used += size
        weakref.finalize(array, self._free, size)
        return array

    def _free(self, size):
        self.used -= size

    def asarray(self, host):
        return DeviceArray(np.array(host))

    def asnumpy(self, array):
        return array.get() if isinstance(array, DeviceArray) else array

    def ascontiguousarray(self, array, dtype):
        return DeviceArray(np.ascontiguousarray(array.values, dtype))

    def from_dlpack(self, array):
        return array

    def get_default_memory_pool(self):
        return SimpleNamespace(free_all_blocks=lambda: None)

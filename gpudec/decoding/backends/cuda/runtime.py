"""Finding CuPy and the devices that work."""

import contextlib
import importlib
import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy.typing as npt

from gpudec.errors import BackendError

DEFAULT_SHARED_BYTES = 48 << 10
"""What every GPU gives a block."""

_OLDEST_FOR_CUDA_13 = 75
_OUT_OF_MEMORY = 2  # cudaErrorMemoryAllocation, which CuPy does not name in Python
_INSTALL = (
    "install gpudec's extra cuda12, "
    "or cuda13 if nvidia-smi shows CUDA 13 and the GPU has compute capability 7.5 or more"
)
_CHECK = "check that nvidia-smi shows a GPU, that its driver suits CuPy's CUDA version, and CUDA_VISIBLE_DEVICES"
_SPAWN = 'start processes with multiprocessing.get_context("spawn"), or fork before anything uses a GPU'

_first_user: int | None = None
"""The process that started CUDA. A fork inherits this number, but no driver that works."""


class Obstacle(NamedTuple):
    cause: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.cause}; {self.remedy}"


FORKED = Obstacle("this process was forked after CUDA was used, and CUDA does not survive a fork", _SPAWN)


@dataclass(frozen=True)
class Gpu:
    index: int
    name: str
    capability: int
    """86 for sm_86."""
    multiprocessors: int
    shared_limit: int
    """The bytes of shared memory that a block can have."""

    def __str__(self) -> str:
        return f"{self.name} (sm_{self.capability}, {self.multiprocessors} multiprocessors)"


def cupy() -> Any:
    """The `cupy` module. It is optional and slow to import, so nothing imports it before it is needed."""
    return importlib.import_module("cupy")


def versions() -> str:
    runtime = cupy().cuda.runtime
    own, driver = (f"{v // 1000}.{v % 1000 // 10}" for v in (runtime.runtimeGetVersion(), runtime.driverGetVersion()))
    return f"{cupy().__version__} for CUDA {own}, on a driver for CUDA {driver}"


def has_started() -> bool:
    return _first_user is not None


def is_forked() -> bool:
    return _first_user not in (None, os.getpid())


def obstacle(index: int | None = None) -> Obstacle | None:
    """What keeps CUDA from working on that device, or on any at all."""
    if found := FORKED if is_forked() else _driver_obstacle():
        return found
    if index is not None:
        return _device_obstacle(index)
    if next(usable_devices(), None) is not None:
        return None
    causes, remedies = zip(*filter(None, map(_device_obstacle, range(device_count()))), strict=True)
    return Obstacle(", and ".join(causes), "; ".join(dict.fromkeys(remedies)))


def device_count() -> int:
    """The devices that the driver shows, usable or not."""
    return 0 if is_forked() or _driver_obstacle() else int(cupy().cuda.runtime.getDeviceCount())


def usable_devices() -> Iterator[int]:
    """Trying a device takes some of its memory for good, so each is tried only when the caller asks for one more."""
    return (index for index in range(device_count()) if not _device_obstacle(index))


@cache
def gpu(index: int) -> Gpu:
    """This makes no context on any device, as the properties of `cupy.cuda.Device` would."""
    found = cupy().cuda.runtime.getDeviceProperties(index)
    return Gpu(
        index,
        found["name"].decode(errors="replace"),
        10 * found["major"] + found["minor"],
        found["multiProcessorCount"],
        found["sharedMemPerBlockOptin"] or DEFAULT_SHARED_BYTES,
    )


@contextlib.contextmanager
def _current(index: int) -> Iterator[None]:
    """Makes a device current, and touches no other.

    `cupy.cuda.Device` ends with cudaSetDevice(previous). That makes a context on GPU 0 in a thread that had none, and
    fails if another process holds that card. So the thread gets back its context here, even if that is none.
    """
    cuda = cupy().cuda
    context, device = cuda.driver.ctxGetCurrent(), cuda.runtime.getDevice()
    cuda.runtime.setDevice(index)
    try:
        yield
    finally:
        if device != index:
            cuda.driver.ctxSetCurrent(context)


@contextlib.contextmanager
def using(index: int) -> Iterator[Any]:
    """CuPy, with that device current and its errors turned into ours.

    Arrays that are made inside bypass CuPy's pool. So their memory is the driver's again as soon as they are dropped,
    and is never handed to one stream while another still works on it.
    """
    if is_forked():
        raise BackendError(f"The cuda back end cannot run, because {FORKED}.")
    cuda = cupy().cuda
    try:
        with _current(index), cuda.using_allocator(None):
            yield cupy()
    except (cuda.runtime.CUDARuntimeError, cuda.driver.CUDADriverError, cuda.compiler.CompileException) as error:
        raise BackendError(f"CUDA failed on GPU {index} ({error}); the cpu back end gives the same results.") from error


def upload(cp: Any, values: npt.NDArray[Any]) -> Any:
    """A copy on the current device that is ready for any stream. `cupy.asarray` would leave pinned memory in a pool."""
    copy = cp.empty(values.shape, values.dtype)
    copy.set(values)
    cp.cuda.get_current_stream().synchronize()
    return copy


def is_out_of_memory(error: Exception) -> bool:
    runtime = cupy().cuda.runtime
    return isinstance(error, runtime.CUDARuntimeError) and error.status == _OUT_OF_MEMORY


# CuPy reports a missing driver or library through many unrelated exception types.


@cache
def _driver_obstacle() -> Obstacle | None:
    global _first_user
    try:
        cp = cupy()
    except Exception as error:
        missing = isinstance(error, ModuleNotFoundError) and error.name == "cupy"
        return Obstacle("CuPy is not installed" if missing else f"CuPy does not load ({_gist(error)})", _INSTALL)
    try:
        if not cp.cuda.runtime.getDeviceCount():
            return Obstacle("no CUDA device was found", _CHECK)
    except Exception as error:
        return _inherited(error) or Obstacle(f"no CUDA device was found ({_gist(error)})", _CHECK)
    _first_user = os.getpid()
    return None


@cache
def _device_obstacle(index: int) -> Obstacle | None:
    cp = cupy()
    try:
        found = gpu(index)
        if found.capability < _OLDEST_FOR_CUDA_13 and cp.cuda.runtime.runtimeGetVersion() >= 13000:
            return Obstacle(
                f"CUDA 13 has dropped GPU {index} ({found.name}, compute capability {found.capability / 10})",
                "uninstall cupy-cuda13x, and install gpudec's extra cuda12",
            )
        with _current(index):
            cp.cuda.runtime.memGetInfo()  # needs a context, which CUDA before 12 makes only now
    except Exception as error:
        busy = "see in nvidia-smi who holds it, or hide it with CUDA_VISIBLE_DEVICES"
        return _inherited(error) or Obstacle(f"GPU {index} does not answer ({_gist(error)})", busy)
    try:
        with _current(index):
            cp.RawModule(code='extern "C" __global__ void probe() {}').get_function("probe")
    except Exception as error:
        return Obstacle(f"NVRTC cannot compile for GPU {index} ({_gist(error)})", _INSTALL)
    return None


def _inherited(error: Exception) -> Obstacle | None:
    """What the driver says in a fork, also where another library had started it."""
    if "cudaErrorInitializationError" not in str(error):
        return None
    return Obstacle(f"CUDA does not start ({_gist(error)}), as in a process forked after CUDA was used", _SPAWN)


def _gist(error: Exception) -> str:
    lines = [line.strip() for line in str(error).splitlines() if line.strip(" =")]
    return lines[0].split(": ")[0] if lines and lines[0].startswith("cudaError") else (lines or [repr(error)])[0]

"""Finding CuPy and a device that works."""

import importlib
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt


class Obstacle(NamedTuple):
    cause: str
    remedy: str


def cupy() -> Any:
    """The `cupy` module. It is optional and slow to import, so nothing imports it before it is needed."""
    return importlib.import_module("cupy")


def pinned_like(array: Any) -> npt.NDArray[Any]:
    """Host memory that the device can copy to and from while it computes."""
    memory = cupy().cuda.alloc_pinned_memory(array.nbytes)
    return np.frombuffer(memory, array.dtype, array.size).reshape(array.shape)


def device_names() -> list[str]:
    runtime = cupy().cuda.runtime
    return [runtime.getDeviceProperties(i)["name"].decode() for i in range(runtime.getDeviceCount())]


@cache
def obstacle() -> Obstacle | None:
    """What keeps CUDA from working here, if anything."""
    install = "install gpudec's extra cuda12 or cuda13, whichever matches the CUDA version that nvidia-smi shows"
    # CuPy reports a missing driver or library through many unrelated exception types.
    try:
        cp = cupy()
    except Exception as error:
        missing = isinstance(error, ModuleNotFoundError) and error.name == "cupy"
        return Obstacle("CuPy is not installed" if missing else f"CuPy does not load ({_gist(error)})", install)
    check = "check that nvidia-smi shows a GPU, that its driver suits CuPy's CUDA version, and CUDA_VISIBLE_DEVICES"
    try:
        if not device_names():
            return Obstacle("no CUDA device was found", check)
    except Exception as error:
        return Obstacle(f"no CUDA device was found ({_gist(error)})", check)
    try:
        cp.RawModule(code='extern "C" __global__ void probe() {}').get_function("probe")
    except Exception as error:
        return Obstacle(f"NVRTC cannot compile for this GPU ({_gist(error)})", f"{install}, or the CUDA toolkit")
    return None


def _gist(error: Exception) -> str:
    lines = [line.strip() for line in str(error).splitlines() if line.strip(" =")]
    return lines[0].split(": ")[0] if lines and lines[0].startswith("cudaError") else (lines or [repr(error)])[0]

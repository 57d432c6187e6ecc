"""Arrays of other libraries, taken through DLPack, and results handed back in kind.

Libraries keep to the protocol only in part, and each refuses with exceptions of its own. So whatever CuPy cannot share
goes through the host.
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec.decoding.backends.cuda import runtime
from gpudec.errors import InputError

_DLPACK_CUDA = (2, 13)  # device memory, managed memory


def with_whole_rows(llr: npt.NDArray[Any]) -> npt.NDArray[Any]:
    """The kernels need the values of a row side by side, but the rows may lie anywhere, and overlap."""
    return llr if llr.strides[-1] == llr.itemsize else np.ascontiguousarray(llr)


def kernel_type(dtype: np.dtype[Any]) -> type:
    """The narrowest type that the kernels read and that holds every value of `dtype`."""
    if dtype == np.int8:
        return np.int8
    return np.float32 if np.can_cast(dtype, np.float32) else np.float64


def device_of(array: Any) -> int | None:
    """The GPU that holds `array`, if one does. JAX will not say for an array that is spread over several."""
    if isinstance(array, np.ndarray) or not hasattr(array, "__dlpack_device__"):
        return None
    try:
        kind, index = array.__dlpack_device__()
    except Exception:
        return None
    return int(index) if kind in _DLPACK_CUDA else None


def to_host(array: Any) -> Any:
    """Something that `np.asarray` takes, from all that `decode` takes: on any device, of bfloat16, with a gradient."""
    if isinstance(array, np.ndarray) or not hasattr(array, "__dlpack_device__"):
        return _widened(array)
    if _is_tensor(array):
        return _tensor_on_host(array)
    ways: list[Callable[[Any], Any]] = [np.asarray] if hasattr(array, "__array__") else []
    ways += [
        np.from_dlpack,
        lambda array: np.from_dlpack(array, device="cpu"),
        _through_cupy,
    ]
    errors = []
    for way in ways:
        try:
            return _widened(way(array))
        except Exception as error:
            errors.append(error)
    obstacle = runtime.obstacle() if device_of(array) is not None else None
    raise InputError(
        f"The LLRs, a {type(array).__name__}, cannot be read ({obstacle.cause if obstacle else errors[0]}); "
        f"copy them to a NumPy array{f', or {obstacle.remedy}' if obstacle else ''}."
    )


def rows_on_device(array: Any, device: int, length: int) -> Any:
    """Contiguous CuPy rows of a type that the kernels read, or None if the array has to go through the host."""
    with runtime.using(device) as cp:
        try:
            shared = _as_cupy(cp, _plain_tensor(array) if _is_tensor(array) else array)
        except Exception:
            return None
        if shared.dtype.kind not in "iuf":
            return None
        return cp.ascontiguousarray(shared, kernel_type(shared.dtype)).reshape(-1, length)


def like(llr: Any, device: int, result: Any) -> Any:
    """A NumPy or CuPy result on the GPU of `llr`: a tensor for a tensor, and else a CuPy array if CuPy works there."""
    if _is_tensor(llr):
        torch = sys.modules["torch"]
        if isinstance(result, np.ndarray):
            return torch.from_numpy(result).to(llr.device)
        with runtime.using(device):  # CuPy orders PyTorch's stream against one of the current device
            return torch.from_dlpack(result)
    if not isinstance(result, np.ndarray) or runtime.obstacle(device):
        return result
    with runtime.using(device) as cp:
        return runtime.upload(cp, result)


def _as_cupy(cp: Any, array: Any) -> Any:
    """The same memory, ready for CuPy's current stream."""
    if isinstance(array, cp.ndarray):
        return array
    try:
        return cp.from_dlpack(array)
    except Exception:  # TensorFlow refuses to be given a stream
        shared = cp.from_dlpack(array.__dlpack__())
        cp.cuda.Device().synchronize()
        return shared


def _through_cupy(array: Any) -> Any:
    with runtime.using(device_of(array) or 0) as cp:
        return _as_cupy(cp, array).get()


def _widened(array: Any) -> Any:
    """JAX and TensorFlow give bfloat16 and float8 as types that NumPy does not count among its numbers."""
    is_small_float = isinstance(array, np.ndarray) and array.dtype.kind == "V" and "float" in array.dtype.name
    return array.astype(np.float32) if is_small_float else array


def _is_tensor(array: Any) -> bool:
    return "torch" in sys.modules and isinstance(array, sys.modules["torch"].Tensor)


def _tensor_on_host(tensor: Any) -> Any:
    if tensor.layout != sys.modules["torch"].strided:
        raise InputError(f"The LLRs are a sparse tensor ({tensor.layout}); make it dense with .to_dense().")
    if tensor.is_complex():
        raise InputError(f"The LLRs must be real numbers, not {tensor.dtype}.")
    try:
        return _plain_tensor(tensor).cpu().numpy()
    except (TypeError, RuntimeError) as error:  # such as a quantized tensor, or one on the device "meta"
        raise InputError(
            f"The LLRs, a tensor of {tensor.dtype} on {tensor.device}, cannot be read ({error})."
        ) from None


def _plain_tensor(tensor: Any) -> Any:
    """Without its gradient, and in a type that NumPy and CuPy have.

    The imaginary part of a conjugated tensor only has a flag for its sign, which DLPack would drop.
    """
    tensor = tensor.detach().resolve_neg()
    return tensor.float() if tensor.is_floating_point() and tensor.element_size() < 4 else tensor

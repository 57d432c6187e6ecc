"""Arrays of other libraries, taken through DLPack, and results handed back in kind."""

import sys
from typing import Any

import numpy as np

from gpudec.codes import Code
from gpudec.codes.encoding import check_frame_shape
from gpudec.decoding.backends.cuda import runtime
from gpudec.decoding.backends.interface import Backend, DecodeResult
from gpudec.decoding.job import Method
from gpudec.errors import InputError

_DLPACK_CUDA = (2, 13)  # device memory, managed memory


def kernel_type(dtype: np.dtype[Any]) -> type:
    """The narrowest type that the kernels read and that holds every value of `dtype`."""
    if dtype == np.int8:
        return np.int8
    return np.float32 if np.can_cast(dtype, np.float32) else np.float64


def device_of(array: Any) -> int | None:
    """The GPU that holds `array`, if one does."""
    if isinstance(array, np.ndarray) or not hasattr(array, "__dlpack_device__"):
        return None
    kind, index = array.__dlpack_device__()
    return int(index) if kind in _DLPACK_CUDA else None


def to_host(array: Any) -> Any:
    if _is_tensor(array):
        return _plain_tensor(array).cpu().numpy()
    if device_of(array) is not None:
        return runtime.cupy().from_dlpack(array).get()
    return np.from_dlpack(array) if hasattr(array, "__dlpack__") and not hasattr(array, "__array__") else array


def decode_in_place(backend: Backend, code: Code, llr: Any, method: Method, max_list: int) -> DecodeResult:
    """Decode an array on its GPU. A PyTorch tensor gives tensors, and any other gives CuPy arrays."""
    cp = runtime.cupy()
    with cp.cuda.Device(device_of(llr)):
        array = cp.from_dlpack(_plain_tensor(llr) if _is_tensor(llr) else llr)
        if array.dtype.kind not in "iuf":
            raise InputError(f"The LLRs must be real numbers, not {array.dtype}.")
        check_frame_shape(array.shape, "LLRs", "N", code.block_length)
        rows = cp.ascontiguousarray(array, kernel_type(array.dtype)).reshape(-1, code.block_length)
        cp.cuda.get_current_stream().synchronize()  # the back end works on streams of its own
        result = backend.decode(code, rows, method, max_list)
        shape = array.shape[:-1]
        fields = result.bits.reshape(*shape, code.message_length), result.ok.reshape(shape), result.rank.reshape(shape)
        return DecodeResult(*(map(sys.modules["torch"].from_dlpack, fields) if _is_tensor(llr) else fields))


def _is_tensor(array: Any) -> bool:
    return "torch" in sys.modules and isinstance(array, sys.modules["torch"].Tensor)


def _plain_tensor(tensor: Any) -> Any:
    """Without its gradient, and in a type that NumPy and CuPy have."""
    tensor = tensor.detach()
    return tensor.float() if tensor.is_floating_point() and tensor.element_size() < 4 else tensor

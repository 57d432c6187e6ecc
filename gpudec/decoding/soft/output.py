"""The choice of how a code's a-posteriori LLRs are found."""

from typing import Any, Literal, get_args

import numpy as np
import numpy.typing as npt

from gpudec.codes import Code
from gpudec.decoding import dlpack
from gpudec.decoding.backends.cuda.backend import CudaBackend
from gpudec.decoding.backends.interface import Backend
from gpudec.decoding.backends.selection import cpu_of
from gpudec.decoding.soft.bcjr import MOST_BYTES, result_type, run_bcjr, thread_bytes
from gpudec.decoding.soft.codewords import free_bits, over_all_codewords
from gpudec.decoding.soft.cuda import run_bcjr_on_gpu
from gpudec.decoding.soft.listing import from_lists
from gpudec.decoding.soft.trellis import Soft, soft_trellis
from gpudec.decoding.symbols import Observation
from gpudec.errors import InputError

Algorithm = Literal["trellis", "codewords", "list"]

# Each exact algorithm goes as far as a frame takes some tens of milliseconds, which is what a list can take.
_WIDEST_PRODUCT = 2**16  # nodes of a step
_MOST_PRODUCT_WORK = 2**19  # those times the passes
_MOST_FREE_BITS = 20
_MOST_NODES = 2**35  # over the passes of a tail-biting frame, which then take minutes


def check_soft(code: Code, soft: Soft | None) -> None:
    if soft is None:
        return
    if not isinstance(soft, str) or soft not in get_args(Soft):
        raise InputError(f'soft is "message" or "code", the bits whose LLRs are wanted, not {soft!r}.')
    if code.termination == "tb" and (nodes := code.input_length << 2 * code.memory) > _MOST_NODES:
        raise InputError(
            f"Soft output for a tail-biting code takes a pass for each start state, so (K+m)·4^v = {nodes:.1e} nodes, "
            f"and the limit is {_MOST_NODES:.1e}; choose a smaller memory, a shorter frame or zt."
        )


def algorithm_for(code: Code) -> Algorithm:
    """All but the list are exact."""
    inner = soft_trellis(code, "message", False, False)
    row = inner.width << code.crc_degree
    if not code.crc_degree:
        return "trellis"
    is_small = row <= _WIDEST_PRODUCT and inner.starts * row <= _MOST_PRODUCT_WORK
    is_small &= thread_bytes(inner, row) <= MOST_BYTES
    if free_bits(inner) <= _MOST_FREE_BITS and (not is_small or 2 ** free_bits(inner) < inner.starts * row):
        return "codewords"
    return "trellis" if is_small else "list"


def soft_output(
    seen: Observation, soft: Soft, priors: npt.NDArray[Any] | None, backend: Backend, threads: int | None
) -> npt.NDArray[Any]:
    """[frames, K] or [frames, N]: float64 for frames of float64, and else float32."""
    rows = seen.true_rows()
    llr = posteriors(seen.row_code, rows if priors is None else np.hstack([rows, priors]), soft, backend, threads)
    return _narrowed(seen.sent_llrs(llr) if soft == "code" else llr, result_type(seen.values))


def posteriors(code: Code, values: Any, soft: Soft, backend: Backend, threads: int | None) -> Any:
    """Of a code without repetition. A row of `values`, on the host or the GPU, has its LLRs and then any prior."""
    algorithm, threads = algorithm_for(code), cpu_of(backend, threads).concurrency
    trellis = soft_trellis(code, soft, values.shape[1] > code.block_length, algorithm == "trellis")
    if algorithm == "trellis" and isinstance(backend, CudaBackend):
        return run_bcjr_on_gpu(trellis, values, backend.gpu, threads)
    values = dlpack.to_host(values)
    if algorithm == "trellis":
        return run_bcjr(trellis, values, threads).llr
    summed = over_all_codewords if algorithm == "codewords" else from_lists
    return _narrowed(summed(trellis, values, threads), result_type(values))


def _narrowed(llr: npt.NDArray[Any], dtype: type) -> npt.NDArray[Any]:
    """Only an infinite LLR stays infinite."""
    if llr.dtype == dtype:
        return llr
    most = np.finfo(np.float32).max
    return np.where(np.isinf(llr), llr, np.clip(llr, -most, most)).astype(dtype)

"""Decoding users' arrays."""

import logging
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec import limits
from gpudec.codes import Code
from gpudec.codes.encoding import check_frame_shape, frame_array, listed_words
from gpudec.decoding import dlpack
from gpudec.decoding.backends.cpu import CpuBackend
from gpudec.decoding.backends.cuda.backend import CudaBackend
from gpudec.decoding.backends.interface import (
    Backend,
    BackendName,
    DecodeResult,
    received_of,
    with_confidence,
    with_received,
)
from gpudec.decoding.backends.selection import backend_for_batch, cpu_of
from gpudec.decoding.corrections import Received, Reshaped
from gpudec.decoding.job import Method, checked_max_list, checked_method, checked_min_confidence
from gpudec.errors import InputError

_MAX_LIST_BYTES = 8 << 30
_log = logging.getLogger("gpudec")


def decode(
    code: Code | str,
    llr: Any,
    method: Method = "ml",
    *,
    backend: BackendName | Backend = "auto",
    threads: int | None = None,
    max_list: int | None = None,
    confidence: bool = False,
    min_confidence: float | None = None,
) -> DecodeResult:
    """Decode LLRs of shape [..., N], positive for bit 0, at any scale. Zero is an erasure and ±inf a known bit.

    The maximum-likelihood codeword is the c with the least Σ c_i·llr_i among those that pass the CRC. `ml`, `single`
    and `multi` return it; `wava` and `viterbi` may not. A decision that contradicts a known bit is an erasure.

    Args:
        code: A code, or its name or description.
        llr: A list, or an array of NumPy, CuPy, PyTorch, JAX or TensorFlow. Results for one on a GPU stay there.
        method: One of `METHODS`.
        backend: "auto", "cpu", "cuda", or what `select_backend` returned.
        threads: CPU threads, by default all usable cores.
        max_list: The paths to try before a frame is an erasure, by default 2²¹.
        confidence: Whether to work out the probability that each decision is right. That needs the LLRs at their
            true scale, ln P(0)/P(1), and takes a second and longer list on the CPU.
        min_confidence: Decisions that are less sure than this become erasures. It implies `confidence`.

    Returns:
        The message, a flag, the list rank and the corrected signs of each frame, and the confidence if asked for.

    Examples:
        >>> code = Code.parse("G=7,5 crc=0xB K=4 zt")
        >>> llr = 1.0 - 2.0 * code.encode([1, 0, 1, 1])
        >>> llr[3] = -llr[3]
        >>> decode(code, llr).bits
        array([1, 0, 1, 1], dtype=uint8)
        >>> print(decode(code, llr, confidence=True).confidence.round(1))
        1.0
    """
    code = Code.parse(code)
    method, max_list = checked_method(code, method), checked_max_list(max_list)
    is_weighed, least = confidence or min_confidence is not None, checked_min_confidence(min_confidence)
    device = dlpack.device_of(llr)
    if device is None or not hasattr(llr, "shape"):
        rows, shape = _host_rows(code, llr)
    else:
        check_frame_shape(tuple(llr.shape), "LLRs", "N", code.block_length)
        rows, shape = None, tuple(llr.shape)[:-1]
    chosen = backend_for_batch(backend, threads, code, math.prod(shape), device)
    _log.info("%s", chosen.summary)
    try:
        if rows is None and isinstance(chosen, CudaBackend) and chosen.gpu.index == device:
            rows = dlpack.rows_on_device(llr, chosen.gpu.index, code.block_length)
        result = chosen.decode(code, _host_rows(code, llr)[0] if rows is None else rows, method, max_list)
    finally:
        if isinstance(backend, str):
            chosen.close()
    fields = [result.bits.reshape(*shape, code.message_length), result.ok.reshape(shape), result.rank.reshape(shape)]
    if is_weighed:
        decided = DecodeResult(dlpack.to_host(result.bits), dlpack.to_host(result.ok), result.rank)
        host_rows = rows if isinstance(rows, np.ndarray) else _host_rows(code, llr)[0]
        sureness = cpu_of(chosen, threads).confidence(code, host_rows, decided, max_list, least)
        fields[1] = (decided.ok & (sureness >= least)).reshape(shape)
        fields.append(sureness.reshape(shape))
    if device is not None and backend != "cpu" and not isinstance(backend, CpuBackend):
        fields = [dlpack.like(llr, device, field) for field in fields]
    like = None if isinstance(fields[2], np.ndarray) else fields[2]
    if "_received" in vars(result):
        received = received_of(result)
    else:  # a back end of the caller's own
        received = Received.of(code, _host_rows(code, llr)[0], result.bits)
    result = with_received(DecodeResult(*fields[:3]), Reshaped(received, shape, like))
    return with_confidence(result, fields[3]) if is_weighed else result


@dataclass(frozen=True, eq=False)
class PathList:
    """The L best paths of each frame, best first. Places past `count` are empty: zeros, with an infinite metric.

    Attributes:
        bits: [..., L, K]: the message bits.
        words: [..., L, N]: the code bits.
        metric: [..., L]: the sum of |LLR| where the path differs from the hard decisions. For true LLRs that is its
            negative log-likelihood, up to a constant of the frame.
        ok: [..., L]: the path passes the CRC.
        count: [...]: the paths found, which is less than L if there are no more or the list reached its limit.

    Examples:
        >>> paths = decode_list("G=7,5 K=1 zt", np.ones(6), 3)
        >>> int(paths.count), paths.metric.tolist()
        (2, [0.0, 5.0, inf])
    """

    bits: npt.NDArray[np.uint8]
    words: npt.NDArray[np.uint8]
    metric: npt.NDArray[np.float64]
    ok: npt.NDArray[np.bool_]
    count: npt.NDArray[np.int64]


def decode_list(
    code: Code | str,
    llr: Any,
    size: int,
    *,
    codewords_only: bool = False,
    threads: int | None = None,
    max_list: int | None = None,
) -> PathList:
    """The `size` best paths that end as the code's termination demands; with `codewords_only`, that pass the CRC too.

    Lists always run on the CPU.

    Args:
        code: A code, or its name or description.
        llr: LLRs of shape [..., N], as for `decode`.
        size: L, the paths to return for each frame.
        codewords_only: Whether to leave out the paths that fail the CRC.
        threads: CPU threads, by default all usable cores.
        max_list: The paths to try on one frame, by default 2²¹ or `size` if that is more.

    Returns:
        The paths with their metrics, best first.

    Examples:
        >>> paths = decode_list("G=7,5 K=4 zt", np.ones(12), 3)
        >>> paths.metric
        array([0., 5., 5.])
    """
    code = Code.parse(code)
    size = limits.whole_number("The list size", size, 1, limits.MAX_LIST)
    max_list = max(size, limits.DEFAULT_MAX_LIST) if max_list is None else checked_max_list(max_list)
    rows, shape = _host_rows(code, llr)
    needed = len(rows) * size * (2 * code.input_length + code.block_length + 9)
    if needed > _MAX_LIST_BYTES:
        raise InputError(
            f"Lists of {size:,} for {len(rows):,} frames would take {needed / 2**30:,.0f} GiB, "
            f"and the limit is {_MAX_LIST_BYTES >> 30} GiB a call."
        )
    found = CpuBackend(threads).list_paths(code, rows, size, bool(codewords_only), max_list)
    words = listed_words(code, found.bits.reshape(len(rows), size, code.input_length), rows)
    sizes = np.broadcast_to(np.abs(rows, dtype=np.float64)[:, None], words.shape)
    metric = sizes.sum(axis=2, where=words != (rows < 0)[:, None])
    empty = np.arange(size) >= found.rank[:, None]
    metric[empty], words[empty] = np.inf, 0
    return PathList(
        found.bits[..., code.checks.message_positions].reshape(*shape, size, code.message_length),
        words.reshape(*shape, size, code.block_length),
        metric.reshape(*shape, size),
        found.ok.reshape(*shape, size),
        found.rank.reshape(shape),
    )


def _host_rows(code: Code, llr: Any) -> tuple[npt.NDArray[Any], tuple[int, ...]]:
    """The LLRs as contiguous rows of a type that the kernels read, and the shape of the batch."""
    array = frame_array(dlpack.to_host(llr), "LLRs", "N", code.block_length)
    if array.dtype.kind == "b":
        raise InputError("The LLRs are booleans; turn hard bits into LLRs with 1 - 2 * bits.")
    if array.dtype.itemsize > 8:  # long double, whose range can exceed that of float64
        peak = np.abs(array).max(axis=-1, keepdims=True, where=np.isfinite(array), initial=0)
        array = np.ldexp(array, -np.frexp(peak)[1])
    rows: npt.NDArray[Any] = np.ascontiguousarray(array, dlpack.kernel_type(array.dtype)).reshape(-1, code.block_length)
    return rows if rows.flags.aligned else rows.copy(), array.shape[:-1]

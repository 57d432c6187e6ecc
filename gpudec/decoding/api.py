"""Decoding users' arrays."""

import logging
import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec import limits
from gpudec.channels.modulations import MAX_METRIC_BITS
from gpudec.codes import Code, symbol_shape
from gpudec.codes.encoding import check_frame_shape, frame_array, listed_words, real_array
from gpudec.decoding import dlpack
from gpudec.decoding.backends.cpu import CpuBackend
from gpudec.decoding.backends.cuda.backend import CudaBackend
from gpudec.decoding.backends.interface import (
    Backend,
    BackendName,
    DecodeResult,
    received_of,
    with_confidence,
    with_llr,
    with_received,
)
from gpudec.decoding.backends.selection import backend_for_batch, cpu_of
from gpudec.decoding.chance import ChancePasses, ChancePassWarning
from gpudec.decoding.corrections import Reshaped
from gpudec.decoding.job import checked_max_list, checked_min_confidence
from gpudec.decoding.methods import Method, checked_method, properties_of
from gpudec.decoding.soft.output import check_soft, posteriors, soft_output
from gpudec.decoding.soft.prior import WithPrior, prior_rows
from gpudec.decoding.soft.trellis import Soft
from gpudec.decoding.symbols import Observation, observation_of
from gpudec.errors import InputError

_MAX_LIST_BYTES = 8 << 30  # a judgement: a larger result is more likely a slip than a wish
_WIDEST_EXPONENT = 900  # float64 ends at 1023, which leaves space for sums and for smaller values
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
    bits_per_symbol: int | None = None,
    soft: Soft | None = None,
    prior: Any = None,
) -> DecodeResult:
    """Decode LLRs of shape [..., N], positive for bit 0, at any scale. Zero is an erasure and ±inf a known bit.

    The maximum-likelihood codeword is the c with the least Σ c_i·llr_i among those that pass the CRC. `ml`, `single`
    and `multi` return it; `wava` and `viterbi` may not. A decision that contradicts a known bit is an erasure, and so
    is a frame of nothing but zeros. If the ranks show that frames pass by chance, it gives a `ChancePassWarning`.

    Args:
        code: A code, or its name or description.
        llr: A list, or an array of NumPy, CuPy, PyTorch, JAX or TensorFlow. Results for one on a GPU stay there.
        method: One of `METHODS`.
        backend: "auto", "cpu", "cuda", or what `select_backend` returned.
        threads: CPU threads, by default all usable cores.
        max_list: The paths to try before a frame is an erasure, by default 2²¹. It does not limit the confidence.
        confidence: Whether to work out the probability that each decision is right. That needs the LLRs at their
            true scale, ln P(0)/P(1), and takes a second and longer list on the CPU.
        min_confidence: Decisions that are less sure than this become erasures. It implies `confidence`.
        bits_per_symbol: b, from 1 to 4. Then `llr` is [..., N/b, 2^b]: the log-likelihood of each label of each
            symbol, whose first bit is the highest. −inf rules a label out.
        soft: "message" or "code", for the a-posteriori LLRs of those bits as the result's `llr`, [..., K] or [..., N].
            They take the CRC into account whatever the method, and need the LLRs at their true scale.
        prior: An LLR for each message bit: [..., K], or [K] for all frames. The decision, its confidence and the soft
            output all count it, so the LLRs must be at its scale.

    Returns:
        The message, a flag, the list rank and the corrected signs of each frame, and the confidence and the
        a-posteriori LLRs if asked for.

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
    result = decode_quietly(
        code,
        llr,
        method,
        backend=backend,
        threads=threads,
        max_list=max_list,
        confidence=confidence,
        min_confidence=min_confidence,
        bits_per_symbol=bits_per_symbol,
        soft=soft,
        prior=prior,
    )
    if code.crc_degree and properties_of(method).has_list:
        passes = ChancePasses(code, max_list)
        passes.add(result)
        if warning := passes.warning("max_list="):
            warnings.warn(warning, ChancePassWarning, stacklevel=2)
    return result


def decode_quietly(
    code: Code | str,
    llr: Any,
    method: Method = "ml",
    *,
    backend: BackendName | Backend = "auto",
    threads: int | None = None,
    max_list: int | None = None,
    confidence: bool = False,
    min_confidence: float | None = None,
    bits_per_symbol: int | None = None,
    soft: Soft | None = None,
    prior: Any = None,
) -> DecodeResult:
    """`decode` without its warning of chance passes, for callers that judge the ranks themselves."""
    code = Code.parse(code)
    method, max_list = checked_method(code, method), checked_max_list(max_list)
    is_weighed, least = confidence or min_confidence is not None, checked_min_confidence(min_confidence)
    check_soft(code, soft)
    device, seen = dlpack.device_of(llr), None
    needs_host = code.repeats or bits_per_symbol is not None or prior is not None
    if device is None or not hasattr(llr, "shape") or needs_host:
        seen, shape = _on_host(code, llr, bits_per_symbol)
    else:
        check_frame_shape(tuple(llr.shape), "LLRs", "N", code.block_length)
        shape = tuple(llr.shape)[:-1]
    priors = None if prior is None else prior_rows(code, prior, shape)
    with_prior = WithPrior(seen, priors) if seen and priors is not None else None
    chosen = backend_for_batch(backend, threads, seen.row_code if seen else code, math.prod(shape), device)
    _log.info("%s", chosen.summary)
    try:
        rows = None
        if seen is None and isinstance(chosen, CudaBackend) and chosen.gpu.index == device:
            rows = dlpack.rows_on_device(llr, chosen.gpu.index, code.block_length)
        if rows is None:
            seen = seen or _on_host(code, llr)[0]
            result = (with_prior or seen).decided(chosen.decode, method, max_list)
        else:
            result = chosen.decode(code, rows, method, max_list)
        fields = {"bits": result.bits, "ok": result.ok, "rank": result.rank}
        if soft and seen:
            fields["llr"] = soft_output(seen, soft, priors, chosen, threads)
        elif soft:
            fields["llr"] = posteriors(code, rows, soft, chosen, threads)
    finally:
        if isinstance(backend, str):
            chosen.close()
    if is_weighed:
        decided = DecodeResult(dlpack.to_host(result.bits), dlpack.to_host(result.ok), result.rank)
        weighed = with_prior or seen or _on_host(code, llr)[0]
        fields["confidence"] = weighed.confidence(cpu_of(chosen, threads).confidence, decided, max_list, least)
        fields["ok"] = decided.ok & (fields["confidence"] >= least)
    fields = {name: field.reshape(shape + field.shape[1:]) for name, field in fields.items()}
    if device is not None and backend != "cpu" and not isinstance(backend, CpuBackend):
        fields = {name: dlpack.like(llr, device, field) for name, field in fields.items()}
    return _result(fields, received_of(result), shape)


def _result(fields: dict[str, Any], received: object, shape: tuple[int, ...]) -> DecodeResult:
    like = None if isinstance(fields["rank"], np.ndarray) else fields["rank"]
    result = with_received(DecodeResult(fields["bits"], fields["ok"], fields["rank"]), Reshaped(received, shape, like))
    if "llr" in fields:
        result = with_llr(result, fields["llr"])
    return with_confidence(result, fields["confidence"]) if "confidence" in fields else result


@dataclass(frozen=True, eq=False)
class PathList:
    """The L best paths of each frame, best first. Places past `count` are empty: zeros, with an infinite metric.

    Attributes:
        bits: [..., L, K]: the message bits.
        words: [..., L, N]: the code bits.
        metric: [..., L]: the sum of |LLR| where the path differs from the hard decisions. For true LLRs that is its
            negative log-likelihood, up to a constant of the frame. With symbol metrics it is the sum of how far each
            label lies below the best of its symbol.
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
    bits_per_symbol: int | None = None,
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
        bits_per_symbol: b, if `llr` holds symbol metrics [..., N/b, 2^b], as for `decode`.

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
    seen, shape = _on_host(code, llr, bits_per_symbol)
    rows = seen.rows
    needed = len(rows) * size * (2 * code.input_length + max(code.block_length, rows.shape[1]) + 9)
    if needed > _MAX_LIST_BYTES:
        raise InputError(
            f"Lists of {size:,} for {len(rows):,} frames would take {needed / 2**30:,.0f} GiB, "
            f"and the limit is {_MAX_LIST_BYTES >> 30} GiB a call."
        )
    found = CpuBackend(threads).list_paths(seen.row_code, rows, size, bool(codewords_only), max_list)
    words = seen.sent_words(listed_words(seen.row_code, found.bits.reshape(len(rows), size, code.input_length), rows))
    metric = seen.path_metrics(words)
    empty = np.arange(size) >= found.rank[:, None]
    metric[empty], words[empty] = np.inf, 0
    return PathList(
        found.bits[..., code.checks.message_positions].reshape(*shape, size, code.message_length),
        words.reshape(*shape, size, code.block_length),
        metric.reshape(*shape, size),
        found.ok.reshape(*shape, size),
        found.rank.reshape(shape),
    )


def _on_host(code: Code, values: Any, bits_per_symbol: int | None = None) -> tuple[Observation, tuple[int, ...]]:
    """The frames in a type that the kernels read, and the shape of the batch."""
    if bits_per_symbol is None:
        frame: tuple[int, ...] = (code.block_length,)
        array = real_array(dlpack.to_host(values), "LLRs")
        for bits in range(2, MAX_METRIC_BITS + 1):
            if array.shape[-2:] == (code.block_length / bits, 1 << bits) and code.block_length != 1 << bits:
                raise InputError(
                    f"The LLRs have shape {array.shape}, as symbol metrics do; give bits_per_symbol={bits}."
                )
        array = frame_array(array, "LLRs", "N", code.block_length)
        if array.dtype.kind == "b":
            raise InputError("The LLRs are booleans; turn hard bits into LLRs with 1 - 2 * bits.")
    else:
        frame = symbol_shape(code, bits_per_symbol)
        array = _symbol_array(dlpack.to_host(values), frame)
    if array.dtype.itemsize > 8:  # long double, whose range can exceed that of float64
        axes = tuple(range(-len(frame), 0))
        peak = np.abs(array).max(axis=axes, keepdims=True, where=np.isfinite(array), initial=0)
        exponents = np.frexp(peak)[1]  # all other frames keep their scale, which a confidence and soft output need
        array = np.ldexp(array, np.where(np.abs(exponents) > _WIDEST_EXPONENT, -exponents, 0))
    rows: npt.NDArray[Any] = np.ascontiguousarray(array, dlpack.kernel_type(array.dtype)).reshape(-1, *frame)
    return observation_of(code, rows if rows.flags.aligned else rows.copy()), array.shape[: -len(frame)]


def _symbol_array(values: Any, frame: tuple[int, ...]) -> npt.NDArray[Any]:
    array = real_array(values, "symbol metrics")
    if array.shape == (0,):
        return array.reshape(0, *frame)
    if array.shape[-2:] != frame:
        advice = "; swap those two axes" if array.shape[-2:] == frame[::-1] else ""
        raise InputError(
            f"The symbol metrics have shape {array.shape}, but this code needs N/b={frame[0]} symbols and "
            f"2^b={frame[1]} labels on the last two axes{advice}."
        )
    return array

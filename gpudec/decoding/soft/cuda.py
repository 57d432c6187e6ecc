"""The BCJR algorithm on a GPU, by `kernels/soft/bcjr.cu`. It works in float32, and leaves wider frames to the CPU."""

from functools import cache, lru_cache
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec.decoding.backends.cuda import runtime
from gpudec.decoding.backends.cuda.program.source import kernel_folder
from gpudec.decoding.backends.cuda.runtime import Gpu
from gpudec.decoding.soft.bcjr import result_type, run_bcjr
from gpudec.decoding.soft.trellis import SoftTrellis
from gpudec.errors import BackendError

OPTIONS = ("--std=c++17",)
KERNELS = ("bcjr_in_global_memory", "bcjr_in_shared_memory")

_PRIMITIVES = """
#define GPUDEC_INLINE __device__ __forceinline__
GPUDEC_INLINE unsigned to_bits(float x) { return __float_as_uint(x); }
GPUDEC_INLINE float from_bits(unsigned x) { return __uint_as_float(x); }
"""
_SEGMENT, _LEAST_THREADS, _MOST_THREADS = 8, 32, 256  # kSegment, a warp, and kMostThreads
_NODES_PER_THREAD = 2  # a judgement that affects only speed: a block of 64 states is then one warp
_HEADER_WORDS = 15
_BYTES_PER_LAUNCH = 256 << 20  # of thread scratch, LLRs and results; it affects only speed
_NODES_PER_LAUNCH = 1 << 34  # so that a launch ends within seconds, before a display's watchdog ends it
_CHECKED_FRAMES, _TOLERANCE = 4, 0.02  # each back end is within 2^-8 and its rounding

_loaded: dict[int, dict[str, Any]] = {}
_agreed: set[tuple[int, SoftTrellis]] = set()


@cache
def source() -> str:
    return "\n".join(
        [_PRIMITIVES, *((kernel_folder() / "soft" / name).read_text() for name in ("scaled.hpp", "bcjr.cu"))]
    )


def run_bcjr_on_gpu(trellis: SoftTrellis, values: Any, gpu: Gpu, threads: int) -> Any:
    """The LLRs, on the host if `values` are, and else on the GPU. The first frames of a new code go to the CPU too."""
    shape, is_on_host = (len(values), len(trellis.wanted_signs)), isinstance(values, np.ndarray)
    with runtime.using(gpu.index) as cp:
        llr = (np if is_on_host else cp).empty(shape, result_type(values))
        launch = _Launch(cp, gpu, trellis)
        first = 0
        while first < len(values):
            some = slice(first, first + launch.frames)
            try:
                own = runtime.upload(cp, np.ascontiguousarray(values[some])) if is_on_host else values[some]
                found = cp.empty((len(own), shape[1]), llr.dtype) if is_on_host else llr[some]
                is_accurate = launch(own, found)
            except Exception as error:
                if not runtime.is_out_of_memory(error) or launch.frames == 1:
                    raise
                own = found = None
                launch.frames //= 2
                continue
            first += len(own)
            if is_on_host:
                llr[some] = _completed(trellis, values[some], found.get(), is_accurate, gpu, threads)
            elif not is_accurate.all() or (gpu.index, trellis) not in _agreed:
                whole = _completed(trellis, own.get(), found.get(), is_accurate, gpu, threads)
                found.set(whole)
                cp.cuda.get_current_stream().synchronize()
    return llr


def _completed(
    trellis: SoftTrellis,
    values: npt.NDArray[Any],
    llr: npt.NDArray[Any],
    is_accurate: npt.NDArray[np.bool_],
    gpu: Gpu,
    threads: int,
) -> npt.NDArray[Any]:
    if (gpu.index, trellis) not in _agreed and len(some := np.flatnonzero(is_accurate)[:_CHECKED_FRAMES]):
        if not np.allclose(llr[some], run_bcjr(trellis, values[some], threads).llr, rtol=0, atol=_TOLERANCE):
            raise BackendError(
                f"{gpu.name} and the CPU disagree on soft output for {trellis.code}, so its results cannot be trusted; "
                "use the cpu back end, and report this with the output of `gpudec doctor --check`."
            )
        _agreed.add((gpu.index, trellis))
    llr[~is_accurate] = run_bcjr(trellis, values[~is_accurate], threads).llr
    return llr


class _Launch:
    def __init__(self, cp: Any, gpu: Gpu, trellis: SoftTrellis) -> None:
        self._cp, self._tables = cp, runtime.upload(cp, _packed(trellis))
        self._threads = min(max(trellis.row // _NODES_PER_THREAD, _LEAST_THREADS), _MOST_THREADS)
        rows, segments = 2 * (_SEGMENT + 1) * trellis.row, -(-trellis.steps // _SEGMENT)
        is_shared = 4 * (self._threads + rows) <= gpu.shared_limit
        self._shared_bytes = 4 * (self._threads + (rows if is_shared else 0))
        self._scratch = (
            2 * trellis.steps * _most_labels(trellis) + segments * (2 + trellis.row) + (0 if is_shared else rows)
        )
        self._kernel = _kernels(cp, gpu)[KERNELS[is_shared]]
        frame_bytes = 4 * self._scratch + 8 * (len(trellis.value_signs) + len(trellis.wanted_signs))
        nodes = trellis.starts * trellis.steps * trellis.row
        self.frames = max(min(_BYTES_PER_LAUNCH // frame_bytes, _NODES_PER_LAUNCH // nodes), 1)

    def __call__(self, values: Any, llr: Any) -> npt.NDArray[np.bool_]:
        """Fills `llr`, and returns which frames of it are accurate."""
        frames = len(values)
        scratch, is_accurate = self._cp.empty((frames, self._scratch), np.float32), self._cp.empty((frames,), np.bool_)
        arguments = (
            self._tables,
            values,
            np.uint32(values.dtype.itemsize),
            llr,
            is_accurate,
            scratch,
            np.uint64(self._scratch),
        )
        self._kernel((frames,), (self._threads,), arguments, shared_mem=self._shared_bytes)
        done = self._cp.cuda.Event(block=True, disable_timing=True)  # a copy would spin on a core until then
        done.record(self._cp.cuda.get_current_stream())
        done.synchronize()
        return np.asarray(is_accurate.get())


def _kernels(cp: Any, gpu: Gpu) -> dict[str, Any]:
    if gpu.index not in _loaded:
        module = cp.RawModule(code=source(), options=OPTIONS)
        kernels = {name: module.get_function(name) for name in KERNELS}
        kernels["bcjr_in_shared_memory"].max_dynamic_shared_size_bytes = gpu.shared_limit
        _loaded[gpu.index] = kernels
    return _loaded[gpu.index]


def _most_labels(trellis: SoftTrellis) -> int:
    return max(len(kind.labels) for kind in trellis.kinds)


@lru_cache(maxsize=8)
def _packed(trellis: SoftTrellis) -> npt.NDArray[np.uint32]:
    """The `Header` of bcjr.cu, and all that it points to."""
    parts: list[npt.NDArray[Any]] = []

    def add(words: npt.NDArray[Any]) -> int:
        parts.append(words.ravel().view(np.uint32))
        return _HEADER_WORDS + sum(map(len, parts[:-1]))

    def add_lists(branches: npt.NDArray[np.uint32], field: int, lists: int) -> int:
        source, target, label, bit = branches[np.argsort(branches[:, field], kind="stable")].T
        first = add(np.stack([source | target << 16, label << 1 | bit], axis=1))
        return add((first + 2 * np.r_[0, np.bincount(branches[:, field], minlength=lists).cumsum()]).astype(np.uint32))

    kinds = []
    for kind in trellis.kinds:
        sizes, branches = (len(kind.branches), kind.later_nodes, len(kind.labels)), kind.branches.reshape(-1, 4)
        lists = [
            add_lists(branches[branches[:, 2] < len(kind.labels)], field, size) for field, size in enumerate(sizes)
        ]
        kinds.append([kind.bits, len(kind.labels), *sizes[:2], add(kind.labels), *lists])
    columns = (trellis.columns % np.uint64(trellis.syndromes)).astype(np.uint32)
    steps = np.column_stack([trellis.first_slots, columns, np.array(kinds, np.uint32)[trellis.step_kinds]])
    header = [trellis.steps, trellis.states, trellis.width, trellis.syndromes, trellis.target % trellis.syndromes]
    header += [trellis.starts_anywhere, trellis.is_tail_biting, _most_labels(trellis)]
    header += [len(trellis.value_signs), len(trellis.wanted_signs), add(steps)]
    header += map(add, (trellis.slot_values, trellis.slot_wanted, trellis.value_signs, trellis.wanted_signs))
    return np.concatenate([np.array(header, np.uint32), *parts])

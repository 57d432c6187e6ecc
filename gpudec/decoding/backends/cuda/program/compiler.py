"""Compiling kernels on the current device, and knowing beforehand whether that will take seconds."""

import contextlib
import hashlib
import os
import threading
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

from gpudec.codes import Code
from gpudec.decoding.backends.cuda import runtime
from gpudec.decoding.backends.cuda.program.source import KERNELS, OPTIONS, program
from gpudec.decoding.backends.cuda.runtime import Gpu

_loaded: dict[tuple[int, str], dict[str, Any]] = {}
_compiling = threading.Lock()  # so that the second of two like GPUs finds the first one's work in CuPy's cache


def source_key(gpu: Gpu, code: Code) -> str:
    """The same for all codes and GPUs that share compiled kernels."""
    return _digest(program(code, gpu.shared_limit).source, gpu.capability, runtime.cupy().__version__)


def is_compiled(gpu: Gpu, code: Code) -> bool:
    key = source_key(gpu, code)
    return (gpu.index, key) in _loaded or (_has_disk_cache() and os.access(_mark(key), os.F_OK))


def kernels_of(gpu: Gpu, code: Code, notify: Callable[[str], object]) -> dict[str, Any]:
    key = source_key(gpu, code)
    if (gpu.index, key) in _loaded:
        return _loaded[gpu.index, key]
    with _compiling:
        if not is_compiled(gpu, code):
            notify(f"Compiling CUDA kernels for {code} on {gpu.name}. This takes some seconds, once for each encoder.")
        module = runtime.cupy().RawModule(code=program(code, gpu.shared_limit).source, options=OPTIONS)
        kernels = {name: module.get_function(name) for name in KERNELS}
        for kernel in kernels.values():
            kernel.max_dynamic_shared_size_bytes = gpu.shared_limit
        _loaded[gpu.index, key] = kernels
        if _has_disk_cache():
            with contextlib.suppress(OSError):
                _mark(key).touch()
    return kernels


@lru_cache(maxsize=32)
def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def _has_disk_cache() -> bool:
    return os.environ.get("CUPY_CACHE_IN_MEMORY") != "1"


def _mark(key: str) -> Path:
    """CuPy cannot be asked what its cache holds. So an empty file lies beside each entry, and is cleared with it."""
    return Path(os.environ.get("CUPY_CACHE_DIR") or Path.home() / ".cupy" / "kernel_cache", f"gpudec-{key}")

"""Choosing a back end."""

from collections.abc import Callable
from typing import get_args

from gpudec import _cpu, limits
from gpudec.codes import Code
from gpudec.decoding.backends import auto
from gpudec.decoding.backends.auto import AutoBackend
from gpudec.decoding.backends.cpu import CpuBackend
from gpudec.decoding.backends.cuda import runtime
from gpudec.decoding.backends.cuda.backend import CudaBackend
from gpudec.decoding.backends.interface import Backend, BackendName
from gpudec.decoding.backends.processor import chosen_instruction_set, processor_name
from gpudec.decoding.job import Job
from gpudec.errors import BackendError, InputError
from gpudec.limits import usable_cores


def select_backend(
    name: BackendName | Backend = "auto",
    *,
    threads: int | None = None,
    device: int = 0,
    notify: Callable[[str], object] | None = None,
) -> Backend:
    """The back end of that name. `auto` takes the GPU where one works, and its `summary` says which and why.

    A GPU's back end keeps its memory from call to call, until it is closed or dropped.

    Args:
        name: "auto", "cpu" or "cuda". A back end passes through.
        threads: The number of CPU threads, all usable cores by default; a GPU hands its hard frames to them.
        device: CUDA's number of the GPU. If GPU 0 does not work, the first that does stands in for it.
        notify: What to call with a line that says that kernels are being compiled, in place of printing it to stderr.

    Returns:
        A back end to give to `decode` or `sweep`, or to call directly.

    Examples:
        >>> with select_backend("cpu") as backend:
        ...     backend.reason
        'it was asked for'
    """
    if not isinstance(name, str) and hasattr(name, "simulate"):
        return name
    if name not in get_args(BackendName):
        raise InputError(f"The back end {name!r} is unknown; choose from {', '.join(get_args(BackendName))}.")
    if name == "cpu":
        return CpuBackend(threads)
    index, remark = 0, ""
    if count := runtime.device_count():
        index = limits.whole_number("The CUDA device", device, 0, count - 1)
    obstacle = runtime.obstacle(index or None)
    if obstacle and name == "auto":
        return CpuBackend(threads, obstacle.cause)
    if obstacle:
        raise BackendError(f"The cuda back end cannot run, because {obstacle}.")
    if passed_over := runtime.obstacle(index):
        index, remark = next(runtime.usable_devices()), f" ({passed_over.cause})"
    if name == "cuda":
        return CudaBackend(index, threads, f"it was asked for{remark}", notify)
    return AutoBackend(CudaBackend(index, threads, f"a CUDA device works{remark}", notify))


def backend_on_claimed_gpu(name: BackendName, threads: int | None, claim: Callable[[list[int]], int]) -> Backend:
    """For one of several processes that share out a machine's GPUs and cores. It touches only the GPU that it claims.

    `claim` picks one of the GPUs that are left. If that one does not work, it is asked again without it.
    """
    left = [] if name == "cpu" else list(range(runtime.device_count()))
    while left:
        index = claim(left)
        if not runtime.obstacle(index):
            return select_backend(name, threads=threads or max(1, usable_cores() // len(left)), device=index)
        left.remove(index)
    return select_backend(name, threads=threads)


def backend_for_batch(
    backend: BackendName | Backend, threads: int | None, code: Code, frames: int, device: int | None
) -> Backend:
    """What is to decode so many frames, which lie on that GPU or on the host."""
    if backend == "auto" and device is None and (reason := auto.cpu_reason(code, frames, CpuBackend(threads))):
        return CpuBackend(threads, reason)
    chosen = select_backend(backend, threads=threads, device=device or 0)
    return chosen.suited_to(code, frames) if isinstance(chosen, AutoBackend) else chosen


def without_fallback(backend: Backend) -> Backend:
    """What `auto` runs a large job on."""
    return backend.cuda if isinstance(backend, AutoBackend) else backend


def cuda_devices() -> list[int]:
    """The GPUs that the cuda back end can use. One that is busy or too old is left out.

    Returns:
        CUDA's numbers of them, as `select_backend` takes them.

    Examples:
        >>> len(cuda_devices()) == cuda_device_count()
        True
    """
    return list(runtime.usable_devices())


def cuda_device_count() -> int:
    """How many GPUs the cuda back end can use.

    Returns:
        The length of `cuda_devices()`.

    Examples:
        >>> cuda_device_count() >= 0
        True
    """
    return len(cuda_devices())


def diagnose() -> list[tuple[str, str]]:
    """What this machine offers. Each GPU is compared with the CPU on a small batch.

    Returns:
        A subject and a finding for each line.

    Examples:
        >>> [subject for subject, _ in diagnose()][:2]
        ['Processor', 'Instruction set']
    """
    lines = [
        ("Processor", f"{processor_name()}, {usable_cores()} usable cores"),
        ("Instruction set", f"{chosen_instruction_set()} (available: {', '.join(_cpu.instruction_sets())})"),
    ]
    if not runtime.device_count():
        return [*lines, ("CUDA", f"not usable, because {runtime.obstacle()}")]
    lines.append(("CuPy", runtime.versions()))
    return [*lines, *((f"GPU {index}", _finding(index)) for index in range(runtime.device_count()))]


def _finding(index: int) -> str:
    if obstacle := runtime.obstacle(index):
        return f"not usable, because {obstacle}"
    try:
        with select_backend("cuda", device=index) as backend:
            backend.simulate(Job(Code.parse("standard-tb-v6-m10"), 5.0), 0, 1)  # which compares first
    except BackendError as error:
        return f"{runtime.gpu(index)}: {error}"
    return f"{runtime.gpu(index)}: agrees with the CPU"


def cpu_of(backend: Backend, threads: int | None) -> CpuBackend:
    """The CPU threads that go with a back end, for the work that only they do."""
    inner = backend.cuda if isinstance(backend, AutoBackend) else backend
    inner = inner.cpu if isinstance(inner, CudaBackend) else inner
    return inner if isinstance(inner, CpuBackend) else CpuBackend(threads)

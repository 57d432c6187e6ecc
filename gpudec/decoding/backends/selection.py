"""Choosing a back end."""

from typing import get_args

from gpudec import _cpu, limits
from gpudec.codes import Code
from gpudec.decoding.backends.cpu import CpuBackend, chosen_instruction_set, processor_name
from gpudec.decoding.backends.cuda import runtime
from gpudec.decoding.backends.cuda.backend import CudaBackend
from gpudec.decoding.backends.interface import Backend, BackendName
from gpudec.decoding.job import Job
from gpudec.errors import BackendError, InputError
from gpudec.limits import usable_cores


def select_backend(name: BackendName | Backend = "auto", *, threads: int | None = None, device: int = 0) -> Backend:
    """The back end of that name. `auto` takes the GPU where one works, and its `summary` says which and why.

    Args:
        name: "auto", "cpu" or "cuda". A back end passes through.
        threads: The number of CPU threads, all usable cores by default; a GPU hands its hard frames to them.
        device: The number of the GPU.

    Returns:
        A back end to give to `decode` or `sweep`, or to call directly.

    Examples:
        >>> select_backend("cpu").reason
        'it was asked for'
    """
    if not isinstance(name, str) and hasattr(name, "simulate"):
        return name
    if name not in get_args(BackendName):
        raise InputError(f"The back end {name!r} is unknown; choose from {', '.join(get_args(BackendName))}.")
    if name == "cpu":
        return CpuBackend(threads)
    obstacle = runtime.obstacle()
    if obstacle and name == "auto":
        return CpuBackend(threads, obstacle.cause)
    if obstacle:
        raise BackendError(f"The cuda back end cannot run, because {obstacle.cause}; {obstacle.remedy}.")
    device = limits.whole_number("The CUDA device", device, 0, cuda_device_count() - 1)
    return CudaBackend(device, threads, "it was asked for" if name == "cuda" else "a CUDA device works")


def cuda_device_count() -> int:
    """The GPUs that the cuda back end can use."""
    return 0 if runtime.obstacle() else int(runtime.cupy().cuda.runtime.getDeviceCount())


def diagnose() -> list[tuple[str, str]]:
    """Labelled lines on what this machine offers."""
    lines = [
        ("Processor", f"{processor_name()}, {usable_cores()} usable cores"),
        ("Instruction set", f"{chosen_instruction_set()} (available: {', '.join(_cpu.instruction_sets())})"),
    ]
    if obstacle := runtime.obstacle():
        return [*lines, ("CUDA", f"not usable, because {obstacle.cause}; {obstacle.remedy}")]
    lines.append(("CuPy", runtime.cupy().__version__))
    for index, name in enumerate(runtime.device_names()):
        try:
            select_backend("cuda", device=index).simulate(
                Job(Code.parse("standard-tb-v6-m10"), 5.0), 0, 1
            )  # checks first
            lines.append((f"GPU {index}", f"{name}: agrees with the CPU"))
        except BackendError as error:
            lines.append((f"GPU {index}", f"{name}: {error}"))
    return lines

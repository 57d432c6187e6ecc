"""What the compiler makes of a code's kernels. It needs CuPy and NVRTC, but no GPU."""

import importlib
import re
from dataclasses import dataclass

from gpudec.codes import Code
from gpudec.decoding.backends.cuda.program.source import OPTIONS, program
from gpudec.errors import BackendError

ARCHITECTURES = {75: 64, 80: 163, 86: 99, 89: 99, 90: 227, 100: 227, 120: 99}
"""Each compute capability, with the KiB of shared memory that it gives a block."""

_CUPY_OPTIONS = ("-ftz=true", "--device-as-default-execution-space")  # what CuPy adds to ours
_PROPERTIES = re.compile(
    r"Function properties for (\w+)\n.*?(\d+) bytes stack frame, (\d+) bytes spill stores, (\d+) bytes spill loads"
    r"\n.*?Used (\d+) registers"
)


@dataclass(frozen=True)
class KernelResources:
    registers: int
    stack_bytes: int
    spill_bytes: int


@dataclass(frozen=True)
class KernelReport:
    """What NVRTC made of one code's kernels.

    Attributes:
        kernels: The `registers`, `stack_bytes` and `spill_bytes` of each kernel, by its name.
        cubin: The machine code, which `nvdisasm` reads.

    Examples:
        >>> report = KernelReport({"decide": KernelResources(registers=40, stack_bytes=0, spill_bytes=0)}, b"")
        >>> [name for name, kernel in report.kernels.items() if kernel.spill_bytes]
        []
    """

    kernels: dict[str, KernelResources]
    cubin: bytes


def compile_kernels(code: Code | str, architecture: int) -> KernelReport:
    """Compile the very source that would run on a GPU. It needs the extra cuda12 or cuda13, but no device.

    Args:
        code: A code, or its name or description.
        architecture: The compute capability, such as 86 for sm_86.

    Returns:
        The registers and spills of each kernel, and the machine code.

    Examples:
        >>> try:
        ...     spills = sum(one.spill_bytes for one in compile_kernels("G=7,5 K=4 zt", 86).kernels.values())
        ... except BackendError:  # neither extra is installed
        ...     spills = None
        >>> spills in (0, None)
        True
    """
    source = program(Code.parse(code), ARCHITECTURES.get(architecture, 48) << 10).source
    return compile_source(source, OPTIONS, architecture)


def compile_source(source: str, options: tuple[str, ...], architecture: int) -> KernelReport:
    try:
        nvrtc = importlib.import_module("cupy_backends.cuda.libs.nvrtc")
        nvrtc.getVersion()
    except (ImportError, RuntimeError) as error:
        raise BackendError(f"Compiling kernels needs the extra cuda12 or cuda13 ({error}).") from error
    handle = nvrtc.createProgram(source, "gpudec.cu", (), ())
    try:
        # NVRTC's own cache would skip the assembler, and with it the report.
        fresh = ("--no-cache",) if nvrtc.getVersion() >= (12, 9) else ()
        nvrtc.compileProgram(
            handle, (*options, *_CUPY_OPTIONS, *fresh, f"-arch=sm_{architecture}", "--ptxas-options=-v")
        )
        kernels = {
            name: KernelResources(int(registers), int(stack), int(stores) + int(loads))
            for name, stack, stores, loads, registers in _PROPERTIES.findall(nvrtc.getProgramLog(handle))
        }
        return KernelReport(kernels, nvrtc.getCUBIN(handle) + b"\0")  # CuPy drops the last zero, as if of a string
    except nvrtc.NVRTCError as error:
        raise BackendError(
            f"NVRTC refused the kernels for sm_{architecture}:\n{nvrtc.getProgramLog(handle)}"
        ) from error
    finally:
        nvrtc.destroyProgram(handle)

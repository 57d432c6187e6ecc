"""NVRTC compiles the very source and options that the product launches."""

import inspect

import pytest

from gpudec import Job
from gpudec.decoding.backends.cuda.program.report import ARCHITECTURES, compile_kernels
from gpudec.decoding.backends.cuda.program.source import KERNELS
from gpudec.decoding.backends.frames import kernel_code

cupy = pytest.importorskip("cupy")

OTHERS = [
    ("punctured-tb-v6-m10", 75),
    ("G=133,171,165,116 K=50 tb", 120),
    ("H=152,24,67,103 K=63 tb", 120),
    ("standard-zt-v6-m10", 86),
    ("G=561,753 K=64 zt", 89),
    ("G=75063,56711 K=64 zt", 75),
    (kernel_code(Job("G=7,5 K=60 tb", 0, channel="fsk:4")), 86),
]


@pytest.mark.parametrize(
    ("code", "architecture"), [*(("standard-tb-v6-m10", sm) for sm in ARCHITECTURES), *OTHERS], ids=str
)
def test_kernels_compile_and_keep_their_metrics_in_registers(code, architecture):
    report = compile_kernels(code, architecture)
    assert report.cubin.startswith(b"\x7fELF")
    assert set(report.kernels) == set(KERNELS)
    assert {(kernel.spill_bytes, kernel.stack_bytes) for kernel in report.kernels.values()} == {(0, 0)}


def test_the_stand_in_offers_only_what_cupy_has(stand_in):
    for name in ("RawModule", "ndarray", "empty", "asarray", "asnumpy", "ascontiguousarray", "from_dlpack"):
        assert callable(getattr(cupy, name))
    for name, part in vars(stand_in.cuda).items():
        real = getattr(cupy.cuda, name)
        assert not inspect.ismodule(real) or all(hasattr(real, member) for member in vars(part))
    assert all(hasattr(cupy.cuda.MemoryPointer, name) for name in ("memset_async", "ptr"))
    assert all(hasattr(cupy.cuda.Event, name) for name in ("record", "synchronize"))
    assert hasattr(cupy.RawKernel, "max_dynamic_shared_size_bytes")
    assert "blocking" in cupy.ndarray.get.__doc__


def test_cupy_names_its_errors_as_the_stand_in_does():
    runtime = cupy.cuda.runtime
    assert "cudaErrorMemoryAllocation" in str(runtime.CUDARuntimeError(2))
    assert runtime.CUDARuntimeError(2).status == 2
    assert "cudaErrorInitializationError" in str(runtime.CUDARuntimeError(3))

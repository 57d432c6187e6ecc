"""NVRTC compiles the very source and options that the product launches."""

import inspect

import pytest

from gpudec.decoding.backends.cuda.report import ARCHITECTURES, compile_kernels
from gpudec.decoding.backends.cuda.source import KERNELS
from tests.decoding.backends.cuda.test_against_cpu import CODES

cupy = pytest.importorskip("cupy")

EVERYWHERE = ["standard-tb-v6-m10", "punctured-zt-v6-m9", "G=75063,56711 K=64 tb"]
AT_BOTH_ENDS = [
    *(text for text, _ in CODES.values()),
    "lte-pbch",
    "G=133,171,165,116 K=50 tb",
    "H=152,24,67,103 K=63 truncated",
]


@pytest.mark.parametrize(
    ("code", "architecture"),
    sorted(
        {(code, sm) for code in EVERYWHERE for sm in ARCHITECTURES}
        | {(code, sm) for code in AT_BOTH_ENDS for sm in (75, 120)}
    ),
)
def test_kernels_compile_and_keep_their_metrics_in_registers(code, architecture):
    report = compile_kernels(code, architecture)
    assert report.cubin.startswith(b"\x7fELF")
    assert set(report.kernels) == set(KERNELS)
    assert {(kernel.spill_bytes, kernel.stack_bytes) for kernel in report.kernels.values()} == {(0, 0)}


def test_the_stand_in_offers_only_what_cupy_has(stand_in):
    for name in (
        "RawModule",
        "empty",
        "asarray",
        "asnumpy",
        "ascontiguousarray",
        "from_dlpack",
        "get_default_memory_pool",
    ):
        assert callable(getattr(cupy, name))
    for name, part in vars(stand_in.cuda).items():
        real = getattr(cupy.cuda, name)
        assert not inspect.ismodule(real) or all(hasattr(real, member) for member in vars(part))
    assert hasattr(cupy.cuda.MemoryPointer, "memset_async")
    assert hasattr(cupy.cuda.Device, "mem_info")
    assert hasattr(cupy.RawKernel, "max_dynamic_shared_size_bytes")
    assert "blocking" in cupy.ndarray.get.__doc__

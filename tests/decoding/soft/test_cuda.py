"""The CUDA kernel of soft output, on the stand-in or on a device, and as NVRTC compiles it."""

import numpy as np
import pytest

from gpudec import BackendError, Code, decode
from gpudec.decoding.backends.cuda import runtime
from gpudec.decoding.backends.cuda.program.report import compile_source
from gpudec.decoding.soft import cuda
from gpudec.decoding.soft.bcjr import run_bcjr
from gpudec.decoding.soft.trellis import SoftTrellis
from tests.decoding.backends.cuda.conftest import cupy, stand_in  # noqa: F401
from tests.decoding.soft import brute_force
from tests.decoding.soft.brute_force import frames_of


@pytest.fixture(autouse=True)
def new_process(monkeypatch):
    monkeypatch.setattr(cuda, "_loaded", {})
    monkeypatch.setattr(cuda, "_agreed", set())


@pytest.mark.parametrize(
    ("description", "soft", "dtype"),
    [
        ("G=133,171 K=11 zt invert=1 N=30", "code", np.float32),
        ("G=6,5 K=8 tail=4 zt", "code", np.int8),
        ("H=17,15,13 crc=0xB crc_init=0x5 K=7 tb", "message", np.float64),
        ("G=7,5,3/0,3,2 K=10 open", "code", np.float32),
        ("G=13,15 feedback=13 crc=0x211 K=8 truncated", "message", np.float32),  # too wide for shared memory
    ],
)
def test_the_kernel_equals_brute_force(cupy, description, soft, dtype):  # noqa: F811
    code = Code.parse(description)
    frames = np.concatenate([frames_of(code, 2, 1.0), frames_of(code, 1, 6.0).clip(-127, 127)]).astype(dtype)
    trellis, expected = SoftTrellis(code, soft, False, True), brute_force.posteriors(code, frames, soft)
    with runtime.using(0) as cp:
        llr = cp.empty(expected.shape, np.promote_types(dtype, np.float32))
        is_accurate = cuda._Launch(cp, runtime.gpu(0), trellis)(runtime.upload(cp, frames), llr)
        assert is_accurate.tolist() == [True, True, False]
        assert llr.get()[:2] == pytest.approx(expected[:2], abs=0.005)


def test_a_frame_past_the_range_of_float32_goes_to_the_cpu(cupy, monkeypatch):  # noqa: F811
    monkeypatch.setattr(cuda, "_BYTES_PER_LAUNCH", 10_000)
    code = Code.parse("G=7,5,7 K=30 zt")
    frames = np.concatenate([frames_of(code, 2, amplitude) for amplitude in (1, 2, 9, 9)]).astype(np.float32)
    frames[4:6] = 28 * np.sign(frames[4:6])  # each step is in range, but not the result
    expected = run_bcjr(SoftTrellis(code, "message", False, True), frames, 1).llr
    assert decode(code, frames, backend="cuda", soft="message").llr == pytest.approx(expected, abs=0.005)
    with runtime.using(0) as cp:
        on_device = decode(code, runtime.upload(cp, frames), backend="cuda", soft="message").llr
        assert on_device.get() == pytest.approx(expected, abs=0.005)


def test_a_gpu_that_disagrees_is_not_trusted(stand_in, monkeypatch):  # noqa: F811
    monkeypatch.setattr(cuda, "run_bcjr", lambda trellis, values, threads: run_bcjr(trellis, values * 1.1, threads))
    code = Code.parse("G=7,5 K=8 zt")
    with pytest.raises(BackendError, match="disagree on soft output"):
        cuda.run_bcjr_on_gpu(SoftTrellis(code, "code", False, True), frames_of(code, 2, 1), runtime.gpu(0), 1)


def test_short_memory_makes_smaller_launches(stand_in):  # noqa: F811
    stand_in.cards[0].memory = 20_000
    code = Code.parse("G=7,5 K=8 zt")
    trellis, frames = SoftTrellis(code, "code", False, True), frames_of(code, 40, 1)
    llr = cuda.run_bcjr_on_gpu(trellis, frames, runtime.gpu(0), 1)
    assert llr == pytest.approx(run_bcjr(trellis, frames, 1).llr, abs=0.005)
    assert len(stand_in.launches) > 1


def test_nvrtc_compiles_it_with_no_spills():
    pytest.importorskip("cupy")
    report = compile_source(cuda.source(), cuda.OPTIONS, 120)
    assert {name: (one.spill_bytes, one.stack_bytes) for name, one in report.kernels.items()} == dict.fromkeys(
        cuda.KERNELS, (0, 0)
    )

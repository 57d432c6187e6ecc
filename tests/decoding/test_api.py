"""What `decode` takes, and what it refuses."""

import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gpudec
from gpudec import BackendError, Code, InputError, Job
from gpudec.decoding import Cancel, Cancelled
from tests.decoding.frames import assert_same_decisions, methods_of, noisy_frames

CODE = Code.parse("standard-tb-v4-m5")
MESSAGES, LLR = noisy_frames(CODE, 60, 4)
ENDLESS = "G=133,171 crc=0x142F0E1EBA9EA3693 K=64 tb"  # in noise, no list ever meets a codeword


@pytest.mark.parametrize("shape", [(), (0,), (1,), (3, 0), (3, 4, 5)])
def test_results_have_the_shape_of_the_batch(shape):
    count = int(np.prod(shape))
    result = gpudec.decode(CODE, LLR[:count].reshape(*shape, 128))
    assert (result.bits.shape, result.ok.shape, result.rank.shape) == ((*shape, 91), shape, shape)
    assert (result.bits.dtype, result.ok.dtype, result.rank.dtype) == (np.uint8, bool, np.int64)
    np.testing.assert_array_equal(result.bits.reshape(-1, 91), gpudec.decode(CODE, LLR).bits[:count])
    assert gpudec.decode_list(CODE, LLR[:count].reshape(*shape, 128), 2).bits.shape == (*shape, 2, 91)


def test_an_empty_list_is_an_empty_batch():
    assert gpudec.decode(CODE, []).bits.shape == (0, 91)


@pytest.mark.parametrize("dtype", ["i1", "i2", "i4", "i8", "f2", "f4", "f8", ">f4", ">i2", np.longdouble])
def test_every_real_type_decodes_alike(dtype):
    whole = np.rint(16 * LLR)
    assert_same_decisions(gpudec.decode(CODE, whole.astype(dtype)), gpudec.decode(CODE, whole))


def test_every_layout_decodes_alike():
    unaligned = np.frombuffer(b"\0" + LLR.tobytes(), np.float32, offset=1).reshape(LLR.shape)
    for llr in (LLR.tolist(), np.asfortranarray(LLR), LLR.repeat(2, 1)[:, ::2], LLR[::-1].copy()[::-1], unaligned):
        assert_same_decisions(gpudec.decode(str(CODE), llr), gpudec.decode(CODE, LLR))


def test_an_array_that_offers_only_dlpack_decodes_alike():
    class Foreign:
        __dlpack__, __dlpack_device__ = LLR.__dlpack__, LLR.__dlpack_device__

    assert_same_decisions(gpudec.decode(CODE, Foreign()), gpudec.decode(CODE, LLR))


@pytest.mark.parametrize("dtype", ["float32", "bfloat16"])
def test_a_torch_tensor_with_a_gradient_decodes_alike(dtype):
    torch = pytest.importorskip("torch")
    tensor = torch.tensor(LLR, requires_grad=True).to(getattr(torch, dtype))
    assert_same_decisions(gpudec.decode(CODE, tensor), gpudec.decode(CODE, tensor.tolist()))


@pytest.mark.parametrize(
    ("dtype", "scale"), [("f4", 3e37), ("f4", 1e-35), ("f4", 1e-39), ("f8", 1e307), ("f8", 1e-43), ("f8", 1e-310)]
)
def test_any_positive_scale_gives_the_same_decisions(dtype, scale):
    assert_same_decisions(gpudec.decode(CODE, (LLR.astype(float) * scale).astype(dtype)), gpudec.decode(CODE, LLR))


def test_infinities_are_known_bits_and_zeros_are_erasures():
    llr = np.inf * (1 - 2.0 * CODE.encode(MESSAGES))
    llr[:, 10:14] = 0
    result = gpudec.decode(CODE, llr)
    assert result.ok.all()
    np.testing.assert_array_equal(result.bits, MESSAGES)
    llr[7, 50] *= -1
    assert np.flatnonzero(~gpudec.decode(CODE, llr).ok).tolist() == [7]


@pytest.mark.parametrize("text", [ENDLESS + " crc_xor=0xFFFFFFFFFFFFFFFF", "gsm-xcch", "standard-tb-v6-m10"])
@pytest.mark.parametrize("dtype", ["i1", "f4", "f8"])
def test_an_all_zero_frame_needs_no_list(text, dtype):
    code = Code.parse(text)
    for method in methods_of(code):
        result = gpudec.decode(code, np.zeros(code.block_length, dtype), method)
        assert result.rank == 1
        assert not result.bits.any()


@pytest.mark.parametrize(
    ("llr", "options", "message"),
    [
        (LLR[:, :127], {}, "N=128"),
        (LLR.T, {}, "transpose"),
        (1.0, {}, "N=128"),
        (np.where(np.arange(LLR.size).reshape(LLR.shape) == 128 * 41 + 5, np.nan, LLR), {}, "position 5 of frame 41"),
        (LLR + 0j, {}, "real numbers"),
        (LLR < 0, {}, "booleans"),
        ([[1.0] * 128, [1.0]], {}, "rectangular"),
        (LLR, {"method": "fast"}, "choose from ml"),
        (LLR, {"backend": "gpu"}, "choose from auto"),
        (LLR, {"threads": 0}, "at least 1"),
        (LLR, {"max_list": 0}, "at least 1"),
        (LLR, {"max_list": 2.5}, "whole number"),
        (LLR, {"max_list": 2**40 + 1}, "the limit is"),
    ],
)
def test_bad_input_is_refused_with_its_cause(llr, options, message):
    with pytest.raises(InputError, match=message):
        gpudec.decode(CODE, llr, **options)


def test_wava_is_refused_for_a_terminated_code():
    with pytest.raises(InputError, match="tail-biting"):
        gpudec.decode("G=7,5 K=4 zt", np.ones(12), "wava")


def test_lists_too_large_for_memory_are_refused():
    with pytest.raises(InputError, match="GiB"):
        gpudec.decode_list(CODE, LLR, 10**7)


def test_a_refused_call_leaves_nothing_behind_for_the_next():
    expected, bad = gpudec.decode(CODE, LLR), np.tile(LLR, (50, 1))
    bad[-1, 0] = np.nan
    with pytest.raises(InputError, match="frame 2999"):
        gpudec.decode(CODE, bad, threads=3)
    assert_same_decisions(gpudec.decode(CODE, LLR), expected)


def test_threads_and_simultaneous_calls_change_nothing():
    llr = noisy_frames(CODE, 5000, 3.5)[1]
    expected = gpudec.decode(CODE, llr, threads=1)
    with ThreadPoolExecutor(6) as pool:
        for result in pool.map(lambda threads: gpudec.decode(CODE, llr, threads=threads), [1, 2, 3, 1, 5, 2]):
            assert_same_decisions(result, expected)


@pytest.mark.skipif(gpudec.decoding.cuda_device_count() > 0, reason="this machine has a GPU")
def test_without_a_gpu_auto_says_why_and_cuda_says_what_to_do():
    assert "Back end: cpu" in gpudec.select_backend().summary
    assert "CuPy" in gpudec.select_backend().reason or "CUDA" in gpudec.select_backend().reason
    with pytest.raises(BackendError, match=r"cannot run, because .*; (install|check)"):
        gpudec.decode(CODE, LLR, backend="cuda")


def test_an_instruction_set_that_the_processor_lacks_is_refused(monkeypatch):
    monkeypatch.setenv("GPUDEC_ISA", "mmx")
    with pytest.raises(BackendError, match="runs only"):
        gpudec.decode(CODE, LLR, backend="cpu")


def test_cancel_stops_a_simulation_inside_a_list():
    cancel = Cancel()
    threading.Timer(0.05, cancel.set).start()
    with pytest.raises(Cancelled):
        gpudec.select_backend("cpu").simulate(Job(Code.parse(ENDLESS), -20, max_list=10**8), 0, 1, cancel)


@pytest.mark.parametrize(("frames", "threads"), [(1, 1), (2000, 2)])
def test_ctrl_c_stops_a_decoding_inside_a_list(frames, threads):
    script = f"""
import os, signal, threading, numpy, gpudec
signal.signal(signal.SIGINT, signal.default_int_handler)
llr = numpy.random.default_rng(0).standard_normal(({frames}, 256))
gpudec.decode("{ENDLESS}", llr, backend="cpu", max_list=1)
threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
gpudec.decode("{ENDLESS}", llr, backend="cpu", threads={threads}, max_list=10**8)
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=40)
    assert ended.returncode == -signal.SIGINT, ended.stderr


@pytest.mark.parametrize("kind", [np.int8, np.float32, np.float64])
def test_a_back_end_takes_rows_that_overlap_run_backwards_or_have_gaps(kind):
    code, cpu = gpudec.Code.parse("G=7,5 crc=0xB K=9 tb"), gpudec.select_backend("cpu")
    values = np.random.default_rng(0).integers(-9, 10, 400).astype(kind)
    windows = np.lib.stride_tricks.sliding_window_view(values, 2 * code.block_length)
    for rows in (windows[::5, : code.block_length], windows[::-7, : code.block_length], windows[::9, ::2]):
        got, copied = (cpu.decode(code, llr, "ml", 100) for llr in (rows, rows.copy()))
        assert (got.bits == copied.bits).all() and (got.rank == copied.rank).all()
        assert (got.corrected == ((1 - 2.0 * code.encode(got.bits)) * rows < 0).sum(axis=1)).all()


def test_long_doubles_keep_their_scale():
    llr = np.random.default_rng(0).normal(2, 2, (3, 18))
    wide, usual = (
        gpudec.decode("G=7,5 crc=0xB K=4 zt", llr.astype(dtype), confidence=True, soft="message")
        for dtype in (np.longdouble, float)
    )
    np.testing.assert_array_equal(wide.confidence, usual.confidence)
    np.testing.assert_array_equal(wide.llr, usual.llr)

"""Streams and `corrected` on the GPU."""

import numpy as np

import gpudec
from gpudec.decoding.backends.cuda import runtime
from tests.decoding.frames import noisy_frames


def test_a_stream_with_a_slip(cupy):
    bits = np.random.default_rng(0).integers(0, 2, 6000)
    llr = np.delete(1 - 2 * gpudec.encode_stream("G=23,35", bits).view(np.int8), [0, 6000])
    llr[1000] *= -1
    result = gpudec.decode_stream("G=23,35", llr, backend="cuda")
    assert (result.phase, len(result.slips)) == (1, 1)
    assert np.count_nonzero(result.bits != bits) < 20
    assert 1 <= result.corrected < 10


def test_corrected_stays_on_the_gpu_and_outlives_the_llrs(cupy):
    code = gpudec.Code.parse("G=7,5 crc=0xB K=20 zt")
    llr = noisy_frames(code, 6, 2)[1].reshape(2, 3, -1)
    there = runtime.upload(cupy, llr)
    result = gpudec.decode(code, there, backend="cuda")
    there.set(np.ones_like(llr))
    expected = gpudec.decode(code, llr, backend="cpu").corrected
    assert expected.any()
    assert np.array_equal(result.corrected.get(), expected)

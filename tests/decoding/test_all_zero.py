"""A frame of nothing but zeros, as a squelch writes, says nothing of its message."""

import numpy as np
import pytest

import gpudec
from gpudec import Code
from tests.decoding.frames import methods_of

ENDLESS = "G=133,171 crc=0x142F0E1EBA9EA3693 K=64 tb"  # in noise, no list ever meets a codeword


@pytest.mark.parametrize(
    "text",
    [ENDLESS + " crc_xor=0xFFFFFFFFFFFFFFFF", "gsm-xcch", "standard-tb-v6-m10", "G=7,5 K=9 zt", "G=7,5 K=9 open"],
)
@pytest.mark.parametrize("dtype", ["i1", "f4", "f8"])
def test_an_all_zero_frame_is_an_erasure(text, dtype):
    code = Code.parse(text)
    llr = (1 - 2.0 * code.encode(np.ones((3, code.message_length)))) * (1 + np.arange(code.block_length) % 3)
    llr = (llr * [[1], [0], [1]]).astype(dtype)  # floats keep the sign of their zeros
    for method in methods_of(code):
        result = gpudec.decode(code, llr, method)
        assert (result.ok.tolist(), result.rank.tolist()) == ([True, False, True], [1, 1, 1])
        assert not result.bits[1].any()
    assert gpudec.decode(code, llr[1], confidence=True).confidence == 0
    assert gpudec.decode_list(code, llr, 2).count.tolist() == [2, 0, 2]


def test_a_sweep_counts_a_squelched_frame_as_an_erasure():
    squelch = gpudec.Channel("squelch", lambda bits, snr_db, rng: np.zeros(bits.shape))
    (point,) = gpudec.sweep("G=7,5 crc=0xB K=2 zt", 3, channel=squelch, errors=None, max_frames=50, quiet=True)
    assert point.erasures == point.frame_errors == 50

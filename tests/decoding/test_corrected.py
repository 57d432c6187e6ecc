import pickle

import numpy as np
import pytest

from gpudec import Code, decode


@pytest.mark.parametrize("dtype", [np.int8, np.float32, np.float64])
@pytest.mark.parametrize(
    "text",
    [
        "standard-tb-v6-m10",
        "punctured-zt-v6-m10",
        "G=7,5 K=3 zt",
        "ccsds-r12 K=33",
        "H=33,25,37,31 crc=0x3,0x7,0xB K=39 zt",
    ],
)
def test_it_counts_the_signs_that_differ_whatever_becomes_of_the_arrays(text, dtype):
    code, random = Code.parse(text), np.random.default_rng(0)
    words = code.encode(random.integers(0, 2, (5, 9, code.message_length)))
    llr = -np.round(12.0 * words - 6 + 4 * random.normal(size=words.shape)).astype(dtype)  # with some −0.0
    result = decode(code, llr, max_list=4)
    expected = ((code.encode(result.bits) != (llr < 0)) & (llr != 0)).sum(axis=-1)
    llr[:], result.bits[:] = 1, 0
    assert expected.any()
    assert np.array_equal(pickle.loads(pickle.dumps(result)).corrected, expected)


def test_an_open_frame_is_counted_from_its_own_start_state():
    llr = 1.0 - 2.0 * Code.parse("G=171,133 K=60 truncated").encode(np.random.default_rng(0).integers(0, 2, 60))[40:]
    llr[41] *= -1
    assert decode("G=171,133 K=40 open", llr).corrected == 1

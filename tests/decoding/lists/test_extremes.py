"""Codes and inputs at the edges of what the metrics and tables can hold."""

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import gpudec
from gpudec import Code, InputError
from tests.decoding.frames import noisy_frames, rounding
from tests.reference_decoder import ReferenceDecoder


@st.composite
def longer_codes(draw):
    """Up to 64 states and several mixing windows long, with polynomials that may share a factor."""
    memory, outputs = draw(st.integers(2, 6)), draw(st.integers(2, 5))
    polynomials = draw(st.lists(st.integers(1, (2 << memory) - 1), min_size=outputs, max_size=outputs))
    polynomials[-1] |= 1 | 1 << memory
    stages, termination = draw(st.integers(20, 70)), draw(st.sampled_from(["zt", "tb", "truncated"]))
    try:
        if draw(st.booleans()):
            return Code.standard(polynomials, message_length=stages * (outputs - 1), termination=termination)
        return Code.feedforward(polynomials, message_length=stages, termination=termination)
    except InputError:
        reject()


@settings(max_examples=40)
@given(longer_codes(), st.integers(0, 2**32))
def test_no_shape_of_input_overflows_the_metrics(code, seed):
    rng, length = np.random.default_rng(seed), code.block_length
    signs = rng.choice([-1.0, 1.0], (3, length))
    codeword = 1 - 2.0 * code.encode(rng.integers(0, 2, code.message_length))
    burst = np.where(np.arange(length) < length // 4, 30, 1)
    frames = [signs[0] * 1.77, codeword * 1.77, signs[1] * burst, signs[2] * burst[::-1], rng.standard_cauchy(length)]
    reference = ReferenceDecoder(code)
    for llr in [*frames, *(np.clip(127 * frame, -128, 127).astype(np.int8) for frame in frames[:2])]:
        branches, ends = reference.metrics(llr)
        if code.termination == "tb":
            pinned = np.where(np.eye(len(ends)), 0, np.inf)
            best = min(reference.to_go(branches, row)[0][state] for state, row in enumerate(pinned))
        else:
            best = reference.to_go(branches, ends)[0][0]
        result = gpudec.decode(code, llr, backend="cpu")
        assert code.encode(result.bits) @ llr.astype(float) <= best + rounding(llr)


@pytest.mark.parametrize(
    "text",
    [
        "G=75063,56711,61235,47773,53125,71457,65531,43217 crc=0x7 K=10 zt",
        "G=506,671,123,777,312,457,531,217 crc=0x7 K=10 tb",
        "H=75063,56711,61235,47773 crc=0x7 K=10 truncated",
        "H=75062,16711,1234,47773 crc=0x7 K=10 truncated",
        "H=1,2,3,4,5,6,7,10,11,12,13,14,15,16,17,23 crc=0x25 K=10 zt",
        "H=75063,5,56710,61235,7,47773,53125,3,71457,65531,43217,1,2,4,10,40003 crc=0x25 K=10 truncated",
    ],
)
def test_the_largest_encoders_find_the_best_codeword(text):
    code = Code.parse(text)
    llr = noisy_frames(code, 3, code.snr_db(0))[1]
    metrics = llr.astype(float) @ code.encode(np.arange(1024)[:, None] >> np.arange(10) & 1).T
    result = gpudec.decode(code, llr, backend="cpu")
    assert (result.bits @ (1 << np.arange(10))).tolist() == metrics.argmin(axis=1).tolist()

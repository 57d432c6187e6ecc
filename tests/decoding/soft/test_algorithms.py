"""Each algorithm of soft output by itself."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpudec import Code, _cpu, _soft, decode
from gpudec.decoding.soft import listing
from gpudec.decoding.soft.bcjr import run_bcjr
from gpudec.decoding.soft.codewords import over_all_codewords
from gpudec.decoding.soft.listing import from_lists
from gpudec.decoding.soft.trellis import SoftTrellis
from tests.decoding.soft import brute_force
from tests.decoding.soft.brute_force import frames_of
from tests.strategies import TERMINATIONS, small_codes

CODES = small_codes(terminations=(*TERMINATIONS, "open"), interleaved=True)
SOFT = st.sampled_from(["message", "code"])


def with_every_range(code, seed):
    """Frames for float32, float64 and logarithms: clean ones, noise, erasures, and known bits that may disagree."""
    random = np.random.default_rng(seed)
    frames = np.concatenate([frames_of(code, 1, amplitude, seed) for amplitude in (0.5, 1, 2, 3, 5, 12, 1e3, 1, 1, 1)])
    frames[7] *= random.integers(0, 2, code.block_length)
    frames[8] = np.where(random.random(code.block_length) < 0.2, np.copysign(np.inf, frames[8]), frames[8])
    frames[9] = random.standard_normal(code.block_length) * 10.0 ** random.uniform(0, 2.5)
    return frames


@settings(max_examples=60)
@given(CODES, SOFT, st.booleans(), st.integers(0, 99))
def test_the_exact_algorithms_equal_brute_force(code, soft, has_prior, seed):
    frames = with_every_range(code, seed)
    priors = np.random.default_rng(seed).normal(0, 3, (len(frames), code.message_length)) if has_prior else None
    expected, values = brute_force.posteriors(code, frames, soft, priors), frames
    if has_prior:
        values = np.hstack([frames, priors])
    is_possible = expected.any(axis=1) | ~np.isinf(frames).any(axis=1)
    trellis = SoftTrellis(code, soft, has_prior, code.crc_degree <= 8)
    assert over_all_codewords(trellis, values, 1) == pytest.approx(expected, abs=1e-6)
    if code.crc_degree <= 8:
        assert run_bcjr(trellis, values, 1).llr[is_possible] == pytest.approx(expected[is_possible], abs=0.005)


@settings(max_examples=40)
@given(CODES, SOFT, st.floats(0, 1), st.data())
def test_a_list_holds_every_codeword_up_to_its_limit(code, soft, share, data):
    (llr,) = np.round(frames_of(code, 1, 1.0), data.draw(st.sampled_from([0, 3])))  # whole numbers make ties
    messages, words = brute_force.all_words(code)
    metrics, bits = -brute_force.log_likelihoods(llr, words), words if soft == "code" else messages
    limit, middle = np.quantile(metrics, share / 2) + 1e-5, data.draw(st.integers(0, code.input_length - 1))
    native = SoftTrellis(code, soft, False, False).native
    found = _soft.list_codewords(native, llr, middle, limit, 10**6, 10**6, None)
    if found:
        listed = np.column_stack(
            [np.frombuffer(found[0]), np.frombuffer(found[1], np.uint8).reshape(-1, bits.shape[1])]
        )
        expected = np.column_stack([metrics, bits])[metrics <= limit]
        assert sorted(listed.round(6).tolist()) == sorted(expected.round(6).tolist())
        assert _soft.list_codewords(native, llr, middle, limit, 10**6, len(expected) - 1, None) is None
    else:
        assert code.input_length + code.memory > 18


@pytest.mark.parametrize("instruction_set", _cpu.instruction_sets())
@pytest.mark.parametrize("description", ["G=10533,17661 K=150 zt", "H=107,135,133,141 K=30 tb"])
def test_all_precisions_agree(description, instruction_set):
    """The first trellis takes several segments. A known bit needs logarithms, and a nearly known one float64."""
    code = Code.parse(description)
    frames = np.tile(frames_of(code, 1, 1.0), (3, 1))
    frames[:, 20] = np.copysign([40, 200, np.inf], frames[0, 20])
    llr, native = np.empty((3, code.message_length)), SoftTrellis(code, "message", False, True).native
    assert _soft.bcjr(native, instruction_set, frames, llr, np.empty(3), None) == (3, 2, 1)
    clear = np.abs(llr[2]) < 25
    assert llr[:2, clear] == pytest.approx(llr[[2, 2]][:, clear], abs=0.005)
    assert clear.sum() > 20


@pytest.mark.parametrize("size", [25, 200])
def test_underflow_is_noticed_though_every_step_is_in_range(size):
    """Clean frames have LLRs past the range of a format, and in noise the best path falls far behind on its way."""
    code = Code.parse("G=133,171,165 K=8 zt")
    frames = size * np.sign(np.concatenate([frames_of(code, 4, 9), frames_of(code, 60, 1e-3)]))
    llr = run_bcjr(SoftTrellis(code, "message", False, True), frames, 1).llr
    assert llr == pytest.approx(brute_force.posteriors(code, frames, "message"), abs=0.005)


@pytest.mark.parametrize(
    ("description", "amplitude"),
    [("G=13,17 crc=0x43 K=64 zt", 1.0), ("G=15,17 crc=0x9EB K=60 zt", 1.6), ("H=17,15,13 crc=0x1D5 K=50 tb", 1.5)],
)
@pytest.mark.filterwarnings("error")
def test_a_list_is_near_the_product_trellis(description, amplitude):
    code = Code.parse(description)
    frames = frames_of(code, 8, amplitude)
    exact = run_bcjr(SoftTrellis(code, "message", False, True), frames, 1).llr
    errors = np.abs(from_lists(SoftTrellis(code, "message", False, False), frames, 1) - exact)
    assert np.median(errors) < 0.03
    assert np.quantile(errors, 0.95) < 0.5
    assert np.median(np.abs(run_bcjr(SoftTrellis(code, "message", False, False), frames, 1).llr - exact)) > 1


def test_a_list_gives_no_infinity_that_is_not_forced():
    code = Code.parse("G=15,17 crc=0x211 K=12 zt")
    frames = np.concatenate([with_every_range(code, 0), np.sign(frames_of(code, 2, 1.5)) * [[3], [1e305]]])
    frames = np.concatenate([frames, np.zeros_like(frames[:1]), frames[:1] * 1e-300])
    llr, expected = (
        from_lists(SoftTrellis(code, "code", False, False), frames, 2),
        brute_force.posteriors(code, frames, "code"),
    )
    assert np.isfinite(llr[np.isfinite(expected)]).all()
    varies = np.isfinite(expected[0])
    assert np.median(np.abs(llr[:7, varies] - expected[:7, varies]), axis=1).max() < 0.05
    assert np.sign(llr[11]).tolist() == np.sign(expected[11]).tolist()


def test_a_list_that_cannot_reach_a_second_codeword_says_so(monkeypatch):
    monkeypatch.setattr(listing, "_MOST_FIRST_PATHS", 2.0**12)
    code = Code.parse("G=15,17 crc=0x104C11DB7 K=30 zt")
    frames = frames_of(code, 2, 1.5)
    with pytest.warns(UserWarning, match="rough.*degree 32"):
        llr = from_lists(SoftTrellis(code, "message", False, False), frames, 1)
    assert ((llr < 0) == decode(code, frames).bits).all()

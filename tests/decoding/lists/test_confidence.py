"""The confidence against the posterior over all codewords."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp

import gpudec
from gpudec import Code, InputError
from gpudec.decoding.backends import cpu
from tests.decoding.frames import methods_of, noisy_frames
from tests.reference_decoder import all_words
from tests.strategies import WITH_OPEN, small_codes

LONGER = [
    "G=133,171 crc=0x629 K=14 zt",
    "G=15,17 crc=0x11021 K=14 tb",
    "G=561,753 crc=0xB K=15 tb",
    "H=33,25,37,31 crc=0x25 K=16 tb",
    "G=7,5 crc=0x101 K=15 zt",
    "G=23,35 crc=0x43 crc_covers=0:8 K=15 zt",
    "G=23,35 K=16 tb",
]


def true_llrs(code, count, snr_db, seed=0):
    return 2 * 10 ** (snr_db / 20) * noisy_frames(code, count, snr_db, seed)[1]


def doubt(messages, words, llr, bits):
    """One minus the posterior of each decided message."""
    weights = -llr.astype(float) @ words.T
    powers = 1 << np.arange(messages.shape[1])
    is_other = (bits @ powers)[:, None] != messages @ powers
    return np.exp(logsumexp(np.where(is_other, weights, -np.inf), axis=1) - logsumexp(weights, axis=1))


def small_doubt(code, llr, bits):
    messages, words = all_words(code)
    passes = [message is not None for message in messages]
    return doubt(np.array([message for message in messages if message is not None]), words[passes], llr, bits)


def longer_doubt(code, llr, bits):
    messages = (np.arange(1 << code.message_length)[:, None] >> np.arange(code.message_length)) & 1
    return doubt(messages, code.encode(messages), llr, bits)


def assert_close(result, exact):
    ours, exact = 1 - result.confidence[result.ok], exact[result.ok]
    matters = exact > 1e-4
    assert np.all(np.abs(np.log(ours[matters] / exact[matters])) < np.log(1.25))
    assert np.all(ours[~matters] < 1.25e-4)
    assert np.all(result.confidence[~result.ok] == 0)


@settings(max_examples=120)
@given(small_codes(WITH_OPEN), st.integers(0, 2**32), st.sampled_from([-6, -1, 3]), st.booleans())
def test_small_codes_of_every_kind_with_every_method(code, seed, snr_db, whole_numbers):
    llr = true_llrs(code, 19, snr_db, seed)
    llr = np.rint(llr).astype(np.int8) if whole_numbers else llr
    for method in methods_of(code):
        result = gpudec.decode(code, llr, method, backend="cpu", confidence=True)
        assert_close(result, small_doubt(code, llr, result.bits))


@pytest.mark.parametrize("description", LONGER)
def test_codes_whose_lists_end_long_before_their_last_path(monkeypatch, description):
    code = Code.parse(description)
    soft = np.concatenate([true_llrs(code, 25, code.snr_db(ebn0_db), 7) for ebn0_db in (0, 2, 4)])
    clean = np.linspace(0.5, 3, 25)[:, None] * np.ones(code.block_length)
    llr = np.concatenate([soft, 2 * np.sign(soft[:50]), clean])
    result = gpudec.decode(code, llr, backend="cpu", confidence=True)
    exact = longer_doubt(code, llr, result.bits)
    assert np.sum(exact > 1e-4) > 20
    assert_close(result, exact)
    monkeypatch.setattr(cpu, "SHORT_LIST", 0)
    assert_close(gpudec.decode(code, llr, backend="cpu", confidence=True), exact)


def test_a_short_list_limit_leaves_the_confidence_as_it_is():
    code = Code.parse("G=15,17 crc=0x1D5 K=100 zt")
    llr = true_llrs(code, 300, 2)
    short, full = (gpudec.decode(code, llr, max_list=limit, confidence=True) for limit in (32, None))
    assert 200 < short.ok.sum() < 300
    np.testing.assert_array_equal(short.confidence, np.where(short.ok, full.confidence, 0))
    options = {"min_confidence": 0.99, "errors": None, "max_frames": 300, "quiet": True}
    short, full = gpudec.sweep(code, 2, max_list=[32, 2**21], **options)
    assert 0 < full.erasures <= short.erasures < 1.2 * full.erasures


@pytest.mark.parametrize("budget", [1, 30])
def test_a_budget_that_is_too_small_errs_towards_less_confidence(monkeypatch, budget):
    code = Code.parse(LONGER[0])
    llr = true_llrs(code, 100, -2)
    monkeypatch.setattr(gpudec.limits, "DEFAULT_MAX_LIST", budget)
    result = gpudec.decode(code, llr, backend="cpu", confidence=True)
    exact = longer_doubt(code, llr, result.bits)
    ratio = ((1 - result.confidence) / exact)[result.ok & (exact > 1e-4)]
    assert ratio.min() > 1 / 1.25 and ratio.max() > 2


def test_a_high_threshold_is_met_as_closely_as_a_low_one():
    code = Code.parse(LONGER[0])
    llr = true_llrs(code, 150, 1)
    result = gpudec.decode(code, llr, backend="cpu", min_confidence=1 - 1e-8)
    exact = longer_doubt(code, llr, result.bits)
    assert result.ok[exact < 0.8e-8].all() and not result.ok[exact > 1.25e-8].any()
    assert 20 < result.ok.sum() < 140
    assert np.array_equal(result.bits, gpudec.decode(code, llr).bits)


def test_known_bits_erased_frames_and_huge_values():
    code = Code.parse("G=7,5 crc=0x7 K=6 tb")
    messages, received = noisy_frames(code, 30, -4)
    llr, signs = 1.26 * received.astype(float), 1.0 - 2 * code.encode(messages)
    llr[0], llr[1:, :3] = 0, 500 * signs[1:, :3]
    exact = small_doubt(code, llr, gpudec.decode(code, llr).bits)
    assert exact[0] == pytest.approx(1 - 2.0**-6)
    for known in (1e300, np.inf):
        llr[1:, :3] = known * signs[1:, :3]
        assert_close(gpudec.decode(code, llr, confidence=True), exact)


@pytest.mark.parametrize("description", ["G=7,5 crc=0x7 K=300 tb", "G=7,5 K=300 open", "G=7,5 K=300 zt"])
def test_countless_ties_end_in_no_confidence(description):
    code = Code.parse(description)
    result = gpudec.decode(code, np.eye(1, code.block_length), confidence=True)
    assert result.ok and result.confidence < 1e-20


def test_the_result_depends_on_neither_threads_nor_instruction_set_nor_other_frames(monkeypatch):
    code = Code.parse("standard-tb-v6-m10")
    llr = true_llrs(code, 100, 4).reshape(4, 25, -1)
    expected = gpudec.decode(code, llr, threads=1, confidence=True).confidence
    assert expected.shape == (4, 25)
    for name in gpudec._cpu.instruction_sets():
        monkeypatch.setenv("GPUDEC_ISA", name)
        assert np.array_equal(gpudec.decode(code, llr, threads=3, confidence=True).confidence, expected)
    monkeypatch.delenv("GPUDEC_ISA")
    gpudec.decode(code, true_llrs(code, 50, 6), confidence=True)  # which teaches the list other predictions
    assert np.array_equal(gpudec.decode(code, llr[::-1], confidence=True).confidence[::-1], expected)


@pytest.mark.parametrize(
    ("description", "snr_db"),
    [("standard-tb-v6-m10", 4.5), ("istc25-n128", 2.5), ("G=561,753 invert=1 crc=0x629 crc_xor=0x55 K=30 tb", 0.5)],
)
def test_both_list_decoders_agree_on_codes_beyond_brute_force(monkeypatch, description, snr_db):
    code = Code.parse(description)
    llr = true_llrs(code, 40, snr_db)
    doubts = []
    for border in (cpu.SHORT_LIST, 0):
        monkeypatch.setattr(cpu, "SHORT_LIST", border)
        doubts.append(np.maximum(1 - gpudec.decode(code, llr, backend="cpu", confidence=True).confidence, 1e-4))
    assert 0 < np.abs(np.log(doubts[0] / doubts[1])).max() < np.log(1.25)


@pytest.mark.parametrize("channel", ["awgn", "hard", "quantized:2", "rayleigh"])
def test_a_sweep_erases_the_frames_whose_posterior_is_below_the_minimum(channel):
    code = Code.parse("G=7,5 crc=0xB K=8 tb")
    job = gpudec.Job(code, -1, channel=channel, min_confidence=0.9)
    messages, received = gpudec.generate_frames(job, range(2000))
    bits = gpudec.decode(code, received).bits
    exact, wrong = small_doubt(code, job.true_llrs(received), bits), (bits != messages).any(axis=1)
    (point,) = gpudec.sweep(code, -1, channel=channel, min_confidence=0.9, errors=None, max_frames=2000, quiet=True)
    assert 0 < np.sum(exact > 0.125) <= point.erasures <= np.sum(exact > 0.08)
    assert np.sum(wrong & (exact < 0.08)) <= point.frame_errors - point.erasures <= np.sum(wrong & (exact < 0.125))
    assert {gpudec.replay(point, frame).outcome for frame in point.failed[:30]} - {"undetected error"} == {"erasure"}


def test_the_confidence_of_the_headline_code_is_calibrated():
    code = Code.parse("standard-tb-v6-m10")
    messages, received = noisy_frames(code, 400, 3)
    result = gpudec.decode(code, 2 * 10 ** (3 / 20) * received, confidence=True)
    wrong, expected = (result.bits != messages).any(axis=1), 1 - result.confidence
    for low, high in ((0, 0.1), (0.1, 0.6), (0.6, 1)):
        some = (low <= expected) & (expected < high)
        assert abs(wrong[some].sum() - expected[some].sum()) < 3 * np.sqrt(np.sum((expected * (1 - expected))[some]))


def test_a_result_without_a_confidence_says_so():
    with pytest.raises(AttributeError, match="confidence=True"):
        _ = gpudec.decode("G=7,5 K=2 zt", np.ones(8)).confidence


@pytest.mark.parametrize("value", [1, 99, -0.1, np.nan, "0.9", True])
def test_a_threshold_that_is_no_probability_is_refused(value):
    with pytest.raises(InputError, match="probability from 0 to below 1"):
        gpudec.decode("G=7,5 K=2 zt", np.ones(8), min_confidence=value)

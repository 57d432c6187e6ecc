"""Estimates are right. experiments/coverage.py has the long versions of these checks."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from gpudec import Code, InputError, decode, estimate_fer, sweep
from gpudec.analysis import union_bound
from gpudec.decoding.methods import methods_for
from gpudec.results import Results, text_tables
from tests.analysis import brute_force
from tests.strategies import small_codes


def agree(rate, error, counted, frames):
    return abs(rate - counted) < 4 * math.hypot(error, math.sqrt(rate / frames))


@pytest.mark.parametrize(
    ("text", "inner"),
    [
        ("G=7,5 crc=0xB K=6 zt", "G=7,5 K=9 zt"),
        ("G=13,15 feedback=13 puncture=11,10 crc=0x7 K=8 truncated invert=1", None),
        ("H=17,15,13 crc=0x7 K=8 tb", "H=17,15,13 K=10 tb"),
    ],
)
def test_small_codes_against_exhaustive_decoding(text, inner):
    codewords, frames = brute_force.codewords(Code.parse(text)).astype(np.float32), 20_000
    received = 10 ** (2 / 20) + np.random.default_rng(0).standard_normal((frames, codewords.shape[1]), np.float32)
    best = np.minimum((received @ codewords.T).min(axis=1), 0)
    estimate = estimate_fer(text, 2)
    assert agree(estimate.fer, estimate.standard_error, np.mean(best < 0), frames)
    assert estimate.relative_error < 0.03 and estimate.uer == estimate.fer
    if inner:
        costs = received @ brute_force.codewords(Code.parse(inner)).astype(np.float32).T
        erased = np.sum(costs < best[:, None] - 1e-4, axis=1) >= 3
        estimate = estimate_fer(text, 2, max_list=3, precision=0.02)
        assert agree(estimate.fer, estimate.standard_error, np.mean(erased | (best < 0)), frames)
        assert agree(estimate.uer, estimate.uer_standard_error, np.mean(~erased & (best < 0)), frames)


@pytest.mark.parametrize(
    ("code", "method", "max_list", "snr_db"),
    [
        ("G=7,5 crc=0xB K=9 tb", "ml", 2, 3),
        ("G=7,5 crc=0xB K=9 tb", "single", 4, 3),
        ("G=7,5 crc=0xB K=9 tb", "multi", None, 3),
        ("G=7,5 crc=0xB K=9 tb", "wava", 8, 3),
        ("G=7,5 crc=0xB K=9 tb", "viterbi", None, 3),
        ("G=7,5 K=8 tb", "viterbi", None, 3),
        ("G=7,5 crc=0x11021 K=8 zt", "ml", 4, 4),
        ("standard-zt-v4-m3", "ml", None, 5.5),
        ("punctured-tb-v4-m4", "ml", None, 5.5),
    ],
)
def test_each_method_against_counted_errors(code, method, max_list, snr_db):
    (point,) = sweep(code, snr_db, method=method, max_list=max_list, errors=3000, max_frames=300_000, threads=1)
    estimate = estimate_fer(code, snr_db, method=method, max_list=max_list, precision=0.02)
    assert estimate.trusted and agree(estimate.fer, estimate.standard_error, point.fer, point.frames)
    assert agree(estimate.uer, estimate.uer_standard_error, point.uer, point.frames)


def check_against_counts(code, snr_db, frames=30_000, **options):
    (point,) = sweep(code, snr_db, errors=None, max_frames=frames, threads=1, quiet=True, **options)
    estimate = estimate_fer(code, snr_db, samples=2000, precision=0.05, threads=1, quiet=True, **options)
    assert estimate.relative_error < 0.2 and agree(estimate.fer, estimate.standard_error, point.fer, frames)
    assert not estimate.uer_trusted or agree(estimate.uer, estimate.uer_standard_error, point.uer, frames)
    return estimate


@settings(max_examples=20)
@given(small_codes(interleaved=True, repeated=True), st.data())
def test_random_codes_against_counted_errors(code, data):
    """Many of them are catastrophic, or so punctured that a path sends only zeros."""
    options = {
        "method": data.draw(st.sampled_from(methods_for(code))),
        "max_list": data.draw(st.sampled_from([1, 2, 5, 2**21])),
        "channel": data.draw(st.sampled_from(["awgn", "hard", "quantized:2", "rayleigh"])),
    }
    assume(options["method"] != "wava" or options["channel"] in ("awgn", "rayleigh"))
    snr_db = code.snr_db(7 if options["channel"] == "rayleigh" else 3)
    check_against_counts(code, snr_db, **options)


@pytest.mark.parametrize(
    ("code", "snr_db", "options"),
    [
        ("G=7,5 crc=0xB K=9 tb", 3, {"min_confidence": 0.99}),
        ("G=7,5 crc=0xB K=9 zt", 5, {"min_confidence": 0.999, "max_list": 2, "channel": "quantized:3"}),
        ("G=7,5 K=8 tb", 6, {"min_confidence": 0.9, "method": "viterbi", "channel": "hard"}),
    ],
)
def test_a_minimum_confidence_against_counted_errors(code, snr_db, options):
    estimate = check_against_counts(code, snr_db, **options)
    assert estimate.trusted and estimate.uer < estimate.fer


@pytest.mark.parametrize(
    ("code", "snr_db", "options", "counted"),
    [
        ("G=53,75 crc=0x11021 K=64 N=96 tb", 8, {"max_list": 1}, 0.75),
        ("G=5,3 crc=0x43 K=32 tb", 13, {"method": "viterbi"}, 0.5),
        ("G=6,5 crc=0x13 K=22 tb", 8, {"max_list": 3}, 3.6e-6),
    ],
)
def test_paths_that_send_only_zeros_tie_with_a_random_message(code, snr_db, options, counted):
    estimate = estimate_fer(code, snr_db, samples=1000, **options)
    assert estimate.trusted and estimate.fer == pytest.approx(counted, rel=0.15)


def test_hard_decisions_against_all_pairs_of_errors():
    """Two errors suffice for a word of weight 3, and for a tie at weight 4."""
    text, snr_db, method, max_list = "H=17,17,15 crc=0x15 K=8 tb", 16, "ml", 2
    code, crossover = Code.parse(text), math.erfc(10 ** (snr_db / 20) / math.sqrt(2)) / 2
    errors = [one + other for one, other in itertools.combinations(np.eye(code.block_length), 2)]
    messages = np.random.default_rng(0).integers(0, 2, (len(errors), code.message_length))
    decided = decode(code, (1 - 2.0 * code.encode(messages)) * (1 - 2 * np.array(errors)), method, max_list=max_list)
    exact = np.sum(~decided.ok | (decided.bits != messages).any(axis=1)) * crossover**2
    estimate = estimate_fer(code, snr_db, method=method, max_list=max_list, channel="hard", precision=0.015)
    assert estimate.fer == pytest.approx(exact, rel=0.04, abs=0)


def test_erasures_in_the_far_tail():
    """Two other samplers agree on these values. The undetected errors alone are at 4e-20 and 1.1e-31."""
    estimate = estimate_fer("G=23,35 crc=0x11021 K=40 zt", 7, max_list=16, precision=0.1)
    assert estimate.trusted and estimate.fer == pytest.approx(2.4e-17, rel=0.25, abs=0)
    estimate = estimate_fer("G=23,35 crc=0x11021 K=40 zt", 9, max_list=16, samples=500)
    assert not estimate.trusted and estimate.uer_trusted and estimate.fer > 10 * estimate.uer


@pytest.mark.parametrize("max_list", [16, 100])
def test_erasures_that_cannot_matter_need_not_be_measured(max_list):
    estimate = estimate_fer("G=7,5 crc=0xB K=6 zt", 12, max_list=max_list, precision=0.01)
    assert estimate.samples == 1000 and estimate.fer == estimate.uer
    assert estimate.fer == pytest.approx(union_bound("G=7,5 crc=0xB K=6 zt", 12), rel=0.01, abs=0)


@pytest.mark.parametrize("channel", ["awgn", "hard"])
def test_neighbouring_snrs_share_frames_and_say_so(channel, tmp_path):
    options = {"code": "G=7,5 crc=0x43 K=8 zt", "max_list": 1, "channel": channel, "quiet": True}
    shared = estimate_fer(snr_db=[4, 4.3, 4.6, 7], samples=1500, out=tmp_path / "run.h5", **options)
    assert [one.shared_snr_db for one in shared] == [4.3, 4.3, 4.3, None]
    for one in shared[:3]:
        alone = estimate_fer(snr_db=one.snr_db, samples=3000, seed=1, **options)
        assert abs(one.fer - alone.fer) < 4 * math.hypot(one.standard_error, alone.standard_error) < 0.3 * one.fer
    more = estimate_fer(snr_db=4, samples=2000, out=tmp_path / "run.h5", **options)
    assert more == estimate_fer(snr_db=[4, 4.3], samples=2000, batch_size=333, **options)[0]


def test_the_headline_code_at_7_db():
    estimate = estimate_fer("standard-tb-v6-m10", snr_db=7, samples=4000)
    assert estimate.fer == pytest.approx(1.401e-9, rel=0.005, abs=0)
    assert estimate.standard_error < 0.002 * estimate.fer


def test_a_crc_32_with_a_short_list_against_counted_errors():
    code = "G=7,5 crc=0x104C11DB7 K=8 zt"
    (point,) = sweep(code, 4, max_list=2, errors=1000)
    estimate = estimate_fer(code, 4, max_list=2, precision=0.03)
    assert estimate.trusted and agree(estimate.fer, estimate.standard_error, point.fer, point.frames)


def test_auto_decodes_the_samples_where_they_are_drawn(capsys):
    estimate_fer("G=7,5 K=20 zt", 8, samples=100)
    assert "because the samples of an estimate are drawn" in capsys.readouterr().err


def test_it_approaches_the_union_bound_from_below():
    snrs = [5.5, 6.5, 7.5, 12, 20]
    estimates = estimate_fer("standard-tb-v4-m5", snrs, samples=1000)
    ratios = np.array([estimate.fer for estimate in estimates]) / union_bound("standard-tb-v4-m5", snrs)
    assert ratios[0] < ratios[1] < ratios[2] < 1
    assert ratios[3:] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("max_list", [None, 2])
def test_intervals_cover(max_list):
    options = {"max_list": max_list, "threads": 1, "quiet": True}
    truth = estimate_fer("G=7,5 crc=0xB K=6 zt", 4, samples=10_000, seed=1000, **options).fer
    estimates = [estimate_fer("G=7,5 crc=0xB K=6 zt", 4, samples=1000, seed=seed, **options) for seed in range(25)]
    estimates = [estimate for estimate in estimates if estimate.trusted]
    assert sum(estimate.fer_low < truth < estimate.fer_high for estimate in estimates) >= 20
    spread = np.std([estimate.fer for estimate in estimates], ddof=1)
    assert spread == pytest.approx(np.mean([estimate.standard_error for estimate in estimates]), rel=0.45)


def test_too_few_samples_are_not_trusted(capsys):
    estimate = estimate_fer("G=7,5 crc=0x43 K=16 zt", 7, max_list=4, samples=20)
    assert not estimate.trusted and (estimate.fer_low, estimate.fer_high) == (0, 1)
    assert "not to be trusted" in capsys.readouterr().err
    ((_, table),) = text_tables(Results([estimate]))
    assert "not to be trusted" in table and table.endswith("-")


@pytest.mark.parametrize(
    ("code", "arguments", "message"),
    [
        ("standard-tb-v4-m5", {"snr_db": 2}, "lists .* too long.*sweep"),
        ("G=7,5 K=5000 zt", {"snr_db": -10}, "lists .* too long.*sweep"),
        ("G=7,5 crc=0x200000003 K=64 zt", {"snr_db": 7}, "at most 32.*sweep"),
        ("standard-tb-v4-m5", {"snr_db": 40}, "lies below"),
        ("standard-tb-v4-m5", {"snr_db": math.nan}, "SNR"),
        ("standard-tb-v4-m5", {"snr_db": 7, "channel": "psk:4:bicm"}, "not for psk"),
        ("G=7,5 K=2 tb", {"snr_db": 19, "channel": "quantized:2"}, "outer thresholds"),
        # Its rate is 9.7e-13, and a sampler that missed its worst patterns trusted 1.2e-13.
        ("G=15,17,13 K=7 N=20 tb", {"snr_db": 11.44, "method": "wava", "channel": "hard"}, "no estimates on hard"),
        ("G=7,5 crc=0xB K=9 tb", {"snr_db": 8, "method": "wava", "channel": "quantized:3"}, "no estimates on quant"),
        ("standard-tb-v4-m5", {}, "SNR or Eb/N0"),
        ("standard-tb-v4-m5", {"snr_db": 7, "samples": 1}, "at least 2"),
        ("standard-tb-v4-m5", {"snr_db": 7, "precision": 5}, "precision"),
        ("standard-zt-v4-m5", {"snr_db": 7, "method": "wava"}, "tail-biting"),
    ],
)
def test_refusals(code, arguments, message):
    with pytest.raises(InputError, match=message):
        estimate_fer(code, **arguments)

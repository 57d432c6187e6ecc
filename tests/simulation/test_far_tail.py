import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

from gpudec import Code, FileError, InputError, _analysis
from gpudec.analysis import union_bound
from gpudec.analysis.distances.trellis import InnerTrellis, native_checks
from gpudec.results import load
from gpudec.simulation import estimate_fer, far_tail, sweep
from tests.analysis import brute_force
from tests.strategies import small_codes


@settings(max_examples=60)
@given(small_codes())
def test_codewords_are_drawn_by_their_weight(code):
    codewords, z = brute_force.codewords(code), 0.5
    shares = z ** codewords.sum(axis=1)
    words = np.ones((3000, code.block_length), np.uint8)
    total = _analysis.draw_codewords(InnerTrellis(code).native, native_checks(code), z, 1, words, None)
    assert total == pytest.approx(shares.sum(), rel=1e-12, abs=0)
    drawn = Counter(map(bytes, words))
    counts = np.array([drawn[bytes(word)] for word in codewords.astype(np.uint8)])
    assert counts.sum() == len(words)
    law = stats.binom(len(words), np.minimum(shares / shares.sum(), 1))
    assert min(law.cdf(counts).min(), law.sf(counts - 1).min()) > 1e-7


def check_rivals(code):
    codewords, rng = brute_force.codewords(code), np.random.default_rng(0)
    received = rng.standard_normal((12, code.block_length)) + np.linspace(-0.5, 1.5, 12)[:, None]
    value = rng.random(code.block_length + 1)
    beats = received @ codewords.T < 0
    arguments = (InnerTrellis(code).native, native_checks(code), received, value)
    rivals, sums = np.array(_analysis.list_rivals(*arguments, np.full(12, np.inf), 10**6, None)).T
    assert rivals.tolist() == beats.sum(axis=1).tolist()
    assert sums == pytest.approx(beats @ value[codewords.sum(axis=1)])
    capped = [count for count, _ in _analysis.list_rivals(*arguments, np.full(12, 3.5), 10**6, None)]
    assert capped == np.minimum(rivals, 4).tolist()


@settings(max_examples=80)
@given(small_codes())
def test_every_rival_is_listed(code):
    check_rivals(code)


def test_rivals_with_more_than_eight_outputs_a_stage():
    check_rivals(Code.parse("H=1,2,3,4,5,6,7,10,11,12,13 crc=0x7 K=8 zt"))


def agree(estimate, fer, frames):
    return abs(estimate.fer - fer) < 4 * math.hypot(estimate.standard_error, math.sqrt(fer / frames))


@pytest.mark.parametrize(
    "text",
    [
        "G=7,5 crc=0xB K=9 zt",
        "G=13,15 feedback=13 puncture=11,10 crc=0x7 K=9 truncated invert=1",
        "H=17,15,13 crc=0x3,0x7 K=9 tb",
    ],
)
@pytest.mark.parametrize("sure_rivals", [8, 2])
def test_small_codes_against_exhaustive_decoding(text, sure_rivals, monkeypatch):
    monkeypatch.setattr(far_tail, "_SURE_RIVALS", sure_rivals)  # at 2, the roulette decides a large part of the mean
    monkeypatch.setattr(far_tail, "_MOST_LONG_LISTS", 1)
    codewords, frames = brute_force.codewords(Code.parse(text)).astype(np.float32), 40_000
    received = 10 ** (1 / 20) + np.random.default_rng(0).standard_normal((frames, codewords.shape[1]), np.float32)
    counted = np.mean((received @ codewords.T).min(axis=1) < 0)
    estimate = estimate_fer(text, 1, samples=20_000)
    assert agree(estimate, counted, frames)
    assert estimate.standard_error < 0.03 * estimate.fer


@pytest.mark.parametrize("name", ["standard-tb-v4-m5", "standard-zt-v4-m3", "punctured-tb-v4-m4", "punctured-zt-v4-m3"])
def test_against_counted_errors(name):
    (point,) = sweep(name, snr_db=[5.5], errors=400, threads=1)
    estimate = estimate_fer(name, snr_db=5.5, samples=2000)
    assert agree(estimate, point.fer, point.frames)
    assert estimate.standard_error < 0.03 * estimate.fer


def test_the_headline_code_at_7_db():
    estimate = estimate_fer("standard-tb-v6-m10", snr_db=7, samples=4000)
    assert estimate.fer == pytest.approx(1.401e-9, rel=0.005, abs=0)
    assert estimate.standard_error < 0.002 * estimate.fer


def test_it_approaches_the_union_bound_from_below():
    snrs = [5.5, 6.5, 7.5, 12]
    estimates = [estimate_fer("standard-tb-v4-m5", snr_db, samples=1000) for snr_db in snrs]
    ratios = np.array([estimate.fer for estimate in estimates]) / union_bound("standard-tb-v4-m5", snrs)
    assert ratios[0] < ratios[1] < ratios[2] < 1
    assert ratios[3] == pytest.approx(1, abs=1e-3)


def test_the_standard_error_is_the_spread_over_seeds():
    estimates = [estimate_fer("G=7,5 crc=0xB K=30 tb", 3, samples=200, seed=seed) for seed in range(150)]
    spread = np.std([estimate.fer for estimate in estimates], ddof=1)
    assert spread == pytest.approx(np.mean([estimate.standard_error for estimate in estimates]), rel=0.2)


def test_estimates_repeat_and_are_stored(tmp_path):
    path = tmp_path / "run.h5"
    first, second = (estimate_fer("standard-zt-v4-m3", snr_db, samples=100, out=path) for snr_db in (8, 9))
    assert list(load(path)) == [first, second]
    assert estimate_fer("standard-zt-v4-m3", 8, samples=100) == first
    with pytest.raises(FileError):
        estimate_fer("standard-zt-v4-m3", 8, out=tmp_path / "missing" / "run.h5")


@pytest.mark.parametrize(
    ("code", "arguments", "message"),
    [
        ("standard-tb-v4-m5", {"snr_db": 2}, "lists .* too long.*sweep"),
        ("G=7,5 K=5000 zt", {"snr_db": -10}, "lists .* too long.*sweep"),
        ("G=133,171 crc=0x104C11DB7 K=64 zt", {"snr_db": 7}, "product of the trellis.*sweep"),
        ("G=133,171 crc=0x100009 K=64 zt", {"snr_db": 7}, "GiB.*sweep"),
        ("standard-tb-v4-m5", {"snr_db": 40}, "lies below"),
        ("standard-tb-v4-m5", {"snr_db": math.nan}, "SNR"),
        ("standard-tb-v4-m5", {"snr_db": 7, "samples": 1}, "at least 2"),
        ("standard-tb-v4-m5", {"snr_db": 7, "samples": 10**8}, "take fewer"),
    ],
)
def test_refusals(code, arguments, message):
    with pytest.raises(InputError, match=message):
        estimate_fer(code, **arguments)

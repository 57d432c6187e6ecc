"""Codes of real size against the reference decoder and known figures."""

import csv

import numpy as np
import pytest
from scipy import stats

import gpudec
from gpudec import Code, Job
from tests import reference_encoder
from tests.decoding.frames import as_int8, assert_same_decisions, methods_of, noisy_frames, rounding
from tests.reference_decoder import ReferenceDecoder

HEADLINE = Code.parse("standard-tb-v6-m10")
OTHER_SHAPES = [
    "H=107,135,133,141 crc=0x9,0xB,0xD K=81 zt",
    "H=107,135,133,141 crc=0x3,0x25,0x1 K=90 tb",
    "H=103,24,67 crc=0x13 K=60 tb",
    "H=53,36,57,22,71,63,45 crc=0xB K=69 tb",
    "G=133,171,165 crc=0x11021 crc_xor=0xFFFF K=24 tb",
    "G=23,33 crc=0x10004820009 crc_xor=0xFFFFFFFFFF K=24 zt",
    "G=133,145,175 feedback=133 crc=0x7 K=41 zt",
    "G=561,753 crc=0x13 K=301 zt",
    "G=133,171 puncture=111001 crc=0x43 K=90 open",
    "G=23,35,0/0,5,13 crc=0x13 scramble=0xB14B K=60 tb",
    "G=7,1,0,4,2/3,6,5,0,1/0,2,1,3,3/1,0,0,1,1 feedback=7,5,3,1 crc=0xB K=45 tail=3 zt",
    "G=133,171,165,117,135,157,145,173,127,155,147,123 crc=0x43 K=20 tb",
]


def compare_with_reference(code, llr, methods, max_list):
    reference = ReferenceDecoder(code)
    for method in methods:
        result = gpudec.decode(code, llr, method, backend="cpu", max_list=max_list)
        for row, bits, ok, rank in zip(llr, result.bits, result.ok, result.rank, strict=True):
            found = reference.decode(row, method, max_list)
            assert ok == (found is not None)
            if found and found.margin > rounding(row):
                assert (reference_encoder.with_check_bits(code.crcs, bits.tolist()), rank) == (found.inputs, found.rank)


def frames_that_need_a_list(code, snr_db, count):
    llr = noisy_frames(code, 400, snr_db)[1]
    return llr[gpudec.decode(code, llr, "single", backend="cpu", max_list=2).rank > 1][:count]


@pytest.mark.parametrize("name", gpudec.code_names("standard-*") + gpudec.code_names("punctured-*"))
def test_every_code_of_the_paper_decodes_as_the_reference_does(name):
    code = Code.parse(name)
    llr = (
        frames_that_need_a_list(code, 4.5, 2)
        if code.crc_degree or code.termination == "tb"
        else noisy_frames(code, 2, 3)[1]
    )
    assert len(llr) == 2
    compare_with_reference(code, llr, [method for method in methods_of(code) if method != "viterbi"], 40)


@pytest.mark.parametrize("name", ["standard-tb-v6-m10", "punctured-tb-v6-m10", "standard-zt-v6-m10"])
def test_long_lists_match_the_reference(name):
    code = Code.parse(name)
    compare_with_reference(code, frames_that_need_a_list(code, 3.5, 12), ["ml", "single"], 600)


@pytest.mark.parametrize("text", OTHER_SHAPES)
def test_other_shapes_of_code_match_the_reference(text):
    code = Code.parse(text)
    llr = frames_that_need_a_list(code, code.snr_db(2.5), 5)
    assert len(llr) == 5
    compare_with_reference(code, llr, ["ml", "single"], 60)


@pytest.mark.parametrize("name", ["standard-tb-v6-m10", "punctured-tb-v5-m7", "standard-tb-v4-m3"])
def test_ml_equals_multi_and_decides_as_single_does(name):
    code = Code.parse(name)
    llr = noisy_frames(code, 3000, 4)[1]
    ml, multi, single = (gpudec.decode(code, llr, method, backend="cpu") for method in ("ml", "multi", "single"))
    assert ml.rank.max() > 20
    assert_same_decisions(ml, multi)
    np.testing.assert_array_equal(ml.bits, single.bits)


@pytest.mark.parametrize(
    ("method", "snr_db", "frames", "fer", "handed_off"),
    [
        ("ml", 4, 40_000, 8e-3, 0.20),
        ("ml", 5, 1_000_000, 1e-4, 0.024),
        ("ml", 5.5, 200_000, None, 0.0054),
        ("single", 4, 5_000, 8e-3, 0.55),
        ("single", 5, 30_000, None, 0.23),
        ("single", 5.5, 30_000, None, 0.13),
        ("wava", 4, 8_000, 1.8 * 8e-3, 0.38),
        ("wava", 5, 30_000, None, 0.12),
        ("wava", 5.5, 30_000, None, 0.06),
    ],
)
def test_the_headline_code_has_its_known_error_rates_and_hand_off_shares(method, snr_db, frames, fer, handed_off):
    tally = gpudec.select_backend("cpu").simulate(Job(HEADLINE, snr_db, method), 0, frames)
    assert tally.step_frames[2:].sum() / frames == pytest.approx(handed_off, rel=0.12)
    assert fer is None or tally.frame_errors / frames == pytest.approx(fer, rel=0.3)


@pytest.mark.parametrize(
    ("curve", "generators", "snr_db", "frames"),
    [("wava-v8", "515,677", 2, 20_000), ("wava-v11", "5537,6131", 1.5, 3_000), ("wava-v14", "75063,56711", 1, 300)],
)
def test_large_trellises_match_the_published_tail_biting_curves(reference, curve, generators, snr_db, frames):
    with (reference / "other_curves.csv").open() as file:
        (fer,) = (float(r["fer"]) for r in csv.DictReader(file) if (r["curve"], float(r["snr_db"])) == (curve, snr_db))
    tally = gpudec.select_backend("cpu").simulate(Job(Code.parse(f"G={generators} K=64 tb"), snr_db), 0, frames)
    # The curves give no error counts, and look like about a hundred errors a point.
    assert abs(np.log(tally.frame_errors / frames / fer)) < 3 * np.sqrt(1 / tally.frame_errors + 1 / 100)
    assert tally.erasures == 0


@pytest.mark.parametrize("text", ["G=133,171 K=49994 zt", "H=107,135,133,141 K=30000 zt"])
def test_a_long_frame_keeps_its_precision(text):
    code = Code.parse(text)
    llr = noisy_frames(code, 1, code.snr_db(1))[1][0]
    reference = ReferenceDecoder(code)
    best = reference.to_go(*reference.metrics(llr))[0][0]
    assert code.encode(gpudec.decode(code, llr, backend="cpu").bits) @ llr.astype(float) == pytest.approx(
        best, abs=1e-3
    )


@pytest.mark.parametrize(
    "text", ["G=133,171 K=90 zt", "G=133,171 invert=1 K=500 truncated", "standard-tb-v6-m10", "standard-zt-v6-m3"]
)
def test_16_bit_metrics_never_overflow(text):
    code, rng = Code.parse(text), np.random.default_rng(0)
    messages, llr = noisy_frames(code, 300, 2)
    extremes = np.array([127, -128], np.int8)
    saturated = [extremes[code.encode(messages)], extremes[rng.integers(0, 2, llr.shape)], extremes[(llr < 0) * 1]]
    llr = np.concatenate([as_int8(llr), *saturated, np.full_like(saturated[0][:1], -128)])
    assert_same_decisions(*(gpudec.decode(code, x, backend="cpu", max_list=50) for x in (llr, llr.astype(np.float32))))


def test_a_frame_with_few_more_stages_than_state_bits_lists_its_paths_in_order():
    code = Code.parse("G=75063,56711 K=18 tb")
    llr = np.random.default_rng(1).standard_normal((1, code.block_length))
    words = code.encode(np.arange(2**18)[:, None] >> np.arange(18) & 1)
    expected = np.sort(words @ llr[0])[:700] - llr[llr < 0].sum()
    np.testing.assert_allclose(gpudec.decode_list(code, llr[0], 700).metric, expected, atol=rounding(llr[0]))


def test_errors_follow_the_formula_for_an_uncoded_channel():
    code = Code.parse("G=2 K=50 truncated")
    tally = gpudec.select_backend("cpu").simulate(Job(code, 3), 0, 100_000)
    assert stats.binomtest(tally.bit_errors, 50 * tally.frames, stats.norm.sf(10 ** (3 / 20))).pvalue > 1e-3

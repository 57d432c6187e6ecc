"""Symbol metrics and repeated bits against a search over all words of the reference encoder."""

import csv
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from scipy.special import logsumexp

import gpudec
from gpudec import Code, InputError
from gpudec.codes import symbol_shape
from gpudec.decoding.chance import ChancePassWarning
from tests.decoding.frames import methods_of, noisy_frames
from tests.reference_decoder import all_words
from tests.strategies import WITH_OPEN, small_codes

SHARED = Path(__file__).parents[3] / "shared"
SEEDS = st.integers(0, 2**32)
pytestmark = pytest.mark.filterwarnings("ignore::gpudec.decoding.chance.ChancePassWarning")

FITTING = [
    ("G=7,5 crc=0xB K=6 tb", 1),
    ("G=13,17 crc=0xB K=6 tb invert=1 whiten=0xB", 2),
    ("G=7,7,5 crc=0x7 K=6 zt", 3),
    ("G=7,5 crc=0x7 K=5 zt", 3),
    ("G=13,17 crc=0x7 K=5 zt", 4),
    ("G=13,15 feedback=13 crc=0x7 K=7 tb", 3),
    ("G=13,15,17 crc=0x7 K=6 tb scramble=0x9", 2),
    ("G=15,17 puncture=110,101 crc=0x7 K=7 tb", 4),
    ("G=7,5 K=7 N=12 truncated", 2),
    ("G=7,5 crc=0x7 K=5 tail=5 zt interleave=1,0,3,2", 3),
    ("G=7,5 crc=0x7 K=5 N=36 zt whiten=0xE2", 2),
    ("G=7,5,3,6 crc=0x3 K=6 open", 4),
    ("H=4,2,11 crc=0x7 K=8 zt", 3),
    ("H=4,2,13 crc=0x7 K=6 tb", 2),
    ("H=33,25,37,31 crc=0x7 K=7 zt", 4),
    ("H=7,5,2,13 crc=0x7 K=7 tb", 2),
    ("G=7,5,0/0,3,2 crc=0x7 K=6 tb", 3),
    ("G=7,5,0/0,3,2 feedback=7,3 crc=0x7 K=6 zt", 2),
]


def labels_of(words, bits):
    return words.reshape(*words.shape[:-1], -1, bits) @ (1 << np.arange(bits))[::-1]


def random_metrics(code, bits, frames, seed):
    rng = np.random.default_rng(seed)
    sent = labels_of(code.encode(rng.integers(0, 2, (frames, code.message_length))), bits)
    return rng.normal(1.5 * (sent[:, :, None] == np.arange(1 << bits))).astype(np.float32) - 3


def search(code, metrics):
    """The deficit of every word [frame, word], and whether each is a codeword."""
    messages, words = all_words(code)
    labels = labels_of(words.astype(int), metrics.shape[2].bit_length() - 1)
    deficits = metrics.max(axis=2, keepdims=True) - metrics.astype(float)
    return deficits[:, np.arange(labels.shape[1]), labels].sum(axis=2), np.array([m is not None for m in messages])


def assert_exact(code, metrics, given=None, **options):
    """`given` is what `decode` gets in place of the metrics."""
    given, slack = metrics if given is None else given, 1e-4
    deficits, is_codeword = search(code, metrics)
    messages, best = all_words(code)[0], deficits[:, is_codeword].min(axis=1)
    for method in ("ml", "single", "multi"):
        result = gpudec.decode(code, given, method, backend="cpu", confidence=method == "ml", **options)
        own = np.array([[known == tuple(message) for known in messages] for message in result.bits.tolist()])
        assert result.ok.all()
        np.testing.assert_allclose(np.where(own, deficits, np.inf).min(axis=1), best, atol=slack)
        if method == "ml":
            assert np.all(result.rank > (deficits < best[:, None] - slack).sum(axis=1))
            assert np.all(result.rank <= (deficits <= best[:, None] + slack).sum(axis=1))
            exact = np.exp(logsumexp(-deficits, axis=1, b=own) - logsumexp(-deficits[:, is_codeword], axis=1))
            assert np.all(np.abs(result.confidence - exact) <= 0.25 * (1 - exact) + 2e-4)
    paths = gpudec.decode_list(code, given[:2], len(messages), **options)
    np.testing.assert_allclose(paths.metric, np.sort(deficits[:2], axis=1), atol=slack)
    assert sorted(paths.words[0].tolist()) == sorted(all_words(code)[1].tolist())


@pytest.mark.parametrize(("text", "bits"), FITTING)
def test_every_family_is_decoded_exactly_on_symbols(text, bits):
    code = Code.parse(text)
    assert_exact(code, random_metrics(code, bits, 20, 1), bits_per_symbol=bits)


@settings(max_examples=30)
@given(small_codes(WITH_OPEN, interleaved=True), st.sampled_from([2, 2, 3, 4]), SEEDS)
def test_random_codes_are_decoded_exactly_on_symbols_or_refused(code, bits, seed):
    try:
        code = code if code.interleave else replace(code, puncture_to=code.block_length // bits * bits)
    except InputError:
        reject()
    try:
        symbol_shape(code, bits)
    except InputError as error:
        assert ":bicm" in str(error)
        reject()
    assert_exact(code, random_metrics(code, bits, 5, seed), bits_per_symbol=bits)


@settings(max_examples=20)
@given(small_codes(WITH_OPEN, interleaved=True, repeated=True), SEEDS)
def test_interleaved_and_repeated_bits_are_decoded_exactly(code, seed):
    llr = noisy_frames(code, 5, -6, seed)[1]
    assert_exact(code, np.stack([llr / 2, -llr / 2], axis=2), llr)


@pytest.mark.parametrize("method", methods_of(Code.parse("G=7,5 K=4 tb")))
def test_metrics_of_independent_bits_give_what_their_llrs_give(method):
    code = Code.parse("G=23,35 crc=0x43 K=40 tb")
    llr = noisy_frames(code, 200, 1)[1]
    metrics = llr.reshape(2, 100, -1, 2) @ np.array([[1, 1, -1, -1], [1, -1, 1, -1]], np.float32) / 2
    by_bits, by_symbols = gpudec.decode(code, llr, method), gpudec.decode(code, metrics, method, bits_per_symbol=2)
    assert by_symbols.bits.shape == (2, 100, 40)
    for field in ("bits", "ok", "rank", "corrected"):
        np.testing.assert_array_equal(getattr(by_symbols, field).ravel(), getattr(by_bits, field).ravel())


@pytest.mark.parametrize("impossible", [-np.inf, -1e30, np.finfo(np.float32).min, -1e7])
def test_labels_that_are_ruled_out_cost_the_others_no_precision(impossible):
    code, rng = Code.parse("G=13,17 crc=0xB K=7 tb"), np.random.default_rng(3)
    metrics = random_metrics(code, 2, 40, 2)
    possible = labels_of(code.encode(rng.integers(0, 2, (40, 7))), 2)[:, :, None] == np.arange(4)
    metrics[~possible & (rng.random(metrics.shape) < 0.25)] = impossible
    deficits, is_codeword = search(code, metrics)
    deficits = deficits[:, is_codeword]
    result = gpudec.decode(code, metrics, bits_per_symbol=2, confidence=True)
    messages = [message for message in all_words(code)[0] if message is not None]
    assert result.ok.all()
    assert [tuple(bits) for bits in result.bits.tolist()] == [messages[best] for best in deficits.argmin(axis=1)]
    exact = np.exp(-deficits.min(axis=1) - logsumexp(-deficits, axis=1))
    assert np.all(np.abs(result.confidence - exact) <= 0.25 * (1 - exact) + 2e-4)


@pytest.mark.parametrize("share", [0.05, 1])
def test_a_long_frame_keeps_its_precision_beside_labels_that_are_ruled_out(share):
    """Without a CRC, a label 200 nats below the others is as good as ruled out."""
    code, rng = Code.parse("G=7,5 K=30000 zt"), np.random.default_rng(4)
    sent = labels_of(code.encode(rng.integers(0, 2, 30000)), 2)[:, None]
    metrics = rng.normal(1.5 * (sent == np.arange(4))).astype(np.float32)
    ruled_out = (sent ^ rng.integers(1, 4, sent.shape) == np.arange(4)) & (rng.random(sent.shape) < share)
    ours, plain = (gpudec.decode(code, np.where(ruled_out, low, metrics), bits_per_symbol=2) for low in (-np.inf, -200))
    assert ours.ok and ours.bits.tolist() == plain.bits.tolist()


def test_a_decision_against_what_is_known_is_an_erasure():
    metrics = np.zeros((3, 6, 4))
    metrics[:2, 0, 3], metrics[1, 1, [1, 2]] = np.inf, -np.inf  # 11 is followed by 10 or 01
    result = gpudec.decode("G=7,5 K=4 zt", metrics, bits_per_symbol=2)
    assert result.ok[:2].tolist() == [True, False] and result.bits[0, 0] == 1
    llr = np.ones((2, 24))
    llr[:, 0], llr[:, 12] = np.inf, [np.inf, -np.inf]
    assert gpudec.decode("G=7,5 K=4 N=24 zt", llr).ok.tolist() == [True, False]


def test_corrected_counts_each_copy_of_a_bit():
    code = Code.parse("G=7,5 K=4 N=30 zt whiten=pn9")
    llr = (100 - 200 * code.encode([1, 0, 1, 1]).astype(int)).astype(np.int8)
    llr[[0, 12, 29]] *= -1
    result = gpudec.decode(code, llr)
    assert (result.bits.tolist(), result.corrected) == ([1, 0, 1, 1], 3)


def with_value(shape, place, value):
    array = np.zeros(shape)
    array[place] = value
    return array


@pytest.mark.parametrize(
    ("text", "values", "bits", "message"),
    [
        ("G=7,5 K=4 zt", np.zeros(12), 2, "N/b=6 symbols and 2.b=4 labels"),
        ("G=7,5 K=4 zt", np.zeros((6, 4)), None, "give bits_per_symbol=2"),
        ("G=7,5 K=4 zt", np.zeros((4, 6)), 2, "swap those two axes"),
        ("G=7,5 K=4 zt", np.zeros((6, 4), complex), 2, "real numbers"),
        ("G=7,5 K=4 zt", with_value((3, 6, 4), (2, 5, 1), np.nan), 2, "Symbol 5 of frame 2 has a metric that is NaN"),
        ("G=7,5 K=4 zt", with_value((6, 4), 3, -np.inf), 2, "Symbol 3 of frame 0 has no label"),
        ("G=7,5 K=4 N=24 zt", with_value((2, 24), (1, 17), np.nan), None, "position 17 of frame 1 is NaN"),
        ("G=7,5 K=4 zt", [], 0, "at least 1"),
        ("G=7,5 K=4 zt", [], 6, "up to 4 bits.*:bicm"),
        ("G=7,5 K=5 zt", [], 3, "no whole number.*N=12 or N=15.*:bicm"),
        ("G=7,5 K=62 zt interleave=block:4", [], 2, "16 stages apart.*:bicm"),
        ("G=13,15,17 K=9 zt", [], 4, "outputs a stage, and the limit is 16.*:bicm"),
        ("G=75063,56711 K=10 zt", [], 3, "2.15 states.*:bicm"),
        ("G=7,5 K=6 open", [], 3, "open code.*:bicm"),
    ],
)
def test_refusals(text, values, bits, message):
    with pytest.raises(InputError, match=message):
        gpudec.decode(text, values, bits_per_symbol=bits)


def test_no_frames_give_no_decisions():
    assert gpudec.decode("G=7,5 K=4 zt", [], bits_per_symbol=2, confidence=True).bits.shape == (0, 4)
    assert gpudec.decode_list("G=7,5 K=4 zt", [], 3, bits_per_symbol=2).words.shape == (0, 3, 12)
    assert gpudec.decode("G=7,5 K=4 N=30 zt", []).corrected.shape == (0,)


def test_decode_warns_once_where_noise_passes_the_crc():
    code = Code.parse("G=171,133 crc=CRC-16/IBM-3740 K=64 zt")
    llr = np.concatenate([noisy_frames(code, 10, 3)[1], noisy_frames(code, 4, -100)[1]])
    with pytest.warns(ChancePassWarning, match="4 of 14 frame.*max_list=64 would") as caught:
        gpudec.decode(code, llr)
    assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings(action="error"):
        assert gpudec.decode(code, llr[:10]).ok.all()
        assert not gpudec.decode(code, llr, max_list=64).ok[10:].any()
        assert gpudec.decode("G=7,5 crc=0xB K=4 zt", np.random.default_rng(0).normal(size=(3, 18))).rank.max() > 1


@pytest.mark.skipif(not SHARED.is_dir(), reason="needs ../shared")
def test_jtty_encodes_the_published_vector():
    (row,) = csv.DictReader((SHARED / "reference/field/jtty_vector.csv").read_text().splitlines())
    labels = labels_of(Code.parse("jtty").encode([int(bit) for bit in row["message"]]), 2)
    assert "".join("0132"[label] for label in labels) == row["tones"]

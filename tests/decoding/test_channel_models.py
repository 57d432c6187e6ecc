"""The hard, quantized and Rayleigh channels, against slow models that share nothing with the kernels."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import gpudec
from gpudec import Code, Job, _cpu
from tests.analysis.outside import rows_of
from tests.decoding.frames import assert_counts_of_decode, methods_of
from tests.strategies import WITH_OPEN, small_codes

HEADLINE = Code.parse("standard-tb-v6-m10")
CHANNELS = ("hard", "quantized:3", "rayleigh")
CPU = gpudec.select_backend("cpu")


def flipped_values(job, frames):
    """The received values, positive where they are right, and the bits that were sent."""
    messages, received = gpudec.generate_frames(job, range(frames))
    bits = job.code.encode(messages)
    return np.where(bits, -received, received), bits


def slow_rayleigh(signs, snr_db, rng):
    gain = np.hypot(*rng.standard_normal((2, *signs.shape))) / np.sqrt(2)
    return gain * (gain * 10 ** (snr_db / 20) * signs + rng.standard_normal(signs.shape))


def assert_rate(count, frames, expected):
    assert stats.binomtest(int(count), frames, expected).pvalue > 1e-3, (count / frames, expected)


@pytest.mark.parametrize(
    ("channel", "bits", "step"),
    [("hard", 1, 1), ("quantized:3", 3, 0.59), ("quantized:2:0.4", 2, 0.4), ("quantized:8", 8, 0.031)],
)
def test_a_quantizer_cuts_the_awgn_frame_into_even_steps(channel, bits, step):
    messages, values = gpudec.generate_frames(Job(HEADLINE, 2), range(300))
    same_messages, levels = gpudec.generate_frames(Job(HEADLINE, 2, channel=channel), range(300))
    thresholds = step * np.arange(1 - 2 ** (bits - 1), 2 ** (bits - 1))
    low, high = (2 * np.searchsorted(thresholds, values * (1 + slack)) + 1 - 2**bits for slack in (-3e-7, 3e-7))
    np.testing.assert_array_equal(same_messages, messages)
    assert np.all((levels == low) | (levels == high))
    assert (levels.min() < 0, levels.max()) == (True, 2**bits - 1)


@pytest.mark.parametrize("snr_db", [-30, 0, 8, 25])
def test_rayleigh_values_are_those_of_a_drawn_gain_and_noise(snr_db):
    values, bits = flipped_values(Job(HEADLINE, snr_db, channel="rayleigh"), 4000)
    model = slow_rayleigh(np.ones(400_000), snr_db, np.random.default_rng(1))
    tails = np.array([1e-4, 1e-3, 0.01, 0.05, 0.15, 0.3])
    edges = np.sort([-np.inf, *np.quantile(model, [*tails, *(1 - tails)]), 0, np.inf])
    counts = [np.histogram(some, edges)[0] for some in (values[bits == 0], values[bits == 1], model)]
    assert stats.chi2_contingency(counts).pvalue > 1e-3
    half = 10 ** (snr_db / 10) / 2
    assert_rate((values < 0).sum(), values.size, (1 - np.sqrt(half / (1 + half))) / 2)
    for other in (np.roll(values, 1, 0), *(np.roll(values, lag, 1) for lag in (1, 2, 4))):
        assert abs(np.corrcoef(values.ravel(), other.ravel())[0, 1]) < 4 / np.sqrt(values.size)


def test_the_rayleigh_fer_is_that_of_the_slow_model_and_a_search_of_all_codewords():
    code, rng, frames = Code.parse("G=15,17 crc=0xB K=6 tb"), np.random.default_rng(2), 60_000
    signs = 1.0 - 2 * code.encode(list(itertools.product((0, 1), repeat=6)))
    sent = rng.integers(0, 64, frames)
    slow = ((slow_rayleigh(signs[sent], 3, rng) @ signs.T).argmax(axis=1) != sent).sum()
    fast = CPU.simulate(Job(code, 3, channel="rayleigh"), 0, frames).frame_errors
    assert slow > 1000
    assert abs(fast - slow) < 3.5 * np.sqrt(fast + slow)


@pytest.mark.parametrize("channel", ["awgn", *CHANNELS])
def test_true_llrs_are_as_often_wrong_as_they_say(channel):
    """Among the values of one size, a true LLR is wrong once in 1 + e^size."""
    job = Job(HEADLINE, 2, channel=channel)
    llr = job.true_llrs(flipped_values(job, 2000)[0].ravel())
    chances = 1 / (1 + np.exp(np.abs(llr)))
    for part in np.array_split(np.argsort(-chances, kind="stable")[: len(llr) * 3 // 4], 3):
        assert abs((llr[part] < 0).sum() - chances[part].sum()) < 4 * np.sqrt(chances[part].sum())


@pytest.mark.parametrize(
    ("text", "channel", "snr_db", "frames"),
    [
        ("standard-tb-v6-m10", "hard", 6.5, 1500),
        ("standard-tb-v6-m10", "quantized:3", 4.7, 1500),
        ("standard-tb-v6-m10", "rayleigh", 9.5, 1500),
        ("punctured-zt-v6-m10", "hard", 6.5, 2000),
        ("G=171,133 invert=1 crc=0x11021 K=64 zt", "hard", 4, 1500),
        ("G=171,133 invert=1 crc=0x11021 K=64 zt", "rayleigh", 4, 1500),
        ("G=7,5 K=40 tb", "quantized:8:2", 0, 2000),
        ("G=7,5 K=40 tb", "quantized:8:1e-6", 3, 2000),
        ("G=7,5 K=40 zt", "rayleigh", 14, 40_000),
        *(("G=7,5 K=300 tb", channel, snr_db, 50) for channel in CHANNELS for snr_db in (-100, 100)),
    ],
)
def test_a_sweep_counts_what_decode_finds(text, channel, snr_db, frames):
    code = Code.parse(text)
    for method in methods_of(code):
        assert_counts_of_decode(Job(code, snr_db, method, max_list=300, channel=channel), frames)


@settings(max_examples=60)
@given(small_codes(WITH_OPEN), st.sampled_from(CHANNELS), st.sampled_from([-3, 3, 9]), st.sampled_from([2, 1000]))
def test_that_holds_for_small_codes_of_every_kind(code, channel, snr_db, max_list):
    for method in methods_of(code):
        assert_counts_of_decode(Job(code, snr_db, method, max_list, channel=channel), 70)


@pytest.mark.parametrize("instruction_set", _cpu.instruction_sets()[1:])
@pytest.mark.parametrize("channel", CHANNELS)
def test_every_instruction_set_gives_the_same_bits(monkeypatch, instruction_set, channel):
    job = Job("G=15,17 crc=0xB K=41 puncture=11,10 tb", 6, channel=channel)
    tally, received = CPU.simulate(job, 0, 500), gpudec.generate_frames(job, range(500))[1]
    monkeypatch.setenv("GPUDEC_ISA", instruction_set)
    assert gpudec.select_backend("cpu").simulate(job, 0, 500).same_counts(tally)
    assert gpudec.generate_frames(job, range(500))[1].tobytes() == received.tobytes()


def distances_to_words(code, received):
    """[received word, message], with the received words as numbers."""
    messages = list(itertools.product((0, 1), repeat=code.message_length))
    words = code.encode(messages).astype(np.int64) @ (1 << np.arange(code.block_length))
    weights = np.zeros(1, np.int8)
    for _ in range(code.block_length):
        weights = np.concatenate([weights, weights + 1])
    return weights[received[:, None] ^ words]


def chances_of_flips(code, snr_db):
    p, flips = stats.norm.sf(10 ** (snr_db / 20)), np.arange(code.block_length + 1)
    return p**flips * (1 - p) ** flips[::-1]


@pytest.mark.parametrize("text", ["G=7,5 crc=0x7 K=4 zt", "G=15,17 crc=0x7 K=5 tb", "G=7,5 K=7 tb"])
def test_hard_decisions_lose_a_fair_share_of_their_ties(text):
    code, frames = Code.parse(text), 100_000
    distances = distances_to_words(code, np.arange(2**code.block_length))
    nearest = distances == distances.min(axis=1, keepdims=True)
    zero_is_nearest = chances_of_flips(code, 2)[distances[:, 0]] * nearest[:, 0]
    fair, generous = 1 - zero_is_nearest @ (1 / nearest.sum(axis=1)), 1 - zero_is_nearest.sum()
    assert generous < 0.8 * fair
    for method in {"ml", "single", "multi"}.intersection(methods_of(code)):
        assert_rate(CPU.simulate(Job(code, 2, method, channel="hard"), 0, frames).frame_errors, frames, fair)


@pytest.mark.parametrize("kind", [np.int8, np.float32])
@pytest.mark.parametrize("text", ["G=7,5 crc=0x7 K=4 zt", "G=15,17 crc=0x7 K=5 tb", "H=7,5,3 K=8 truncated"])
def test_ties_of_hard_decisions_treat_every_word_alike(text, kind):
    """The same flips give the same wrong bits and the same rank, whether the zero word was sent or another."""
    code, rng = Code.parse(text), np.random.default_rng(0)
    flips = rng.random((2000, code.block_length)) < 0.2
    messages = rng.integers(0, 2, (2000, code.message_length), np.uint8)
    zero = gpudec.decode(code, (1 - 2 * flips).astype(kind), backend="cpu")
    other = gpudec.decode(code, (1 - 2 * (flips != code.encode(messages))).astype(kind), backend="cpu")
    assert zero.bits.any() and (other.bits ^ messages == zero.bits).all() and (other.rank == zero.rank).all()


def test_a_short_list_gives_the_mean_over_all_messages_and_flips():
    code, frames = Code.parse("G=15,17 crc=0x7 K=5 tb"), 100_000
    received = np.arange(2**code.block_length)
    chances = chances_of_flips(code, 2)[distances_to_words(code, received)] / 32
    llr = 1 - 2 * (received[:, None] >> np.arange(code.block_length) & 1).astype(np.int8)
    result = gpudec.decode(code, llr, max_list=2, backend="cpu")
    right = chances[received, result.bits @ (1 << np.arange(5))[::-1]] @ result.ok
    tally = CPU.simulate(Job(code, 2, max_list=2, channel="hard"), 0, frames)
    assert_rate(tally.frame_errors, frames, 1 - right)
    assert_rate(tally.erasures, frames, chances.sum(axis=1) @ ~result.ok)


def test_published_rates_with_hard_decisions(reference):
    """The source's order of tied paths is its own, so its ranks and short lists need only be within 3% more."""
    rows = [row for row in rows_of(reference / "field" / "bsc.csv") if float(row["snr_db"]) in (-2, 2, 4)]
    assert len(rows) == 21
    for row in rows:
        is_full, frames = row["max_list"] == "unlimited", int(row["frames"])
        code = f"G={row['generators'].replace(' ', ',')} crc={row['crc']} K={row['k']} zt"
        job = Job(code, float(row["snr_db"]), max_list=2**21 if is_full else int(row["max_list"]), channel="hard")
        tally = CPU.simulate(job, 0, frames)
        for ours, name in ((tally.frame_errors - tally.erasures, "undetected"), (tally.erasures, "erasures")):
            both = ours + int(row[name])
            noise = np.sqrt(both * (1 - both / frames / 2))
            assert abs(ours - int(row[name])) <= 3.5 * noise + (0 if is_full else 0.03 * ours), row
        assert tally.rank_sum / frames == pytest.approx(float(row["mean_list_rank"]), rel=0.1), row

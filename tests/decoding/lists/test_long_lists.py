"""Meet-in-the-middle search against the slow reference and brute force: at its limit, with ties, in little memory."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpudec
from gpudec import Code
from gpudec.decoding.backends import cpu
from tests import reference_encoder
from tests.decoding.frames import as_int8, assert_same_decisions, noisy_frames, rounding
from tests.reference_decoder import ReferenceDecoder, all_words
from tests.strategies import small_codes

LONG_CRCS = [
    ("G=133,171 crc=0x1864CFB K=64 zt", 0.5, "ml"),
    ("G=23,35 crc=0x104C11DB7 K=24 truncated", 0, "ml"),
    ("G=211 crc=0x3ae3b1 K=99 zt", 6, "ml"),
    ("G=15,17 crc=0x11021 K=300 zt", 2, "ml"),
    ("G=53,75 crc=0x11021 K=32 tb", 0, "ml"),
    ("H=33,25,37,31 crc=0x11021 K=80 tb", 3.5, "ml"),
    ("H=33,25,37,31 crc=0x11021 K=80 tb", 4.5, "single"),
]
INPUTS = {
    "float": lambda llr: llr,
    "int8": as_int8,
    "three bits": lambda llr: np.clip(2 * np.floor(1.5 * llr) + 1, -7, 7).astype(np.int8),
    "hard": lambda llr: np.where(llr < 0, -1, 1).astype(np.int8),
}


@pytest.fixture(autouse=True, scope="module")
def every_list_is_long():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cpu, "SHORT_LIST", 0)
        yield


def decode(code, llr, method="ml", max_list=None):
    return gpudec.decode(code, llr, method, backend="cpu", threads=1, max_list=max_list)


def reference_list(code, llr, method):
    """(metric, whether it is a codeword, inputs) of the method's paths, in order."""
    reference = ReferenceDecoder(code)
    branches, ends = reference.metrics(llr)
    starts = np.where((np.arange(len(ends)) == 0) | reference.tail_biting, 0, np.inf)
    if reference.tail_biting and method == "ml":
        tables = [reference.to_go(branches, np.where(row, 0, np.inf)) for row in np.eye(len(ends))]
    else:
        tables = [reference.to_go(branches, ends)] * len(ends)
    for metric, start, end, inputs in reference.paths(branches, starts, tables.__getitem__):
        yield metric, (start == end or not reference.tail_biting) and reference.passes_crc(inputs), inputs


@pytest.mark.parametrize("kind", INPUTS)
@pytest.mark.parametrize(("text", "snr_db", "method"), LONG_CRCS)
def test_a_long_list_has_the_codeword_and_rank_of_the_reference(text, snr_db, method, kind):
    code = Code.parse(text)
    llr = INPUTS[kind](noisy_frames(code, 600, snr_db + 2 * (kind == "hard"))[1])
    found = decode(code, llr, method, 400)
    chosen = np.flatnonzero(found.ok & (found.rank > 100))[:2]
    assert len(chosen) == 2
    for row, bits, rank in zip(llr[chosen], found.bits[chosen], found.rank[chosen], strict=True):
        slack = rounding(row) if kind == "float" else 0
        inputs = reference_encoder.with_check_bits(code.crcs, bits.tolist())
        paths = list(itertools.islice(reference_list(code, row, method), rank))
        metric = code.encode(bits) @ row.astype(float)
        assert abs(paths[-1][0] - metric) <= slack + 1e-9
        assert not any(is_codeword and other < metric - slack - 1e-9 for other, is_codeword, _ in paths)
        assert kind != "float" or paths[-1][2] == inputs


@pytest.mark.parametrize("kind", INPUTS)
@pytest.mark.parametrize(("text", "snr_db", "method"), LONG_CRCS)
def test_a_list_ends_exactly_at_its_limit(text, snr_db, method, kind):
    code = Code.parse(text)
    llr = INPUTS[kind](noisy_frames(code, 60, snr_db + 1.5 * (kind == "hard"))[1])
    found, first = decode(code, llr, method, 50_000), decode(code, llr, method, 1)
    longest = [frame for frame in np.argsort(-found.rank) if found.ok[frame]][:6]
    assert found.rank[longest[0]] > 300
    for frame in longest:
        rank = int(found.rank[frame])
        for limit in (rank - 1, rank, rank + 1):
            result = decode(code, llr[frame], method, limit)
            assert (result.ok, result.rank) == (limit >= rank, min(limit, rank))
            np.testing.assert_array_equal(result.bits, (found if limit >= rank else first).bits[frame])


@pytest.mark.parametrize("kind", INPUTS)
@pytest.mark.parametrize(("text", "snr_db"), [case[:2] for case in LONG_CRCS[:-1]])
def test_the_rank_is_the_place_in_the_ordered_list_even_among_ties(text, snr_db, kind):
    code = Code.parse(text)
    llr = INPUTS[kind](noisy_frames(code, 40, snr_db + 1.5 * (kind == "hard"))[1])
    found, paths = decode(code, llr, max_list=2000), gpudec.decode_list(code, llr, 2000)
    np.testing.assert_array_equal(found.ok, paths.ok.any(axis=1))
    np.testing.assert_array_equal(found.rank[found.ok], 1 + paths.ok.argmax(axis=1)[found.ok])
    np.testing.assert_array_equal(found.bits, paths.bits[np.arange(len(llr)), paths.ok.argmax(axis=1)])


@settings(max_examples=120)
@given(small_codes(), st.integers(0, 2**32), st.sampled_from([0, 0.3, 0.8]))
def test_ranks_among_ties_lie_where_brute_force_allows(code, seed, erased):
    rng = np.random.default_rng(seed)
    llr = INPUTS["hard"](noisy_frames(code, 12, -3, seed)[1]) * (rng.random((12, code.block_length)) >= erased)
    llr = llr[llr.any(axis=1)]
    messages, words = all_words(code)
    metrics = llr.astype(int) @ words.T
    best = metrics[:, [message is not None for message in messages]].min(axis=1, keepdims=True)
    result = decode(code, llr)
    assert result.ok.all()
    np.testing.assert_array_equal(np.sum(code.encode(result.bits) * llr.astype(int), axis=1), best[:, 0])
    assert np.all(((metrics < best).sum(axis=1) < result.rank) & (result.rank <= (metrics <= best).sum(axis=1)))


@pytest.mark.parametrize("termination", ["zt", "tb"])
def test_countless_ties_are_taken_one_by_one(termination):
    code = Code.parse(f"G=133,171 crc=0x11021 K=200 {termination}")
    llr = noisy_frames(code, 6, 6)[1]
    llr[:, 100:300] = 0  # some 2^94 paths tie
    result = decode(code, llr)
    assert result.ok.all() and 2**10 < result.rank.mean() < 2**19
    best = gpudec.decode_list(code, llr, 1).words[:, 0]
    np.testing.assert_allclose(*(np.sum(words * llr, axis=1) for words in (code.encode(result.bits), best)))


@pytest.mark.parametrize("kind", INPUTS)
@pytest.mark.parametrize(("text", "snr_db", "method"), LONG_CRCS)
def test_a_list_that_outgrows_its_memory_goes_in_batches(monkeypatch, text, snr_db, method, kind):
    code = Code.parse(text)
    llr = INPUTS[kind](noisy_frames(code, 40, snr_db + 1.5 * (kind == "hard"))[1])
    ample = decode(code, llr, method, 20_000), gpudec.decode_list(code, llr[:3], 500).words
    monkeypatch.setattr(gpudec.limits, "list_memory", lambda max_list: 4000)
    assert_same_decisions(decode(code, llr, method, 20_000), ample[0])
    np.testing.assert_array_equal(gpudec.decode_list(code, llr[:3], 500).words, ample[1])


@pytest.mark.parametrize("kind", ["float", "three bits"])
@pytest.mark.parametrize("termination", ["zt", "tb"])
def test_idle_threads_share_a_long_list_and_find_the_same(termination, kind):
    code = Code.parse(f"G=23,35 crc=0x1864CFB K=24 {termination}")
    llr = INPUTS[kind](np.random.default_rng(2).standard_normal((2, code.block_length), np.float32))
    alone = decode(code, llr, max_list=2**32)
    assert alone.ok.all() and alone.rank.max() > 2**21
    assert_same_decisions(gpudec.decode(code, llr, backend="cpu", threads=3, max_list=2**32), alone)


def test_a_list_of_hundreds_of_millions_has_the_rank_that_counting_by_metric_gives():
    """Without memory an encoder's paths are all words, and their number at each metric is a product of polynomials."""
    code = Code.parse("G=2 crc=0x104C11DB7 K=16 truncated")
    llr = np.random.default_rng(3).integers(20, 120, 48).astype(np.int8) * np.resize(np.int8([1, -1, -1, 1, 1]), 48)
    result = decode(code, llr, max_list=2**40)
    metrics = (code.encode(np.arange(2**16)[:, None] >> np.arange(16) & 1) != (llr < 0)) @ np.abs(llr.astype(int))
    words_at = np.zeros(metrics.min() + 1, np.int64)
    words_at[0] = 1
    for size in np.abs(llr.astype(int)):
        words_at[size:] += words_at[:-size].copy()
    assert result.ok and metrics[result.bits @ (1 << np.arange(16))] == metrics.min()
    assert 2**28 < words_at[:-1].sum() < result.rank <= words_at.sum()

"""Small codes of every kind against a search over all their words."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpudec
from gpudec.codes.encoding import nearest_words
from gpudec.decoding.tables.decoder import WRAP_PASSES
from tests import reference_encoder
from tests.decoding.frames import as_int8, noisy_frames, rounding
from tests.reference_decoder import ReferenceDecoder, all_words
from tests.strategies import WITH_OPEN, small_codes

SEEDS = st.integers(0, 2**32)


def search(code, llr):
    """The metric of every word [frame, word], and which words are codewords."""
    messages, words = all_words(code)
    return llr.astype(float) @ words.T, np.array([message is not None for message in messages])


def metric_of(code, llr, messages):
    """From the best start state, if the code is open."""
    if code.termination != "open":
        return np.sum(llr.astype(float) * [reference_encoder.encode(code, message) for message in messages], axis=1)
    mine = [[known == tuple(message) for known in all_words(code)[0]] for message in messages.tolist()]
    return np.where(mine, search(code, llr)[0], np.inf).min(axis=1)


@settings(max_examples=250)
@given(small_codes(WITH_OPEN), SEEDS, st.sampled_from([np.float32, np.float64, np.int8]))
def test_exact_methods_find_the_best_codeword_at_its_rank(code, seed, dtype):
    llr = noisy_frames(code, 19, -3, seed)[1]
    llr = as_int8(llr) if dtype is np.int8 else llr.astype(dtype)
    metrics, is_codeword = search(code, llr)
    best, slack = metrics[:, is_codeword].min(axis=1), rounding(llr)
    for method in ("ml", "single", "multi"):
        result = gpudec.decode(code, llr, method, backend="cpu")
        assert result.ok.all()
        assert np.all(metric_of(code, llr, result.bits) <= best + slack)
        assert np.all(result.rank > (metrics < (best - slack)[:, None]).sum(axis=1))
        if method != "single" or code.termination != "tb":
            assert np.all(result.rank <= (metrics <= (best + slack)[:, None]).sum(axis=1))


@settings(max_examples=150)
@given(small_codes(WITH_OPEN), SEEDS, st.booleans())
def test_the_list_comes_in_order_and_ends_with_the_last_path(code, seed, codewords_only):
    llr = noisy_frames(code, 2, 0, seed)[1]
    metrics, is_codeword = search(code, llr)
    messages, words = all_words(code)
    wanted = is_codeword | (not codewords_only)
    paths = gpudec.decode_list(code, llr, wanted.sum() + 3, codewords_only=codewords_only)
    assert paths.count.tolist() == [wanted.sum()] * 2
    assert np.isinf(paths.metric[:, -3:]).all()
    for frame in range(2):
        expected = np.sort(metrics[frame, wanted]) - llr[frame][llr[frame] < 0].sum(dtype=float)
        np.testing.assert_allclose(paths.metric[frame, :-3], expected, rtol=0, atol=rounding(llr[frame]))
        assert sorted(map(tuple, paths.words[frame, :-3].tolist())) == sorted(map(tuple, words[wanted].tolist()))
        passing = paths.bits[frame, paths.ok[frame]]
        assert sorted(map(tuple, passing.tolist())) == sorted(filter(None, messages))
        pairs = set(zip(messages, map(tuple, words.tolist()), strict=True))
        for bits, word in zip(passing.tolist(), paths.words[frame, paths.ok[frame]].tolist(), strict=True):
            assert (tuple(bits), tuple(word)) in pairs


@settings(max_examples=100)
@given(small_codes(["tb"]), SEEDS, st.sampled_from(["single", "wava"]))
def test_single_trellis_ranks_count_every_path(code, seed, method):
    llr = noisy_frames(code, 4, 0, seed)[1]
    result, reference = gpudec.decode(code, llr, method, backend="cpu"), ReferenceDecoder(code)
    for frame, row in enumerate(llr):
        branches, ends = reference.metrics(row)
        table = reference.to_go(branches, ends)
        first_paths = reference.paths(branches, ends, lambda _, table=table: table)
        has_clear_best = -next(first_paths)[0] + next(first_paths)[0] > rounding(row)
        found = reference.decode(row, method, 10**6)
        if has_clear_best and found.margin > rounding(row):
            assert reference_encoder.with_check_bits(code.crcs, result.bits[frame].tolist()) == found.inputs
            assert result.rank[frame] == found.rank


@settings(max_examples=100)
@given(small_codes(["zt", "truncated", "open"]), SEEDS)
def test_viterbi_returns_the_best_path_and_its_crc_test(code, seed):
    llr = noisy_frames(code, 9, -2, seed)[1]
    metrics, is_codeword = search(code, llr)
    best = metrics <= (metrics.min(axis=1) + rounding(llr))[:, None]
    result = gpudec.decode(code, llr, "viterbi", backend="cpu")
    assert (result.rank == 1).all()
    assert (best & (is_codeword == result.ok[:, None])).any(axis=1).all()
    assert np.all((metric_of(code, llr, result.bits) <= metrics.min(axis=1) + rounding(llr))[result.ok])


@settings(max_examples=30)
@given(small_codes(["open"]), SEEDS)
def test_an_open_frame_may_start_in_any_state(code, seed):
    messages, words = all_words(code)
    sent = np.random.default_rng(seed).choice([place for place, message in enumerate(messages) if message], 4)
    for llr in (np.where(words[sent], -np.inf, np.inf), (1 - 2 * words[sent]).astype(np.int8)):
        result = gpudec.decode(code, llr, backend="cpu")
        assert result.ok.all() and result.bits.tolist() == [list(messages[place]) for place in sent]
        np.testing.assert_array_equal(nearest_words(code, result.bits, llr), words[sent])


@pytest.mark.parametrize("text", ["G=15,17 K=9 tb", "G=23,35 crc=0xB K=9 tb", "H=33,25,37,31 K=24 tb"])
def test_viterbi_wraps_around_a_tail_biting_code(text):
    code = gpudec.Code.parse(text)
    llr = noisy_frames(code, 150, -1)[1]
    result, reference = gpudec.decode(code, llr, "viterbi", backend="cpu"), ReferenceDecoder(code)
    for row, bits, ok in zip(llr, result.bits, result.ok, strict=True):
        inputs = reference.wrap_around(row, WRAP_PASSES)
        assert ok == (inputs is not None and reference.passes_crc(inputs))
        assert inputs is None or bits.tolist() == inputs[: code.message_length]


@settings(max_examples=100)
@given(small_codes(), SEEDS, st.sampled_from([np.inf, 1e300, 1e30, 1e9]))
def test_known_bits_leave_the_others_their_precision(code, seed, size):
    messages, llr = noisy_frames(code, 5, -6, seed)
    sent, known = code.encode(messages), np.random.default_rng(seed).random(llr.shape) < 0.25
    known[:, :4] = False
    llr = np.where(known, 0, llr).astype(float)
    metrics, is_codeword = search(code, llr)
    agrees = ((all_words(code)[1] == sent[:, None]) | ~known[:, None]).all(axis=2)
    result = gpudec.decode(code, np.where(known, size * (1 - 2.0 * sent), llr), backend="cpu")
    assert result.ok.all()
    assert (code.encode(result.bits) == sent)[known].all()
    best = np.where(agrees & is_codeword, metrics, np.inf).min(axis=1)
    assert np.all(metric_of(code, llr, result.bits) <= best + rounding(llr))


@settings(max_examples=100)
@given(small_codes(WITH_OPEN), SEEDS, st.integers(1, 6))
def test_a_list_limit_erases_exactly_the_frames_beyond_it(code, seed, max_list):
    llr = noisy_frames(code, 20, -3, seed)[1]
    for method in ("ml", "single"):
        free, limited = (gpudec.decode(code, llr, method, backend="cpu", max_list=n) for n in (None, max_list))
        np.testing.assert_array_equal(limited.ok, free.rank <= max_list)
        np.testing.assert_array_equal(limited.rank, np.minimum(free.rank, max_list))
        np.testing.assert_array_equal(limited.bits[limited.ok], free.bits[limited.ok])

"""Random codewords and counts of paths, against lists of all of them."""

import numpy as np
import pytest
from hypothesis import given, settings

from gpudec import Code, _analysis
from gpudec.analysis.distances.trellis import InnerTrellis
from gpudec.simulation.sampling.words import WordSource
from tests.analysis import brute_force
from tests.strategies import small_codes


def keys(count):
    return np.random.default_rng(1).bit_generator.random_raw(count)


def check_word_draws(code, draws=1500, *, by_meeting=True):
    codewords, rng = brute_force.codewords(code), np.random.default_rng(0)
    source = WordSource(code)
    source._low_weight = [codewords[:0]]  # so that every weight is drawn
    source._can_count &= not by_meeting
    worth = rng.random(code.block_length)
    weights = codewords.sum(axis=1)
    for weight in {weights.min(), np.sort(weights)[len(weights) // 2]}:
        words, counts = source.draw(np.full(draws, weight, np.int64), rng.random(draws), keys(draws), None)
        all_words = codewords[weights == weight].astype(np.uint8)
        assert set(map(bytes, words[counts > 0])) <= set(map(bytes, all_words))
        values = counts * (words @ worth) ** 4
        exact = np.sum((all_words @ worth) ** 4)
        assert abs(values.mean() - exact) <= 5 * values.std() / draws**0.5 + 1e-9 * exact


@settings(max_examples=25)
@given(small_codes(interleaved=True, repeated=True))
def test_drawn_codewords_stand_for_all_of_their_weight(code):
    check_word_draws(code)


@pytest.mark.parametrize("text", ["G=7,5 crc=0x7 K=14 zt", "H=1,2,3,4,5,6,7,10,11,12,13 crc=0x7 K=8 zt"])
def test_cells_that_are_too_large_to_take_whole_and_wide_stages(text):
    check_word_draws(Code.parse(text), 4000)


@settings(max_examples=15)
@given(small_codes())
def test_counted_codewords_are_drawn_evenly(code):
    check_word_draws(code, by_meeting=False)


@pytest.mark.parametrize("text", ["G=7,5 crc=0x9 K=9 zt", "G=13,17 crc=0x13 K=10 tb"])
def test_a_short_crc_has_an_exact_spectrum_beyond_the_list(text):
    code = Code.parse(text)
    codewords, source = brute_force.codewords(code), WordSource(code)
    source._low_weight = [codewords[:0]]
    words, variances = source.spectrum(code.block_length, None)
    assert words.tolist() == np.bincount(codewords.sum(axis=1), minlength=len(words)).tolist() and not variances.any()


@pytest.mark.parametrize(
    "text", ["G=7,5 K=9 zt", "G=23,35 K=9 tb", "H=17,15,13 K=10 tb", "H=1,2,3,4,5,6,7,10,11,12,13 K=10 zt"]
)
def test_paths_are_counted_by_their_weight(text):
    code = Code.parse(text)
    trellis, weights = InnerTrellis(code), brute_force.codewords(code).sum(axis=1)
    counts = np.zeros((trellis.starts, code.block_length + 1))
    _analysis.count_paths(trellis.native, counts, None)
    assert counts.sum(axis=0)[1:].tolist() == np.bincount(weights, minlength=code.block_length + 1)[1:].tolist()

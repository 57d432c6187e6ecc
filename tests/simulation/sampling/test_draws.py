"""The native draws and sums, against lists of all paths."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

from gpudec import Code, _analysis
from gpudec.analysis.distances.trellis import InnerTrellis
from gpudec.results.sums import Sums, added
from gpudec.simulation.sampling.tilts import Tilt
from gpudec.simulation.sampling.words import WordSource
from tests.analysis import brute_force
from tests.strategies import small_codes


def keys(count):
    return np.random.default_rng(1).bit_generator.random_raw(count)


def check_word_draws(code, draws=1500, *, by_halves=True):
    codewords, rng = brute_force.codewords(code), np.random.default_rng(0)
    source = WordSource(code)
    source._light = [codewords[:0]]  # so that every weight is drawn
    source._can_count &= not by_halves
    worth = rng.random(code.block_length)
    weights = codewords.sum(axis=1)
    for weight in {weights.min(), np.sort(weights)[len(weights) // 2]}:
        words, counts = source.draw(np.full(draws, weight, np.int64), rng.random(draws), keys(draws), None)
        all_words = codewords[weights == weight].astype(np.uint8)
        assert set(map(bytes, words[counts > 0])) <= set(map(bytes, all_words))
        values = counts * (words @ worth) ** 4
        exact = np.sum((all_words @ worth) ** 4)
        assert abs(values.mean() - exact) <= 5 * values.std() / draws**0.5 + 1e-9 * exact


@settings(max_examples=40)
@given(small_codes())
def test_drawn_codewords_stand_for_all_of_their_weight(code):
    check_word_draws(code)


@pytest.mark.parametrize("text", ["G=7,5 crc=0x7 K=14 zt", "H=1,2,3,4,5,6,7,10,11,12,13 crc=0x7 K=8 zt"])
def test_cells_that_are_too_large_to_take_whole_and_wide_stages(text):
    check_word_draws(Code.parse(text), 4000)


@settings(max_examples=15)
@given(small_codes())
def test_counted_codewords_are_drawn_evenly(code):
    check_word_draws(code, by_halves=False)


@pytest.mark.parametrize("text", ["G=7,5 crc=0x9 K=9 zt", "G=13,17 crc=0x13 K=10 tb"])
def test_a_short_crc_has_an_exact_spectrum_beyond_the_list(text):
    code = Code.parse(text)
    codewords, source = brute_force.codewords(code), WordSource(code)
    source._light = [codewords[:0]]
    words, variances = source.spectrum(code.block_length, None)
    assert words.tolist() == np.bincount(codewords.sum(axis=1), minlength=len(words)).tolist() and not variances.any()


def check_tilt(source, tilt, paths):
    rng = np.random.default_rng(0)
    shares = tilt.z ** paths.sum(axis=1)
    ratios = rng.random((3, paths.shape[1])) + 0.5
    exact = np.exp(np.log(ratios) @ paths.T) @ shares / shares.sum()
    assert tilt.density(source, ratios, None) == pytest.approx(exact, rel=1e-10)
    drawn = Counter(map(bytes, tilt.draw(source, rng.random(3000), keys(3000), None)))
    chances = Counter()
    for path, share in zip(paths.astype(np.uint8), shares / shares.sum(), strict=True):
        chances[bytes(path)] += share
    counts = np.array([drawn[path] for path in chances])
    assert counts.sum() == 3000
    law = stats.binom(3000, np.minimum(list(chances.values()), 1))
    assert min(law.cdf(counts).min(), law.sf(counts - 1).min()) > 1e-7


@pytest.mark.parametrize(
    "text",
    [
        "G=7,5 crc=0xB K=6 zt",
        "G=23,35 crc=0x7 K=7 tb",
        "G=13,15 feedback=13 puncture=11,10 crc=0x7 K=6 truncated",
        "H=17,15,13 crc=0x7 K=8 tb",
        "H=1,2,3,4,5,6,7,10,11,12,13 crc=0x7 K=8 zt",
    ],
)
def test_paths_are_drawn_and_summed_by_their_weight(text):
    code = Code.parse(text)
    inner = replace(code, crcs=(), message_length=code.input_length)
    check_tilt(WordSource(code), Tilt(0.5, False), brute_force.codewords(inner))
    counts = np.zeros((InnerTrellis(code).starts, code.block_length + 1))
    _analysis.count_paths(InnerTrellis(code).native, counts, None)
    weights = brute_force.codewords(inner).sum(axis=1)
    assert counts.sum(axis=0)[1:].tolist() == np.bincount(weights, minlength=code.block_length + 1)[1:].tolist()


def test_open_paths_begin_and_end_anywhere():
    longer = brute_force.codewords(Code.parse("G=7,5 K=9 truncated"))  # its first two bits set any start state
    check_tilt(WordSource(Code.parse("G=7,5 K=7 tb")), Tilt(0.4, True), longer[:, 4:])


@pytest.mark.parametrize("scale", [1, 1e-250])
def test_sums_do_not_depend_on_cuts_or_scale(scale):
    values = np.random.default_rng(0).exponential(size=500) ** 2 * (np.arange(500) % 3 == 2)
    whole = Sums().running(values * scale).at(-1)
    assert Sums().running(values[:2] * scale).at(-1).running(values[2:] * scale).at(-1) == whole
    assert Sums().running(values * scale).at(76).running(values[77:] * scale).at(-1) == whole
    halves = [Sums().running(half * scale).at(-1) for half in (values[:100], values[100:])]
    assert added(halves) == pytest.approx(whole, rel=1e-12, abs=0)
    allowed = np.hypot(stats.sem(values), 6**0.5 * values.max() / 500)
    assert whole.relative_error(500) == pytest.approx(allowed / values.mean(), rel=1e-3)


def test_intervals_cover_when_a_run_of_rare_heavy_values_ends_at_its_precision():
    rng, counts, covered = np.random.default_rng(0), np.arange(1, 20_001), 0
    for _ in range(300):
        sums = Sums().running(rng.lognormal(-2, 2, len(counts)))  # whose mean is 1
        errors = sums.relative_error(counts)
        end = np.argmax(np.append(((errors <= 0.15) & sums.is_trusted)[:-1], True))
        mean = sums.total[end] / counts[end]
        covered += abs(mean - 1) <= 1.96 * errors[end] * mean
    assert covered >= 0.92 * 300


@pytest.mark.parametrize(
    ("values", "trusted"),
    [([1] * 100, True), ([0] * 100, False), ([1] * 10 + [0] * 900, False), ([1] * 5000 + [100], False)],
)
def test_a_sum_that_a_few_values_carry_is_not_trusted(values, trusted):
    assert Sums().running(np.array(values, float)).at(-1).is_trusted == trusted

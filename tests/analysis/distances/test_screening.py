"""Dividing, factoring and meeting in the middle each give every candidate the same count as long division does."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpudec import Code, _analysis
from gpudec.analysis.distances.search.counting import WordCounter
from gpudec.analysis.distances.search.screening import Screen
from gpudec.analysis.distances.search.shares import Share
from gpudec.analysis.distances.trellis import InnerTrellis
from tests.analysis import brute_force
from tests.analysis.distances.test_design import problems


def all_candidates(degree):
    return np.arange(1 << degree | 1, 2 << degree, 2, dtype=np.uint32)[:, None]


def missed_by(test, code, degrees, weight, candidates, method="sieve"):
    counter = WordCounter(code)
    tasks = Screen(counter, degrees, method).tasks(weight, candidates, test, counter.forecast.sieving(weight))
    totals = np.zeros(len(candidates), np.uint64)
    for task in tasks.items:
        rows, missed = tasks.work(task, None)
        totals[rows] += missed
    return totals.tolist()


@settings(max_examples=80)
@given(problems(), st.integers(1, 4))
def test_every_test_equals_brute_force(problem, parts):
    code, degrees = problem
    spectra = brute_force.candidate_spectra(code, degrees)
    candidates, trellis = np.array(list(spectra), np.uint32).reshape(len(spectra), -1), InnerTrellis(code)
    for weight in range(1, min(code.block_length, 10) + 1):
        expected = [counts[weight] for counts in spectra.values()]
        assert missed_by("meeting", code, degrees, weight, candidates[:3]) == expected[:3]
        assert missed_by("factoring", code, degrees, weight, candidates, "iee") == expected
        for by_factoring in (False, True):
            missed = np.zeros(len(candidates), np.uint64)
            for number in range(parts):
                share = Share(tuple(range(trellis.starts)), number, parts)
                _analysis.screen_by_sieve(trellis.native, weight, share, candidates, by_factoring, missed, None)
            assert missed.tolist() == expected


@pytest.mark.parametrize(
    ("description", "weight", "degree"),
    [
        ("G=133,171 K=60 zt", 18, 8),
        ("G=133,171 K=60 zt", 18, 9),
        ("G=133,171 K=64 tb", 14, 12),  # spans of exactly 64 bits
        ("G=7,5 K=129 tb", 11, 13),  # and of 128 and 129
        ("G=7,5 K=300 zt", 12, 14),  # two events: cyclotomic factors, repeated and of equal degrees
        ("G=3,1 K=150 zt", 7, 18),
        ("standard-zt-v4-m0", 7, 11),
        ("punctured-tb-v4-m0", 6, 15),
    ],
)
def test_factoring_equals_dividing(description, weight, degree):
    code, candidates = Code.parse(description), all_candidates(degree)
    expected = missed_by("dividing", code, [degree], weight, candidates)
    assert sum(expected) > 200
    assert missed_by("factoring", code, [degree], weight, candidates) == expected
    assert missed_by("factoring", code, [degree], weight, candidates[5:-40:3].copy()) == expected[5:-40:3]


@pytest.mark.parametrize("degree", [20, 24])
def test_factoring_finds_every_divisor_of_a_high_degree(degree):
    """In a frame of m + 3 bits, a CRC has seven nonzero multiples."""
    code = Code.parse(f"G=3,1 K={degree + 3} zt")
    candidates, weight = all_candidates(degree), 15
    expected = np.zeros(len(candidates), np.uint8)
    ones = np.array([value.bit_count() for value in range(2**16)], np.uint8)
    g = candidates[:, 0]
    for inputs, shifts in ((g, 3), (g ^ g << 1, 2), (g ^ g << 2, 1), (g ^ g << 1 ^ g << 2, 1)):
        weights = sum(ones[stream & 0xFFFF] + ones[stream >> 16] for stream in (inputs, inputs ^ inputs << 1))
        expected += np.uint8(shifts) * (weights == weight)
    missed = np.zeros(len(candidates), np.uint64)
    _analysis.screen_by_sieve(InnerTrellis(code).native, weight, Share((0,)), candidates, True, missed, None)
    assert expected.sum() > 5000
    assert (missed == expected).all()

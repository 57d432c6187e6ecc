import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from gpudec import Code, InputError
from gpudec.analysis import spectrum, split_union_bound, union_bound
from gpudec.analysis.distances import split_bound
from gpudec.analysis.distances.search.counting import WordCounter
from gpudec.cli.app import app
from tests.analysis import brute_force
from tests.strategies import small_codes

SNRS = np.array([-5.0, 2.0, 6.0, 12.0])


def exact(counts):
    return np.array([brute_force.union_bound(counts, snr_db) for snr_db in SNRS])


@settings(max_examples=40)
@given(
    small_codes(interleaved=True, repeated=True),
    st.integers(0, 12),
    st.sampled_from([1, 3e3, 1e4, 1e5]),
    st.integers(0, 6),
)
def test_the_rest_bounds_the_high_weight_terms(code, max_weight, effort, counted):
    """Whatever the checks that are kept, and wherever Chernoff's bound takes over."""
    max_weight = min(max_weight, code.block_length)
    high = split_bound._HighWeightTerms(WordCounter(code))
    high.last_counted = lambda _: min(max_weight + counted, code.block_length)
    expected = exact({weight: count for weight, count in brute_force.spectrum(code).items() if weight > max_weight})
    assert (high.above(max_weight, SNRS, effort, None) >= expected * (1 - 1e-12)).all()


@settings(max_examples=30)
@given(small_codes(interleaved=True, repeated=True))
def test_a_small_code_gets_its_exact_bound(code):
    assert split_union_bound(code, SNRS).total == pytest.approx(exact(brute_force.spectrum(code)), rel=2e-4, abs=0)


@pytest.mark.parametrize("description", ["G=15,17 crc=0x1053 K=40 tb", "G=7,5 crc=0x20F K=500 zt"])
def test_the_full_bound_lies_between_the_exact_terms_and_the_total(description, monkeypatch):
    monkeypatch.setattr(split_bound, "_EFFORTS", (1e7,))
    snrs = [5, 7, 9, 12]
    bound, full = split_union_bound(description, snrs), union_bound(description, snrs)
    assert bound.light == pytest.approx(union_bound(description, snrs, max_weight=bound.max_weight), rel=1e-12, abs=0)
    assert bound.light[0] < 0.99 * full[0]
    assert (bound.light <= full * 1.0001).all()
    assert (full <= bound.total * 1.0001).all()
    assert bound.total[-1] < 1.1 * full[-1]


def test_each_kept_check_halves_the_rest():
    code = Code.parse("G=15,17 crc=0x104C11DB7 K=40 zt")
    counter = WordCounter(code)
    high = split_bound._HighWeightTerms(counter)
    efforts = [counter.enumerating(kept, code.block_length, rounds=1).operations for kept in (0, 8)]
    none, eight = (high.above(24, 3, effort, None) for effort in efforts)
    assert none / eight == pytest.approx(256, rel=0.02)


def test_union_bound_takes_a_long_crc(monkeypatch):
    short = Code.parse("G=15,17 crc=0x104C11DB7 K=10 zt")
    assert union_bound(short, SNRS) == pytest.approx(exact(brute_force.spectrum(short)), rel=1e-9, abs=0)

    monkeypatch.setattr(split_bound, "_EFFORTS", (2e8,))
    code = Code.parse("G=15,17 crc=0x1864CFB K=40 zt")
    bound = union_bound(code, 12)
    assert bound == union_bound(code, 12, threads=1)
    assert 1 <= bound / brute_force.union_bound(spectrum(code), 12) < 1.1


def test_the_command_shows_both_parts():
    words = ["spectrum", "standard-zt-v4-m5", "--split"]
    (row,) = json.loads(CliRunner().invoke(app, [*words, "--snr", "9", "--json"]).stdout)
    bound = split_union_bound("standard-zt-v4-m5", 9)
    assert (row["light"], row["rest"], row["exact_up_to"], row["union_bound"]) == (*bound, bound.total)
    assert "exact terms" in CliRunner().invoke(app, [*words, "--snr", "9"]).stdout
    assert "needs --snr" in CliRunner().invoke(app, words).output


def test_a_trellis_that_is_too_large_is_refused_with_its_cost():
    with pytest.raises(InputError, match=r"about \de\+\d+ operations"):
        split_union_bound("G=56721,61713 crc=0x11021 K=200 tb", 5)

import dataclasses
import itertools
import json

import numpy as np
import pytest
from hypothesis import assume, given, settings
from typer.testing import CliRunner

from gpudec import Code, InputError, design_puncturing
from gpudec.cli.app import app
from tests.analysis import brute_force
from tests.strategies import small_codes


def up_to(spectrum, max_weight):
    return {weight: count for weight, count in spectrum.items() if weight <= max_weight}


def all_spectra(mother, length):
    """[pattern, weight], for every choice of `length` bits."""
    words = brute_force.codewords(mother)
    choices = itertools.combinations(range(mother.block_length), length)
    return np.array([np.bincount(words[:, sent].sum(axis=1), minlength=length + 1) for sent in choices])


@pytest.mark.parametrize(("text", "length"), [("G=7,5 crc=0x7 K=5 zt", 13), ("H=13,15,17 K=8 zt", 14)])
def test_the_search_finds_the_best_of_all_patterns(text, length):
    spectra = all_spectra(Code.parse(text), length)
    by_distance = design_puncturing(text, length, max_weight=length, rounds=3)
    assert [by_distance.spectrum.get(weight, 0) for weight in range(length + 1)] == min(spectra.tolist())
    assert by_distance.spectrum != by_distance.start_spectrum

    terms = [brute_force.union_bound({weight: 1}, 4) for weight in range(length + 1)]
    by_bound = design_puncturing(text, length, snr_db=4, max_weight=length, rounds=3)
    assert by_bound.union_bound == pytest.approx((spectra @ terms).min())
    assert by_bound.union_bound < by_bound.start_union_bound


@settings(max_examples=8)
@given(small_codes(interleaved=True))
def test_the_spectra_are_exact_and_never_get_worse(code):
    assume(code.block_length < code.positions.size <= 40)
    design = design_puncturing(code, rounds=1)
    assert design.code == dataclasses.replace(code, puncture=(), puncture_to=None, puncture_at=design.code.puncture_at)
    assert design.code.block_length == code.block_length
    assert design.spectrum == up_to(brute_force.spectrum(design.code), design.max_weight)
    assert design.start_spectrum == up_to(brute_force.spectrum(code), design.max_weight)
    distance, multiplicity = min(design.start_spectrum.items())
    assert (-design.d_min, design.multiplicity) <= (-distance, multiplicity)


def test_the_last_weight_rises_with_the_distance():
    design = design_puncturing("G=15,17 K=12 N=20 zt", max_weight=3, rounds=1)
    assert design.max_weight == design.d_min == 4
    assert design.start_spectrum == {3: 9, 4: 27}


def test_it_leaves_an_even_pattern_that_is_no_code():
    with pytest.raises(InputError, match="two messages one codeword"):
        Code.parse("G=7,5 K=9 N=9 tb")
    design = design_puncturing("G=7,5 K=9 tb", 9, rounds=2)
    assert (min(design.start_spectrum), design.d_min) == (0, 1)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("G=7,5 K=10 zt", {}, "sends all of its 24 bits"),
        ("G=7,5 K=10 zt", {"length": 25}, "the limit is 24"),
        ("G=7,5 K=10 zt", {"length": 9}, "at least 10"),
        ("G=7,5 K=5000 N=9000 zt", {}, "the limit is 8,192"),
        ("G=7,5 K=10 N=22 zt", {"max_weight": 1}, "below the minimum distance"),
    ],
)
def test_refusals(text, options, cause):
    with pytest.raises(InputError, match=cause):
        design_puncturing(text, **options)


def test_the_command_prints_a_code_that_parses():
    arguments = ["puncture", "G=15,17 K=12 zt", "-n", "20", "--rounds", "2", "--snr", "5", "--json"]
    printed = json.loads(CliRunner().invoke(app, arguments).stdout)
    design = design_puncturing("G=15,17 K=12 N=20 zt", rounds=2, snr_db=5, threads=1)
    assert (Code.parse(printed["code"]), printed["union_bound"]) == (design.code, design.union_bound)

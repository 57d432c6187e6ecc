"""Spectra and CRC designs that count symbols, and those of codes that repeat their bits many times."""

import json
from collections import Counter

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from gpudec import Code, InputError, design_crc, design_puncturing, spectrum
from gpudec.analysis.distances.search.counting import WordCounter
from gpudec.cli.app import app
from gpudec.codes import symbol_shape
from tests.analysis import brute_force
from tests.strategies import small_codes


def by_symbols(code, bits):
    words = brute_force.codewords(code)
    return dict(sorted(Counter(words.reshape(len(words), -1, bits).any(axis=2).sum(axis=1).tolist()).items()))


def fits(code, bits):
    try:
        return bool(symbol_shape(code, bits))
    except InputError:
        return False


@settings(max_examples=25)
@given(small_codes(repeated=True), st.data())
def test_every_algorithm_equals_brute_force(code, data):
    choices = [bits for bits in (2, 3, 4) if fits(code, bits)]
    assume(choices)
    bits = data.draw(st.sampled_from(choices))
    expected, counter = by_symbols(code, bits), WordCounter(code, bits_per_symbol=bits)
    assert spectrum(code, bits_per_symbol=bits) == dict([min(expected.items())])
    assert spectrum(code, 10**6, bits_per_symbol=bits) == expected
    unit, last = 2 ** (bits - 1), min(expected) + 2
    for algorithm in (counter.enumerate, counter.sieve, counter.meet, counter.encode):
        counts = algorithm(min(unit * last, counter.trellis.block_length), None)
        assert {w / unit: count for w, count in enumerate(counts) if count} == {
            w: c for w, c in expected.items() if w <= last
        }


@pytest.mark.parametrize("method", ["sieve", "iee"])
@pytest.mark.parametrize(
    ("description", "bits"),
    [("G=15,17 K=11 tb", 2), ("G=7,5 K=10 zt", 3), ("H=17,15,13 K=10 zt", 3), ("G=7,5 K=10 N=52 tb", 2)],
)
def test_a_design_ranks_as_brute_force_does(description, bits, method):
    code = Code.parse(description)
    design = design_crc(code, 4, bits_per_symbol=bits, method=method)
    expected = {crc: min(by_symbols(code.with_crc(crc), bits).items()) for crc in range(0x11, 0x20, 2)}
    assert {one.crc: (one.d_min, one.multiplicity) for one in design.ranking} == expected


def test_jtty_and_a_better_crc_for_it():
    assert min(spectrum("jtty", bits_per_symbol=2)) == 13
    design = json.loads(CliRunner().invoke(app, ["design", "jtty", "--bits-per-symbol", "2", "--json"]).stdout)
    assert (design["crc"], design["d_min"]) == ("0x149F", 16)


def test_symbols_that_do_not_fit_are_refused_with_the_cause_alone():
    with pytest.raises(InputError, match=r"stages apart\.$"):
        spectrum("G=7,5 K=64 tb interleave=block:2", bits_per_symbol=2)


def test_the_bpsk_union_bound_is_refused_for_symbols():
    with pytest.raises(InputError, match="BPSK"):
        design_crc("jtty", 4, bits_per_symbol=2, snr_db=3)
    assert "BPSK" in CliRunner().invoke(app, ["spectrum", "jtty", "--bits-per-symbol", "2", "--snr", "3"]).stderr


def test_many_copies_multiply_the_weights():
    once = spectrum("lte-pbch", 30)
    assert spectrum("lte-pbch N=2400", 20 * 30) == {20 * weight: count for weight, count in once.items()} != {}
    with pytest.raises(InputError, match="up to 56 times"):
        spectrum("lte-pbch N=12000")


def test_a_pattern_keeps_the_interleaver_and_needs_a_length_that_deletes():
    design = design_puncturing("G=15,17 K=12 N=20 zt interleave=block:4 whiten=0x5", rounds=2)
    assert (design.code.interleave, design.code.whiten) == (
        Code.parse("G=15,17 K=12 N=20 zt interleave=block:4").interleave,
        "0101",
    )
    assert design.spectrum == spectrum(design.code, design.max_weight)
    with pytest.raises(InputError, match="repeats"):
        design_puncturing("G=15,17 K=12 N=40 zt")

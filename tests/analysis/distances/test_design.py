from collections import Counter

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from gpudec import Code, InputError, _analysis
from gpudec.analysis import design_crc, distance_bound, spectrum
from gpudec.analysis.distances.search.shares import Share
from gpudec.analysis.distances.trellis import InnerTrellis
from tests.analysis import brute_force
from tests.analysis.outside import rows_of, yang_rows
from tests.strategies import small_codes

METHODS = ["sieve", "iee"]


@st.composite
def problems(draw):
    """A code, and the degrees of its new CRCs. The rails of a standard code may get one each."""
    code = draw(small_codes(interleaved=True, repeated=True).filter(lambda code: not code.crcs[0].covers))
    rails = draw(st.sampled_from([1, code.machine.inputs]))
    degrees = [draw(st.integers(0, min(6 // rails, code.input_length // rails - 1))) for _ in range(rails)]
    return code, degrees


@settings(max_examples=120)
@given(problems())
def test_both_methods_equal_brute_force(problem):
    code, degrees = problem
    spectra = brute_force.candidate_spectra(code, degrees)
    expected = {crc: min(counts.items()) for crc, counts in spectra.items()}
    best = max(expected.values(), key=lambda pair: (pair[0], -pair[1]))
    if best[0] == 0:
        with pytest.raises(InputError, match="two messages one codeword"):
            design_crc(code, degrees)
        return

    design = design_crc(code, degrees)
    assert design == design_crc(code, degrees, method="iee")
    assert {candidate.crc: (candidate.d_min, candidate.multiplicity) for candidate in design.ranking} == expected
    merits = [(-candidate.d_min, candidate.multiplicity) for candidate in design.ranking]
    assert merits == sorted(merits)
    assert (design.d_min, design.multiplicity) == best
    assert set(design.ties) == {crc for crc, pair in expected.items() if pair == best}
    following = {crc: [spectra[crc][best[0] + more] for more in range(1, 7)] for crc in design.ties}
    assert design.crc == design.ties[0] == min(sorted(following), key=following.get)
    assert design.distribution == Counter(distance for distance, _ in expected.values())
    assert design.code.block_length == code.block_length
    assert min(brute_force.spectrum(design.code).items()) == best

    weights = np.sort(brute_force.paths(code)[1])
    assert distance_bound(code, sum(degrees)) == 2 * weights[2 ** sum(degrees) - 1] >= design.d_min


@settings(max_examples=100)
@given(small_codes(interleaved=True, repeated=True))
def test_error_events_rebuild_every_path_once(code):
    counts, no_crc = Counter(brute_force.paths(code)[1].tolist()), np.ones((1, 1), np.uint32)
    trellis = InnerTrellis(code).native
    for weight in range(code.block_length + 1):
        missed = np.zeros(1, np.uint64)
        _analysis.screen_by_events(trellis, weight, no_crc, False, missed, None)
        assert missed.tolist() == [counts[weight]]


@settings(max_examples=40)
@given(problems(), st.sampled_from([-3.0, 5.0]), st.sampled_from(METHODS))
def test_design_for_an_snr_equals_brute_force(problem, snr_db, method):
    code, degrees = problem
    spectra = brute_force.candidate_spectra(code, degrees)
    assume(all(0 not in counts for counts in spectra.values()))
    design = design_crc(code, degrees, snr_db=snr_db, method=method)
    assert design.max_weight == max(map(min, spectra.values())) + 2
    expected = {
        crc: brute_force.union_bound({w: count for w, count in counts.items() if w <= design.max_weight}, snr_db)
        for crc, counts in spectra.items()
    }
    assert {c.crc: c.union_bound for c in design.ranking} == pytest.approx(expected, rel=1e-9, abs=0)
    assert design.union_bound == pytest.approx(min(expected.values()), rel=1e-9, abs=0)


def test_the_largest_distance_is_not_always_the_lowest_bound():
    by_distance, by_bound = design_crc("standard-tb-v4-m0", 3), design_crc("standard-tb-v4-m0", 3, snr_db=40)
    assert by_bound.crc == by_distance.crc
    by_distance, by_bound = (
        design_crc("punctured-zt-v6-m0", 9),
        design_crc("punctured-zt-v6-m0", 9, snr_db=6, max_weight=10),
    )
    assert by_bound.d_min < by_distance.d_min


@pytest.mark.parametrize("degree", [16, 17])
def test_syndromes_at_the_edge_of_sixteen_bits(degree):
    code = Code.parse("G=3,1 K=19 zt")
    candidates = np.array([[2**degree + 1], [2**degree + 0x8005], [2 ** (degree + 1) - 1]], np.uint32)
    spectra = [brute_force.spectrum(code.with_crc(crc)) for crc in candidates.ravel().tolist()]
    for weight in range(1, 25):
        missed = np.zeros(3, np.uint64)
        _analysis.screen_by_sieve(InnerTrellis(code).native, weight, Share((0,)), candidates, False, missed, None)
        assert missed.tolist() == [counts.get(weight, 0) for counts in spectra]


@pytest.mark.parametrize("method", METHODS)
def test_all_tables_of_the_paper(reference, method):
    rows = rows_of(reference / "n128_crc_tables.csv")
    assert len(rows) == 141
    for row in rows:
        code = Code.parse(row["name"])
        design = design_crc(code, degree=code.crc_degree, method=method)
        assert sorted(design.ties) == [int(crc, 16) for crc in row["best_crcs"].split()], code
        assert (design.d_min, design.multiplicity) == (int(row["best_d_min"]), int(row["best_A_dmin"])), code
        assert (code.crc, int(row["d_min"]), int(row["A_dmin_exact"]), None) in design.ranking, code


def test_yang_designs(reference):
    rows = [(code, row) for code, row in yang_rows(reference) if row["dso"] == "1" and code.memory <= 6]
    assert len(rows) == 65
    for code, row in rows:
        design = design_crc(code, code.crc_degree)
        assert design.crc == code.crc, code
        assert row["d_min"] in ("", str(design.d_min)), code


def test_the_headline_code_has_a_better_crc_than_the_printed_one():
    design = design_crc("standard-tb-v6-m10", degree=10)
    assert (design.crc, design.d_min) == (0x419, 10)
    assert design.code == Code.parse("standard-tb-v6-m10 crc=0x419")
    assert sum(design.distribution.values()) == 512


def test_three_short_crcs_lose_to_one_long_one():
    rails, single = design_crc("standard-zt-v6-m0", (3, 3, 3)), design_crc("standard-zt-v6-m0", 9)
    assert len(rails.ranking) == 64
    assert rails.code.message_length == single.code.message_length == 81
    assert spectrum(rails.code) == {rails.d_min: rails.multiplicity}
    assert rails.d_min < single.d_min


def test_keeping_k():
    assert design_crc("G=13,17 K=64 tb", 6, keep_k=True).code == Code.parse("G=13,17 crc=0x63 K=64 tb")


@pytest.mark.parametrize(
    ("code", "arguments", "message"),
    [
        ("standard-tb-v6-m0", {"degree": 32}, r"2,147,483,648 CRCs .* about \de\+\d+ operations"),
        ("standard-tb-v6-m0", {"degree": 64}, "operations"),
        ("standard-tb-v6-m0", {"degree": 10, "snr_db": 5, "max_weight": 30}, "lower degree or max_weight"),
        ("standard-tb-v6-m0", {"degree": -1}, "at least 0"),
        ("standard-tb-v6-m0", {"degree": "3"}, "whole number"),
        ("standard-tb-v6-m0", {"degree": (3, 3)}, "one for each input rail"),
        ("standard-tb-v6-m0", {"degree": 3, "method": "guess"}, "sieve or iee"),
        ("standard-tb-v6-m0", {"degree": 3, "max_weight": 9}, "needs that SNR"),
        ("standard-tb-v6-m0", {"degree": 3, "snr_db": 5, "max_weight": 4}, "below the largest minimum distance"),
        ("G=7,5 K=8 zt", {"degree": 8}, "no room"),
        ("G=7,5 K=2000 zt", {"degree": 3, "method": "iee"}, "use the sieve"),
    ],
)
def test_refusals(code, arguments, message):
    with pytest.raises(InputError, match=message):
        design_crc(code, **arguments)

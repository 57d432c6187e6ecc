import _thread
import math
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpudec import Code, InputError, _analysis, decode
from gpudec.analysis import low_weight_codewords, spectrum, union_bound
from gpudec.analysis.distances.codewords import by_encoding, by_meeting
from gpudec.analysis.distances.search.counting import WordCounter
from gpudec.analysis.distances.search.shares import Share
from gpudec.analysis.distances.trellis import InnerTrellis, native_checks
from tests.analysis import brute_force
from tests.analysis.outside import elf_spectra, rows_of, yang_rows
from tests.strategies import small_codes


@settings(max_examples=120)
@given(small_codes(interleaved=True, repeated=True))
def test_all_four_algorithms_equal_brute_force(code):
    expected = brute_force.spectrum(code)
    dense = [expected.get(weight, 0) for weight in range(code.block_length + 1)]
    counter = WordCounter(code)
    for algorithm in (counter.enumerate, counter.sieve, counter.meet, counter.encode):
        assert algorithm(code.block_length, None) == dense
        assert algorithm(code.block_length // 3, None) == dense[: code.block_length // 3 + 1]

    distance = min(expected)
    assert spectrum(code) == {distance: expected[distance]}
    assert spectrum(code, max_weight=distance - 1) == {}
    assert spectrum(code, max_weight=10**9) == expected


@settings(max_examples=80)
@given(small_codes(interleaved=True, repeated=True), st.integers(1, 5), st.data())
def test_shares_add_up_whatever_the_split(code, parts, data):
    max_weight = data.draw(st.integers(1, code.block_length))
    split = data.draw(st.integers(0, max_weight))
    spectrum_with_zero = {0: 1} | brute_force.spectrum(code)
    dense = np.array([spectrum_with_zero.get(weight, 0) for weight in range(max_weight + 1)])
    trellis, checks = InnerTrellis(code), native_checks(code)
    shares = [Share(tuple(range(trellis.starts)), number, parts) for number in range(parts)]
    known = trellis.native, checks, max_weight

    assert (np.sum([_analysis.count_by_meeting(*known, split, share, None) for share in shares], 0) == dense).all()
    assert sum(_analysis.count_listed(*known, share, None) for share in shares) == dense[-1]
    residues = np.sum([_analysis.count_modulo(*known, 101, share, None) for share in shares], 0)
    assert (residues % 101 == dense * 2**code.crc_degree % 101).all()


@settings(max_examples=80)
@given(small_codes(interleaved=True, repeated=True), st.data())
def test_low_weight_codewords_equal_brute_force(code, data):
    words = sorted(brute_force.codewords(code).tolist(), key=lambda word: (sum(word), word))

    def up_to(weight):
        return [word for word in words if sum(word) <= weight]

    max_weight, wanted = data.draw(st.integers(0, code.block_length)), data.draw(st.integers(1, len(words) + 2))
    assert low_weight_codewords(code, max_weight).tolist() == up_to(max_weight)
    for algorithm in (by_encoding, by_meeting):
        assert sorted(algorithm(WordCounter(code), max_weight, None).tolist()) == sorted(up_to(max_weight))
    assert low_weight_codewords(code, at_least=wanted).tolist() == up_to(sum(words[:wanted][-1]))
    assert low_weight_codewords(code).tolist() == up_to(sum(words[0]))


@pytest.mark.parametrize("termination", ["zt", "tb", "truncated"])
def test_a_long_crc_equals_brute_force(termination):
    code = Code.parse(f"G=15,17 crc=0x1864CFB K=11 {termination}")
    expected = {weight: count for weight, count in brute_force.spectrum(code).items() if weight <= 27}
    assert expected
    assert WordCounter(code, threads=3).meet(27, None) == [expected.get(weight, 0) for weight in range(28)]
    assert spectrum(code, 27) == expected


def test_low_weight_codewords_of_a_crc_24_are_distinct_codewords():
    code = Code.parse("G=15,17 crc=0x1864CFB K=40 zt")
    words = low_weight_codewords(code, at_least=100)
    weights, counts = np.unique(words.sum(1), return_counts=True)
    assert dict(zip(weights.tolist(), counts.tolist(), strict=True)) == spectrum(code, weights[-1])
    assert len(np.unique(words, axis=0)) == len(words) >= 100
    assert (code.encode(decode(code, 1.0 - 2.0 * words).bits) == words).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"max_weight": 9, "at_least": 9}, "not both"),
        ({"at_least": 0}, "at least 1"),
        ({"at_least": 10**9}, "do not fit in memory"),
        ({"max_weight": 40}, "do not fit in memory"),
        ({"threads": 0}, "threads"),
    ],
)
def test_refused_lists(arguments, message):
    with pytest.raises(InputError, match=message):
        low_weight_codewords("standard-zt-v4-m3", **arguments)


@settings(max_examples=40)
@given(small_codes(interleaved=True, repeated=True))
def test_union_bounds_equal_brute_force(code):
    counts, snrs = brute_force.spectrum(code), [-10, 0, 6, 12]
    assert union_bound(code, snrs) == pytest.approx([brute_force.union_bound(counts, s) for s in snrs], rel=1e-4, abs=0)
    lowest = dict([min(counts.items())])
    expected = brute_force.union_bound(lowest, 3)
    assert union_bound(code, 3, max_weight=min(counts)) == pytest.approx(expected, rel=1e-9, abs=0)


def test_counts_past_64_bits_are_exact():
    code = Code.parse("G=7,5 crc=0xB K=150 tb")
    counts = spectrum(code, max_weight=code.block_length)
    assert sum(counts.values()) == 2**150 - 1
    assert sum(weight * count for weight, count in counts.items()) == 2**149 * code.block_length
    snrs = np.array([2.0, 9.0])
    assert union_bound(code, snrs) == pytest.approx(union_bound(code, snrs, max_weight=306), rel=1e-4, abs=0)


def test_sixteen_outputs_a_stage():
    code = Code.parse("H=1,2,3,4,5,6,7,10,11,12,13,14,15,16,17,13 crc=0x25 K=10 truncated")
    assert spectrum(code, max_weight=40) == brute_force.spectrum(code)


def test_a_crc_of_64_bits():
    code = Code.parse("G=7,5 crc=0x1000000000000001B K=8 zt")
    assert spectrum(code, max_weight=16) == {w: count for w, count in brute_force.spectrum(code).items() if w <= 16}


def test_the_paper_multiplicities(reference):
    for row in rows_of(reference / "n128_crc_tables.csv"):
        assert spectrum(row["name"]) == {int(row["d_min"]): int(row["A_dmin_exact"])}, row["name"]


def test_yang_spectra(reference):
    rows = [(code, row) for code, row in yang_rows(reference) if row["spectrum"]]
    assert len(rows) == 41
    for code, row in rows:
        expected = dict(map(int, pair.split(":")) for pair in row["spectrum"].split())
        assert spectrum(code, int(row["spectrum_up_to"])) == expected, code


def test_elf_spectra(reference):
    """experiments/distances.py goes on to the high weights of the four longest codes."""
    codes = elf_spectra(reference / "field")
    assert len(codes) == 12
    for code, up_to, counts in codes:
        max_weight = up_to if code.block_length < 100 else 22
        assert spectrum(code, max_weight) == {w: count for w, count in counts.items() if w <= max_weight}, code


def test_encoding_in_parts_equals_enumerating():
    counter = WordCounter(Code.parse("G=15,17,13 crc=0x25 K=23 zt"), threads=2)
    assert counter.encode(93, None) == counter.enumerate(93, None)
    counter = WordCounter(Code.parse("G=15,17,13 crc=0x25 K=19 zt"))
    assert sorted(by_encoding(counter, 24, None).tolist()) == sorted(by_meeting(counter, 24, None).tolist())


def test_a_long_frame_by_two_algorithms():
    code = Code.parse("G=7,5 crc=0x20F K=700 zt")
    counter = WordCounter(code, threads=2)
    counts = counter.meet(16, None)
    assert counts == counter.enumerate(16, None)
    assert counts[16] > 10**5


def test_a_long_crc_gets_a_minute_unless_the_user_is_patient():
    code = "G=133,171 crc=0x104C11DB7 K=64 tb"

    def stop(_):
        raise KeyboardInterrupt

    advice = r"about \de\+1\d operations.* max_weight of [34]\d takes a minute.*patient"
    with pytest.raises(InputError, match=advice):
        spectrum(code, 42, progress=lambda _: pytest.fail("the count has begun"))
    with pytest.raises(KeyboardInterrupt):
        spectrum(code, 42, patient=True, progress=stop)


def test_requests_beyond_reach_are_refused_with_their_size():
    with pytest.raises(InputError, match=r"about \de\+\d+ operations"):
        spectrum("G=133,171 crc=0x104C11DB7 K=200 zt", max_weight=60)
    with pytest.raises(InputError, match="max_weight"):
        spectrum("G=133,171 crc=0x142F0E1EBA9EA3693 K=200 zt")
    with pytest.raises(InputError, match="max_weight"):
        union_bound("G=133,171 crc=0x104C11DB7 K=200 zt", 5, patient=True)
    with pytest.raises(InputError, match="at least 0"):
        spectrum("standard-tb-v4-m3", max_weight=-1)
    with pytest.raises(InputError, match="SNR"):
        union_bound("standard-tb-v4-m3", math.nan)


def test_long_work_reports_progress_and_hears_ctrl_c():
    seen = []

    def interrupt_later(fraction):
        seen.append(fraction)
        if len(seen) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        spectrum("standard-tb-v6-m12", max_weight=40, progress=interrupt_later)
    assert 0 <= seen[0] <= seen[1] < 1

    timer = threading.Timer(0.2, _thread.interrupt_main)  # it can only fire if the GIL is free
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        spectrum("standard-tb-v6-m12", max_weight=40)

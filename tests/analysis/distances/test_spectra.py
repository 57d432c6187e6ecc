import _thread
import math
import threading

import numpy as np
import pytest
from hypothesis import given, settings

from gpudec import Code, InputError, _analysis
from gpudec.analysis import spectrum, union_bound
from gpudec.analysis.distances.spectra import count_exactly
from gpudec.analysis.distances.trellis import InnerTrellis, native_checks
from tests.analysis import brute_force
from tests.analysis.outside import rows_of, yang_rows
from tests.strategies import small_codes


@settings(max_examples=120)
@given(small_codes())
def test_listing_and_counting_equal_brute_force(code):
    expected = brute_force.spectrum(code)
    trellis, checks = InnerTrellis(code), native_checks(code)
    dense = [expected.get(weight, 0) for weight in range(code.block_length + 1)]
    assert count_exactly(trellis, checks, code.block_length, None) == dense
    assert [_analysis.count_listed(trellis.native, checks, weight, None) for weight in range(len(dense))] == dense

    distance = min(expected)
    assert spectrum(code) == {distance: expected[distance]}
    assert spectrum(code, max_weight=distance - 1) == {}
    assert spectrum(code, max_weight=10**9) == expected


@settings(max_examples=40)
@given(small_codes())
def test_union_bounds_equal_brute_force(code):
    counts, snrs = brute_force.spectrum(code), [-10, 0, 6, 12]
    assert union_bound(code, snrs) == pytest.approx([brute_force.union_bound(counts, s) for s in snrs], rel=1e-4, abs=0)
    lightest = dict([min(counts.items())])
    expected = brute_force.union_bound(lightest, 3)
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


def test_requests_beyond_reach_are_refused_with_their_size():
    with pytest.raises(InputError, match=r"about \de\+\d+ operations"):
        spectrum("G=133,171 crc=0x104C11DB7 K=200 zt", max_weight=60)
    with pytest.raises(InputError, match="max_weight"):
        spectrum("G=133,171 crc=0x142F0E1EBA9EA3693 K=200 zt")
    with pytest.raises(InputError, match="max_weight"):
        union_bound("G=133,171 crc=0x104C11DB7 K=200 zt", 5)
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
        spectrum("standard-tb-v6-m12", max_weight=14, progress=interrupt_later)
    assert 0 <= seen[0] <= seen[1] < 1

    timer = threading.Timer(0.2, _thread.interrupt_main)  # it can only fire if the GIL is free
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        spectrum("standard-tb-v6-m12", max_weight=14)

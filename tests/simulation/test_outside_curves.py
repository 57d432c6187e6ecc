"""A few points of other people's published curves. experiments/outside_curves.py compares many more."""

import pytest

from experiments.outside_curves import (
    code_of,
    compare_estimates,
    compare_undetected,
    compare_with_aff3ct,
    compare_with_yang,
    read_rows,
)

LIMIT = 3.5


def row_of(path, **wanted):
    return next(row for row in read_rows(path) if wanted.items() <= row.items())


@pytest.mark.parametrize(
    ("termination", "v", "m", "snr_db", "frames"),
    [
        ("zt", "3", "3", "2", 30_000),
        ("zt", "3", "6", "1", 20_000),
        ("tb", "3", "3", "2", 20_000),
        ("tb", "6", "4", "2", 10_000),
        ("zt", "6", "12", "4", 15_000),
    ],
)
def test_fer_and_mean_rank_agree_with_yang_et_al(reference, termination, v, m, snr_db, frames):
    row = row_of(reference / "yang_curves.csv", termination=termination, v=v, m=m, snr_db=snr_db)
    assert code_of(row).block_length == int(row["n"])
    fer, rank = compare_with_yang(row, frames)
    assert abs(fer.z) < LIMIT, fer
    assert abs(rank.z) < LIMIT, rank


@pytest.mark.parametrize("curve", ["conv-v6", "rsc-v6", "rsc-v3", "rsc-v3-crc5-list32", "conv-v6-crc32-list16"])
def test_fer_agrees_with_aff3ct(reference, curve):
    row = row_of(reference / "other_curves.csv", curve=f"aff3ct-{curve}", ebn0_db="2")
    assert code_of(row).block_length == int(row["n"])
    (fer,) = compare_with_aff3ct(row, 10_000)
    assert abs(fer.z) < LIMIT, fer


def test_undetected_errors_and_erasures_by_list_limit_agree_with_yang_et_al(reference):
    rows = read_rows(reference / "field" / "undetected.csv")
    assert code_of(rows[0]).block_length == int(rows[0]["n"])
    scores = [found.z for _, found in compare_undetected(rows, 600_000)]
    scores += [found.z for _, found in compare_estimates(rows[1:4:2], 0.06)]
    assert len(scores) > 130 and max(map(abs, scores)) < LIMIT
    one_more = [row | {"max_list": str(int(row["max_list"]) + 1)} for row in rows[4:6]]
    assert all(found.z < -LIMIT for _, found in compare_undetected(one_more, 200_000) if found.quantity == "erasures")


def test_a_fifth_of_a_decibel_would_show(reference):
    row = row_of(reference / "other_curves.csv", curve="aff3ct-rsc-v3", ebn0_db="2")
    (fer,) = compare_with_aff3ct(row | {"ebn0_db": "2.2"}, 10_000)
    assert fer.z < -LIMIT

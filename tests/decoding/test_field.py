"""Long CRCs and ELFs against the curves that others have published."""

import csv
from functools import reduce

import numpy as np
import pytest

import gpudec
from gpudec import Code, Job

PRIMITIVE = {7: 0o13, 15: 0o23, 31: 0o45, 63: 0o103, 127: 0o211, 255: 0o435, 511: 0o1021, 1023: 0o2011}
BCH = [
    *((7, 4), (15, 7), (15, 11), (31, 11), (31, 16), (31, 21), (31, 26), (63, 39), (63, 45), (63, 51), (63, 57)),
    *((127, 99), (127, 106), (127, 113), (127, 120), (255, 239), (255, 247), (511, 493), (511, 502), (1023, 1013)),
]


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def times(a, b):
    return reduce(int.__xor__, (a << power for power in range(b.bit_length()) if b >> power & 1), 0)


def remainder(a, b):
    while a.bit_length() >= b.bit_length():
        a ^= b << a.bit_length() - b.bit_length()
    return a


def bch_code(n, k):
    """The minimal polynomial of a primitive element is the encoder, and the generator's other factors are the CRC."""
    primitive, factors = PRIMITIVE[n], []
    for power in range(1, n, 2):
        if sum(factor.bit_length() - 1 for factor in factors) < n - k:
            values = [remainder(1 << power * i % n, primitive) for i in range(primitive.bit_length())]
            vanishes = (
                p
                for p in range(3, 4 * n, 2)
                if not reduce(int.__xor__, (v * (p >> i & 1) for i, v in enumerate(values)))
            )
            factors = list(dict.fromkeys([*factors, next(vanishes)]))
    return Code.feedforward([primitive], crc=reduce(times, factors[1:], 1), message_length=k, termination="zt")


def deviations(tally, fer, errors):
    """How many standard deviations a count lies above a published FER."""
    return np.log(tally.frame_errors / tally.frames / fer) / np.sqrt(1 / tally.frame_errors + 1 / errors)


def test_the_construction_gives_the_bch_code_of_the_tables():
    assert bch_code(127, 99) == Code.parse("G=211 crc=0x3ae3b1 K=99 zt")


@pytest.mark.parametrize(("n", "k"), BCH)
def test_bch_codes_reach_their_published_ml_curves(reference, n, k):
    rows = [row for row in rows_of(reference / "field" / "kaiserslautern_ml.csv") if row["code"] == f"bch-{n}-{k}"]
    row, code = min(rows, key=lambda row: abs(np.log(float(row["fer"]) / 0.2))), bch_code(n, k)
    errors = 400 if code.crc_degree < 9 else 100 if code.crc_degree < 15 else 25
    job = Job(code, float(row["snr_db"]), max_list=2**40)
    tally = gpudec.select_backend("cpu").simulate(job, 0, round(errors / float(row["fer"])))
    assert (code.block_length, tally.erasures) == (n, 0)
    assert abs(deviations(tally, float(row["fer"]), int(row["errors"]))) < 3.3


@pytest.mark.parametrize("name", ["istc25-n80", "istc25-n128", "istc25-n256"])
def test_the_contest_decoder_lies_between_ml_and_a_plain_list(reference, name):
    row = next(row for row in rows_of(reference / "field" / "istc25_fer.csv") if row["code"] == name)
    code = Code.parse(name)
    cpu, snr_db = gpudec.select_backend("cpu"), float(row["snr_db"])
    ml = cpu.simulate(Job(code, snr_db), 0, 40_000)
    plain = cpu.simulate(Job(code, snr_db, "single", int(row["max_list"])), 0, 10_000)
    assert (code.block_length, ml.erasures) == (int(row["n"]), 0)
    assert -4 < deviations(ml, float(row["fer"]), 100) < 3  # the source gives no error counts
    assert deviations(plain, float(row["fer"]), 100) > -3

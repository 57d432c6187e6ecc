import csv

import pytest

from gpudec import Code, code_names
from gpudec.codes.catalog.names import description_of


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_every_name_is_one_code_and_prints_as_itself():
    for name in code_names():
        code = Code.parse(name)
        assert (code.description, str(code)) == (description_of(name), name)


def test_the_names_of_the_paper_equal_its_tables(reference):
    table = rows(reference / "n128_crc_tables.csv")
    assert sorted(row["name"] for row in table) == sorted(code_names("standard-*") + code_names("punctured-*"))
    assert len(table) == 141
    for row in table:
        code = Code.parse(row["name"])
        assert (code.message_length, code.block_length, code.crc) == (int(row["K"]), 128, int(row["crc"], 16))
        assert row["name"].endswith(f"-{code.termination}-v{code.memory}-m{code.crc_degree}")


def test_the_codes_of_yang_et_al_equal_their_tables(reference):
    table = [row for row in rows(reference / "yang_crcs.csv") if row["dso"] == "1" and row["generators"]]
    assert len(table) == len(code_names("yang-*")) == 112
    for row in table:
        code = Code.parse("yang-{termination}-v{v}-m{m}".format(**row))
        assert code.encoder.generators == tuple(int(generator, 8) for generator in row["generators"].split())
        assert (code.message_length, code.block_length, code.crc) == (int(row["k"]), int(row["n"]), int(row["crc"], 16))


def test_the_contest_codes_equal_their_table(reference):
    table = [row for row in rows(reference / "field" / "elf_codes.csv") if row["name"].startswith("istc25")]
    assert [row["name"] for row in table] == code_names("istc25-n*")
    for row in table:
        code = Code.parse(row["name"])
        assert code.encoder.generators == tuple(int(generator, 8) for generator in row["generators"].split())
        assert (code.memory, code.termination, code.crc) == (int(row["v"]), row["termination"], int(row["crc"], 16))
        assert (code.message_length, code.block_length) == (int(row["k"]), int(row["n"]))
        assert code.puncture_at == tuple(map(int, row["punctured"].split()))


@pytest.mark.parametrize(
    ("name", "mother", "serial_pattern"),
    [
        ("ieee802.11-r23", "G=133,171", [1, 1, 1, 0]),
        ("ieee802.11-r34", "G=133,171", [1, 1, 1, 0, 0, 1]),
        ("ccsds-r23", "G=171,133", [1, 1, 0, 1]),
        ("ccsds-r34", "G=171,133", [1, 1, 0, 1, 1, 0]),
    ],
)
def test_punctured_presets_send_the_bits_that_their_standards_keep(name, mother, serial_pattern):
    message = [int(bit) for bit in f"{0xB5C3_91E7:b}"][:30]
    whole = Code.parse(f"{mother} K=30 zt").encode(message)
    kept = [bit for place, bit in enumerate(whole) if serial_pattern[place % len(serial_pattern)]]
    assert Code.parse(f"{name} K=30").encode(message).tolist() == kept


def test_patterns():
    assert code_names("STANDARD-TB-V[45]-m12") == ["standard-tb-v4-m12", "standard-tb-v5-m12"]
    assert code_names("nothing*") == []

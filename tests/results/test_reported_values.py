"""What a user typed comes back as it was typed."""

import json
from dataclasses import replace

import h5py
import pytest

from gpudec import Code, load, save, sweep
from gpudec.decoding import Job
from gpudec.results import Estimate
from gpudec.results.tables import export
from tests.simulation.model import CODE, point_of


@pytest.mark.parametrize("name", [CODE, "G=7,5 K=20 zt", "standard-zt-v6-m10"])
def test_ebn0_is_the_value_asked_for(name):
    code = Code.parse(name)
    for ebn0_db in (step / 40 for step in range(-80, 400)):
        snr_db = code.snr_db(ebn0_db)
        for record in (point_of(Job(code, snr_db), (0, 1)), Estimate(code, snr_db, 0, 10, 1e-6, 1e-8)):
            assert repr(record.to_dict()["ebn0_db"]) == repr(ebn0_db)
            assert record.snr_db == round(snr_db, 6)


def test_ebn0_in_the_file_the_exports_and_the_filter(tmp_path):
    sweep(CODE, ebn0_db=[0, 1, 1.125], errors=None, max_frames=4, out=tmp_path / "run.h5")
    with h5py.File(tmp_path / "run.h5") as file:
        assert file["points/ebn0_db"][:].tolist() == [0, 1, 1.125]
    results = load(tmp_path / "run.h5")
    rows = [record.to_dict() for record in results]
    assert [row["ebn0_db"] for row in json.loads(export.json_text(rows))] == [0, 1, 1.125]
    assert [line.split(",")[3] for line in export.csv_text(rows).splitlines()[1:]] == ["0.0", "1.0", "1.125"]
    assert [line.split()[1] for line in export.text_tables(results)[0][1].splitlines()[1:]] == [
        "0.000",
        "1.000",
        "1.125",
    ]
    assert results.filter(ebn0_db=1) == results[1:2]


RECORDS = [point_of(Job(Code.parse(CODE), 4), (0, 10)), Estimate(CODE, 7, 0, 10, 1e-6, 1e-8)]


@pytest.mark.parametrize("record", RECORDS)
@pytest.mark.parametrize(("old", "new", "kept"), [("a", "z", "z"), ("z", "a", "a"), ("a", "", "a"), ("", "z", "z")])
def test_the_newest_label_given_wins(record, old, new, kept, tmp_path):
    for label in (old, new):
        save(tmp_path / "run.h5", replace(record, label=label))
    assert [stored.label for stored in load(tmp_path / "run.h5")] == [kept]

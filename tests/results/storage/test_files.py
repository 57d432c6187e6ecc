import errno
import fcntl
import os
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import h5py
import pytest

from gpudec import Code, FileError
from gpudec.decoding import Job
from gpudec.results import Estimate, load, save
from gpudec.results.storage.files import writing
from tests.simulation.model import CODE, point_of

NOBODY = 65534
VERSION_1 = Path(__file__).with_name("version-1.h5")
RECORDS = [
    replace(point_of(Job(Code.parse("G=7,5 K=20 zt"), -1.5, "viterbi"), (0, 100)), label="Größe $5", seconds=1.25),
    point_of(Job(Code.parse(CODE), 4, max_list=8, seed=2**64 - 1), (0, 20), (2**62, 2**62 + 30)),
    Estimate(CODE, 7, 3, 4000, 1.5e-9, 2e-12),
]


@pytest.fixture
def file(tmp_path):
    return Path(shutil.copyfile(VERSION_1, tmp_path / "run.h5"))


def test_records_come_back_as_they_were_saved(tmp_path):
    for record in RECORDS:
        save(tmp_path / "run.h5", record)
    loaded = load(tmp_path / "run.h5")
    assert loaded == RECORDS
    assert [record.to_dict() for record in loaded] == [record.to_dict() for record in RECORDS]
    assert loaded[1].code == Code.parse(CODE) and loaded.estimates == RECORDS[2:]


def test_a_file_of_format_version_1_still_reads():
    assert load(VERSION_1) == RECORDS and load(VERSION_1)[0].label == "Größe $5"


def test_plain_h5py_finds_what_the_docs_promise(tmp_path):
    save(tmp_path / "run.h5", RECORDS)
    with h5py.File(tmp_path / "run.h5") as file:
        points = file["points"]
        assert file.attrs["format_version"] == 3
        assert points["code_name"].asstr()[:].tolist() == ["G=7,5 K=20 zt", CODE]
        assert points["description"].asstr()[1] == "H=33,25,37,31 crc=0x25 K=91 tb"
        assert points["fer"][:].tolist() == [15 / 100, 7 / 50]
        assert points["rank_histogram"][0].tolist() == [85, 0, 0, 15] and points["rank_edges"][3] == 4
        assert points["ranges"][slice(*points["ranges_offsets"][1:])].tolist() == [[0, 20], [2**62, 2**62 + 30]]
        assert file["estimates/fer"][0] == 1.5e-9


def edit(change):
    def apply(path):
        with h5py.File(path, "r+") as file:
            change(file)

    return apply


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda path: path.write_text("snr,fer\n"), "not HDF5"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "damaged"),
        (edit(lambda file: file.attrs.pop("format")), "not a gpudec results file"),
        (edit(lambda file: file.attrs.modify("format_version", 4)), "version 4.*upgrade"),
        (edit(lambda file: file.pop("points/erasures")), "damaged"),
        (edit(lambda file: file["points/frames"].__setitem__(0, 3)), "contradict"),
    ],
)
def test_a_file_that_cannot_be_read_is_never_replaced(file, damage, cause):
    damage(file)
    before = file.read_bytes()
    for use in (load, lambda path: save(path, RECORDS)):
        with pytest.raises(FileError, match=cause):
            use(file)
    assert file.read_bytes() == before


@pytest.fixture
def file_of_a_plain_user():
    """Root may write anywhere, so it steps down for the test."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(shutil.copyfile(VERSION_1, Path(folder) / "run.h5"))
        load(file)  # every import is done while it still can be
        if os.geteuid():
            yield file
            return
        for path in (folder, file):
            os.chown(path, NOBODY, -1)
        os.setresuid(NOBODY, NOBODY, 0)
        try:
            yield file
        finally:
            os.setresuid(0, 0, 0)


def test_read_only_folders_and_files_can_be_read_but_not_written(file_of_a_plain_user):
    file = file_of_a_plain_user
    for locked in (file.parent, file):
        locked.chmod(0o555)
        with pytest.raises(FileError, match=r"Cannot write .*(denied|read-only)"):
            save(file, RECORDS)
        assert load(file) == RECORDS
        locked.chmod(0o755)


def test_a_second_writer_is_refused_also_through_a_link(file):
    link = file.with_name("link.h5")
    link.symlink_to(file)
    with writing(file):
        for path in (file, link):
            with pytest.raises(FileError, match="Another run"):
                save(path, RECORDS)
    assert save(link, RECORDS) == RECORDS and link.is_symlink()


def test_without_locks_a_second_writer_is_noticed_before_its_work_is_replaced(file, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", no_locks)
    with writing(file) as first:
        added = save(file, Estimate(CODE, 8, 0, 10, 1e-12, 1e-13))
        with pytest.raises(FileError, match="Another run"):
            first.replace(first.stored)
    assert load(file) == added


def test_reading_needs_no_hdf5_lock(file):
    with file.open("rb") as holder:
        fcntl.flock(holder, fcntl.LOCK_EX)
        assert load(file) == RECORDS


def test_what_a_killed_run_leaves_is_cleared_away(file):
    for name in (".run.h5.lock", ".run.0123abcd.tmp.h5", ".run.mine.tmp.h5"):
        file.with_name(name).touch()
    save(file, [])
    assert sorted(path.name for path in file.parent.iterdir()) == [".run.mine.tmp.h5", "run.h5"]


def test_filters_and_the_dataframe():
    results = load(VERSION_1)
    assert results.filter(code="standard-*") == results.filter(code="H=33,25,37,31 crc=0x25 K=91 tb") == RECORDS[1:]
    assert results.filter(method="ml", snr_db=[4, -1.5]) == results.filter(max_list=8) == RECORDS[1:2]
    assert results.filter(ebn0_db=round(RECORDS[0].ebn0_db, 2)) == results.filter(label="Gr*") == RECORDS[:1]
    pytest.importorskip("pandas")
    table = results.to_dataframe()
    assert table["kind"].tolist() == ["count", "count", "estimate"] and table["fer"].tolist() == [0.15, 0.14, 1.5e-9]


def test_derived_columns_are_computed_anew(file):
    with h5py.File(file, "r+") as stored:
        for column in ("fer", "fer_low", "fer_high", "ebn0_db"):
            stored["points"][column][:] = 0.5
        for column in ("fer_low", "fer_high", "ebn0_db"):
            stored["estimates"][column][:] = 0.5
    assert [record.to_dict() for record in load(file)] == [record.to_dict() for record in load(VERSION_1)]


@pytest.mark.parametrize("record", RECORDS[1:])
def test_the_label_saved_last_wins_unless_it_is_empty(file, record):
    for label, expected in [("b", "b"), ("c", "c"), ("a", "a"), ("", "a")]:
        save(file, replace(record, label=label))
        assert [stored.label for stored in load(file) if stored.key == record.key] == [expected]

"""What users add to a results file, or do to it, outlasts every write."""

import os
import struct

import h5py
import numpy as np
import pytest

from gpudec import FileError, load, merge, save, sweep
from gpudec.results.storage import files
from gpudec.results.storage.files import writing
from tests.results.storage.test_files import NOBODY, RECORDS, file, file_of_a_plain_user  # noqa: F401

# ruff: noqa: F811

PLACES = ["/", "points", "points/fer", "points/step_frames", "estimates", "mine", "mine/deep/data"]
ATTRIBUTES = {
    "text": "Größe",
    "fixed": np.bytes_("abc"),
    "texts": np.array(["a", "bc"], h5py.string_dtype()),
    "matrix": np.arange(6, dtype=">i2").reshape(2, 3),
    "flag": np.True_,
    "none": np.zeros(0),
    "empty": h5py.Empty("f4"),
}


def add(path):
    with h5py.File(path, "a") as file:
        data = file.create_dataset(
            "mine/deep/data", data=np.arange(9), compression="gzip", maxshape=(None,), track_order=True
        )
        file["points/note"] = ["first", "second"]
        file["estimates/weight"] = 2.5
        file["kind"] = np.dtype("f4")
        file["mine/again"], file["mine/deep/up"], file["a_rate"] = data, file["mine"], file["points/fer"]
        file["soft"], file["points/dangling"] = h5py.SoftLink("/points/fer"), h5py.SoftLink("/nowhere")
        file["outside"] = h5py.ExternalLink("absent.h5", "/x")
        file.create_dataset("pointers", data=[data.ref, file["points"].ref, h5py.Reference()], dtype=h5py.ref_dtype)
        file.attrs["region"] = data.regionref[2:4]
        file["points/snr_db"].make_scale("SNR")
        file["points/fer"].dims[0].attach_scale(file["points/snr_db"])
        ordered = file.create_group("ordered", track_order=True)
        ordered["z"], ordered["a"], ordered.attrs["large"] = 1, 2, np.ones(20_000)
        for place in PLACES:
            file[place].attrs.update(ATTRIBUTES)


def check(path):
    with h5py.File(path) as file:
        data = file["mine/deep/data"]
        assert data[:].tolist() == list(range(9)) and (data.compression, data.maxshape) == ("gzip", (None,))
        assert file["points/note"].asstr()[:].tolist() == ["first", "second"]
        assert file["points/snr_db"][:2].tolist() == [-1.5, 4]
        assert file["estimates/weight"][()] == 2.5 and file["kind"].dtype == "f4"
        assert file["mine/again"] == data and file["mine/deep/up"] == file["mine"]
        assert file["a_rate"] == file["soft"] == file["points/fer"]
        assert file.get("points/dangling", getlink=True).path == "/nowhere"
        assert file.get("outside", getlink=True).filename == "absent.h5"
        assert [file[ref] if ref else None for ref in file["pointers"]] == [data, file["points"], None]
        assert data[file.attrs["region"]].tolist() == [2, 3]
        assert file["points/fer"].dims[0]["SNR"] == file["points/snr_db"]
        assert list(file["ordered"]) == ["z", "a"] and file["ordered"].attrs["large"].sum() == 20_000
        for place in PLACES:
            for name, value in ATTRIBUTES.items():
                assert np.array_equal(file[place].attrs[name], value), (place, name)
            assert file[place].attrs["matrix"].dtype == ">i2"


def simulate(path):
    return sweep("G=7,5 K=20 zt", snr_db=[-3, -2], errors=5, out=path, backend="cpu")


def merge_into(path):
    simulate(path.with_name("other.h5"))
    merge(path.with_name("other.h5"), out=path)


@pytest.mark.parametrize("write", [simulate, merge_into])
def test_additions_are_kept_and_the_file_does_not_swell(file, write):
    add(file)
    write(file)
    check(file)
    size = file.stat().st_size
    for _ in range(3):
        assert len(save(file, RECORDS)) == 5
    check(file)
    assert file.stat().st_size == size


def test_a_user_block_is_kept(file):
    file.write_bytes(b"my notes".ljust(512) + file.read_bytes())
    assert save(file, []) == load(file) == RECORDS and file.read_bytes().startswith(b"my notes")


def test_additions_between_checkpoints_are_kept(file):
    with writing(file) as run:
        run.replace(RECORDS)
        add(file)
        run.replace(RECORDS)
        run.replace(RECORDS)
    check(file)


@pytest.mark.parametrize("locking", [True, False])
def test_checkpoints_go_beside_a_file_that_a_user_has_open(tmp_path, locking):
    path = tmp_path / "run.h5"
    with writing(path) as run:
        run.replace(RECORDS[:1])
        with h5py.File(path, "a", locking=locking) as mine:
            run.replace(RECORDS)
            assert load(tmp_path.glob("run.unsaved-*.h5")) == RECORDS
            mine["late"] = 7
    assert load(path) == RECORDS and list(tmp_path.iterdir()) == [path]
    with h5py.File(path) as mine:
        assert mine["late"][()] == 7


def test_a_file_that_stays_open_loses_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_WAIT_SECONDS", 0)
    path = tmp_path / "run.h5"
    with pytest.raises(FileError, match=r"open for writing.*run\.unsaved-"), writing(path) as run:
        run.replace(RECORDS[:1])
        mine = h5py.File(path, "a")
        run.replace(RECORDS)
    with mine, pytest.raises(FileError, match="open for writing"):
        save(path, RECORDS)
    assert merge(tmp_path.glob("run.unsaved-*.h5"), out=path) == RECORDS


@pytest.mark.parametrize("user_block", [0, 512])
def test_a_file_that_is_open_without_locks_is_refused(tmp_path, user_block):
    save(tmp_path / "first.h5", RECORDS[:1])
    path, crashed = tmp_path / "run.h5", tmp_path / "crashed.h5"
    with h5py.File(tmp_path / "first.h5") as first, h5py.File(path, "w", userblock_size=user_block) as file:
        file.attrs.update(first.attrs)
        first.copy("points", file)
    with h5py.File(path, "a", locking=False) as mine:
        with pytest.raises(FileError, match="open for writing"):
            save(path, RECORDS)
        crashed.write_bytes(path.read_bytes())
        mine["late"] = 7
    assert save(path, RECORDS) == RECORDS
    with h5py.File(path) as mine:
        assert mine["late"][()] == 7

    with crashed.open("rb") as stream:
        is_known = files.surely_has_no_writer(stream)
    if is_known:
        assert save(crashed, RECORDS) == RECORDS


def test_the_advice_after_a_crash_works_where_nothing_vouches_for_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "surely_has_no_writer", lambda stream: False)
    path, crashed = tmp_path / "run.h5", tmp_path / "crashed.h5"
    save(path, RECORDS[:1])
    with h5py.File(path, "a"):
        crashed.write_bytes(path.read_bytes())
    with pytest.raises(FileError, match="has crashed, open the file with h5py"):
        save(crashed, RECORDS)
    h5py.File(crashed, "r+").close()
    assert save(crashed, RECORDS) == RECORDS


def test_touch_ends_no_run(tmp_path):
    path = tmp_path / "run.h5"
    with writing(path) as run:
        for count in (1, 2, 3):
            path.touch()
            os.utime(path, (count, count))
            run.replace(RECORDS[:count])
            assert load(path) == RECORDS[:count]


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
def test_owner_group_and_mode_are_kept(file):
    os.chown(file, NOBODY, NOBODY - 1)
    file.chmod(0o640)
    save(file, [])
    status = file.stat()
    assert (status.st_uid, status.st_gid, status.st_mode & 0o777) == (NOBODY, NOBODY - 1, 0o640)


def test_the_acl_is_kept_and_none_is_gained(file):
    entries = [(1, 6, -1), (2, 6, NOBODY), (4, 4, -1), (16, 6, -1), (32, 0, -1)]  # owner, a user, group, mask, others
    acl = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    try:
        os.setxattr(file, "system.posix_acl_access", acl)
    except (AttributeError, OSError):
        pytest.skip("this file system has no ACLs")
    save(file, [])
    assert os.getxattr(file, "system.posix_acl_access") == acl
    os.removexattr(file, "system.posix_acl_access")
    os.setxattr(file.parent, "system.posix_acl_default", acl)
    save(file, [])
    assert "system.posix_acl_access" not in os.listxattr(file)


@pytest.mark.parametrize("mode", [0o444, 0o000])
def test_a_stale_lock_that_we_may_not_write_blocks_nobody(file_of_a_plain_user, mode):
    file = file_of_a_plain_user
    file.with_name(".run.h5.lock").touch(mode)
    with writing(file) as run:
        run.replace(RECORDS)
        with pytest.raises(FileError, match="Another run"):
            save(file, [])
    assert list(file.parent.iterdir()) == [file]

"""Every version of the file format."""

import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

from gpudec import Job, estimate_fer, load, merge, save, sweep
from gpudec.results.curves.grouping import without_replaced
from gpudec.results.intervals import fer_interval
from gpudec.results.storage.corrections import is_superseded
from tests.simulation.model import point_of

FOLDER = Path(__file__).parent
CODE = "G=7,5 crc=0xB K=12 tb"


def test_a_file_of_version_2_reads_and_resumes(tmp_path):
    path = shutil.copyfile(FOLDER / "version-2.h5", tmp_path / "run.h5")
    other, point = sorted(load(path).points, key=lambda point: point.channel == "awgn")
    (estimate,) = load(path).estimates
    assert (other.channel, other.min_confidence, point.channel, point.min_confidence) == ("hard", 0.99, "awgn", 0)
    assert (point.frame_errors, point.esn0_db, point.max_list) == (30, -2.0103, 2)
    assert (estimate.method, estimate.max_list, estimate.ranges, estimate.trusted) == ("wava", 4, ((0, 3000),), True)
    assert estimate.fer == estimate.fer_sums.total / 3000 > estimate.uer == estimate.uer_sums.total / 3000

    assert sweep(CODE, 1, max_list=2, errors=60, out=path) == sweep(CODE, 1, max_list=2, errors=60)
    new = estimate_fer(CODE, 5, method="wava", max_list=4, samples=1000, out=path)
    assert new.samples == 1000 and estimate.outdated and not new.outdated and new.setting == estimate.setting
    assert load(path).estimates == [estimate, new]
    assert other in load(path)


def test_a_file_of_version_3_reads_and_resumes(tmp_path):
    path = shutil.copyfile(FOLDER / "version-3.h5", tmp_path / "run.h5")
    stored = load(path)
    assert [(one.channel, one.ebn0_db, one.size, one.trusted, bool(one.outdated)) for one in stored] == [
        ("awgn", 13.746336, 4000, False, True),
        ("fsk:4", 3.9588, 83, True, False),
        ("user:pairs", -1.0412, 31, True, False),
        ("awgn", 8.9691, 1500, False, False),
        ("awgn", 9.4691, 1500, False, False),
        ("hard", 9.9691, 1500, True, False),
        ("awgn", 2.45323, 200, False, True),
        ("awgn", 6.760913, 1500, False, False),
        ("awgn", 7.010913, 1500, False, False),
    ]
    assert [one.shared_snr_db for one in stored.estimates] == [None] * 4 + [5.25] * 2
    assert str(stored.table()).count("samples shared from") == 1
    assert all(one.fer == pytest.approx(one.sums.rate("frame").value, rel=1e-9, abs=0) for one in stored.estimates[1:])

    assert sweep(CODE, 6, channel="fsk:4", errors=60, out=path) == sweep(CODE, 6, channel="fsk:4", errors=60)
    more = estimate_fer(CODE, 9, max_list=4, channel="hard", min_confidence=0.9, samples=1501, out=path)
    assert more.ranges == ((0, 1501),) and len(load(path)) == len(stored)


def test_shards_of_the_first_sampler_add_up_but_never_with_todays(tmp_path):
    old = load(FOLDER / "corrected.h5")[-2]
    new = estimate_fer(old.code, old.snr_db, samples=100)
    later = [replace(one, ranges=((5000, 5000 + one.samples),)) for one in (old, new)]
    first, second = sorted(save(tmp_path / "run.h5", [old, new, *later]), key=lambda one: one.sampler)
    assert (first.samples, first.fer, first.trusted) == (2000, pytest.approx(old.fer, rel=1e-9, abs=0), True)
    assert (second.samples, second.fer) == (200, pytest.approx(new.fer, rel=1e-9, abs=0))


def test_what_a_correction_touches_opens_whole_and_is_judged_anew(tmp_path):
    """gpudec 0.1.0 wrote this file, and trusted all of it."""
    path = shutil.copyfile(FOLDER / "corrected.h5", tmp_path / "run.h5")
    before = load(path)
    assert [(one.kind, one.max_list, float(f"{one.fer:.3g}"), one.trusted, bool(one.outdated)) for one in before] == [
        ("estimate", None, 1.81e-13, False, True),  # the zero word won its ties
        ("count", 32, 0.495, False, True),  # the short list spoiled the confidence
        ("count", 2**21, 0.105, True, False),
        ("estimate", 16, 1.1e-31, False, True),  # it saw no erasure
        ("estimate", None, 2.1e-8, True, True),
        ("estimate", 2**21, 2.1e-8, True, True),
    ]
    assert "superseded" in str(before.table()) and len(before.filter(max_list=2**21)) == 4

    options = {"max_list": [32, 2**21], "min_confidence": 0.99, "errors": None, "max_frames": 210}
    assert sweep(before[1].code, 2, out=path, **options) == sweep(before[1].code, 2, **options)
    after = load(path)
    assert sorted(point.frames for point in after.points) == [200, 210, 210]
    assert len(after.filter(trusted=True)) == 4 and before[1] not in without_replaced(after)
    assert [one.to_dict() for one in after.filter(outdated=True)] == [one.to_dict() for one in before if one.outdated]


@pytest.mark.parametrize(
    ("channel", "frame", "other_errors", "is_touched"),
    [
        ("awgn", 153_753_906, 0, True),  # it draws the random word 0
        ("awgn", 153_753_907, 0, False),
        ("awgn", 153_753_906, 200, False),
        ("rayleigh", 153_753_906, 9, True),
        ("user:mine", 153_753_906, 0, False),
    ],
)
def test_a_point_is_superseded_by_a_false_error_that_matters(channel, frame, other_errors, is_touched):
    failed = np.array([*range(other_errors), frame], np.uint64)
    point = replace(
        point_of(Job("G=7,5 K=62 zt", 20, channel=channel), (0, 1)),
        ranges=((0, 2 * 10**8),),
        frame_errors=len(failed),
        erasures=0,
        failed=failed,
    )
    assert is_superseded(point) == is_touched


def test_a_write_brings_version_1_up_and_keeps_what_has_a_new_name(tmp_path):
    path = shutil.copyfile(FOLDER / "version-1.h5", tmp_path / "run.h5")
    with h5py.File(path, "r+") as file:
        file["points/uer"], file["points/uer_v1"], file["estimates/method"] = [1, 2], [3], "mine"
    before = load(path)
    for _ in range(2):
        save(path, before)
    assert [record.to_dict() for record in load(path)] == [record.to_dict() for record in before]
    with h5py.File(path) as file:
        assert file.attrs["format_version"] == 3
        assert file["points/uer_v1_v1"][:].tolist() == [1, 2] and file["points/uer_v1"][:].tolist() == [3]
        assert file["estimates/method_v1"].asstr()[()] == "mine" and file["estimates/method"].asstr()[0] == "ml"
        assert file["points/channel"].asstr()[:].tolist() == ["awgn"] * 2
        assert sorted(file["points/uer"]) == sorted(point.uer for point in before.points)


@pytest.mark.parametrize("change", [{"channel": "hard"}, {"min_confidence": 0.9}])
def test_the_channel_and_the_confidence_keep_points_apart(tmp_path, change):
    (point,) = sweep(CODE, 1, max_list=2, errors=30)
    save(tmp_path / "a.h5", [point, replace(point, **change)])
    merged = merge(tmp_path / "a.h5", out=tmp_path / "b.h5")
    assert len({curve.title() for curve in merged.curves()}) == 2
    assert 0 < point.uer < point.fer == pytest.approx(point.uer + point.erasure_rate)
    assert (point.uer_low, point.uer_high) == fer_interval(point.undetected_errors, point.frames)

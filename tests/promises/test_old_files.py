"""A results file of a release opens whole, and its points resume on the same frames."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import gpudec
from tests.promises.stored import contents, counts, run_on

FILES = sorted(Path(__file__).parent.glob("*/results.h5"))
DERIVED = ("ebn0_db", "fer_low", "fer_high", "uer_low", "uer_high")
"""Computed anew on loading, so their last digits may move."""
IDENTITY = ("kind", "description", "method", "max_list", "snr_db", "seed", "channel", "min_confidence")


@pytest.fixture(params=FILES, ids=lambda path: path.parent.name)
def release(request, tmp_path):
    """A copy of the file, and the rows that its release read from it."""
    rows = json.loads(request.param.with_suffix(".json").read_text())
    return Path(shutil.copyfile(request.param, tmp_path / "results.h5")), rows


def record_of(path, row):
    identity = [name for name in IDENTITY if name in row]
    (record,) = [one for one in gpudec.load(path) if all(getattr(one, name, None) == row[name] for name in identity)]
    return record


def assert_holds(found, expected):
    for name, value in expected.items():
        if name in ("rank_histogram", "step_frames"):  # bins may be added at the end
            value = value + [0] * (len(found[name]) - len(value))
        assert found[name] == (pytest.approx(value, rel=1e-6, abs=0) if name in DERIVED else value), name


def with_close_calls(point, expected):
    """1 − confidence is promised within a factor of 1.25, so a frame that near the minimum may fall on either side."""
    moved = np.setxor1d(point.failed, np.array(expected["failed"], np.uint64))
    if not point.min_confidence or not len(moved):
        return expected
    llr = point.job.true_llrs(gpudec.generate_frames(point.job, moved)[1])
    doubt = 1 - gpudec.decode(point.code, llr, point.method, confidence=True).confidence
    assert len(moved) <= 2 and np.abs(np.log(doubt / (1 - point.min_confidence))).max() < np.log(1.25)
    more = len(point.failed) - len(expected["failed"])
    totals = {name: expected[name] + more for name in ("frame_errors", "erasures")}
    return expected | totals | {"failed": point.failed.tolist()}


def test_there_is_a_file():
    assert FILES


def test_load_gives_every_record_whole_and_leaves_the_file_alone(release):
    path, rows = release
    before = path.read_bytes()
    assert len(gpudec.load(path)) == len(rows)
    for row in rows:
        assert_holds(contents(record_of(path, row["stored"])), row["stored"])
    assert path.read_bytes() == before


def test_the_records_outlive_a_write(release):
    path, rows = release
    gpudec.sweep("G=7,5 K=8 zt", 0, errors=5, out=path, backend="cpu", quiet=True)
    assert len(gpudec.load(path)) == len(rows) + 1
    for row in rows:
        assert_holds(contents(record_of(path, row["stored"])), row["stored"])


def test_a_resumed_point_ends_with_the_counts_of_a_fresh_run(release):
    path, rows = release
    for row in (row for row in rows if row["fresh"]):
        point = record_of(path, row["stored"])
        # The cascade of `ml` may settle a frame in another step, with the same decision and rank.
        expected = {name: one for name, one in row["fresh"].items() if (point.method, name) != ("ml", "step_frames")}
        # Among a million listed paths a few tie with the codeword, which may move its rank by one.
        rank_sum, histogram = expected.pop("rank_sum"), expected.pop("rank_histogram")
        assert point.frames < run_on(point, path).frames
        resumed = record_of(path, row["stored"])
        for found in (resumed, run_on(point)):
            assert_holds(counts(found), with_close_calls(found, expected))
            assert abs(found.rank_sum - rank_sum) <= 2
            assert np.abs(np.cumsum(found.rank_histogram[: len(histogram)] - histogram)).sum() <= 2
        assert resumed.label == point.label

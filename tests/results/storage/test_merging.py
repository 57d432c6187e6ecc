import itertools
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpudec import Code, FileError
from gpudec.decoding import Job
from gpudec.results import Estimate, load, merge, save
from gpudec.results.ranges import union
from gpudec.results.storage.merging import combine
from tests.simulation.model import CODE, point_of

JOB = Job(Code.parse(CODE), 4)


@given(st.lists(st.sets(st.integers(0, 5), min_size=1), min_size=1, max_size=5), st.randoms())
def test_every_frame_counts_once_or_the_merge_is_refused(sets, random):
    def point(blocks):
        return point_of(JOB, *union((10 * block, 10 * block + 10) for block in blocks))

    everything = set().union(*sets)
    can_be_added = any(
        sorted(itertools.chain(*chosen)) == sorted(everything)
        for count in range(1, 6)
        for chosen in itertools.combinations(sets, count)
    )
    points = [replace(point(blocks), seconds=random.random(), label=str(blocks)) for blocks in sets]
    shuffled = random.sample(points, len(points))
    if can_be_added:
        assert combine(points) == [point(everything)]
        assert combine(points)[0].to_dict() == combine(shuffled)[0].to_dict()
    else:
        with pytest.raises(FileError, match="share some of their frames"):
            combine(shuffled)


def test_the_lowest_failed_frames_are_kept_in_any_order():
    parts = [point_of(JOB, (start, start + 5000)) for start in (0, 5000, 10_000)]
    for a, b, c in itertools.permutations(parts):
        (merged,) = combine([*combine([a, b]), c])
        assert merged.failed.tolist() == list(range(0, 7000, 7)) and merged.frame_errors == 2143


def test_only_equal_keys_are_added():
    jobs = [
        JOB,
        *(replace(JOB, **change) for change in ({"seed": 1}, {"method": "wava"}, {"max_list": 4}, {"snr_db": 5})),
    ]
    assert [point.frames for point in combine(point_of(job, (0, 10)) for job in jobs)] == [10] * 5


def test_contradicting_counts_are_refused():
    with pytest.raises(FileError, match="different counts"):
        combine([point_of(JOB, (0, 100)), point_of(JOB, (0, 100), every=9)])


def test_the_longest_estimate_stands_and_stays_apart_from_counts():
    short, long = (Estimate(CODE, 4, 0, samples, 1 / samples, 1e-5) for samples in (100, 400))
    point = point_of(JOB, (0, 10))
    assert combine([short, point, long]) == combine([long, short, point]) == [point, long]


def test_a_refused_merge_writes_nothing_and_load_lists_both(tmp_path):
    a, b = tmp_path / "a.h5", tmp_path / "b.h5"
    save(a, point_of(JOB, (0, 20)))
    save(b, point_of(JOB, (10, 30)))
    before = a.read_bytes()
    with pytest.raises(FileError):
        merge(b, out=a)
    assert a.read_bytes() == before
    assert [point.ranges for point in load(a, b)] == [((0, 20),), ((10, 30),)]


@pytest.mark.parametrize("inputs", [["run.h5"], ["run.h5", "all.h5"], ["all.h5", "run.h5"]])
def test_the_label_of_an_input_replaces_that_of_the_output(inputs, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    estimate = Estimate(CODE, 7, 0, 4000, 1.5e-9, 2e-12)
    save("all.h5", replace(estimate, label="a stale one"))
    save("run.h5", estimate)
    assert merge(inputs, out="all.h5")[0].label == "a stale one"
    save("run.h5", replace(estimate, label="the new one"))
    merge(inputs, out="all.h5")
    assert load("all.h5")[0].label == "the new one"

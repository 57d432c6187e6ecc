"""Stop rules, shards and ranges, on a back end whose errors are known."""

import random
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpudec import Code, FileError, InputError
from gpudec.decoding import Job
from gpudec.results import load, merge
from gpudec.simulation import sweep
from gpudec.simulation.request.stopping import Shard
from tests.simulation.model import CODE, ModelBackend, tally, waterfall


def run(snr_db=1, backend=None, **options):
    return sweep(CODE, snr_db, backend=backend or ModelBackend(), quiet=True, **options)


@pytest.mark.parametrize("batch_size", [None, 1, 7, 100_000])
@pytest.mark.parametrize("concurrency", [1, 5])
def test_an_error_stop_ends_at_the_frame_of_the_last_error(batch_size, concurrency):
    jitter = random.Random(0)
    backend = ModelBackend(concurrency=concurrency, delay=lambda *_: jitter.choice([0] * 9 + [0.001]))
    (point,) = run(backend=backend, errors=10, batch_size=batch_size)
    failed = backend.failed(Job(Code.parse(CODE), 1), 10**5)[:10].tolist()
    assert point.failed.tolist() == failed
    assert point.ranges == ((0, failed[-1] + 1),)
    assert (point.frame_errors, point.bit_errors, point.rank_sum) == (10, 30, point.frames + 30)


def test_the_first_rule_to_be_met_ends_a_point():
    assert run(errors=10**6, max_frames=1234)[0].ranges == ((0, 1234),)
    assert run(errors=5, max_frames=10**9)[0].frame_errors == 5


def test_more_errors_continue_the_stored_point_and_fewer_return_it(tmp_path):
    out, backend = tmp_path / "run.h5", ModelBackend()
    (first,) = run(errors=100, out=out)
    assert run(backend=backend, errors=200, out=out) == run(errors=200) == load(out)
    assert min(start for _, start, _ in backend.calls) == first.frames
    backend.calls.clear()
    assert run(backend=backend, errors=50, out=out) == load(out) == run(errors=200)
    assert not backend.calls


@pytest.mark.parametrize("width", [2, 0.5, 0.1])
def test_a_width_is_met_with_little_to_spare(width):
    (point,) = run(5, width=width)
    assert 0.9 * width < (point.fer_high - point.fer_low) / point.fer <= width


def test_a_time_limit_waits_for_ranges_under_way_and_counts_earlier_runs(tmp_path):
    backend = ModelBackend(concurrency=3, delay=lambda start, _: 0.15 if start == 0 else 0.001)
    options = {"errors": None, "max_time": 0.05, "batch_size": 10, "out": tmp_path / "run.h5", "backend": backend}
    (point,) = run(**options)
    assert point.ranges == ((0, max(stop for _, _, stop in backend.calls)),)
    assert run(**options) == [point]


def test_a_floor_ends_the_curve_and_limits_its_last_point():
    points = run([0, 2, 4, 6, 8, 10], fer_floor=1e-4)
    assert [point.snr_db for point in points] == [0, 2, 4, 6]
    assert waterfall(4) > 1e-4 > waterfall(6)
    assert points[-1].frames == 10**6 and points[-1].frame_errors < 100


@pytest.mark.parametrize(
    "rule",
    [{"errors": 3}, {"errors": None, "max_frames": 150}, {"errors": 4, "max_frames": 200}, {"width": 1.5}],
    ids=str,
)
def test_intervals_cover_the_true_fer_under_every_rule(rule):
    points = run([step / 100 for step in range(400)], ModelBackend(lambda _: 0.02), batch_size=1000, **rule)
    assert 0.94 <= sum(point.fer_low <= 0.02 <= point.fer_high for point in points) / len(points) < 1


def test_memory_does_not_grow_with_frames_or_errors():
    class Failing(ModelBackend):
        def simulate(self, job, start, stop, cancel=None):
            return tally(start, stop, range(start, stop, 10))

    def peak(frames):
        tracemalloc.start()
        (point,) = run(backend=Failing(), errors=None, max_frames=frames, batch_size=5000)
        assert point.frame_errors == frames // 10 and point.failed.tolist() == list(range(0, 10_000, 10))
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(5_000_000) < peak(250_000) + 200_000  # all indices would be 4,000,000 bytes


@given(st.integers(1, 300), st.integers(1, 2**63 - 1))
def test_shards_tile_the_frames(count, limit):
    count = min(count, 2000 // limit.bit_length() ** 2 + 2)
    spans = sorted(span for index in range(count) for span in Shard(index, count).ranges(limit))
    assert [start for start, _ in spans] + [limit] == [0] + [stop for _, stop in spans]
    assert len(spans) <= count * 8 * 64


def test_shards_share_the_work_evenly():
    sizes = [sum(stop - start for start, stop in Shard(index, 7).ranges(10**9)) for index in range(7)]
    assert max(sizes) < 1.15 * min(sizes)


def test_merged_shards_equal_one_run_and_can_grow(tmp_path):
    files = [tmp_path / f"{index}.h5" for index in range(3)]
    for frames in (10_000, 23_456):
        for index, file in enumerate(files, 1):
            run(errors=None, max_frames=frames, shard=f"{index}/3", out=file)
        assert merge(files, out=tmp_path / "all.h5") == run(errors=None, max_frames=frames)


def test_shards_share_an_error_count_and_a_plain_run_fills_their_gaps(tmp_path):
    files, out = [tmp_path / f"{index}.h5" for index in range(3)], tmp_path / "all.h5"
    for index, file in enumerate(files):
        assert run(errors=100, shard=(index, 3), out=file)[0].frame_errors == 34
    (merged,) = merge(files, out=out)
    assert merged.frame_errors == 102 and len(merged.ranges) > 1
    with pytest.raises(FileError, match="file of its own"):
        run(errors=900, shard="0/3", out=out)
    assert run(errors=1000, out=out) == run(errors=1000)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"errors": None}, "Nothing would stop"),
        ({"errors": 0}, "at least 1"),
        ({"errors": 1.5}, "whole number"),
        ({"max_frames": 2**63}, "limit"),
        ({"max_time": -1}, "above 0"),
        ({"width": float("nan")}, "width"),
        ({"fer_floor": 1}, "below 1"),
        ({"snr_db": []}, "empty"),
        ({"snr_db": [1, float("nan")]}, "SNR"),
        ({"snr_db": [1, None]}, "SNR"),
        ({"ebn0_db": 1}, "either"),
        ({"shard": "4/3"}, "3 shards"),
        ({"shard": 3}, "shard"),
        ({"method": ["ml", "best"]}, "unknown"),
        ({"label": "a\0b"}, "NUL"),
        ({"seed": -1}, "seed"),
        ({"threads": 0}, "threads"),
        ({"batch_size": 0}, "batch"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        run(out=tmp_path / "run.h5", **options)
    assert not list(tmp_path.iterdir())

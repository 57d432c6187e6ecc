"""Several list limits share the decoding of each frame, and each point has the counts of its own run."""

import pytest

from gpudec import load, merge, select_backend, sweep
from tests.simulation.model import ModelBackend

CODE = "G=7,5 crc=0x13 K=20 tb"
LIMITS = [4, 1, None, 2, 16]


def apart(snr_db, **options):
    return [point for limit in LIMITS for point in sweep(CODE, snr_db, max_list=limit, threads=1, **options)]


class Recorder:
    """The CPU back end, with a list of the limits and frames of every call."""

    name, device, summary, concurrency = "cpu", "recorded", "Back end: recorded.", 2

    def __init__(self):
        self.calls, self._cpu = [], select_backend("cpu")

    def simulate(self, job, start, stop, cancel=None):
        return self.simulate_limits(job, [job.max_list], start, stop, cancel)[0]

    def simulate_limits(self, job, max_lists, start, stop, cancel=None):
        self.calls.append((list(max_lists), start, stop))
        return self._cpu.simulate_limits(job, max_lists, start, stop, cancel)

    @property
    def frames(self):
        return sum(stop - start for _, start, stop in self.calls)


@pytest.mark.parametrize(
    "rule",
    [
        {"errors": 30},
        {"errors": 30, "max_frames": 900},
        {"errors": None, "max_frames": 1001},
        {"errors": 12, "count": "undetected"},
        {"errors": 10, "fer_floor": 0.06},
        {"errors": 10, "count": "undetected", "fer_floor": 0.008},
    ],
    ids=str,
)
def test_each_point_has_the_counts_of_its_own_run(rule):
    alone = apart([0, 1.5, 2], **rule)
    assert ("fer_floor" in rule) == (len(alone) < 15) and len(alone) > 5
    for threads, batch_size in ((2, None), (3, 37), (1, 5000)):
        assert sweep(CODE, [0, 1.5, 2], max_list=LIMITS, threads=threads, batch_size=batch_size, **rule) == alone


def test_a_frame_is_decoded_once_but_for_the_ends():
    backend = Recorder()
    sweep(CODE, 1, max_list=LIMITS, errors=None, max_frames=3000, backend=backend)
    assert backend.frames == 3000
    backend = Recorder()
    frames = [point.frames for point in sweep(CODE, 1, max_list=LIMITS, errors=200, batch_size=50, backend=backend)]
    assert max(frames) <= backend.frames < 1.25 * max(frames) < sum(frames) / 2


@pytest.mark.parametrize("rule", [{"errors": None, "max_frames": 4000}, {"errors": 60, "count": "undetected"}], ids=str)
def test_unequal_stored_points_resume_together(tmp_path, rule):
    out, backend = tmp_path / "run.h5", Recorder()
    for limit, frames, shard in ((1, 700, None), (2, 1500, "1/3"), (4, 333, None), (16, 30_000, None)):
        sweep(CODE, 0, max_list=limit, errors=None, max_frames=frames, shard=shard, out=out)
    (beyond,) = load(out).filter(max_list=16)
    points = sweep(CODE, 0, max_list=LIMITS, out=out, backend=backend, **rule)
    assert points == [*apart(0, **rule)[:-1], beyond] and set(load(out)) == set(points)
    assert not any(16 in limits for limits, _, _ in backend.calls)
    assert "max_frames" not in rule or backend.frames == 4000


def test_shards_and_dask(tmp_path):
    distributed = pytest.importorskip("distributed")
    rule = {"errors": None, "max_frames": 2000}
    for shard in range(2):
        sweep(CODE, 1, max_list=LIMITS, shard=(shard, 2), out=tmp_path / f"{shard}.h5", **rule)
    assert set(merge(tmp_path / "0.h5", tmp_path / "1.h5")) == set(apart(1, **rule))
    assert sweep(CODE, 1, max_list=LIMITS, errors=21, shard="1/2") == apart(1, errors=21, shard="1/2")
    with distributed.Client(processes=False, n_workers=1, threads_per_worker=2, dashboard_address=None) as client:
        assert sweep(CODE, 1, max_list=LIMITS, errors=20, client=client) == apart(1, errors=20)


def test_limits_that_are_counted_and_estimated_come_in_order():
    records = sweep(CODE, [1, 5], max_list=[1, None], estimate=True, errors=30)
    assert [record.kind for record in records] == ["count", "count", "count", "estimate"]
    assert records == [
        one for limit in (1, None) for one in sweep(CODE, [1, 5], max_list=limit, estimate=True, errors=30)
    ]


def test_the_speed_of_a_short_list_does_not_size_the_ranges_of_a_long_one(tmp_path):
    """The short list catches up alone, in ranges that have grown large."""
    out, backend, rule = tmp_path / "run.h5", Recorder(), {"errors": None, "out": tmp_path / "run.h5"}
    sweep(CODE, 4, max_list=16, max_frames=50_000, **rule)
    sweep(CODE, 4, max_list=[1, 16], max_frames=60_000, backend=backend, **rule)
    assert min((start, stop) for limits, start, stop in backend.calls if 16 in limits) == (50_000, 50_016)
    assert [point.frames for point in load(out)] == [60_000] * 2


def test_a_back_end_with_only_simulate_runs_them_apart():
    points = sweep(CODE, 1, max_list=[1, 2], errors=9, backend=ModelBackend())
    assert [(point.max_list, point.frame_errors) for point in points] == [(1, 9), (2, 9)]

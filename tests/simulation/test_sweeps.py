"""Sweeps on the real back end."""

import re

import numpy as np
import pytest

from gpudec import Code, decoding
from gpudec.decoding import Job
from gpudec.results import load, save
from gpudec.simulation import progress, replay, sweep
from tests.simulation.model import CODE, ModelBackend, point_of


def decoded_one_by_one(job, start, stop):
    messages, received = decoding.generate_frames(job, np.arange(start, stop, dtype=np.uint64))
    result = decoding.decode(job.code, received, method=job.method, max_list=job.max_list)
    return result, (start + np.flatnonzero(~result.ok | (result.bits != messages).any(axis=1))).tolist()


@pytest.mark.parametrize("max_list", [None, 3])
def test_a_frame_stop_counts_exactly_the_first_frames(max_list):
    (point,) = sweep(CODE, 3, errors=None, max_frames=1001, max_list=max_list, seed=5, quiet=True)
    result, failed = decoded_one_by_one(point.job, 0, 1001)
    assert (point.frames, point.failed.tolist(), point.fer) == (1001, failed, len(failed) / 1001)
    assert (point.erasures, point.mean_rank) == (np.count_nonzero(~result.ok), result.rank.mean())
    assert bool(point.erasures) == bool(max_list)


def test_counts_do_not_depend_on_threads_or_batch_size():
    runs = [
        sweep(CODE, [3, 4], errors=40, threads=threads, batch_size=batch_size, quiet=True)
        for threads, batch_size in ((1, None), (3, None), (2, 13), (2, 5000))
    ]
    assert all(run == runs[0] for run in runs)
    assert runs[0] != sweep(CODE, [3, 4], errors=40, seed=1, quiet=True)


def test_a_range_crosses_two_to_the_32(tmp_path):
    job, out, start = Job(Code.parse(CODE), 2), tmp_path / "run.h5", 2**32 - 300
    save(out, point_of(job, (0, start), every=2**31))
    sweep(CODE, 2, errors=None, max_frames=2**32 + 300, batch_size=1000, out=out, quiet=True)
    (point,) = load(out)
    failed = decoded_one_by_one(job, start, 2**32 + 300)[1]
    assert point.frames == point.rank_histogram.sum() == 2**32 + 300
    assert point.failed.tolist() == [0, 2**31, *failed] and failed[0] < 2**32 < failed[-1]
    assert [index - 2**32 for index in failed if index >= 2**32] != decoded_one_by_one(job, 0, 300)[1]
    assert replay(point, point.failed[-1]).bit_errors


def test_patterns_methods_and_ebn0_multiply_and_add_to_a_file(tmp_path):
    out = tmp_path / "run.h5"
    points = sweep("standard-tb-v[45]-m3", ebn0_db="1,2", method=["ml", "wava"], errors=3, out=out, quiet=True)
    assert [(str(p.code), p.method, round(p.ebn0_db, 5)) for p in points] == [
        (f"standard-tb-v{v}-m3", method, ebn0) for v in (4, 5) for method in ("ml", "wava") for ebn0 in (1, 2)
    ]
    more = sweep("G=7,5 K=20 zt", np.array([0.0]), errors=3, out=out, label="mine", quiet=True)
    stored = load(out)
    assert set(stored) == {*points, *more}
    assert all(p.backend == "cpu" or decoding.cuda_device_count() for p in stored)
    assert all(p.version and p.device and p.seconds > 0 for p in stored)
    assert stored.filter(label="mine") == more


def test_auto_says_in_one_line_what_runs(capsys):
    sweep(CODE, 2, errors=1)
    assert capsys.readouterr() == ("", decoding.select_backend().summary + "\n")
    sweep(CODE, 2, errors=1, quiet=True)
    assert capsys.readouterr() == ("", "")


def test_progress_gives_the_rate_and_the_time_left(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_LOG_PERIOD", 0)
    sweep(CODE, 4, errors=2, batch_size=50, backend=ModelBackend(delay=lambda *_: 0.001))
    lines = capsys.readouterr().err.splitlines()
    assert re.fullmatch(rf"\[1/1\] {CODE} ml 4 dB: 0 errors/\d+ frames, [\d.k]+/s, >[\d.]+ s left", lines[0])
    assert "2 errors" in lines[-1] and lines[-1].endswith(" 0.0 s left")


def test_one_sweep_uses_every_gpu(monkeypatch):
    devices = {}

    def select(name, *, threads=None, device=0, notify=None):
        backend = devices[device] = ModelBackend(concurrency=2, delay=lambda *_: 0.002)
        backend.name, backend.device, backend.threads = "cuda", f"GPU {device}", threads
        backend.close = lambda: None
        return backend

    monkeypatch.setattr(decoding, "select_backend", select)
    monkeypatch.setattr(decoding, "cuda_devices", lambda: [0, 1, 2])
    (point,) = sweep(CODE, 1, threads=12, batch_size=100, quiet=True)
    assert point.device == "GPU 0; GPU 1; GPU 2"
    assert [backend.threads for backend in devices.values()] == [4, 4, 4]
    assert [point] == sweep(CODE, 1, backend=ModelBackend())


def test_replay_reproduces_the_stored_errors():
    (point,) = sweep(CODE, 3, errors=15, quiet=True)
    frames = [replay(point, index) for index in point.failed]
    assert sum(frame.bit_errors for frame in frames) == point.bit_errors
    for frame in frames:
        assert frame.outcome == "undetected error" and frame.distance >= 4
        squares = [
            np.sum((frame.received - point.job.amplitude * (1.0 - 2 * word)) ** 2)
            for word in (frame.codeword, frame.decoded_codeword)
        ]
        assert 0 < frame.margin == pytest.approx((squares[0] - squares[1]) / 2, abs=1e-3)
    assert replay(point).frame == point.failed[0]
    assert replay(point, min(set(range(99)) - set(point.failed.tolist()))).outcome == "correct"

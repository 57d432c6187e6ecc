"""Streams and memory: what is taken, in which order it is used, and when it is given back."""

import gc
import itertools

import numpy as np
import pytest

import gpudec
from gpudec import BackendError, Code, Job
from gpudec.decoding.backends.cpu import CpuBackend
from gpudec.decoding.backends.cuda import runtime
from gpudec.decoding.backends.cuda.hard_frames import Pace
from gpudec.decoding.backends.cuda.streams import Stream
from gpudec.simulation.running import cluster
from tests.decoding.backends.cuda.stand_in.instant import InstantCupy
from tests.decoding.frames import assert_same_decisions, noisy_frames

CODE = Code.parse("G=15,17 crc=0xB K=30 tb")
JOB = Job(CODE, 2)


def counts_agree(backend, frames):
    return backend.simulate(JOB, 0, frames).same_counts(gpudec.select_backend("cpu").simulate(JOB, 0, frames))


def test_the_stand_in_catches_memory_from_the_pool_of_another_stream(stand_in):
    array = stand_in.empty(4, np.uint8)
    with pytest.raises(AssertionError, match="two streams"):
        array.data.memset_async(0, 4, stand_in.cuda.Stream())
    stand_in.faults.clear()


def test_the_stand_in_catches_memory_that_is_dropped_too_early(stand_in):
    stream = stand_in.cuda.Stream()
    with stand_in.cuda.using_allocator(None):
        stand_in.empty(4, np.uint8).data.memset_async(0, 4, stream)
    assert "dropped while" in stand_in.faults.pop()


def test_llrs_that_the_callers_stream_has_yet_to_write(stand_in):
    llr, backend = noisy_frames(CODE, 200, 2)[1], gpudec.select_backend("cuda")
    expected = gpudec.decode(CODE, llr, backend=backend)
    with stand_in.cuda.Stream():
        for decode in (lambda a: gpudec.decode(CODE, a, backend=backend), lambda a: backend.decode(CODE, a, "ml", 999)):
            result = decode(stand_in.asarray(llr))
            np.testing.assert_array_equal(result.bits.get(stream=stand_in.cuda.Stream()), expected.bits)


def test_ranges_fit_the_free_memory_and_take_turns_on_two_streams(stand_in):
    card = stand_in.cards[0]
    card.reported_memory = 1 << 20
    backend = gpudec.select_backend("cuda")
    assert counts_agree(backend, 20_000)
    assert card.peak < 0.6 * card.reported_memory
    streams = [stream for name, stream, _ in stand_in.launches if name == "prove"]
    turns = [one for one, following in itertools.pairwise(streams) if one is not following]
    assert len(set(streams)) == 2 < len(turns)


def test_a_small_job_takes_little_memory(stand_in):
    stand_in.cards[0].multiprocessors = 132
    assert counts_agree(gpudec.select_backend("cuda"), 1000)
    assert stand_in.cards[0].peak < 1 << 20


def test_ranges_shrink_when_memory_runs_out(stand_in):
    stand_in.cards[0].memory = 200 << 10
    llr = noisy_frames(CODE, 2000, 2)[1]
    with gpudec.select_backend("cuda") as backend:
        assert counts_agree(backend, 5000)
        assert_same_decisions(*(gpudec.decode(CODE, llr, backend=one) for one in (backend, "cpu")))
    stand_in.cards[0].memory = 0
    with pytest.raises(BackendError, match="too little free memory"):
        backend.simulate(JOB, 0, 10)
    stand_in.cards[0].memory = 1 << 30
    assert counts_agree(backend, 10)


@pytest.mark.parametrize(
    "call",
    [
        lambda _: gpudec.decode(CODE, noisy_frames(CODE, 50, 2)[1], backend="cuda"),
        lambda cupy: gpudec.decode(CODE, cupy.on_device, backend="cuda"),
        lambda _: gpudec.sweep(CODE, 2, errors=5, backend="cuda", quiet=True),
        lambda _: gpudec.benchmark(CODE, 2, seconds=0.01, backend="cuda"),
    ],
)
def test_a_call_gives_back_all_its_memory(stand_in, call):
    stand_in.on_device = stand_in.asarray(noisy_frames(CODE, 50, 2)[1].astype(np.float16))
    card, before = stand_in.cards[0], stand_in.cards[0].used
    gc.disable()
    try:
        call(stand_in)
        assert (card.used, stand_in.pinned) == (before, 0)
    finally:
        gc.enable()
    assert card.peak > before


def test_a_held_back_end_keeps_its_memory_until_it_is_closed(stand_in):
    with gpudec.select_backend("cuda") as backend:
        gpudec.sweep(CODE, 2, errors=5, backend=backend, quiet=True)
        gpudec.decode(CODE, noisy_frames(CODE, 50, 2)[1], backend=backend)
        assert min(stand_in.cards[0].used, stand_in.pinned) > 0
    assert stand_in.cards[0].used == stand_in.pinned == 0
    assert counts_agree(backend, 100)


def test_an_idle_cluster_worker_gives_back_its_memory(stand_in, monkeypatch):
    monkeypatch.setattr(cluster, "IDLE_SECONDS", 0.01)
    monkeypatch.setattr(cluster, "_timers", {})
    backend = gpudec.select_backend("cuda")
    assert counts_agree(backend, 100)
    assert stand_in.cards[0].used
    cluster._close_when_idle(backend)
    cluster._timers[backend].join()
    assert stand_in.cards[0].used == 0


def test_the_tasks_for_hard_frames_follow_their_work_and_not_the_threads(stand_in, monkeypatch):
    stand_in.cards[0].reported_memory = 1 << 20
    backend, tasks = gpudec.select_backend("cuda", threads=128), []
    simulate_listed = CpuBackend.simulate_listed

    def at_ten_microseconds(self, job, frames, cancel):
        tasks.append(len(frames))
        tally = simulate_listed(self, job, frames, cancel)
        tally.step_seconds.clear()
        tally.step_seconds["list"] = 1e-5 * len(frames)
        return tally

    monkeypatch.setattr(CpuBackend, "simulate_listed", at_ten_microseconds)
    backend.simulate(JOB, 0, 20_000)
    tasks.clear()
    assert counts_agree(backend, 20_000)
    assert sum(tasks) > 1000
    assert len(tasks) < 20


def test_slow_frames_are_handed_out_one_by_one():
    pace, tally = Pace(JOB), gpudec.decoding.Tally.empty(0, 4)
    tally.step_seconds["list"] = 2.0
    pace.record(tally)
    assert pace.task_size(100) == 1


def test_the_host_launches_and_waits_seldom(stand_in, monkeypatch):
    device, waits, fetch = InstantCupy(multiprocessors=46), [], Stream.fetch
    monkeypatch.setattr(runtime, "cupy", lambda: device)
    monkeypatch.setattr(Stream, "fetch", lambda *arguments: waits.append(1) or fetch(*arguments))
    with gpudec.select_backend("cuda", threads=128) as backend:
        backend.simulate(JOB, 0, 1)
        device.is_instant = True
        waits.clear()
        assert backend.simulate(JOB, 0, 10**8).rank_sum == 10**8
    assert device.instant_launches < 10**8 / 50_000
    assert len(waits) < 10**8 / 500_000

"""Short lists on the device, how they are shared with the CPU, and the packed first pass of int8 values."""

import numpy as np
import pytest

import gpudec
from gpudec import Code, Job
from gpudec.decoding.backends.cuda import first_use, hard_frames
from gpudec.decoding.backends.cuda.backend import same_tallies
from gpudec.decoding.backends.cuda.hard_frames import WorkBudget
from gpudec.decoding.backends.cuda.program import lists
from tests.decoding.backends.cuda.stand_in.host_cupy import Card
from tests.decoding.frames import as_int8, assert_same_decisions, noisy_frames

HEADLINE = Code.parse("standard-tb-v6-m10")
SMALL = Code.parse("G=15,17 crc=0xB K=30 tb")


@pytest.fixture
def backend(cupy, monkeypatch):
    """With the full work budget. `handed_over` counts the frames that its CPU threads get."""
    monkeypatch.setattr(hard_frames, "_FIRST_BUDGET", lists.STACK)
    monkeypatch.setattr(first_use, "check", lambda *_: None)
    found = gpudec.select_backend("cuda")
    found.handed_over, listed, decode = [], found.cpu.simulate_listed, found.cpu.decode
    found.cpu.simulate_listed = lambda *given: found.handed_over.append(len(given[2])) or listed(*given)
    found.cpu.decode = lambda *given: found.handed_over.append(len(given[1])) or decode(*given)
    return found


@pytest.mark.parametrize(
    ("code", "snr_db", "count"), [(HEADLINE, 4, 200), (SMALL, -1, 200), ("G=15,17 crc=0xB K=30 zt", -1, 200)]
)
def test_a_sweep_counts_long_ranks_and_wrong_decisions_on_the_device(backend, code, snr_db, count):
    job = Job(code, snr_db)
    ours = backend.simulate(job, 0, count)
    assert same_tallies(job, ours, gpudec.select_backend("cpu").simulate(job, 0, count))
    assert ours.rank_histogram[8:].any() and (ours.bit_errors or code is HEADLINE)
    assert sum(backend.handed_over) <= 0.03 * count


def test_few_frames_of_a_device_array_visit_the_host(cupy, backend):
    llr = noisy_frames(HEADLINE, 100, 4)[1]
    ours, theirs = backend.decode(HEADLINE, cupy.asarray(llr), "ml", 10**6), gpudec.decode(HEADLINE, llr, backend="cpu")
    assert np.array_equal(ours.rank.get(), theirs.rank) and np.array_equal(ours.bits.get(), theirs.bits)
    assert sum(backend.handed_over) <= 3 < 10 < np.count_nonzero(theirs.rank > 1)


def test_ties_and_ranks_at_the_limit_are_the_cpus(backend):
    llr = np.clip(np.round(noisy_frames(SMALL, 150, 0)[1]), -3, 3).astype(np.int8)
    for limit in (1, 2, 3, 50):
        assert_same_decisions(*(gpudec.decode(SMALL, llr, backend=b, max_list=limit) for b in (backend, "cpu")))
    assert 0 < backend.handed_over[-1] < 150


@pytest.mark.parametrize("threads", [1, 4, 64])
def test_the_budget_settles_where_neither_side_idles(threads):
    """In this model a larger budget costs the GPU time, and leaves the CPU less."""

    def seconds(height):
        return 30 * 2 ** (-height / 40) / threads, 1 + height / 200

    budget = WorkBudget()
    for _ in range(20):
        budget.adjust(*seconds(budget.height))
    best = min(max(seconds(height)) for height in hard_frames._BUDGETS)
    assert max(seconds(budget.height)) < 1.15 * best
    assert (budget.height == 0) == (threads == 64)


def test_a_cpu_that_falls_behind_gets_fewer_lists(stand_in, monkeypatch):
    monkeypatch.setattr(hard_frames.Pace, "seconds_for", lambda _, frames: 1e9)
    backend, job = gpudec.select_backend("cuda"), Job(SMALL, 3)
    for first in (0, 20):
        backend.simulate(job, first, first + 20)
    assert backend._pace.budget.height == hard_frames._FIRST_BUDGET + 32


@pytest.mark.parametrize(
    ("text", "capability"),
    [("standard-tb-v6-m10", "86"), ("G=133,171 invert=1 K=41 zt", "75"), ("G=15,17 K=400 open", "90")],
)
def test_the_packed_pass_holds_the_largest_int8_values(stand_in, monkeypatch, text, capability):
    monkeypatch.setattr(first_use, "check", lambda *_: None)
    stand_in.cards, code = [Card(capability=capability)], Code.parse(text)
    llr = np.random.default_rng(0).choice(np.array([-127, 126, 127], np.int8), (140, code.block_length))
    llr[:4, 1:], llr[4:8, 1:], llr[8:12, 1::3], llr[12] = 127, -127, -128, 0
    llr[70:] = as_int8(noisy_frames(code, 70, 6)[1])
    assert_same_decisions(*(gpudec.decode(code, llr, "viterbi", backend=name) for name in ("cuda", "cpu")))
    assert stand_in.launches[0][0] == "packed_pass"
    assert gpudec.select_backend("cuda").differences(Job(code, 3, "single", 4), 70, ()) == []

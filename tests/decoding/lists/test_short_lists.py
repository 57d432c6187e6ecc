"""The breadth-first list decoder against meet-in-the-middle search, with which it shares only the integer LLRs."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpudec
from gpudec import Code, Job, _cpu
from gpudec.decoding.backends import cpu
from gpudec.decoding.methods import methods_for, properties_of
from gpudec.decoding.tables.steps import step_tables
from tests.decoding.frames import as_int8, noisy_frames
from tests.strategies import WITH_OPEN, small_codes

FORMS = [*_cpu.instruction_sets(), "plain"]
CODES = [  # the SNR, the bits of a state, and the frames
    ("G=7,5 crc=0xB K=30 tb", -1, 2, 100),
    ("G=15,17 crc=0xB K=20 open", -1, 3, 100),
    ("G=133,171 invert=1 crc=0x1864CFB crc_xor=0x5555 K=64 zt", 1, 6, 60),
    ("G=133,145,175 feedback=133 crc=0x7 K=41 truncated", -3, 6, 60),
    ("H=53,36,57,22,71,63,45 crc=0xB K=69 tb", 5, 6, 60),
    ("standard-tb-v6-m10", 3.5, 7, 100),
    ("punctured-zt-v6-m10", 3.5, 6, 100),
    ("istc25-n128", 2, 8, 40),
    ("G=23,35,0/0,5,13 crc=0x43 K=40 tb", 2, 8, 40),
    ("G=1131,1537 crc=0xB K=29 tb", 0, 9, 30),
    ("G=2473,3217 crc=0x25 K=20 zt", -3, 10, 30),
]


def outcomes(job, frames, form=FORMS[0], border=cpu.SHORT_LIST):
    """Of `decode` on floats and on int8, where paths tie, and of a sweep with a short limit beside its own."""
    backend, llr = cpu.CpuBackend(1), noisy_frames(job.code, frames, job.snr_db, job.seed)[1]
    backend.instruction_set = form
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cpu, "SHORT_LIST", border)
        results = [backend.decode(job.code, rows, job.method, job.max_list) for rows in (llr, as_int8(llr))]
        tallies = backend.simulate_limits(job, [2, job.max_list], 0, frames)
    counts = ["failed", "erasures", "bit_errors", "rank_sum", "rank_histogram"]
    if properties_of(job.method).has_fixed_steps or job.code.termination != "tb":
        counts.append("step_frames")
    found = [getattr(result, name) for result in results for name in ("bits", "ok", "rank")]
    return [np.asarray(one).tolist() for one in found + [getattr(tally, name) for tally in tallies for name in counts]]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("text", "snr_db", "state_bits", "frames"), CODES)
def test_every_form_of_the_walk_finds_what_the_long_list_finds(text, snr_db, state_bits, frames, form):
    job = Job(Code.parse(text), snr_db, max_list=500)
    expected = outcomes(job, frames, border=0)
    assert step_tables(job.code).state_bits == state_bits and max(expected[2]) > 4
    assert outcomes(job, frames, form) == expected


@settings(max_examples=100)
@given(
    small_codes(WITH_OPEN, interleaved=True),
    st.integers(0, 2**32),
    st.sampled_from([-6, -1]),
    st.sampled_from([1, 5, 10_000]),
)
def test_that_holds_for_small_codes_of_every_kind_with_every_method(code, seed, snr_db, max_list):
    for method in methods_for(code):
        job = Job(code, snr_db, method, max_list, seed)
        assert outcomes(job, 20) == outcomes(job, 20, border=0)


@pytest.mark.parametrize(
    ("text", "snr_db", "method", "frames"),
    [
        ("standard-tb-v6-m10", 3, "ml", 1500),
        ("standard-tb-v6-m10", 4, "single", 500),
        ("standard-tb-v6-m10", 4, "wava", 500),
        ("standard-zt-v6-m10", 2.5, "ml", 1500),
        ("G=15,17 crc=0x11021 K=240 zt", 2, "ml", 300),
    ],
)
def test_and_for_lists_on_either_side_of_the_border(text, snr_db, method, frames):
    job = Job(Code.parse(text), snr_db, method, max_list=100_000)
    expected = outcomes(job, frames, border=0)
    assert max(expected[2]) > 2000
    assert outcomes(job, frames) == outcomes(job, frames, border=1024) == expected


def test_values_of_very_different_sizes_keep_their_exact_ranks(monkeypatch):
    """Most then round to 0 or saturate, and the frames teach the predictions nothing but wrong lessons."""
    code, rng = Code.parse("G=23,35 crc=0x43 K=26 tb"), np.random.default_rng(5)
    llr = noisy_frames(code, 1000, 0)[1]
    llr *= np.exp(rng.random((1000, 1)) * 3 * rng.standard_normal(llr.shape)) * (rng.random(llr.shape) > 0.05)
    short = gpudec.select_backend("cpu").decode(code, llr, "ml", 1000)
    monkeypatch.setattr(cpu, "SHORT_LIST", 0)
    long = gpudec.select_backend("cpu").decode(code, llr, "ml", 1000)
    assert short.rank.tolist() == long.rank.tolist() and np.array_equal(short.bits, long.bits)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("text", "snr_db"), [("standard-tb-v6-m10", 4), ("standard-zt-v6-m10", 4)])
def test_the_walk_alone_decides_the_usual_hard_frames(text, snr_db, form):
    """A frame that it gave up on would take the exact passes, and their traceback."""
    backend = cpu.CpuBackend(1)
    backend.instruction_set = form
    tally = backend.simulate(Job(Code.parse(text), snr_db, max_list=2000), 0, 500)
    assert tally.rank_sum > 1000 and tally.step_seconds["traceback"] == 0

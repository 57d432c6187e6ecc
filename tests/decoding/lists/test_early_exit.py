"""A sweep uses its knowledge of the word sent, and must count what `decode` finds without it."""

import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpudec
from gpudec import Code, Job
from gpudec.decoding.tables.decoder import tables_of
from tests.decoding.frames import assert_counts_of_decode, methods_of
from tests.strategies import WITH_OPEN, small_codes


@pytest.mark.parametrize(
    ("text", "snr_db", "frames"),
    [
        ("standard-tb-v6-m10", 4.5, 6000),
        ("standard-tb-v4-m0", 5, 30_000),
        ("punctured-zt-v6-m10", 4.5, 6000),
        ("G=561,753 crc=0x1565 K=64 tb", 1.5, 2000),
        ("G=171,133 invert=1 crc=0x1864CFB crc_xor=0x5555 K=64 zt", 1.5, 2000),
        ("G=133,145,175 feedback=133 crc=0x7 K=41 truncated", 0, 4000),
        ("H=53,36,57,22,71,63,45 crc=0xB K=69 tb", 6, 3000),
        ("istc25-n128", 3, 1000),
        ("G=23,35,0/0,5,13 crc=0x43 K=40 tb", 4, 1000),
        ("G=7,5 crc=0x7 K=3000 tb", 8, 300),
        ("G=7,5 K=3000 tb", -20, 20),
        ("standard-tb-v6-m10", 100, 100),
    ],
)
def test_a_sweep_counts_what_decode_finds(text, snr_db, frames):
    code = Code.parse(text)
    assert tables_of(code).exit_span
    for method in methods_of(code):
        assert_counts_of_decode(Job(code, snr_db, method, max_list=3000), frames)


@settings(max_examples=150)
@given(small_codes(WITH_OPEN), st.sampled_from([-3, 3, 9]), st.sampled_from([2, 1000]))
def test_that_holds_for_small_codes_of_every_kind(code, snr_db, max_list):
    for method in methods_of(code):
        assert_counts_of_decode(Job(code, snr_db, method, max_list), 70)


@pytest.mark.parametrize("text", ["G=7,5 puncture_at=18,19 crc=0x7 K=8 truncated", "G=6,5 K=9 crc=0x7 tb"])
def test_a_path_that_sends_nothing_ties_with_the_word_sent_so_there_is_no_early_exit(text):
    job = Job(Code.parse(text), 20)
    assert gpudec.select_backend("cpu").simulate(job, 0, 200).rank_sum > 200
    assert_counts_of_decode(job, 200)


def test_a_quiet_cut_lets_most_frames_leave_in_the_first_pass():
    """From the frame's own first stage, 73% would."""
    tally = gpudec.select_backend("cpu").simulate(Job(Code.parse("istc25-n128"), 3.5), 0, 2000)
    assert tally.step_frames[0] > 0.93 * tally.frames


@pytest.mark.skipif(not shutil.which("c++"), reason="needs a compiler")
def test_the_rough_noise_of_the_early_exit_stays_within_its_allowance(tmp_path):
    here, program = Path(__file__).parent, tmp_path / "rough_noise"
    flags = ["-std=c++17", "-O1", "-ffp-contract=off", "-I", here.parents[2] / "kernels", "-o", program]
    subprocess.run(["c++", *flags, here / "rough_noise.cpp"], check=True)
    assert 0.5 < float(subprocess.run([program], capture_output=True, check=True).stdout) < 1

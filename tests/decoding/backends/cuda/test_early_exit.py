"""The early exit passes only frames that the word sent wins, even with the worst errors that a device may make."""

import numpy as np
import pytest

import gpudec
from gpudec import Code, Job
from gpudec.decoding import generate_frames
from gpudec.decoding.backends.cuda import first_use, hard_frames
from gpudec.decoding.backends.cuda.backend import same_tallies
from gpudec.decoding.backends.cuda.program import early_exit
from gpudec.decoding.backends.cuda.program.source import program

HEADLINE = Code.parse("standard-tb-v6-m10")
RATE_TWO_THIRDS = Code.parse("H=35,16,23 crc=0x13 K=60 tb")


@pytest.fixture
def open_frames(cupy, monkeypatch):
    """The frames that the early exit leaves open: with a work budget of 0, the CPU gets just those."""
    monkeypatch.setattr(hard_frames, "_BUDGETS", (0,))
    monkeypatch.setattr(hard_frames, "_FIRST_BUDGET", 0)
    monkeypatch.setattr(first_use, "check", lambda *_: None)
    backend, found = gpudec.select_backend("cuda"), []
    simulate_listed = backend.cpu.simulate_listed
    backend.cpu.simulate_listed = lambda *given: found.extend(given[2].tolist()) or simulate_listed(*given)

    def of(job, start, stop):
        found.clear()
        assert same_tallies(job, backend.simulate(job, start, stop), backend.cpu.simulate(job, start, stop))
        return set(found)

    return of


@pytest.mark.parametrize(
    ("code", "snr_db", "channel", "most"),
    [
        (HEADLINE, 5, "awgn", 0.05),
        (HEADLINE, 5.5, "quantized:3", 0.06),
        (RATE_TWO_THIRDS, 4.5, "awgn", 0.1),
        ("G=515,677 crc=0xB K=29 tb", 2.5, "awgn", 0.08),
    ],
)
def test_every_frame_with_a_better_path_stays_open_and_few_others(open_frames, code, snr_db, channel, most):
    job, count = Job(code, snr_db, channel=channel), 800
    messages, received = generate_frames(job, np.arange(count))
    decided = gpudec.decode(job.code, received, backend="cpu")
    needs_a_list = set(np.flatnonzero((decided.rank > 1) | (decided.bits != messages).any(axis=1)).tolist())
    found = open_frames(job, 0, count)
    assert needs_a_list and needs_a_list <= found
    assert len(found) < most * count


@pytest.mark.parametrize("snr_db", [-30, -5, 16.6, 17, 60])
def test_the_bytes_hold_the_values_of_any_snr(open_frames, snr_db):
    assert len(open_frames(Job(RATE_TWO_THIRDS, snr_db, max_list=4), 0, 60)) == (60 if snr_db <= 0 else 0)


@pytest.mark.parametrize("snr_db", [0, 5])
def test_each_byte_lies_just_below_its_value(stand_in, monkeypatch, snr_db):
    monkeypatch.setattr(first_use, "check", lambda *_: None)
    stand_in.cards[0].shared_limit = 44 << 10  # so that the bytes stay in global memory
    backend, job = gpudec.select_backend("cuda"), Job(HEADLINE, snr_db, "single", max_list=1)
    backend.simulate(job, 0, 128)
    (stream,) = (one for one in backend._pipeline._streams if one._buffers)
    found = stream._buffers["Exits.bytes"].get()[: 128 * 128].reshape(4, 32, 32, 4).swapaxes(1, 2).reshape(128, 128)
    messages, received = generate_frames(job, np.arange(128))
    in_steps = 30 * received * (1 - 2.0 * HEADLINE.encode(messages)) + int(30 * (6.8 - job.amplitude)) + 2
    below = in_steps[:, program(HEADLINE, 44 << 10).decoder.forward.positions] - found
    assert below.min() > 0.1 and below[found < 255].max() < 1.15


def test_the_largest_noise_does_not_slip_through(open_frames):
    """This frame has the random word 0 for a radius."""
    job, frame = Job("G=7,5 K=62 zt", 20), 153753906
    assert open_frames(job, frame, frame + 1) == set()


def test_the_margin_holds_against_the_manuals_largest_errors(cupy):
    words = [*first_use.SOME_WORDS, range(12345, 2**32, 2**14)]
    assert gpudec.select_backend("cuda").margin_faults(HEADLINE, words) == 0


def test_the_dual_sum_has_the_dual_code():
    """Each of its words, read off a shift register, is orthogonal to every codeword."""
    checks = early_exit.parity_checks(HEADLINE, program(HEADLINE, 99 << 10).layout)
    taps = np.zeros((HEADLINE.stages, len(checks)), np.uint8)
    taps[: HEADLINE.memory + 1] = np.array(checks) >> np.arange(HEADLINE.memory, -1, -1)[:, None] & 1
    words = HEADLINE.encode(np.eye(HEADLINE.message_length, dtype=np.uint8))
    assert not any((words @ np.roll(taps, shift, 0).ravel() % 2).any() for shift in range(HEADLINE.stages))

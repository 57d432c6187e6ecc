"""A user's own channel: frames that are a pure function of their index, and the counts of `decode`."""

import numpy as np
import pytest

import gpudec
from gpudec import Channel, Code, InputError, Job, Tally
from gpudec.decoding import Cancel, Cancelled
from tests.decoding.frames import ERASURES, OWN_AWGN, assert_counts_of_decode, methods_of

CODE = Code.parse("G=15,17 crc=0x13 K=60 tb")  # 256 frames to a block
CPU = gpudec.select_backend("cpu")


def test_a_frame_depends_on_its_job_and_index_alone():
    job = Job(CODE, 2, channel=OWN_AWGN)
    messages, llr = gpudec.generate_frames(job, range(800))
    picked = [700, 3, 255, 256, 3, 511]
    for found, expected in zip(gpudec.generate_frames(job, picked), (messages, llr), strict=True):
        np.testing.assert_array_equal(found, expected[picked])
    np.testing.assert_array_equal(messages, gpudec.generate_frames(Job(CODE, 2), range(800))[0])
    assert [array.shape for array in gpudec.generate_frames(job, [])] == [(0, 60), (0, 128)]


def test_every_block_snr_and_seed_has_its_own_random_numbers():
    uniform = Channel("uniform", lambda bits, snr_db, rng: rng.random(bits.shape))
    jobs = [Job(CODE, snr_db, seed=seed, channel=uniform) for snr_db in (0, 1e-6) for seed in (0, 1, 2**32)]
    rows = np.concatenate([gpudec.generate_frames(job, [0, 1, 256, 2**40, 2**63 - 1])[1] for job in jobs])
    assert len(np.unique(rows[:, 0])) == 30


def test_the_function_gets_the_codewords_and_the_snr():
    job = Job(CODE, 2.5, channel=Channel("plain", lambda bits, snr_db, rng: snr_db * (1 - 2 * bits)))
    messages, llr = gpudec.generate_frames(job, range(250, 260))
    np.testing.assert_array_equal(llr, np.where(CODE.encode(messages), -2.5, 2.5))


@pytest.mark.parametrize("channel", [OWN_AWGN, ERASURES], ids=lambda channel: channel.name)
@pytest.mark.parametrize("method", methods_of(CODE))
def test_the_counts_are_those_of_decode_at_every_limit(channel, method):
    jobs = [Job(CODE, 3, method, max_list, channel=channel) for max_list in (4, 1, 200)]
    for job, tally in zip(jobs, CPU.simulate_limits(jobs[0], [4, 1, 200], 0, 300), strict=True):
        assert_counts_of_decode(job, 300)
        assert tally.frame_errors
        assert tally.same_counts(CPU.simulate(job, 0, 300))


def test_counts_depend_on_neither_threads_nor_cuts():
    job, first = Job(CODE, 2, channel=OWN_AWGN), 2**63 - 9001
    total = Tally.empty(first, first + 9000)
    for start, stop in [(0, 1), (1, 1), (1, 300), (300, 9000)]:
        total = total.including(gpudec.select_backend("cpu", threads=1).simulate(job, first + start, first + stop))
    assert total.same_counts(gpudec.select_backend("cpu", threads=3).simulate(job, first, first + 9000))
    built_in = CPU.simulate(Job(CODE, 2), 0, 9000).frame_errors
    assert abs(total.frame_errors - built_in) < 4 * np.sqrt(2 * built_in) < built_in / 2


def test_a_cancelled_range_stops_drawing():
    cancel, calls = Cancel(), []

    def cancelling(bits, snr_db, rng):
        calls.append(cancel.set())
        return 1 - 2 * bits

    with pytest.raises(Cancelled):
        CPU.simulate(Job(CODE, 2, channel=Channel("cancelling", cancelling)), 0, 10**15, cancel)
    assert len(calls) == 1
    with pytest.raises(Cancelled):
        CPU.decode(CODE, np.ones((1, 128)), "ml", 1, cancel)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda bits, snr_db, rng: np.ones(128), r"returned the shape \[128\] for code bits of shape \[256, 128\]"),
        (lambda bits, snr_db, rng: np.where(bits, np.nan, 1), "returned NaN at 2 dB"),
        (lambda bits, snr_db, rng: None, "returned NoneType"),
        (lambda bits, snr_db, rng: bits > 0, "returned bool"),
        (lambda bits, snr_db, rng: 1j * bits, "returned complex128"),
        (lambda bits, snr_db, rng: (bits, snr_db), "returned a tuple that is no NumPy array"),
        (lambda bits, snr_db, rng: 1 // 0, "raised ZeroDivisionError .* by zero"),
        (lambda bits: bits, "raised TypeError .* 3 were given"),
    ],
)
def test_a_faulty_function_is_named(function, message):
    with pytest.raises(InputError, match=f"the channel 'faulty' {message}"):
        CPU.simulate(Job(CODE, 2, channel=Channel("faulty", function)), 0, 10)


def test_a_stored_name_alone_draws_nothing():
    with pytest.raises(InputError, match=r"^Only the name of the channel 'lost' is known"):
        gpudec.generate_frames(Job(CODE, 2, channel="user:lost"), [0])

"""The simulated frames, and counts that do not depend on how they are computed."""

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

import gpudec
from gpudec import Code, Job, _cpu
from gpudec.decoding import Tally
from tests.decoding.frames import as_int8, assert_same_decisions, methods_of, noisy_frames
from tests.strategies import small_codes

HEADLINE = Code.parse("standard-tb-v6-m10")


def philox(counter, key):
    """Philox4x32-10 in plain integers."""
    for _ in range(10):
        first, second = 0xD2511F53 * counter[0], 0xCD9E8D57 * counter[2]
        counter = [second >> 32 ^ counter[1] ^ key[0], second % 2**32, first >> 32 ^ counter[3] ^ key[1], first % 2**32]
        key = [(key[0] + 0x9E3779B9) % 2**32, (key[1] + 0xBB67AE85) % 2**32]
    return counter


def noise_of(job, indices):
    messages, received = gpudec.generate_frames(job, indices)
    return received - np.float32(job.amplitude) * (1 - 2 * job.code.encode(messages).astype(np.float32))


def test_the_reference_philox_gives_the_published_vector():
    counter, key = [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344], [0xA4093822, 0x299F31D0]
    assert philox(counter, key) == [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1]


@pytest.mark.parametrize("index", [0, 1, 2**32 - 1, 2**32, 2**62 + 5])
def test_a_frame_is_philox_and_box_muller_of_seed_snr_and_index(index):
    job = Job(HEADLINE, -1.5, seed=2**40 + 7)

    def block(number):
        return philox([index % 2**32, index >> 32, number, -1_500_000 % 2**32], [7, 2**8])

    bits = [word >> bit & 1 for word in block(2**31) for bit in range(32)]
    assert gpudec.generate_frames(job, [index])[0][0].tolist() == bits[:86]
    radius_bits, angle_bits = np.array([block(number) for number in range(32)]).reshape(-1, 2).T
    radius = np.sqrt(-2 * np.log((radius_bits + 0.5) / 2**32)) * (1 - 2 * (angle_bits & 1))
    angle = angle_bits.astype(np.uint32).view(np.int32) / 2**31 * np.pi / 4
    angle = np.where(angle_bits & 2, np.pi / 2 - angle, angle)
    expected = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)]).ravel()
    np.testing.assert_allclose(noise_of(job, [index])[0], expected, atol=3e-6)


def test_the_random_word_0_gives_the_largest_noise():
    job, index = Job("G=7,5 K=62 zt", 20), 153_753_906
    assert philox([index, 0, 6, 20_000_000], [0, 0])[2] == 0
    assert np.hypot(*noise_of(job, [index])[0, 26:28]) == pytest.approx(np.sqrt(-2 * np.log(2.0**-33)))
    assert gpudec.select_backend("cpu").simulate(job, index, index + 1).frame_errors == 0


def test_the_noise_is_gaussian_far_into_both_tails():
    job = Job(Code.parse("G=3,2 K=500 truncated"), -100)
    edges = np.array([-np.inf, -5, -4.5, -4, -3.5, -3, -2, -1, -0.3, 0, 0.3, 1, 2, 3, 3.5, 4, 4.5, 5, np.inf])
    counts = sum(
        np.histogram(gpudec.generate_frames(job, np.arange(i, i + 5000))[1], edges)[0] for i in range(0, 100_000, 5000)
    )
    expected = np.diff(stats.norm.cdf(edges)) * counts.sum()
    assert stats.chisquare(counts, expected).pvalue > 1e-3
    assert np.all(np.abs(counts - expected) < 4 * np.sqrt(expected))


def test_noise_is_uncorrelated_across_positions_frames_snrs_and_seeds():
    frames = np.arange(4000)
    base = noise_of(Job(HEADLINE, 4), frames)
    others = [noise_of(Job(HEADLINE, 4.5), frames), noise_of(Job(HEADLINE, 4, seed=1), frames)]
    for other in [*others, np.roll(base, 1, 0), *(np.roll(base, lag, 1) for lag in (1, 2, 4))]:
        for power in (1, 2):
            assert abs(np.corrcoef(base.ravel() ** power, other.ravel() ** power)[0, 1]) < 4 / np.sqrt(base.size)


@settings(max_examples=40)
@given(small_codes())
def test_a_simulation_counts_what_decoding_its_frames_gives(code):
    start = 2**32 - 40
    for method in methods_of(code):
        job = Job(code, -1, method, max_list=20, seed=3)
        messages, received = gpudec.generate_frames(job, np.arange(start, start + 77))
        result = gpudec.decode(code, received, method, backend="cpu", max_list=20)
        tally = gpudec.select_backend("cpu").simulate(job, start, start + 77)
        wrong = result.bits != messages
        assert tally.failed.tolist() == (start + np.flatnonzero(wrong.any(axis=1) | ~result.ok)).tolist()
        assert (tally.erasures, tally.bit_errors, tally.rank_sum) == (
            (~result.ok).sum(),
            wrong.sum(),
            result.rank.sum(),
        )
        assert tally.rank_histogram.tolist() == np.histogram(result.rank, [*gpudec.RANK_EDGES, np.inf])[0].tolist()
        assert tally.step_frames.sum() == 77


def test_counts_do_not_depend_on_how_frames_are_cut():
    job, cpu = Job(HEADLINE, 3.8), gpudec.select_backend("cpu")
    total = Tally.empty(0, 3000)
    for start, stop in [(0, 1), (1, 8), (8, 1031), (1031, 3000)]:
        total = total.including(cpu.simulate(job, start, stop))
    assert total.frame_errors > 20
    assert total.same_counts(cpu.simulate(job, 0, 3000))


@pytest.mark.parametrize("instruction_set", _cpu.instruction_sets()[1:])
@pytest.mark.parametrize(
    "text",
    ["standard-tb-v6-m10", "punctured-zt-v6-m5", "H=53,36,57,22,71,63,45 crc=0xB K=69 tb", "G=5537,6131 K=130 tb"],
)
def test_every_instruction_set_gives_the_same_bits(monkeypatch, instruction_set, text):
    code = Code.parse(text)
    count = 37 if code.memory > 6 else 333
    llr = noisy_frames(code, count, code.snr_db(2))[1]
    known = np.where(np.arange(code.block_length) % 9 == 0, np.copysign(1e30, llr), llr)[:11]

    def results(method):
        job = Job(code, code.snr_db(2), method, max_list=3000)
        decisions = [gpudec.decode(code, x, method, backend="cpu", max_list=3000) for x in (llr, as_int8(llr), known)]
        return (
            gpudec.select_backend("cpu").simulate(job, 0, count),
            gpudec.generate_frames(job, range(count))[1],
            decisions,
        )

    for method in methods_of(code):
        best = results(method)
        with monkeypatch.context() as patch:
            patch.setenv("GPUDEC_ISA", instruction_set)
            assert gpudec.select_backend("cpu").device.endswith(instruction_set)
            other = results(method)
        assert best[0].same_counts(other[0])
        assert best[1].tobytes() == other[1].tobytes()
        for pair in zip(best[2], other[2], strict=True):
            assert_same_decisions(*pair)

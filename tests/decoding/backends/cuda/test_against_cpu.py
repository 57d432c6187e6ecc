"""The product's kernels and launch code equal the CPU back end bit for bit."""

import numpy as np
import pytest
from hypothesis import given, settings

import gpudec
from gpudec import BackendError, Code, Job
from gpudec.decoding import Cancel, Cancelled
from gpudec.decoding.backends.cuda.backend import same_tallies
from gpudec.decoding.backends.cuda.program.source import program
from tests.decoding.backends.cuda.stand_in.kernels import IS_SANITIZED
from tests.decoding.frames import ERASURES, OWN_AWGN, as_int8, assert_same_decisions, methods_of, noisy_frames
from tests.strategies import small_codes

HEADLINE = Code.parse("standard-tb-v6-m10")
CODES = {
    "dual": ("standard-tb-v6-m10", 150),
    "rails": ("H=33,25,37,31 crc=0x3,0x25,0x1 K=54 zt", 300),
    "shift": ("G=133,171 puncture=110,101 invert=1 crc=0x25 K=68 tb", 300),
    "long_crc": ("gsm-xcch", 130),
    "table": ("H=35,16,23 crc=0x13 K=60 tb", 150),
    "many_outputs": ("G=23,35,27,31,37 crc=0x3 K=21 tb", 70),
    "long_frame": ("G=7,5 crc=0x7 K=1001 zt", 34),
    "team_dual": ("H=247,235,313,357 crc=0xB K=27 tb", 40),
    "team_table": ("H=53,36,57,22,71,63,45 crc=0xB K=69 tb", 20),
    "team_shift": ("G=515,677 crc=0xB K=29 tb", 40),
}


def compare(code, count, snr_db):
    cpu, cuda = gpudec.select_backend("cpu"), gpudec.select_backend("cuda")
    llr = noisy_frames(code, count, snr_db)[1]
    awkward = llr.astype(float)
    awkward[0], awkward[1, ::5], awkward[2] = 0, np.inf, awkward[2] * 1e-200
    for method in methods_of(code):
        job, start = Job(code, snr_db, method, max_list=200, seed=2**50 + 1), 2**32 - 2
        assert same_tallies(job, *(backend.simulate(job, start, start + count) for backend in (cuda, cpu)))
        for rows in (as_int8(llr), np.sign(llr[:40]).astype(np.int8), awkward):  # the first use has compared float32
            assert_same_decisions(*(gpudec.decode(code, rows, method, backend=b, max_list=200) for b in (cpu, cuda)))
    for channel, loss_db in (("hard", 2), ("quantized:3:0.4", 0), ("rayleigh", 4)):
        job = Job(code, snr_db + loss_db, max_list=200, channel=channel)
        assert cuda.differences(job, min(count, 70), ()) == []


@pytest.mark.parametrize("shape", CODES)
def test_every_method_gives_the_results_of_the_cpu(cupy, shape):
    code = Code.parse(CODES[shape][0])
    count = CODES[shape][1]
    compare(code, min(count, 130) if IS_SANITIZED else count, code.snr_db(2))  # 130 still fill more than a block


def test_several_list_limits_give_the_counts_of_the_cpu(cupy):
    job, limits = Job(HEADLINE, 3), [50, 1, 4]
    ours, theirs = (gpudec.select_backend(name).simulate_limits(job, limits, 0, 200) for name in ("cuda", "cpu"))
    assert [same_tallies(job, one, other) for one, other in zip(ours, theirs, strict=True)] == [True] * 3


def test_the_confidence_is_that_of_the_cpu(cupy):
    job, llr = Job(HEADLINE, 4, min_confidence=0.999), 3.17 * noisy_frames(HEADLINE, 40, 4)[1]
    ours, theirs = (gpudec.select_backend(name).simulate(job, 0, 60) for name in ("cuda", "cpu"))
    assert same_tallies(job, ours, theirs) and ours.erasures
    ours = gpudec.decode(HEADLINE, cupy.asarray(llr), backend="cuda", min_confidence=0.999)
    theirs = gpudec.decode(HEADLINE, llr, backend="cpu", min_confidence=0.999)
    assert np.array_equal(ours.confidence.get(), theirs.confidence) and np.array_equal(ours.ok.get(), theirs.ok)


@settings(max_examples=5)
@given(code=small_codes())
def test_small_codes_of_every_kind(cupy, code):
    compare(code, 20, 0)


@pytest.mark.parametrize(("kibibytes", "shared_rows"), [(64, False), (99, True)])
def test_the_largest_rows_lie_in_shared_memory_if_they_fit(stand_in, kibibytes, shared_rows):
    code, limit = Code.parse("G=75063,56711 K=14 zt"), kibibytes << 10
    stand_in.cards[0].shared_limit = limit
    assert program(code, limit).layout.shared_rows == shared_rows
    assert gpudec.select_backend("cuda").differences(Job(code, -4), 6, (np.float32,)) == []
    assert {"exit_by_pairs", "forward_pass"} <= {name for name, _, _ in stand_in.launches}


def test_frames_are_drawn_in_global_memory_where_shared_memory_is_short(stand_in):
    stand_in.cards[0].shared_limit = 44 << 10
    assert gpudec.select_backend("cuda").differences(Job(HEADLINE, 5), 70, (np.int8,)) == []


@pytest.mark.parametrize("length", [1, 2, 30, 31, 32])
def test_one_source_serves_every_length(cupy, length):
    compare(Code.parse(f"G=15,17 K={length} zt"), 40, 1)


def test_a_code_without_an_early_exit_goes_straight_to_the_exact_passes(stand_in):
    compare(Code.parse("G=15,17 K=2 zt"), 40, 3)
    assert "exit_by_pairs" not in {name for name, _, _ in stand_in.launches}


@pytest.mark.parametrize(("channel", "snr_db"), [("awgn", 6), ("hard", 8), ("quantized:3", 6), ("rayleigh", 12)])
def test_the_early_exit_leaves_few_frames_to_the_exact_passes(stand_in, channel, snr_db):
    cuda, job = gpudec.select_backend("cuda"), Job(HEADLINE, snr_db, channel=channel)
    cuda.simulate(job, 0, 1)
    stand_in.launches.clear()
    cuda.simulate(job, 0, 2000)
    assert sum(threads for name, _, threads in stand_in.launches if name == "draw_frames") <= 64


@pytest.mark.parametrize("channel", [OWN_AWGN, ERASURES], ids=lambda channel: channel.name)
def test_the_llrs_of_a_users_channel_are_decoded_on_the_device(stand_in, channel):
    cpu, cuda, job = gpudec.select_backend("cpu"), gpudec.select_backend("cuda"), Job(HEADLINE, 4, channel=channel)
    cuda.simulate(job, 0, 0)
    stand_in.launches.clear()
    for ours, theirs in zip(*(one.simulate_limits(job, [2, 50], 200, 560) for one in (cuda, cpu)), strict=True):
        assert ours.frame_errors
        assert same_tallies(job, ours, theirs)
    assert sum(threads for name, _, threads in stand_in.launches if name == "load_llrs") >= 360


def test_a_sweep_counts_the_same(cupy):
    assert gpudec.select_backend().name == "cuda"
    assert "agrees with the CPU" in dict(gpudec.decoding.diagnose())["GPU 0"]
    (gpu,), (cpu,) = (gpudec.sweep(HEADLINE, snr_db=[4], errors=15, backend=name) for name in ("auto", "cpu"))
    assert gpu.backend == "cuda"
    for field in ("frames", "frame_errors", "bit_errors", "mean_rank"):
        np.testing.assert_array_equal(getattr(gpu, field), getattr(cpu, field))


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("const bool ok = passes_crc(code, batch, frame)", "const bool ok = true"),
        ("first[word] = pick_bytes(halves.of[0], halves.of[1], 0x5410)", "first[word] = 0"),
        ("lowest.of_frame(frame) == kExitStart", "true"),
        ("if (is_sent) return round.better + 1", "if (is_sent) return round.better"),
        ("pending |= Count(entry >> 16) << bits", "pending |= Count(entry >> 17) << bits"),
    ],
)
def test_a_device_that_disagrees_with_the_cpu_is_refused(stand_in, right, wrong):
    stand_in.edit_source = lambda source: source.replace(right, wrong)
    with pytest.raises(BackendError, match="disagree"):
        gpudec.select_backend("cuda").simulate(Job(Code.parse("G=7,5 crc=0xB K=20 zt"), 4), 0, 10)


def test_a_device_whose_noise_is_less_exact_than_promised_is_refused(stand_in):
    stand_in.edit_source = lambda source: source.replace("kErrorFactor = 1;", "kErrorFactor = 10;")
    with pytest.raises(BackendError, match="less exactly"):
        gpudec.select_backend("cuda").simulate(Job(Code.parse("G=7,5 crc=0xB K=20 zt"), 4), 0, 10)


def test_a_channel_is_compared_before_its_first_use(stand_in):
    stand_in.edit_source = lambda source: source.replace("0.25f * wrong_rate", "0.5f * wrong_rate")
    cuda, code = gpudec.select_backend("cuda"), Code.parse("G=7,5 crc=0xB K=20 zt")
    cuda.simulate(Job(code, 4), 0, 10)
    with pytest.raises(BackendError, match="disagree"):
        cuda.simulate(Job(code, 4, channel="rayleigh"), 0, 10)


def test_a_cancelled_simulation_leaves_the_device_usable(cupy):
    cuda, job, cancel = gpudec.select_backend("cuda"), Job(HEADLINE, 4), Cancel()
    cancel.set()
    with pytest.raises(Cancelled):
        cuda.simulate(job, 0, 2000, cancel)
    assert same_tallies(job, cuda.simulate(job, 0, 300), gpudec.select_backend("cpu").simulate(job, 0, 300))


@pytest.mark.gpu
def test_millions_of_frames_and_torch_tensors_on_a_device():
    job = Job(HEADLINE, 5)
    assert same_tallies(job, *(gpudec.select_backend(name).simulate(job, 0, 5_000_000) for name in ("cuda", "cpu")))
    torch = pytest.importorskip("torch")
    llr = noisy_frames(HEADLINE, 1000, 4)[1]
    result = gpudec.decode(HEADLINE, torch.from_numpy(llr).cuda())
    assert result.bits.is_cuda
    np.testing.assert_array_equal(result.bits.cpu().numpy(), gpudec.decode(HEADLINE, llr, backend="cpu").bits)

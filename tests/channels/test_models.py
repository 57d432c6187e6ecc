import itertools
import math
import pickle

import numpy as np
import pytest
from scipy import optimize, special, stats

from gpudec import Channel, InputError, Job, generate_frames
from gpudec.channels import BuiltInChannel, parse_channel
from gpudec.channels.models import KINDS
from gpudec.channels.quantizer import DEFAULT_STEPS
from tests.decoding.frames import assert_counts_of_decode

CODE = "G=7,5 K=4 zt"


@pytest.mark.parametrize(
    ("channel", "name"),
    [
        (" AWGN", "awgn"),
        ("quantized:03", "quantized:3"),
        ("quantized:3:0.590", "quantized:3"),
        ("quantized:3:5e-1", "quantized:3:0.5"),
        ("quantized:4:1", "quantized:4:1"),
        ("quantized:4:0.1234567891", "quantized:4:0.1234567891"),
        ("PSK:4:rayleigh:bicm", "psk:4:bicm:rayleigh"),
        (Channel("hard", print), "user:hard"),
        (Channel("user:Two words", print), "user:user:Two words"),
    ],
)
def test_a_channel_has_one_name_which_gives_the_job_back(channel, name):
    job = Job(CODE, 3, channel=channel)
    assert job.channel_name == name
    assert {job} == {Job(CODE, 3, channel=name), pickle.loads(pickle.dumps(Job(CODE, 3, channel=name)))}
    assert job != Job(CODE, 3, channel="hard")


@pytest.mark.parametrize("kind", KINDS)
def test_every_row_of_the_table_is_drawn_with_true_llrs_and_swept_as_it_is_decoded(kind):
    """A true LLR L says that its sign is wrong with the chance 1/(1 + e^|L|)."""
    name = f"{kind}:4" if KINDS[kind].settings else kind
    job = Job("G=7,5 crc=0x7 K=30 zt", 2, max_list=4, channel=f"{name}:bicm" if KINDS[kind].axes else name)
    messages, received = generate_frames(job, range(3000))
    flipped = job.true_llrs(received) * (1 - 2.0 * job.code.encode(messages))
    wrong, expected = np.sum(flipped < 0) + np.sum(flipped == 0) / 2, np.sum(special.expit(-np.abs(flipped)))
    assert abs(wrong - expected) < 4 * math.sqrt(expected)
    assert_counts_of_decode(job, 300)


def test_a_job_with_a_closure_travels_as_dask_sends_it():
    cloudpickle = pytest.importorskip("cloudpickle")
    gain = 3
    job = Job(CODE, 3, channel=Channel("gain", lambda bits, snr_db, rng: gain * bits))
    copy = pickle.loads(cloudpickle.dumps(job))
    assert {copy} == {job}
    assert copy.channel.function(2, 0, None) == 6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: parse_channel("bsc"), "unknown; choose from"),
        (lambda: parse_channel("hard:1"), "unknown"),
        (lambda: parse_channel("ask:4"), "unknown; choose from .*fsk:M, psk:M, qam:M"),
        (lambda: parse_channel("psk"), "takes M = 2, 4, 8"),
        (lambda: parse_channel("fsk:3"), "takes M = 2, 4, 8"),
        (lambda: parse_channel("qam:32:bicm"), "takes M = 4, 16, 64, 256"),
        (lambda: parse_channel("qam:64"), "use qam:64:bicm"),
        (lambda: parse_channel("psk:8:gray"), "each of :bicm, :natural, :rayleigh once"),
        (lambda: parse_channel("psk:8:bicm:bicm"), "once"),
        (lambda: BuiltInChannel("bsc"), "unknown"),
        (lambda: Channel("a", print, 9), "limit is 8"),
        (lambda: parse_channel(None), "unknown"),
        (lambda: parse_channel(print), "needs a name"),
        (lambda: parse_channel("quantized"), "needs its bits"),
        (lambda: parse_channel("quantized:2.5"), "needs its bits"),
        (lambda: parse_channel("quantized:0"), "at least 1"),
        (lambda: parse_channel("quantized:9"), "limit is 8"),
        (lambda: parse_channel("quantized:3:0"), "step must be"),
        (lambda: parse_channel("quantized:3:nan"), "step must be"),
        (lambda: parse_channel("quantized:3:"), "step must be"),
        (lambda: Job(CODE, 3, channel="quantized:2").true_llrs([1, 2]), "odd whole numbers up to ±3"),
        (lambda: Job(CODE, 3, channel="quantized:2").true_llrs([-5, np.inf, np.nan]), "odd whole numbers"),
        (lambda: Channel("", print), "printable text"),
        (lambda: Channel("a\nb", print), "printable text"),
        (lambda: Channel(print, "a"), "printable text"),
        (lambda: Channel("a" * 101, print), "limit is 100"),
        (lambda: Channel("a", 3), "needs a function"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("bits", DEFAULT_STEPS)
def test_the_default_step_has_the_least_squared_error(bits):
    y = np.linspace(0, 8, 20_001)
    density = stats.norm.pdf(y)

    def error(step):
        return density @ (y - step * (np.minimum(y // step, 2 ** (bits - 1) - 1) + 0.5)) ** 2

    best = optimize.minimize_scalar(error, bounds=(0.01, 2), method="bounded").x
    assert DEFAULT_STEPS[bits] == pytest.approx(best, rel=0.045)


def test_the_true_llrs_of_a_quantizer():
    job, edges = Job(CODE, 20 * math.log10(2), channel="quantized:3:0.7"), [-np.inf, *0.7 * np.arange(-3, 4), np.inf]
    expected = np.log(np.diff(stats.norm.cdf(edges, 2)) / np.diff(stats.norm.cdf(edges, -2)))
    np.testing.assert_allclose(job.true_llrs(range(-7, 8, 2)), expected)
    for snr_db, step in itertools.product((-100, 20, 100), (1e-6, 0.1, 1e6)):
        llrs = Job(CODE, snr_db, channel=f"quantized:8:{step}").true_llrs(range(1, 256, 2))
        assert np.isfinite(llrs).all()
        assert llrs.min() > -1e-8


def test_the_scale_of_true_llrs():
    scales = [Job(CODE, 20 * math.log10(2), channel=c).llr_scale for c in ("awgn", "rayleigh", "hard")]
    assert scales == pytest.approx([4, 4, math.log(stats.norm.cdf(2) / stats.norm.sf(2))])
    assert math.isfinite(Job(CODE, 100, channel="hard").llr_scale)
    assert Job(CODE, 3, channel="quantized:3").llr_scale is None
    assert Job(CODE, 3, channel=Channel("own", print)).llr_scale == 1

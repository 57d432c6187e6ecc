"""FSK, PSK, QAM and repetition as the kernels draw them, against textbook receivers in NumPy."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import gpudec
from gpudec import BackendError, Channel, Code, InputError, Job, _cpu
from gpudec.channels import parse_channel
from gpudec.channels.models import KINDS
from gpudec.decoding.backends.cuda.backend import same_tallies
from tests.decoding.backends.cuda.conftest import cupy, stand_in  # noqa: F401
from tests.decoding.test_symbols import labels_of

PLAIN = Code.parse("G=7,5 K=60 tb")
pytestmark = pytest.mark.filterwarnings("ignore::gpudec.ChancePassWarning")


def textbook_metrics(name, labels, snr_db, rng):
    """ln p(y | label), with N0 = 1 and complex samples."""
    kind, size, *suffixes = name.split(":")
    size, root_es = int(size), np.sqrt(10 ** (snr_db / 10) / 2)

    def gaussian(*shape):
        return rng.normal(scale=np.sqrt(0.5), size=(*shape, 2)) @ [1, 1j]

    def by_label(points):
        places = np.arange(len(points))
        return points[np.argsort(places if "natural" in suffixes else places ^ places >> 1)]

    gains = root_es * (gaussian(*labels.shape, 1) if "rayleigh" in suffixes else 1)
    if kind == "fsk":
        y = np.abs(gains * (labels[..., None] == np.arange(size)) + gaussian(*labels.shape, size))
        if "rayleigh" in suffixes:
            return y**2 * root_es**2 / (1 + root_es**2)
        return np.log(special.i0e(2 * root_es * y)) + 2 * root_es * y
    points = by_label(np.exp(2j * np.pi * np.arange(size) / size))
    if kind == "qam":
        levels = by_label(np.arange(np.sqrt(size)) - (np.sqrt(size) - 1) / 2)
        points = (levels[:, None] + 1j * levels).ravel()
        points /= np.sqrt(np.mean(np.abs(points) ** 2))
    return -(np.abs(gains * (points[labels][..., None] - points) + gaussian(*labels.shape, 1)) ** 2)


def bit_llrs(metrics):
    bits = metrics.shape[-1].bit_length() - 1
    ones = np.arange(1 << bits) >> np.arange(bits)[::-1, None] & 1
    halves = [special.logsumexp(np.where(ones == bit, metrics[..., None, :], -np.inf), axis=-1) for bit in (0, 1)]
    return halves[0] - halves[1]


def drawn(name, snr_db, frames):
    messages, values = gpudec.generate_frames(Job(PLAIN, snr_db, channel=name), range(frames))
    return labels_of(PLAIN.encode(messages), parse_channel(name).bits_per_symbol), values.astype(float)


@pytest.mark.parametrize(
    ("name", "snr_db"),
    [
        ("fsk:2", 8),
        ("fsk:4", 3),
        ("fsk:16:rayleigh", 12),
        ("psk:2", 0),
        ("psk:8", 8),
        ("psk:16:natural:rayleigh", 20),
        ("qam:4", 5),
        ("qam:16", 10),
        ("qam:16:natural:rayleigh", 15),
    ],
)
def test_symbol_metrics_are_those_of_a_textbook_receiver(name, snr_db):
    labels, ours = drawn(name, snr_db, 400)
    theirs = textbook_metrics(name, labels, snr_db, np.random.default_rng(0))
    ours, theirs = (special.log_softmax(metrics, axis=2) for metrics in (ours, theirs))
    for error in {0, 1, 2, ours.shape[2] - 1} - {ours.shape[2]}:
        samples = (np.take_along_axis(m, labels[..., None] ^ error, axis=2).ravel() for m in (ours, theirs))
        assert stats.ks_2samp(*samples, method="asymp").pvalue > 1e-3
    sent = np.take_along_axis(ours, labels[..., None], axis=2)[..., 0]
    for lag in (1, 2, 4):
        assert abs(stats.spearmanr(sent[:, lag:].ravel(), sent[:, :-lag].ravel())[0]) < 4 / np.sqrt(sent.size)


@pytest.mark.parametrize(
    ("name", "snr_db"), [("fsk:256:bicm", 12), ("psk:64:natural:bicm", 30), ("qam:256:bicm:rayleigh", 25)]
)
def test_the_bit_llrs_of_large_constellations_are_those_of_a_textbook_receiver(name, snr_db):
    labels, ours = drawn(name, snr_db, 60)
    theirs = bit_llrs(textbook_metrics(name, labels, snr_db, np.random.default_rng(0)))
    signs = 1 - 2 * (labels[..., None] >> np.arange(theirs.shape[2])[::-1] & 1)
    ours, theirs = ((signs * llr.reshape(signs.shape)).reshape(-1, signs.shape[2]) for llr in (ours, theirs))
    assert stats.ks_2samp(ours, theirs, method="asymp").pvalue.min() > 1e-3


@pytest.mark.parametrize("name", ["fsk:2", "fsk:8", "psk:8", "psk:16:natural", "qam:16:rayleigh"])
@pytest.mark.parametrize("snr_db", [-10, 10, 30, 100])
def test_bit_llrs_follow_exactly_from_the_symbol_metrics(name, snr_db):
    metrics, llr = drawn(name, snr_db, 5)[1], drawn(f"{name}:bicm", snr_db, 5)[1]
    np.testing.assert_allclose(llr, bit_llrs(metrics).reshape(5, -1), atol=1e-5 + 3e-7 * np.abs(metrics).max())


def test_the_metric_of_fsk_is_the_logarithm_of_the_bessel_function():
    """Both channels draw the same energies for the tones that are not sent, and with fading the metric is linear."""
    for snr_db in (-10, 5, 20, 40):
        (labels, metrics), linear = drawn("fsk:4", snr_db, 20), drawn("fsk:4:rayleigh", snr_db, 20)[1]
        x = np.sqrt(linear * (4 + 2 * 10 ** (snr_db / 10)))
        unsent = labels[..., None] != np.arange(4)
        np.testing.assert_allclose(metrics[unsent], (np.log(special.i0e(x)) + x)[unsent], atol=2e-3)


SWEEPS = [
    ("G=23,35 crc=0x43 K=31 tb whiten=pn9", "fsk:4", 7),
    ("G=13,17 crc=0x13 K=29 zt", "psk:8", 7),
    ("H=33,25,37,31 crc=0x13 K=44 tb", "qam:16", 13),
    ("G=13,17 crc=0x13 K=29 zt interleave=block:8", "qam:256:bicm:rayleigh", 20),
    ("G=7,5 crc=0x7 K=10 tb", "qam:16", 8),
    ("G=13,17 crc=0x13 K=30 zt", "psk:8:bicm:natural", 9),
    ("G=13,17 crc=0x13 K=30 N=192 tb interleave=1,0 whiten=pn9", "fsk:4", 4),
    ("G=13,17 crc=0x13 K=30 N=175 zt interleave=block:5 whiten=pn9", "awgn", -4),
    ("G=13,17 crc=0x13 K=31 N=151 tb interleave=1,0", "rayleigh", -2),
    ("G=13,17 crc=0x13 K=31 N=151 tb", "hard", -1),
    ("G=13,17 crc=0x13 K=30 tb interleave=qpp:3,34 whiten=ccsds", "awgn", 0.5),
]


@pytest.mark.parametrize(("text", "channel", "snr_db"), SWEEPS)
def test_a_sweep_counts_what_decoding_its_frames_gives(monkeypatch, text, channel, snr_db):
    job, model = Job(text, snr_db, max_list=20, channel=channel), parse_channel(channel)
    messages, values = gpudec.generate_frames(job, range(300))
    bits = model.bits_per_symbol if model.has_symbol_metrics else None
    for method in ("viterbi", "single", "ml"):
        result = gpudec.decode(job.code, values, method, backend="cpu", max_list=20, bits_per_symbol=bits)
        tally = gpudec.select_backend("cpu").simulate(replace(job, method=method), 0, 300)
        assert tally.failed.tolist() == np.flatnonzero((result.bits != messages).any(axis=1) | ~result.ok).tolist()
        assert (tally.erasures, tally.rank_sum) == ((~result.ok).sum(), result.rank.sum())
        assert 0 < tally.frame_errors < 250
    for instruction_set in _cpu.instruction_sets()[1:]:
        monkeypatch.setenv("GPUDEC_ISA", instruction_set)
        assert gpudec.generate_frames(job, range(300))[1].tobytes() == values.tobytes()
        assert gpudec.select_backend("cpu").simulate(job, 0, 300).same_counts(tally)


@pytest.mark.parametrize(
    ("text", "snrs_db"),
    [
        ("G=7,5 crc=0x7 K=20 tb", {"fsk:4": 6, "psk:4:rayleigh": 6, "qam:16:natural": 10}),
        ("G=7,5 crc=0x7 K=21 zt interleave=block:5", {"fsk:8:bicm": 7, "psk:8:bicm": 7, "qam:64:bicm:rayleigh": 16}),
        ("G=7,5 crc=0x7 K=21 N=135 zt interleave=block:5 whiten=pn9", {"awgn": -4, "hard": -3}),
    ],
)
def test_cuda_gives_the_counts_of_the_cpu(cupy, text, snrs_db):  # noqa: F811
    """The channels of one row share their kernels."""
    for channel, snr_db in snrs_db.items():
        job = Job(text, snr_db, max_list=20, channel=channel)
        ours, theirs = (gpudec.select_backend(name).simulate(job, 0, 70) for name in ("cuda", "cpu"))
        assert same_tallies(job, ours, theirs) and ours.frame_errors


def test_cuda_decodes_repeated_symbols_from_the_device(cupy):  # noqa: F811
    job = Job("H=4,2,11 crc=0x7 K=28 N=72 zt", 4, channel="psk:8")
    metrics = gpudec.generate_frames(job, range(40))[1]
    ours = gpudec.decode(job.code, cupy.asarray(metrics), backend="cuda", bits_per_symbol=3)
    theirs = gpudec.decode(job.code, metrics, backend="cpu", bits_per_symbol=3)
    for field in ("bits", "ok", "rank", "corrected"):
        np.testing.assert_array_equal(getattr(ours, field).get(), getattr(theirs, field))


def test_repeating_every_bit_gains_its_energy():
    once, thrice = Job(PLAIN, 2), Job(replace(PLAIN, puncture_to=360), 2 - 10 * np.log10(3))
    errors = [gpudec.select_backend("cpu").simulate(job, 0, 40_000).frame_errors for job in (once, thrice)]
    assert abs(errors[0] - errors[1]) < 4 * np.sqrt(sum(errors)) < errors[0] / 10


def test_the_confidence_of_symbols_is_calibrated_and_a_sweep_erases_by_it():
    job = Job("G=13,17 crc=0x7 K=30 tb", 6, channel="fsk:4")
    messages, metrics = gpudec.generate_frames(job, range(600))
    result = gpudec.decode(job.code, metrics, bits_per_symbol=2, confidence=True)
    wrong, expected = (result.bits != messages).any(axis=1).sum(), np.sum(1 - result.confidence)
    assert abs(wrong - expected) < 3 * np.sqrt(expected) < expected / 3
    tally = gpudec.select_backend("cpu").simulate(replace(job, min_confidence=0.9), 0, 600)
    assert tally.erasures == np.count_nonzero(result.confidence < 0.9)


def tone_energies(bits, snr_db, rng):
    sent = 10 ** (snr_db / 20) * (labels_of(bits, 2)[..., None] == np.arange(4))
    return rng.normal(sent) ** 2 + rng.normal(size=sent.shape) ** 2


def test_jtty_has_its_published_curve_and_gains_from_a_list(reference):
    rows = list(csv.DictReader((reference / "field/jtty_4fsk.csv").read_text().splitlines()))
    own = Channel("energies", tone_energies, bits_per_symbol=2)
    for row in rows[2:5]:
        (point,) = gpudec.sweep(
            "jtty",
            esn0_db=float(row["esn0_db"]),
            method="viterbi",
            channel=own,
            max_frames=2000,
            errors=2000,
            quiet=True,
        )
        assert point.ebn0_db == pytest.approx(float(row["ebn0_db"]), abs=1e-3)
        assert point.fer == pytest.approx(float(row["fer"]), abs=3 * np.sqrt(point.fer * (1 - point.fer) * 6e-4))
    listed = gpudec.select_backend("cpu").simulate(Job("jtty", 5.031 + 3.0103, channel="fsk:4"), 0, 5000)
    assert 1 < listed.frame_errors < 20  # 0.0017 of the frames


@pytest.mark.parametrize(
    ("channel", "message"),
    [
        ("psk:8", "N=100 is no whole number.*:bicm"),
        (Channel("a", tone_energies), r"returned the shape \[\d+, 50, 4\].*bits_per_symbol=1"),
        (Channel("a", lambda bits, *_: np.zeros((len(bits), 20, 32)), 5), "go up to 4 bits"),
        (Channel("a", lambda bits, *rest: bits if bits[0, 0] else tone_energies(bits, *rest), 2), "both bit LLRs and"),
    ],
)
def test_refusals(channel, message):
    with pytest.raises(InputError, match=message):
        gpudec.select_backend("cpu").simulate(Job("G=7,5 K=48 zt", 3, channel=channel), 0, 5000)


def test_a_channel_that_the_kernels_lack_is_never_drawn_as_another(monkeypatch):
    monkeypatch.setitem(KINDS, "unbuilt", KINDS["hard"])
    with pytest.raises(BackendError, match="no model of the channel 'unbuilt'"):
        gpudec.select_backend("cpu").simulate(Job(PLAIN, 3, channel="unbuilt"), 0, 1)

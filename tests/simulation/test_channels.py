"""Sweeps over other channels, and with a minimum confidence."""

import math

import numpy as np
import pytest

import gpudec
from gpudec import Channel, InputError, benchmark, estimate_fer, find_snr, load, replay, run_campaign, save, sweep
from tests.simulation.model import ModelBackend

CODE = "G=7,5 crc=0x13 K=20 tb"


def fading(bits, snr_db, rng):
    gains = 10 ** (snr_db / 20) * rng.rayleigh(0.5**0.5, (len(bits), 1))
    return 2 * gains * (gains * (1 - 2 * bits) + rng.standard_normal(bits.shape))


FADING = Channel("fading, by block", fading)


def test_each_channel_has_its_own_curve_in_one_file(tmp_path):
    out, channels = tmp_path / "run.h5", ["awgn, hard", "Quantized:3", "rayleigh", FADING]
    sweep(CODE, [1, 2], channel=channels, max_list=[2, 8], errors=7, out=out)
    points = sweep(CODE, [1, 2], channel=channels, max_list=[2, 8], errors=15, out=out, batch_size=33)
    names = ["awgn", "hard", "quantized:3", "rayleigh", "user:fading, by block"]
    assert [point.channel for point in points[::4]] == names and len(load(out).curves()) == 10
    assert points[-4:] == sweep(CODE, [1, 2], channel=FADING, max_list=[2, 8], errors=15, threads=1)
    for point in points[:-4]:
        tally = gpudec.select_backend("cpu").simulate(point.job, 0, point.frames)
        assert point.failed.tolist() == tally.failed.tolist()
    assert len({point.frames for point in points[3::4]}) == 5
    assert save(tmp_path / "copy.h5", out) == load(out)


def test_a_users_channel_runs_on_dask():
    distributed = pytest.importorskip("distributed")
    with distributed.Client(processes=False, n_workers=1, threads_per_worker=2, dashboard_address=None) as client:
        channel = Channel("local", lambda *given: fading(*given))
        assert sweep(CODE, 5, channel=channel, client=client) == sweep(CODE, 5, channel=channel)
        with pytest.raises(InputError, match="'broken' raised ZeroDivisionError"):
            sweep(CODE, 5, channel=Channel("broken", lambda *_: 1 / 0), client=client)


@pytest.mark.parametrize("channel", ["hard", "quantized:2", "rayleigh", FADING], ids=str)
def test_replay_gives_the_errors_of_any_channel_again(tmp_path, channel):
    out = tmp_path / "run.h5"
    _, point = sweep(CODE, 1, channel=["awgn", channel], max_list=8, errors=15, out=out)
    frames = [replay(out, index, channel=channel) for index in point.failed]
    assert sum(frame.bit_errors for frame in frames) == point.bit_errors
    assert sum(not frame.ok for frame in frames) == point.erasures
    frame = replay(out, channel=channel, count="undetected")
    scores = [
        (1 - 2.0 * word) @ point.job.true_llrs(frame.received) for word in (frame.decoded_codeword, frame.codeword)
    ]
    assert frame.ok and frame.margin == pytest.approx((scores[0] - scores[1]) / 2, abs=1e-6)


@pytest.mark.parametrize(("channel", "symbols"), [("fsk:4", 24), ("qam:16", 12), ("psk:8:bicm", 16)])
def test_a_modulation_has_its_own_eb_n0_in_sweeps_searches_and_replays(channel, symbols):
    below_ebn0 = 10 * math.log10(symbols / 20)
    _, point = sweep(CODE, ebn0_db=3, channel=["awgn", channel], errors=8)
    assert (point.ebn0_db, point.esn0_db) == pytest.approx((3, 3 - below_ebn0), abs=1e-5)
    crossing = find_snr(CODE, 0.05, channel=channel)
    assert crossing.ebn0_db == pytest.approx(crossing.esn0_db + below_ebn0, abs=1e-5)
    assert crossing.pair[0].fer > 0.05 > crossing.pair[1].fer

    frames = [replay(point, index) for index in point.failed]
    assert sum(frame.bit_errors for frame in frames) == point.bit_errors and min(frame.margin for frame in frames) > 0
    if frames[0].received.ndim == 2:
        frame, weights = frames[0], 1 << np.arange(48 // symbols)[::-1]
        words = frame.decoded_codeword, frame.codeword
        decoded, sent = (frame.received[range(symbols), word.reshape(symbols, -1) @ weights].sum() for word in words)
        assert frame.margin == pytest.approx(decoded - sent, abs=1e-3)


def test_a_users_channel_is_known_by_its_name_alone():
    with pytest.raises(InputError, match="give its function"):
        replay(sweep(CODE, 1, channel=FADING, errors=1))
    with pytest.raises(InputError, match="Two channels have the name"):
        sweep(CODE, 1, channel=[FADING, Channel(FADING.name, lambda bits, *_: np.ones(bits.shape))])


def test_a_search_on_a_users_channel_counts_however_low_its_target():
    crossing = find_snr(CODE, 1e-11, channel=FADING, backend=ModelBackend())
    row = crossing.to_dict()
    assert (row["channel"], row["estimated"], row["rcu_gap_db"]) == (FADING.full_name, False, None)
    hard = find_snr(CODE, 1e-2, channel="hard")
    assert hard.gap().bound_snr_db == gpudec.bounds.snr_at(48, 20, 1e-2, channel="hard") < hard.snr_db


@pytest.mark.parametrize("channel", ["fsk:4", "psk:8:bicm", FADING], ids=str)
def test_estimates_refuse_what_they_do_not_model(channel):
    for run, options in ((estimate_fer, {}), (sweep, {"estimate": True})):
        with pytest.raises(InputError, match=r"Estimates are for the channels awgn, .* and not for"):
            run(CODE, 8, channel=["awgn", channel], **options)
    with pytest.raises(InputError, match="Estimates are for"):
        find_snr(CODE, 1e-12, estimate=True, channel=channel)


@pytest.mark.parametrize(
    "options",
    [{"channel": "hard"}, {"channel": "quantized:3"}, {"channel": "rayleigh"}, {"min_confidence": 0.9}],
    ids=str,
)
def test_sweeps_and_searches_estimate_on_other_channels_and_with_a_confidence(tmp_path, options):
    code, out = "G=7,5 K=8 zt", tmp_path / "run.h5"
    crossing = find_snr(code, 1e-11, out=out, **options)
    point, estimate = sweep(code, [0, crossing.snr_db], estimate=True, out=out, **options)
    assert crossing.is_estimated and point.kind == "count" and 0.7e-11 < estimate.fer < 1.4e-11
    assert estimate.setting == point.setting._replace(snr_db=estimate.snr_db, max_list=estimate.setting.max_list)
    assert estimate == estimate_fer(code, crossing.snr_db, precision=0.1, **options) and estimate in load(out)


def test_a_campaign_file_and_a_benchmark_take_a_channel(tmp_path):
    (tmp_path / "study.toml").write_text(f'code = "{CODE}"\nsnr = 1\nerrors = 5\nchannel = ["hard", "quantized:3"]')
    assert run_campaign(tmp_path / "study.toml") == sweep(CODE, 1, errors=5, channel="hard,quantized:3")
    timed = benchmark(CODE, "1,2", channel="hard", seconds=0.01)
    assert [(one.job.snr_db, one.job.channel) for one in timed] == [(1, "hard"), (2, "hard")]


def test_each_minimum_confidence_has_its_own_points(tmp_path):
    out, options = tmp_path / "run.h5", {"max_list": [4, 256], "errors": None, "max_frames": 200}
    points = sweep(CODE, 0, min_confidence=[None, 0.9], out=out, **options)
    assert [point.min_confidence for point in points] == [0, 0, 0.9, 0.9] and set(load(out)) == set(points)
    assert points[1].erasures < points[3].erasures and points[1].uer > points[3].uer
    assert points[2:3] == sweep(CODE, 0, min_confidence=0.9, **options | {"max_list": 4})
    unsure = min(set(points[3].failed.tolist()) - set(points[1].failed.tolist()))
    assert [replay(point, unsure).outcome for point in points[1::2]] == ["correct", "erasure"]

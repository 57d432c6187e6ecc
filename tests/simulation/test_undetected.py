"""Stop rules, searches, estimates and replays that refer to the undetected errors."""

import math
from dataclasses import replace

import numpy as np
import pytest

import gpudec
from gpudec import InputError, estimate_fer, find_snr, load, replay, run_campaign, sweep
from gpudec.results.intervals import errors_for_width
from tests.simulation.model import ModelBackend, waterfall

CODE = "G=7,5 crc=0x13 K=20 tb"
UNDETECTED = {"max_list": 2, "count": "undetected"}


def undetected_frames(job, frames):
    messages, received = gpudec.generate_frames(job, np.arange(frames))
    result = gpudec.decode(job.code, received, max_list=job.max_list)
    return np.flatnonzero(result.ok & (result.bits != messages).any(axis=1))


@pytest.mark.parametrize("batch_size", [None, 7, 10**4])
@pytest.mark.parametrize("errors", [1, 25])
def test_a_point_ends_at_the_very_frame_of_its_last_undetected_error(errors, batch_size):
    (point,) = sweep(CODE, 0, errors=errors, batch_size=batch_size, **UNDETECTED)
    assert point.frames == undetected_frames(point.job, 5000)[errors - 1] + 1
    assert point.undetected_errors == errors < point.erasures
    assert [point] == sweep(CODE, 0, max_list=2, errors=None, max_frames=point.frames)


def test_a_width_refers_to_them_and_a_stored_point_serves_either_count(tmp_path):
    sweep(CODE, 0, max_list=2, errors=100, out=tmp_path / "run.h5")
    (point,) = sweep(CODE, 0, width=0.8, out=tmp_path / "run.h5", **UNDETECTED)
    assert point.undetected_errors == errors_for_width(0.8) and point.uer_high - point.uer_low < 0.8 * point.uer
    assert [point] == sweep(CODE, 0, width=0.8, **UNDETECTED) == load(tmp_path / "run.h5")


def test_a_search_finds_the_undetected_rate_whatever_its_file_holds(tmp_path):
    options = {"errors": 1000, "count": "undetected", "backend": ModelBackend()}
    crossing = find_snr(CODE, 1e-3, **options)
    assert waterfall(crossing.snr_db) / 2 == pytest.approx(1e-3, rel=0.15)  # the model erases half
    assert sum(point.undetected_errors for point in crossing.pair) == 1000
    assert (crossing.to_dict()["count"], crossing.to_dict()["rcu_gap_db"]) == ("undetected", None)
    with pytest.raises(InputError, match="no gap"):
        crossing.gap()
    pilots = [point.snr_db for point in crossing.points if point.snr_db == round(point.snr_db, 2)]
    sweep(CODE, pilots, out=tmp_path / "run.h5", **options)
    assert find_snr(CODE, 1e-3, out=tmp_path / "run.h5", **options) == crossing


def test_an_estimate_aims_at_them_and_is_kept_apart(tmp_path):
    out = tmp_path / "run.h5"
    aimed = estimate_fer(CODE, 2, precision=0.04, out=out, **UNDETECTED)
    assert aimed.uer_trusted and 0.039 < aimed.uer_relative_error <= 0.04
    (point,) = sweep(CODE, 2, errors=300, **UNDETECTED)
    assert abs(aimed.uer - point.uer) < 4 * math.hypot(aimed.uer_standard_error, point.uer / math.sqrt(300))
    usual = estimate_fer(CODE, 2, max_list=2, samples=aimed.samples, out=out)
    assert usual.uer_standard_error > 1.5 * aimed.uer_standard_error
    assert set(load(out)) == {aimed, usual}
    assert estimate_fer(CODE, 2, precision=0.03, out=out, **UNDETECTED) == estimate_fer(
        CODE, 2, precision=0.03, **UNDETECTED
    )


def test_a_sweep_estimates_them_where_the_fer_could_be_counted():
    assert sweep(CODE, 4, max_list=1, estimate=True)[0].kind == "count"
    (estimate,) = sweep(CODE, 4, max_list=1, estimate=True, count="undetected")
    assert estimate == estimate_fer(CODE, 4, max_list=1, precision=0.1, count="undetected")


def test_a_target_in_their_far_tail():
    crossing = find_snr(CODE, 1e-11, **UNDETECTED)
    low, high = estimate_fer(CODE, [crossing.snr_low - 0.03, crossing.snr_high + 0.03], precision=0.04, **UNDETECTED)
    assert crossing.is_estimated and low.uer > 1e-11 > high.uer


def test_replay_finds_the_first_even_behind_the_frames_that_a_point_remembers(tmp_path):
    points = sweep(CODE, [0, 2], errors=3, out=tmp_path / "run.h5", **UNDETECTED)
    first = undetected_frames(points[1].job, points[1].frames)[0]
    assert points[1].failed[0] < first
    for source in (points, tmp_path / "run.h5", replace(points[1], failed=points[1].failed[:1])):
        frame = replay(source, snr_db=2, count="undetected")
        assert (frame.frame, frame.outcome) == (first, "undetected error")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"snr_db": 3}, "no point with snr_db=3"),
        ({"channel": "hard"}, "no point with channel='hard'"),
        ({"snr": 3}, "no option 'snr'"),
        ({"count": "undetected"}, "No frame .* was an undetected error"),
        ({"count": "bits"}, '"frame" or "undetected", not \'bits\''),
    ],
)
def test_what_replay_refuses(options, message):
    with pytest.raises(InputError, match=message):
        replay(sweep(CODE, 2, max_list=1, errors=1), **options)


def test_a_campaign_file_has_the_same_settings(tmp_path):
    (tmp_path / "study.toml").write_text(
        f'code = "{CODE}"\nsnr = 9\nerrors = 5\n[[sweep]]\nesn0 = -3\ncount = "undetected"\nmax_list = [1, 2]'
    )
    points = run_campaign(tmp_path / "study.toml")
    assert [(point.esn0_db, point.snr_db, point.undetected_errors) for point in points] == [(-3, 0.0103, 5)] * 2
    with pytest.raises(InputError, match="either the SNR"):
        sweep(CODE, 1, esn0_db=1)

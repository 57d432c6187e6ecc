import math

import pytest
from scipy.optimize import brentq

from gpudec import InputError
from gpudec.analysis import bounds
from gpudec.results import load
from gpudec.simulation import find_snr, sweep
from tests.simulation.model import CODE, ModelBackend, waterfall


def true_snr(fer, curve=waterfall):
    return brentq(lambda snr_db: curve(snr_db) - fer, -30, 30)


def search(target, backend=None, **options):
    return find_snr(CODE, target, backend=backend or ModelBackend(), quiet=True, **options)


def test_the_interval_covers_the_true_snr():
    crossings = [search(1e-2, errors=1 + seed % 100, seed=seed) for seed in range(200)]
    assert 0.91 <= sum(c.snr_low <= true_snr(1e-2) <= c.snr_high for c in crossings) / len(crossings) <= 0.99


@pytest.mark.parametrize("shift", [-12, 0, 15])
@pytest.mark.parametrize("target", [0.3, 1e-4, 1e-8])
def test_the_search_finds_curves_far_from_where_it_starts(shift, target):
    def curve(snr_db):
        return max(waterfall(snr_db - shift), 1e-14)

    crossing = search(target, ModelBackend(curve), errors=400)
    assert abs(crossing.snr_db - true_snr(target, curve)) < crossing.snr_high - crossing.snr_low


def test_frames_are_spent_near_the_answer():
    crossing = search(1e-4, errors=2000)
    assert [point.frame_errors for point in crossing.pair] == [1000, 1000]
    assert all(abs(point.snr_db - crossing.snr_db) < 0.2 for point in crossing.pair)
    assert sum(point.frames for point in crossing.points) < 1.25 * 2000 / 1e-4
    assert crossing.mean_rank == pytest.approx(1 + 3e-4, abs=1e-5)
    assert crossing.step_shares["list"] == pytest.approx(1e-4, rel=0.01)
    assert crossing.gap().low == pytest.approx(crossing.snr_low - bounds.snr_at(128, 91, 1e-4))


def test_a_search_resumes_and_ignores_what_else_the_file_holds(tmp_path):
    out, expected = tmp_path / "run.h5", search(1e-3)
    pilots = [point.snr_db for point in expected.points if point not in expected.pair]
    sweep(CODE, pilots, errors=300, backend=ModelBackend(), out=out)
    sweep(CODE, expected.pair[0].snr_db, errors=7, backend=ModelBackend(), out=out)
    assert search(1e-3, out=out) == expected
    idle = ModelBackend()
    assert search(1e-3, idle, out=out) == expected
    assert not idle.calls and len(load(out)) == len(expected.points)


def test_a_curve_that_never_reaches_the_target_is_an_error():
    with pytest.raises(InputError, match="does not clearly cross"):
        search(1e-4, ModelBackend(lambda _: 0.1))
    for target in (0, 1, math.nan, "1e-4"):
        with pytest.raises(InputError, match="target FER"):
            search(target)


def test_on_a_real_code_the_fer_at_the_answer_is_the_target():
    crossing = find_snr(CODE, 1e-2, errors=400, quiet=True)
    (point,) = sweep(CODE, crossing.snr_db, errors=400, seed=1, quiet=True)
    assert point.fer == pytest.approx(1e-2, rel=0.2)
    assert point.mean_rank == pytest.approx(crossing.mean_rank, rel=0.1)

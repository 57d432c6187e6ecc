"""The interval of a gap holds the truth also on coarse grids, and no gap mixes curves."""

import math
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import interpolate, optimize
from scipy.special import ndtr

from gpudec import Code, InputError
from gpudec.analysis import bounds, gap_to_bound
from gpudec.decoding import Job
from gpudec.results import Estimate, Results
from gpudec.results.intervals import fer_interval
from tests.simulation.model import point_of

CODE = Code.parse("standard-tb-v6-m10")


def tail(weight, snr_db):
    return ndtr(-math.sqrt(weight) * 10 ** (snr_db / 20))


@cache
def log_rcu():
    snrs = np.arange(0, 10, 0.1)
    return interpolate.PchipInterpolator(snrs, np.log(bounds.rcu(128, 86, snrs)))


CURVES = {
    "waterfall": lambda snr_db: math.exp(log_rcu()(snr_db)),
    "one weight": lambda snr_db: -math.expm1(-300 * tail(8, snr_db)),
    "uncoded": lambda snr_db: 1 - (1 - tail(1, snr_db + 8)) ** 128,
    "floor": lambda snr_db: min(math.exp(log_rcu()(snr_db)) + 0.02 * tail(2, snr_db), 1),
}


def counted(snr_db, fer, errors, rng):
    frames = errors + int(rng.negative_binomial(errors, fer))
    low, high = fer_interval(errors, frames)
    return SimpleNamespace(code=CODE, method="ml", snr_db=snr_db, fer=errors / frames, fer_low=low, fer_high=high)


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("step", [0.25, 1, 2])
@pytest.mark.parametrize("errors", [100, 10_000])
@pytest.mark.parametrize("fer", [1e-2, 1e-4])
def test_coverage_on_a_grid(curve, step, errors, fer, monkeypatch):
    monkeypatch.setattr(bounds, "snr_at", lambda *_, **options: 0.0)
    truth = optimize.brentq(lambda snr_db: CURVES[curve](snr_db) - fer, 0, 9)
    rng, gaps = np.random.default_rng(1), []
    # Two points cannot show a floor, so that curve gets a neighbour on each side.
    places = np.arange(-1, 3) if curve == "floor" or step < 1 else np.arange(2)
    for phase in np.linspace(0.15, 0.85, 200):
        snrs = truth + step * (places - phase)
        gaps.append(gap_to_bound([counted(s, CURVES[curve](s), errors, rng) for s in snrs], fer))
    assert np.mean([gap.low < truth < gap.high for gap in gaps]) >= 0.92
    assert np.median([gap.high - gap.low for gap in gaps]) < (0.15 + 0.3 * step) * (2 if curve == "floor" else 1)


def test_a_coarse_grid_finds_the_gap_of_a_shifted_bound():
    rng = np.random.default_rng(0)
    gap = gap_to_bound([counted(s, bounds.rcu(128, 86, s - 0.147), 10**5, rng) for s in (4.5, 5.5)], 1e-4)
    assert gap.low < 0.147 < gap.high
    assert gap.db == pytest.approx(0.147, abs=0.02)


POINTS = [point_of(Job(CODE, snr_db), (0, 4000), every=every) for snr_db, every in ((3, 5), (4, 50))]


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (replace(POINTS[1], max_list=4), "list limit"),
        (replace(POINTS[1], seed=1), "seed"),
        (replace(POINTS[1], method="wava"), "method"),
        (Estimate(CODE, 4, 0, 100, 0.02, 1e-3), "kind"),
    ],
)
def test_curves_are_never_pooled(other, cause):
    with pytest.raises(InputError, match=f"2 curves, which differ in {cause};"):
        gap_to_bound([*POINTS, other], 0.05)
    assert len(Results([*POINTS, other]).curves()) == 2


def test_frames_count_once_whatever_their_label():
    assert gap_to_bound([*POINTS, replace(POINTS[1], label="again")], 0.05) == gap_to_bound(POINTS, 0.05)


def test_the_sampled_bound_reaches_the_fer_where_it_says():
    snr_db, error = bounds.sampled_snr_at(32, 16, 1e-3, samples=3000)
    assert bounds.sampled_rcu(32, 16, snr_db, samples=3000, seed=1).value == pytest.approx(1e-3, rel=0.08)
    assert snr_db - bounds.snr_at(32, 16, 1e-3) > 5 * error > 0


def test_the_noise_of_the_sampled_bound_widens_the_interval():
    plain, sampled = (gap_to_bound(POINTS, 0.05, bound=bound, samples=30) for bound in ("rcu", "sampled_rcu"))
    assert sampled.snr_db == plain.snr_db and sampled.high - sampled.low > 1.05 * (plain.high - plain.low)

"""Every special function that a result rests on, against arbitrary precision."""

import math

import mpmath
import numpy as np
import pytest
from scipy import special

from gpudec.analysis.bounds import saddlepoint
from gpudec.results import intervals
from gpudec.results.intervals import TAIL, ber_interval, errors_for_width, fer_interval

ERRORS = [*range(1, 13), 20, 30, 50, 99, 100, 101, 200, 400, 500, 998, 999, 1000, 1001, 2000, 5000, 10_000]


@pytest.fixture(autouse=True)
def precision():
    with mpmath.workdps(50):
        yield


@pytest.fixture(params=["scipy", "broken"])
def inverses(request, monkeypatch):
    """With SciPy's inverses as they are, and with all of them wrong."""
    if request.param == "broken":
        monkeypatch.setattr(special, "betaincinv", lambda *_: math.nan)
        monkeypatch.setattr(special, "gammaincinv", lambda a, _: 2 * a)


def at_most(errors, frames, fer):
    """The binomial probability of `errors` or fewer."""
    fer = mpmath.mpf(fer)
    term = mpmath.binomial(frames, errors) * fer**errors * (1 - fer) ** (frames - errors)
    # The terms after the largest one are positive ratios to it, which floats add well.
    odds, counts = float((1 - fer) / fer), np.arange(errors, max(errors - 50_000, 0), -1)
    return float(term * (1 + mpmath.mpf(np.cumprod(counts / (float(frames) - counts + 1) * odds).sum())))


@pytest.mark.parametrize("errors", [*ERRORS, 100_000, 1_000_000])
def test_the_fer_interval_on_a_dense_grid(errors, inverses):
    for frames in {errors + 1, errors + 7, 2 * errors, *(round(10 ** (e / 2)) for e in range(2, 38))}:
        if frames > errors:
            low, high = fer_interval(errors, frames)
            assert low < errors / frames < high
            assert 1 - at_most(errors - 1, frames, low) == pytest.approx(TAIL, rel=1e-5), frames
            assert at_most(errors, frames, high) == pytest.approx(TAIL, rel=1e-5), frames


@pytest.mark.parametrize("frames", [10**7, 10**9, 10**12])
def test_both_ends_rise_with_every_error(frames):
    ends = np.array([fer_interval(errors, frames) for errors in range(3000)])
    assert np.all((np.diff(ends, axis=0) * frames > 0.02) & (np.diff(ends, axis=0) * frames < 2))


def test_the_largest_counts(inverses):
    for errors, frames in [(10**9, 10**10), (10**12, 10**15), (10**12, 2 * 10**12), (10**15 - 10**9, 10**15)]:
        fer = errors / frames
        deviation = math.sqrt(fer * (1 - fer) / frames)
        assert (np.array(fer_interval(errors, frames)) - fer) / deviation == pytest.approx([-1.96, 1.96], abs=1e-3)
    assert fer_interval(2**62, 2**62) == (pytest.approx(1), 1)
    assert fer_interval(0, 2**62) == (0, pytest.approx(-math.log(TAIL) / 2**62, rel=1e-8, abs=0))


def test_gamma_quantiles(inverses):
    for a in {*(errors / 2 for errors in [*range(1, 100), *ERRORS]), 999.0, 1000.0, 1001.0, 1e5}:
        for probability in (TAIL, 1 - TAIL):
            above = mpmath.gammainc(a, intervals._gamma_quantile(a, probability), regularized=True)
            assert float(above) == pytest.approx(1 - probability, rel=1e-7), a
    assert ber_interval(8000, 2000, 10**9, 8) == pytest.approx((0.938973e-6, 1.063952e-6), rel=1e-6)
    assert errors_for_width(0.125) == 1000


def q(x):
    return mpmath.ncdf(-mpmath.mpf(x))


@pytest.mark.parametrize(
    ("function", "exact", "grid"),
    [
        (
            special.erfcx,
            lambda x: mpmath.erfc(x) * mpmath.exp(mpmath.mpf(x) ** 2),
            np.r_[0:60:0.05, np.logspace(-9, 8)],
        ),
        (special.log_ndtr, lambda x: mpmath.log(q(-x)), -np.r_[0:60:0.05, np.logspace(-9, 8)]),
        (math.erfc, mpmath.erfc, np.r_[-6:26:0.05]),
    ],
    ids=["erfcx", "log_ndtr", "erfc"],
)
def test_normal_tails(function, exact, grid):
    assert [function(x) for x in grid] == pytest.approx([float(exact(x)) for x in grid], rel=1e-12, abs=0)


def test_inverse_normal_tails():
    logs = -np.r_[0.7:40:0.05, np.logspace(1, 9, 400)]
    assert [float(mpmath.log(q(-x))) for x in special.ndtri_exp(logs)] == pytest.approx(logs, rel=1e-11)
    rates = np.r_[np.logspace(-300, -1, 600), 0.1:1:0.01]
    assert [float(q(-x)) for x in special.ndtri(rates)] == pytest.approx(rates, rel=1e-11, abs=0)


@pytest.mark.parametrize("amplitude", [0.1, 1, 2, 5])
@pytest.mark.parametrize("rho", [-0.5, 0.3, 1, 4])
def test_gallagers_function(amplitude, rho):
    def integrand(y):
        halves = (mpmath.npdf(y, sent) ** (1 / mpmath.mpf(1 + rho)) / 2 for sent in (amplitude, -amplitude))
        return sum(halves) ** (1 + rho)

    with mpmath.workdps(15):
        exact = -mpmath.log(2 * mpmath.quad(integrand, [0, amplitude, amplitude + 12]))
    assert saddlepoint.tilted(amplitude, rho).e0 == pytest.approx(float(exact), rel=1e-7)

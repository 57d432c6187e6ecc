import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import integrate, stats

from gpudec import Code, InputError
from gpudec.analysis import bounds, gap_to_bound
from gpudec.analysis.bounds.sampling import words_as_likely
from tests.analysis.outside import rows_of


@pytest.mark.parametrize(("name", "count"), [("rcu", 473), ("meta_converse", 405)])
def test_published_values(reference, name, count):
    rows = [row for row in rows_of(reference / "bounds.csv") if row[name]]
    ratios = [getattr(bounds, name)(int(r["n"]), int(r["k"]), float(r["snr_db"])) / float(r[name]) for r in rows]
    assert ratios == pytest.approx([1] * count, rel=1e-4)


@pytest.mark.parametrize(("n", "k"), [(128, 86), (128, 112), (32, 16), (120, 24), (100_000, 50_000)])
def test_finite_monotone_and_in_order_through_capacity(n, k):
    snrs = np.r_[-100, -50, -20:-6:2, -6:13:0.15, 20, 40, 100]
    rcu, converse, normal = (getattr(bounds, name)(n, k, snrs) for name in bounds.BOUNDS)
    tight = bounds.meta_converse(n, k, snrs, tight=True)
    refined = bounds.refined_rcu(n, k, snrs)
    for values in (rcu, refined, converse, tight, normal):
        assert np.all((values >= 0) & (values <= 1))
        assert np.all(np.diff(values) <= 1e-9 * values[1:])
        assert values[0] > 0.999
    assert np.all(converse <= tight * (1 + 1e-9))
    assert np.all(tight <= np.minimum(rcu, refined) * (1 + 1e-9))
    assert rcu[-1] == pytest.approx((2**k - 1) / 2**n, rel=1e-9, abs=0)


def test_the_normal_approximation_by_plain_integration():
    amplitude = 10 ** (3 / 20)

    def moment(power):
        def density(y):
            return stats.norm.pdf(y - amplitude) * (1 - math.log2(1 + math.exp(-2 * amplitude * y))) ** power

        return integrate.quad(density, -12, 14)[0]

    capacity, dispersion = moment(1), moment(2) - moment(1) ** 2
    expected = stats.norm.sf((128 * capacity - 64 + 3.5) / math.sqrt(128 * dispersion))
    assert bounds.normal_approximation(128, 64, 3) == pytest.approx(expected, rel=1e-6)


def test_the_tight_meta_converse_is_the_meta_converse():
    """Max over γ of E[min(1, e^(γ − j))] − e^γ/M for one good output density, by convolving the law of j."""
    n, k, snr_db, rho, step = 128, 86, 5.0, 0.85, 0.002
    amplitude = 10 ** (snr_db / 20)
    y, width = np.linspace(-12, 12, 400_001, retstep=True)
    output = np.cosh(amplitude * y / (1 + rho)) ** (1 + rho) * np.exp(-y * y / 2)
    channel = stats.norm.pdf(y - amplitude)
    j = np.log(channel / output * output.sum() * width)
    one_symbol = np.bincount(np.rint(j / step).astype(int) % 2**17, channel * width, 2**17)
    law, sums = np.fft.irfft(np.fft.rfft(one_symbol) ** n), step * np.arange(2**17)
    best = max(law @ np.exp(np.minimum(gamma - sums, 0)) - math.exp(gamma) / 2**k for gamma in np.arange(40, 55, 0.1))
    assert bounds.meta_converse(n, k, snr_db, tight=True) == pytest.approx(best, rel=0.03)
    assert bounds.meta_converse(n, k, snr_db) < 0.7 * best


def exact_words_as_likely(y):
    words = np.array(list(itertools.product((0, 1), repeat=y.shape[-1])))
    return (y @ words.T <= 0).sum(axis=-1)


def test_counting_the_words_that_beat_the_sent_one():
    y = 0.6 + np.random.default_rng(1).standard_normal((50, 14))
    assert [words_as_likely(row) for row in y] == pytest.approx(exact_words_as_likely(y), rel=0.01, abs=1)


def test_the_sampled_rcu_equals_its_definition():
    y = 10 ** (2 / 20) + np.random.default_rng(2).standard_normal((20_000, 9))
    values = np.minimum(1, 7 * exact_words_as_likely(y) / 2**9)
    sampled = bounds.sampled_rcu(9, 3, 2, samples=4000)
    assert abs(sampled.value - values.mean()) < 4 * math.hypot(sampled.standard_error, stats.sem(values))
    assert sampled.standard_error < 0.02 * sampled.value


def test_the_error_of_the_saddlepoint_near_1e_4():
    sampled = bounds.sampled_rcu(128, 86, bounds.snr_at(128, 86, 1e-4), samples=3000)
    assert sampled.standard_error < 0.03 * sampled.value
    assert sampled.value == pytest.approx(1.155e-4, abs=4 * sampled.standard_error)  # as docs/bounds.md states


@pytest.mark.parametrize(("n", "k", "snr_db"), [(128, 86, 4.503), (128, 86, 5.654), (32, 16, 0), (48, 12, 0.5)])
def test_the_refined_rcu_is_near_the_sampled_one(n, k, snr_db):
    value, error = bounds.sampled_rcu(n, k, snr_db, samples=1500)
    assert bounds.refined_rcu(n, k, snr_db) == pytest.approx(value, abs=0.03 * value + 2.5 * error)


def test_the_refined_rcu_has_no_kink_at_the_critical_rate():
    snrs = np.arange(3.75, 9.3, 0.05)
    published, refined = (np.diff(np.log(bound(128, 86, snrs)), 3) for bound in (bounds.rcu, bounds.refined_rcu))
    assert np.abs(refined).max() < 0.002 < 0.1 < np.abs(published).max()


@pytest.mark.parametrize("tight", [False, True])
def test_no_converse_lies_above_uncoded_bits(tight):
    uncoded = 1 - stats.norm.cdf(10 ** (6 / 20)) ** 16
    assert bounds.meta_converse(16, 16, 6, tight=tight) == pytest.approx(uncoded)


@pytest.mark.parametrize("name", [*bounds.BOUNDS, "refined_rcu"])
@pytest.mark.parametrize("fer", [0.9, 1e-4, 1e-12])
def test_snr_at_inverts_each_bound(name, fer):
    assert getattr(bounds, name)(128, 86, bounds.snr_at(128, 86, fer, name)) == pytest.approx(fer, rel=1e-5, abs=0)


def test_shapes():
    assert isinstance(bounds.rcu(128, 64, 3), float)
    assert bounds.rcu(128, 64, [[2, 3]]).shape == (1, 2)
    assert bounds.meta_converse(128, 64, []).shape == (0,)
    several = bounds.sampled_rcu(16, 8, [[2, 3, 4]], samples=20)
    assert np.array(several).tolist() == [
        [[bounds.sampled_rcu(16, 8, s, samples=20)[i] for s in (2, 3, 4)]] for i in (0, 1)
    ]
    assert bounds.sampled_rcu(16, 8, []).value.shape == (0,)


def test_the_bounds_can_be_imported_from_their_short_name():
    from gpudec.bounds import rcu

    assert rcu is bounds.rcu


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bounds.rcu(64, 128, 3), "n, then k"),
        (lambda: bounds.rcu(128, 0, 3), "at least 1"),
        (lambda: bounds.rcu(128, 64, math.nan), "SNR"),
        (lambda: bounds.rcu(128, 64, "high"), "SNR"),
        (lambda: bounds.snr_at(128, 86, 1e-14), "never crosses"),
        (lambda: bounds.snr_at(128, 86, 0), "between 0 and 1"),
        (lambda: bounds.snr_at(128, 86, 1e-4, "sphere"), "unknown"),
        (lambda: bounds.sampled_rcu(2000, 86, 3), "limit"),
        (lambda: bounds.rcu(128, 86, 3, channel="rayleigh"), "awgn and hard, but none for rayleigh"),
        (lambda: bounds.sampled_rcu(128, 86, 3, channel="quantized:3"), "none for quantized:3"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


CODE = Code.parse("standard-tb-v6-m10")


def point(snr_db, fer, spread=0.1, code=CODE):
    ends = {"fer_low": fer * (1 - 1.96 * spread), "fer_high": fer * (1 + 1.96 * spread)}
    return SimpleNamespace(code=code, method="ml", snr_db=snr_db, fer=fer, **ends)


def test_a_shifted_bound_has_that_gap():
    points = [point(snr_db + 0.3, bounds.rcu(128, 86, snr_db)) for snr_db in np.arange(3, 5.5, 0.1)]
    gap = gap_to_bound([*points, point(9, 0)], 1e-4)
    assert gap.db == pytest.approx(0.3, abs=0.005)
    assert gap.snr_db - gap.bound_snr_db == pytest.approx(gap.db)
    assert gap_to_bound(points, 1e-4, bound="meta_converse").db > gap.high > gap.db > gap.low


def test_the_interval_covers_the_true_gap_19_times_in_20(monkeypatch):
    monkeypatch.setattr(bounds, "snr_at", lambda *_, **__: 4.9)
    rng, covered = np.random.default_rng(3), 0
    for _ in range(1000):
        points = [point(s, 1e-4 * math.exp(-4.5 * (s - 5) + 0.1 * rng.standard_normal())) for s in (4.6, 4.9, 5.2)]
        gap = gap_to_bound(points, 1e-4)
        covered += gap.low < 0.1 < gap.high
    assert 925 < covered < 975


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([], "0 curves"),
        ([point(4, 1e-2), point(5, 1e-5, code=Code.parse("standard-tb-v4-m3"))], "2 curves"),
        ([point(4, 1e-2), point(5, 0)], "higher SNR"),
        ([point(6, 1e-6)], "lower SNR"),
        ([point(5, 1.1e-4), point(5.01, 0.9e-4)], "too noisy"),
    ],
)
def test_curves_without_a_gap(points, message):
    with pytest.raises(InputError, match=message):
        gap_to_bound(points, 1e-4)

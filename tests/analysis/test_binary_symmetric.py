import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from gpudec import bounds

HARD = {"channel": "hard"}


def crossover(snr_db):
    return stats.norm.sf(10 ** (snr_db / 20))


@pytest.mark.parametrize(("n", "k"), [(1, 1), (8, 1), (9, 4), (10, 7), (10, 10)])
@pytest.mark.parametrize("snr_db", [-10, 3, 14])
def test_both_bounds_equal_their_definitions_word_by_word(n, k, snr_db):
    p, weights = crossover(snr_db), np.array([word.bit_count() for word in range(2**n)])
    chances = p**weights * (1 - p) ** (n - weights)
    rival_as_near = (weights <= weights[:, None]).mean(axis=1)
    rcu = chances @ np.minimum(1, (2**k - 1) * rival_as_near)
    assert bounds.rcu(n, k, snr_db, **HARD) == pytest.approx(rcu, rel=1e-9, abs=0)
    converse = np.sort(chances)[: -(2 ** (n - k))].sum()
    assert bounds.meta_converse(n, k, snr_db, **HARD) == pytest.approx(converse, rel=1e-9, abs=0)


def test_a_long_block_in_exact_fractions():
    n, k, p = 1200, 600, Fraction(1, 16)
    snr_db, ball, rcu, converse = 20 * math.log10(stats.norm.isf(1 / 16)), 0, 0, 0
    for flips in range(n + 1):
        shell, chance = math.comb(n, flips), 15 ** (n - flips)
        ball += shell
        rcu += shell * chance * min(2**n, (2**k - 1) * ball)
        converse += chance * min(shell, max(0, ball - 2 ** (n - k)))
    assert bounds.rcu(n, k, snr_db, **HARD) == pytest.approx(float(rcu * p**n / 2**n), rel=1e-8, abs=0)
    assert bounds.meta_converse(n, k, snr_db, **HARD) == pytest.approx(float(converse * p**n), rel=1e-8, abs=0)


@pytest.mark.parametrize(("n", "k", "radius"), [(7, 4, 1), (23, 12, 3), (127, 120, 1), (1023, 1013, 1), (5, 1, 2)])
def test_a_perfect_code_reaches_the_converse(n, k, radius):
    snrs = np.array([0, 8, 20])
    expected = stats.binom.sf(radius, n, crossover(snrs))
    np.testing.assert_allclose(bounds.meta_converse(n, k, snrs, **HARD), expected, rtol=1e-8)


@pytest.mark.parametrize(("n", "k"), [(128, 86), (32, 16), (20_000, 10_000)])
def test_monotone_in_order_and_above_the_awgn_converse(n, k):
    snrs = np.r_[-100, -6:13:0.5, 20, 40, 100]
    rcu, converse, normal = (getattr(bounds, name)(n, k, snrs, **HARD) for name in bounds.BOUNDS)
    for values in (rcu, converse, normal):
        assert 0.999 < values[0] <= 1
        assert np.all(np.diff(values) <= 1e-9 * values[1:])
    assert np.all(converse <= rcu * (1 + 1e-9))
    assert np.all(converse >= bounds.meta_converse(n, k, snrs) * (1 - 1e-9))
    assert rcu[-1] == pytest.approx((2**k - 1) / 2**n, rel=1e-9, abs=0)


def test_the_normal_approximation_from_the_information_density():
    p = crossover(5)
    density = stats.rv_discrete(values=(np.log2([2 * p, 2 - 2 * p]), [p, 1 - p]))
    expected = stats.norm.sf((128 * density.mean() - 64 + 3.5) / math.sqrt(128 * density.var()))
    assert bounds.normal_approximation(128, 64, 5, **HARD) == pytest.approx(expected)


@pytest.mark.parametrize("name", [*bounds.BOUNDS, "tight_converse", "sampled_rcu"])
def test_snr_at_inverts_each(name):
    value = getattr(bounds, name)(2000, 860, bounds.snr_at(2000, 860, 1e-4, name, **HARD), **HARD)
    assert value == pytest.approx((1e-4, 0) if name == "sampled_rcu" else 1e-4, rel=1e-5)

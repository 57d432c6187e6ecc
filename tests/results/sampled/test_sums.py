"""The sums of an estimate, its standard error and its trust."""

import math

import numpy as np
import pytest
from scipy import stats

from gpudec import Code
from gpudec.results.sampled import Moments, SampleSums, released_trust
from gpudec.results.sampled.moments import rate_of
from gpudec.results.sums import Sums

STEADY = Moments().running(np.ones(2000), 1).at(-1)


def moments(values):
    return Moments().running(np.array(values, float), max(values) or 1).at(-1)


@pytest.mark.parametrize("scale", [1, 1e-250])
def test_sums_do_not_depend_on_cuts_or_scale(scale):
    values = np.random.default_rng(0).exponential(size=5000) * np.resize([0, 1, np.nan], 5000) * scale
    whole = Moments().running(values, scale).at(-1)
    assert Moments().running(values[:77], scale).at(-1).running(values[77:], 9 * scale).at(-1) == whole
    halves = [Moments().running(half, unit * scale).at(-1) for half, unit in ((values[:100], 0.01), (values[100:], 1))]
    assert Moments.added([*halves, Moments()]) == pytest.approx(whole, rel=1e-12, abs=0)
    rate, known = rate_of([whole]), values[~np.isnan(values)] / scale
    assert rate.value / scale == pytest.approx(known.mean()) and rate.trusted
    assert rate.standard_error / scale == pytest.approx(stats.sem(known), rel=0.05)


@pytest.mark.parametrize("ones", [30, 990, 1000])
def test_values_of_0_and_1_get_the_width_of_agresti_and_coull(ones):
    size = 1000 + 1.96**2
    share = (ones + 1.96**2 / 2) / size
    error = rate_of([moments([1] * ones + [0] * (1000 - ones))]).standard_error
    assert error == pytest.approx(math.sqrt(share * (1 - share) / size), rel=0.005)


@pytest.mark.parametrize(
    ("values", "trusted"),
    [([1] * 26 + [0] * 900, True), ([1] * 24 + [0] * 900, False), ([0] * 100, False), ([1] * 5000 + [100], False)],
)
def test_a_sum_that_a_few_values_carry_is_not_trusted(values, trusted):
    assert rate_of([moments(values)]).trusted == trusted


def test_intervals_cover_when_a_run_of_rare_heavy_values_ends_at_its_precision():
    rng, covered = np.random.default_rng(0), []
    for _ in range(400):
        words = Moments().running(rng.lognormal(-(1.6**2) / 2, 1.6, 8000), 1)  # whose mean is 1
        sums = SampleSums(words, erasure_bound=0)
        if (ends := sums.meets("frame", 0.1)).any():
            value, error, _ = sums._replace(words=words.at(np.argmax(ends))).rate("frame")
            covered.append(abs(value - 1) <= 1.96 * error)
    assert len(covered) > 300 and np.mean(covered) >= 0.93


@pytest.mark.parametrize(
    ("erasures", "bound", "trusted"),
    [
        ([0] * 2000, math.inf, False),
        ([1e-6] * 3 + [0] * 2000, math.inf, False),
        ([1e-6] * 30 + [0] * 2000, math.inf, True),
        ([0] * 2000, 0.5, False),
        ([0] * 2000, 0.005, True),
        ([0.5] + [0] * 2000, 0.005, False),
    ],
)
def test_steady_undetected_errors_do_not_vouch_for_erasures(erasures, bound, trusted):
    sums = SampleSums(STEADY, STEADY, moments(erasures), erasure_bound=bound)
    rate = sums.rate("frame")
    assert rate.trusted == trusted and sums.rate("undetected").trusted
    assert not (trusted and bound < 1) or 1.96 * rate.standard_error > bound
    assert SampleSums.from_numbers(sums.to_numbers()) == sums


@pytest.mark.parametrize(
    ("text", "max_list", "erasures", "trust"),
    [
        ("G=23,35 crc=0x11021 K=40 zt", 16, 0, (False, True)),
        ("G=23,35 crc=0x11021 K=40 zt", 16, 10, (False, True)),
        ("G=23,35 crc=0x11021 K=40 zt", 16, 100, (True, True)),
        ("G=23,35 crc=0x11021 K=40 zt", None, 0, (True, True)),
        ("G=6,5 crc=0x13 K=22 tb", 3, 100, (False, False)),
        ("G=53,75 crc=0x11021 K=64 N=96 tb", 1, 100, (False, False)),
        ("G=6,5 crc=0x13 K=22 tb", None, 0, (True, True)),
    ],
)
def test_what_the_first_sampler_stored_is_judged_anew(text, max_list, erasures, trust):
    fer, uer = (Sums(count, count / 4, 1.0) for count in (1000 + erasures, 1000))
    assert released_trust(Code.parse(text), "ml", max_list, fer, uer) == trust

"""The correlation and the test of significance, against their plain definitions."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from gpudec import _cpu, _links


def correlations(values, pattern):
    windows = sliding_window_view(values.astype(float), pattern.size)
    return windows @ pattern / np.sqrt(np.maximum((windows**2).sum(axis=1), 1e-300) * pattern.size)


@pytest.mark.parametrize("instruction_set", _cpu.instruction_sets())
@pytest.mark.parametrize("dtype", [np.int8, np.float32])
@pytest.mark.parametrize("size", [4, 7, 16, 52, 131])
def test_the_peaks_are_those_of_the_plain_correlation(instruction_set, dtype, size):
    random = np.random.default_rng(size)
    values, pattern = random.normal(0, 30, 4000).clip(-127, 127).astype(dtype), random.choice(np.int8([-1, 1]), size)
    values[900:1200], values[2000] = 0, 127 if dtype == np.int8 else 2.0**40
    plain, ranges, threshold = (
        correlations(values, pattern),
        [(3, 1700), (1700, 1700), (1777, 4001 - size)],
        1.7 / size**0.5,
    )
    expected = []
    for offset in (offset for first, stop in ranges for offset in range(first, stop) if abs(plain[offset]) > threshold):
        if not expected or offset - expected[-1] >= size:
            expected.append(offset)
        elif abs(plain[offset]) > abs(plain[expected[-1]]):
            expected[-1] = offset
    found = np.frombuffer(_links.find_peaks(instruction_set, values, np.array(ranges), pattern, threshold), "i8,f8")
    assert len(expected) > 8 and found["f0"].tolist() == expected
    assert found["f1"] == pytest.approx(plain[expected], abs=1e-5)


@pytest.mark.parametrize("spread", [0, 0.5, 0.8, 1.2, 3])
@pytest.mark.parametrize("size", [41, 300])
def test_the_evidence_is_the_chance_of_random_signs(spread, size):
    """Sizes up to 7 are not rounded, so the chance is a convolution. A spread of 0 stands for hard decisions."""
    random = np.random.default_rng(size)
    products = np.round(3 + 3 * spread * random.normal(size=size)).clip(-7, 7).astype(np.int8)
    products[:2] *= -1
    word, fits = random.integers(0, 2, (1, size - 9), np.uint8), np.empty((1, 4))
    _links.fit_words(products * np.append(np.ones(9), 1 - 2.0 * word).astype(np.int8)[None], word, size - 20, fits)
    chances, metric = np.ones(1), -int(products[products < 0].sum())
    for step in np.abs(products):
        chances = (np.pad(chances, (0, step)) + np.pad(chances, (step, 0))) / 2
    assert fits[0, 0] == pytest.approx(-np.log(chances[: metric + 1].sum()), abs=0.6)
    assert fits[0, 2:].tolist() == [-products[:9].clip(max=0).sum(), (products[9:-11] < 0).sum()]
    sizes = np.abs(products[products != 0])
    assert (sizes / (1 + np.exp(fits[0, 1] * sizes))).sum() == pytest.approx(metric + sizes.mean() / 2, rel=0.06)


def test_floats_become_bytes_with_their_signs():
    rows = np.float32([[1e-9, -2e-9, 0, 3e-9, 1e-20, *[0] * 7], [*[1] * 11, -1e9]])
    out = np.empty(rows.shape, np.int8)
    _links.to_bytes(rows, 24, out)
    assert out.tolist() == [[16, -32, 0, 48, 1, *[0] * 7], [*[1] * 11, -127]]

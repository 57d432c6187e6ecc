"""The references by which estimates are judged agree with counts, where counts can be had."""

import math

import numpy as np
import pytest

from experiments import coverage, reference_rates
from experiments.reference_rates import Case, Reference, by_every_frame, by_exact_sum, by_subset_simulation
from gpudec import Estimate, sweep


@pytest.mark.filterwarnings("ignore::gpudec.ChancePassWarning")
@pytest.mark.parametrize(
    ("way", "case"),
    [
        (by_exact_sum, Case("G=7,5 K=4 tb", "viterbi", None, "hard", 0)),
        (by_every_frame, Case("G=7,5 K=3 tb", "ml", 1, "quantized:2", 0)),
        *(
            (by_subset_simulation, Case("G=7,5 crc=0x107 K=4 zt", "ml", 2, channel, 0))
            for channel in ("awgn", "quantized:3", "rayleigh")
        ),
    ],
)
def test_a_reference_agrees_with_a_count(monkeypatch, way, case):
    monkeypatch.setattr(reference_rates, "_REPLICAS", 8)
    found = way(case, 3e-3, np.random.default_rng(0))
    (point,) = sweep(case.code, found.snr_db, errors=900, quiet=True, **case.options)
    assert found.standard_error < 0.08 * found.fer
    assert abs(found.fer - point.fer) < 3.5 * math.hypot(found.standard_error, point.fer / 30)


def test_only_trusted_intervals_are_judged():
    def estimate(fer, error, **more):
        return Estimate("G=7,5 K=4 tb", 8, 0, 1000, fer * 1e-9, error * 1e-9, **more)

    estimates = [estimate(1.1, 0.1), estimate(1.03, 0.001), estimate(1.5, 0.1), estimate(9, 1, trusted=False)]
    counts = coverage.tally(estimates, Reference(8, 1e-9, 0.02e-9, ""))
    assert counts == {"runs": 4, "trusted": 3, "hold": 1, "agree": 2, "sharp": 2, "sharp_hold": 1}

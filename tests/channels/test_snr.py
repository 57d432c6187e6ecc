import math

import pytest

from gpudec import InputError, Job, bounds, sweep
from gpudec.channels import amplitudes, reported_ebn0_db, snr_of_ebn0

CODE = "standard-tb-v4-m5"


@pytest.mark.parametrize("snr_db", [100.001, -100.001, math.nan, math.inf, None, "high", 10**400])
@pytest.mark.parametrize("use", [lambda snr_db: Job(CODE, snr_db), lambda snr_db: bounds.rcu(8, 4, [0, snr_db])])
def test_simulation_and_analysis_refuse_the_same_snrs(use, snr_db):
    with pytest.raises(InputError, match="within ±100 dB"):
        use(snr_db)


def test_the_ends_of_the_range_are_in_it():
    assert amplitudes([-100, 0, 100]).tolist() == pytest.approx([1e-5, 1, 1e5])


def test_eb_n0_leads_to_the_point_of_a_sweep_and_back():
    (point,) = sweep(CODE, ebn0_db=1.1, max_frames=1, quiet=True)
    assert snr_of_ebn0(1.1, point.code.rate) == point.snr_db
    assert reported_ebn0_db(point.snr_db, point.code.rate) == 1.1

"""Whatever takes results takes a path, whatever takes one SNR takes several, and a code prints one way."""

import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import gpudec

CODE = gpudec.Code.parse("G=13,17 crc=0x43 K=32 zt")
OF_AN_SNR = {
    "snr_db": CODE.snr_db,
    "ebn0_db": CODE.ebn0_db,
    "union_bound": lambda snr: gpudec.union_bound(CODE, snr),
    "rcu": lambda snr: gpudec.bounds.rcu(82, 32, snr),
    "meta_converse": lambda snr: gpudec.bounds.meta_converse(82, 32, snr),
    "normal_approximation": lambda snr: gpudec.bounds.normal_approximation(82, 32, snr),
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("calls") / "run.h5"
    gpudec.sweep(CODE, [0, 1, 2, 3], errors=30, out=path, quiet=True)
    return path


@pytest.mark.parametrize("name", OF_AN_SNR)
def test_several_snrs_give_what_each_gives(name):
    function = OF_AN_SNR[name]
    assert np.asarray(function([3, 4])) == pytest.approx([function(3), function(4)])


@pytest.mark.parametrize("name", ["plot_fer", "plot_ber", "plot_mean_rank", "plot_rank_distribution"])
def test_a_plot_takes_a_path(name, path):
    drawn = [getattr(gpudec, name)(one, ax=Figure().add_subplot()) for one in (str(path), gpudec.load(path))]
    assert drawn[0].lines[0].get_xydata().tolist() == drawn[1].lines[0].get_xydata().tolist() != []


def test_a_gap_and_a_replay_take_a_path(path):
    results = gpudec.load(path)
    assert gpudec.gap_to_bound(str(path), 1e-2) == gpudec.gap_to_bound(results, 1e-2)
    assert gpudec.replay(path, snr_db=1).frame == results[1].failed[0]


def test_a_part_or_a_sum_of_results_is_results(path):
    pytest.importorskip("pandas")
    results = gpudec.load(path)
    assert results[:3].to_dataframe()["snr_db"].tolist() == [0, 1, 2]
    assert (results[:1] + results[2:]).filter(snr_db=[0, 3]) == [results[0], results[3]]


def test_the_bounds_can_be_the_first_import():
    program = "from gpudec.bounds import rcu; print(rcu(128, 64, 3))"
    assert float(subprocess.check_output([sys.executable, "-c", program])) == gpudec.bounds.rcu(128, 64, 3)


def test_reprs_have_crcs_in_hex_and_generators_in_octal(path):
    design = gpudec.design_crc(CODE, 6)
    for thing in (CODE, CODE.crcs[0], gpudec.load(path)[0], gpudec.Job(CODE, 3), design, design.ranking[0]):
        assert "0x43" in repr(thing) and "67" not in repr(thing).split("0x43")[0]
    assert "13" in repr(CODE.encoder) and "11" not in repr(CODE.encoder)

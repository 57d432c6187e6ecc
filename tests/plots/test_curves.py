import io
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import rc_context
from matplotlib.figure import Figure

from gpudec import Code, InputError, sweep
from gpudec.analysis import bounds
from gpudec.decoding import Job
from gpudec.plots import plot_ber, plot_fer, plot_mean_rank, plot_rank_distribution
from gpudec.results import Estimate
from tests.simulation.model import CODE, point_of

JOB = Job(Code.parse(CODE), 3)
POINTS = [point_of(replace(JOB, snr_db=snr), (1, 1001), every=every) for snr, every in ((3, 5), (4, 125), (5, 9999))]


@pytest.fixture
def ax():
    return Figure().add_subplot()


def line(ax, gid):
    return next(line for line in ax.lines if line.get_gid() == gid)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_fer_has_intervals_and_an_upper_limit_where_nothing_failed(ax):
    assert plot_fer(POINTS[::-1], ax=ax) is ax
    assert line(ax, "curve").get_xydata().tolist() == [[3, 0.2], [4, 0.008]]
    bars = np.array(ax.collections[0].get_segments())[:, :, 1]
    assert bars == pytest.approx(np.array([[point.fer_low, point.fer_high] for point in POINTS[:2]]))
    assert next(one for one in ax.lines if one.get_marker() == "v").get_xydata().tolist() == [[5, POINTS[2].fer_high]]
    assert legend(ax) == [CODE, "No errors: upper limit"]


def test_bounds_follow_the_ebn0_axis(ax):
    plot_fer(POINTS, ax=ax, x="ebn0", bounds=["rcu", "meta_converse"])
    assert line(ax, "curve").get_xdata()[0] == pytest.approx(JOB.code.ebn0_db(3))
    for name in ("rcu", "meta_converse"):
        x, y = line(ax, name).get_xydata()[10]
        assert y == pytest.approx(getattr(bounds, name)(128, 91, JOB.code.snr_db(x)))


def test_points_and_estimates_make_one_curve(ax):
    plot_fer([*POINTS[:2], Estimate(CODE, 7, 0, 100, 1e-6, 1e-8)], ax=ax)
    (curve,) = (one for one in ax.lines if one.get_gid() == "curve")
    assert legend(ax) == [CODE, "Open: estimated"]
    assert (curve.get_xdata().tolist(), curve.get_markevery()) == ([3, 4, 7], [True, True, False])
    assert line(ax, "estimates").get_xydata().tolist() == [[7, 1e-6]]
    assert line(ax, "estimates").get_markerfacecolor() == "white" != curve.get_markerfacecolor()


def test_a_list_of_labels_may_name_the_estimates_too(ax):
    records = [Estimate(CODE, 7, 0, 100, 1e-6, 1e-8), POINTS[0], replace(POINTS[0], method="wava")]
    assert legend(plot_fer(records, ax=ax, label=["far", "ml", "wava"]))[:2] == ["ml", "wava"]


def test_a_limited_list_shows_both_kinds_of_error(ax):
    plot_fer(point_of(replace(JOB, max_list=4), (0, 21)), ax=ax)
    assert [line(ax, kind).get_ydata()[0] for kind in ("undetected_errors", "erasures")] == [2 / 21, 1 / 21]


def test_ber_and_ranks():
    axes = Figure().subplots(3)
    assert line(plot_ber(POINTS, ax=axes[0]), "curve").get_ydata()[0] == pytest.approx(0.6 / 91)
    assert line(plot_mean_rank(POINTS, ax=axes[1]), "curve").get_ydata().tolist() == [1.6, 1.024, 1]
    shares = plot_rank_distribution(POINTS[0], ax=axes[2]).lines[0].get_xydata()
    assert shares.tolist() == [[1, 1], [2, 0.2], [3, 0.2], [4, 0.2]]


def test_labels_and_styles_by_curve(ax):
    plot_fer(POINTS[0], ax=ax, label="first", c="red")
    plot_fer([POINTS[0], replace(POINTS[1], method="wava")], ax=ax, label=lambda point: point.method)
    assert legend(ax) == ["first", "ml", "wava"] and line(ax, "curve").get_color() == "red"
    with pytest.raises(InputError, match="2 label"):
        plot_fer(POINTS, ax=ax, label=["a", "b"])


@pytest.mark.parametrize("label", [r"$\nonsense{$", "_hidden", r"5\$ or $6"])
def test_a_label_stays_text(ax, label):
    plot_fer(replace(POINTS[0], label=label), ax=ax)
    with rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg := io.StringIO(), format="svg")
    assert f"{label}</text>" in svg.getvalue()


def test_the_tight_and_the_sampled_bounds(ax):
    plot_fer(POINTS, ax=ax, x="ebn0", bounds=["tight_converse", "sampled_rcu"], samples=20)
    x, y = line(ax, "tight_converse").get_xydata()[10]
    assert y == pytest.approx(bounds.meta_converse(128, 91, JOB.code.snr_db(x), tight=True))
    x, y = line(ax, "sampled_rcu").get_xydata()[4]
    assert y == pytest.approx(bounds.sampled_rcu(128, 91, JOB.code.snr_db(x), samples=20).value)


def test_estimates_of_two_seeds_look_different(ax):
    plot_fer([*POINTS[:2], *(Estimate(CODE, 7, seed, 100, 1e-6, 1e-8) for seed in (0, 1))], ax=ax)
    first, second = (one for one in ax.lines if one.get_gid() == "curve")
    assert first.get_color() != second.get_color()


def test_estimates_continue_the_points_of_their_own_decoder():
    code = "G=7,5 crc=0xB K=12 tb"
    records = [*sweep(code, [0, 1], max_list=[2, None], errors=20), Estimate(code, 7, 0, 100, 1e-6, 1e-8, max_list=2)]
    records.append(Estimate(code, 8, 0, 100, 1e-8, 1e-9, max_list=2, trusted=False))
    ax = plot_fer(records, ax=Figure().add_subplot())
    short, endless, guess = (line for gid in ("curve", "untrusted") for line in ax.lines if line.get_gid() == gid)
    assert [list(line.get_xdata()) for line in (short, endless, guess)] == [[0, 1, 7], [0, 1], [8]]

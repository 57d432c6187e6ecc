"""What a journal asks of a figure: its size, its fonts, a whole legend, and curves that differ in grey."""

import re
import resource
import signal
from dataclasses import replace

import matplotlib
import pytest
from matplotlib import pyplot

import gpudec
from gpudec import Code, FileError, InputError, save_plot
from gpudec.decoding import Job
from gpudec.plots import save_trellis
from tests.simulation.model import CODE, point_of

JOB = Job(Code.parse(CODE), 3)
POINTS = [point_of(replace(JOB, snr_db=snr), (1, 1001), every=every) for snr, every in ((3, 5), (4, 25), (5, 125))]
LISTS = [point_of(replace(JOB, max_list=limit), (0, 1000), every=every) for limit, every in ((1, 5), (4, 25), (16, 75))]
TWENTY = [replace(point, seed=seed, label=f"A long name for run {seed}") for seed in range(20) for point in POINTS]
PLOTS = {
    "fer": (gpudec.plot_fer, lambda: POINTS),
    "ber": (gpudec.plot_ber, lambda: POINTS),
    "mean-rank": (gpudec.plot_mean_rank, lambda: POINTS),
    "rank-distribution": (gpudec.plot_rank_distribution, lambda: POINTS),
    "list-limit": (gpudec.plot_list_limit, lambda: LISTS),
    "trade-off": (gpudec.plot_trade_off, lambda: LISTS),
    "spectrum": (gpudec.plot_spectrum, lambda: Code.parse(CODE)),
    "design": (gpudec.plot_design, lambda: gpudec.design_crc(CODE, 5)),
}


@pytest.fixture(autouse=True)
def no_windows():
    matplotlib.use("Agg")
    yield
    pyplot.close("all")


def curves(ax, gid="curve"):
    return [line for line in ax.lines if line.get_gid() == gid]


def inches(pdf):
    return [float(side) / 72 for side in re.search(rb"/MediaBox \[ 0 0 (\S+) (\S+) \]", pdf.read_bytes()).groups()]


@pytest.mark.parametrize("kind", PLOTS)
def test_both_routes_give_a_column_without_type_3_fonts(kind, tmp_path):
    plot, subject = PLOTS[kind]
    save_plot(subject(), tmp_path / "saved.pdf", kind=kind)
    plot(subject()).figure.savefig(tmp_path / "shown.pdf")
    for pdf in tmp_path.iterdir():
        assert b"/Type3" not in pdf.read_bytes() and b"/FontFile2" in pdf.read_bytes()
        assert inches(pdf)[0] == 3.5


def test_a_figure_of_the_user_has_no_type_3_fonts_either(tmp_path):
    figure, ax = pyplot.subplots()
    gpudec.plot_fer(POINTS, ax=ax)
    figure.savefig(tmp_path / "own.pdf")
    assert b"/Type3" not in (tmp_path / "own.pdf").read_bytes()
    assert matplotlib.rcParams["pdf.fonttype"] == 3


@pytest.mark.parametrize(("size", "sides"), [("page", [7.16, 4]), ((3, 2.5), [3, 2.5]), ("5x3", [5, 3])])
def test_the_size_can_be_set(size, sides, tmp_path):
    save_plot(POINTS, tmp_path / "fer.pdf", size=size)
    assert inches(tmp_path / "fer.pdf") == pytest.approx(sides)


def test_the_limits_can_be_set():
    ax = gpudec.plot_fer(POINTS, xlim=(2, 7), ylim=(1e-9, None), bounds=True)
    assert (ax.get_xlim(), ax.get_ylim()[0]) == ((2, 7), 1e-9)
    assert curves(ax, "rcu")[0].get_xdata()[[0, -1]] == pytest.approx([2, 7])


def test_twenty_curves_differ_without_their_colours():
    ax = gpudec.plot_fer(TWENTY)
    assert len({(line.get_marker(), str(line._unscaled_dash_pattern)) for line in curves(ax)}) == 20


@pytest.mark.parametrize("legend", ["auto", "below", "upper right"])
@pytest.mark.parametrize("records", [TWENTY, [replace(point, label="word " * 40) for point in POINTS]], ids=len)
def test_the_legend_is_on_the_page(records, legend):
    ax = gpudec.plot_fer(records, legend=legend)
    ax.figure.canvas.draw()
    box, page = ax.get_legend().get_window_extent(), ax.figure.bbox
    assert page.x0 <= box.x0 and box.x1 <= page.x1 and page.y0 <= box.y0 and box.y1 <= page.y1
    assert ax.get_window_extent().height > 1.2 * ax.figure.dpi


def test_the_pilots_of_a_search_stay_off_the_line():
    crossing = gpudec.find_snr(CODE, 1e-2, quiet=True)
    ax = gpudec.plot_fer(crossing)
    rates = curves(ax)[0].get_ydata().tolist()
    assert rates == sorted(rates, reverse=True) and 2 <= len(rates) < len(crossing.points)
    assert not curves(gpudec.plot_fer(crossing, pilots=False), "pilots")


def test_only_the_callers_own_text_is_maths():
    stored = [replace(point, label="$5 or $6") for point in POINTS]
    ax = gpudec.plot_fer(stored, label=lambda point: f"$m=5$, {point.label}")
    assert ax.get_legend().get_texts()[0].get_text() == r"$m=5$, \$5 or \$6"


def test_both_kinds_of_error_against_the_limit_and_each_other():
    ax = gpudec.plot_list_limit(LISTS)
    assert curves(ax, "undetected_errors")[0].get_xydata().tolist() == [[one.max_list, one.uer] for one in LISTS]
    assert curves(ax, "erasures")[0].get_ydata().tolist() == [one.erasure_rate for one in LISTS]
    (line,) = curves(gpudec.plot_trade_off(LISTS))
    assert line.get_xydata().tolist() == [[one.erasure_rate, one.uer] for one in LISTS]


def test_a_spectrum_and_the_best_candidate_are_where_they_belong():
    (line,) = curves(gpudec.plot_spectrum("standard-tb-v6-m10", 10))
    assert line.get_xydata().tolist() == [[9, 86], [10, 412]]
    design = gpudec.design_crc(CODE, 5)
    (star,) = (line for line in gpudec.plot_design(design).lines if line.get_marker() == "*")
    assert star.get_xydata().tolist() == [[design.d_min, design.multiplicity]]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"size": "a4"}, "A size is column"),
        ({"ylim": (0, 1)}, "above 0"),
        ({"legend": "left"}, "place 'left' is unknown"),
        ({"colour": "red"}, "colour is neither"),
        ({"kind": "ber", "bounds": True}, "goes with plot_fer"),
        ({"label": ["a", "b"]}, "2 label"),
    ],
)
def test_a_refused_plot_leaves_the_old_file(options, cause, tmp_path):
    (path := tmp_path / "fer.pdf").write_text("old")
    with pytest.raises(InputError, match=cause):
        save_plot(POINTS, path, **options)
    assert path.read_text() == "old"


@pytest.mark.parametrize("name", ["fer.pdf", "trellis.pdf", "trellis.svgz"])
def test_a_full_disk_is_a_file_error(tmp_path, name):
    before = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1024, before[0][1]))
    try:
        with pytest.raises(FileError, match="Cannot write"):
            save_plot(POINTS, tmp_path / name) if "fer" in name else save_trellis("G=7,5 K=4 zt", tmp_path / name)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before[0])
        signal.signal(signal.SIGXFSZ, before[1])
    assert not list(tmp_path.iterdir())

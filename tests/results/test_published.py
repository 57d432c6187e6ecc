"""Tables of others' curves."""

import json
import math

import pytest
from matplotlib.figure import Figure

from gpudec import FileError, InputError, gap_to_bound, load, merge, plot_ber, plot_fer, plot_trade_off, save, sweep
from gpudec.analysis import bounds
from gpudec.results.intervals import fer_interval
from tests.cli.test_tables import invoke
from tests.results.storage.test_files import RECORDS

PLAIN = "n,k,ebn0_db,fer,frames\n128,64,-0.5,0.25,2000\n128,64,2.5,0.001,100000\n"
TWO = "label,n,k,snr_db,fer,uer\nb,128,64,1,0.1,0.02\nb,128,64,3,1e-4,\na,64,42,2,0.2,\na,64,42,4,0,\n"


@pytest.fixture
def table(tmp_path):
    def write(text, encoding="utf-8"):
        (path := tmp_path / "polar.csv").write_bytes(text.encode(encoding))
        return path

    return write


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN, "utf-8-sig"),
        (PLAIN.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        ("sep=;\nN;K;Eb/N0 (dB);BLER;Frames\n128;64;-0,5;2,5E-01;2.000\n;;2,5;1E-03;100.000\n;;;;\n", "cp1252"),
        ('"Größe, n and k of Fig. 3\n\n' + PLAIN + "128,64,3,,\nSource: a paper, 2024\n", "cp1252"),
        ("# n k  Eb/N0 [dB] fer frames\n 128.0 64.0 -.5 .25 2000.000\n1.28e2 64 2.5 1e-3 1e5\n#128 64 3 1 9", "ascii"),
        ("FER (%) | Es/N0|n|k|errors\n--|--\n25|−3.5103|128|64|500|\n0.1|−0.5103|128|64|100|", "utf-8"),
        ('n,k,"SNR\n(dB)",fer,frames\n128,64,2.5,1×10⁻³,"100,000"\n128,64,-0.5 dB,25%,2000\n', "utf-8"),
    ],
)  # fmt: skip
def test_a_table_is_read_as_people_save_it(table, text, encoding):
    points = load(table(text, encoding))
    assert [(p.kind, p.label, p.block_length, p.message_length) for p in points] == [
        ("published", "polar", 128, 64)
    ] * 2
    assert [(p.ebn0_db, p.snr_db, p.fer) for p in points] == [(-0.5, -0.5, 0.25), (2.5, 2.5, 0.001)]
    assert (points[1].fer_low, points[1].fer_high) == fer_interval(100, 100_000)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("k,ebn0_db,fer\n64,1,0.1", "has no n"),
        ("n,k,fer\n128,64,0.1", "has no SNR"),
        ("n,k,snr,fer", "no row"),
        ("n,k,snr,fer,fer\n128,64,1,0.1,0.2", "two columns named fer"),
        ("n,k,snr,fer\n128,64,1,0.1\n128,64,2,often", "line 3: fer is 'often'"),
        ("n,k,snr,fer\n128,64,1,1.5", "between 0 and 1"),
        ("n,k,snr,fer\n128,64,nan,0.1", "SNR is missing"),
        ("n,k,snr,fer\n128,64,1e9,0.1", "within"),
        ("n,k,snr,fer\n64,128,1,0.1", "do not fit"),
        ("n,k,snr,fer\n128.5,64,1,0.1", "whole number"),
        ("n,k,snr,fer\n128,64,1,5,0,1", "6 cells under 4"),
        ("n,k,snr,fer,uer\n128,64,1,0.1,0.2", "uer cannot be"),
        ("n,k,snr,fer,errors,frames\n128,64,1,0.1,1000,100", "are no FER"),
        ("n,k,snr,esn0,fer\n128,64,1,1,0.1", "3.01 dB apart"),
        ("n,k,snr,fer\n128,64,1,0.1\n128,64,1,0.2", "lines 2 and 3.*label"),
        ("n,k,snr,fer\n128,64,1,0.1\nk,n,ebn0,fer\n64,128,2,0.1", "second table"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(table, text, cause):
    with pytest.raises(FileError, match=cause):
        load(table(text))


def test_labels_make_curves_and_no_interval_is_made_up(table):
    points = load(table(TWO), table(TWO))
    assert [(curve.label, curve.title(), len(some)) for curve, some in points.curves().items()] == [
        ("a", "(64,42), published", 2),
        ("b", "(128,64), published", 2),
    ]
    assert points[0].ebn0_db == pytest.approx(2 - 10 * math.log10(2 * 42 / 64), abs=1e-6)
    assert points[0].to_dict()["fer_high"] is None and "interval" not in str(points.table())
    assert points.published == points and not points.points and not points.estimates


def test_it_is_never_merged_or_stored(table, tmp_path):
    path, out = table(PLAIN), tmp_path / "all.h5"
    for call in (lambda: merge(path), lambda: merge(path, out=out), lambda: save(out, load(path))):
        with pytest.raises(InputError, match="never merged"):
            call()
    with pytest.raises(FileError, match="not HDF5"):
        sweep("G=7,5 K=8 zt", 0, errors=1, out=path)
    assert not out.exists() and path.read_text() == PLAIN


def test_it_is_drawn_beside_a_sweep_with_its_own_bounds(table):
    ax = plot_fer([RECORDS[1], table(TWO)], ax=Figure().add_subplot(), bounds="rcu")
    drawn = [line.get_xydata().tolist() for line in ax.lines if line.get_gid() in ("curve", "undetected_errors")]
    assert drawn == [[[4, 0.14]], [[4, RECORDS[1].uer]], [[2, 0.2]], [[1, 0.1], [3, 1e-4]], [[1, 0.02]]]
    legend = {text.get_text() for text in ax.get_legend().get_texts()}
    assert {"a: (64,42), published", "Bounds for (64, 42)", "Bounds for (128, 64)"} <= legend
    assert "Open: estimated" not in legend
    assert plot_trade_off(table(TWO), ax=Figure().add_subplot()).lines[0].get_xydata().tolist() == [[0.1 - 0.02, 0.02]]
    with pytest.warns(UserWarning, match="leaves them out"):
        plot_ber([RECORDS[1], table(TWO)], ax=Figure().add_subplot())


def test_a_channel_that_is_not_awgn_gets_none_of_its_bounds(table):
    path = table("n,k,esn0,fer,channel\n128,64,3,0.1,psk:4\n128,64,3,0.1,my fading\n")
    assert [(point.channel, point.ebn0_db) for point in load(path)] == [("psk:4", 3), ("user:my fading", 6.0103)]
    with pytest.raises(InputError, match="bounds"):
        plot_fer(path, ax=Figure().add_subplot(), bounds=True)


def test_filters_of_decoders_leave_it_beside_those_that_they_choose(table, tmp_path):
    save(tmp_path / "run.h5", RECORDS)
    rows = json.loads(invoke(f"show {tmp_path}/run.h5 {table(TWO)} --method viterbi --snr=-1.5,3 --json").stdout)
    assert [(row["kind"], row["snr_db"]) for row in rows] == [("count", -1.5), ("published", 3)]
    assert "no method" in invoke(f"show {table(TWO)} --method ml").stderr


def test_its_gap_is_that_of_its_own_size(table):
    rows = "".join(f"64,42,{snr + 0.5},{bounds.rcu(64, 42, snr)}\n" for snr in (4.6, 4.8, 5, 5.2, 5.4))
    path = table("n,k,snr_db,fer\n" + rows)
    assert gap_to_bound(path, 1e-3).db == pytest.approx(0.5, abs=0.01)
    with pytest.raises(InputError, match="2 curves"):
        gap_to_bound(table(TWO), 0.01)

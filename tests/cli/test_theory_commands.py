import json
import re
import shlex

import pytest
from typer.testing import CliRunner

from gpudec.analysis import bounds, design_crc, gap_to_bound, spectrum, union_bound
from gpudec.analysis.distances.search.forecast import Forecast
from gpudec.cli.app import app
from gpudec.results import load


def run(line):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)


def data(line):
    return json.loads(run(f"{line} --json").stdout)


def test_spectrum():
    assert run("spectrum standard-tb-v4-m5").stdout.split()[-2:] == ["6", "31"]
    assert {r["weight"]: r["count"] for r in data("spectrum G=7,5 K=9 zt -w 8")} == spectrum("G=7,5 K=9 zt", 8)
    assert "no nonzero codeword" in run("spectrum standard-tb-v4-m5 -w 3").stdout
    assert run("spectrum standard-tb-v4-m5 -w 3 --csv").stdout == "weight,count\n"
    (row,) = data("spectrum standard-tb-v4-m0 --ebn0 6")
    assert row["ebn0_db"] == 6
    assert row["union_bound"] == union_bound("standard-tb-v4-m0", row["snr_db"])


def test_design():
    text = run("design standard-zt-v5-m3").stdout
    assert "d_min 5 and multiplicity 1" in text
    assert "Tied with: 0x" in text
    result, expected = (
        data("design standard-zt-v4-m0 -m 2,2,3 --method iee"),
        design_crc("standard-zt-v4-m0", (2, 2, 3)),
    )
    assert result["code"] == expected.code.description
    assert result["crc"] in result["code"]
    assert len(result["ranking"]) == sum(result["distribution"].values()) == 16
    lines = run("design 'G=13,17 K=64 tb' -m 6 --keep-k --snr 8 --top 3 --csv").stdout.splitlines()
    assert (lines[0], len(lines)) == ("crc,d_min,multiplicity,union_bound", 4)
    assert "union bound at 6 dB" in run("design standard-tb-v4-m3 --snr 6").stdout


def test_bounds():
    assert [row["rcu"] for row in data("bounds 128 86 --snr 4,5")] == bounds.rcu(128, 86, [4, 5]).tolist()
    assert data("bounds standard-tb-v6-m10 --fer 1e-4")[0]["snr_db"] == bounds.snr_at(128, 86, 1e-4)
    assert [row["bound"] for row in data("bounds 128 86 --fer 1e-15")] == ["meta_converse", "normal_approximation"]
    assert "sampled RCU" in run("bounds 128 86 --ebn0 3 --samples 20").stdout


def test_estimates_go_to_a_file_and_give_a_gap(tmp_path):
    path = tmp_path / "run.h5"
    rows = data(f"estimate standard-tb-v4-m3 --snr 7,8 --samples 2e2 -o {path}")
    assert rows == [estimate.to_dict() for estimate in load(path)]
    assert [row["snr_db"] for row in rows] == [7, 8]
    assert data(f"bounds --gap {path} --fer 1e-6")[0]["gap_db"] == gap_to_bound(load(path), 1e-6).db
    assert "higher SNR" in run(f"bounds --gap {path} --fer 1e-10").stderr


def test_a_refused_snr_loses_no_other():
    result = run("estimate standard-tb-v4-m3 standard-zt-v4-m3 --snr 0,8 --samples 100 --json")
    assert result.exit_code == 1
    assert [row["snr_db"] for row in json.loads(result.stdout)] == [8, 8]
    assert "sweep" in result.stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("spectrum standard-tb-v4-m3 --snr 4 --ebn0 4", "either"),
        ("design standard-tb-v4-m0", "--degree"),
        ("design standard-tb-v6-m0 -m 32", "operations"),
        ("design standard-tb-v6-m0 -m three", "whole number"),
        ("bounds 128 86", "--snr"),
        ("bounds 128 --snr 4", "message length"),
        ("bounds 0 0 --snr 4", "at least 1"),
        ("bounds 128 86 --fer 2", "between 0 and 1"),
        ("bounds --gap run.h5 --snr 4", "--fer"),
        ("estimate standard-tb-v4-m3", "--snr"),
    ],
)
def test_mistakes_get_one_line(line, message):
    result = run(line)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert message in result.stderr


def test_the_tight_and_the_sampled_bounds(tmp_path):
    assert all(word in run("bounds 32 16 --snr 4").stderr for word in ("saddlepoint", "--samples", "--tight"))
    (row,) = data("bounds 32 16 --snr 4 --tight --samples 500")
    assert row["tight_converse"] == bounds.meta_converse(32, 16, 4, tight=True)
    assert row["rcu_error"] == bounds.rcu(32, 16, 4) / bounds.sampled_rcu(32, 16, 4, samples=500).value - 1
    *_, tight, sampled = data("bounds 32 16 --fer 1e-3 --tight --samples 500")
    assert bounds.meta_converse(32, 16, tight["snr_db"], tight=True) == pytest.approx(1e-3)
    assert (sampled["snr_db"], sampled["standard_error_db"]) == bounds.sampled_snr_at(32, 16, 1e-3, samples=500)
    path = tmp_path / "run.h5"
    run(f"estimate standard-tb-v4-m3 --snr 7,8 --samples 2e2 -o {path}")
    gaps = {row["bound"]: row["gap_db"] for row in data(f"bounds --gap {path} --fer 1e-6 --tight --samples 100")}
    assert gaps["tight_converse"] > gaps["rcu"] > gaps["sampled_rcu"]
    assert run(f"plot {path} -o {tmp_path}/run.svg --tight --samples 20").exit_code == 0
    assert all(f'id="{name}"' in (tmp_path / "run.svg").read_text() for name in ("tight_converse", "sampled_rcu"))


def test_an_estimate_takes_the_newest_label_given(tmp_path):
    for options, kept in (("--label a --samples 50", "a"), ("--label z --samples 20", "z"), ("--samples 80", "z")):
        run(f"estimate standard-tb-v4-m3 --ebn0 6 {options} -o {tmp_path}/run.h5")
        assert [(one.label, one.ebn0_db) for one in load(tmp_path / "run.h5")] == [(kept, 6)]


def test_a_short_message_is_punctured_whatever_its_crc():
    found = data("puncture 'G=7,5 crc=0x107 K=16 zt' -n 46 --rounds 1")
    assert {found["d_min"]: found["multiplicity"]} == spectrum(found["code"])


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("spectrum 'G=133,171 crc=0x104C11DB7 K=64 tb' -w 42", {"--max-weight", "--patient"}),
        ("spectrum 'G=133,171 crc=0x104C11DB7 K=64 tb' -w 70 --patient", {"--max-weight"}),
        ("puncture 'G=15,17 crc=0x43 K=64 zt' -n 128 -w 40", {"--max-weight"}),
        ("puncture 'G=15,17 crc=0x142F0E1EBA9EA3693 K=64 zt' -n 250", set()),
        ("puncture 'G=7,5 K=10 zt'", {"--length"}),
        ("design standard-tb-v4-m0 -m 8 --snr 5 -w 40", {"--degree", "--max-weight"}),
        ("design standard-tb-v4-m0 -m 32 --snr 5", {"--degree"}),
        ("bounds 2000 1000 --snr 1 --tight", {"--refined"}),
    ],
)
def test_advice_names_the_options_that_can_help(line, named):
    advice = run(line).stderr.partition(";")[2]
    assert set(re.findall(r"--[a-z-]+|\w+_\w+|patient", advice)) == named


def test_a_large_trellis_is_refused_on_a_short_forecast(monkeypatch):
    steps = []
    count = Forecast._count_up_to
    monkeypatch.setattr(Forecast, "_count_up_to", lambda self, w: (steps.append(self.trellis.steps), count(self, w)))
    assert "operations" in run("design 'G=56721,61713 K=1000 tb' -m 26").stderr
    assert max(steps) < 200


def test_repeated_options_add_up():
    assert data("design standard-zt-v4-m0 -m 2 -m 2 -m 3") == data("design standard-zt-v4-m0 -m 2,2,3")
    assert run("spectrum standard-tb-v4-m5 -w 3 --csv --columns count").stdout == "count\n"
    assert "--csv" in run("puncture 'G=7,5 K=9 zt' -n 20 --json --columns weight").stderr


def test_a_published_curve_has_a_gap(tmp_path):
    rows = [f"64,42,{snr + 0.5},{bounds.rcu(64, 42, snr)},polar" for snr in (4.6, 4.8, 5.0, 5.2, 5.4)]
    (tmp_path / "polar.csv").write_text("\n".join(["n,k,snr_db,fer,label", *rows]))
    (row,) = data(f"bounds --gap {tmp_path}/polar.csv --fer 1e-3")
    assert (row["label"], row["gap_db"]) == ("polar", pytest.approx(0.5, abs=0.01))
    assert "polar, " in run(f"bounds --gap {tmp_path}/polar.csv --fer 1e-9").stderr


def test_a_modulation_has_no_bounds():
    assert "none for fsk:4" in run("bounds 92 34 --snr 5 --channel fsk:4").stderr

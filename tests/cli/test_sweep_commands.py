"""sweep, show, plot, merge, replay and doctor."""

import csv
import io
import json
import shlex
from dataclasses import replace
from pathlib import Path

import pytest
from typer.testing import CliRunner

from gpudec import Code, decoding
from gpudec.cli.app import app
from gpudec.decoding import Job
from gpudec.results import Estimate, load, save
from gpudec.results.storage import hdf5
from gpudec.simulation import find_snr, sweep
from tests.simulation.model import CODE, point_of
from tests.simulation.processes import running


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def gpudec(line, status=0):
    result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def test_sweep_prints_data_on_stdout_and_progress_on_stderr():
    result = gpudec(f"sweep {CODE} --snr 2:3:1 -o run.h5")
    assert "Back end" in result.stderr and "frames/s" in result.stderr
    assert result.stdout == gpudec("show run.h5").stdout and "Eb/N0" in result.stdout
    rows = json.loads(gpudec("show run.h5 --json").stdout)
    for row, point in zip(rows, sweep(CODE, [2, 3], errors=100), strict=True):
        names = ("method", "snr_db", "frames", "frame_errors", "fer", "fer_low", "fer_high", "mean_rank")
        assert row["code"] == CODE and all(row[name] == getattr(point, name) for name in names)


def test_max_frames_alone_means_that_many_and_a_description_needs_no_quotes():
    (row,) = json.loads(gpudec("sweep G=7,5 K=20 zt --ebn0 -2 --max-frames 1e3 --json -q").stdout)
    assert (row["code"], row["frames"]) == ("G=7,5 K=20 zt", 1000) and row["frame_errors"] > 100
    assert row["ebn0_db"] == pytest.approx(-2, abs=1e-6)


@pytest.mark.parametrize("command", ["sweep --max-frames 9", "estimate --samples 9"])
def test_repeated_options_add_up(command):
    line = f"{command} G=7,5 K=9 zt --snr 6 --snr 7,8 --max-list 1 --max-list 4 --method ml --method multi --json -q"
    found = [(row["method"], row["max_list"], row["snr_db"]) for row in json.loads(gpudec(line).stdout)]
    assert [(method, snr) for method, _, snr in found][-3:] == [("multi", 6), ("multi", 7), ("multi", 8)]
    assert len(set(found)) == 2 * 2 * 3


def test_tables_show_upper_limits_erasures_and_estimates():
    assert "<3.62e-02" in gpudec(f"sweep {CODE} --snr 20 --max-frames 100").stdout
    assert "erasures" not in gpudec(f"sweep {CODE} --snr 3 --errors 5").stdout
    assert "erasures  erasure rate" in gpudec(f"sweep {CODE} --snr 3 --errors 5 --max-list 2,4").stdout
    save("far.h5", Estimate(CODE, 7, 0, 100, 1e-6, 1e-8))
    assert f"{CODE}, estimate" in gpudec("show far.h5").stdout


def test_a_label_stays_text():
    label = "=1+1 [bold]x[/bold] \x1b[2J"
    table = gpudec(f"sweep {CODE} --snr 2 --errors 1 -o run.h5 --label '{label}'").stdout
    assert r"=1+1 [bold]x[/bold] \x1b[2J" in table
    (row,) = csv.DictReader(io.StringIO(gpudec("show run.h5 --csv").stdout))
    assert row["label"].startswith("'=1+1") and row["code"] == CODE
    assert json.loads(gpudec("show run.h5 --json").stdout)[0]["label"] == label


def test_a_campaign_in_shards_merges_to_the_whole():
    Path("study.toml").write_text('code = "standard-tb-v4-m[23]"\nsnr = [2, 3]\nmax_frames = 900\nseed = 4')
    for index in range(2):
        gpudec(f"sweep study.toml --shard {index}/2 -o {index}.h5")
    gpudec("merge 1.h5 0.h5 1.h5 -o all.h5")
    assert load("all.h5") == sweep("standard-tb-v4-m[23]", [2, 3], errors=None, max_frames=900, seed=4)
    (row,) = json.loads(gpudec("show 0.h5 1.h5 --code '*m3' --snr 3 --method ml --json").stdout)
    assert (row["code"], row["snr_db"], row["frames"]) == ("standard-tb-v4-m3", 3, 900)


def test_target_fer():
    expected = find_snr(CODE, 0.03)
    assert f"{expected.snr_low:.3f} to {expected.snr_high:.3f}" in gpudec(f"sweep {CODE} --target-fer 0.03").stdout
    (row,) = json.loads(gpudec(f"sweep {CODE} --target-fer 0.03 --json").stdout)
    assert (row["snr_db"], row["rcu_gap_db"]) == (expected.snr_db, expected.gap().db)


def test_plot_replay_and_doctor():
    (_, point) = sweep(CODE, [2, 3], errors=5, out="run.h5")
    for options, name, start in (
        ("--bounds", "run.png", b"\x89PNG"),
        ("--kind ber --x ebn0 -o a.pdf", "a.pdf", b"%PDF"),
        ("--kind rank-distribution -o a.svg", "a.svg", b"<?xml"),
    ):
        gpudec(f"plot run.h5 {options}")
        assert Path(name).read_bytes().startswith(start)
    assert gpudec("replay run.h5 --snr 3 --list").stdout.split() == list(map(str, point.failed))
    frame = json.loads(gpudec(f"replay run.h5 --snr 3 --frame {point.failed[0]} --json").stdout)
    text = gpudec("replay run.h5 --snr 3").stdout
    assert text.count("^") == frame["distance"] + frame["bit_errors"] > 0 and "undetected error" in text
    report = "".join(gpudec("doctor").stdout.split())
    assert all("".join(finding.split()) in report for _, finding in decoding.diagnose())


def test_replay_names_the_filters_that_would_choose():
    sweep(CODE, [2, 3], max_list=[1, 2], errors=1, out="run.h5")
    assert gpudec("replay run.h5").stderr.endswith("; choose with --snr or --max-list.\n")
    assert gpudec("replay run.h5 --snr 2,3").stderr.endswith("; choose with --max-list.\n")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("sweep standard-tb-v6-m99 --snr 4 -o run.h5", "nearest"),
        (f"sweep {CODE} -o run.h5", "either the SNR"),
        (f"sweep {CODE} --snr 5:4:1 -o run.h5", "does not lead"),
        (f"sweep {CODE} standard-zt-v4-m3 --snr 4 --method wava -o run.h5", "tail-biting"),
        (f"sweep {CODE} --snr 4 --target-fer 1e-3 -o run.h5", "its own SNRs"),
        (f"sweep {CODE} --snr 4 --backend gpu -o run.h5", "gpu"),
        ("sweep absent.toml -o run.h5", "No such file"),
        ("show absent.h5", "No such file"),
        ("show run.h5 --json --csv", "either"),
        ("plot run.h5 -o run.h5", "ends in"),
        ("plot run.h5 --snr 9", "no points"),
        ("plot run.h5 --x snr0", "snr, ebn0 or esn0"),
        ("merge run.h5 absent.h5 -o run.h5", "No such file"),
        ("replay run.h5", "No frame"),
        ("replay run.h5 --list --frame 3", "does not go with --frame"),
        ("replay run.h5 --count undetected --frame 3", "does not go with --frame"),
        (f"sweep {CODE} --snr 4 --max-list 8,many -o run.h5", "not a whole number"),
        (f"sweep {CODE} --snr 25 --estimate -q", "below"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(line, cause):
    save("run.h5", point_of(Job(Code.parse(CODE), 4), (1, 5)))
    before = Path("run.h5").read_bytes()
    result = gpudec(line, status=1)
    assert cause in result.stderr and result.stderr.count("\n") == 1 and not result.stdout
    assert Path("run.h5").read_bytes() == before and list(Path().iterdir()) == [Path("run.h5")]


def test_ten_thousand_points_and_a_reader_that_leaves_early():
    point = point_of(Job(Code.parse(CODE), 4), (0, 100))
    hdf5.write("big.h5", [replace(point, snr_db=index % 100 / 10, seed=index // 100) for index in range(10_000)])
    assert gpudec("show big.h5 --csv").stdout.count("\n") == 10_001
    with running("gpudec.cli", "show", "big.h5") as process:
        assert process.stdout.readline().startswith(CODE)
        process.stdout.close()
        assert process.stderr.read() == "" and process.wait() == 141

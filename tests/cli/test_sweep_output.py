"""What `gpudec sweep` prints: for curves beside searches, when it ends early, and when nobody listens."""

import csv
import io
import json
import os
import pty
import signal

import pytest
from typer.testing import CliRunner

from gpudec import InputError, find_snr, load, sweep
from gpudec.cli.app import app
from gpudec.simulation import campaigns
from tests.simulation.model import CODE
from tests.simulation.processes import running, stored_frames, wait_until

STUDY = f'code = "{CODE}"\n[[sweep]]\nsnr = [1, 2]\n[[sweep]]\ntarget_fer = 0.1\n[[sweep]]\ntarget_fer = 0.05'


@pytest.fixture
def study(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    return str(tmp_path / "study.toml")


@pytest.mark.parametrize("form", ["--csv", "--json"])
def test_a_campaign_prints_its_curves_and_its_searches(study, form):
    text = CliRunner().invoke(app, ["sweep", study, form]).stdout
    rows = json.loads(text) if form == "--json" else list(csv.DictReader(io.StringIO(text)))
    assert [row["kind"] for row in rows] == ["count", "count", "crossing", "crossing"]
    assert [float(row["fer"]) for row in rows[:2]] == [point.fer for point in sweep(CODE, [1, 2])]
    assert [float(row["snr_db"]) for row in rows[2:]] == [find_snr(CODE, fer).snr_db for fer in (0.1, 0.05)]


@pytest.mark.parametrize(("stop", "status"), [(KeyboardInterrupt, 130), (InputError, 1)])
def test_a_campaign_that_ends_early_prints_what_it_has(study, monkeypatch, stop, status):
    def search(run, plan, real=campaigns.search):
        if run.crossings:
            raise stop
        return real(run, plan)

    monkeypatch.setattr(campaigns, "search", search)
    result = CliRunner().invoke(app, ["sweep", study, "--json"])
    assert result.exit_code == status
    assert [row["kind"] for row in json.loads(result.stdout)] == ["count", "count", "crossing"]


def test_a_quiet_command_still_says_what_is_out_of_reach():
    with running("gpudec.cli", "sweep", CODE, "--snr", 100, "--quiet") as process:
        assert "100 errors are out of reach" in process.stderr.readline()


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_run_outlives_its_terminal(tmp_path, monkeypatch, unbuffered):
    monkeypatch.setenv("PYTHONUNBUFFERED", unbuffered)
    out, (ours, terminal) = tmp_path / "run.h5", pty.openpty()
    with running("gpudec.cli", "sweep", CODE, "--snr", 20, "-o", out, stdout=terminal, stderr=terminal) as process:
        os.close(terminal)
        while b"frames" not in os.read(ours, 4096):
            pass
        os.close(ours)
        seen = wait_until(lambda: stored_frames(out))
        wait_until(lambda: stored_frames(out) > seen or process.poll() is not None)
        assert process.poll() is None
        process.terminate()
        assert process.wait(60) == 128 + signal.SIGTERM
    assert load(out)[0].frames > seen


def test_a_gap_says_which_rcu_bound_it_is_from():
    ended = CliRunner().invoke(app, ["sweep", CODE, "--target-fer", "0.1"])
    assert "gap to RCU (saddlepoint)" in ended.stdout

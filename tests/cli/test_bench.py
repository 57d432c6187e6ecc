import json

import pytest
from typer.testing import CliRunner

from gpudec.cli.app import app


def bench(*arguments, seconds="0.2"):
    return CliRunner().invoke(app, ["bench", "--seconds", seconds, "--backend", "cpu", *arguments])


def test_bench_reports_the_rate_and_every_step():
    (record,) = json.loads(bench("--snr", "4", "--json").stdout)
    assert record["frames_per_second"] == record["frames"] / record["seconds"]
    assert sum(record["step_shares"].values()) == pytest.approx(1)
    assert record["step_seconds"]["first_pass"] > 0
    table = bench("G=7,5 K=20 zt", "--snr", "3").stdout
    assert "frames/s" in table
    assert "100.000%" in table
    assert "hard frames" not in table


def test_repeated_snrs_add_up():
    records = json.loads(bench("G=7,5 K=20 zt", "--snr", "3", "--snr", "4", "--json", seconds="0.01").stdout)
    assert [record["snr_db"] for record in records] == [3, 4]


def test_bench_refuses_a_time_that_is_no_time():
    result = bench(seconds="nan")
    assert result.exit_code == 1
    assert "3,600 seconds" in result.stderr

"""Every table fits a terminal, and the same thing has the same flag in every command."""

import shlex
from collections import defaultdict

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from gpudec.cli.app import COMMANDS, app

LONG = "'G=133,171 crc=0x11021 crc_init=0xFFFF K=40 zt'"
TABLES = [
    "show {file}",
    f"sweep {LONG} --snr=-1.125,0 --max-list 1,4 --errors 5",
    "sweep standard-tb-v4-m5 --target-fer 0.1",
    "estimate standard-tb-v4-m5 --snr 8 --samples 1000",
    f"spectrum {LONG}",
    "spectrum standard-tb-v4-m5 --snr 6,7",
    "design standard-tb-v4-m5 --snr 6",
    "bounds 128 86 --snr 4,5 --tight --samples 100",
    "bounds 128 86 --fer 1e-4",
    "bounds --gap {file} --fer 0.05",
    "codes",
]


def invoke(line):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)


def run(line):
    result = invoke(line)
    assert result.exit_code == 0, result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "run.h5"
    run(f"sweep standard-tb-v4-m5 --snr 2:5:1 --max-list 64 --label '{'word ' * 20}' -o {path}")
    return path


@pytest.mark.parametrize("line", TABLES)
def test_a_table_fits_80_columns(line, file):
    assert 0 < max(map(len, run(line.format(file=file)).splitlines())) <= 80


@pytest.mark.parametrize("line", TABLES[:-1])
def test_a_table_exports_to_latex(line, file):
    lines = run(line.format(file=file) + " --latex").strip().split("\n\n")[-1].splitlines()
    columns = len(lines[0].removeprefix(r"\begin{tabular}{").removesuffix("}"))
    rows = [line for line in lines if line.endswith(r"\\") and not line.startswith(r"\multicolumn")]
    assert len(rows) > 1 and {row.count(" & ") + 1 for row in rows} == {columns}
    assert lines[-1] == r"\end{tabular}" and all(row.count("$") % 2 == 0 for row in rows)


def test_columns_are_picked_in_text_and_in_csv(file):
    assert run(f"show {file} --snr 2 --columns esn0,errors").splitlines()[-2:] == ["Es/N0  errors", "-1.01     100"]
    assert run(f"show {file} --snr 2 --columns snr,errors --csv").split() == ["snr_db,frame_errors", "2.0,100"]


def test_a_flag_brings_its_other_spellings_to_every_command():
    group, spellings = get_command(app), defaultdict(set)
    for name in COMMANDS:
        for option in group.get_command(None, name).params:
            for flag in {"-o", "--threads", "--max-list", "--backend", "--ebn0", "--quiet"} & set(option.opts):
                spellings[flag].add(frozenset(option.opts))
    assert len(spellings) == 6 and {flag: kinds for flag, kinds in spellings.items() if len(kinds) > 1} == {}

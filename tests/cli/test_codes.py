import json

import pytest
from typer.testing import CliRunner

from gpudec import code_names
from gpudec.cli.app import app
from gpudec.links import LINK_ORIGINS


def codes(*arguments):
    return CliRunner().invoke(app, ["codes", *map(str, arguments)], catch_exceptions=False)


@pytest.mark.parametrize(("arguments", "pattern"), [(("standard-tb-*-m10",), "standard-tb-*-m10"), (("GSM",), "gsm*")])
def test_listing(arguments, pattern):
    assert [line.split()[0] for line in codes(*arguments).stdout.splitlines()] == ["name", *code_names(pattern)]
    assert [record["name"] for record in json.loads(codes(*arguments, "--json").stdout)] == code_names(pattern)


def test_the_bare_command_shows_families_that_hold_every_name():
    lines, names = codes().stdout.splitlines(), [*code_names(), *LINK_ORIGINS]
    patterns = [line.split()[0] for line in lines[: lines.index("")] if not line.startswith(" ")]
    assert len(lines) < 45
    assert sorted(name for pattern in patterns for name in code_names(pattern) or [pattern]) == sorted(names)
    assert [record["name"] for record in json.loads(codes("--json").stdout)] == names
    assert [line.split()[0] for line in codes("*").stdout.splitlines()[1:]] == names


def test_a_link_is_explained_and_listed():
    assert "sync word" in codes("cc1101-fec").stdout and "ccsds-tm" in codes("ccsds").stdout
    assert json.loads(codes("G=7,5 K=4 zt sync=0x2DD4", "--json").stdout)["block_length"] == 28


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("lte-pbch", "--stages", 2), "needs -o"),
        (("--stages", 2), "needs -o"),
        (("H=7,5,2,5", "--columns", "name"), "needs K"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(arguments, cause):
    result = codes(*arguments)
    assert result.exit_code == 1 and cause in result.stderr


def test_a_name_that_starts_other_names_is_explained():
    text = codes("standard-tb-v6-m1").stdout
    assert "95 message bits" in text
    assert "141 = 1 + D^5 + D^6" in text
    assert json.loads(codes("standard-tb-v6-m1", "--json").stdout)["block_length"] == 128


def test_a_small_code_comes_with_its_trellis():
    assert "0/00 to 00   1/11 to 10" in codes("G=7,5 K=4 zt").stdout
    assert "Dual trellis of H=(7,5,2,6)" in codes("H=7,5,2,6").stdout


@pytest.mark.parametrize(("name", "start"), [("t.png", b"\x89PNG"), ("t.pdf", b"%PDF"), ("t.svg", b"<?xml")])
def test_pictures(tmp_path, name, start):
    assert codes("H=7,5,2,6", "-o", tmp_path / name).exit_code == 0
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("code", "name", "cause"),
    [
        ("turbo*", "t.png", "No code name matches"),
        ("lte-pbhc", "t.png", "the nearest is lte-pbch"),
        ("lte", "t.png", "is a list of 4"),
        ("yang-tb-v8-m3", "t.png", "too many states"),
        ("lte-pbch", "t.h5", "picture format"),
    ],
)
def test_refusals_leave_the_file(tmp_path, code, name, cause):
    (tmp_path / name).write_text("precious")
    result = codes(code, "-o", tmp_path / name)
    assert (result.exit_code, (tmp_path / name).read_text()) == (1, "precious")
    assert cause in result.stderr

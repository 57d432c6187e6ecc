"""The examples in the manual and in docstrings run, and the manual covers the product."""

import doctest
import importlib
import pkgutil
import re
import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot
from typer.testing import CliRunner

import gpudec
from gpudec.cli.app import COMMANDS, app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(page, language="python"):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    matplotlib.use("Agg")
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, empty_folder):
    namespace = {}
    for example in examples(page):
        exec(compile(example, page.name, "exec"), namespace)


def test_the_commands_of_the_tutorial_give_what_its_python_gives(empty_folder):
    page = ROOT / "docs" / "tutorial.md"
    for line in "".join(examples(page, "sh")).splitlines():
        command, _, target = line.partition(" > ")
        result = CliRunner().invoke(app, shlex.split(command)[1:], catch_exceptions=False)
        assert result.exit_code == 0, result.stderr
        if target:
            Path(target).write_text(result.stdout)
    assert sorted(path.name for path in Path().glob("*.pdf")) == ["candidates.pdf", "fer.pdf"]
    table = Path("table.tex").read_text()
    Path("study.h5").unlink()
    exec("".join(examples(page)), {})
    assert Path("table.tex").read_text().strip() == table.strip()


def test_docstring_examples_give_what_they_show(empty_folder):
    names = [module.name for module in pkgutil.walk_packages(gpudec.__path__, "gpudec.") if "._" not in module.name]
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(result.attempted for result in results) > 30
    assert sum(result.failed for result in results) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_site_builds_strictly_and_describes_every_public_name(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    ended = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    text = "".join(page.read_text() for page in tmp_path.glob("api/*.html"))
    assert {name for name in gpudec.__all__ if f'id="gpudec.{name}"' not in text} == {"__version__", "bounds"}


def test_every_public_name_and_command_is_in_the_reference():
    text = (ROOT / "docs" / "reference.md").read_text()
    assert [name for name in [*gpudec.__all__, *COMMANDS] if not re.search(rf"`(gpudec )?{name}\b", text)] == []


@pytest.mark.parametrize("command", COMMANDS)
def test_the_help_of_every_command_has_an_example(command):
    module = importlib.import_module(f"gpudec.cli.{COMMANDS[command]}.{command}")
    assert f"gpudec {command}" in getattr(module, command).__doc__


def test_the_architecture_names_only_files_that_exist():
    folders = ("gpudec", "kernels", "tests")
    paths = [f"/{path.relative_to(ROOT)}{'/' * path.is_dir()}" for one in folders for path in (ROOT / one).rglob("*")]
    named = re.findall(r"`(\w[\w/]*(?:/|\.(?:py|hpp|cuh|cu)))`", (ROOT / "docs" / "architecture.md").read_text())
    assert [name for name in named if name[:-1] not in folders and not any(p.endswith(f"/{name}") for p in paths)] == []

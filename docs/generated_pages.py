"""An MkDocs hook for the pages that have their source elsewhere: the README, docstrings and the commands' help."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from typer.testing import CliRunner

import gpudec
from gpudec.cli.app import COMMANDS, app

ROOT = Path(__file__).parents[1]
FROM_ROOT = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}
PACKAGES = {
    "codes": "Codes",
    "decoding": "Decoding",
    "channels": "Channels",
    "simulation": "Sweeps and estimates",
    "results": "Results",
    "plots": "Plots",
    "analysis": "Spectra and design",
    "bounds": "Bounds",
    "framefiles": "Files of frames",
    "links": "Links",
    "errors": "Errors",
}


def on_config(config: MkDocsConfig) -> None:
    reference = next(part["Reference"] for part in config.nav or () if "Reference" in part)
    reference[-1]["API"] = [f"api/{package}.md" for package in PACKAGES]


def on_files(files: Files, config: MkDocsConfig) -> None:
    pages = {page: _with_site_links((ROOT / name).read_text()) for name, page in FROM_ROOT.items()}
    for page, text in (pages | _api_pages() | {"commands.md": _commands_page()}).items():
        files.append(File.generated(config, page, content=text))


def _with_site_links(text: str) -> str:
    for name, page in FROM_ROOT.items():
        text = text.replace(f"]({name}", f"]({page}")
    return re.sub(r'(\]\(|src=")docs/', r"\1", text)


def _api_pages() -> dict[str, str]:
    names = defaultdict(list, bounds=[f"gpudec.analysis.bounds.{name}" for name in gpudec.bounds.__all__])
    mentioned = re.findall(r"`(\w+)", (ROOT / "docs" / "reference.md").read_text())  # the most needed come first
    for name in dict.fromkeys(name for name in [*mentioned, *gpudec.__all__] if name in gpudec.__all__):
        if name != "bounds" and (package := _package_of(name, getattr(gpudec, name))):
            names[package].append(f"gpudec.{name}")
    return {
        f"api/{package}.md": f"# {PACKAGES[package]}\n\n" + "".join(f"::: {name}\n\n" for name in found)
        for package, found in names.items()
    }


def _package_of(name: str, value: Any) -> str | None:
    """A constant does not know where it was defined, so it belongs to the first package that exports it."""
    if getattr(value, "__module__", "").startswith("gpudec."):
        return str(value.__module__.split(".")[1])
    return next((one for one in PACKAGES if name in getattr(getattr(gpudec, one), "__all__", ())), None)


def _commands_page() -> str:
    helps = {
        name: CliRunner().invoke(app, [name, "--help"], prog_name="gpudec", terminal_width=100) for name in COMMANDS
    }
    return "# Commands\n\n" + "".join(
        f"## gpudec {name}\n\n```text\n{one.output}```\n\n" for name, one in helps.items()
    )

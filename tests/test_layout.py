"""Imports point one way, even those for types, and the command and the experiments use only what is exported."""

import ast
import graphlib
import importlib
from collections import Counter
from pathlib import Path

import pytest

import gpudec
from gpudec.moved import MOVED

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "system": set(),
    "channels": set(),
    "codes": {"channels"},
    "decoding": {"channels", "codes"},
    "analysis": {"system", "channels", "codes"},
    "framefiles": {"system", "codes", "decoding"},
    "links": {"system", "codes", "decoding", "framefiles"},
    "results": {"system", "channels", "codes", "decoding", "analysis"},
    "plots": {"system", "channels", "codes", "analysis", "results"},
    "simulation": {"system", "channels", "codes", "decoding", "analysis", "results"},
}
PACKAGES = [*MAY_IMPORT, "cli"]
MOST_FILES, MOST_OTHER_FILES = 10, 14
CALIBRATIONS = {"search_costs.py", "soft_output.py"}
"""Experiments that measure the constants or the error of one internal module."""
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "gpudec").rglob("*.py")
}


def imports(*paths):
    """The dotted name of all that these files take from gpudec: by import, or as an attribute of an imported module."""
    for path in paths:
        nodes, bound = list(ast.walk(ast.parse(path.read_text()))), {}
        for node in nodes:
            if isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                bound |= {alias.asname or alias.name: f"{node.module}.{alias.name}" for alias in node.names}
            elif isinstance(node, ast.Import):
                bound |= {alias.asname or alias.name: alias.name for alias in node.names}
        yield from (name for name in bound.values() if name.startswith("gpudec."))
        for node in nodes:
            is_dotted = isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name)
            if is_dotted and bound.get(node.value.id) in MODULES and node.attr != "__file__":
                yield f"{bound[node.value.id]}.{node.attr}"


def imports_of(folder):
    return set(imports(*(ROOT / folder).rglob("*.py")))


def is_exported(name):
    module, _, last = name.rpartition(".")
    is_public = module in ("gpudec", "gpudec.analysis.bounds") or module.removeprefix("gpudec.") in PACKAGES
    return is_public and last in importlib.import_module(module).__all__ and last not in MOVED.get(module, ())


def test_every_package_is_listed_and_has_its_tests():
    assert {path.parent.name for path in ROOT.glob("gpudec/*/__init__.py")} == set(PACKAGES)
    assert [package for package in PACKAGES if not any((ROOT / "tests" / package).rglob("test_*.py"))] == []


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_point_one_way(package):
    used = {name.split(".")[1] for name in imports_of(f"gpudec/{package}")}
    assert used & {*PACKAGES, *gpudec.__all__} <= MAY_IMPORT[package] | {package}


def test_no_modules_import_each_other_in_a_circle():
    def module_of(name):
        return name if name in MODULES else module_of(name.rpartition(".")[0])

    native = ("gpudec._cpu", "gpudec._analysis", "gpudec._soft", "gpudec._links")
    needs = {
        module: {module_of(name) for name in imports(path) if not name.startswith(native)} - {module}
        for module, path in MODULES.items()
    }
    assert len(list(graphlib.TopologicalSorter(needs).static_order())) == len(MODULES)


def test_the_command_uses_only_what_is_exported():
    used = {name for name in imports_of("gpudec/cli") if name.split(".")[1] != "cli"}
    assert sorted(name for name in used if not is_exported(name) and name.removeprefix("gpudec.") not in PACKAGES) == []


def test_experiments_use_only_the_public_api():
    scripts = [path for path in (ROOT / "experiments").rglob("*.py") if path.name not in CALIBRATIONS]
    assert {name.split(".")[1] for name in imports(*scripts)} <= set(gpudec.__all__)


def test_no_folder_is_a_long_list():
    folders = {path.parent for path in MODULES.values()}
    assert [folder for folder in folders if len(list(folder.glob("[!_]*.py"))) > MOST_FILES] == []


def test_no_other_folder_is_a_long_list():
    sources = [path for top in ("kernels", "tests", "experiments") for path in (ROOT / top).rglob("[!_]*.*")]
    counts = Counter(path.parent for path in sources if path.suffix in (".py", ".cpp", ".hpp", ".cu", ".cuh"))
    assert {folder: count for folder, count in counts.items() if count > MOST_OTHER_FILES} == {}


@pytest.mark.parametrize("package", MOVED)
def test_a_moved_name_is_the_same_object_by_its_old_route(package):
    everything = {}
    exec(f"from {package} import *", everything)
    assert all(everything[name] is getattr(gpudec, name) for name in MOVED[package])
    assert not hasattr(importlib.import_module(package), "no_such_name")

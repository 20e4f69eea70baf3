"""Imports run one way: between the packages, between their folders, and between modules."""

import ast
import subprocess
import sys
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

from gridahead.cli import COMMANDS

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "cli": {"streams", "batch", "sources", "state", "engine"},
    "streams": {"sources", "state", "engine", "pages"},
    "batch": {"sources", "state", "engine", "pages"},
    "sources": {"state", "engine"},
    "state": {"engine"},
    "engine": set(),
    "pages": set(),
}
# Each folder or module may import only from those after it.
LAYERS = {
    "engine": "compilation area totals stepping migration views targets market uncertainty "
    "models inputs filters settings core",
    "streams": "schemas demo web service polling client admin desk worker transport queries "
    "monitoring settings formats",
    "batch": "terminal forecaster frames live_report results compare bids report scoring replay "
    "writing reading columns errors",
    "batch/reading": "opening table large source publishers rows times columns formats cells hints",
}
MOST_MODULES = 20  # in one folder
KAFKA_AND_REDIS = {"aiokafka", "faust", "mode", "redis", "hiredis"}


def imports(package):
    """Each file of `package` with each dotted name that it imports, in functions too."""
    paths = sorted((ROOT / package).rglob("*.py"))
    assert paths
    for path in paths:
        file = path.relative_to(ROOT)
        home = ".".join(["gridahead", *file.parent.parts])
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from ((str(file), alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), home)
                yield from ((str(file), f"{module}.{alias.name}") for alias in node.names)


def loaded_by(script):
    """The top-level modules that a new interpreter holds after `script`."""
    script += "\nimport sys; print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return {name.partition(".")[0] for name in done.stderr.split()}


def test_every_package_has_its_rule():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == set(MAY_IMPORT)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_imports_only_those_below_it(package):
    allowed = {package, *MAY_IMPORT[package]}
    ours = [(file, name) for file, name in imports(package) if name.startswith("gridahead.")]
    assert [(file, name) for file, name in ours if name.split(".")[1] not in allowed] == []


@pytest.mark.parametrize("folder", LAYERS)
def test_a_folder_imports_only_those_below_it(folder):
    layers, depth = LAYERS[folder].split(), len(Path(folder).parts)
    inside = (path for path in (ROOT / folder).iterdir() if not path.name.startswith(("_", ".")))
    assert sorted(path.stem for path in inside) == sorted(layers)
    prefix, upward = f"gridahead.{folder.replace('/', '.')}.", []
    for file, name in imports(folder):
        user, used = Path(Path(file).parts[depth]).stem, name.removeprefix(prefix).partition(".")[0]
        if user in layers and name.startswith(prefix) and used not in layers[layers.index(user) :]:
            upward.append((file, name))
    assert upward == []


@pytest.mark.parametrize("package", ["engine", "state", "sources", "streams", "batch"])
def test_no_modules_import_each_other_in_a_circle(package):
    needs = defaultdict(set)
    for file, name in imports(package):
        path = Path(*name.split(".")[1:])
        if name.startswith("gridahead."):
            modules = (
                path.with_suffix(".py"),
                path.parent.with_suffix(".py"),
                path.parent / "__init__.py",
            )
            needs[file].add(next(str(one) for one in modules if (ROOT / one).exists()))
    assert len(list(TopologicalSorter(needs).static_order())) >= len(needs) > 0


def test_every_folder_is_small_and_says_what_it_is_for():
    for package in MAY_IMPORT:
        for folder in {path.parent for path in (ROOT / package).rglob("*.py")}:
            assert ast.get_docstring(ast.parse((folder / "__init__.py").read_bytes())), folder
            assert len(list(folder.glob("*.py"))) <= MOST_MODULES, folder


@pytest.mark.parametrize("package", ["engine", "batch"])
def test_forecasting_knows_nothing_of_kafka_or_redis(package):
    assert [found for found in imports(package) if found[1].split(".")[0] in KAFKA_AND_REDIS] == []


def test_no_module_of_the_engine_loads_pandas():
    files = (path.relative_to(ROOT).with_suffix("") for path in (ROOT / "engine").rglob("*.py"))
    names = sorted(".".join(file.parts).removesuffix(".__init__") for file in files)
    loaded = loaded_by("\n".join(f"import gridahead.{name}" for name in names))
    assert "numpy" in loaded
    assert not loaded & {"pandas", *KAFKA_AND_REDIS}


def test_no_commands_help_loads_numpy():
    lines = [["--help"], *([name, "--help"] for name in COMMANDS), ["state", "warm", "--help"]]
    calls = (f"main({line}, standalone_mode=False)" for line in lines)
    loaded = loaded_by("\n".join(["from gridahead.cli import main", *calls]))
    assert "click" in loaded
    assert "numpy" not in loaded

"""Imports run one way: cli → streams, batch → state → engine."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

from gridahead.cli import COMMANDS

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "cli": {"streams", "batch", "state", "engine"},
    "streams": {"state", "engine", "pages"},
    "batch": {"state", "engine", "pages"},
    "state": {"engine"},
    "engine": set(),
    "pages": set(),
}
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

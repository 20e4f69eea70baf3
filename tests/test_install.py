"""The product, installed outside the checkout as a user would install it."""

import json
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from pathlib import Path

import pytest

from support.tables import saved, simulated_table

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
FOLDERS = list(PROJECT["tool"]["setuptools"]["package-dir"].values())


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=500)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def files_under(folder):
    found = (path for path in folder.rglob("*") if "__pycache__" not in path.parts)
    return {path.relative_to(folder) for path in found if path.is_file() and path.name[0] != "."}


def copy_source(target):
    """The working tree, so that edits not yet committed are tested and no build litters it."""
    for folder in FOLDERS:
        shutil.copytree(
            ROOT / folder, target / folder, ignore=shutil.ignore_patterns("__py*", ".*")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, target)
    return target


def wheel(source):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", cwd=source)
    return next(source.glob("dist/*.whl"))


def git_url(source):
    if not shutil.which("git"):
        pytest.skip("needs git")
    author = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    run("git", "init", cwd=source)
    run("git", "add", ".", cwd=source)
    run("git", *author, "commit", "--no-gpg-sign", "--message=test", cwd=source)
    return f"git+{source.as_uri()}"


def install(requirement, folder):
    """Install into a new venv that borrows its dependencies. Returns the package folder."""
    venv.create(folder, symlinks=True)
    packages = next(folder.glob("lib/python*/site-packages"))
    # The .pth files of a folder added this way are not run, so the editable install stays unseen.
    borrowed = {sysconfig.get_path("purelib"), sysconfig.get_path("platlib")}
    (packages / "borrowed.pth").write_text("\n".join(borrowed))
    flags = ("--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed")
    run(folder / "bin/python", "-m", "pip", "install", *flags, requirement, cwd=folder)
    return packages / "gridahead"


def lend_compiled_kernels(package):
    """Saves minutes of compiling. numba trusts a cache whose source has the same size and time."""
    for name in files_under(package / "engine"):
        shutil.copystat(ROOT / "engine" / name, package / "engine" / name)
    for cached in (ROOT / "engine").rglob("*.nb[ic]"):
        target = package / cached.relative_to(ROOT)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(cached, target)


@pytest.mark.slow
@pytest.mark.parametrize("package_up", [wheel, git_url])
def test_an_install_is_whole_and_runs_the_demo_and_a_backtest(package_up, tmp_path):
    source = copy_source(tmp_path / "source")
    expected = {
        folder / name for folder in map(Path, FOLDERS) for name in files_under(source / folder)
    }
    package = install(package_up(source), tmp_path / "venv")
    shutil.rmtree(source)
    assert files_under(package) == expected
    where = "import gridahead.engine as engine; print(engine.__file__)"
    assert str(package) in run(tmp_path / "venv/bin/python", "-c", where, cwd=tmp_path)
    lend_compiled_kernels(package)

    gridahead = tmp_path / "venv/bin/gridahead"
    history = saved(tmp_path / "history.csv", simulated_table(30))
    run(gridahead, "backtest", history, "--out=out", cwd=tmp_path)
    area = json.loads((tmp_path / "out/scores.json").read_text())["areas"]["north"]
    assert area["targets"]["load"]["horizons"]["DAM"]["mape"] < 10
    assert "DAM" in run(gridahead, "demo", "--hours=26", "--pace=0", "--warm-days=3", cwd=tmp_path)

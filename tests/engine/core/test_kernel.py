import os
import shutil
import subprocess
import sys

import pytest

CALLER = """
from gridahead.engine.core.kernel import kernel
from callee import scaled

@kernel
def answer():
    return scaled(1)

print(answer(), bool(answer.stats.cache_hits))
"""
CALLEE = """
from gridahead.engine.core.kernel import kernel
FACTOR = {}

@kernel
def scaled(value):
    return FACTOR * value
"""


def test_a_kernel_is_cached_until_a_callee_in_another_file_changes(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)

    def printed(factor):
        (tmp_path / "callee.py").write_text(CALLEE.format(factor))
        return subprocess.check_output([sys.executable, "-B", tmp_path / "caller.py"], text=True)

    assert [printed(2), printed(2), printed(3)] == ["2 False\n", "2 True\n", "3 False\n"]


def test_a_kernel_is_compiled_anew_when_a_tuple_that_it_takes_changes(tmp_path):
    (tmp_path / "caller.py").write_text(
        "from gridahead.engine.core.kernel import kernel\nfrom callee import PAIR\n"
        "@kernel\ndef first(pair):\n    return pair.a\nprint(first(PAIR))"
    )

    def printed(name, fields):
        lines = f"{name} = namedtuple('{name}', '{fields}')\nPAIR = {name}(a=1, b=2)"
        (tmp_path / "callee.py").write_text(f"from collections import namedtuple\n{lines}")
        return subprocess.check_output([sys.executable, "-B", tmp_path / "caller.py"], text=True)

    assert [printed("Old", "a b"), printed("Old", "b a"), printed("New", "a b")] == ["1\n"] * 3


@pytest.fixture
def run_installed(tmp_path):
    """Runs the caller in `install`, having made some of `install`, `home` and `named` read-only."""
    # Root writes anywhere, unless it gives up the right to.
    is_root = os.name == "posix" and os.geteuid() == 0
    if os.name != "posix" or (is_root and not shutil.which("setpriv")):
        pytest.skip("cannot make a folder read-only")
    modest = ["setpriv", "--bounding-set=-dac_override"] if is_root else []
    for name in ("install", "home", "named"):
        (tmp_path / name).mkdir()
    (tmp_path / "install/caller.py").write_text(CALLER)
    (tmp_path / "install/callee.py").write_text(CALLEE.format(2))
    home = {"HOME": f"{tmp_path}/home", "XDG_CACHE_HOME": f"{tmp_path}/home"}

    def run(*read_only, cache=""):
        for name in read_only:
            subprocess.run(["chmod", "-R", "a-w", tmp_path / name], check=True)
        command = [*modest, sys.executable, "-B", tmp_path / "install/caller.py"]
        variables = os.environ | home | {"NUMBA_CACHE_DIR": cache and str(tmp_path / cache)}
        return subprocess.check_output(command, env=variables, text=True).strip()

    yield run
    subprocess.run(["chmod", "-R", "u+w", tmp_path], check=True)


def test_a_read_only_install_caches_kernels_in_the_users_home(run_installed, tmp_path):
    assert [run_installed("install"), run_installed()] == ["2 False", "2 True"]
    assert any((tmp_path / "home").rglob("*.nbc"))


@pytest.mark.parametrize("cache", ["", "named"])
def test_kernels_compiled_beforehand_serve_from_a_read_only_folder(run_installed, cache):
    assert run_installed(cache=cache) == "2 False"
    assert run_installed("install", "named", cache=cache) == "2 True"
    assert run_installed("home", cache=cache) == "2 True"


def test_kernels_run_where_nothing_can_be_written(run_installed):
    assert run_installed("install", "home") == "2 False"

import os
import subprocess
import sys

KERNELS = """
from gridahead.engine.core.kernel import kernel

@kernel
def half(x):
    return x / 2

@kernel
def quarter(x):
    return half(half(x))

@kernel
def ratio(x, y):
    return x / y
"""
SCRIPT = """
from gridahead.engine.core.precompile import compiling_on_all_cores
from toy import quarter, ratio

def run():
    return quarter(2), quarter(3.0), ratio(1.0, 0.0)

counts = [0]
with compiling_on_all_cores(counts.append) as missing:
    rehearsed = run()
assert rehearsed == run() == (0.5, 0.75, float("inf"))
print(len(missing), counts[-1], quarter.stats.cache_hits.total(), ratio.stats.cache_hits.total())
"""


def test_other_processes_compile_each_kernel_once_for_each_of_its_types(tmp_path):
    (tmp_path / "toy.py").write_text(KERNELS)

    def run():
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-c", SCRIPT]
        done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, env=variables)
        assert done.stderr == ""
        return done.stdout.split()

    assert run() == ["3", "3", "2", "1"]
    assert run() == ["0", "0", "2", "1"]

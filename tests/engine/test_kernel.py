import subprocess
import sys

CALLER = """
from gridahead.engine.kernel import kernel
from callee import scaled

@kernel
def answer():
    return scaled(1)

print(answer(), bool(answer.stats.cache_hits))
"""
CALLEE = """
from gridahead.engine.kernel import kernel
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

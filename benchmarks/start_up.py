"""How long a new process takes to print its help, and to load the default model's kernels."""

import os
import subprocess
import sys
import time

from measure import print_table

PROGRAMS = {
    "Python, doing nothing": "pass",
    "`gridahead --help`": "from gridahead.cli import main; main(['--help'])",
    "Load the cached kernels, and step a month": (
        "from gridahead.engine.compilation import compile_kernels; compile_kernels(['blend'])"
    ),
}
REPEATS = 3  # the first may have to compile


def seconds(program: str) -> tuple[float, float]:
    """On the clock, and of CPU."""
    before, began = os.times(), time.perf_counter()
    subprocess.run([sys.executable, "-c", program], check=True, stdout=subprocess.DEVNULL)
    wall, after = time.perf_counter() - began, os.times()
    used = after.children_user + after.children_system
    return wall, used - before.children_user - before.children_system


def cells(name: str) -> list[str]:
    runs = [seconds(PROGRAMS[name]) for _ in range(REPEATS)]
    return [name, *(f"{min(figures):.2f}" for figures in zip(*runs, strict=True))]


def run() -> None:
    print_table(["New process", "Wall, s", "CPU, s"], map(cells, PROGRAMS))

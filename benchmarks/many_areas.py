"""A backtest of 118 real, dirty areas on all cores, and of a tenth of their rows."""

import gzip
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

FILE = "hourly/us_eia930_many.csv.gz"
# The areas span the United States, and the file does not say where each is.
FLAGS = ["--timezone", "America/Chicago", "--country", "US"]


class Run(NamedTuple):
    rows: int
    wall: float  # seconds
    cpu: float
    peak: float  # MB, of the largest process
    written: float  # MB
    areas: dict[str, Any]  # from scores.json


def backtest(table: Path, areas: set[str]) -> Run:
    with TemporaryDirectory() as folder:
        source, out = Path(folder, "input.csv"), Path(folder, "out")
        # Line by line, since a child's peak memory starts at that of its parent.
        with gzip.open(table, "rt") as lines, open(source, "w") as kept:
            kept.write(next(lines))
            rows = sum(kept.write(line) > 0 for line in lines if line.split(",")[1] in areas)
        command = [sys.executable, "-c", "from gridahead.cli import main; main()", "backtest"]
        began = time.perf_counter()
        process = subprocess.Popen([*command, source, "--out", out, *FLAGS], stdout=sys.stderr)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit("the backtest failed")
        return Run(
            rows,
            time.perf_counter() - began,
            usage.ru_utime + usage.ru_stime,
            usage.ru_maxrss / 1024,
            sum(path.stat().st_size for path in out.iterdir()) / 1e6,
            json.loads((out / "scores.json").read_text())["areas"],
        )


def run() -> None:
    source = Path(os.environ.get("GRIDAHEAD_DATA", ""), FILE)
    if not source.exists():
        print(f"Skipped: GRIDAHEAD_DATA does not hold {FILE}.")
        return
    with gzip.open(source, "rt") as lines:
        names = sorted({line.split(",")[1] for line in lines} - {"area"})
    runs = backtest(source, set(names[::10])), backtest(source, set(names))
    print("| Areas | Rows | Wall, s | CPU, s | Largest process, MB | Output, MB |")
    print("|---" * 6 + "|")
    for each in runs:
        figures = (len(each.areas), each.rows, each.wall, each.cpu, each.peak, each.written)
        print(f"| {' | '.join(f'{figure:,.0f}' for figure in figures)} |")

    ratios = {}
    for name, area in runs[-1].areas.items():
        rival = area["targets"]["load"]["horizons"]["DAM"]["naive"]
        ratios[name] = rival["model"]["mae"] / rival["mae"]
    worst = sorted(ratios.items(), key=lambda item: -item[1])[:5]
    print(f"\nDay-ahead MAE over the weekly naive's: median {median(ratios.values()):.2f}.")
    print(f"Worst: {', '.join(f'{name} {ratio:.2f}' for name, ratio in worst)}.")

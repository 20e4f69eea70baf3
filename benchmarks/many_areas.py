"""A backtest of 118 real, dirty areas on all cores, and of a tenth of their rows.

Then memory at ten times the areas, made by copying each: `python many_areas.py` runs that alone.
"""

import gzip
import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

FILE = "hourly/us_eia930_many.csv.gz"
# The areas span the United States, and the file does not say where each is.
FLAGS = ["--timezone", "America/Chicago", "--country", "US"]
SHORT = "2023-01-04"  # three days of each of 1,180 areas keep the run to minutes
READ = """
import sys
from gridahead.batch import open_table
from gridahead.engine import Config
with open_table(sys.argv[1:], Config(flags={"timezone": "America/Chicago", "country": "US"})):
    pass
"""
BACKTEST = ["-c", "from gridahead.cli import main; main()", "backtest"]


class Run(NamedTuple):
    rows: int
    wall: float  # seconds
    cpu: float
    peak: float  # MB, of the largest process
    written: float  # MB
    areas: dict[str, Any]  # from scores.json


def measured(arguments: Sequence[str | Path]) -> tuple[float, float, float]:
    """Wall and CPU seconds of Python with these `arguments`, and its largest process in MB."""
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=sys.stderr)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit("the command failed")
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def copied(table: Path, source: Path, copies: int, until: str) -> int:
    """Write each row before `until` under so many names, and return the number written."""
    with gzip.open(table, "rt") as lines, open(source, "w") as kept:
        kept.write(next(lines))
        rows = 0
        for start, area, load in (line.split(",") for line in lines if line < until):
            kept.write("".join([f"{start},{area}-{copy},{load}" for copy in range(copies)]))
            rows += copies
    return rows


def memory(table: Path) -> None:
    print("| Work | Copies | Rows | File, MB | Wall, s | CPU, s | Largest process, MB |")
    print("|---" * 7 + "|")
    with TemporaryDirectory() as folder:
        source, out = Path(folder, "input.csv"), Path(folder, "out")
        naive = [*BACKTEST, source, "--out", out, "--model=naive", "--jobs=1", *FLAGS]
        for work, arguments, until in (
            ("Reading all of it", ["-c", READ, source], "9"),
            (f"Naive backtest before {SHORT}", naive, SHORT),
        ):
            for copies in (1, 10):
                rows = copied(table, source, copies, until)
                figures = (copies, rows, source.stat().st_size / 1e6, *measured(arguments))
                print(f"| {work} | {' | '.join(f'{n:,.0f}' for n in figures)} |", flush=True)


def backtest(table: Path, areas: set[str]) -> Run:
    with TemporaryDirectory() as folder:
        source, out = Path(folder, "input.csv"), Path(folder, "out")
        # Line by line, since a child's peak memory starts at that of its parent.
        with gzip.open(table, "rt") as lines, open(source, "w") as kept:
            kept.write(next(lines))
            rows = sum(kept.write(line) > 0 for line in lines if line.split(",")[1] in areas)
        return Run(
            rows,
            *measured([*BACKTEST, source, "--out", out, *FLAGS]),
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
    print(f"Worst: {', '.join(f'{name} {ratio:.2f}' for name, ratio in worst)}.\n")
    memory(source)


if __name__ == "__main__":
    memory(Path(os.environ["GRIDAHEAD_DATA"], FILE))

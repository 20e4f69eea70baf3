"""What the parts of speed.py share: timing, tables and a real area to replay."""

import os
import time
import timeit
from collections.abc import Callable, Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
from grids import GRIDS

from gridahead.batch import Table, read_table
from gridahead.engine import Config

VICTORIA = GRIDS["Victoria"]
CONFIG = Config({"defaults": VICTORIA.settings})


def cpu_seconds(call: Callable[[], object], number: int = 1, repeat: int = 1) -> float:
    """For one call, in the best of `repeat` runs of `number` calls. The collector stays on."""
    runs = timeit.repeat(call, "import gc; gc.enable()", time.process_time, repeat, number)
    return min(runs) / number


def print_table(heads: list[str], rows: Iterable[Iterable[str]]) -> None:
    print(f"| {' | '.join(heads)} |\n{'|---' * len(heads)}|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def victoria() -> pd.DataFrame | None:
    """Three years of load and temperature, or None after saying why not."""
    file = f"hourly/{VICTORIA.file}.csv.gz"
    if not Path(os.environ.get("GRIDAHEAD_DATA", ""), file).exists():
        print(f"Skipped: GRIDAHEAD_DATA does not hold {file}.")
        return None
    return VICTORIA.rows()


def table_of(rows: pd.DataFrame, settings: dict[str, Any] = VICTORIA.settings) -> Table:
    with TemporaryDirectory() as folder:
        rows.to_csv(source := Path(folder, "input.csv"), index=False)
        return read_table([source], Config({"defaults": settings}))

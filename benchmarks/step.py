"""A backtest's cost for each reading, all told, beside one bare update in FilterPy."""

from tempfile import TemporaryDirectory

import numpy as np
from measure import CONFIG, cpu_seconds, print_table, table_of, victoria
from threadpoolctl import threadpool_limits
from update import filterpy_update

from gridahead.batch import backtest

STEPS = 365 * 24
TURNS = 4  # of each, the best of which counts


def run() -> None:
    if (rows := victoria()) is None:
        return
    table, update = table_of(rows.head(STEPS)), filterpy_update(100, 100)
    with TemporaryDirectory() as folder, threadpool_limits(1):

        def turn() -> tuple[float, float]:
            whole = cpu_seconds(lambda: backtest(table, CONFIG, folder, jobs=1))
            return whole / STEPS, cpu_seconds(update, 2000)

        ours, theirs = np.min([turn() for _ in range(TURNS)], axis=0)
    print_table(
        ["Learn, HAM, share of DAM, scores and files", "FilterPy's update, 100 × 100", "Ratio"],
        [[f"{1e6 * ours:.0f} µs", f"{1e6 * theirs:.0f} µs", f"{ours / theirs:.2f}"]],
    )

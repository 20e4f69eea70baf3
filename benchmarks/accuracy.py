"""Prints the load table of docs/accuracy.md. Name some rows' first words to run only those."""

import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from grids import GRIDS
from scipy.signal import lfilter

from gridahead.batch import backtest, read_table
from gridahead.engine import Config

TEMPERATURE_ERROR = 1.5  # °C, the standard deviation
ERROR_HOURS = 12.0  # over which its correlation falls to 1/e
ALONE = ("base_forecast", "pv")


def with_forecast_weather(rows: pd.DataFrame) -> pd.DataFrame:
    """Add a simulated temperature forecast, issued two days ahead, to the observations."""
    kept = np.exp(-1 / ERROR_HOURS)
    draws = np.random.default_rng(0).normal(0, TEMPERATURE_ERROR, len(rows))
    forecast = rows.loc[:, ["time", "area", "temperature"]].assign(
        temperature=rows["temperature"] + lfilter([np.sqrt(1 - kept**2)], [1, -kept], draws),
        issued_at=rows["time"] - pd.Timedelta(days=2),
    )
    return pd.concat([rows, forecast])


class Case(NamedTuple):
    grid: str
    note: str = ""
    without: tuple[str, ...] = ALONE
    change: Callable[[pd.DataFrame], pd.DataFrame] = lambda rows: rows
    model: str = "blend"

    @property
    def name(self) -> str:
        return ", ".join(filter(None, (self.grid, self.note)))


CASES = [
    Case("Victoria"),
    Case("Victoria", "1.5 °C forecast error", change=with_forecast_weather),
    *(Case(grid) for grid in ("New England", "Tokyo", "New York", "France")),
    Case("Spain", "no weather"),
    *(
        Case(grid, "with the operator's forecast", without=("pv",))
        for grid in ("New York", "Tampa", "France", "Spain")
    ),
]


def scores_of(case: Case, target: str = "load") -> dict[str, Any]:
    grid = GRIDS[case.grid]
    config = Config({"defaults": grid.settings | {"model": case.model}})
    with TemporaryDirectory() as folder:
        source = Path(folder, "input.csv")
        case.change(grid.rows(case.without)).to_csv(source, index=False)
        scores = backtest(read_table([source], config), config, folder, score_from=grid.scored_from)
    (area,) = scores["areas"].values()
    return area["targets"][target]


def line(case: Case) -> str:
    scores = scores_of(case)
    horizons, alerts = scores["horizons"], scores["risk_alerts"]
    dam = horizons["DAM"]
    errors = [*horizons.values(), dam["naive"], dam.get("operator") or {}]
    cells = [f"{figures['mape']:.2f}" if figures.get("mape") else "" for figures in errors]
    cells += [f"{dam['coverage']:.1f}", f"{alerts['precision']:.0f} / {alerts['recall']:.0f}"]
    return f"| {case.name} | {' | '.join(cells)} |"


if __name__ == "__main__":
    print("| Grid | HAM 1 | HAM 2 | DAM | Naive | Operator | Coverage | Alerts |")
    print("|---" * 8 + "|")
    for chosen in CASES:
        if chosen.name.startswith(tuple(sys.argv[1:] or [""])):
            print(line(chosen), flush=True)

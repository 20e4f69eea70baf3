"""Prints the grids' tables of docs/methods/accuracy.md. Name rows' first words for only those."""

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
    target: str = "load"
    settings: tuple[tuple[str, Any], ...] = ()

    @property
    def name(self) -> str:
        return ", ".join(filter(None, (self.grid, self.note)))


LOAD = [
    Case("Victoria"),
    Case("Victoria", "1.5 °C forecast error", change=with_forecast_weather),
    *(Case(grid) for grid in ("New England", "Tokyo", "New York", "France")),
    Case("Spain", "no weather"),
    *(
        Case(grid, "with the operator's forecast", without=("pv",))
        for grid in ("New York", "Tampa", "France", "Spain")
    ),
]
SOLAR = [
    *(Case(grid, "PV", ("load",), target="pv") for grid in ("Britain", "Devon", "Golden")),
    Case("Britain", "PV, capacity not given", ("load", "pv_capacity"), target="pv"),
    Case("Britain", "net load", (), target="net_load", settings=(("meter", "net"),)),
    Case("Devon", "net load", (), target="net_load"),
]


def scores_of(case: Case) -> dict[str, Any]:
    grid = GRIDS[case.grid]
    config = Config({"defaults": grid.settings | dict(case.settings)})
    with TemporaryDirectory() as folder:
        source = Path(folder, "input.csv")
        case.change(grid.rows(case.without)).to_csv(source, index=False)
        scores = backtest(read_table([source], config), config, folder, score_from=grid.scored_from)
    (area,) = scores["areas"].values()
    return area["targets"][case.target]


def load_cells(case: Case) -> list[str]:
    scores = scores_of(case)
    horizons, alerts = scores["horizons"], scores["risk_alerts"]
    dam = horizons["DAM"]
    errors = [*horizons.values(), dam["naive"], dam.get("operator") or {}]
    cells = [f"{figures['mape']:.2f}" if figures.get("mape") else "" for figures in errors]
    return [*cells, f"{dam['coverage']:.1f}", f"{alerts['precision']:.0f} / {alerts['recall']:.0f}"]


def solar_cells(case: Case) -> list[str]:
    horizons = scores_of(case)["horizons"]
    errors = [figures["nmae"] for figures in (*horizons.values(), horizons["DAM"]["naive"])]
    return [f"{figure:.1f}" for figure in (*errors, horizons["DAM"]["coverage"])]


def print_table(heads: list[str], cases: list[Case], cells: Callable[[Case], list[str]]) -> None:
    print(f"| {' | '.join(heads)} |\n{'|---' * len(heads)}|")
    for case in cases:
        if case.name.startswith(tuple(sys.argv[1:] or [""])):
            print(f"| {' | '.join([case.name, *cells(case)])} |", flush=True)
    print()


if __name__ == "__main__":
    shared = ["Grid", "HAM 1", "HAM 2", "DAM", "Naive"]
    print_table([*shared, "Operator", "Coverage", "Alerts"], LOAD, load_cells)
    print_table([*shared, "Coverage"], SOLAR, solar_cells)

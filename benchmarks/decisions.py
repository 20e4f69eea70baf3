"""Prints the figures on alerts, scenarios and the report that stand in the guides and reference.

Name some parts to run only those: advice, thresholds, scenarios, report.
"""

import json
import sys
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from accuracy import ALONE
from grids import GRIDS, Grid, data_file
from measure import print_table, table_of
from real_inputs import SITES

from gridahead.batch import Table, backtest
from gridahead.batch.replay.order import events
from gridahead.engine import Area, Config, Forecast
from gridahead.engine.market import alerts

NOISY = ("Office", "School", "300 homes, net of PV", "Steel plant", "Car chargers")
THRESHOLDS = ((0.5, 0.5), (0.5, 0.35), (0.5, 0.15), (0.7, 0.4))
PATHS = 200


def replayed(table: Table, settings: dict[str, Any], first: date | None) -> tuple[Any, int]:
    """The scores of the load of the one area, and the bytes of the report."""
    with TemporaryDirectory() as folder:
        backtest(table, Config({"defaults": settings}), folder, score_from=first)
        (area,) = json.loads(Path(folder, "scores.json").read_text())["areas"].values()
        return area["targets"]["load"], Path(folder, "report.html").stat().st_size


def advice() -> None:
    sites = pd.read_csv(data_file("real", "sites"), low_memory=False)

    def cells(name: str) -> list[str]:
        (case,) = (case for case in SITES if case.name == name)
        settings = {"timezone": case.settings["timezone"]}
        table = table_of(sites.loc[sites["area"] == case.area].dropna(axis=1, how="all"), settings)
        first = replayed(table, settings, None)[0]["alerts_per_day"]
        setting = "tolerance" if first["tolerance"] else "tolerance_floor"
        then = replayed(table, settings | {setting: first[setting]}, None)[0]["alerts_per_day"]
        flag = f"`--{setting.replace('_', '-')} {first[setting]:g}`"
        before, after = (rates["risk"] + rates["breach"] for rates in (first, then))
        return [name, f"{before:.1f}", flag, f"{after:.2f}"]

    print_table(["Site", "Alerts a day at 3%", "Advice", "Alerts a day then"], map(cells, NOISY))


def thresholds() -> None:
    def second_year(grid: Grid) -> tuple[Table, dict[str, Any], date]:
        rows, end = grid.rows(ALONE), grid.scored_from
        rows = rows.loc[rows["time"] < pd.Timestamp(end, tz=grid.settings["timezone"])]
        return table_of(rows, grid.settings), grid.settings, end.replace(year=end.year - 1)

    runs = [second_year(GRIDS[name]) for name in ("Victoria", "Tokyo", "New England", "France")]

    def cells(fires: float, resolves: float) -> list[str]:
        with patch.multiple(alerts, RISK_FIRES=fires, RISK_RESOLVES=resolves):
            scores = [replayed(*run)[0] for run in runs]
        rate = np.mean([one["alerts_per_day"]["risk"] for one in scores])
        skills = ([one["risk_alerts"][name] for one in scores] for name in ("precision", "recall"))
        return [
            f"{fires:.0%}, {resolves:.0%}",
            f"{rate:.2f}",
            *(f"{np.mean(s):.0f}" for s in skills),
        ]

    heads = ["Fires, resolves", "Alerts a day", "Precision %", "Recall %"]
    print_table(heads, (cells(*pair) for pair in THRESHOLDS))


def scenarios() -> None:
    def cells(name: str) -> list[str]:
        grid, held = GRIDS[name], []
        (rows,) = table_of(grid.rows(ALONE), grid.settings).areas.values()
        area = Area(name, Config({"defaults": grid.settings}).for_area(name))
        loads = rows.groupby("time")["load"].last()
        for event in events(rows, area.settings):
            issued = [one.market for one in area.handle(event) if isinstance(one, Forecast)]
            if "DAM" in issued and event.time >= loads.index[0] + 365 * 86_400:
                drawn = area.scenarios(PATHS)
                if not np.isnan(actual := loads.reindex(drawn.times).to_numpy()).any():
                    held.append([_holds(drawn.paths, actual, way) for way in (np.sum, np.max)])
        return [name, str(len(held)), *(f"{share:.0%}" for share in np.mean(held, axis=0))]

    print_table(["Grid", "Days", "Energy", "Peak"], map(cells, ("Tokyo", "Victoria")))


def _holds(paths: np.ndarray, actual: np.ndarray, measure: Any) -> bool:
    low, high = np.quantile(measure(paths, axis=1), (0.1, 0.9))
    return bool(low <= measure(actual) <= high)


def report() -> None:
    grid = GRIDS["Victoria"]
    settings = grid.settings | {"tariff": "takeda"}
    table = table_of(grid.rows(ALONE), settings)
    firsts = {"A day": date(2014, 12, 31), "A year": grid.scored_from}
    sizes = ((name, replayed(table, settings, first)[1]) for name, first in firsts.items())
    print_table(
        ["Scored", "report.html, KB"], ([name, f"{size / 1e3:.0f}"] for name, size in sizes)
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (advice, thresholds, scenarios, report)}
    for name in sys.argv[1:] or parts:
        parts[name]()
        print()

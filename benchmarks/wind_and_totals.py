"""Prints the tables of docs/methods/wind.md and docs/guides/portfolios.md.

Name `wind` or `total` for one.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from grids import data_file

from gridahead.batch import backtest, read_table
from gridahead.engine import Config
from gridahead.engine.core.outputs import QUANTILES

COLUMNS = [f"p{round(100 * level):02}" for level in QUANTILES]
# The file, its first and last scored days, and its settings.
FARMS = {
    "GEFCom2014, ten farms": ("au_wind_vintages", "2013-01-01", "2013-12-31", {"gate": "24:00"}),
    "GEFCom2012, seven farms": ("wind_two_day_vintages", "2010-07-01", "2010-12-31", {}),
}
ZONES = "us_zones", "2007-07-01", "2008-06-29", {"timezone": "Etc/GMT+5", "country": "US"}


def replayed(
    file: str, first: str, last: str, settings: dict[str, Any], total: bool = False
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The scored rows of the file, and every forecast."""
    rows = pd.read_csv(data_file("real", file))
    days = pd.to_datetime(rows["time"]).dt.tz_convert(settings.get("timezone", "UTC"))
    rows = rows.assign(day=days.dt.strftime("%Y-%m-%d")).query("day <= @last")
    areas = {"total": {"members": sorted(rows["area"].unique())}} if total else {}
    config = Config({"defaults": settings, "areas": areas})
    with TemporaryDirectory() as folder:
        rows.drop(columns="day").to_csv(source := Path(folder, "input.csv"), index=False)
        backtest(read_table([source], config), config, folder)
        issued = pd.read_csv(Path(folder, "forecasts.csv"))
    scored = rows[rows["day"] >= first]
    return (
        scored.assign(time=pd.to_datetime(scored["time"])),
        issued.assign(time=pd.to_datetime(issued["time"])),
    )


def line(name: str, actual: pd.Series, issued: pd.DataFrame) -> str:
    """`actual` is by area and time. Errors are percentages of its mean."""
    next_one, day_ahead = (
        issued.query(chosen).set_index(["area", "time"]).reindex(actual.index)[COLUMNS]
        for chosen in ("market == 'HAM' and lead == 1", "market == 'DAM'")
    )
    misses, levels = actual.to_numpy()[:, None] - day_ahead.to_numpy(), np.array(QUANTILES)
    errors = (
        (actual - next_one["p50"]).abs().mean(),
        (actual - day_ahead["p50"]).abs().mean(),
        np.maximum(levels * misses, (levels - 1) * misses).mean(),
    )
    inside = actual.between(day_ahead["p10"], day_ahead["p90"]).mean()
    cells = [*(f"{100 * error / actual.mean():#.3g}" for error in errors), f"{100 * inside:.1f}"]
    return f"| {name} | {' | '.join(cells)} |"


def wind() -> None:
    for name, case in FARMS.items():
        rows, issued = replayed(*case)
        print(line(name, rows.set_index(["area", "time"])["wind_power"].dropna(), issued))


def total() -> None:
    rows, issued = replayed(*ZONES, total=True)
    sums = rows.groupby("time")["load"].sum(min_count=rows["area"].nunique()).dropna()
    actual = pd.concat({"total": sums}, names=["area"])
    members = issued.query("area != 'total'").groupby(["market", "lead", "time"])[COLUMNS].sum()
    print(line("The total", actual, issued))
    print(line("Its members' quantiles, added", actual, members.reset_index().assign(area="total")))


if __name__ == "__main__":
    print("| | Next interval | Day ahead | Pinball | In the 80% band |\n|---|--:|--:|--:|--:|")
    for part in sys.argv[1:] or ("wind", "total"):
        {"wind": wind, "total": total}[part]()

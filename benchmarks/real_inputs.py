"""Prints the first two tables of docs/methods/accuracy.md: real weather forecasts, and sites."""

import sys
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import pandas as pd
from grids import data_file, place

from gridahead.batch import backtest, read_table
from gridahead.engine import Config


class Case(NamedTuple):
    name: str
    file: str
    area: str
    first: str  # local days, both scored
    last: str
    settings: dict[str, Any]
    target: str = "load"


_SYDNEY = place("Australia/Sydney", "AU", subdivision="NSW", latitude=-33.9, longitude=151.2)
_STATE = _SYDNEY | {"latitude": -33.87, "longitude": 151.21, "interval": 30, "gate": "24:00"}
_SERIES = ["liquid_water", "ice_water", "pressure", "thermal_down", "top_net_solar", "rain_mm"]
_FARM = {"gate": "24:00", "latitude": -35.3, "longitude": 149.1, "series": _SERIES}
FORECAST_WEATHER = [
    Case("New South Wales, load", "au_nsw_vintages", "nsw", "2025-06-01", "2026-05-29", _STATE),
    *(
        Case(f"PV farm {i}", "au_pv_vintages", f"site{i}", "2013-07-01", "2014-06-30", _FARM, "pv")
        for i in (1, 2, 3)
    ),
]
_SAN_DIEGO = place("America/Los_Angeles", "US", subdivision="CA")
_DEVON = place("Europe/London", "GB", latitude=50.33, longitude=-4.03)
_BOULDER, _ZONE = place("America/Denver", "US"), place("Etc/GMT+5", "US")
_HOLLAND = place("Europe/Amsterdam", "NL")
SITES = [
    Case(name, "sites", *rest)
    for name, *rest in (
        ("Steel plant", "steel", "2018-02-26", "2018-12-31", place("Asia/Seoul", "KR")),
        ("School", "school", "2018-02-26", "2018-12-31", place("UTC", "US")),
        ("Office", "ucsd_office", "2019-03-02", "2020-02-29", _SAN_DIEGO),
        ("Car chargers", "ev_boulder", "2019-03-02", "2020-02-29", _BOULDER),
        ("300 homes, net of PV", "homes300_net", "2012-07-01", "2013-06-30", _SYDNEY),
        ("One home, net of PV", "one_home_net", "2011-08-26", "2012-06-30", _SYDNEY),
        ("Industrial zone", "industrial_zone9", "2007-07-01", "2008-06-29", _ZONE),
        ("Substation with wind", "nl_substation435", "2020-11-27", "2021-01-28", _HOLLAND),
        ("Substation with PV", "devon_hidden_pv", "2019-07-03", "2020-07-01", _DEVON),
        ("Urban substation", "mascot_substation", "2022-07-01", "2023-06-30", _SYDNEY),
    )
]


def cells(case: Case) -> list[str]:
    config = Config({"defaults": case.settings})
    rows = pd.read_csv(data_file("real", case.file), low_memory=False)
    days = pd.to_datetime(rows["time"], utc=True).dt.tz_convert(config.defaults.timezone).dt.date
    rows = rows.loc[(rows["area"] == case.area) & (days <= date.fromisoformat(case.last))]
    with TemporaryDirectory() as folder:
        rows.dropna(axis=1, how="all").to_csv(source := Path(folder, "input.csv"), index=False)
        table, first = read_table([source], config), date.fromisoformat(case.first)
        scores = backtest(table, config, folder, score_from=first)["areas"][case.area]
    horizons = scores["targets"][case.target]["horizons"]
    ham, dam = (horizons[name]["all_readings"] for name in ("HAM1", "DAM"))
    pinball = dam["nmae"] * dam["pinball"] / dam["mae"]
    errors = ham["nmae"], dam["nmae"], pinball, dam["naive"]["nmae"]
    return [*(f"{error:#.3g}" for error in errors), f"{dam['coverage']:.1f}"]


if __name__ == "__main__":
    for cases in (FORECAST_WEATHER, SITES):
        print(f"| | HAM 1 | DAM | Pinball | Naive | Coverage |\n{'|---' * 6}|")
        for case in cases:
            if case.name.startswith(tuple(sys.argv[1:] or [""])):
                print(f"| {' | '.join([case.name, *cells(case)])} |", flush=True)
        print()

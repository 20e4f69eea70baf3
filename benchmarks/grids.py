"""The real grids that accuracy is measured on, found through GRIDAHEAD_DATA."""

import os
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

YEARS = 3  # of history, the scored year included, where the data reach back so far


def data_file(kind: str, name: str) -> Path:
    folder = os.environ.get("GRIDAHEAD_DATA")
    if not folder:
        raise SystemExit(f"Set GRIDAHEAD_DATA to the folder that holds {kind}/*.csv.gz.")
    return Path(folder, kind, f"{name}.csv.gz")


@dataclass(frozen=True)
class Grid:
    file: str
    scored_from: date  # for one year
    settings: dict[str, Any] = field(default_factory=dict)

    def rows(self, without: tuple[str, ...] = ()) -> pd.DataFrame:
        """The tidy table up to the end of the scored year, with `time` in UTC."""
        rows = pd.read_csv(data_file("hourly", self.file))
        rows["time"] = pd.to_datetime(rows["time"], utc=True)
        end = pd.Timestamp(self.scored_from, tz=self.settings["timezone"]) + pd.DateOffset(years=1)
        kept = (rows["time"] >= end - pd.DateOffset(years=YEARS)) & (rows["time"] < end)
        return rows.loc[kept].drop(columns=["holiday", *without], errors="ignore")


def place(timezone: str, country: str, **more: Any) -> dict[str, Any]:
    return {"timezone": timezone, "country": country, **more}


_EASTERN_US = place("America/New_York", "US")
GRIDS = {
    "Victoria": Grid(
        "au_victoria", date(2014, 1, 1), place("Australia/Melbourne", "AU", subdivision="VIC")
    ),
    "New England": Grid("us_new_england", date(2006, 1, 1), _EASTERN_US),
    "Tokyo": Grid("jp_tokyo", date(2019, 1, 1), place("Asia/Tokyo", "JP")),
    "New York": Grid("us_new_york", date(2019, 10, 1), _EASTERN_US),
    "Tampa": Grid("us_tampa", date(2019, 10, 1), _EASTERN_US),
    "France": Grid("fr_france", date(2019, 1, 1), place("Europe/Paris", "FR")),
    "Spain": Grid("es_spain", date(2018, 1, 1), place("Europe/Madrid", "ES")),
    "Britain": Grid(
        "gb_national",
        date(2019, 1, 1),
        place("Europe/London", "GB", latitude=51.5, longitude=-2.5),
    ),
    "Devon": Grid(
        "gb_devon_substation_pv",
        date(2019, 7, 1),
        place("Europe/London", "GB", latitude=50.33, longitude=-4.03),
    ),
    "Golden": Grid(
        "us_golden_pv_site",
        date(2013, 1, 1),
        place("America/Denver", "US", latitude=39.74, longitude=-105.18),
    ),
}

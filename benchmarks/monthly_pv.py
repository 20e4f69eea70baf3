"""Hourly PV of Great Britain from monthly totals alone, beside a physical model and the truth.

Usage: python benchmarks/monthly_pv.py [YEAR]. The defaults were chosen on the years before 2019.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

from gridahead.batch import events
from gridahead.engine import POINT_FIELDS, Area, AreaSettings, Forecast

ZONE, LATITUDE, LONGITUDE = "Europe/London", 51.5, -2.5
REPORT_DELAY = pd.Timedelta(days=20)  # after a month's end, for its total and its capacity
TILT = 35


def read(year: int) -> pd.DataFrame:
    folder = os.environ.get("GRIDAHEAD_DATA")
    if not folder:
        raise SystemExit("Set GRIDAHEAD_DATA to the folder that holds hourly/*.csv.gz.")
    rows = pd.read_csv(Path(folder, "hourly", "gb_national.csv.gz"))
    rows.index = pd.DatetimeIndex(pd.to_datetime(rows.pop("time"), utc=True)).tz_convert(ZONE)
    return rows.loc[: str(year)]


def seconds(times: pd.DatetimeIndex) -> np.ndarray:
    return times.as_unit("s").astype("int64").to_numpy()


def monthly(rows: pd.DataFrame) -> pd.DataFrame:
    """All that either method is told of the PV."""
    months = rows.resample("MS").agg({"pv": "sum", "pv_capacity": "last"})
    months["end"] = months.index + pd.offsets.MonthBegin()
    months["issued_at"] = months["end"] + REPORT_DELAY
    return months


def filtered(rows: pd.DataFrame) -> pd.DataFrame:
    """The day-ahead forecasts of an area that has weather, capacity reports and totals."""
    months = monthly(rows)
    ends, issued = (seconds(pd.DatetimeIndex(months[name])) for name in ("end", "issued_at"))
    parts = (
        {"time": seconds(rows.index), **rows[["temperature", "irradiance"]].to_dict("list")},
        {"time": seconds(months.index), "issued_at": issued, "pv_energy": months["pv"].to_numpy()},
        {"time": ends, "issued_at": issued, "pv_capacity": months["pv_capacity"].to_numpy()},
    )
    table = pd.concat(map(pd.DataFrame, parts), ignore_index=True)
    settings = AreaSettings(
        timezone=ZONE, latitude=LATITUDE, longitude=LONGITUDE, pv_meter="monthly"
    )
    area, points = Area("GB", settings), {}
    for event in events(table, settings):
        for output in area.handle(event):
            if isinstance(output, Forecast) and output.market == "DAM":
                points.update(zip(output.times, output.points, strict=True))
    found = pd.DataFrame.from_dict(points, orient="index", columns=POINT_FIELDS)
    return found.reindex(seconds(rows.index)).set_axis(rows.index)


def physical(rows: pd.DataFrame) -> pd.Series:
    """Takeda's benchmark (§6.2.1): Erbs, Perez, and a regression on the last 12 totals known."""
    middle = rows.index + pd.Timedelta(minutes=30)
    sun = pvlib.solarposition.get_solarposition(middle, LATITUDE, LONGITUDE)
    ghi = rows["irradiance"].set_axis(middle)
    split = pvlib.irradiance.erbs(ghi, sun["zenith"], middle)
    light = (
        pvlib.irradiance.get_total_irradiance(
            TILT,
            180,
            sun["apparent_zenith"],
            sun["azimuth"],
            split["dni"],
            ghi,
            split["dhi"],
            dni_extra=pvlib.irradiance.get_extra_radiation(middle),
            model="perez",
        )["poa_global"]
        .fillna(0.0)
        .set_axis(rows.index)
    )
    months, result = monthly(rows), pd.Series(np.nan, rows.index)
    exposure = light.resample("MS").sum() * months["pv_capacity"]
    for month, issued in months["issued_at"].items():
        x, y = exposure.loc[:month].tail(12), months["pv"].loc[:month].tail(12)
        result.loc[issued:] = light.loc[issued:] * months["pv_capacity"][month] * (x @ y) / (x @ x)
    return result


def main(year: int) -> None:
    rows, started = read(year), time.process_time()
    points = filtered(rows).loc[str(year)]
    print(f"{len(rows):,} hours in {time.process_time() - started:.1f} s of CPU; scored: {year}")
    truth, capacity = (rows[name].loc[str(year)] for name in ("pv", "pv_capacity"))
    day, totals = truth > 0, truth.resample("MS").sum()
    methods = {"PV EnSRF": points["forecast"], "Erbs-Perez": physical(rows).loc[str(year)]}
    for name, forecast in methods.items():
        error = forecast - truth
        print(
            f"{name:11} daytime MAE {error[day].abs().mean():.0f} MW "
            f"({(error / capacity)[day].abs().mean():.2%} of capacity), "
            f"RMSE {np.sqrt((error[day] ** 2).mean()):.0f} MW, bias {error[day].mean():+.0f} MW, "
            f"monthly MAPE {(error.resample('MS').sum() / totals).abs().mean():.2%}"
        )
    for low, high in (("p25", "p75"), ("p10", "p90"), ("p05", "p95")):
        inside = truth.between(points[low], points[high])[day].mean()
        print(f"{low} to {high} holds {inside:.1%} of daytime hours")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2019)

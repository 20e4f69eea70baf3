"""Victoria's 2012 to 2014, with the last year's day-ahead forecasts scored, beside two peers.

All have the same 10:00 gate and the observed temperature. The peers are retrained every four weeks
on all that came before, on one thread, and forecast only the scored year, a day ahead, with no
quantiles. For OpenSTEF, set OPENSTEF_PYTHON to an interpreter that has it.
"""

import os
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import holidays
import lightgbm
import numpy as np
import pandas as pd
from measure import CONFIG, VICTORIA, cpu_seconds, print_table, table_of, victoria

from gridahead.batch import backtest

GATE = pd.Timedelta(hours=10)
RETRAIN_DAYS = 28
TREES = 500
BOOSTING = {"objective": "l1", "learning_rate": 0.05, "num_threads": 1, "verbosity": -1}

Result = tuple[pd.Series, float]  # the forecasts by time, and the CPU seconds that they took


def hours_of(rows: pd.DataFrame) -> pd.DataFrame:
    """The readings with their calendar, their gate, and the number of the model to use."""
    place = VICTORIA.settings
    hours = rows.set_index("time")[["load", "temperature"]].asfreq("h")
    local = hours.index.tz_convert(place["timezone"]).tz_localize(None)
    days, named = local.normalize(), holidays.country_holidays("AU", place["subdivision"])
    gates = (days - pd.Timedelta(days=1) + GATE).tz_localize(place["timezone"])
    model = (days - pd.Timestamp(VICTORIA.scored_from)).days // RETRAIN_DAYS
    return hours.assign(
        hour=local.hour,
        weekday=local.weekday,
        holiday=[int(day in named) for day in days],
        season=local.dayofyear,
        gate=gates.tz_convert("UTC"),
        model=model.where(model >= 0),
    )


def features_of(hours: pd.DataFrame) -> pd.DataFrame:
    """The calendar, the weather, and the loads that are known at each hour's gate."""
    load, warmth, hour = hours["load"], hours["temperature"], pd.Timedelta(hours=1)
    features = hours[["temperature", "hour", "weekday", "holiday", "season"]].copy()
    for days in (1, 2, 3, 7, 14):
        known = hours.index - 24 * days * hour < hours["gate"]
        features[f"load_{days}"] = load.shift(24 * days).where(known)
        features[f"temperature_{days}"] = warmth.shift(24 * days)
        features[f"holiday_{days}"] = hours["holiday"].shift(24 * days)
    for span in (1, 24, 168):
        for name, series in (("load", load), ("temperature", warmth)):
            means = series.rolling(span, min_periods=1).mean()
            features[f"latest_{name}_{span}"] = means.reindex(hours["gate"] - hour).to_numpy()
    for rate in (0.6, 0.15, 0.03):
        features[f"felt_{rate}"] = warmth.ewm(alpha=rate).mean()
    for extreme in ("max", "min"):
        features[extreme] = warmth.groupby(hours["gate"]).transform(extreme)
    return features


def by_lightgbm(hours: pd.DataFrame) -> Result:
    began, features, months = time.process_time(), features_of(hours), []
    for _, month in hours.groupby("model"):
        past = (hours.index < month["gate"].min()) & hours["load"].notna()
        samples = lightgbm.Dataset(features[past], np.log(hours["load"][past]))
        model = lightgbm.train(BOOSTING, samples, TREES)
        logs = model.predict(features.loc[month.index], num_threads=1)
        months.append(pd.Series(np.exp(logs), month.index))
    return pd.concat(months), time.process_time() - began


def by_openstef(hours: pd.DataFrame, python: str) -> Result:
    with TemporaryDirectory() as folder:
        given, found = Path(folder, "hours.csv"), Path(folder, "forecasts.csv")
        hours.to_csv(given)
        command = [python, Path(__file__).with_name("peer_openstef.py"), given, found]
        printed = subprocess.check_output(command, env=os.environ | {"OMP_NUM_THREADS": "1"})
        return pd.read_csv(found, index_col=0, parse_dates=True).iloc[:, 0], float(printed)


def by_gridahead(rows: pd.DataFrame) -> Result:
    table = table_of(rows)
    with TemporaryDirectory() as folder:
        seconds = cpu_seconds(lambda: backtest(table, CONFIG, folder, jobs=1), repeat=2)
        points = pd.read_csv(Path(folder, "forecasts.csv"), index_col="time", parse_dates=["time"])
    return points.loc[points["market"] == "DAM", "forecast"], seconds


def run() -> None:
    if (rows := victoria()) is None:
        return
    hours, python = hours_of(rows), os.environ.get("OPENSTEF_PYTHON")
    actual = hours.dropna(subset=["model", "load"])["load"]

    def results() -> Iterator[tuple[str, str, Result]]:
        yield "gridahead", "three years of HAM and DAM, quantiles, report", by_gridahead(rows)
        yield "LightGBM", "one year of DAM", by_lightgbm(hours)
        if python:
            yield "OpenSTEF, xgboost preset", "one year of DAM", by_openstef(hours, python)

    def mape(forecast: pd.Series) -> float:
        return 100 * (forecast.loc[actual.index] / actual - 1).abs().mean(skipna=False)

    print_table(
        ["Forecaster", "Makes", "CPU, s", "DAM MAPE, %"],
        ([*labels, f"{cpu:.1f}", f"{mape(found):.2f}"] for *labels, (found, cpu) in results()),
    )
    if not python:
        print("\nOpenSTEF is skipped: OPENSTEF_PYTHON does not name an interpreter that has it.")

from datetime import date

import numpy as np
import pandas as pd
import pytest

from gridahead.batch import backtest, read_table
from gridahead.batch.accuracy import PointErrors
from gridahead.engine import AreaSettings, Config
from support.data import real_data
from support.tables import saved, simulated_table

NAIVE = Config(flags={"model": "naive"})


def run(folder, *tables, config=NAIVE, **options):
    table = read_table([saved(folder / "in.csv", *tables)], config)
    (area,) = backtest(table, config, folder, **options)["areas"].values()
    return area


def test_scores_equal_those_worked_out_from_the_forecasts(tmp_path):
    table = simulated_table(55)
    area = run(tmp_path, table, config=Config(flags={"model": "naive", "days": 2}))
    assert area["scored_from"] == "2024-03-29T00:00:00Z"
    table["naive"] = table["load"].shift(168)
    rows = pd.read_csv(tmp_path / "forecasts.csv", parse_dates=["time"]).merge(table, on="time")
    rows = rows[rows["time"] >= area["scored_from"]]
    chosen = {"HAM1": "lead == 1", "HAM2": "lead == 2", "DAM": "market == 'DAM'"}
    for horizon, query in (chosen | {"WEEK2": "market == 'WEEK'"}).items():
        own = rows.query(query)
        found = area["targets"]["load"]["horizons"][horizon]
        inside = own["load"].between(own["p10"], own["p90"])
        assert found.pop("coverage") == pytest.approx(100 * inside.mean())
        assert found.pop("naive") == pytest.approx(figures(own["load"], own["naive"], own["naive"]))
        assert found == pytest.approx(figures(own["load"], own["forecast"], own["bid"]))


def figures(actual, forecast, bid):
    error = forecast - actual
    return {
        "count": 27 * 24,
        "mape": 100 * (error.abs() / actual).mean(),
        "mae": error.abs().mean(),
        "rmse": (error**2).mean() ** 0.5,
        "bias": error.mean(),
        "breach_rate": 100 * ((actual - bid).abs() > 0.03 * bid).mean(),
    }


def test_faults_are_counted_and_not_scored_from_local_midnight(tmp_path):
    table = simulated_table(14)
    table.loc[[300, 301], "load"] = np.nan
    table.loc[310, "load"] *= 100
    config = Config(flags={"model": "naive", "timezone": "Asia/Tokyo"})
    area = run(tmp_path, table, config=config, score_from=date(2024, 3, 13))
    assert area["scored_from"] == "2024-03-12T15:00:00Z"
    assert area["targets"]["load"]["faults"] == {"missing": 2, "spike": 1}
    assert area["targets"]["load"]["horizons"]["DAM"]["count"] == 48 + 9 - 3


def test_a_stray_reading_and_a_refused_event_are_counted(tmp_path):
    table = simulated_table(3)
    stray = table.tail(1).assign(time=pd.Timestamp("2042-01-01", tz="UTC"))
    area = run(tmp_path, table, stray)
    assert area["notices"] == {"far_future": 1}
    assert area["refused"] == {"time is over 400 days past the latest reading": 1}


def test_the_caveat_is_given_only_where_forecasts_see_undated_weather(tmp_path):
    observed, first = simulated_table(12), date(2024, 3, 2)
    dated = observed.assign(issued_at=observed["time"] - pd.Timedelta(days=2))

    def caveats(*tables):
        return run(tmp_path, *tables, score_from=first)["caveats"]

    assert "Weather without issued_at" in caveats(observed)[0]
    assert caveats(observed, dated.head(24)) == caveats(observed)
    assert caveats(observed, dated) == caveats(observed.drop(columns="temperature")) == []


@pytest.mark.parametrize(("zeros", "mape"), [(1, pytest.approx(1)), (50, None)])
def test_mape_is_withheld_when_load_is_often_near_zero(zeros, mape):
    errors, actual = PointErrors(AreaSettings()), np.full(1000, 100.0)
    actual[:zeros] = 0.01
    errors.add(actual, actual + 1, actual + 1)
    assert errors.report()["mape"] == mape
    assert errors.report()["mae"] == pytest.approx(1)


def test_every_hour_of_real_load_is_scored_across_a_clock_change(tmp_path):
    table = pd.read_csv(real_data("hourly/au_victoria.csv.gz"))
    table = table[table["time"].between("2014-03-01", "2014-04-11")]
    config = Config(flags={"model": "naive", "timezone": "Australia/Melbourne"})
    load = run(tmp_path, table, config=config, score_from=date(2014, 4, 1))["targets"]["load"]
    assert load["horizons"]["DAM"]["count"] == 10 * 24 + 1

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest
from msgspec.structs import asdict
from rich.console import Console

from gridahead.batch import backtest, read_table
from gridahead.batch.scoring.accuracy import Errors, Truth
from gridahead.batch.terminal.summary import remarks, summary
from gridahead.engine import AreaSettings, Config
from gridahead.engine.core.outputs import POINT_FIELDS, QUANTILES
from gridahead.engine.inputs.vintages import MOST_DAYS_AHEAD
from gridahead.streams.demo.simulation import PLACES, Simulation
from support.data import real_data
from support.tables import saved, simulated_table

NAIVE = Config(flags={"model": "naive"})
PRICES = {"market": 50, "short": 60, "short_beyond": 100, "long": 30}


def run(folder, *tables, config=NAIVE, **options):
    table = read_table([saved(folder / "in.csv", *tables)], config)
    (area,) = backtest(table, config, folder, **options)["areas"].values()
    return area


def test_scores_equal_those_worked_out_from_the_forecasts(tmp_path):
    table = simulated_table(55)
    table["base_forecast"] = (1.02 * table["load"].shift(1)).where(table.index % 3 > 0)
    area = run(
        tmp_path, table, config=Config(flags={"model": "naive", "days": 2, "tariff": PRICES})
    )
    assert area["scored_from"] == "2024-03-29T00:00:00Z"
    table["naive"] = table["load"].shift(168)
    rows = pd.read_csv(tmp_path / "forecasts.csv", parse_dates=["time"]).merge(table, on="time")
    rows = rows[rows["time"] >= area["scored_from"]]
    chosen = {"HAM1": "lead == 1", "HAM2": "lead == 2", "DAM": "market == 'DAM'"}
    for horizon, query in (chosen | {"WEEK2": "market == 'WEEK'"}).items():
        own = rows.query(query)
        found = area["targets"]["load"]["horizons"][horizon]
        assert found.pop("all_readings") == found
        for name, column, count in (("naive", "naive", 648), ("operator", "base_forecast", 432)):
            shared, rival = own.dropna(subset=column), found.pop(name)
            assert rival["count"] == count
            assert rival.pop("model") == pytest.approx(own_figures(shared))
            assert rival == pytest.approx(figures(shared, column, column, [column] * 7))
        assert found == pytest.approx(own_figures(own))
    load = area["targets"]["load"]
    assert load["cost"] == pytest.approx(load["horizons"]["DAM"]["cost"])


def own_figures(rows):
    inside = rows["load"].between(rows["p10"], rows["p90"])
    return figures(rows, "forecast", "bid", POINT_FIELDS[1:8]) | {"coverage": 100 * inside.mean()}


def figures(rows, forecast, bid, quantiles):
    actual, bid = rows["load"], rows[bid]
    error, short = rows[forecast] - actual, actual - bid
    losses = [
        (actual - rows[name]) * (level - (actual < rows[name]))
        for name, level in zip(quantiles, QUANTILES, strict=True)
    ]
    cost = 10 * short.clip(0) + 40 * (short - 0.03 * bid).clip(0) + 20 * (-short).clip(0)
    return {
        "count": len(rows),
        "mape": 100 * (error.abs() / actual).mean(),
        "nmae": 100 * error.abs().sum() / actual.abs().sum(),
        "mae": error.abs().mean(),
        "rmse": (error**2).mean() ** 0.5,
        "bias": error.mean(),
        "pinball": np.mean(losses),
        "breach_rate": 100 * (short.abs() > 0.03 * bid).mean(),
        "cost": cost.sum(),
    }


def test_alert_scores_equal_those_worked_out_from_the_alerts(tmp_path):
    table = simulated_table(45)
    table["position"] = table["load"] * (1 + 0.06 * np.sin(table.index / 9))
    area = run(tmp_path, table, config=Config(flags={"model": "rls"}))
    alerts = pd.read_csv(tmp_path / "alerts.csv", parse_dates=["time"]).query("kind == 'risk'")
    table["warned"] = ""
    for alert in alerts.itertuples():
        side = alert.side if alert.state == "firing" else ""
        table.loc[table["time"] >= alert.time, "warned"] = side
    table = table[table["time"] >= area["scored_from"]]
    miss = table["load"] / table["position"] - 1
    breach = np.select([miss > 0.03, miss < -0.03], ["short", "long"], "none")
    hits, load = (table["warned"] == breach).sum(), area["targets"]["load"]
    assert hits > 100
    assert load["risk_alerts"] == pytest.approx(
        {
            "precision": 100 * hits / (table["warned"] != "").sum(),
            "recall": 100 * hits / (breach != "none").sum(),
            "per_day": load["alerts"]["risk"] / 17,
        }
    )


def test_a_score_that_is_not_finite_is_null(tmp_path, monkeypatch):
    def add_absurd(self, truth, forecast, bid, quantiles):
        add(self, truth, forecast * 1e300, bid, quantiles + np.inf)

    add = Errors.add
    monkeypatch.setattr(Errors, "add", add_absurd)
    run(tmp_path, simulated_table(10), score_from=date(2024, 3, 9))
    scores = json.loads((tmp_path / "scores.json").read_text())
    found = scores["areas"]["north"]["targets"]["load"]["horizons"]["DAM"]
    assert (found["count"], found["rmse"], found["pinball"]) == (48, None, None)
    Console().print(summary(scores))


def test_a_load_that_crosses_zero_has_no_mape_and_the_summary_says_why(tmp_path):
    table = simulated_table(10)
    area = run(tmp_path, table.assign(load=table["load"] - 900), score_from=date(2024, 3, 9))
    found = area["targets"]["load"]["horizons"]["DAM"]
    assert found["mape"] is found["naive"]["mape"] is None
    assert any("nears or crosses zero" in line for line in remarks({"areas": {"north": area}}))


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
    assert area["refused"] == {f"time is over {MOST_DAYS_AHEAD} days past the latest reading": 1}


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
    errors, actual = Errors(AreaSettings()), np.full(1000, 100.0)
    actual[:zeros] = 0.01
    errors.add(Truth(actual), actual + 1, actual + 1, actual[:, None])
    assert errors.report()["mape"] == mape
    assert errors.report()["mae"] == pytest.approx(1)


def test_every_hour_of_real_load_is_scored_across_a_clock_change(tmp_path):
    table = pd.read_csv(real_data("hourly/au_victoria.csv.gz"))
    table = table[table["time"].between("2014-03-01", "2014-04-11")]
    config = Config(flags={"model": "naive", "timezone": "Australia/Melbourne"})
    load = run(tmp_path, table, config=config, score_from=date(2014, 4, 1))["targets"]["load"]
    assert load["horizons"]["DAM"]["count"] == 10 * 24 + 1


def test_pv_and_net_load_are_scored_by_their_energy_and_pv_by_day(tmp_path):
    perth, first = PLACES[3], 1_709_251_200
    simulation = Simulation(perth)
    table = pd.DataFrame(asdict(simulation.reading(first + 3600 * hour)) for hour in range(240))
    table["time"] = pd.to_datetime(table["time"], unit="s", utc=True)
    place = {"latitude": perth.latitude, "longitude": perth.longitude}
    config = Config(flags={"model": "naive", **place})
    area = run(tmp_path, table, config=config, score_from=date(2024, 3, 4))
    table["net_load"] = table["load"] - table["pv"]
    rows = pd.read_csv(tmp_path / "forecasts.csv", parse_dates=["time"]).merge(table, on="time")
    rows = rows[(rows["time"] >= area["scored_from"]) & (rows["market"] == "DAM")]
    for target in ("pv", "net_load"):
        own, found = rows[rows["target"] == target], area["targets"][target]["horizons"]["DAM"]
        error = (own["forecast"] - own[target]).abs().sum()
        assert found["nmae"] == pytest.approx(100 * error / own[target].abs().sum(), rel=1e-3)
        assert found["mape"] is None
        live = own[(own[target] != 0) | (own["p90"] != 0)]
        assert (len(live) < 0.7 * len(own)) == (target == "pv")
        inside = live[target].between(live["p10"], live["p90"])
        assert found["coverage"] == pytest.approx(100 * inside.mean())
    assert not any("MAPE" in remark for remark in remarks({"areas": {"perth": area}}))

"""Files and DataFrames with `received_at`, `book_size` and readings coarser than their area."""

import io

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from gridahead.batch import Forecaster, backtest, events, read_table
from gridahead.cli import main
from gridahead.engine import Config, Reading, Schedule
from support.areas import DAY, HOUR, MONDAY, simulate

TIMES, LOAD, _ = simulate(16)
CONFIG = Config({}, {"model": "rls", "tariff": "takeda"})


def stamps(seconds):
    return pd.to_datetime(seconds, unit="s", utc=True)


def batches(load, days_later=1, times=TIMES):
    received = (times // DAY + days_later) * DAY + 8 * HOUR
    return pd.DataFrame({"time": stamps(times), "load": load, "received_at": stamps(received)})


def saved(tmp_path, *tables):
    pd.concat(tables).to_csv(tmp_path / "in.csv", index=False)
    return tmp_path / "in.csv"


def events_in(file, **flags):
    config = Config({}, flags)
    return list(events(read_table([file], config).areas["default"], config.defaults))


def test_revisions_are_replayed_in_the_order_received(tmp_path):
    found = events_in(saved(tmp_path, batches(LOAD, 3), batches(0.5 * LOAD)))
    assert len(found) == 2 * len(LOAD)
    assert [r.received_at for r in found] == sorted(r.received_at for r in found)
    assert [r.load for r in found if r.time == TIMES[30]] == [0.5 * LOAD[30], LOAD[30]]


def test_scores_use_the_latest_reading(tmp_path):
    first = batches(np.where(TIMES[240] // DAY == TIMES // DAY, 1000, 0.96) * LOAD)
    table = read_table([saved(tmp_path, first, batches(LOAD, 3))], CONFIG)
    assert table.notes == []
    scores = backtest(table, CONFIG, tmp_path / "out", score_from=stamps(TIMES[168]).date())
    rows = pd.read_csv(tmp_path / "out/forecasts.csv").query("market == 'DAM'")
    issued = rows.set_index(pd.to_datetime(rows["time"]))["forecast"][stamps(TIMES[168:])]
    load = scores["areas"]["default"]["targets"]["load"]
    assert load["horizons"]["DAM"]["mae"] == pytest.approx(np.abs(issued - LOAD[168:]).mean())
    assert "spike" not in load["faults"]
    assert pd.read_csv(tmp_path / "out/alerts.csv")["factor"].max() == 1000

    forecaster = Forecaster(CONFIG)
    for _, delivery in pd.concat([first, batches(LOAD, 3)]).groupby("received_at"):
        forecaster.update(delivery)
    own = forecaster.scores(stamps(TIMES[168]).date()).loc["default", "load", "DAM"]
    assert own["mae"] == load["horizons"]["DAM"]["mae"]


def test_a_forecaster_reaches_the_gate_after_the_mornings_batch():
    forecaster = Forecaster(model="rls")
    assert forecaster.update(batches(LOAD))["issued_at"].max() == stamps(
        MONDAY + 16 * DAY + 8 * HOUR
    )
    dam = forecaster.advance("2024-03-20T10:00").query("market == 'DAM'")
    assert dam["time"].tolist() == stamps(MONDAY + 17 * DAY + HOUR * np.arange(24)).tolist()


def test_forecast_warns_of_a_change_of_unit_and_bids_at_the_old_level(tmp_path):
    file = saved(tmp_path, batches(np.where(TIMES[-24] <= TIMES, 1000, 1) * LOAD))
    result = CliRunner().invoke(main, ["forecast", str(file), "--model=rls"])
    bids = pd.read_csv(io.StringIO(result.stdout))
    assert "as if their unit had changed" in result.stderr
    assert (bids["time"][0], len(bids)) == ("2024-03-21T00:00:00Z", 24)
    assert bids["bid"].between(500, 1500).all()


def test_the_tidy_table_keeps_each_revision(tmp_path):
    file = saved(tmp_path, batches(LOAD, 3), batches(0.5 * LOAD))
    expected = events_in(file)
    file.write_text(CliRunner().invoke(main, ["read", str(file)]).stdout)
    assert events_in(file) == expected


def test_finer_readings_are_averaged_once_whole_and_again_at_each_revision(tmp_path):
    times = MONDAY + 900 * np.arange(12)
    quarters = pd.DataFrame(
        {"time": stamps(times), "load": np.arange(12.0), "received_at": stamps(times + 960)}
    )
    revision = quarters[5:6].assign(load=9.0, received_at=stamps(MONDAY + DAY))
    found = events_in(saved(tmp_path, quarters, revision))
    assert [(r.time - MONDAY, r.load, r.received_at - MONDAY) for r in found] == [
        (0, 1.5, HOUR + 60),
        (HOUR, 5.5, 2 * HOUR + 60),
        (2 * HOUR, 9.5, 3 * HOUR + 60),
        (HOUR, 6.5, DAY),
    ]


def test_a_run_of_hourly_rows_is_told_from_a_few_missing_ones(tmp_path):
    minutes = [*range(0, 1200, 60), *range(1200, 1500, 30), *range(1500, 1800, 60), 1800, 1830]
    rows = pd.DataFrame({"time": stamps(MONDAY + 60 * np.array(minutes)), "load": 1.0})
    found = events_in(saved(tmp_path, rows), interval=30)
    assert [r.reading_minutes for r in found] == [60] * 20 + [None] * 17
    assert events_in(saved(tmp_path, rows[:2].assign(reading_minutes=60)), interval=30) == found[:2]


@pytest.mark.parametrize("series", [(), ("book_size",)])
def test_book_size_is_read_unless_it_names_a_series(tmp_path, series):
    rows = pd.DataFrame({"time": stamps(TIMES[:1]), "load": 1.0, "book_size": 40})
    fields = {"series": {"book_size": 40}} if series else {"book_size": 40}
    found = events_in(saved(tmp_path, rows), series=series)
    assert found == [Schedule(MONDAY, **fields), Reading(MONDAY, 1.0)]


def test_daily_updates_give_the_forecasts_of_one_update():
    times, _, temperature = simulate(18)
    issued = stamps((times // DAY - 1) * DAY + 9 * HOUR)
    weather = pd.DataFrame({"time": stamps(times), "temperature": temperature, "issued_at": issued})
    whole = Forecaster(model="rls").update(pd.concat([batches(LOAD), weather]))
    daily, parts, before = Forecaster(model="rls"), [], stamps(0)
    for received, batch in batches(LOAD).groupby("received_at"):
        news = weather[(weather["issued_at"] > before) & (weather["issued_at"] <= received)]
        parts.append(daily.update(pd.concat([batch, news])))
        before = received
    assert pd.concat(parts)["forecast"].tolist() == whole["forecast"].tolist()


def test_with_monthly_pv_a_batch_issues_nothing_past_its_time_of_receipt():
    weather = pd.DataFrame({"time": stamps(TIMES), "temperature": 10.0, "irradiance": 100.0})
    batch = batches(LOAD[1:240], times=TIMES[1:240])
    settings = {"latitude": 45.0, "longitude": 0.0, "meter_delay": 1920, "pv_meter": "monthly"}
    issued = Forecaster(model="naive", **settings).update(pd.concat([batch, weather]))["issued_at"]
    assert issued.max() == batch["received_at"].max()

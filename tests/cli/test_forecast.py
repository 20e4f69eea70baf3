import io
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from gridahead.cli import main
from support.tables import saved, simulated_table


def forecast(path, *flags):
    return CliRunner().invoke(main, ["forecast", str(path), "--model", "rls", *flags])


def rows_of(result):
    assert result.exit_code == 0, result.output
    return pd.read_csv(io.StringIO(result.stdout))


def history(until, area="north"):
    """Weather to the end of 11 April, and load before `until`."""
    table = simulated_table(42, area)
    return table.assign(load=table["load"].where(table["time"] < until))


@pytest.mark.parametrize("until", ["2024-04-10T10:00Z", "2024-04-10T17:00Z", "2024-04-11T00:00Z"])
def test_it_bids_for_the_next_day_from_every_reading(tmp_path, until):
    result = forecast(saved(tmp_path / "in.csv", history(until)))
    rows, truth = rows_of(result), simulated_table(42).tail(24)
    assert pd.to_datetime(rows["time"]).tolist() == truth["time"].tolist()
    assert set(pd.to_datetime(rows["issued_at"])) == {pd.Timestamp(until)}
    assert np.abs(rows["bid"].to_numpy() - truth["load"].to_numpy()).mean() < 15
    assert "Warning" not in result.stderr


def test_at_the_gate_it_gives_the_backtests_bid(tmp_path):
    path = saved(tmp_path / "in.csv", history("2024-04-10T10:00Z"))
    CliRunner().invoke(main, ["backtest", str(path), "--model", "rls", "--out", str(tmp_path)])
    last = (tmp_path / "forecasts.csv").read_text().splitlines()[-24:]
    assert forecast(path).stdout.splitlines()[1:] == last


def test_it_sees_a_weather_forecast_issued_after_the_last_reading(tmp_path):
    table = history("2024-04-10T00:00Z")
    ahead = table["load"].isna()
    table.loc[ahead, "issued_at"] = "2024-04-10T08:30Z"
    result = forecast(saved(tmp_path / "in.csv", table))
    assert rows_of(result).loc[0, ["issued_at", "time"]].tolist() == [
        "2024-04-10T09:00:00Z",
        "2024-04-11T00:00:00Z",
    ]
    assert "Warning" not in result.stderr


def test_a_chosen_day_sees_no_reading_of_its_own(tmp_path):
    whole = forecast(saved(tmp_path / "a.csv", simulated_table(42)), "--day", "2024-04-05")
    assert whole.stdout == forecast(saved(tmp_path / "b.csv", history("2024-04-05T00:00Z"))).stdout


def test_it_warns_when_the_weather_stops_short(tmp_path):
    result = forecast(saved(tmp_path / "in.csv", simulated_table(40)), "--days", "2")
    assert len(rows_of(result)) == 48
    assert "the weather does not cover the day" in result.stderr


def test_the_table_shows_an_areas_name_as_text(tmp_path):
    path = saved(tmp_path / "in.csv", history("2024-04-11T00:00Z", area="[red]x"))
    assert "[red]x: load on Thursday 2024-04-11" in forecast(path, "--format", "table").stdout


@pytest.mark.parametrize(
    ("day", "cause"), [("2024-06-01", "too long before 2024-06-01"), ("2024-01-01", "no readings")]
)
def test_a_day_out_of_reach_is_refused(tmp_path, day, cause):
    result = forecast(saved(tmp_path / "in.csv", simulated_table(3)), "--day", day)
    assert result.exit_code == 1
    assert cause in result.stderr


def set_clock(monkeypatch, now):
    clock = SimpleNamespace(time=pd.Timestamp(now).timestamp)
    monkeypatch.setattr("gridahead.cli.forecast.time", clock)


def test_tomorrow_is_each_areas_own_and_is_labelled_dam(tmp_path, monkeypatch):
    set_clock(monkeypatch, "2024-04-08T20:00Z")
    path = saved(tmp_path / "in.csv", *(history("2024-04-07T10:00Z", area) for area in "ab"))
    (config := tmp_path / "areas.toml").write_text('[areas.b]\ntimezone = "Asia/Tokyo"')
    result = forecast(path, "--config", str(config), "--day", "tomorrow", "--days", "2")
    assert rows_of(result).groupby(["area", "market"])["time"].first().to_dict() == {
        ("a", "DAM"): "2024-04-09T00:00:00Z",
        ("a", "WEEK"): "2024-04-10T00:00:00Z",
        ("b", "DAM"): "2024-04-09T15:00:00Z",
        ("b", "WEEK"): "2024-04-10T15:00:00Z",
    }
    assert "not for tomorrow" not in result.stderr


@pytest.mark.parametrize("flags", [(), ("--day", "today"), ("--day", "2024-04-10")])
def test_it_says_so_when_the_day_is_not_tomorrow(tmp_path, monkeypatch, flags):
    set_clock(monkeypatch, "2024-04-10T08:00Z")
    result = forecast(saved(tmp_path / "in.csv", history("2024-04-10T00:00Z")), *flags)
    assert rows_of(result).loc[0, ["market", "time"]].tolist() == ["DAM", "2024-04-10T00:00:00Z"]
    assert "for Wednesday 2024-04-10, not for tomorrow, 2024-04-11" in result.stderr


def test_a_word_that_is_no_day_is_refused(tmp_path):
    result = forecast(saved(tmp_path / "in.csv", simulated_table(1)), "--day", "soon")
    assert result.exit_code == 2
    assert "YYYY-MM-DD|today|tomorrow" in result.stderr

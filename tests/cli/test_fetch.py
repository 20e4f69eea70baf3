"""`gridahead fetch`, and `gridahead forecast --sources`, against mock services."""

import io

import pandas as pd
import pytest
from click.testing import CliRunner

from gridahead.cli import main
from support.source_mocks import DAY, HOUR, Reply, warmth
from support.source_rig import at, rigged_services

DAYS = ("--from", "2025-06-16", "--to", "2025-06-19")


@pytest.fixture
def rig(monkeypatch, tmp_path):
    with rigged_services(monkeypatch, tmp_path / "cache") as services:
        yield services


def run(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments])


def rows_of(result):
    assert result.exit_code == 0, result.output
    return pd.read_csv(io.StringIO(result.stdout))


def test_it_prints_the_places_own_days_and_credits_the_services(rig):
    rows = rows_of(result := run("fetch", "entsoe:fr", "open-meteo", *DAYS))
    assert set(rows["area"]) == {"FR"}
    assert rows["time"].iloc[[0, -1]].tolist() == ["2025-06-15T22:00:00Z", "2025-06-19T21:00:00Z"]
    assert {"load", "pv", "base_forecast", "price", "temperature", "issued_at"} <= set(rows)
    assert "ENTSO-E Transparency Platform" in result.stderr
    assert "Open-Meteo.com" in result.stderr
    assert rig.open_meteo.asked[0].one("latitude").startswith("48.86,45.76")


def test_a_key_goes_only_to_its_own_service(rig):
    result = run("fetch", "eia:PJM", "open-meteo", *DAYS)
    assert rows_of(result)["load"].count() == 54
    assert "Energy Information Administration (" in result.stderr
    assert "{" not in result.stderr
    assert rig.eia.KEY not in result.output + repr(rig.open_meteo.asked)
    assert rig.entsoe.KEY not in repr(rig.eia.asked + rig.open_meteo.asked)


def test_met_norway_is_asked_only_while_open_meteo_is_away(rig):
    arguments = ("fetch", "open-meteo:52,13", "met-norway:52,13", *DAYS)
    assert "irradiance" in rows_of(run(*arguments))
    assert rig.met_norway.asked == []
    rig.open_meteo.outage = Reply(503)
    rows = rows_of(result := run(*arguments))
    assert rows["temperature"].iloc[-1] == pytest.approx(warmth(at("2025-06-19T23:00")) + 2)
    assert "Warning: Open-Meteo: it answered 503. Its past weather is left out." in result.stderr


def test_nothing_stands_in_for_the_past(rig):
    rig.open_meteo.outage = Reply(503)
    result = run("fetch", "open-meteo:52,13", "met-norway:52,13", "--to", "2025-05-01")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "Open-Meteo: it answered 503" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["smrad:DE"], "smard"),
        (["eia:XX"], "eia's place"),
        (["open-meteo"], "needs latitude and longitude"),
        (["met-norway:95,13"], "LATITUDE,LONGITUDE"),
        (["smard:DE", "entsoe:FR"], "from one source"),
        (["smard:DE", "--from", "2025-06-02", "--to", "2025-06-01"], "on or before"),
        (["met-norway:52,13", "--to", "2025-05-01"], "there is no data"),
    ],
)
def test_a_mistake_is_explained(rig, arguments, words):
    result = run("fetch", *arguments)
    assert result.exit_code in (1, 2)
    assert words in result.stderr


def test_a_backtest_of_its_table_cannot_see_past_the_gate(rig, tmp_path):
    rows = rows_of(
        run("fetch", "eia:PJM", "open-meteo", "--from", "2025-05-09", "--to", "2025-05-30")
    )

    def bids(table):
        table.to_csv(tmp_path / "in.csv", index=False)
        result = run("backtest", tmp_path / "in.csv", "--model", "rls", "--out", tmp_path)
        assert result.exit_code == 0, result.output
        found = pd.read_csv(tmp_path / "forecasts.csv")
        return found["forecast"][(found["issued_at"] == gate) & (found["market"] == "DAM")].tolist()

    def warmer(chosen):
        return rows.assign(temperature=rows["temperature"] + 9 * chosen)

    gate = "2025-05-28T10:00:00Z"
    is_unknown = rows["issued_at"].fillna(rows["time"]) > gate
    assert len(honest := bids(rows)) == 24
    assert bids(warmer(is_unknown)) == honest
    assert bids(warmer(~is_unknown & (rows["time"] > gate))) != honest


def test_forecast_fetches_the_weather_for_a_meter_file(rig, tmp_path):
    times = range(at("2025-06-18T12:00") - 40 * DAY, at("2025-06-18T12:00"), HOUR)
    meter = {"time": pd.to_datetime(times, unit="s", utc=True)}
    meter["load"] = [900 - 20 * warmth(time) for time in times]
    pd.DataFrame(meter).to_csv(path := tmp_path / "meter.csv", index=False)
    place = ("--latitude", 52.5, "--longitude", 13.4)
    result = run("forecast", path, "--model", "rls", "--sources", "open-meteo", *place)
    tomorrow = range(at("2025-06-19T00:00"), at("2025-06-20T00:00"), HOUR)
    expected = [900 - 20 * warmth(time) for time in tomorrow]
    assert rows_of(result)["forecast"].tolist() == pytest.approx(expected, abs=25)
    assert {asked.one("latitude") for asked in rig.open_meteo.asked} == {"52.5"}
    assert "Open-Meteo.com" in result.stderr
    rig.open_meteo.outage = Reply(503)
    sources = ("--sources", "open-meteo", "--sources", "met-norway")
    result = run("forecast", path, "--model", "rls", *sources, *place)
    assert rows_of(result)["forecast"].count() == 24
    assert len(rig.met_norway.asked) == 1
    assert "stands in" in result.stderr

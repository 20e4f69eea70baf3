"""What a backtest and a forecast say of refused readings, and of inputs that cost accuracy."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from gridahead.cli import main
from support.areas import simulate

TIMES, LOAD, TEMPERATURE = simulate(70)
STAMPS = pd.to_datetime(TIMES, unit="s", utc=True)
METER = pd.DataFrame({"time": STAMPS, "load": LOAD})
WEATHER = pd.DataFrame({"time": STAMPS, "temperature": TEMPERATURE})


def said(folder, command, *tables, flags=()):
    files = [str(folder / f"{i}.csv") for i in range(len(tables))]
    for file, table in zip(files, tables, strict=True):
        table.to_csv(file, index=False)
    out = ["--out", str(folder / "out")] * (command == "backtest")
    result = CliRunner().invoke(main, [command, *files, "--model", "rls", *out, *flags])
    assert result.exit_code == 0, result.output
    return result.output


def area_in(folder):
    return json.loads((folder / "out/scores.json").read_text())["areas"]["default"]


def test_good_inputs_get_no_warning_and_one_set_of_figures(tmp_path):
    output = said(tmp_path, "backtest", METER, WEATHER)
    assert "Warning" not in output
    assert "all readings" not in output


def test_refused_readings_count_in_the_figures_over_all_readings(tmp_path):
    output = said(tmp_path, "backtest", METER.assign(load=LOAD + 2000 * (METER.index == 1500)))
    dam = area_in(tmp_path)["targets"]["load"]["horizons"]["DAM"]
    every = dam["all_readings"]
    assert every["count"] == dam["count"] + 1
    assert every["mae"] * every["count"] - dam["mae"] * dam["count"] == pytest.approx(2000, 0.1)
    assert "all readings" in output.split("Faulty readings")[0]


@pytest.mark.parametrize("command", ["backtest", "forecast"])
@pytest.mark.parametrize(
    ("weather", "warning"),
    [
        (WEATHER.assign(time=STAMPS + pd.Timedelta(hours=10)), "h earlier"),
        (WEATHER.assign(time=STAMPS - pd.Timedelta(hours=8)), "h later"),
        (WEATHER.assign(time=STAMPS - pd.Timedelta(days=365)), "covers only 0% of the readings"),
        (WEATHER[840:], "covers only 50% of the readings"),
    ],
)
def test_weather_that_does_not_go_with_the_readings(tmp_path, command, weather, warning):
    assert warning in said(tmp_path, command, METER, weather)


@pytest.mark.parametrize("command", ["backtest", "forecast"])
def test_local_times_with_no_place(tmp_path, command):
    local, place = METER[:200].assign(time=STAMPS[:200].tz_convert("Asia/Tokyo")), []
    for missing in ({"--timezone": "Asia/Tokyo"}, {"--country": "JP"}):
        assert f"give {next(iter(missing))}" in said(tmp_path, command, local, flags=place)
        place += missing.popitem()
    assert "local offset" not in said(tmp_path, command, local, flags=place)


@pytest.mark.parametrize("command", ["backtest", "forecast"])
def test_a_loss_to_the_naive(tmp_path, command):
    week = np.random.default_rng(0).uniform(500, 1500, 168)
    output = said(tmp_path, command, METER.assign(load=np.tile(week, 10)))
    assert "repeating last week only 0 MW" in output


def test_a_field_that_is_only_observed_is_named(tmp_path):
    dated = WEATHER.assign(issued_at=STAMPS - pd.Timedelta(days=2))
    said(tmp_path, "backtest", METER, dated, WEATHER.assign(humidity=60.0))
    (caveat,) = area_in(tmp_path)["caveats"]
    assert "known ahead: humidity." in caveat

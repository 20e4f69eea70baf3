"""A nested total with a wind farm, through the commands and the Forecaster."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from gridahead.batch import Forecaster
from gridahead.batch.replay import workers
from gridahead.cli import main
from gridahead.engine import Config

AREAS = {"total": {"members": ["towns", "farm"]}, "towns": {"members": ["north", "south"]}}
DEFAULTS = {"model": "naive", "timezone": "UTC"}
DAYS = 10


@pytest.fixture(scope="module")
def rows():
    times = pd.date_range("2024-03-01", periods=24 * DAYS, freq="h", tz="UTC")
    noise = np.random.default_rng(0).normal(size=(3, len(times)))
    load, speed = 100 + 20 * np.sin(times.hour / 4), (8 + 2 * noise[2]).clip(0)
    parts = {
        "north": {"load": load + 4 * noise[0]},
        "south": {"load": 2 * load + 4 * noise[1]},
        "farm": {"wind_power": 4 * speed, "wind_speed_100m": speed},
    }
    frames = (pd.DataFrame({"time": times, "area": area, **own}) for area, own in parts.items())
    return pd.concat(frames, ignore_index=True)


@pytest.fixture
def run(rows, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(workers, "cores", lambda: 1)
    rows.to_csv("rows.csv", index=False)
    tables = (f"[areas.{name}]\nmembers = {own['members']}\n" for name, own in AREAS.items())
    (tmp_path / "areas.toml").write_text('[defaults]\nmodel = "naive"\n' + "".join(tables))

    def run(*words, code=0):
        result = CliRunner().invoke(
            main, [*words, "--config", "areas.toml"], env={"COLUMNS": "120"}
        )
        assert result.exit_code == code, (result.output, result.exception)
        return result

    return run


def forecaster():
    return Forecaster(Config({"defaults": DEFAULTS, "areas": AREAS}))


def assert_adds_up(forecasts):
    table = forecasts.pivot_table("forecast", ["market", "issued_at", "time"], ["area", "target"])
    table = table.dropna()
    assert len(table) >= 24
    load = table["north", "load"] + table["south", "load"]
    assert table["towns", "load"].tolist() == pytest.approx(load.tolist(), rel=1e-4)
    net = load - table["farm", "wind_power"]
    assert table["total", "net_load"].tolist() == pytest.approx(net.tolist(), rel=1e-4)


def test_the_bid_of_a_total_is_that_of_its_members(run):
    assert_adds_up(pd.read_csv(io.StringIO(run("forecast", "rows.csv").stdout)))


def test_a_backtest_shows_members_beneath_their_total(run):
    result = run(
        "backtest", "rows.csv", "--out", "out", "--score-from", "2024-03-09", "--jobs", "1"
    )
    assert_adds_up(pd.read_csv("out/forecasts.csv"))
    names = ("total", "towns", "north", "south", "farm")
    lines = [line for line in result.stdout.splitlines() if line.lstrip().startswith(names)]
    indents = {line.split()[0]: len(line) - len(line.lstrip()) for line in lines}
    assert tuple(indents) == names
    assert [indent - indents["total"] for indent in indents.values()] == [0, 2, 4, 4, 2]


def test_compare_and_explain_leave_totals_out(run):
    scope = ("--model", "naive", "--score-from", "2024-03-09", "--jobs", "1")
    result = run("compare", "rows.csv", *scope, "--target", "wind_power", "--format", "csv")
    assert set(pd.read_csv(io.StringIO(result.stdout))["area"]) == {"farm"}
    assert "'total' is left out" in result.stderr
    assert "try farm, north, south" in run("explain", "rows.csv", "--area", "total", code=1).stderr


def test_warming_starts_totals_too(run):
    run("state", "warm", "rows.csv", "--database", "state.db")
    shown = json.loads(run("state", "show", "--database", "state.db", "--format", "json").stdout)
    assert len(shown) == 5
    assert len({area["watermark"] for area in shown}) == 1


def test_a_saved_portfolio_goes_on_as_one_that_never_stopped(rows, tmp_path):
    whole, first, is_early = forecaster(), forecaster(), rows["time"] < "2024-03-09"
    expected = whole.update(rows)
    assert_adds_up(expected)
    before = first.update(rows.assign(**rows[["load", "wind_power"]].where(is_early)))
    first.save(tmp_path / "saved")
    second = Forecaster.load(tmp_path / "saved")
    keys = ["area", "target", "market", "issued_at", "time"]
    found = pd.concat([before, second.update(rows[~is_early])])
    pd.testing.assert_frame_equal(
        *(frame.sort_values(keys, ignore_index=True) for frame in (found, expected))
    )
    assert_adds_up(second.predict())
    assert_adds_up(second.advance("2024-03-11T13:00Z"))
    assert whole.scores("2024-03-09").loc[("total", "net_load", "DAM"), "count"] == 48
    named = whole.alerts().query("area == 'total' and members != ''")["members"]
    assert {member for text in named for member in json.loads(text)} == {"towns", "farm"}


def test_a_series_named_wind_power_may_be_shared_by_the_areas_of_a_prediction():
    times = pd.date_range("2024-03-04", periods=96, freq="h", tz="UTC")
    past = pd.DataFrame({"time": times[:48], "load": 100.0 + times[:48].hour, "wind_power": 3.0})
    forecaster = Forecaster(model="naive", series=["wind_power"])
    forecaster.update(pd.concat([past.assign(area=name) for name in "ab"], ignore_index=True))
    days = forecaster.predict(pd.DataFrame({"time": times[48:], "wind_power": 4.0}))
    assert {*days["area"], *days["target"]} == {"a", "b", "load"}

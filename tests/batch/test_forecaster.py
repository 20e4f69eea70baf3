import re
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from gridahead.batch import CannotWrite, Forecaster, Hints, InvalidTable, backtest, read_table
from gridahead.cli import main
from gridahead.engine import Config, Unexplained
from gridahead.state import CorruptState, NewerFormat
from support.tables import saved, simulated_table


def test_the_examples_in_the_docs_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = Path(__file__).parents[2].joinpath("docs/guides/python.md").read_text(encoding="utf-8")
    names = {}
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, names)
    assert len(names["forecasts"]) > 3000


def test_it_gives_what_a_backtest_writes(tmp_path):
    rows = pd.concat([simulated_table(32, "north"), simulated_table(32, "south", seed=1)])
    config = Config(flags={"model": "rls"})
    scores = backtest(read_table([saved(tmp_path / "in.csv", rows)], config), config, tmp_path)
    forecaster = Forecaster(model="rls")
    forecasts = forecaster.update(rows).drop(columns="quality")

    written = pd.read_csv(tmp_path / "forecasts.csv", parse_dates=["issued_at", "time"])
    pd.testing.assert_frame_equal(forecasts, written, check_dtype=False)
    assert forecaster.alerts()["id"].tolist() == pd.read_csv(tmp_path / "alerts.csv")["id"].tolist()
    expected = scores["areas"]["south"]["targets"]["load"]["horizons"]["DAM"]["mape"]
    assert forecaster.scores().loc[("south", "load", "DAM"), "mape"] == pytest.approx(expected)
    with pytest.raises(InvalidTable, match="north, south"):
        forecaster.scenarios()


def test_times_without_an_offset_are_local_even_through_a_clock_change():
    times = pd.date_range("2024-10-26", periods=72, freq="h", tz="Europe/Paris")
    aware, naive = (
        Forecaster(timezone="Europe/Paris", model="naive").update(
            pd.DataFrame({"load": range(1, 73)}, index=index)
        )
        for index in (times, times.tz_localize(None))
    )
    pd.testing.assert_frame_equal(aware, naive)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"load": [1.0]}, "needs one column 'time'"),
        ({"time": ["2024-01-01"], "colour": [1.0]}, "none of the columns load"),
        ({"time": [17], "load": [1.0]}, "column time: these are numbers"),
        ({"time": ["01/02/2024"], "load": [1.0]}, "column time"),
        ({"time": [None], "load": [1.0]}, "column time"),
        ({"time": ["2024-01-01"], "load": ["high"]}, "column load"),
    ],
)
def test_a_bad_frame_is_refused_with_its_cause(columns, cause):
    with pytest.raises(InvalidTable, match=cause):
        Forecaster().update(pd.DataFrame(columns))


def test_what_is_left_out_is_warned_of():
    with pytest.warns(UserWarning, match="'colour' is ignored"):
        Forecaster(model="naive").update(simulated_table(1).assign(colour=3))
    with pytest.warns(UserWarning, match="load from 'Demand'.*ignored 'colour'"):
        Forecaster(model="naive").update(as_exported(simulated_table(1)).assign(colour=3))


def as_exported(rows):
    return rows.rename(columns={"time": "Timestamp", "load": "Demand", "area": "Region"})


def test_it_takes_the_column_names_and_units_that_a_file_may_have():
    rows = simulated_table(10).round({"load": 0})
    expected = Forecaster(model="rls").update(rows)
    in_kw = rows.assign(load=1000 * rows["load"])
    for frame, hints in [
        (as_exported(rows), None),
        (rows.rename(columns={"temperature": "Temp (°C)"}), None),
        (in_kw.rename(columns={"load": "Verbrauch [kW]"}).set_index("time"), None),
        (in_kw.rename(columns={"load": "x"}), Hints(columns={"load": "x"}, units={"load": "kW"})),
    ]:
        pd.testing.assert_frame_equal(Forecaster(model="rls").update(frame, hints), expected)
    live = Forecaster(model="rls")
    live.update(rows.drop(columns="load"))
    live.update(as_exported(rows[:-1]))
    assert live.update(as_exported(rows[:0])).empty
    assert live.update(as_exported(rows[-1:]))["bid"].tolist() == expected["bid"].tail(2).tolist()
    with pytest.raises(InvalidTable, match="no column 'y' to take as load"):
        live.update(rows, Hints(columns={"load": "y"}))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("named", [pd.DataFrame.copy, as_exported])
def test_times_without_an_offset_are_warned_of_only_if_no_zone_was_given(named):
    aware = simulated_table(2)
    naive = named(aware.assign(time=aware["time"].dt.tz_localize(None)))
    expected = Forecaster(model="naive").update(named(aware))
    assert Forecaster(model="naive", timezone="UTC").update(naive).equals(expected)
    assert not Forecaster(model="naive", timezone="Asia/Tokyo").update(naive).empty
    forecaster = Forecaster(model="naive")
    with pytest.warns(UserWarning, match="no timezone was given"):
        assert forecaster.update(naive).equals(expected)
    with pytest.warns(UserWarning, match="no timezone was given"):
        assert "DAM" in set(forecaster.advance("2024-03-03 10:00")["market"])


def test_a_loaded_forecaster_goes_on_as_the_saved_one_does(tmp_path):
    rows = pd.concat([simulated_table(12, "north"), simulated_table(12, "south", seed=1)])
    early = rows["time"] < "2024-03-10"
    own = {"north": {"timezone": "Europe/Paris", "country": "FR"}, "south": {"tariff": "takeda"}}
    first = Forecaster(Config({"areas": own}, {"model": "rls"}))
    first.update(rows[early])
    first.save(tmp_path / "state")
    second = Forecaster.load(str(tmp_path / "state"))
    assert second.config.areas == first.config.areas
    assert second.scores().empty
    assert second.latest()["bid"].tolist() == first.latest()["bid"].tolist() != []
    ours, theirs = (each.update(rows[~early]) for each in (first, second))
    assert len(ours) > 200
    pd.testing.assert_frame_equal(ours, theirs.astype(ours.dtypes.to_dict()))

    changed = Forecaster.load(tmp_path / "state", tolerance=0.1).areas["north"].settings
    assert (changed.tolerance, changed.country) == (0.1, "FR")


def test_the_state_commands_take_what_it_saves_and_give_what_it_loads(tmp_path):
    rows, database = simulated_table(10), ["--database", str(tmp_path / "state.db")]
    first = Forecaster(model="rls")
    first.update(rows[:200])
    first.save(tmp_path / "saved")
    for verb, file in [("import", "saved"), ("export", "exported")]:
        done = CliRunner().invoke(main, ["state", verb, str(tmp_path / file), *database])
        assert done.exit_code == 0, done.output
    second = Forecaster.load(tmp_path / "exported")
    assert second.update(rows[200:].drop(columns="area")).equals(first.update(rows[200:]))


@pytest.mark.parametrize(
    ("damage", "error", "cause"),
    [
        (lambda data: data[:-20], CorruptState, "cut short"),
        (lambda data: data[:99] + bytes([data[99] ^ 1]) + data[100:], CorruptState, "checksum"),
        (lambda data: b"time,load", CorruptState, "not written by"),
        (lambda data: data[:16] + b"\xff" + data[17:], NewerFormat, "upgrade gridahead"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(tmp_path, damage, error, cause):
    forecaster, path = Forecaster(model="naive"), tmp_path / "state"
    forecaster.update(simulated_table(1))
    forecaster.save(path)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(error, match=f"state cannot be loaded: .*{cause}"):
        Forecaster.load(path)


def test_a_save_that_fails_leaves_the_last_one(tmp_path):
    resource = pytest.importorskip("resource")
    forecaster, path = Forecaster(model="naive"), tmp_path / "state"
    path.write_bytes(b"the last one")
    with pytest.raises(CannotWrite, match="nothing to save"):
        forecaster.save(path)
    forecaster.update(simulated_table(1))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        with pytest.raises(CannotWrite, match=r"cannot write .*state: "):
            forecaster.save(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"the last one"]


@pytest.mark.parametrize(
    ("until", "time", "day", "hours"),
    [
        ("2024-03-29 07:00", None, "2024-03-30", 24),
        ("2024-03-30 00:00", None, "2024-03-30", 24),
        ("2024-03-29 07:00", "2024-03-30 16:20", "2024-03-31", 23),
    ],
)
def test_it_predicts_the_first_day_that_has_not_begun(until, time, day, hours):
    rows, zone = simulated_table(32), "Europe/Paris"
    summer = rows["time"] >= "2024-03-31T01:00Z"  # from when the load follows the new clock
    values = ["load", "temperature"]
    rows.loc[summer, values] = rows[values].shift(-1)
    forecaster = Forecaster(model="rls", timezone=zone)
    known = rows["time"] < pd.Timestamp(until, tz=zone)
    forecaster.update(rows.assign(load=rows["load"].where(known)))
    found = forecaster.predict(time=time)
    assert found["time"].dt.strftime("%F").tolist() == [day] * hours
    truth = rows.set_index("time")["load"][found["time"]].to_numpy()
    assert abs(found["forecast"] - truth).mean() < 20


def test_predicting_uses_the_weather_given_and_changes_nothing(tmp_path):
    rows = pd.concat([simulated_table(30, "north"), simulated_table(30, "south", seed=1)])
    forecaster = Forecaster(model="rls")
    with pytest.raises(Unexplained, match="nothing to predict from"):
        forecaster.predict()
    forecaster.update(rows[rows["time"] < "2024-03-29T12:00Z"])
    forecaster.save(tmp_path / "before")
    ahead = simulated_table(30).tail(36)[["time"]]
    cold, warm = (forecaster.predict(ahead.assign(Temp=degrees)) for degrees in (6, 14))
    rise = (cold["forecast"] - warm["forecast"]).groupby(cold["area"]).mean()
    assert (rise > 0).to_dict() == {"north": True, "south": True}
    with pytest.raises(InvalidTable, match="north, south"):
        forecaster.predict(ahead.assign(area="east", temperature=6))
    with pytest.raises(InvalidTable, match="need a column 'area'"):
        forecaster.predict(ahead.assign(load=1000))
    forecaster.save(tmp_path / "after")
    assert (tmp_path / "after").read_bytes() == (tmp_path / "before").read_bytes()
    forecaster.update(
        pd.concat(ahead.assign(area=name, temperature=6) for name in forecaster.areas)
    )
    pd.testing.assert_frame_equal(forecaster.predict(), cold)

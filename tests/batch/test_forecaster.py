import re
from pathlib import Path

import pandas as pd
import pytest

from gridahead.batch import Forecaster, InvalidTable, backtest, read_table
from gridahead.engine import Config
from support.tables import saved, simulated_table


def test_the_examples_in_the_docs_run():
    page = Path(__file__).parents[2].joinpath("docs", "python.md").read_text(encoding="utf-8")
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
        ({"time": ["2024-01-01"], "demand": [1.0]}, "none of the columns load"),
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
    with pytest.warns(UserWarning, match="'price' is ignored"):
        Forecaster(model="naive").update(simulated_table(1).assign(price=3))

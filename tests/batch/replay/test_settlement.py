import pandas as pd
import pytest

from gridahead.batch import backtest, read_table
from gridahead.batch.terminal.summary import remarks
from gridahead.engine import Config
from support.tables import saved, simulated_table

CONFIG = Config(flags={"model": "naive"})
TABLE = simulated_table(35)


def scores_of(folder, *tables):
    return backtest(read_table([saved(folder / "in.csv", *tables)], CONFIG), CONFIG, folder)


def vintage(rows, days, **fields):
    return rows[["time", "area"]].assign(issued_at=rows["time"] + pd.Timedelta(days=days), **fields)


def test_costs_follow_the_latest_vintage_in_the_intervals_that_have_prices(tmp_path):
    rows = TABLE.iloc[-100:-60]
    scores = scores_of(
        tmp_path,
        TABLE,
        vintage(rows, 200, price_short=80),
        vintage(rows, 1, position=rows["load"] - 2, price_short=999),
        vintage(rows, -2, position=0, price=-10, price_short=60, price_long=-20),
        vintage(TABLE.iloc[-30:], -2, price=50),
    )
    load = scores["areas"]["north"]["targets"]["load"]
    assert (load["priced"], load["cost"]) == (40, pytest.approx(40 * 2 * 90))
    bids = pd.read_csv(tmp_path / "forecasts.csv", parse_dates=["time"]).query("market == 'DAM'")
    misses = rows.merge(bids, on="time").eval("load - bid")
    cost = 90 * misses.clip(lower=0).sum() - 10 * misses.clip(upper=0).sum()
    assert load["horizons"]["DAM"]["cost"] == pytest.approx(cost)
    assert any("of the 40 intervals in 168" in line for line in remarks(scores))


def test_a_revised_alert_is_written_but_not_counted_again(tmp_path):
    row = TABLE.iloc[[-50]]
    low = vintage(row, -2, position=0.3 * row["load"])
    counts = [
        scores_of(tmp_path, TABLE, low, *more)["areas"]["north"]["targets"]["load"]["alerts"]
        for more in ([], [vintage(row, -0.03, position=0.6 * row["load"])])
    ]
    (revised,) = (
        pd.read_csv(tmp_path / "alerts.csv").query("revision == 1 and state == 'firing'").id
    )
    assert revised.endswith("/firing/1")
    assert counts[0] == counts[1]

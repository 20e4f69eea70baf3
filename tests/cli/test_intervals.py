"""Areas at 30 and 15 minutes, through the commands and across both changes of the clock."""

import json

import pandas as pd
import pytest
from click.testing import CliRunner

from gridahead.cli import main
from gridahead.engine import Reading
from gridahead.streams.formats import wire
from support.areas import at, simulate
from support.servers import Worker

# Being short costs 30 for each MWh, and being long earns 5.
FLAGS = ("--model=naive", "--timezone=Europe/Paris", "--tariff=market=50,short=80,long=55")
SPRING, AUTUMN = "2024-03-23T00:00+01:00", "2024-10-19T00:00+02:00"


def backtest(folder, start, minutes, *flags):
    times, load, _ = simulate(10, minutes, at(start))
    table = pd.DataFrame({"time": pd.to_datetime(times, unit="s", utc=True), "load": load})
    table.to_csv(folder / "in.csv", index=False)
    arguments = ["backtest", str(folder / "in.csv"), f"--out={folder}", *FLAGS, *flags]
    return table, CliRunner().invoke(main, arguments)


def misses(folder, table):
    """The day-ahead points, with the MW by which each was short."""
    rows = pd.read_csv(folder / "forecasts.csv", parse_dates=["time"]).query("market == 'DAM'")
    return rows.merge(table, on="time").eval("short = load - bid")


@pytest.mark.parametrize("minutes", [30, 15])
@pytest.mark.parametrize(("start", "hours"), [(SPRING, 23), (AUTUMN, 25)])
def test_a_backtest_scores_and_prices_every_period(tmp_path, minutes, start, hours):
    first = f"--score-from={start[:8]}{int(start[8:10]) + 7}"
    table, result = backtest(tmp_path, start, minutes, f"--interval={minutes}", first)
    assert result.exit_code == 0
    area = json.loads((tmp_path / "scores.json").read_text())["areas"]["default"]
    rows = misses(tmp_path, table)
    rows = rows[rows["time"] >= area["scored_from"]]
    assert (rows.groupby("issued_at").size() * minutes / 60).tolist()[:2] == [24, hours]
    found = area["targets"]["load"]["horizons"]
    assert [figures["count"] for figures in found.values()] == [len(rows)] * (120 // minutes + 1)
    cost = (30 * rows["short"].clip(0) + 5 * rows["short"].clip(upper=0)).sum() * minutes / 60
    assert found["DAM"]["cost"] == pytest.approx(cost)
    assert f"{cost:,.0f}" in result.stdout


def test_the_service_gives_the_backtests_bids_and_counts_their_cost(tmp_path):
    cases = {"half": (30, SPRING, 46), "quarter": (15, AUTUMN, 100)}
    config = tmp_path / "areas.toml"
    config.write_text("[areas.half]\ninterval = 30\n[areas.quarter]\ninterval = 15")
    with Worker(tmp_path, *FLAGS, "--config", config, "--clock=event") as worker:
        for area, (minutes, start, periods) in cases.items():
            table, _ = backtest(tmp_path, start, minutes, f"--interval={minutes}")
            table = table.head(8 * 24 * 60 // minutes)
            readings = [Reading(int(time.timestamp()), load) for time, load in table.to_numpy()]
            assert worker.request("/api/v1/meter", wire.encode_events(area, readings))[0] == 200
            latest = worker.request(f"/api/v1/areas/{area}/forecasts")[1]["forecasts"]
            (dam,) = (forecast for forecast in latest if forecast["market"] == "DAM")
            rows = pd.read_csv(tmp_path / "forecasts.csv").query("market == 'DAM'")
            bids = rows.loc[rows["issued_at"] == dam["issued_at"], "bid"].tolist()
            assert [point["bid"] for point in dam["points"]] == pytest.approx(bids)
            assert len(bids) == periods

            energy = misses(tmp_path, table)["short"] * minutes / 60
            cost, gain = (
                worker.metric(f"gridahead_imbalance_{name}_total", area=area)
                for name in ("cost", "gain")
            )
            # The first day has no day-ahead bid, and is settled against the hour-ahead one.
            first = pd.read_csv(tmp_path / "forecasts.csv", parse_dates=["time"]).query("lead == 1")
            first = first.merge(table, on="time").head(24 * 60 // minutes - 1)
            energy = pd.concat([energy, (first["load"] - first["bid"]) * minutes / 60])
            assert cost == pytest.approx(30 * energy.clip(0).sum())
            assert gain == pytest.approx(5 * (-energy).clip(0).sum())


@pytest.mark.parametrize(
    ("minutes", "interval", "advice"),
    [(30, 60, "use --interval 30"), (5, 60, "averaged to 60"), (60, 30, "--interval 60")],
)
def test_a_file_of_another_resolution_is_told_of_the_flag(tmp_path, minutes, interval, advice):
    _, result = backtest(tmp_path, SPRING, minutes, f"--interval={interval}")
    assert result.exit_code == 0
    assert advice in result.stderr

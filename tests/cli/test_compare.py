import io
import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from gridahead.batch import backtest, compare, read_table
from gridahead.cli import main
from gridahead.engine import Config
from support.tables import saved, simulated_table

CONFIG = Config(flags={"model": "naive"})


@pytest.fixture
def rows():
    rows = simulated_table(45, "[/red]")
    return rows.assign(base_forecast=rows["load"] + np.random.default_rng(1).normal(2, 5, 1080))


def run(source, *flags):
    arguments = ["compare", str(source), "--model=naive", "--jobs=1", *flags]
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def compared(tmp_path, rows, models=("naive",), **options):
    table = read_table([saved(tmp_path / "in.csv", rows)], CONFIG)
    return compare(table, CONFIG, models, **{"jobs": 1} | options)


@pytest.mark.parametrize("horizon", ["HAM1", "DAM"])
def test_its_errors_are_the_backtests(tmp_path, rows, horizon):
    found = compared(tmp_path, rows, ["naive", "regarima"], horizon=horizon).errors
    config = Config(flags={"model": "regarima"})
    scores = backtest(read_table([tmp_path / "in.csv"], config), config, tmp_path / "out")
    expected = scores["areas"]["[/red]"]["targets"]["load"]["horizons"][horizon]
    overall = found.query("by == 'all'").set_index("model")
    for name in ("count", "mape", "nmae", "mae", "rmse", "bias"):
        assert overall.loc["regarima", name] == pytest.approx(expected[name])
        assert overall.loc["operator", name] == pytest.approx(expected["operator"][name])


def test_each_group_holds_its_own_intervals(tmp_path, rows):
    rows.loc[24 * 40, "holiday"] = 1
    found = compared(tmp_path, rows).errors.query("model == 'operator'").set_index("group")
    scored = rows[24 * 28 :]
    percent, times = 100 * (scored["base_forecast"] / scored["load"] - 1), scored["time"].dt
    for group, chosen in {
        "07:00": times.hour == 7,
        "Apr": times.month == 4,
        "weekend": times.day_of_week >= 5,
        "holiday": scored.index // 24 == 40,
    }.items():
        assert found.loc[group, "mape"] == pytest.approx(percent[chosen].abs().mean())
        assert found.loc[group, "sd_pe"] == pytest.approx(percent[chosen].std(ddof=0))


def test_all_are_scored_on_the_same_intervals(tmp_path, rows):
    rows.loc[900:929, "base_forecast"] = np.nan
    found = compared(tmp_path, rows)
    assert found.errors.query("by == 'all'")["count"].tolist() == [17 * 24 - 30] * 2
    assert "30 of 408 intervals are left out" in found.notes[0]
    assert compared(tmp_path, rows, operator=False).errors["count"][0] == 17 * 24


def test_the_table_marks_the_worse_model(tmp_path, rows):
    lines = run(saved(tmp_path / "in.csv", rows)).stdout.splitlines()
    assert lines[0] == "[/red]: MAPE % of load, DAM"
    assert [cell.endswith("*") for cell in lines[3].split()] == [False, False, True, False]


@pytest.mark.slow
def test_many_areas_give_the_same_figures_in_every_form(tmp_path, rows):
    source = saved(tmp_path / "in.csv", rows, simulated_table(40, "=b"), simulated_table(3, "new"))
    whole = json.loads(run(source, "--format=json", "--jobs=2").stdout)
    assert "area 'new': nothing was scored" in whole["notes"]
    for part in ("errors", "tests", "whiteness"):
        sheet = pd.read_csv(io.StringIO(run(source, "--format=csv", f"--part={part}").stdout))
        expected = pd.DataFrame(whole[part]).replace({"area": {"=b": "'=b"}})
        pd.testing.assert_frame_equal(sheet, expected)
    assert "=b" in run(source).stdout


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--model=rsl"], "did you mean 'rls'"),
        (["--horizon=WEEK3"], "--days adds"),
        (["--target=pv", "--model=rls"], "rls does not forecast PV"),
        (["--target=pv"], "no reading of pv"),
        (["--part=tests"], "needs --format csv"),
    ],
)
def test_a_mistake_is_named(tmp_path, flags, cause):
    done = run(saved(tmp_path / "in.csv", simulated_table(3)), *flags)
    assert done.exit_code
    assert cause in done.stderr

import io
import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from gridahead.cli import main
from gridahead.engine import COMPONENTS
from gridahead.engine.core.outputs import iso
from support.areas import simulate

TIMES, LOAD, TEMPERATURE = simulate(20)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("explain") / "load.csv"
    columns = {"time": map(iso, TIMES.tolist()), "load": LOAD, "temperature": TEMPERATURE}
    pd.DataFrame(columns).assign(area="=north").to_csv(path, index=False)
    return path


def gridahead(*words, status=0):
    result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.stderr if status else result.stdout


def test_the_table_shows_the_parts_the_responses_and_the_weights(file):
    lines = [line.split() for line in gridahead("explain", file).splitlines() if line]
    assert lines[1][:6] == ["time", "basis", "total", "trend", "weekly", "daily"]
    assert "sun" not in lines[1]
    assert {"heating", "heating_off", "weights", "DAM"} <= {line[0] for line in lines}


def test_any_local_hour_of_a_file_can_be_explained(file):
    flags = ("--timezone", "Asia/Tokyo", "--at", "2024-03-08T09:00", "--format=json")
    (point,) = json.loads(gridahead("explain", file, *flags))["points"]
    assert (point["time"], point["basis"]) == ("2024-03-08T00:00:00Z", "reading")
    assert sum(point[name] for name in COMPONENTS) == pytest.approx(LOAD[4 * 24])


def test_a_whole_history_comes_as_csv_with_each_interval_once(file):
    table = pd.read_csv(io.StringIO(gridahead("explain", file, "--all", "--format=csv")))
    assert len(table) >= 19 * 24
    assert set(table["area"]) == {"'=north"}
    np.testing.assert_allclose(table[list(COMPONENTS)].sum(axis=1), LOAD[-len(table) :])


def test_scenarios_can_be_had_for_a_past_day(file):
    text = gridahead("explain", file, "--at", "2024-03-15", "--scenarios", 3, "--format=csv")
    table = pd.read_csv(io.StringIO(text))
    assert list(table)[2:] == ["time", "forecast", "s1", "s2", "s3"]
    assert table["time"].str.startswith("2024-03-15").tolist() == [True] * 24


def test_saved_state_is_explained_as_its_history_is(file, tmp_path):
    store = ("--database", tmp_path / "state.db")
    gridahead("state", "warm", file, *store, "--jobs", 1)
    for flags in (["--format=json"], ["--scenarios", 5]):
        assert gridahead("explain", *store, *flags) == gridahead("explain", file, *flags)
    said = gridahead("explain", *store, "--scenarios", 5, "--at", "2024-03-10", status=1)
    assert "only for 2024-03-24" in said


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        (["--model", "naive"], 1, "does not split the load"),
        (["--model", "naive", "--all"], 1, "does not split the load"),
        (["--area", "south"], 1, "must be one of =north"),
        (["--at", "2030-01-01"], 1, "can now be explained from"),
        (["--at", "noon"], 2, "is not like 2024-07-01"),
    ],
)
def test_a_refusal_names_its_cause(file, flags, status, cause):
    assert cause in gridahead("explain", file, *flags, status=status)

import contextlib
import json
import os
import pty
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from gridahead.batch import backtest, events, read_table
from gridahead.cli import main
from gridahead.engine import POINT_FIELDS, Alert, Area, Config, Forecast
from support.tables import saved, simulated_table

GRIDAHEAD = Path(sys.executable).with_name("gridahead")
NAIVE = Config(flags={"model": "naive"})


@pytest.fixture
def source(tmp_path):
    areas = [simulated_table(10, name, seed) for seed, name in enumerate(["b", "[/red]", "a"])]
    return saved(tmp_path / "in.csv", *areas)


def run(source, out, *flags):
    arguments = ["backtest", str(source), f"--out={out}", "--model=naive", "--jobs=1", *flags]
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_sheets_hold_exactly_what_the_engine_answers(source, tmp_path):
    assert run(source, tmp_path).exit_code == 0
    outputs = []
    for name, rows in read_table([source], NAIVE).areas.items():
        area = Area(name, NAIVE.defaults)
        outputs += [each for event in events(rows, NAIVE.defaults) for each in area.handle(event)]
    points = [row for each in outputs if isinstance(each, Forecast) for row in each.points.tolist()]
    written = pd.read_csv(tmp_path / "forecasts.csv", dtype=str)
    assert list(written)[:6] == ["area", "target", "market", "issued_at", "time", "lead"]
    assert written[list(POINT_FIELDS)].map(float).to_numpy().tolist() == points
    ids = [each.id for each in outputs if isinstance(each, Alert)]
    assert pd.read_csv(tmp_path / "alerts.csv")["id"].tolist() == ids != []


def test_the_summary_shows_each_area_as_text_with_the_caveat(source, tmp_path):
    result = run(source, tmp_path, "--score-from=2024-03-09")
    areas = json.loads((tmp_path / "scores.json").read_text())["areas"]
    mape = areas["[/red]"]["targets"]["load"]["horizons"]["DAM"]["mape"]
    assert f"[/red] DAM 48 {mape:.2f}" in " ".join(result.stdout.split())
    assert result.stdout.count("Weather without issued_at") == 1
    (account,) = result.stderr.splitlines()
    assumed = "assumed that load is in MW (--unit); temperature is in °C (--unit)"
    assert account.startswith(f"Read {source}: {assumed}. 720 rows")


def test_it_names_the_files_written_and_leaves_none_of_an_earlier_run(source, tmp_path):
    (out := tmp_path / "out").mkdir()
    (out / "sub_area_forecasts.csv").write_text("of an earlier run")
    names = ["report.html", "forecasts.csv", "alerts.csv", "scores.json"]
    assert f"Wrote {', '.join(names)} to" in run(source, out).stdout
    assert sorted(contents(out)) == sorted(names)


def test_a_file_shorter_than_the_warm_up_gives_strict_json_and_says_why(source, tmp_path):
    assert "Nothing was scored" in run(source, tmp_path).stdout
    scores = json.loads((tmp_path / "scores.json").read_text(), parse_constant=pytest.fail)
    assert scores["areas"]["a"]["targets"]["load"]["horizons"]["DAM"]["mae"] is None


def test_several_processes_write_the_same_bytes_and_show_a_bar_on_a_terminal(source, tmp_path):
    run(source, tmp_path / "one")
    screen, terminal = pty.openpty()
    command = [GRIDAHEAD, "backtest", source, "--out=two", "--model=naive", "--jobs=2"]
    environment, shown = os.environ | {"TERM": "xterm"}, b""
    with subprocess.Popen(command, cwd=tmp_path, stderr=terminal, env=environment) as process:
        os.close(terminal)
        with open(screen, "rb", buffering=0) as output, contextlib.suppress(OSError):
            while part := output.read(4096):
                shown += part
    assert process.returncode == 0
    assert b"Replaying" in shown
    assert b"100%" in shown
    assert contents(tmp_path / "two") == contents(tmp_path / "one")


def test_a_failed_run_leaves_the_earlier_results(source, tmp_path):
    out = tmp_path / "out"
    run(source, out, "--days=2")
    before = contents(out)

    def fail_in_the_last_area(done, total):
        if done == total:
            raise RuntimeError("failed")

    with pytest.raises(RuntimeError):
        backtest(read_table([source], NAIVE), NAIVE, out, jobs=1, progress=fail_in_the_last_area)
    assert contents(out) == before


def test_a_terminated_run_leaves_nothing(tmp_path):
    source = saved(tmp_path / "in.csv", simulated_table(400, "a"), simulated_table(400, "b"))
    command = [GRIDAHEAD, "backtest", source, "--out=out", "--model=naive", "--jobs=2"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE) as process:
        while process.poll() is None and not any(tmp_path.glob("out/.partial-*/0")):
            time.sleep(0.02)
        process.send_signal(signal.SIGTERM)
        assert process.communicate()[1].splitlines()[1:] == [b"", b"Aborted!"]
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("text", "flag", "message"),
    [
        ("time,load\n2024-03-01T00:00Z,x", "--days=1", "line 2, column load"),
        ("time,temperature\n2024-03-01T00:00Z,1", "--days=1", "nothing to replay"),
        ("time,load\n2024-03-01T00:00Z,1", "--timezone=Paris", "timezone 'Paris' is unknown"),
    ],
)
def test_bad_input_ends_in_one_line_and_no_results(tmp_path, text, flag, message):
    (tmp_path / "in.csv").write_text(text)
    result = run(tmp_path / "in.csv", tmp_path / "out", flag)
    (line,) = (each for each in result.stderr.splitlines() if not each.startswith("Read "))
    assert result.exit_code == 1
    assert message in line
    assert not (tmp_path / "out").exists()


def test_a_folder_that_cannot_be_made_is_named(source):
    assert "cannot write to" in run(source, source / "out").stderr


def test_results_never_replace_an_input(source, tmp_path):
    weather = source.rename(tmp_path / "forecasts.csv")
    assert "would overwrite" in run(weather, tmp_path).stderr
    assert weather.read_text().startswith("time,")

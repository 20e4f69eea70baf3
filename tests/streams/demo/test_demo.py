import io
import json
import os
import re
import signal
import subprocess
from contextlib import contextmanager
from http.client import HTTPConnection
from urllib.request import urlopen

import pytest
from click.testing import CliRunner
from msgspec.structs import replace
from rich.console import Console

from gridahead.cli import main
from gridahead.engine import Alert, Area, Reading
from gridahead.streams.demo.run import Demo
from gridahead.streams.demo.simulation import HOUR, PLACES, Simulation
from gridahead.streams.demo.view import DemoView
from support.servers import GRIDAHEAD

START = 1_750_032_000  # 2025-06-16, a Monday
ROW = re.compile(r"^\d\d:00 .*", re.MULTILINE)


def played(hours, warm_days, encoding="utf-8"):
    screen = io.TextIOWrapper(io.BytesIO(), encoding)
    Demo(Console(file=screen, width=80), "naive", warm_days, 0, START).run(hours, pace=0, port=0)
    screen.seek(0)
    return screen.read()


@contextmanager
def running_demo(directory, **variables):
    flags = ("--hours", "0", "--pace", "0.05", "--warm-days", "2", "--model", "naive")
    with subprocess.Popen(
        [*GRIDAHEAD, "demo", *flags],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        cwd=directory,
        env=os.environ | variables,
        # A test run in the background would hand down an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def read_until(process, pattern):
    for line in process.stdout:
        if found := re.search(pattern, line):
            return found
    pytest.fail(f"the demo ended without printing {pattern}:\n{process.stderr.read()}")


def test_it_prints_readings_errors_forecasts_and_alerts_and_then_ends():
    text = played(hours=24, warm_days=9)
    rows = [row.split()[1:] for row in ROW.findall(text)]
    assert len(rows) == 24
    for column, place in enumerate(PLACES):
        loads, errors, ahead = ([row[3 * column + i] for row in rows] for i in range(3))
        truth = [Simulation(place).reading(START + HOUR * hour).load for hour in range(24)]
        assert list(map(float, loads)) == pytest.approx(truth, abs=0.51)
        misses = [100 * (float(f) / load - 1) for f, load in zip(ahead, truth[2:], strict=False)]
        assert [float(error[:-1]) for error in errors[2:]] == pytest.approx(misses, abs=1)
        assert len(re.findall(rf"DAM +{place.name} +\S+ peak", text)) == 1
        assert re.search(rf"{place.name} +load( +\d+\.\d\d%){{3}}", text)
        assert bool(re.search(rf"DAM +{place.name} +\S+ PV peak", text)) == bool(place.pv)
    assert re.search(r"sim-perth +net load( +\d+\.\d\d%){3} +\d", text)
    assert len(re.findall(r"sim-wind wind [\d.]+ .* sim-total net load [\d.]+ ", text)) == 24
    assert re.search(r"sim-total +net load( +\d+\.\d\d%){3} +\d", text)
    assert re.search(r"most from sim-(wind|lyon), [\d.]+ MW", text)
    noon = Simulation(PLACES[3]).reading(START + 4 * HOUR)
    shown = re.search(r"^04:00 .*\n.* pv (\S+) net (\S+)$", text, re.MULTILINE).groups()
    assert list(map(float, shown)) == pytest.approx([noon.pv, noon.load - noon.pv], abs=0.51)
    assert re.search(r"BREACH sim-\w+ +[\d.]+ MW (short|long) at", text)
    assert max(map(len, text[text.index("Metrics") :].splitlines())) <= 80


def test_a_risk_alert_says_what_to_trade_and_when_it_is_over():
    screen, tokyo = io.StringIO(), PLACES[0]
    settings = replace(tokyo.settings(), model="naive")
    area = Area(tokyo.name, settings)
    area.handle(Reading(START, 100.0))
    risk = Alert(tokyo.name, "load", "risk", "firing", START, START, START, "short", 0.8, 12.34)
    over = replace(risk, state="resolved", time=START + HOUR)
    unseen = replace(over, side="long")
    outputs = [o for o in area.handle(Reading(START + HOUR, 100.0)) if not isinstance(o, Alert)]
    DemoView(Console(file=screen), {tokyo.name: settings}).hour([*outputs, risk, over, unseen])
    assert screen.getvalue().splitlines()[-2:] == [
        "  RISK   sim-tokyo  80% likely short at Mon 09:00 JST: buy 12.3 MW",
        "  over   sim-tokyo  risk (short) at Mon 10:00 JST",
    ]


def test_it_runs_from_cold_and_on_a_plain_terminal():
    text = played(hours=3, warm_days=0, encoding="ascii")
    assert len(ROW.findall(text)) == 3
    assert "DAM    sim-tokyo" in text
    assert "nan" not in text


def test_it_serves_metrics_until_ctrl_c_and_leaves_nothing(tmp_path):
    with running_demo(tmp_path) as process:
        port = read_until(process, r"http://127\.0\.0\.1:(\d+)/metrics")[1]
        read_until(process, ROW)
        connection = HTTPConnection("127.0.0.1", int(port))
        connection.request("GET", "/metrics")
        metrics = connection.getresponse().read().decode()
        connection.close()
        process.send_signal(signal.SIGINT)
        rest, errors = process.communicate(timeout=60)
    assert 'gridahead_forecast_error_ratio{area="sim-lyon"' in metrics
    assert (process.returncode, errors) == (0, "")
    assert "Mean absolute errors" in rest
    assert not list(tmp_path.iterdir())


def test_its_page_is_up_while_it_compiles_and_it_can_be_interrupted_then(tmp_path):
    with running_demo(tmp_path, NUMBA_CACHE_DIR=str(tmp_path)) as process:
        url = read_until(process, r"live page: (\S+)")[1]
        assert read_until(process, "Compiling|Learnt")[0] == "Compiling"
        with urlopen(f"{url}live/areas") as answer:
            stage = json.load(answer)["stage"]
        assert stage["simulated"]
        assert stage["doing"].startswith("Compiling")
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60) == ("", "")


def test_it_ends_by_itself_after_two_days_when_nobody_watches():
    result = CliRunner().invoke(main, ["demo", "--model=naive", "--warm-days=0", "--pace=0"])
    assert len(ROW.findall(result.stdout)) == 48


def test_an_unknown_model_is_named():
    result = CliRunner().invoke(main, ["demo", "--model", "blen"])
    assert result.exit_code == 1
    assert result.stderr == "Error: unknown model 'blen'; did you mean 'blend'?\n"

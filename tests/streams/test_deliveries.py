"""The service, on batches and corrections, gives what a backtest of the same deliveries gives."""

import signal

import numpy as np
import pandas as pd
import pytest
from msgspec.structs import replace

from gridahead.batch.replay.run import outputs
from gridahead.engine import Alert, AreaSettings, Config, Forecast
from gridahead.engine.core.outputs import iso
from gridahead.streams.formats.wire import encode_output
from support.areas import DAY, HOUR, as_received, in_batches, simulate
from support.cluster import AREAS, MODEL, RESULTS, running_trial
from support.rig import rig_maker
from support.servers import PATIENCE

TIMES, LOAD, _ = simulate(9)
FIRST = 0.96 * LOAD * np.where(TIMES[100] // DAY == TIMES // DAY, 1000, 1)
DELIVERIES = as_received(in_batches(TIMES, FIRST), in_batches(TIMES[:-48], LOAD[:-48], 3))
END = DELIVERIES[-1].received_at


def backtest(area, **settings):
    rows = pd.DataFrame(
        [(r.time, r.load, r.received_at) for r in DELIVERIES],
        columns=["time", "load", "received_at"],
    )
    answers = outputs(area, rows, AreaSettings(model=MODEL, **settings), lambda done: None)
    return [encode_output(output) for output in answers if isinstance(output, Forecast | Alert)]


@pytest.mark.slow
def test_a_worker_killed_amid_corrections_gives_the_backtests_output(tmp_path):
    with running_trial(tmp_path) as trial:
        third = len(DELIVERIES) // 3
        for part, trap in enumerate(("mid-step:300", "before-write:1", "after-write:1")):
            trial.send(
                (r.received_at, r)
                for r in DELIVERIES[part * third :][: third if part < 2 else None]
            )
            with trial.worker(f"SIGKILL:{trap}", ready=False) as worker:
                assert worker.process.wait(PATIENCE) == -signal.SIGKILL, worker.log
        trial.send([(END + 1, replace(DELIVERIES[-1], received_at=END + 1))])  # moves the clock on
        with trial.worker() as worker:
            trial.await_output(worker)
        records = trial.records(*RESULTS)
        for area in AREAS:
            sent = {record.value for record in records if record.key == area.encode()}
            assert sent == {message.value for message in backtest(area)}


@pytest.mark.parametrize("stamped", [True, False])
def test_on_the_wall_clock_each_forecast_goes_out_at_its_time_as_in_the_backtest(stamped):
    with rig_maker() as make:
        rig = make()
        work = rig.worker(Config({}, {"model": MODEL, "meter_delay": 34 * 60}))
        for now in range(DELIVERIES[0].received_at, END + 1, HOUR):
            due = (r for r in DELIVERIES if r.received_at == now)
            messages = [
                rig.message(r if stamped else replace(r, received_at=None), now) for r in due
            ]
            work(*messages, now=now)
            assert iso(now) not in rig.issued()
            work(now=now + 1)
            assert rig.issued()[-1] == iso(now)
    assert rig.sent == backtest("north", meter_delay=34 * 60)


def test_a_receipt_in_the_future_is_refused_on_the_wall_clock():
    with rig_maker() as make:
        rig, reading = make(), DELIVERIES[0]
        rig.worker()(rig.message(reading, reading.received_at - HOUR))
    assert [letter["reason"] for letter in rig.output("dead-letters")] == [
        f"received_at {iso(reading.received_at)} lies in the future"
    ]

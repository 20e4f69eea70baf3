"""A total in the service gives what a backtest gives, wherever its members are."""

import asyncio
import json
import signal
import time

import pytest

from gridahead.engine import Alert, Config, Forecast
from gridahead.streams import Service, ServiceSettings
from gridahead.streams.formats import wire
from gridahead.streams.formats.messages import Message
from gridahead.streams.formats.wire import Origin
from support.cluster import AREAS, RESULTS, running_trial, waiting_for
from support.portfolios import config_of, stepped
from support.rig import end_of, reading, rig_maker
from support.servers import PATIENCE, Worker

TOTALS = {"all": ["pair", *AREAS[2:]], "pair": AREAS[:2]}
TOML = "".join(f"areas.{name}.members = {json.dumps(own)}\n" for name, own in TOTALS.items())


def backtest(hours, model="naive"):
    """The messages of the totals."""
    events = {area: [reading(hour) for hour in range(hours)] for area in AREAS}
    outputs, _ = stepped(config_of(TOTALS, model=model), events)
    own = (one for name in TOTALS for one in outputs[name] if isinstance(one, Forecast | Alert))
    return list(map(wire.encode_output, own))


def test_the_embedded_service_gives_the_backtests_totals():
    expected, seen = backtest(60), []

    async def run():
        settings = ServiceSettings(database=":memory:", clock="event")
        async with Service(config_of(TOTALS), settings) as service, asyncio.timeout(PATIENCE):
            service.subscribe(lambda out: seen.extend(m for m in out.messages if m.area in TOTALS))
            for area in AREAS:
                await service.submit_events(area, [reading(hour) for hour in range(60)])
            while not {*expected} <= {*seen}:
                await asyncio.sleep(0.05)
            assert not service.health.waiting_for

    asyncio.run(run())
    for name in TOTALS:
        own = [m for m in seen if m.area == name and m.topic in RESULTS]
        assert own == [m for m in expected if m.area == name]


def test_the_service_names_a_member_that_it_has_never_heard_of(caplog):
    async def run():
        config = Config({"areas": {"north": {}, "all": {"members": ["north", "nort"]}}})
        async with Service(config, ServiceSettings(database=":memory:", clock="event")) as service:
            await service.submit_events("north", [reading(0)])

    asyncio.run(run())
    (warning,) = (line for line in caplog.messages if "its member" in line)
    assert "'nort' is not in the settings or the saved state; did you mean 'north'?" in warning


@pytest.mark.parametrize(("clock", "waits"), [("wall", 300 + 30), ("event", 11 + 30)])
def test_a_silent_member_holds_a_total_only_for_the_wait(clock, waits):
    with rig_maker() as make:
        rig, passed = make(), 0
        work = rig.worker(config_of({"pair": AREAS[:2]}), clock=clock)

        def pass_on(hour, members):
            nonlocal passed
            work(*(rig.message(reading(hour), area=area) for area in AREAS[:2]))
            sent, new, passed = 1000 * (end_of(hour) + 11), rig.sent[passed:], len(rig.sent)
            heard = (
                m for m in new if m.topic == "meter" and json.loads(m.value)["member"] in members
            )
            work(*(Message(Origin("meter", 0), b"pair", m.value, sent, sent) for m in heard))

        def totals():
            return [one for one in rig.output() if one["area"] == "pair"]

        for hour in range(5):
            pass_on(hour, AREAS[:2] if hour < 4 else AREAS[:1])
        work(now=end_of(4) + waits - 1)
        assert len(totals()) == 4
        work(now=end_of(4) + waits + 1)
        assert ["late_member" in one["quality"] for one in totals()] == [False] * 4 + [True]


@pytest.mark.slow
def test_a_report_survives_a_kill_of_the_embedded_service(tmp_path):
    (tmp_path / "areas.toml").write_text(TOML)
    flags = ("--config", "areas.toml", "--model", "naive", "--clock", "event")
    with Worker(tmp_path, *flags) as worker:
        for area in AREAS:
            body = wire.encode_events(area, [reading(hour) for hour in range(60)])
            assert worker.request("/api/v1/meter", body)[0] == 200
        worker.kill()
    last = json.loads(
        [m for m in backtest(60) if (m.area, m.topic) == ("all", RESULTS[0])][-1].value
    )
    with Worker(tmp_path, *flags) as worker:
        path = "/api/v1/areas/all/forecasts"
        assert worker.until(
            lambda: last in worker.request(path)[1].get("forecasts", ()), "the total"
        )


@pytest.mark.slow
def test_totals_across_workers_equal_the_backtest_through_kills(tmp_path):
    (tmp_path / "areas.toml").write_text(TOML)
    expected = backtest(60, "rls")

    def send(first, last):
        trial.send((end_of(hour) + 10, reading(hour)) for hour in range(first, last))

    def all_there():
        time.sleep(0.3)
        records = trial.records(*RESULTS)
        return {m.value for m in expected} <= {record.value for record in records} and records

    with running_trial(tmp_path) as trial:
        trial.flags += ("--config", "areas.toml")
        for turn, point in enumerate(("after-write", "after-send", "before-commit")):
            send(10 * turn, 10 * turn + 10)
            with trial.worker(f"SIGKILL:{point}:2", ready=False) as worker:
                assert worker.process.wait(PATIENCE) == -signal.SIGKILL, worker.log
        with trial.worker() as first, trial.worker() as second:
            first.until(
                lambda: second.metric("gridahead_areas") and not waiting_for(first), "a share"
            )
            send(30, 45)
            second.kill()
            send(45, 60)
            records = first.until(all_there, "the totals")
        for name in TOTALS:
            for topic in RESULTS:
                key = (name.encode(), f"{trial.prefix}.{topic}")
                got = dict.fromkeys(r.value for r in records if (r.key, r.topic) == key)
                assert list(got) == [
                    m.value for m in expected if (m.area, m.topic) == (name, topic)
                ]
        assert trial.records("dead-letters") == []

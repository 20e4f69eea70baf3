"""One desk's week, on the embedded service with SQLite and on Kafka with PostgreSQL."""

import csv
import io
import json
import os
import subprocess
import sys
import time
import uuid
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from gridahead.engine import Reading, Schedule
from gridahead.engine.core.outputs import iso
from gridahead.engine.core.zones import time_zone
from gridahead.streams.formats import wire
from support.inbox import SECRET, Inbox
from support.kafka_server import JARS
from support.postgres_server import PASSWORD, PostgresServer
from support.producers import librdkafka
from support.redis_server import RedisServer
from support.servers import GRIDAHEAD, Worker, running_broker

HOUR, PARIS = 3600, time_zone("Europe/Paris")
SETTINGS = """[defaults]
timezone = "Europe/Paris"
model = "rls"
tariff = {market = 50.0, short = 80.0, long = 30.0}
"""
API = "/api/v1/areas/north"


def at(day, hour):
    """In the week in which the clocks go forward, on Sunday 31 March 2024."""
    return int(datetime(2024, 3, day, hour, tzinfo=PARIS).timestamp())


def load(start):
    local = datetime.fromtimestamp(start, PARIS)
    noise = np.random.default_rng(start).normal(0, 0.3)
    return round(100 + 20 * np.sin(local.hour / 4) - 10 * (local.weekday() > 4) + noise, 3)


class Desk:
    def __init__(self, folder, stack, on_kafka):
        self.folder, self.broker, self.inbox = folder, None, stack.enter_context(Inbox())
        (folder / "desk.toml").write_text(SETTINGS)
        self.flags = self.archive = ("--config", "desk.toml")
        if on_kafka:
            self.postgres = stack.enter_context(PostgresServer())
            self.broker, self.prefix = stack.enter_context(running_broker(folder)), uuid.uuid4().hex
            self.produce = librdkafka(self.broker)
            self.servers = ("--broker", self.broker, "--prefix", self.prefix)
            self.servers += ("--redis", stack.enter_context(RedisServer(folder)).url)
            self.archive += ("--archive", self.postgres.database())
            self.flags = self.archive + self.servers

    def run(self, *words):
        done = subprocess.run([*GRIDAHEAD, *words], cwd=self.folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def serve(self):
        rigged = Path(__file__).parents[1] / "support" / "rigged.py"
        self.worker = Worker(
            *(self.folder, *self.flags, "--session-timeout", 3),
            command=[sys.executable, "-P", rigged, self.folder / "clock", "-"],
            variables={"GRIDAHEAD_NOTIFY": self.inbox.url},
        )
        return self.worker

    def set_clock(self, now):
        self.now = now
        (self.folder / "clock.new").write_text(str(now - int(time.time())))
        (self.folder / "clock.new").replace(self.folder / "clock")

    def send(self, *events):
        topic, value = wire.topic_of(events[0]), wire.encode_events("north", events)
        if self.broker:
            record = {"topic": f"{self.prefix}.{topic}", "key": b"north", "value": value}
            self.produce([record | {"timestamp_ms": 1000 * self.now}])
        else:
            assert self.worker.request(f"/api/v1/{topic}", value)[0] == 200

    def pass_until(self, end, surprise=0.0):
        """Each hour's reading comes, and the last is `surprise` MW higher than usual."""
        for start in range(self.now // HOUR * HOUR, end, HOUR):
            self.set_clock(start + HOUR + 5)
            self.send(Reading(start, load(start) + surprise * (start + HOUR == end)))
        name, last = "gridahead_last_reading_timestamp_seconds", end - HOUR
        self.worker.until(lambda: self.worker.metric(name) == last, "the readings")

    def get(self, path):
        status, body = self.worker.request(path)
        assert status == 200, body
        return list(csv.DictReader(io.StringIO(body))) if isinstance(body, str) else body

    def open_alerts(self, kind):
        return [one for one in self.get("/api/v1/alerts")["alerts"] if one["kind"] == kind]


@pytest.mark.parametrize("on_kafka", [False, True], ids=["embedded", "kafka"])
def test_a_week_from_warming_to_the_report(tmp_path, on_kafka):
    if on_kafka != bool(os.environ.get(JARS)):
        pytest.skip(f"`make {'test-kafka' if on_kafka else 'test'}` runs this one")
    with ExitStack() as stack:
        desk = Desk(tmp_path, stack, on_kafka)
        past = range(at(25, 11) - 40 * 24 * HOUR, at(25, 11), HOUR)
        rows = "".join(f"{iso(start)},north,{load(start)}\n" for start in past)
        (tmp_path / "past.csv").write_text("time,area,load\n" + rows)
        desk.run("state", "warm", "past.csv", *desk.flags)
        desk.set_clock(at(25, 11) + 5)
        with desk.serve() as worker:
            trade(desk, worker)
            first_log, bid = worker.log, desk.get(f"{API}/bid?day=2024-03-26")
        # It was killed, with no warning.
        with desk.serve() as worker:
            assert desk.get(f"{API}/bid?day=2024-03-26") == bid
            if on_kafka:
                desk.postgres.kill()
            desk.pass_until(at(30, 11))
            assert len(desk.get(f"{API}/bid?day=tomorrow")["points"]) == 23
            assert worker.request("/readyz")[0] == 200
            if on_kafka:
                assert worker.request(f"{API}/history")[0] == 503
                desk.postgres.start()
            desk.pass_until(at(31, 23) + HOUR)
            week = look_back(desk, worker, bid)
            assert worker.terminate() == 0
        assert "north, load: breach at Tue 26 Mar 14:00 CET" in first_log
        assert not any(secret in first_log + worker.log for secret in (SECRET, PASSWORD))

        if on_kafka:
            empty = ("--config", "desk.toml", "--archive", "refilled.db")
            desk.run("refill", *empty, *desk.servers)
            days = ("--from", "2024-03-27", "--to", "2024-03-31")
            refilled, kept = report(desk, *empty, *days), report(desk, *desk.archive, *days)
            assert refilled["cost"] == pytest.approx(kept["cost"])
            assert refilled["horizons"]["DAM"]["mae"] == kept["horizons"]["DAM"]["mae"]

        scores = report(desk, *desk.archive, "--from", "2024-03-26", "--to", "2024-03-31")
        misses = [abs(float(row["forecast"]) - float(row["actual"])) for row in week]
        assert scores["horizons"]["DAM"]["mae"] == pytest.approx(np.mean(misses))
        assert scores["breaches"]["short"] >= 1
        assert scores["cost"] > 9 * 5_000  # at the settled price
        assert (tmp_path / "out" / "report.html").stat().st_size > 10_000


def trade(desk, worker):
    bid = desk.get(f"{API}/bid")
    assert (bid["day"], bid["quality"]) == ("2024-03-26", [])
    assert bid["issued_at"] == "2024-03-25T10:00:00+01:00"
    assert desk.get(f"{API}/bid?day=today")["day"] == "2024-03-25"
    sheet = desk.get(f"{API}/bid?day=tomorrow&format=csv")
    assert (sheet[0]["time"], len(sheet)) == ("2024-03-26T00:00:00+01:00", 24)
    assert [float(row["bid"]) for row in sheet] == [point["bid"] for point in bid["points"]]
    outlook = desk.get(f"{API}/outlook")["points"]
    assert (outlook[0]["time"], len(outlook)) == ("2024-03-25T11:00:00+01:00", 13 + 24)

    # Too little is bought for 13:00. The desk is told, and buys the rest.
    desk.pass_until(at(26, 11))
    desk.send(Schedule(at(26, 13), position=load(at(26, 13)) - 15))
    desk.pass_until(at(26, 12))
    (risk,) = worker.until(lambda: desk.open_alerts("risk"), "a risk")
    assert (risk["side"], risk["mw"]) == ("short", pytest.approx(15, abs=1.5))
    worker.until(lambda: any("13:00 CET" in line for line in desk.inbox.lines), "a notification")
    desk.now += 1
    desk.send(Schedule(at(26, 13), position=load(at(26, 13))))
    worker.until(lambda: not desk.open_alerts("risk"), "the end of the risk")

    desk.send(Schedule(at(26, 14), position=load(at(26, 14))))
    desk.pass_until(at(26, 15), surprise=10.0)
    (breach,) = worker.until(lambda: desk.open_alerts("breach"), "a breach")
    assert (breach["mw"], breach["cost"]) == (pytest.approx(10), pytest.approx(300))
    told = "north, load: breach at Tue 26 Mar 14:00 CET, short by 10 MW, at a cost of 300"
    worker.until(lambda: told in desk.inbox.lines, "word of the breach")


def look_back(desk, worker, bid):
    """Returns the week's day-ahead rows."""
    desk.send(Schedule(at(26, 14), price=50.0, price_short=5_050.0, issued_at=desk.now))
    path = f"{API}/history?market=DAM&from=2024-03-26&to=2024-03-31&format=csv"

    def whole_week():
        status, text = worker.request(path)
        rows = list(csv.DictReader(io.StringIO(text))) if status == 200 else []
        return rows if rows and all(row["actual"] for row in rows) else None

    week = worker.until(whole_week, "the history")
    assert [row["time"] for row in week] == list(map(iso, range(at(26, 0), desk.now - 5, HOUR)))
    assert [float(row["bid"]) for row in week[:24]] == [point["bid"] for point in bid["points"]]
    assert float(week[14]["actual"]) == load(at(26, 14)) + 10
    assert list(week[0])[-2:] == ["actual", "quality"]
    past = desk.get("/api/v1/alerts?area=north&from=2024-03-26&to=2024-03-26")["alerts"]
    assert {("risk", "resolved"), ("breach", "firing")} <= {(a["kind"], a["state"]) for a in past}
    worker.until(lambda: not worker.metric("gridahead_lag_messages"), "the prices")
    return week


def report(desk, *flags):
    desk.run("report", "--out", "out", "--jobs", "1", *flags)
    scores = json.loads((desk.folder / "out" / "scores.json").read_text())
    return scores["areas"]["north"]["targets"]["load"]

"""Workers on a broker and Redis, what they are sent, and what an undisturbed run makes of it."""

import asyncio
import json
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from gridahead.engine import Config
from gridahead.streams.formats import wire
from gridahead.streams.transport.topics import ensure_topics

from .redis_server import RedisServer
from .rig import end_of, reading, rig_maker, weather
from .servers import GRIDAHEAD, Worker, produce, read_topic, running_broker

PARTITIONS = 4
AREAS = ["area-0", "area-1", "area-2", "area-3"]  # in partitions 1, 2, 0 and 2
RESULTS = ("forecasts.ham", "forecasts.dam", "alerts")
MODEL = "rls"  # its output would show a reading that was learnt twice, or not at all


class Cluster:
    """Topics and state of one test's own, on servers that tests may share."""

    def __init__(self, broker, redis, folder):
        self.broker, self.folder = broker, folder
        self.prefix = f"test-{uuid.uuid4().hex[:8]}"
        self.flags = ("--broker", broker, "--prefix", self.prefix)
        self._serving = ("--redis", redis, "--clock", "event", "--partitions", PARTITIONS)

    def worker(self, *flags, **options):
        return Worker(self.folder, *self.flags, *self._serving, *flags, **options)

    def records(self, *topics):
        return [r for topic in topics for r in read_topic(self.broker, f"{self.prefix}.{topic}")]

    def output(self, *topics):
        return [json.loads(record.value) for record in self.records(*topics)]

    def record(self, topic, area, value, **more):
        return {"topic": f"{self.prefix}.{topic}", "key": area.encode(), "value": value} | more


class Trial(Cluster):
    """A cluster that remembers its input. Its workers' wall clock is the test's to set.

    With no `partitions`, the test makes the topics.
    """

    def __init__(self, broker, redis, folder, clock, partitions=PARTITIONS):
        super().__init__(broker, redis.url, folder)
        self.redis, self._clock, self._sent = redis, clock, []
        self._settings = ("--model", MODEL, "--clock", clock)
        self.now, self.areas = None, AREAS
        self.produce = lambda records: produce(broker, records)  # a test may set another
        self._set_offset(0)
        if partitions:
            asyncio.run(ensure_topics(broker, self.prefix, partitions))

    def worker(self, trap="-", **options):
        rigged = [sys.executable, "-P", Path(__file__).with_name("rigged.py")]
        command = [*rigged, self.folder / "clock", trap]
        return super().worker(*self._settings, "--session-timeout", 3, command=command, **options)

    def rebuild(self):
        """Returns its warnings."""
        flags = (*self.flags, "--redis", self.redis.url, *self._settings)
        done = subprocess.run([*GRIDAHEAD, "state", "rebuild", *flags], capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        return done.stderr.decode()

    def set_clock(self, now):
        """It runs on from there."""
        self.now = now
        self._set_offset(now - int(time.time()))

    def send(self, timed):
        """Send each area these events, each after the time of its sending."""
        sent = [(at, area, event) for at, event in timed for area in self.areas]
        self._sent += sent
        records = [
            self.record(wire.topic_of(e), area, wire.encode_events(area, e), timestamp_ms=1000 * at)
            for at, area, e in sent
        ]
        self.produce(records)

    def send_hours(self, first, last):
        self.send(timed for hour in range(first, last) for timed in usual(hour))

    def undisturbed(self):
        """The output of a processor that took each message as it was sent, and met no fault."""
        with rig_maker() as make:
            rig = make()
            work = rig.worker(Config({}, {"model": MODEL}), clock=self._clock)
            timed = sorted(self._sent, key=lambda item: item[0])
            work(*(rig.message(event, at, area) for at, area, event in timed), now=self.now)
        return rig.sent

    def await_output(self, worker):
        """Wait until all has come, and check it. Returns how many messages were repeated."""
        expected = [message for message in self.undisturbed() if message.topic in RESULTS]
        last = {message.area: message for message in expected if message.topic == RESULTS[0]}
        self._await(worker, RESULTS[:1], last.values())
        records = self._await(worker, RESULTS, expected)
        # With repeats left out, each area's messages come in the same order, and byte for byte.
        for area in self.areas:
            for topic in RESULTS:
                key = (area.encode(), f"{self.prefix}.{topic}")
                got = dict.fromkeys(r.value for r in records if (r.key, r.topic) == key)
                assert list(got) == [
                    m.value for m in expected if (m.area, m.topic) == (area, topic)
                ]
        return len(records) - len(expected)

    def _await(self, worker, topics, messages):
        ids = {json.loads(message.value)["id"] for message in messages}

        def all_there():
            records = self.records(*topics)
            if ids <= {json.loads(record.value)["id"] for record in records}:
                return records
            time.sleep(0.3)  # reading the topics is costly

        return worker.until(all_there, "the output")

    def _set_offset(self, seconds):
        (draft := self.folder / "clock.new").write_text(str(seconds))
        draft.replace(self.folder / "clock")


def usual(hour):
    """An hour's weather and reading, each after the time of its sending."""
    return [(end_of(hour) + 5, weather(hour)), (end_of(hour) + 10, reading(hour))]


def waiting_for(worker):
    status, body = worker.request("/readyz")
    assert (status == 503) == bool(body["waiting_for"])
    return body["waiting_for"]


@contextmanager
def running_trial(folder, clock="event", proxy=None, partitions=PARTITIONS):
    with running_broker(folder, proxy and proxy.port) as broker, RedisServer(folder) as redis:
        if proxy:
            proxy.target, broker = urlsplit(broker).port, f"kafka://127.0.0.1:{proxy.port}"
        yield Trial(broker, redis, folder, clock, partitions)

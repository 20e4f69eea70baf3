"""Processors on a real SQLite store, with the times of sending chosen by the test."""

import asyncio
import json
from collections import Counter
from contextlib import contextmanager

from gridahead.engine import Config, Reading, Weather
from gridahead.state import StoredArea, open_store
from gridahead.streams import ServiceSettings
from gridahead.streams.formats.messages import Message, Unsent
from gridahead.streams.formats.wire import Origin, encode_events, topic_of
from gridahead.streams.monitoring.health import Health
from gridahead.streams.monitoring.metrics import Metrics
from gridahead.streams.worker.partition_markers import MARKERS
from gridahead.streams.worker.processor import Processor
from gridahead.streams.worker.records import DAMAGED, STAND_INS, AreaRecords
from gridahead.streams.worker.state_guard import StateGuard

START, HOUR, DAY = 1_709_251_200, 3600, 86_400
CONFIG = Config({}, {"model": "naive"})


def reading(hour):
    return Reading(START + hour * HOUR, load=100.0 + hour % 24 + hour % 7)


def weather(hour):
    return Weather(START + hour * HOUR, temperature=10.0 + hour % 5)


def end_of(hour):
    return START + (hour + 1) * HOUR


class Rig:
    """Makes messages as a broker would, and starts workers that share a store."""

    def __init__(self, run, url):
        self.run = run
        self.stores = {
            end: open_store(url, f"rig{end}") for end in ("", STAND_INS, DAMAGED, MARKERS)
        }
        self.store = self.stores[""]
        self.sent, self.outputs, self.broker_is_down = [], [], False
        self.refused_topic, self._offsets = None, Counter()

    def message(self, event, sent=None, area="north", partition=0):
        topic, sent = topic_of(event), 1000 * (sent or event.time + HOUR + 10)
        self._offsets[topic, partition] += 1
        origin = Origin(topic, partition, self._offsets[topic, partition] - 1)
        return Message(origin, area.encode(), encode_events(area, event), sent, sent)

    def readings(self, hours, area="north"):
        return [self.message(reading(hour), area=area) for hour in hours]

    def worker(self, config=CONFIG, partition=0, **settings):
        async def begun(partitions):
            return ()

        settings, health = ServiceSettings(**{"archive": "off"} | settings), Health()
        self.metrics = metrics = Metrics(config, settings.metric_areas, settings.grace)
        records, guard = (
            AreaRecords(self.stores.get),
            StateGuard(self.stores[MARKERS], begun, "", metrics, health),
        )
        processor = Processor(
            config, settings, records, guard, self._publish, metrics=metrics, health=health
        )
        self.run(processor.assign([partition]))
        self.processor, self.health = processor, health

        def work(*messages, now=None):
            settled = {partition: 1000 * now} if now else {}
            self.run(processor.process(messages, settled))
            while self.run(processor.process([], settled)):
                pass

        return work

    def record(self, area="north"):
        return self.run(self.store.read(area))

    def saved(self, config=CONFIG, area="north"):
        return StoredArea(area, config.for_area(area), self.record(area)).area

    def records(self, end):
        """All that the store whose prefix ends in `end` holds."""
        store = self.stores[end]
        return [self.run(store.read(name)) for name in self.run(store.areas())]

    def output(self, topic="forecasts.ham"):
        return [json.loads(message.value) for message in self.sent if message.topic == topic]

    def issued(self):
        return [message["issued_at"] for message in self.output()]

    def metric(self, name, **labels):
        return self.metrics.registry.get_sample_value(f"gridahead_{name}", labels)

    async def _publish(self, published):
        unsent = [message for message in published.messages if message.topic == self.refused_topic]
        self.sent += [message for message in published.messages if message not in unsent]
        if self.broker_is_down:
            raise ConnectionError
        self.outputs += published.outputs
        self.metrics.record(published)
        return Unsent(unsent, "it is refused")


@contextmanager
def rig_maker():
    rigs = []

    def make(url=":memory:"):
        rigs.append(Rig(runner.run, url))
        return rigs[-1]

    with asyncio.Runner() as runner:
        yield make
        for store in (store for rig in rigs for store in rig.stores.values()):
            runner.run(store.close())

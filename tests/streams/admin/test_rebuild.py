"""A real broker, with the offsets that a worker would have committed."""

import asyncio
from types import SimpleNamespace
from uuid import uuid4

import pytest
from aiokafka import AIOKafkaConsumer, TopicPartition

from gridahead.engine import Area, Config, Reading
from gridahead.state import StoredArea, open_store
from gridahead.streams.admin import history, rebuild
from gridahead.streams.client.publish import publish
from gridahead.streams.client.senders import to_broker
from gridahead.streams.formats.wire import encode_events
from gridahead.streams.settings import ServiceSettings
from gridahead.streams.transport.security import client_options
from gridahead.streams.transport.topics import partition_of
from gridahead.streams.worker.partition_markers import unmarked
from support.areas import assert_same_state, events_of, run, simulate
from support.servers import running_broker

CONFIG = Config({"defaults": {"model": "naive"}})
EVENTS = events_of(*simulate(40))
AREAS, PARTITIONS = ("north", "south", "west"), 2


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with running_broker(tmp_path_factory.mktemp("broker")) as url:
        yield url


class Scene:
    def __init__(self, broker):
        self.settings = ServiceSettings(
            broker=broker, redis="redis://unused", prefix=uuid4().hex, clock="event"
        )
        self.store, self.markers = open_store(":memory:"), open_store(":memory:")
        self._offsets = {}

    async def send(self, events, commit=True):
        broker, prefix = self.settings.broker, self.settings.prefix
        async with to_broker(broker, prefix, PARTITIONS) as send:

            async def counted(topic, area, value):
                await send(topic, area, value)
                tp = TopicPartition(f"{prefix}.{topic}", partition_of(area, PARTITIONS))
                self._offsets[tp] = self._offsets.get(tp, 0) + 1

            await publish([(area, events) for area in AREAS], counted)
        if commit:
            options = {"group_id": prefix, "enable_auto_commit": False, "fetch_max_wait_ms": 20}
            async with AIOKafkaConsumer(**client_options(broker), **options) as consumer:
                consumer.assign(list(self._offsets))
                await consumer.commit(self._offsets)

    async def rebuild(self):
        return await rebuild.rebuild(CONFIG, self.settings, self.store, self.markers)

    async def assert_has_taken(self, events):
        for name in AREAS:
            stored = StoredArea(name, CONFIG.defaults, await self.store.read(name))
            run(direct := Area(name, CONFIG.defaults), events)
            assert_same_state(stored.area, direct)
            assert stored.outbox == []
            assert name in await self.store.areas(partition_of(name, PARTITIONS))


@pytest.fixture
def play(broker):
    async def played(story):
        scene = Scene(broker)
        try:
            await story(scene)
        finally:
            await scene.store.close()
            await scene.markers.close()

    return lambda story: asyncio.run(played(story))


def test_areas_are_restored_up_to_the_committed_offsets(play):
    async def story(scene):
        await scene.send(EVENTS[:1200])
        await scene.send(EVENTS[1200:], commit=False)
        done = await scene.rebuild()
        assert (sorted(done.restored), done.cuts) == (list(AREAS), [])
        await scene.assert_has_taken(EVENTS[:1200])
        assert await unmarked(scene.markers, range(PARTITIONS)) == []
        again = await scene.rebuild()
        assert (again.restored, sorted(again.untouched)) == ({}, list(AREAS))

    play(story)


@pytest.mark.parametrize(("stamp", "taken"), [(0, True), (1800, False), (3610, True)])
def test_the_wall_clock_takes_the_readings_that_it_took_live(stamp, taken):
    reading, done = Reading(1_709_510_400, 100.0), rebuild.Rebuilt()
    record = SimpleNamespace(partition=0, offset=0, key=b"north")
    record.value, record.timestamp = encode_events("north", reading), 1000 * (reading.time + stamp)

    async def story():
        store = open_store(":memory:")
        replay = rebuild.StateReplay(CONFIG, ServiceSettings(clock="wall"), store, done, lost={0})
        await replay.open("north", [0])
        replay.take(history.as_received("meter", record))
        await replay.save()
        await store.close()

    asyncio.run(story())
    assert done.restored == {"north": reading.time + 3600 if taken else None}


def test_a_backup_is_caught_up_and_a_cut_is_reported(play, monkeypatch):
    async def story(scene):
        await scene.send(EVENTS[:1200])
        await scene.rebuild()
        await scene.send(EVENTS[1200:])
        for partition in range(PARTITIONS):
            await scene.markers.delete(str(partition))

        async def cut(self):  # Tansu cannot delete messages
            return await beginnings(self) | {tp: 1 for tp in self.tps if "meter" in tp.topic}

        beginnings = history.History.beginnings
        monkeypatch.setattr(history.History, "beginnings", cut)
        assert len((await scene.rebuild()).cuts) == PARTITIONS
        await scene.assert_has_taken(EVENTS)

    play(story)

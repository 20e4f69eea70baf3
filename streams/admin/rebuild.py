"""Restores areas from the input topics, up to the group's committed offsets. It sends nothing."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError
from msgspec import Struct, field

from ...engine import Config, GridaheadError, Reading
from ...state import Store
from ..formats.messages import Message, ServiceUnavailable, wall_clock
from ..formats.wire import INPUT_TOPICS, InputTopic, Origin, decode_events, topic_name
from ..settings import ServiceSettings
from ..transport.security import client_options
from ..transport.topics import partition_of
from ..worker.live_area import LiveArea
from ..worker.partition_markers import mark, unmarked

SILENT_SECONDS = 60  # after which a broker that owes messages is given up on
FETCH_MILLISECONDS = 50

Offsets = dict[InputTopic, int]


class Rebuilt(Struct):
    """What a rebuild did."""

    restored: dict[str, int | None] = field(default_factory=dict)  # each area's watermark
    untouched: list[str] = field(default_factory=list)  # areas whose state was there already
    problems: list[str] = field(default_factory=list)
    cuts: list[str] = field(default_factory=list)  # where retention has deleted messages
    messages: int = 0


async def rebuild(
    config: Config, settings: ServiceSettings, store: Store, markers: Store
) -> Rebuilt:
    """Restore what `store` lacks, and let the workers that wait for it go on."""
    done = Rebuilt()
    try:
        async with AsyncExitStack() as stack:
            topics = _Topics(settings)
            count = await topics.connect(stack)
            for partition in range(count):
                lost = bool(await unmarked(markers, [partition]))
                replay = _Replay(config, settings, store, done, lost)
                reached = await topics.beginnings(partition)
                done.cuts += [
                    f"the first {offset:,} messages in partition {partition} of "
                    f"{topic_name(settings.prefix, topic)}"
                    for topic, offset in reached.items()
                    if offset
                ]
                # A worker that has just noticed the loss may yet commit its last offsets.
                while _behind(reached, ends := await topics.committed(partition)):
                    async for message in topics.merged(partition, reached, ends):
                        await replay.take(message, lambda area: partition_of(area, count))
                    for topic in INPUT_TOPICS:
                        reached[topic] = max(reached[topic], ends[topic])
                    if not lost:
                        break
                await replay.save(partition)
                await mark(markers, [partition])
    except (KafkaError, OSError) as error:
        cause = str(error) or "it timed out"
        raise ServiceUnavailable(f"cannot read the broker at {settings.broker}: {cause}") from None
    return done


def _behind(reached: Offsets, ends: Offsets) -> bool:
    return any(reached[topic] < end for topic, end in ends.items())


class _Replay:
    """One partition's areas. If it has `lost` its state, those imported since are caught up."""

    def __init__(
        self, config: Config, settings: ServiceSettings, store: Store, done: Rebuilt, lost: bool
    ) -> None:
        self._config, self._settings, self._store = config, settings, store
        self._done, self._lost = done, lost
        self._areas: dict[str, LiveArea | None] = {}  # None for one that is left alone

    async def take(self, message: Message, home: Callable[[str], int]) -> None:
        self._done.messages += 1
        decoded = decode_events(message.origin.topic, message.value, message.key)
        # A worker forwards a message that is in the wrong partition, so it is in the right one too.
        if not (name := decoded.area) or not decoded.events:
            return
        if home(name) != message.origin.partition:
            return
        if name not in self._areas:
            self._areas[name] = await self._open(name)
        if area := self._areas[name]:
            unsent = len(area.stored.outbox)
            starts = (1000 * e.time for _, e in decoded.events if isinstance(e, Reading))
            if message.timestamp in starts:  # so stamped, it was sent once its interval had ended
                ended = message.timestamp + 1000 * area.stored.area.settings.interval_seconds
                message.arrived = min(ended, wall_clock())
            try:
                area.apply(message, decoded.events)
            except Exception as error:  # one area's failure must not keep the others waiting
                self._done.problems.append(f"area {name!r} was not restored: {error!r}")
                self._areas[name] = None
            area.take_outputs()
            del area.stored.outbox[unsent:]

    async def save(self, partition: int) -> None:
        for name, area in self._areas.items():
            writes = [area.prepare(partition)] if area and area.changed else []
            if area and writes and await self._store.commit(writes) == [True]:
                self._done.restored[name] = area.stored.area.watermark
            elif await self._store.read(name):
                self._done.untouched.append(name)

    async def _open(self, name: str) -> LiveArea | None:
        record = await self._store.read(name)
        if record and not self._lost:
            return None
        try:
            return LiveArea(name, self._config.for_area(name), record, self._settings)
        except GridaheadError as error:
            self._done.problems.append(str(error))
            return None


class _Topics:
    """The input topics, read without joining the workers' group."""

    def __init__(self, settings: ServiceSettings) -> None:
        client = client_options(settings.broker or "")
        self._prefix = settings.prefix
        self._admin = AIOKafkaAdminClient(**client)
        self._consumer = AIOKafkaConsumer(
            **client, auto_offset_reset="none", fetch_max_wait_ms=FETCH_MILLISECONDS
        )

    async def connect(self, stack: AsyncExitStack) -> int:
        """Returns how many partitions the topics have."""
        stack.push_async_callback(self._admin.close)
        stack.push_async_callback(self._consumer.stop)
        async with asyncio.timeout(SILENT_SECONDS):
            await self._admin.start()
            await self._consumer.start()
            found = {t["topic"]: len(t["partitions"]) for t in await self._admin.describe_topics()}
        names = [tp.topic for tp in self._of(0).values()]
        if missing := [name for name in names if not found.get(name)]:
            raise ServiceUnavailable(f"the broker has no topic {missing[0]}; check the prefix")
        return min(found[name] for name in names)

    async def beginnings(self, partition: int) -> Offsets:
        tps = self._of(partition)
        self._consumer.assign(list(tps.values()))
        found = await self._consumer.beginning_offsets(list(tps.values()))
        return {topic: found[tp] for topic, tp in tps.items()}

    async def committed(self, partition: int) -> Offsets:
        tps = self._of(partition)
        found = await self._admin.list_consumer_group_offsets(
            self._prefix, partitions=list(tps.values())
        )
        return {topic: max(found[tp].offset, 0) if tp in found else 0 for topic, tp in tps.items()}

    async def merged(
        self, partition: int, firsts: Offsets, ends: Offsets
    ) -> AsyncIterator[Message]:
        """The messages from `firsts` to `ends`, in the order of a worker's merge."""
        tps = self._of(partition)
        for topic, tp in tps.items():
            self._consumer.seek(tp, firsts[topic])
        lanes: dict[InputTopic, deque[Message]] = {topic: deque() for topic in tps}
        while lanes:
            for topic, lane in list(lanes.items()):
                lane += () if lane else await self._fetch(topic, tps[topic], ends[topic])
                if not lane:
                    del lanes[topic]
            if lanes:
                yield min(lanes.values(), key=lambda lane: lane[0].sent).popleft()

    async def _fetch(self, topic: InputTopic, tp: TopicPartition, end: int) -> list[Message]:
        """The next messages before `end`; none if it has been reached."""
        async with asyncio.timeout(SILENT_SECONDS):
            while await self._consumer.position(tp) < end:
                fetched = await self._consumer.getmany(tp, timeout_ms=FETCH_MILLISECONDS)
                if records := [record for record in fetched.get(tp, ()) if record.offset < end]:
                    return [_message(topic, record) for record in records]
        return []

    def _of(self, partition: int) -> dict[InputTopic, TopicPartition]:
        return {t: TopicPartition(topic_name(self._prefix, t), partition) for t in INPUT_TOPICS}


def _message(topic: InputTopic, record: Any) -> Message:
    """As a worker that was keeping up would have received it."""
    timestamp, now = record.timestamp or 0, wall_clock()
    arrived = min(timestamp, now) if timestamp > 0 else now
    origin = Origin(topic, record.partition, record.offset)
    return Message(origin, record.key, record.value or b"", timestamp, arrived)

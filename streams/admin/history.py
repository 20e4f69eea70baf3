"""What the topics hold, read without joining the workers' group."""

import asyncio
import heapq
from collections import deque
from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.errors import KafkaError

from ..formats.messages import Message, ServiceUnavailable, wall_clock
from ..formats.wire import InputTopic, OutputTopic, topic_name
from ..settings import ServiceSettings
from ..transport.causes import cause_of
from ..transport.cluster import Cluster
from ..transport.consumer import close_consumer, message_of
from ..transport.offsets import END, FIRST, committed, list_offsets
from ..transport.security import client_options
from ..transport.topics import is_compacted, read_configs

SILENT_SECONDS = 60  # after which a broker that owes messages is given up on
RETRY_SECONDS = 0.5
FETCH_MILLISECONDS = 50

Offsets = dict[TopicPartition, int]
Spans = Mapping[TopicPartition, range]


class History:
    """Some topics, as `reading` gives them."""

    def __init__(self, settings: ServiceSettings, topics: Iterable[Any]) -> None:
        self.tps: list[TopicPartition] = []  # in the order in which a worker breaks a tie
        self._broker, self._group = settings.broker or "", settings.prefix
        self._topics: dict[str, InputTopic] = {
            topic_name(settings.prefix, topic): topic for topic in topics
        }
        self._cluster = Cluster(self._broker, self._topics)
        self._consumer = AIOKafkaConsumer(
            **client_options(self._broker),
            auto_offset_reset="none",
            isolation_level="read_committed",
            fetch_max_wait_ms=FETCH_MILLISECONDS,
        )

    async def connect(self, stack: AsyncExitStack) -> None:
        stack.callback(self._cluster.close)
        stack.push_async_callback(close_consumer, self._consumer)
        await self._cluster.refresh()
        for name in self._topics:
            if name not in self._cluster.partitions:
                cause = self._cluster.fault_of(name)
                raise ServiceUnavailable(
                    f"the broker has no topic {name}; check the prefix: {cause}"
                )
            self.tps += (TopicPartition(name, at) for at in range(self._cluster.partitions[name]))
        async with asyncio.timeout(SILENT_SECONDS):
            await self._consumer.start()

    async def beginnings(self) -> Offsets:
        return await self._offsets(FIRST)

    async def ends(self) -> Offsets:
        return await self._offsets(END)

    async def _offsets(self, which: int) -> Offsets:
        found, faults = await list_offsets(self._cluster, self.tps, which)
        for tp, fault in faults.items():
            raise KafkaError(f"partition {tp.partition} of {tp.topic}: {fault}")
        return found

    async def committed(self) -> Offsets:
        async with asyncio.timeout(SILENT_SECONDS):
            while True:
                try:
                    found = await committed(self._cluster, self._group, self.tps)
                    return {tp: start.offset for tp, start in found.items()}
                except KafkaError as error:
                    if not error.retriable:
                        raise
                    await asyncio.sleep(RETRY_SECONDS)

    async def compaction(self) -> list[str]:
        """What compaction has taken from the topics, or may have."""
        configs = await read_configs(self._broker, self._topics)
        return [
            f"compaction has deleted all but each area's last old message in {name}"
            if name in configs
            else f"compaction may have deleted messages in {name}, whose settings cannot be read"
            for name in self._topics
            if name not in configs or is_compacted(configs[name])
        ]

    async def merged(self, spans: Spans) -> AsyncIterator[Message]:
        """The messages at the offsets `spans`, in the order of a worker's merge."""
        tps = [tp for tp in self.tps if spans.get(tp)]
        if not tps:
            return  # a consumer that is assigned nothing never stops
        self._consumer.assign(tps)
        for tp in tps:
            self._consumer.seek(tp, spans[tp].start)
        lanes = [deque(await self._fetch(tp, spans[tp].stop)) for tp in tps]
        heads = [(lane[0].sent, at) for at, lane in enumerate(lanes) if lane]
        heapq.heapify(heads)
        while heads:
            lane = lanes[at := heapq.heappop(heads)[1]]
            yield lane.popleft()
            lane += () if lane else await self._fetch(tps[at], spans[tps[at]].stop)
            if lane:
                heapq.heappush(heads, (lane[0].sent, at))

    async def _fetch(self, tp: TopicPartition, end: int) -> list[Message]:
        """The next messages before `end`; none if it has been reached."""
        async with asyncio.timeout(SILENT_SECONDS):
            while await self._consumer.position(tp) < end:
                fetched = await self._consumer.getmany(tp, timeout_ms=FETCH_MILLISECONDS)
                if records := [record for record in fetched.get(tp, ()) if record.offset < end]:
                    return [as_received(self._topics[tp.topic], record) for record in records]
        return []


@asynccontextmanager
async def reading(
    settings: ServiceSettings, topics: Iterable[InputTopic | OutputTopic]
) -> AsyncIterator[History]:
    """Within it, the broker's errors and its silence are raised as ServiceUnavailable."""
    try:
        async with AsyncExitStack() as stack:
            history = History(settings, topics)
            await history.connect(stack)
            yield history
    except (KafkaError, OSError) as error:
        failure = f"cannot read the broker at {settings.broker}"
        raise ServiceUnavailable(f"{failure}: {cause_of(error)}") from None


def unread(reached: Offsets, ends: Offsets) -> Spans:
    return {tp: range(reached[tp], end) for tp, end in ends.items() if reached[tp] < end}


def as_received(topic: InputTopic, record: ConsumerRecord) -> Message:
    """As a worker that was keeping up would have received it."""
    now = wall_clock()
    return message_of(topic, record, min(record.timestamp, now) if record.timestamp > 0 else now)

"""Sends messages to their topics, and says which of them a partition has not taken."""

import random
from collections.abc import Sequence

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError
from aiokafka.protocol.produce import ProduceRequest
from aiokafka.record.default_records import DefaultRecordBatchBuilder

from ..formats.messages import Unsent, wall_clock
from ..formats.wire import INPUT_TOPICS, OUTPUT_TOPICS, Outgoing, topic_name
from .causes import cause_of, is_refusal
from .cluster import Cluster, Faults, by_topic
from .topics import partition_of

# Of messages in one request, unless one alone is larger. Azure Event Hubs refuses 1,046,528.
REQUEST_BYTES = 1_000_000
FRAMING_BYTES = 300  # at most, around one message: its record, batch, partition and topic
SEND_SECONDS = 10.0
REPLICATE_MILLISECONDS = 8_000  # less, so that a leader that lacks replicas has time to say so
_ALL_REPLICAS = -1

Placed = list[tuple[TopicPartition, Outgoing]]


class Producer:
    """Keys each message by its area, and puts it where Kafka's Java client would."""

    def __init__(self, broker: str, prefix: str) -> None:
        self._names = {topic: topic_name(prefix, topic) for topic in INPUT_TOPICS}
        self._names |= {topic: topic_name(prefix, topic) for topic in OUTPUT_TOPICS}
        self._cluster = Cluster(broker, self._names.values(), SEND_SECONDS)

    def close(self) -> None:
        self._cluster.close()

    async def send(self, messages: Sequence[Outgoing]) -> Unsent:
        """Try once. What is not returned is on every replica that is in sync."""
        cluster = self._cluster
        if any(self._names[message.topic] not in cluster.partitions for message in messages):
            try:
                await cluster.refresh()
            except KafkaError as error:
                return Unsent(list(messages), cause_of(error))
        placed = [(self._place(message), message) for message in messages]
        faults: Faults = {}
        unsent: Placed = []
        for part in _requests(placed):
            # After one failure a partition gets no more, or its messages would change places.
            faults |= await self._append([one for one in part if one[0] not in faults])
            unsent += (one for one in part if one[0] in faults)
        if not unsent:
            return Unsent()
        fault = faults[tp := unsent[0][0]]
        return Unsent([one for _, one in unsent], cause_of(fault, tp), is_refusal(fault))

    def _place(self, message: Outgoing) -> TopicPartition:
        name = self._names[message.topic]
        count = self._cluster.partitions.get(name, 1)
        if message.topic != "dead-letters":
            return TopicPartition(name, partition_of(message.area or "", count))
        # Their order does not matter, and no partition that is away may hold them up.
        every = [TopicPartition(name, partition) for partition in range(count)]
        return random.choice(list(filter(self._cluster.has_leader, every)) or every)

    async def _append(self, placed: Placed) -> Faults:
        batches: dict[TopicPartition, list[Outgoing]] = {}
        for tp, message in placed:
            batches.setdefault(tp, []).append(message)

        def request(share: list[TopicPartition]) -> ProduceRequest:
            topics = by_topic({tp: _encode(batches[tp]) for tp in share})
            return ProduceRequest(None, _ALL_REPLICAS, REPLICATE_MILLISECONDS, topics)

        return (await self._cluster.ask_leaders(batches, request))[1]


def _requests(placed: Placed) -> list[Placed]:
    parts: list[Placed] = []
    room = 0
    for tp, message in placed:
        size = len(message.value) + len((message.area or "").encode()) + FRAMING_BYTES
        if size > room:
            parts.append([])
            room = REQUEST_BYTES
        parts[-1].append((tp, message))
        room -= size
    return parts


def _encode(messages: list[Outgoing]) -> bytes:
    batch = DefaultRecordBatchBuilder(
        magic=2,
        compression_type=0,
        is_transactional=0,
        producer_id=-1,
        producer_epoch=-1,
        base_sequence=-1,
        batch_size=2 * REQUEST_BYTES,
    )
    now = wall_clock()
    for offset, message in enumerate(messages):
        key = message.area.encode() if message.area else None
        batch.append(offset, now, key, message.value, [])
    return bytes(batch.build())

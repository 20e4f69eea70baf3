"""Where partitions begin and end, and how far a group has read them."""

from collections.abc import Collection

from aiokafka import TopicPartition
from aiokafka.errors import for_code
from aiokafka.protocol.commit import OffsetFetchRequest
from aiokafka.protocol.offset import OffsetRequest
from aiokafka.structs import OffsetAndMetadata

from .cluster import Cluster, Faults, by_topic

FIRST, END = -2, -1  # the end stops short of any transaction that is still open
_CONSUMER, _READ_COMMITTED = -1, 1


async def list_offsets(
    cluster: Cluster, tps: Collection[TopicPartition], which: int
) -> tuple[dict[TopicPartition, int], Faults]:
    """The FIRST or END offset of each of `tps` that answers, and why the others do not."""

    def request(share: list[TopicPartition]) -> OffsetRequest:
        return OffsetRequest(_CONSUMER, _READ_COMMITTED, by_topic(dict.fromkeys(share, which)))

    answers, faults = await cluster.ask_leaders(tps, request)
    return {tp: offset for tp, (_, offset, *_) in answers.items()}, faults


async def committed(
    cluster: Cluster, group: str, tps: Collection[TopicPartition]
) -> dict[TopicPartition, OffsetAndMetadata]:
    """For those of `tps` that have a committed offset. Raises KafkaError.

    aiokafka's own clients take the refusal of a coordinator that is still loading for "none".
    """
    topics = [(topic, [at for at, _ in rows]) for topic, rows in by_topic(dict.fromkeys(tps))]
    reply = await cluster.ask_coordinator(group, OffsetFetchRequest(group, topics))
    if reply.error_code:
        raise for_code(reply.error_code)(group)
    found = {}
    for topic, partitions in reply.topics:
        for partition, offset, metadata, code in partitions:
            if code:
                raise for_code(code)(topic)
            if offset >= 0:
                found[TopicPartition(topic, partition)] = OffsetAndMetadata(offset, metadata or "")
    return found

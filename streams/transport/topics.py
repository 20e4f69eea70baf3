"""Creates the topics on a broker, and says which partition an area belongs in."""

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import (
    KafkaConnectionError,
    LeaderNotAvailableError,
    TopicAlreadyExistsError,
    for_code,
)
from aiokafka.partitioner import murmur2

from ...engine import InvalidSettings
from ..formats.wire import INPUT_TOPICS, OUTPUT_TOPICS, topic_name
from .security import client_options, connection_fault

MOST_REPLICAS = 3


def partition_of(area: str, partitions: int) -> int:
    """Where Kafka's own clients put the key `area`."""
    return (murmur2(area.encode()) & 0x7FFFFFFF) % partitions


async def ensure_topics(broker: str, prefix: str, partitions: int) -> int:
    """Create those that are missing, and return how many partitions each input topic has.

    That is `partitions`, unless one exists already. Raises KafkaError if trying again may help.
    """
    inputs = [topic_name(prefix, topic) for topic in INPUT_TOPICS]
    names = inputs + [topic_name(prefix, topic) for topic in OUTPUT_TOPICS]
    admin = AIOKafkaAdminClient(**client_options(broker))
    try:
        await admin.start()
        counts = await _partition_counts(admin)
        if missing := [name for name in names if name not in counts]:
            partitions = next((counts[name] for name in inputs if name in counts), partitions)
            await _create(admin, missing, partitions)
            counts = await _partition_counts(admin)
    except KafkaConnectionError as error:
        raise KafkaConnectionError(await connection_fault(broker) or str(error)) from None
    finally:
        await admin.close()
    if missing := [name for name in names if name not in counts]:
        raise LeaderNotAvailableError(f"topic {missing[0]} is not ready")
    if len({counts[name] for name in inputs}) > 1:
        found = ", ".join(f"{name} has {counts[name]}" for name in inputs)
        raise InvalidSettings(f"the input topics need equal numbers of partitions, but {found}")
    return counts[inputs[0]]


async def _partition_counts(admin: AIOKafkaAdminClient) -> dict[str, int]:
    # Asking for topics by name could make the broker create them, with its own partition count.
    topics = await admin.describe_topics()
    return {topic["topic"]: len(topic["partitions"]) for topic in topics if topic["partitions"]}


async def _create(admin: AIOKafkaAdminClient, names: list[str], partitions: int) -> None:
    replicas = min(MOST_REPLICAS, len((await admin.describe_cluster())["brokers"]))
    response = await admin.create_topics([NewTopic(name, partitions, replicas) for name in names])
    for name, code, *_ in response.topic_errors:  # type: ignore
        if code and (error := for_code(code)) is not TopicAlreadyExistsError:
            if error.retriable:
                raise error(name)
            raise InvalidSettings(
                f"topic {name} is missing and cannot be created: {error.__name__}"
            )

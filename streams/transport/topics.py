"""Creates the topics on a broker, and checks those that are there."""

import asyncio
import logging
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, closing

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import (
    InvalidConfigurationError,
    KafkaError,
    LeaderNotAvailableError,
    PolicyViolationError,
    TopicAlreadyExistsError,
    TopicAuthorizationFailedError,
    for_code,
)
from aiokafka.partitioner import murmur2

from ...engine import InvalidSettings
from ..formats.wire import INPUT_TOPICS, OUTPUT_TOPICS, topic_name
from .cluster import Cluster
from .security import client_options

MOST_REPLICAS = 3
RETENTION_DAYS = 400  # lost state is rebuilt from the topics, and the models need a whole year
CREATION_LOOKS, LOOK_SECONDS = 50, 0.1
ADMIN_MILLISECONDS = 15_000
_DAY = 86_400_000  # milliseconds

log = logging.getLogger(__name__)


def partition_of(area: str, partitions: int) -> int:
    """Where Kafka's Java client puts the key `area`."""
    return (murmur2(area.encode()) & 0x7FFFFFFF) % partitions


async def ensure_topics(broker: str, prefix: str, partitions: int) -> int:
    """Create those that are missing, and return how many partitions each input topic has.

    That is `partitions`, unless one exists already. Raises KafkaError if trying again may help.
    """
    inputs = [topic_name(prefix, topic) for topic in INPUT_TOPICS]
    names = inputs + [topic_name(prefix, topic) for topic in OUTPUT_TOPICS]
    with closing(Cluster(broker, names)) as cluster:
        await cluster.refresh()
        counts = cluster.partitions
        # A producer may have no right to see the output topics, and has no need of them.
        hidden = [name for name in names if _is_hidden(cluster, name)]
        if denied := [name for name in inputs if name in hidden]:
            raise TopicAuthorizationFailedError(denied[0])
        if missing := [name for name in names if name not in counts and name not in hidden]:
            partitions = next((counts[name] for name in inputs if name in counts), partitions)
            await _create(broker, missing, partitions)
            for _ in range(CREATION_LOOKS):  # a broker hears of a new topic a moment later
                await cluster.refresh()
                if (counts := cluster.partitions).keys() >= set(missing):
                    break
                await asyncio.sleep(LOOK_SECONDS)
    if missing := [name for name in missing if name not in counts]:
        raise LeaderNotAvailableError(f"topic {missing[0]} is not ready")
    if len({counts.get(name) for name in inputs}) > 1:
        found = ", ".join(f"{name} has {counts.get(name)}" for name in inputs)
        raise InvalidSettings(f"the input topics need equal numbers of partitions, but {found}")
    return counts[inputs[0]]


async def history_limits(broker: str, names: Iterable[str]) -> list[str]:
    """The settings by which the topics `names` drop history, as far as the broker shows them."""
    limits = []
    for name, configs in (await read_configs(broker, names)).items():
        if is_compacted(configs):
            limits.append(f"topic {name} is compacted, and keeps only each area's last message")
        elif 0 <= (kept := int(configs.get("retention.ms", -1))) < RETENTION_DAYS * _DAY:
            limits.append(f"topic {name} keeps messages for only {kept / _DAY:.3g} days")
    return limits


def is_compacted(configs: dict[str, str]) -> bool:
    return "compact" in configs.get("cleanup.policy", "")


async def read_configs(broker: str, names: Iterable[str]) -> dict[str, dict[str, str]]:
    """For those of the topics whose settings the user may see."""
    resources = [ConfigResource(ConfigResourceType.TOPIC, name) for name in names]
    try:
        async with _admin(broker) as admin:
            (reply,) = await admin.describe_configs(resources)
    except KafkaError:  # not every service that speaks Kafka's protocol has this request
        return {}
    return {
        name: {key: value for key, value, *_ in entries if value}
        for code, _, _, name, entries in reply.resources  # type: ignore
        if not code
    }


def _is_hidden(cluster: Cluster, name: str) -> bool:
    return isinstance(cluster.fault_of(name), TopicAuthorizationFailedError)


@asynccontextmanager
async def _admin(broker: str) -> AsyncIterator[AIOKafkaAdminClient]:
    admin = AIOKafkaAdminClient(**client_options(broker), request_timeout_ms=ADMIN_MILLISECONDS)
    try:
        await admin.start()
        yield admin
    finally:
        await admin.close()


async def _create(broker: str, names: list[str], partitions: int, plain: bool = False) -> None:
    """If `plain`, with the broker's own settings."""
    async with _admin(broker) as admin:
        replicas = min(MOST_REPLICAS, len((await admin.describe_cluster())["brokers"]))
        ours = {
            "cleanup.policy": "delete",
            "retention.ms": str(RETENTION_DAYS * _DAY),
            "min.insync.replicas": str(replicas // 2 + 1 if replicas > 2 else 1),
        }
        configs = {} if plain else ours
        topics = [NewTopic(name, partitions, replicas, topic_configs=configs) for name in names]
        response = await admin.create_topics(topics)
    for name, code, *detail in response.topic_errors:  # type: ignore
        if not code or (error := for_code(code)) is TopicAlreadyExistsError:
            continue
        cause = ": ".join(filter(None, [error.__name__, *detail]))
        if error in (PolicyViolationError, InvalidConfigurationError) and not plain:
            log.warning("topic %s gets the broker's settings, as it refuses ours: %s", name, cause)
            await _create(broker, [name], partitions, plain=True)
        elif error.retriable:
            raise error(name)
        else:
            raise InvalidSettings(f"topic {name} is missing and cannot be created: {cause}")

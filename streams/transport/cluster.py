"""Requests to a Kafka cluster's brokers, answered partition by partition.

aiokafka's own clients hold back every answer until the last partition has given one, and retry in
silence. Here a partition that has no leader costs no other its answer, and says why.
"""

import asyncio
import random
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, TypeVar

from aiokafka import TopicPartition
from aiokafka.conn import AIOKafkaConnection, create_conn
from aiokafka.errors import (
    KafkaConnectionError,
    KafkaError,
    LeaderNotAvailableError,
    UnknownTopicOrPartitionError,
    for_code,
)
from aiokafka.protocol.coordination import FindCoordinatorRequest
from aiokafka.protocol.metadata import MetadataRequest

from ...state.credentials import redacted
from .security import connection_options, seeds

ANSWER_SECONDS = 5.0  # after which a silent broker counts as away
RETURN_SECONDS = 0.2  # the longest wait for a broker that was away when last asked

Address = tuple[str, int]
Answers = dict[TopicPartition, tuple[Any, ...]]  # the fields after a partition's error code
Faults = dict[TopicPartition, KafkaError]
Value = TypeVar("Value")


def by_topic(values: Mapping[TopicPartition, Value]) -> list[tuple[str, list[tuple[int, Value]]]]:
    """`values` as a request lists them."""
    topics = defaultdict[str, list[tuple[int, Value]]](list)
    for tp, value in values.items():
        topics[tp.topic].append((tp.partition, value))
    return list(topics.items())


class Cluster:
    """Knows where `topics` are led. It connects at first use, and again after any failure."""

    def __init__(
        self, broker: str, topics: Iterable[str], patience: float = ANSWER_SECONDS
    ) -> None:
        self.partitions: dict[str, int] = {}  # of each topic that exists, as of the last `refresh`
        self._topics, self._seeds = list(topics), seeds(broker)
        self._options = connection_options(broker, patience)
        self._brokers: list[Address] = []
        self._leaders: dict[TopicPartition, Address] = {}
        self._topic_faults: dict[str, KafkaError] = {}
        self._connections: dict[Address, asyncio.Task[AIOKafkaConnection]] = {}
        self._away: dict[Address, KafkaError] = {}

    def close(self) -> None:
        for address in list(self._connections):
            self._disconnect(address)

    def has_leader(self, tp: TopicPartition) -> bool:
        return tp in self._leaders and self._leaders[tp] not in self._away

    def fault_of(self, topic: str) -> KafkaError:
        """Why `topic` is not in `partitions`."""
        return self._topic_faults.get(topic) or UnknownTopicOrPartitionError(topic)

    async def refresh(self) -> None:
        """Look up the partitions and their leaders. Raises KafkaError if no broker answers."""
        reply = await self._ask_any(MetadataRequest(self._topics, allow_auto_topic_creation=False))
        brokers = {node: (host, port) for node, host, port, *_ in reply.brokers}
        self._brokers = list(brokers.values())
        self.partitions, self._leaders, self._topic_faults = {}, {}, {}
        for code, topic, _, partitions in reply.topics:
            if code:
                self._topic_faults[topic] = for_code(code)(topic)
            elif partitions:
                self.partitions[topic] = len(partitions)
            for _, partition, leader, *_ in partitions:
                if leader in brokers:
                    self._leaders[TopicPartition(topic, partition)] = brokers[leader]

    async def ask_leaders(
        self, tps: Collection[TopicPartition], request: Callable[[list[TopicPartition]], Any]
    ) -> tuple[Answers, Faults]:
        """Send each leader the `request` for its share of `tps`, and once more if it has moved."""
        answers, faults = await self._ask_leaders(tps, request)
        if faults:
            before = self._leaders
            try:
                await self.refresh()
            except KafkaError as error:
                return answers, dict.fromkeys(faults, error)
            moved = [tp for tp in faults if tp not in before or self._leaders.get(tp) != before[tp]]
            more, remaining = await self._ask_leaders(moved, request)
            answers |= more
            faults = {tp: fault for tp, fault in (faults | remaining).items() if tp not in more}
        return answers, faults

    async def ask_coordinator(self, group: str, request: Any) -> Any:
        found = await self._ask_any(FindCoordinatorRequest(group, 0))
        if found.error_code:
            raise for_code(found.error_code)(group)
        return await self._ask((found.host, found.port), request)

    async def _ask_leaders(
        self, tps: Collection[TopicPartition], request: Callable[[list[TopicPartition]], Any]
    ) -> tuple[Answers, Faults]:
        answers: Answers = {}
        faults: Faults = {}
        shares = defaultdict[Address, list[TopicPartition]](list)
        for tp in tps:
            if tp in self._leaders:
                shares[self._leaders[tp]].append(tp)
            elif tp.topic in self.partitions:
                faults[tp] = LeaderNotAvailableError("it has no leader")
            else:
                faults[tp] = self.fault_of(tp.topic)

        async def ask(leader: Address, share: list[TopicPartition]) -> None:
            try:
                reply = await self._ask(leader, request(share))
            except KafkaError as error:
                faults.update(dict.fromkeys(share, error))
                return
            for topic, partitions in reply.topics:
                for partition, code, *fields in partitions:
                    if code:
                        faults[TopicPartition(topic, partition)] = for_code(code)(topic)
                    else:
                        answers[TopicPartition(topic, partition)] = tuple(fields)

        await asyncio.gather(*(ask(*share) for share in shares.items()))
        return answers, faults

    async def _ask_any(self, request: Any) -> Any:
        """The seeds come last: they are all that is left if every broker has a new address."""
        shuffled = random.sample(self._brokers, len(self._brokers))
        addresses = sorted(dict.fromkeys(shuffled + self._seeds), key=self._away.__contains__)
        errors = []
        for address in addresses:
            try:
                return await self._ask(address, request)
            except KafkaError as error:
                errors.append(error)
        raise errors[0]

    async def _ask(self, address: Address, request: Any) -> Any:
        opening = self._connection(address)
        if not opening.done():
            await asyncio.wait([opening], timeout=RETURN_SECONDS if address in self._away else None)
        if not opening.done() or opening.cancelled():
            raise self._away.get(address) or KafkaConnectionError("the connection was closed")
        try:
            reply = await opening.result().send(request)
        except (KafkaError, OSError) as error:
            if self._connections.get(address) is opening:
                self._disconnect(address)
            cause = str(error).removeprefix("KafkaConnectionError: ") or "it does not answer"
            self._away[address] = KafkaConnectionError(
                "{}:{}: {}".format(*address, redacted(cause))
            )
            raise self._away[address] from None
        self._away.pop(address, None)
        return reply

    def _connection(self, address: Address) -> asyncio.Task[AIOKafkaConnection]:
        """It may still be opening, or have failed to: each broker is waited for apart."""
        opening = self._connections.get(address)
        if opening is None or (_is_open(opening) and not opening.result().connected()):
            opening = asyncio.create_task(create_conn(*address, **self._options))
            self._connections[address] = opening
        return opening

    def _disconnect(self, address: Address) -> None:
        opening = self._connections.pop(address)
        if _is_open(opening):
            opening.result().close()
        opening.cancel()


def _is_open(opening: asyncio.Task[AIOKafkaConnection]) -> bool:
    return opening.done() and not opening.exception()

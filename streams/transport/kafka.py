"""The transport through Kafka: a consumer feeds Faust's agent, whose input is merged by time.

Whatever the broker refuses or fails at is named on /readyz for as long as it lasts. A partition
that is away holds up no other. Any other failure ends the membership, and the worker joins anew.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Collection, Coroutine, Mapping, Sequence
from contextlib import suppress
from typing import Any, cast

from aiokafka import TopicPartition
from aiokafka.errors import CommitFailedError, IllegalStateError, KafkaError
from aiokafka.structs import OffsetAndMetadata
from faust.types import EventT

from ...engine import InvalidSettings
from ..formats.messages import Message, Unsent, wall_clock
from ..formats.wire import INPUT_TOPICS, InputTopic, Outgoing, topic_name
from ..monitoring.health import Health
from ..monitoring.metrics import Metrics
from ..settings import ServiceSettings
from .agent import ChannelApp
from .assignment import SILENT_SECONDS, Assignment
from .causes import cause_of
from .cluster import ANSWER_SECONDS, Cluster
from .consumer import Consumer, Fetched
from .offsets import END, committed, list_offsets
from .producer import Producer
from .protocol import BATCH_BYTES, BATCH_MESSAGES
from .topics import ensure_topics, history_limits

PROBE_SECONDS = 0.02  # between asking for end offsets while messages wait for them
IDLE_PROBE_SECONDS = 0.5
COMMIT_SECONDS = 1.0
IDLE_COMMIT_SECONDS = 10.0  # a commit of nothing new shows that the group still answers
LOOK_SECONDS = 1.0  # between looks at the topics and the brokers
FIRST_PAUSE, LONGEST_PAUSE = 0.2, 10.0  # seconds before joining anew
STOP_SECONDS = 5.0  # for the farewell to a broker that may be gone

log = logging.getLogger(__name__)


class KafkaTransport:
    """A `Transport` for the partitions that the group assigns to this worker."""

    def __init__(self, settings: ServiceSettings, metrics: Metrics, health: Health) -> None:
        self.arrived = asyncio.Event()
        self.partitions: frozenset[int] = frozenset()
        self.assignments = 0
        self._settings, self._metrics, self._health = settings, metrics, health
        self._broker = settings.broker or ""
        self._topics: dict[str, InputTopic] = {
            topic_name(settings.prefix, topic): topic for topic in INPUT_TOPICS
        }
        self._app = ChannelApp(settings.prefix, self._receive)
        # Each has its own connections: a broker answers the requests on one in turn.
        self._cluster = Cluster(self._broker, self._topics)
        self._producer = Producer(self._broker, settings.prefix)
        self._consumer: Consumer | None = None
        self._farewells: set[asyncio.Task[None]] = set()
        self._assignment: Assignment | None = None
        self._taken_from: Assignment | None = None
        self._unassigned_since = time.monotonic()
        self._pause = FIRST_PAUSE
        self._wake_probe = asyncio.Event()

    async def start(self) -> None:
        self._health.waiting_for["partitions"] = "the worker has not joined its group"
        await self._app.open()

    async def watch(self) -> None:
        await _first_of(self._app.watch(), self._stay_in_group())

    async def stop(self) -> None:
        await self._leave()
        self._cluster.close()
        self._producer.close()
        await self._app.stop()

    async def begun(self, partitions: Collection[int]) -> Collection[int]:
        tps = [TopicPartition(name, at) for at in partitions for name in self._topics]
        found = await self._health.retry(
            "offsets", KafkaError, lambda: committed(self._cluster, self._settings.prefix, tps)
        )
        return {tp.partition for tp, start in found.items() if start.offset}

    def take(self, held: Collection[int]) -> tuple[list[Message], dict[int, int]]:
        self._taken_from = assignment = self._assignment
        if assignment is None:
            return [], {}
        assignment.acknowledge()  # of the offsets since the last batch that hold no message
        left_out = {*held, *assignment.away()}
        batch = assignment.merge.take(BATCH_MESSAGES, BATCH_BYTES, left_out)
        return batch, assignment.merge.settled(left_out)

    async def send(self, messages: Sequence[Outgoing]) -> Unsent:
        return await self._producer.send(messages)

    def acknowledge(self, messages: Sequence[Message]) -> None:
        if self._taken_from:
            self._taken_from.acknowledge()

    # What the consumer calls.

    def assigned(self, starts: Mapping[TopicPartition, OffsetAndMetadata | None]) -> None:
        self._assignment = Assignment(self._topics, starts)
        self.partitions = self._assignment.merge.partitions
        self.assignments += 1
        self._health.waiting_for.pop("partitions", None)
        self.arrived.set()
        log.info("assigned partitions %s", sorted(self.partitions))

    async def revoked(self) -> None:
        self._health.waiting_for.setdefault("partitions", "the group is rebalancing")
        assignment, self._assignment = self._assignment, None
        self._metrics.lag.clear()
        if assignment:
            self._unassigned_since = time.monotonic()
            with suppress(KafkaError):  # at worst the messages come again
                await self._commit(assignment.done)

    def is_full(self, tp: TopicPartition) -> bool:
        return self._assignment is None or self._assignment.lane(tp).full

    def deliver(self, news: dict[TopicPartition, Fetched]) -> Awaitable[Any]:
        return self._app.put((self._assignment, news))

    def _receive(self, events: list[EventT]) -> None:
        for assignment, news in (cast(Any, event.value) for event in events):
            if assignment:
                assignment.receive(news)
        self._wake_probe.set()
        self.arrived.set()

    async def _stay_in_group(self) -> None:
        settings, is_first = self._settings, True
        while True:
            try:
                count = await ensure_topics(self._broker, settings.prefix, settings.partitions)
                for limit in await history_limits(self._broker, self._topics) if is_first else ():
                    log.warning("%s, so `gridahead state rebuild` could not restore all", limit)
                is_first = False
                await self._serve(count)
            except (KafkaError, OSError, InvalidSettings) as error:
                # Later on, the topics may be in the middle of a change that an operator is making.
                if is_first and isinstance(error, InvalidSettings):
                    raise
                self._health.wait_for("broker", cause_of(error))
            await self._leave()
            await asyncio.sleep(self._pause)
            self._pause = min(2 * self._pause, LONGEST_PAUSE)

    async def _serve(self, count: int) -> None:
        """Be a member of the group for as long as that works."""
        self._unassigned_since = time.monotonic()
        self._consumer = consumer = Consumer(
            self._settings,
            self._topics,
            self._cluster,
            self._app.new_assignor(),
            self,
            self._metrics,
        )
        await _first_of(
            consumer.run(), self._probe(consumer), self._report_progress(), self._supervise(count)
        )

    async def _leave(self) -> None:
        if consumer := self._consumer:
            await self.revoked()
            self._consumer = None
            self._farewells.add(farewell := asyncio.create_task(consumer.leave()))
            farewell.add_done_callback(self._farewells.discard)
        if self._farewells:
            await asyncio.wait(self._farewells, timeout=STOP_SECONDS)

    async def _probe(self, consumer: Consumer) -> None:
        """Ask for end offsets: at once when messages wait for them, and now and then anyway."""
        asked = 0
        while True:
            await asyncio.sleep(PROBE_SECONDS)
            with suppress(TimeoutError):
                async with asyncio.timeout(IDLE_PROBE_SECONDS):
                    await self._wake_probe.wait()
            self._wake_probe.clear()
            if not (assignment := self._assignment):
                continue
            idle = abs(wall_clock() - asked) >= 1000 * IDLE_PROBE_SECONDS
            if idle or assignment.merge.wants_probe(assignment.away()):
                asked = wall_clock()
                ends, faults = await list_offsets(self._cluster, assignment.tps, END)
                assignment.probed(asked, ends, faults)
                for tp in faults:
                    consumer.doubt(tp)
                self.arrived.set()

    async def _report_progress(self) -> None:
        """Commit, and measure the lag."""
        sent, sent_at = {}, 0.0
        while True:
            await asyncio.sleep(COMMIT_SECONDS)
            if not (assignment := self._assignment):
                continue
            for tp in assignment.tps:
                lag = self._metrics.lag.labels(self._topics[tp.topic], str(tp.partition))
                lag.set(assignment.lag(tp))
            done = dict(assignment.done)
            if done != sent or time.monotonic() - sent_at >= IDLE_COMMIT_SECONDS:
                is_safe = await self._commit(done)
                self._health.wait_for("group", None if is_safe else "it takes no offsets")
                sent, sent_at = done if is_safe else {}, time.monotonic()

    async def _commit(self, offsets: Mapping[TopicPartition, OffsetAndMetadata]) -> bool:
        """Raises KafkaError if the group refuses for good."""
        try:
            async with asyncio.timeout(ANSWER_SECONDS):
                if self._consumer and offsets:
                    await self._consumer.commit(offsets)
        except (TimeoutError, CommitFailedError, IllegalStateError):
            return False
        return True

    async def _supervise(self, count: int) -> None:
        """Say what is away. Raises KafkaError when joining anew may help."""
        session, answered = self._settings.session_timeout, time.monotonic()
        while True:
            await asyncio.sleep(LOOK_SECONDS)
            try:
                await self._cluster.refresh()
            except KafkaError as error:
                if time.monotonic() - answered > session:
                    raise
                self._health.wait_for("broker", cause_of(error))
                continue
            answered = time.monotonic()
            for name in self._topics:
                if name not in self._cluster.partitions:
                    raise self._cluster.fault_of(name)
                if self._cluster.partitions[name] != count:
                    raise KafkaError(f"the number of partitions of {name} has changed")
            if assignment := self._assignment:
                self._survey(assignment)
            elif answered - self._unassigned_since > 4 * session + SILENT_SECONDS:
                raise KafkaError("the group has not handed out its partitions")

    def _survey(self, assignment: Assignment) -> None:
        away = assignment.away()
        self._health.wait_for("input", "; ".join(list(away.values())[:3]) or None)
        for tp, seconds in assignment.silences().items():
            if seconds > 2 * SILENT_SECONDS:
                raise KafkaError(away[tp.partition])
        if assignment.is_proven:
            self._health.wait_for("broker", None)
            self._pause = FIRST_PAUSE


async def _first_of(*parts: Coroutine[Any, Any, None]) -> None:
    """Run `parts` until one ends, and raise its error."""
    tasks = [asyncio.create_task(part) for part in parts]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    done.pop().result()

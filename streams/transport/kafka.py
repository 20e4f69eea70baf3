"""The transport through Kafka: Faust consumes and produces, and each partition is merged by time.

Offsets are committed here, and not by Faust: in a rebalance it acknowledges the events that it
skips, and its next commit can then pass those that still wait in a merge.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import IllegalStateError, KafkaError
from faust.exceptions import ProducerSendError
from faust.types import TP, EventT

from ..formats.messages import Message, ServiceUnavailable, wall_clock
from ..formats.wire import INPUT_TOPICS, InputTopic, Origin, Outgoing, topic_name
from ..monitoring.health import STALLED, Health
from ..monitoring.metrics import Metrics
from ..settings import ServiceSettings
from .consumer import ANSWER_SECONDS, Consumer
from .merge import Merge, TopicBuffer
from .protocol import BATCH_BYTES, BATCH_MESSAGES
from .security import client_options
from .topics import ensure_topics, partition_of

PROBE_SECONDS = 0.02  # between asking for end offsets while messages wait for them
IDLE_PROBE_SECONDS = 0.5
COMMIT_SECONDS = 1.0
STOP_SECONDS = 5.0  # for each farewell to a broker that may be gone
BROKER_ERRORS = (KafkaError, ProducerSendError, OSError)

log = logging.getLogger(__name__)
Result = TypeVar("Result")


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
        self._partition_count = 1
        self._merges: dict[int, Merge] = {}  # replaced, never emptied, at a rebalance
        self._taken_from = self._merges
        self._turn = 0
        self._moved: dict[TP, tuple[int, float]] = {}
        self._paused: set[TP] = set()
        self._uncommitted: dict[TP, int] = {}
        self._wake_probe = asyncio.Event()
        self._consumer = Consumer(settings)
        self._app = app = self._consumer.app
        app.consume(app.topic(*self._topics, acks=False, allow_empty=True), self._receive)
        app.on_partitions_revoked.connect(self._revoked)
        app.on_partitions_assigned.connect(self._assigned)
        # It has a connection of its own: on Faust's, a request queues behind a waiting fetch.
        self._prober = AIOKafkaConsumer(
            **client_options(self._broker),
            request_timeout_ms=round(1000 * self._app.conf.broker_request_timeout),
        )

    async def start(self) -> None:
        self._health.waiting_for["partitions"] = "the worker has not joined its group"

    async def watch(self) -> None:
        await self._count_partitions()
        await self._patiently(self._prober.start)
        tasks = [asyncio.create_task(part) for part in (self._run(), self._probe(), self._keep())]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            for task in tasks:
                task.cancel()

    async def stop(self) -> None:
        for farewell in (self._commit, self._app.stop, self._prober.stop):
            try:
                await asyncio.wait_for(farewell(), STOP_SECONDS)
            except (TimeoutError, KafkaError) as error:
                log.warning("the broker did not answer while stopping: %r", error)

    def home(self, area: str) -> int:
        return partition_of(area, self._partition_count)

    async def begun(self, partitions: Collection[int]) -> Collection[int]:
        tps = [TP(name, partition) for partition in partitions for name in self._topics]
        return await self._patiently(lambda: self._consumer.begun(tps))

    def take(self) -> tuple[list[Message], dict[int, int]]:
        self._taken_from = self._merges
        merges = list(self._merges.values())
        self._turn = (self._turn + 1) % max(len(merges), 1)  # a busy partition starves no other
        batch: list[Message] = []
        room = BATCH_BYTES
        for merge in merges[self._turn :] + merges[: self._turn]:
            taken = merge.take(BATCH_MESSAGES - len(batch), room)
            room -= sum(len(message.value) for message in taken)
            batch += taken
        if batch:
            self._wake_probe.set()
        return batch, {at: m.settled for at, m in self._merges.items() if m.settled is not None}

    async def send(self, messages: Sequence[Outgoing]) -> None:
        async def send_all() -> None:
            receipts = [await self._queue(message) for message in messages]
            for result in await asyncio.gather(*receipts, return_exceptions=True):
                if isinstance(result, BaseException):
                    raise result

        await self._patiently(send_all)

    def acknowledge(self, messages: Sequence[Message]) -> None:
        if self._taken_from is self._merges:
            for origin in (message.origin for message in messages):
                tp = TP(topic_name(self._settings.prefix, origin.topic), origin.partition or 0)
                self._uncommitted[tp] = (origin.offset or 0) + 1

    async def _run(self) -> None:
        await self._app.start()
        await self._app.wait_until_stopped()
        raise ServiceUnavailable(f"the Kafka consumer stopped: {self._app.crash_reason!r}")

    async def _queue(self, message: Outgoing) -> Awaitable[Any]:
        area = message.area
        return await self._app.producer.send(
            topic_name(self._settings.prefix, message.topic),
            area.encode() if area else None,
            message.value,
            partition=self.home(area) if area and message.topic in INPUT_TOPICS else None,
            timestamp=None,
            headers=[],
        )

    def _receive(self, events: list[EventT]) -> None:
        now, generation = wall_clock(), self._app.consumer_generation_id
        for raw in (event.message for event in events):
            merge = self._merges.get(raw.partition)
            if merge and raw.generation_id == generation:
                origin = Origin(self._topics[raw.topic], raw.partition, raw.offset)
                timestamp = round(1000 * (raw.timestamp or 0))
                end = self._app.monitor.tp_end_offsets.get(raw.tp) or 0
                merge.add(Message(origin, raw.key, raw.value or b"", timestamp, now), end)
        self._wake_probe.set()
        self.arrived.set()

    async def _revoked(self, *_: object, **__: object) -> None:
        self._health.waiting_for["partitions"] = "the group is rebalancing"
        self._merges = {}
        await self._commit()

    async def _assigned(self, _: object, assigned: set[TP], *args: object, **__: object) -> None:
        # Faust reads on from the committed offsets, so whatever was buffered comes again.
        for known in (self._consumer.fetched, self._moved, self._paused, self._uncommitted):
            known.clear()
        self._metrics.lag.clear()
        self.partitions = frozenset(tp.partition for tp in assigned if tp.topic in self._topics)
        self._merges = {partition: Merge() for partition in sorted(self.partitions)}
        self.assignments += 1
        self.arrived.set()
        log.info("assigned partitions %s", sorted(self.partitions))

    async def _count_partitions(self) -> None:
        prefix, wanted = self._settings.prefix, self._settings.partitions
        self._partition_count = await self._patiently(
            lambda: ensure_topics(self._broker, prefix, wanted)
        )

    def _lanes(self) -> dict[TP, TopicBuffer]:
        return {
            TP(name, partition): merge.lanes[topic]
            for partition, merge in self._merges.items()
            for name, topic in self._topics.items()
        }

    async def _probe(self) -> None:
        """Ask for end offsets: at once when messages wait for them, and now and then anyway."""
        asked, counted = 0, 0
        while True:
            await asyncio.sleep(PROBE_SECONDS)
            with suppress(TimeoutError):
                async with asyncio.timeout(IDLE_PROBE_SECONDS):
                    await self._wake_probe.wait()
            self._wake_probe.clear()
            if not self.assignments or self._app.rebalancing:
                continue
            if counted != self.assignments:  # adding partitions also sets off a rebalance
                counted = self.assignments
                await self._count_partitions()
                continue
            self._health.waiting_for.pop("partitions", None)
            merges = self._merges
            await self._throttle()
            idle = wall_clock() - asked >= 1000 * IDLE_PROBE_SECONDS
            if merges and (idle or any(merge.wants_probe for merge in merges.values())):
                asked = wall_clock()
                await self._note_ends(merges, asked)

    async def _note_ends(self, merges: dict[int, Merge], asked: int) -> None:
        tps = [TopicPartition(name, partition) for partition in merges for name in self._topics]
        ends = await self._patiently(
            lambda: asyncio.wait_for(self._prober.end_offsets(tps), ANSWER_SECONDS)
        )
        for partition, merge in merges.items():
            topics = self._topics.items()
            merge.probed(asked, {topic: ends[TP(name, partition)] for name, topic in topics})
        self.arrived.set()

    async def _throttle(self) -> None:
        """Pause the topics whose buffers are full."""
        full = {tp for tp, lane in self._lanes().items() if lane.full}
        if full != self._paused:
            self._paused = full
            await self._consumer.pause_only(full)

    async def _keep(self) -> None:
        """Commit, measure the lag, and step over offsets that hold no message."""
        while True:
            await asyncio.sleep(COMMIT_SECONDS / 2)
            merges = self._merges
            if not merges or self._app.rebalancing:
                continue
            positions = await self._consumer.positions()
            await asyncio.sleep(COMMIT_SECONDS / 2)  # what had been fetched by then reaches us
            if merges is self._merges:
                self._survey(positions)
                await self._commit()

    def _survey(self, positions: Mapping[TP, int]) -> None:
        now, stuck = time.monotonic(), None
        for tp, lane in self._lanes().items():
            topic = self._topics[tp.topic]
            if tp in positions and lane.received >= self._consumer.fetched.get(tp, 0):
                self._merges[tp.partition].skip_to(topic, positions[tp])
            lag = max(0, lane.end - lane.taken)
            self._metrics.lag.labels(topic, str(tp.partition)).set(lag)
            # Faust agents have been known to fall silent with messages waiting.
            expecting = lane.reached < lane.end and not lane.full and not self._health.waiting_for
            reached, since = self._moved.get(tp, (-1, now))
            if not expecting or reached != lane.reached:
                self._moved[tp] = (lane.reached, now)
            elif now - since > STALLED:
                stuck = f"partition {tp.partition} of {tp.topic} has messages that do not arrive"
        self._health.stuck = stuck
        self.arrived.set()

    async def _commit(self) -> None:
        offsets, self._uncommitted = self._uncommitted, {}
        merges = self._merges
        try:
            if offsets:
                await self._consumer.commit(offsets)
        except (KafkaError, IllegalStateError) as error:  # at worst the messages come again
            if "broker" not in self._health.waiting_for:
                log.warning("offsets were not committed: %r", error)
            if merges is self._merges:
                self._uncommitted = offsets | self._uncommitted

    async def _patiently(self, call: Callable[[], Awaitable[Result]]) -> Result:
        return await self._health.retry("broker", BROKER_ERRORS, call)

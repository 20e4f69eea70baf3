"""One membership of the workers' group, and the reading of the partitions that it is given.

Faust's own consumer reads aborted transactions, stops polling while it has no partitions, and
hides the group's errors. This one feeds Faust's agent in its place, and keeps Faust's assignor.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Collection, Mapping
from typing import Any, NamedTuple, Protocol

from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener, ConsumerRecord, TopicPartition
from aiokafka.errors import KafkaError, OffsetOutOfRangeError
from aiokafka.structs import OffsetAndMetadata

from ..formats.messages import Message, wall_clock
from ..formats.wire import InputTopic, Origin
from ..monitoring.metrics import Metrics
from ..settings import ServiceSettings
from .cluster import Cluster
from .cursor import Anchor, Cursor
from .offsets import FIRST, committed, list_offsets
from .protocol import BATCH_MESSAGES
from .security import client_options

POLL_MILLISECONDS = 100
FETCH_MILLISECONDS = 200  # that a broker holds a fetch which finds nothing
RETRY_SECONDS = 0.2

log = logging.getLogger(__name__)


class Fetched(NamedTuple):
    """News of one partition."""

    messages: list[Message]
    position: int  # no message before this offset is still to come
    end: int  # of what can be read: an open transaction holds it back
    highwater: int
    anew: bool = False  # all that came before is from a log that no longer exists


class Member(Protocol):
    """Whom a consumer reads for."""

    def assigned(self, starts: Mapping[TopicPartition, OffsetAndMetadata | None]) -> None: ...

    async def revoked(self) -> None: ...

    def is_full(self, tp: TopicPartition) -> bool: ...

    def deliver(self, news: dict[TopicPartition, Fetched]) -> Awaitable[Any]: ...


class Consumer(ConsumerRebalanceListener):
    """`run` raises KafkaError once the membership is of no more use. Then call `leave`."""

    def __init__(
        self,
        settings: ServiceSettings,
        topics: Mapping[str, InputTopic],
        cluster: Cluster,
        assignor: Any,
        member: Member,
        metrics: Metrics,
    ) -> None:
        self._group, self._topics, self._cluster = settings.prefix, topics, cluster
        self._member, self._metrics = member, metrics
        self._offered: Collection[TopicPartition] | None = None  # and not yet taken up
        self._cursors: dict[TopicPartition, Cursor] = {}  # replaced at each rebalance
        self._reported: dict[TopicPartition, tuple[int, int, int]] = {}
        self._has_left = False
        session = round(1000 * settings.session_timeout)
        self._client = AIOKafkaConsumer(
            **client_options(settings.broker or ""),
            group_id=settings.prefix,
            partition_assignment_strategy=[assignor],
            enable_auto_commit=False,
            auto_offset_reset="none",
            isolation_level="read_committed",
            max_poll_records=BATCH_MESSAGES,
            fetch_max_wait_ms=FETCH_MILLISECONDS,
            session_timeout_ms=session,
            heartbeat_interval_ms=min(3_000, session // 6),
            rebalance_timeout_ms=session * 10 // 6,
            request_timeout_ms=session * 15 // 6,
        )

    async def run(self) -> None:
        await self._client.start()
        self._client.subscribe(list(self._topics), listener=self)
        while True:
            if self._offered is not None:
                await self._take_up(self._offered)
            for tp in self._cursors:
                (self._client.pause if self._member.is_full(tp) else self._client.resume)(tp)
            asked = time.monotonic()
            try:
                records = await self._client.getmany(timeout_ms=POLL_MILLISECONDS)
            except OffsetOutOfRangeError as error:
                await self._find_place(*next(iter(error.args[0].items())))
            except KafkaError:
                raise
            except Exception as error:  # such as a batch that cannot be decompressed
                raise KafkaError(f"the input cannot be read: {error!r}") from error
            else:
                await self._report(records, asked)

    async def leave(self) -> None:
        """Do not cancel this: the client would be left running."""
        self._has_left = True
        await close_consumer(self._client)

    async def commit(self, offsets: Mapping[TopicPartition, OffsetAndMetadata]) -> None:
        await self._client.commit(dict(offsets))

    def doubt(self, tp: TopicPartition) -> None:
        """The partition is away, and may come back with another log."""
        if cursor := self._cursors.get(tp):
            self._client.seek(tp, cursor.step_back())

    async def on_partitions_revoked(self, revoked: Collection[TopicPartition]) -> None:  # type: ignore
        self._offered, self._cursors = None, {}
        if not self._has_left:
            await self._member.revoked()

    def on_partitions_assigned(self, assigned: Collection[TopicPartition]) -> None:
        for tp in assigned:
            self._client.seek(tp, 0)  # or the client would look for a position of its own
            self._client.pause(tp)
        self._offered = assigned

    async def _take_up(self, tps: Collection[TopicPartition]) -> None:
        try:
            found = await committed(self._cluster, self._group, tps) if tps else {}
        except KafkaError as error:
            if not error.retriable:
                raise
            await asyncio.sleep(RETRY_SECONDS)
            return
        if tps is not self._offered:
            return
        self._offered, self._reported = None, {}
        self._member.assigned({tp: found.get(tp) for tp in tps})
        for tp in tps:
            at = found.get(tp)
            self._cursors[tp] = Cursor(at.offset, Anchor.parse(at.metadata)) if at else Cursor()
            self._client.seek(tp, self._cursors[tp].step_back())

    async def _report(
        self, records: Mapping[TopicPartition, list[ConsumerRecord]], asked: float
    ) -> None:
        now, news = wall_clock(), {}
        # A full poll may have left the first records of some partition behind.
        is_drained = sum(map(len, records.values())) < BATCH_MESSAGES
        for tp, cursor in self._cursors.items():
            highwater = self._client.highwater(tp)
            if highwater is None or not (is_drained or tp in records or tp in self._reported):
                continue
            if tp in records and cursor.is_doubtful(time.monotonic()):
                self._client.seek(tp, cursor.step_back())
                continue
            position = await self._client.position(tp)  # it is known, so this does not wait
            messages = [message_of(self._topics[tp.topic], r, now) for r in records.get(tp, ())]
            stable = self._client.last_stable_offset(tp)
            end = highwater if stable is None or stable < 0 else stable
            new = cursor.advance(messages, position, end, asked)
            if new is None:
                news[tp] = self._start_anew(tp, "another message is now at its last offset")
                continue
            state = (cursor.next, end, highwater)
            if new or state != self._reported.get(tp):
                self._reported[tp], news[tp] = state, Fetched(new, *state)
        if news:
            await self._member.deliver(news)

    async def _find_place(self, tp: TopicPartition, refused: int) -> None:
        """The log no longer holds the offset `refused`."""
        cursors = self._cursors
        first = (await list_offsets(self._cluster, [tp], FIRST))[0].get(tp)
        if first is None or cursors is not self._cursors or tp not in cursors:
            await asyncio.sleep(RETRY_SECONDS)
        elif refused >= first:
            news = self._start_anew(tp, f"it now ends before offset {refused}")
            await self._member.deliver({tp: news})
        else:
            if lost := cursors[tp].skip_to(first):
                self._metrics.input_gaps.labels(self._topics[tp.topic], "deleted").inc()
                log.error(
                    "partition %d of %s: %d messages were deleted before they were read; "
                    "send them again, and lengthen the topic's retention",
                    tp.partition,
                    tp.topic,
                    lost,
                )
            self._client.seek(tp, cursors[tp].next)

    def _start_anew(self, tp: TopicPartition, evidence: str) -> Fetched:
        self._metrics.input_gaps.labels(self._topics[tp.topic], "rewound").inc()
        log.error(
            "partition %d of %s was truncated or made anew: %s. It is read again from its start",
            tp.partition,
            tp.topic,
            evidence,
        )
        self._cursors[tp] = Cursor()
        self._reported.pop(tp, None)
        self._client.seek(tp, 0)
        return Fetched([], 0, 0, 0, anew=True)


async def close_consumer(client: AIOKafkaConsumer) -> None:
    """aiokafka's `stop` ends halfway, as if cancelled, if a fetch has just failed."""
    await asyncio.gather(client.stop(), return_exceptions=True)
    for part in (client._fetcher, client._client):
        if part:
            await asyncio.gather(part.close(), return_exceptions=True)


def message_of(topic: InputTopic, record: ConsumerRecord, arrived: int) -> Message:
    origin = Origin(topic, record.partition, record.offset)
    return Message(origin, record.key, record.value or b"", record.timestamp or 0, arrived)

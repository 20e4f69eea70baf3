"""The transport without a broker: one channel in the process, taken in order of arrival."""

import asyncio
from collections import deque
from collections.abc import Collection, Sequence
from typing import cast

from faust.types import EventT

from ..formats.messages import Message, ServiceUnavailable, Unsent, wall_clock
from ..formats.wire import INPUT_TOPICS, InputTopic, Origin, Outgoing
from ..monitoring.metrics import Metrics
from .agent import ChannelApp
from .protocol import BATCH_BYTES, BATCH_MESSAGES

MOST_PENDING = 20_000  # messages submitted and not yet answered
MOST_PENDING_BYTES = 64_000_000


class EmbeddedTransport:
    """A `Transport` with one partition, which takes its messages from `submit`."""

    def __init__(self, name: str, metrics: Metrics) -> None:
        self.arrived = asyncio.Event()
        self.partitions = frozenset({0})
        self.assignments = 1
        self._app = ChannelApp(name, self._receive)
        self._queue: deque[Message] = deque()
        self._pending: dict[Message, asyncio.Future[None]] = {}
        self._pending_bytes = 0
        self._reports: dict[Outgoing, asyncio.Future[None]] = {}  # until their senders know
        self._lag = {topic: metrics.lag.labels(topic, "0") for topic in INPUT_TOPICS}
        self._open = False

    async def start(self) -> None:
        await self._app.open()
        self._open = True

    async def watch(self) -> None:
        await self._app.watch()

    async def stop(self) -> None:
        self._open = False
        for answer in self._reports.values():
            answer.cancel()  # their senders still hold them
        for answer in self._pending.values():
            if not answer.done():
                answer.set_exception(ServiceUnavailable("the service is stopping"))
        await self._app.stop()

    async def submit(self, topic: InputTopic, value: bytes) -> Message:
        """Returns once the message's effect is saved."""
        if not self._open:
            raise ServiceUnavailable("the service is not running")
        if len(self._pending) >= MOST_PENDING or self._pending_bytes >= MOST_PENDING_BYTES:
            raise ServiceUnavailable("too many messages are waiting to be processed")
        message, answer = self._admit(topic, value)
        await self._app.put(message)
        await answer
        return message

    async def begun(self, partitions: Collection[int]) -> Collection[int]:
        return ()  # nothing but the store outlives the process

    def take(self, held: Collection[int]) -> tuple[list[Message], dict[int, int]]:
        batch, size = [], 0
        while self._queue and len(batch) < BATCH_MESSAGES and size < BATCH_BYTES:
            batch.append(self._queue.popleft())
            size += len(batch[-1].value)
        taken = set(batch)
        later = next((message for message in self._pending if message not in taken), None)
        return batch, {0: later.arrived - 1 if later else wall_clock()}

    async def send(self, messages: Sequence[Outgoing]) -> Unsent:
        """The service keeps the output. A report comes back in, and is safe once it is taken."""
        unsent = []
        for report in (one for one in messages if one.topic == "meter"):
            if report not in self._reports:
                message, self._reports[report] = self._admit("meter", report.value)
                await self._app.put(message)
            if self._reports[report].done() and not self._reports[report].cancelled():
                del self._reports[report]
            else:
                unsent.append(report)
        return Unsent(unsent, is_under_way=True) if unsent else Unsent()

    def acknowledge(self, messages: Sequence[Message]) -> None:
        for message in messages:
            self._pending_bytes -= len(message.value)
            self._lag[message.origin.topic].dec()
            if not (answer := self._pending.pop(message)).done():
                answer.set_result(None)

    def _admit(self, topic: InputTopic, value: bytes) -> tuple[Message, asyncio.Future[None]]:
        now = wall_clock()
        message = Message(Origin(topic), None, value, now, now)
        answer = self._pending[message] = asyncio.get_running_loop().create_future()
        self._pending_bytes += len(value)
        self._lag[topic].inc()
        return message, answer

    def _receive(self, events: list[EventT]) -> None:
        self._queue.extend(cast(Message, event.value) for event in events)
        self.arrived.set()

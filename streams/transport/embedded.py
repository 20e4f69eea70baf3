"""The transport without a broker: one channel in the process, taken in order of arrival."""

import asyncio
from collections import deque
from collections.abc import Collection, Sequence
from typing import cast

from faust.app import BootStrategy
from faust.types import EventT

from ..formats.messages import Message, ServiceUnavailable, wall_clock
from ..formats.wire import INPUT_TOPICS, InputTopic, Origin, Outgoing
from ..monitoring.metrics import Metrics
from .agent import App
from .protocol import BATCH_BYTES, BATCH_MESSAGES

MOST_PENDING = 20_000  # messages submitted and not yet answered
MOST_PENDING_BYTES = 64_000_000


class _BrokerlessApp(App):
    class BootStrategy(BootStrategy):  # type: ignore
        enable_kafka = False


class EmbeddedTransport:
    """A `Transport` with one partition, which takes its messages from `submit`."""

    def __init__(self, name: str, metrics: Metrics) -> None:
        self.arrived = asyncio.Event()
        self.partitions = frozenset({0})
        self.assignments = 1
        self._app = _BrokerlessApp(
            name, loop=asyncio.get_running_loop(), stream_buffer_maxsize=2 * MOST_PENDING
        )
        self._channel = self._app.channel()
        self._app.consume(self._channel, self._receive)
        self._queue: deque[Message] = deque()
        self._pending: dict[Message, asyncio.Future[None]] = {}
        self._pending_bytes = 0
        self._lag = {topic: metrics.lag.labels(topic, "0") for topic in INPUT_TOPICS}
        self._open = False

    async def start(self) -> None:
        await self._app.start()
        self._app.flow_control.resume()
        # A channel drops what is sent before the agent listens.
        while not self._channel.subscriber_count:
            await asyncio.sleep(0.01)
        self._open = True

    async def watch(self) -> None:
        await self._app.wait_until_stopped()
        raise ServiceUnavailable(f"the agent stopped: {self._app.crash_reason!r}")

    async def stop(self) -> None:
        self._open = False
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
        now = wall_clock()
        message = Message(Origin(topic), None, value, now, now)
        answer = self._pending[message] = asyncio.get_running_loop().create_future()
        self._pending_bytes += len(value)
        self._lag[topic].inc()
        await self._channel.send(value=message)  # type: ignore
        await answer
        return message

    def home(self, area: str) -> int:
        return 0

    async def begun(self, partitions: Collection[int]) -> Collection[int]:
        return ()  # nothing but the store outlives the process

    def take(self) -> tuple[list[Message], dict[int, int]]:
        batch, size = [], 0
        while self._queue and len(batch) < BATCH_MESSAGES and size < BATCH_BYTES:
            batch.append(self._queue.popleft())
            size += len(batch[-1].value)
        taken = set(batch)
        later = next((message for message in self._pending if message not in taken), None)
        return batch, {0: later.arrived - 1 if later else wall_clock()}

    async def send(self, messages: Sequence[Outgoing]) -> None:
        """There is nowhere to send to: the service keeps the output, and tells its subscribers."""

    def acknowledge(self, messages: Sequence[Message]) -> None:
        for message in messages:
            self._pending_bytes -= len(message.value)
            self._lag[message.origin.topic].dec()
            if not (answer := self._pending.pop(message)).done():
                answer.set_result(None)

    def _receive(self, events: list[EventT]) -> None:
        self._queue.extend(cast(Message, event.value) for event in events)
        self.arrived.set()

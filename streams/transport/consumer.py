"""Faust's app on Kafka, and what has to be asked of its consumer behind Faust's back."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Iterator, Mapping
from contextlib import suppress
from typing import Any, TypeVar

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import IllegalStateError
from faust.transport.utils import DefaultSchedulingStrategy
from faust.types import TP

from ..settings import ServiceSettings, broker_addresses
from .agent import App
from .protocol import BATCH_MESSAGES
from .security import faust_credentials

ANSWER_SECONDS = 5.0  # after which a silent broker shows on /readyz
POSITION_SECONDS = 1.0
LARGEST_REQUEST = 2**20  # bytes: room for the largest message, and a broker's default limit

Result = TypeVar("Result")


class Consumer:
    """Reads the input topics in the service's group."""

    def __init__(self, settings: ServiceSettings) -> None:
        self.fetched: dict[TP, int] = {}  # the offset after the last record that Faust was given
        fetched, broker, session = self.fetched, settings.broker or "", settings.session_timeout

        class Scheduler(DefaultSchedulingStrategy):
            def iterate(self, records: Mapping[TP, list[Any]]) -> Iterator[tuple[TP, Any]]:
                for tp, batch in records.items():
                    fetched[tp] = batch[-1].offset + 1
                return super().iterate(records)

        self.app = App(
            settings.prefix,
            loop=asyncio.get_running_loop(),
            broker=[f"kafka://{address}" for address in broker_addresses(broker)],
            broker_credentials=faust_credentials(broker),
            broker_session_timeout=session,
            broker_heartbeat_interval=min(3.0, session / 6),
            broker_rebalance_timeout=session * 10 / 6,
            broker_request_timeout=session * 15 / 6,
            broker_max_poll_records=BATCH_MESSAGES,
            consumer_auto_offset_reset="earliest",
            producer_acks=-1,
            producer_max_request_size=LARGEST_REQUEST,
            producer_max_batch_size=LARGEST_REQUEST // 4,
            producer_request_timeout=session * 15 / 6,
            stream_buffer_maxsize=1_000_000,  # out of reach: the merges hold the broker back
            stream_recovery_delay=0.0,
            ConsumerScheduler=Scheduler,
        )

    async def begun(self, tps: Collection[TP]) -> set[int]:
        """The partitions in which the group has committed an offset for one of `tps`."""

        async def ask(consumer: AIOKafkaConsumer) -> set[int]:
            async with asyncio.timeout(ANSWER_SECONDS):
                return {tp.partition for tp in tps if await consumer.committed(TopicPartition(*tp))}

        return await self._call(ask)

    async def pause_only(self, paused: Collection[TP]) -> None:
        """Faust's own pause drops what it has fetched."""

        async def apply(consumer: AIOKafkaConsumer) -> None:
            for tp in consumer.assignment():
                (consumer.pause if tp in paused else consumer.resume)(tp)

        await self._call(apply)

    async def positions(self) -> dict[TP, int]:
        """The next offset that will be fetched, for each partition where that is known."""

        async def ask(consumer: AIOKafkaConsumer) -> dict[TP, int]:
            positions = {}
            with suppress(TimeoutError, IllegalStateError):
                async with asyncio.timeout(POSITION_SECONDS):
                    for tp in consumer.assignment():
                        positions[TP(*tp)] = await consumer.position(tp)
            return positions

        return await self._call(ask)

    async def commit(self, offsets: Mapping[TP, int]) -> None:
        async def commit(consumer: AIOKafkaConsumer) -> None:
            await consumer.commit({TopicPartition(*tp): at for tp, at in offsets.items()})

        await self._call(commit)

    async def _call(self, call: Callable[[AIOKafkaConsumer], Awaitable[Result]]) -> Result:
        """Run `call` on Faust's aiokafka consumer, in the thread that owns it."""
        thread = self.app.consumer._thread  # type: ignore
        return await thread.call_thread(call, thread._ensure_consumer())

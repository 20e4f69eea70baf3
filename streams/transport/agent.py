"""The Faust app and its agent, which are the same with a broker and without."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import Any

import faust
import mode
from faust.assignor import PartitionAssignor
from faust.types import EventT

from ..formats.messages import ServiceUnavailable

MOST_TAKEN = 1_000  # events at a time
TAKE_WITHIN = 0.02  # seconds
MOST_QUEUED = 40_000  # events; out of reach, since each transport holds back its own input


class ChannelApp(faust.App):
    """A Faust app whose one agent hands what is `put` in its channel to `receive`, in batches."""

    logger = logging.getLogger("faust.app")

    class BootStrategy(faust.App.BootStrategy):  # type: ignore
        enable_kafka = False

    def __init__(self, name: str, receive: Callable[[list[EventT]], None]) -> None:
        super().__init__(
            name,
            loop=asyncio.get_running_loop(),
            # Faust's default supervisor restarts a failed agent, and loses what it held.
            agent_supervisor=mode.CrashingSupervisor,
            env_prefix="GRIDAHEAD_FAUST_",  # or a stray BROKER_URL would override our settings
            stream_buffer_maxsize=MOST_QUEUED,
            topic_disable_leader=True,
            web_enabled=False,
        )
        self._inputs = self.channel()

        async def inputs(stream: Any) -> None:
            try:
                async for events in stream.noack_take(MOST_TAKEN, within=TAKE_WITHIN):
                    receive(events)
            except Exception as error:
                await self.crash(error)  # the supervisor alone would leave the app running idle

        self.agent(self._inputs, name="inputs", concurrency=1)(inputs)

    async def on_first_start(self) -> None:
        """Make no data directory: there are no Faust tables to keep in it."""

    async def open(self) -> None:
        await self.start()
        self.flow_control.resume()
        # A channel drops what is sent before the agent listens.
        while not self._inputs.subscriber_count:
            await asyncio.sleep(0.01)

    async def watch(self) -> None:
        await self.wait_until_stopped()
        raise ServiceUnavailable(f"the agent stopped: {self.crash_reason!r}")

    def put(self, value: Any) -> Awaitable[Any]:
        return self._inputs.send(value=value)

    def new_assignor(self) -> PartitionAssignor:
        """It keeps the topics' partitions of one number together, and moves as few as it can."""
        return PartitionAssignor(self)

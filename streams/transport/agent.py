"""The Faust app and its agent, which are the same with a broker and without."""

import logging
from collections.abc import Callable
from typing import Any

import faust
import mode
from faust.types import ChannelT, EventT

MOST_TAKEN = 1_000  # events at a time
TAKE_WITHIN = 0.02  # seconds


class App(faust.App):
    """A Faust app whose one agent hands batches on, and leaves acknowledging to the service."""

    logger = logging.getLogger("faust.app")

    def __init__(self, name: str, **settings: Any) -> None:
        super().__init__(
            name,
            # Faust's default supervisor restarts a failed agent, and loses what it held.
            agent_supervisor=mode.CrashingSupervisor,
            env_prefix="GRIDAHEAD_FAUST_",  # or a stray BROKER_URL would override our settings
            key_serializer="raw",
            value_serializer="raw",
            topic_allow_declare=False,
            topic_disable_leader=True,
            web_enabled=False,
            **settings,
        )

    async def on_first_start(self) -> None:
        """Make no data directory: there are no Faust tables to keep in it."""

    def consume(self, channel: ChannelT, receive: Callable[[list[EventT]], None]) -> None:
        """Hand the events of `channel` to `receive`, unacknowledged."""

        async def inputs(stream: Any) -> None:
            try:
                # `take` and plain iteration acknowledge events even when their processing fails.
                async for events in stream.noack_take(MOST_TAKEN, within=TAKE_WITHIN):
                    receive(events)
            except Exception as error:
                await self.crash(error)  # the supervisor alone would leave the app running idle

        self.agent(channel, name="inputs", concurrency=1)(inputs)

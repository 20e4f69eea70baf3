"""What carries messages to the service and away from it: a broker, or channels in the process."""

import asyncio
from collections.abc import Collection, Sequence
from typing import Protocol

from ..formats.messages import Message, Unsent
from ..formats.wire import Outgoing

# One batch is processed, and its output held in memory, at a time.
BATCH_MESSAGES = 2_000
BATCH_BYTES = 500_000


class Transport(Protocol):
    """Gives the service batches of messages, and sends its output."""

    arrived: asyncio.Event  # set when `take` may have more to give
    partitions: frozenset[int]  # those that this worker owns
    assignments: int  # how often they have been handed out

    async def start(self) -> None: ...

    async def watch(self) -> None:
        """Run until cancelled, or raise what the transport cannot recover from."""
        ...

    async def stop(self) -> None: ...

    async def begun(self, partitions: Collection[int]) -> Collection[int]:
        """Those of `partitions` that hold messages which will not be delivered again."""
        ...

    def take(self, held: Collection[int]) -> tuple[list[Message], dict[int, int]]:
        """The next batch, and by partition a time before which all that was sent is now taken.

        Both leave out the partitions that are `held`, and those that the broker cannot give.
        """
        ...

    async def send(self, messages: Sequence[Outgoing]) -> Unsent:
        """Return once each of `messages` is either safe or has failed."""
        ...

    def acknowledge(self, messages: Sequence[Message]) -> None:
        """The batch taken last need never be delivered again."""
        ...

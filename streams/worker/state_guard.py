"""Holds a worker still while its saved state is missing, so that no area starts cold unnoticed."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Collection

from ...state import Store, StoreUnavailable
from ..monitoring.health import Health
from ..monitoring.metrics import Metrics
from .partition_markers import mark, unmarked

LOOK_SECONDS = 1.0  # between looks at a store that has lost its state

log = logging.getLogger(__name__)


class StateGuard:
    """`begun` gives those of some partitions that have been read from. `remedy` is for the log."""

    def __init__(
        self,
        markers: Store,
        begun: Callable[[Collection[int]], Awaitable[Collection[int]]],
        remedy: str,
        metrics: Metrics,
        health: Health,
    ) -> None:
        self.losses = 0  # how often state has been lost: what was read before is out of date
        self._markers, self._begun, self._remedy = markers, begun, remedy
        self._metrics, self._health = metrics, health
        self._partitions: Collection[int] = ()
        self._looking = asyncio.Lock()

    async def take_over(self, partitions: Collection[int]) -> None:
        """Guard `partitions` from now on. Returns once their state is whole."""
        if missing := await self._unmarked(set(partitions) - set(self._partitions)):
            new = set(missing) - set(await self._begun(missing))
            await self._health.retry("store", StoreUnavailable, lambda: mark(self._markers, new))
        self._partitions = partitions
        await self.check()

    async def check(self, partitions: Collection[int] | None = None) -> None:
        """Returns once the state of `partitions`, or else of all that are guarded, is whole."""
        async with self._looking:
            if not await self._unmarked(self._partitions if partitions is None else partitions):
                return
            missing = await self._unmarked(self._partitions)
            cause = f"the store has lost the state of partitions {missing}; {self._remedy}"
            log.error("%s", cause)
            self.losses += 1
            self._health.waiting_for["state"] = cause
            self._metrics.state_lost.set(1)
            while await self._unmarked(self._partitions):
                self._health.progress()  # a restart would not help
                await asyncio.sleep(LOOK_SECONDS)
            self._metrics.state_lost.set(0)
            del self._health.waiting_for["state"]
            log.info("the state is back")

    async def _unmarked(self, partitions: Collection[int]) -> list[int]:
        return await self._health.retry(
            "store", StoreUnavailable, lambda: unmarked(self._markers, partitions)
        )

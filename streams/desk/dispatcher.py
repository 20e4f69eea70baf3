"""Passes what a worker publishes to the log, the archive and the people to be told."""

import asyncio
import logging
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import AsyncExitStack
from functools import partial

from ...engine import Alert, Config
from ...engine.core.targets import Target
from ...state import Store, StoreUnavailable
from ..formats.archived import decode_entry
from ..formats.wire import Outgoing, encode_output
from ..monitoring.health import Health
from ..monitoring.metrics import Metrics
from ..settings import ServiceSettings
from .archiver import SPOOL, Archiver
from .news import News
from .notifier import notifiers
from .spool import Parcel
from .wording import describe

STOP_SECONDS = 3.0  # for the archive to take what is left; the rest waits for the next start

log = logging.getLogger(__name__)


class Dispatcher:
    """`opened` gives the store whose prefix has a certain ending. `stack` closes what it opens."""

    def __init__(
        self,
        config: Config,
        settings: ServiceSettings,
        opened: Callable[[str], Store],
        metrics: Metrics,
        health: Health,
        stack: AsyncExitStack,
    ) -> None:
        self._config, self._health, self._news = config, health, News(config, settings.grace)
        self._notifiers = notifiers(opened, config, metrics)
        self.archiver: Archiver | None = None
        if address := settings.archive_address:
            self.archiver = Archiver(address, settings.archive_days, config, opened(SPOOL), metrics)
        self._takers = [*self._notifiers, *filter(None, [self.archiver])]
        for taker in self._takers:
            stack.callback(taker.close)

    def assign(self, partitions: Collection[int]) -> None:
        for taker in self._takers:
            taker.spool.assign(partitions)

    def forget(self, areas: Collection[str]) -> None:
        self._news.forget(areas)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as group:
            for taker in self._takers:
                group.create_task(taker.run())
            await asyncio.Future()

    async def finish(self) -> None:
        if self.archiver:
            await self.archiver.spool.drained(STOP_SECONDS)

    async def post(self, messages: Sequence[Outgoing], traded: Mapping[str, Target | None]) -> None:
        """Returns once `messages` are safe in the store, without waiting for any taker."""
        parcel = Parcel(
            [one for one in messages if one.topic not in ("dead-letters", "meter")], traded
        )
        for alert in (decode_entry(one) for one in messages if one.topic == "alerts"):
            assert isinstance(alert, Alert)
            line = describe(alert, self._config.for_area(alert.area))
            log.info("%s", line, extra={"alert": alert.id})
        puts = (
            [partial(self.archiver.spool.put, parcel)] if self.archiver and parcel.messages else []
        )
        if self._notifiers and (alerts := list(map(encode_output, self._news.among(parcel)))):
            puts += [partial(one.spool.put, Parcel(alerts, {})) for one in self._notifiers]
        for put in puts:
            await self._health.retry("store", StoreUnavailable, put)

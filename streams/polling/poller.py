"""Feeds every area that the configuration names and gives `sources`."""

import asyncio
import logging
from functools import partial

from ...engine import Config, InvalidSettings
from ...sources.catalogue import Connections, credits
from ...state import Store
from ...state.records import head_of
from ..client.publish import Send
from ..monitoring.source_metrics import SourceMetrics
from ..settings import ServiceSettings
from .area_feed import AreaFeed

log = logging.getLogger(__name__)


class Poller:
    """`store` holds the areas' state, which shows how far each has come. Raises InvalidSettings."""

    def __init__(
        self,
        config: Config,
        service: ServiceSettings,
        store: Store,
        send: Send,
        metrics: SourceMetrics,
    ) -> None:
        self.feeds: dict[str, AreaFeed] = {}
        self._config, self._store, self._connections = config, store, Connections()
        for area, settings in config.areas.items():
            try:
                sources = self._connections.open(settings)
            except InvalidSettings as error:
                raise InvalidSettings(f"area {area!r}: {error}") from None
            for provider in credits(settings):
                metrics.credit(area, provider.credit, provider.link)
            if sources:
                watermark = partial(self._watermark, area)
                self.feeds[area] = AreaFeed(
                    area, settings, sources, service, send, watermark, metrics
                )

    async def run(self) -> None:
        """Until it is cancelled."""
        for notice in self._connections.notices:
            log.warning("%s", notice)
        due = {one.credit for area in self.feeds for one in credits(self._config.areas[area])}
        for credit in sorted(due):
            log.info("data: %s", credit)
        try:
            async with asyncio.TaskGroup() as group:
                for feed in self.feeds.values():
                    group.create_task(feed.run())
                await asyncio.Future()
        finally:
            await self._connections.close()

    async def _watermark(self, area: str) -> int | None:
        head = head_of(area, await self._store.read(area))
        return head.watermark if head else None

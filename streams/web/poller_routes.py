"""A poller beside Kafka workers, with the two routes by which it is watched."""

import asyncio
from collections.abc import AsyncIterator, Awaitable
from contextlib import AsyncExitStack, asynccontextmanager

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest

from ...engine import Config
from ...state import open_store
from ..client.senders import to_broker
from ..monitoring.source_metrics import SourceMetrics
from ..polling.poller import Poller
from ..settings import ServiceSettings
from . import replies
from .access import Access
from .site import new_app, serving


@asynccontextmanager
async def polling(
    config: Config, settings: ServiceSettings
) -> AsyncIterator[tuple[str, Awaitable[None]]]:
    """Gives the routes' base URL, and what ends only if the poller fails."""
    registry, app = CollectorRegistry(), new_app(Access(settings.host))

    async def metrics(request: web.Request) -> web.Response:
        headers = {"Content-Type": CONTENT_TYPE_LATEST}
        return web.Response(body=generate_latest(registry), headers=headers)

    async def healthz(request: web.Request) -> web.Response:
        return replies.json({"healthy": True})

    app.add_routes([web.get("/metrics", metrics), web.get("/healthz", healthz)])
    async with AsyncExitStack() as stack:
        store = open_store(settings.redis or "", settings.prefix)
        stack.push_async_callback(store.close)
        sender = to_broker(settings.broker or "", settings.prefix, settings.partitions)
        send = await stack.enter_async_context(sender)
        poller = Poller(config, settings, store, send, SourceMetrics(registry))
        url = await stack.enter_async_context(serving(app, settings.host, settings.port))
        running = asyncio.create_task(poller.run())
        try:
            yield url, running
        finally:
            running.cancel()
            await asyncio.wait([running])

"""The live page at `/`, and the routes under /live/ that only it is meant to use."""

import asyncio
import math
import time
from collections.abc import Callable
from typing import Any

import msgspec
from aiohttp import web

from ...engine import Area, GridaheadError, check_area_name
from ...engine.core.targets import TARGETS
from ...pages import asset
from ...state import StoreUnavailable
from ..formats.messages import ServiceUnavailable
from ..queries.saved_areas import Answer, SavedAreas
from ..service import Service
from .area_view import area_document, bid_sheet
from .overview import Overview

MOST_ROWS = 200  # sent at once; a search reaches the rest
MOST_READS = 8  # of saved states, in hand at once
LISTING_SECONDS = 30.0  # between looks for areas in the store, each of which scans its keys

FILES = {
    "/": ("live.html", "text/html"),
    "/live/style.css": ("style.css", "text/css"),
    "/live/live.css": ("live.css", "text/css"),
    "/live/uplot.css": ("vendor/uPlot.min.css", "text/css"),
    "/live/uplot.js": ("vendor/uPlot.iife.min.js", "text/javascript"),
    "/live/charts.js": ("charts.js", "text/javascript"),
    "/live/area.js": ("live_area.js", "text/javascript"),
    "/live/live.js": ("live.js", "text/javascript"),
}
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Stage(msgspec.Struct):
    """What the page says of the run as a whole. Whoever drives the service may change it."""

    simulated: bool = False
    doing: str | None = None  # while the areas are not yet ready
    share: float | None = None  # of that which is done, if it is known


class LivePage:
    """The handlers of the page and of its data."""

    def __init__(self, service: Service, stage: Stage) -> None:
        self._service, self._stage = service, stage
        self._overview = Overview(service.config)
        self._saved: list[str] = []
        self._listed_at = -math.inf
        self._listing: asyncio.Task[None] | None = None
        self._reader = SavedAreas(service.config, MOST_READS)

    def close(self) -> None:
        self._reader.close()

    def routes(self) -> list[web.RouteDef]:
        return [
            *(web.get(path, self._file) for path in FILES),
            web.get("/live/areas", self._areas),
            web.get("/live/area", self._area),
            web.get("/live/bid", self._bid),
        ]

    async def _file(self, request: web.Request) -> web.Response:
        name, kind = FILES[request.path]
        return web.Response(text=asset(name), content_type=kind, headers=HEADERS)

    async def _areas(self, request: web.Request) -> web.Response:
        service, search = self._service, request.query.get("search", "").casefold()
        if time.monotonic() > self._listed_at + LISTING_SECONDS:
            # Should the store be slow or away, the areas with output are shown meanwhile.
            self._listed_at, self._listing = math.inf, asyncio.create_task(self._list_saved())
            await asyncio.wait([self._listing], timeout=1)
        rows = self._overview.rows(service.latest, self._saved)
        found = [row for row in rows if search in row.area.casefold()]
        return _json(
            {
                "stage": self._stage,
                "embedded": not service.settings.broker,
                "waiting_for": service.health.waiting_for,
                "total": len(rows),
                "alerting": sum(bool(row.alerts) for row in rows),
                "found": len(found),
                "areas": found[:MOST_ROWS],
            }
        )

    async def _area(self, request: web.Request) -> web.Response:
        document = await self._read(request, area_document)
        alerts = self._service.latest.alerts(document["area"])
        return _json(document | {"alerts": list(map(msgspec.Raw, alerts))})

    async def _bid(self, request: web.Request) -> web.Response:
        if (target := request.query.get("target")) is None or target not in TARGETS:
            raise web.HTTPBadRequest(text=f"target must be one of {', '.join(TARGETS)}")
        if not (sheet := await self._read(request, lambda area: bid_sheet(area, target))):
            raise web.HTTPNotFound(text=f"the area has no day-ahead bid for {target} yet")
        headers = HEADERS | {"Content-Disposition": f'attachment; filename="{sheet[0]}"'}
        return web.Response(
            body=sheet[1], content_type="text/csv", charset="utf-8", headers=headers
        )

    async def _list_saved(self) -> None:
        try:
            self._saved = await self._service.store.areas()
        except (StoreUnavailable, ServiceUnavailable):
            pass  # the page says so, from the service's health
        finally:
            self._listed_at = time.monotonic()

    async def _read(self, request: web.Request, view: Callable[[Area], Answer]) -> Answer:
        name = request.query.get("area", "")
        try:
            check_area_name(name)
            return await self._reader.read(self._service.store, name, view)
        except ServiceUnavailable:
            raise
        except GridaheadError as error:  # no such area, or a state that cannot be used
            raise web.HTTPNotFound(text=str(error)) from None


def _json(body: Any) -> web.Response:
    encoded = msgspec.json.encode(body)
    return web.Response(body=encoded, content_type="application/json", headers=HEADERS)

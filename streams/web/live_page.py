"""The live page at `/`, and the routes under /live/ that only it is meant to use."""

import asyncio
import math
import time
from collections.abc import Callable
from itertools import islice
from typing import Any

import msgspec
from aiohttp import web

from ...engine import Area
from ...engine.core.targets import METERED, TARGETS, TRAITS
from ...pages import asset
from ...state import StoreUnavailable
from ..formats.messages import ServiceUnavailable
from ..queries.bids import span_of
from ..queries.credits import credits_of
from ..queries.saved_areas import Answer, SavedAreas
from ..service import Service
from . import parameters, replies
from .area_view import Archived, Saved, area_document, day_document
from .desk_routes import DeskRoutes
from .nesting import nested
from .overview import Overview

MOST_ROWS = 200  # sent at once; a search reaches the rest
MOST_AWAY = 10  # sources that are named as being away
MOST_READS = 8  # of saved states, in hand at once
LISTING_SECONDS = 30.0  # between looks for areas in the store, each of which scans its keys
ARCHIVE_SECONDS = 8.0  # after which a day is drawn without it, well before the page gives up

FILES = {
    "/": ("live.html", "text/html"),
    "/live/style.css": ("style.css", "text/css"),
    "/live/live.css": ("live.css", "text/css"),
    "/live/uplot.css": ("vendor/uPlot.min.css", "text/css"),
    "/live/uplot.js": ("vendor/uPlot.iife.min.js", "text/javascript"),
    "/live/charts.js": ("charts.js", "text/javascript"),
    "/live/words.js": ("live_words.js", "text/javascript"),
    "/live/place.js": ("live_place.js", "text/javascript"),
    "/live/days.js": ("live_days.js", "text/javascript"),
    "/live/alerts.js": ("live_alerts.js", "text/javascript"),
    "/live/bid.js": ("live_bid.js", "text/javascript"),
    "/live/sources.js": ("live_sources.js", "text/javascript"),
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

    def __init__(self, service: Service, desk: DeskRoutes, stage: Stage) -> None:
        self._service, self._desk, self._stage = service, desk, stage
        self._overview = Overview(service.config)
        service.subscribe(self._overview.note)
        areas = service.config.defaults, *service.config.areas.values()
        self._credited = {one.sources: one for one in areas}.values()  # one for each set of sources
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
            web.get("/live/day", self._day),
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
        listed = found if search else nested(rows, service.config.portfolio)
        return _json(
            {
                "stage": self._backfill() or self._stage,
                "away": self._away()[:MOST_AWAY],
                "credits": credits_of(*self._credited),
                "embedded": not service.settings.broker,
                "waiting_for": service.health.waiting_for,
                "total": len(rows),
                "alerting": sum(bool(row.alerts) for row in rows),
                "open_alerts": sum(row.open_alerts for row in rows),
                "found": len(found),
                "areas": list(islice(listed, MOST_ROWS)),
                "labels": {target: TRAITS[target].label for target in (*METERED, *TARGETS)},
            }
        )

    def _backfill(self) -> Stage | None:
        """How far the areas have come that are being sent their history, if any is."""
        feeds = self._service.poller.feeds if self._service.poller else {}
        shares = {area: it.backfilled for area, it in feeds.items() if it.backfilled is not None}
        if not shares:
            return None
        whose = next(iter(shares)) if len(shares) == 1 else f"{len(shares)} areas"
        doing = f"Fetching the history of {whose}, and learning from it"
        return Stage(doing=doing, share=sum(shares.values()) / len(shares))

    def _away(self) -> list[dict[str, str]]:
        feeds = self._service.poller.feeds if self._service.poller else {}
        return [
            {"area": area, "source": source, "cause": cause}
            for area, feed in feeds.items()
            for source, cause in feed.faults.items()
        ]

    async def _area(self, request: web.Request) -> web.Response:
        document = await self._read(request, area_document)
        alerts = self._service.latest.alerts(document["area"])
        return _json(document | {"alerts": list(map(msgspec.Raw, alerts))})

    async def _day(self, request: web.Request) -> web.Response:
        saved = await self._read(request, Saved.of)
        day = parameters.day(request, "day", saved.today) or saved.today
        span = span_of(day, day, saved.settings)
        archive, archived = await self._archived(request.query["area"], span)
        document = await asyncio.to_thread(day_document, saved, archived, day)
        return _json(document | {"archive": archive})

    async def _archived(self, area: str, span: range) -> tuple[str, Archived]:
        """Whether the archive is "kept", "away" or "none", and what it has."""
        if not (archiver := self._service.archiver):
            return "none", Archived()
        try:
            async with asyncio.timeout(ARCHIVE_SECONDS):
                return "kept", await archiver.read(lambda it: Archived.of(it, area, span))
        except (ServiceUnavailable, TimeoutError):
            return "away", Archived()

    async def _bid(self, request: web.Request) -> web.Response:
        """The API's CSV. The area is not in the path, where a browser would drop one named `..`."""
        response = await self._desk.bid_in("csv", request, _area_of(request))
        response.headers.update(HEADERS)
        return response

    async def _list_saved(self) -> None:
        try:
            self._saved = await self._service.store.areas()
        except (StoreUnavailable, ServiceUnavailable):
            pass  # the page says so, from the service's health
        finally:
            self._listed_at = time.monotonic()

    async def _read(self, request: web.Request, view: Callable[[Area], Answer]) -> Answer:
        return await self._reader.read(self._service.store, _area_of(request), view)


def _area_of(request: web.Request) -> str:
    return parameters.area(request.query.get("area", ""))


def _json(body: Any) -> web.Response:
    return replies.json(body, headers=HEADERS)

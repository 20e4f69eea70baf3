"""The routes that a trader works with: the bid, the outlook, the past, and the alerts."""

from contextlib import suppress
from datetime import UTC, date, datetime, timedelta

import msgspec
from aiohttp import web

from ...engine import AreaSettings, Forecast, GridaheadError, InvalidSettings
from ...engine.core.targets import TARGETS, Target
from ...state.archive import MARKETS, ArchiveReader
from ..desk.archiver import Archiver
from ..formats.bid_files import FORMATS
from ..formats.messages import NoSuchArea, ServiceUnavailable, wall_clock
from ..formats.wire import encode_output
from ..queries import bids, history, outlooks
from ..queries.credits import credited
from ..service import Service
from . import parameters, replies

MOST_DAYS = 400  # of history in one reply
MOST_ROWS = 400_000
MOST_ALERTS = 10_000
NO_ARCHIVE = "this service keeps no archive; set `archive`, as docs/guides/archive.md describes"


class DeskRoutes:
    """Any worker answers for any area, from the saved state and the archive."""

    def __init__(self, service: Service) -> None:
        self._service = service

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/v1/areas/{area:[^/]+}/bid", self._bid),
            web.get("/api/v1/areas/{area:[^/]+}/outlook", self._outlook),
            web.get("/api/v1/areas/{area:[^/]+}/history", self._history),
            web.get("/api/v1/alerts", self._alerts),
        ]

    async def _bid(self, request: web.Request) -> web.Response:
        form = parameters.choice(request, "format", ("json", "csv", *FORMATS)) or "json"
        own = FORMATS[form].parameters if form in FORMATS else ()
        parameters.only(request, "day", "target", "format", *own)
        return await self.bid_in(form, request, parameters.area(request.match_info["area"]))

    async def bid_in(self, form: str, request: web.Request, area: str) -> web.Response:
        """The bid of the `day` and `target` in `request`, as "json", "csv" or one of FORMATS."""
        settings = self._service.config.for_area(area)
        bid = await self._find_bid(request, area, settings, parameters.target(request))
        if not (exchange := FORMATS.get(form)):
            return _forecast_reply(bid, settings, "bid", form)
        try:
            content = exchange.write(bid, settings, request.query, wall_clock() // 1000)
        except InvalidSettings as error:
            raise web.HTTPBadRequest(text=str(error)) from None
        ending = f"{form}-{bids.local_day(bid.start, settings)}.{exchange.extension}"
        return replies.file(content, exchange.media_type, "bid", area, ending)

    async def _find_bid(
        self, request: web.Request, area: str, settings: AreaSettings, target: Target | None
    ) -> Forecast:
        """The archive has what was sent. The state has two weeks, even if the archive is away."""
        standing, archived, faults = bids.Standing(), None, list[GridaheadError]()
        try:
            standing = await self._service.view(area, bids.Standing.of)
        except GridaheadError as error:
            faults.append(error)
        day = parameters.day(request, "day", self._today(settings, standing.clock))
        span, target = day and bids.span_of(day, day, settings), target or standing.traded
        if archiver := self._service.archiver:
            try:
                archived = await archiver.read(
                    lambda reader: bids.archived_bid(reader, area, target, span),
                    is_needed=not standing.bid(target, span),
                )
            except ServiceUnavailable as error:
                faults.append(error)
        if found := [one for one in (archived, standing.bid(target, span)) if one]:
            return max(found, key=lambda one: one.start)
        if faults:
            raise faults[0]
        wanted = f"{target or 'day-ahead'} bid {f'for {day}' if day else 'yet'}"
        raise web.HTTPNotFound(
            text=f"area {area!r} has no {wanted}. Each is issued at {settings.gate} "
            f"{settings.timezone} on the day before; until then, /outlook has a forecast"
        )

    async def _outlook(self, request: web.Request) -> web.Response:
        parameters.only(request, "target", "format")
        form = parameters.choice(request, "format", ("json", "csv")) or "json"
        (area, settings), target = self._subject(request), parameters.target(request)
        now = wall_clock() // 1000 if self._service.settings.clock == "wall" else None
        portfolio = self._service.config.portfolio
        if (count := outlooks.count_members(portfolio, area)) > outlooks.MOST_MEMBERS:
            raise web.HTTPConflict(
                text=f"total {area!r} has {count} areas under it, and an outlook adds up at most "
                f"{outlooks.MOST_MEMBERS}; its /forecasts and /bid have no such limit"
            )
        traded, found = await outlooks.outlook_of(self._service.view, portfolio, area, now)
        for outlook in found:
            if outlook.target == (target or traded):
                return _forecast_reply(outlook, settings, "outlook", form)
        raise web.HTTPNotFound(text=f"area {area!r} has no {target or traded}")

    async def _history(self, request: web.Request) -> web.Response:
        parameters.only(request, "market", "target", "from", "to", "format")
        form = parameters.choice(request, "format", ("json", "csv")) or "json"
        market, target = parameters.choice(request, "market", MARKETS), parameters.target(request)
        markets, targets = [market] if market else MARKETS, [target] if target else TARGETS
        area, settings = self._subject(request)
        each = {"HAM": settings.leads[-1], "DAM": 1, "WEEK": settings.days - 1}
        daily = settings.per_day * len(targets) * max(sum(each[one] for one in markets), 1)
        most = min(MOST_DAYS, MOST_ROWS // daily)
        first, last = _days(request, await self._today_of(area, settings), most)

        def reply(reader: ArchiveReader) -> web.Response:
            span = bids.span_of(first, last, settings)
            rows = history.history(reader, area, span, markets, targets)
            if form == "json":
                named = [dict(zip(history.COLUMNS, row, strict=True)) for row in rows]
                return replies.json(credited({"history": named}, settings))
            content = replies.sheet(history.COLUMNS, rows)
            return replies.file(content, "text/csv", "history", area, f"{first}-{last}.csv")

        return await self._archiver().read(reply)

    async def _alerts(self, request: web.Request) -> web.Response:
        parameters.only(request, "area", "from", "to", "limit")
        area = request.query.get("area") and parameters.area(request.query["area"])
        most = parameters.number(request, "limit", 1_000, range(1, MOST_ALERTS + 1))
        service, found = self._service, None
        if request.query.keys() & {"from", "to"}:
            settings = service.config.for_area(area) if area else AreaSettings()
            today = await self._today_of(area, settings) if area else datetime.now(UTC).date()
            span = bids.span_of(*_days(request, today), settings)
            found = await self._archiver().read(lambda it: it.alerts(area, span, most + 1))
        elif service.settings.broker and service.archiver:  # this worker has only its own areas'
            found = await service.archiver.read(lambda it: it.open_alerts(area, most + 1))
        values = (
            service.latest.open_alerts(area)
            if found is None
            else [encode_output(one).value for one in found]
        )
        alerts = list(map(msgspec.Raw, values[-most:]))
        return replies.json({"alerts": alerts, "truncated": len(values) > most})

    def _subject(self, request: web.Request) -> tuple[str, AreaSettings]:
        area = parameters.area(request.match_info["area"])
        return area, self._service.config.for_area(area)

    def _archiver(self) -> Archiver:
        if not (archiver := self._service.archiver):
            raise web.HTTPConflict(text=NO_ARCHIVE)
        return archiver

    def _today(self, settings: AreaSettings, clock: int | None) -> date:
        """With the event clock, each area lives at the time of its own latest forecast."""
        own = clock if self._service.settings.clock == "event" else None
        return bids.local_day(own or wall_clock() // 1000, settings)

    async def _today_of(self, area: str, settings: AreaSettings) -> date:
        clock = None
        if self._service.settings.clock == "event":
            with suppress(NoSuchArea):
                clock = (await self._service.view(area, bids.Standing.of)).clock
        return self._today(settings, clock)


def _days(request: web.Request, today: date, most: int = MOST_DAYS) -> tuple[date, date]:
    """`from` and `to`, which span `most` days at most. By default, up to a week to tomorrow."""
    last = parameters.day(request, "to", today) or today + timedelta(1)
    first = parameters.day(request, "from", today) or last - timedelta(min(7, most - 1))
    if not 0 <= (last - first).days < most:
        raise web.HTTPBadRequest(
            text=f"from must not be after to, nor span over {most} days with it"
        )
    return first, last


def _forecast_reply(
    forecast: Forecast, settings: AreaSettings, kind: str, form: str
) -> web.Response:
    if form == "json":
        return replies.json(credited(bids.document(forecast, settings), settings))
    ending = f"{forecast.target}-{bids.local_day(forecast.start, settings)}.csv"
    content = replies.sheet(bids.COLUMNS, bids.rows(forecast, settings))
    return replies.file(content, "text/csv", kind, forecast.area, ending)

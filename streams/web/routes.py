"""The HTTP routes: the live page, /metrics, /healthz, /readyz and the JSON API under /api/v1/."""

import asyncio
import zlib
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, closing
from typing import cast

import msgspec
from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST

from ...engine.views.scenarios import MOST_SCENARIOS
from ..formats.messages import Message, ServiceUnavailable
from ..formats.wire import INPUT_TOPICS, MOST_BYTES, InputTopic, printable
from ..queries.credits import credited
from ..queries.explainer import Question
from ..service import Service
from . import parameters, replies
from .access import Access
from .desk_routes import DeskRoutes
from .live_page import LivePage, Stage
from .site import is_admitted, new_app, serving

MOST_REFUSALS_SHOWN = 100
STORE_SECONDS = 2.0  # for which a message waits for a store that has refused
BODY_SECONDS = 60.0  # for a request's body to arrive

_SERVICE = web.AppKey("service", Service)
_routes = web.RouteTableDef()


@asynccontextmanager
async def listening(
    service: Service, access: Access | None = None, stage: Stage | None = None
) -> AsyncIterator[str]:
    """Serve the routes of `service` on its host and port. Gives their base URL."""
    app = new_app(access or Access(service.settings.host))
    app[_SERVICE] = service
    desk = DeskRoutes(service)
    with closing(LivePage(service, desk, stage or Stage())) as page:
        app.add_routes([*_routes, *desk.routes(), *page.routes()])
        async with serving(app, service.settings.host, service.settings.port) as url:
            yield url


@_routes.get("/metrics")
async def _metrics(request: web.Request) -> web.Response:
    body = await request.app[_SERVICE].metrics.scrape()
    return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_LATEST})


@_routes.get("/healthz")
async def _healthz(request: web.Request) -> web.Response:
    stall = request.app[_SERVICE].health.stall
    cause = {"reason": stall} if is_admitted(request) else {}
    return replies.json({"healthy": not stall, **cause}, 503 if stall else 200)


@_routes.get("/readyz")
async def _readyz(request: web.Request) -> web.Response:
    waiting = request.app[_SERVICE].health.waiting_for
    cause = {"waiting_for": waiting} if is_admitted(request) else {}
    return replies.json({"ready": not waiting, **cause}, 503 if waiting else 200)


@_routes.post(f"/api/v1/{{topic:{'|'.join(INPUT_TOPICS)}}}")
async def _submit(request: web.Request) -> web.Response:
    parameters.only(request)
    service = request.app[_SERVICE]
    if service.settings.broker:
        raise web.HTTPConflict(text="this worker takes its input from Kafka")
    topic = cast(InputTopic, request.match_info["topic"])
    message = await _saved(service, topic, await _body(request))
    refusals = sorted(message.refusals, key=lambda refusal: refusal.item or 0)
    shown = [
        {"item": refusal.item, "reason": printable(refusal.reason)}
        for refusal in refusals[:MOST_REFUSALS_SHOWN]
    ]
    body = {"accepted": message.accepted, "refused": len(refusals), "refusals": shown}
    if message.warnings:
        body["warnings"] = message.warnings
    return replies.json(body, 422 if refusals else 200)


@_routes.get("/api/v1/areas")
async def _areas(request: web.Request) -> web.Response:
    parameters.only(request)
    return replies.json({"areas": request.app[_SERVICE].latest.areas})


@_routes.get("/api/v1/areas/{area:[^/]+}/{what:forecasts|alerts}")
async def _latest(request: web.Request) -> web.Response:
    parameters.only(request)
    latest = request.app[_SERVICE].latest
    area, what = request.match_info["area"], request.match_info["what"]
    if area not in latest:
        raise web.HTTPNotFound(text=f"there is no output for area {area!r} here")
    found = _raw(latest.forecasts(area) if what == "forecasts" else latest.alerts(area))
    return replies.json(credited({what: found}, request.app[_SERVICE].config.for_area(area)))


@_routes.get("/api/v1/areas/{area:[^/]+}/explanation")
async def _explanation(request: web.Request) -> web.Response:
    parameters.only(request, "start", "end", "target")
    start, end, target = (
        parameters.time(request, "start"),
        parameters.time(request, "end"),
        parameters.target(request),
    )
    return await _ask(request, lambda area: area.explain(start, end, target))


@_routes.get("/api/v1/areas/{area:[^/]+}/scenarios")
async def _scenarios(request: web.Request) -> web.Response:
    parameters.only(request, "count", "seed", "target")
    count = parameters.number(request, "count", 100, range(1, MOST_SCENARIOS + 1))
    seed, target = parameters.number(request, "seed", 0, range(2**32)), parameters.target(request)
    return await _ask(request, lambda area: area.scenarios(count, seed, target))


@_routes.get("/api/v1/dead-letters")
async def _dead_letters(request: web.Request) -> web.Response:
    parameters.only(request)
    return replies.json({"dead_letters": _raw(request.app[_SERVICE].latest.dead_letters)})


async def _ask(request: web.Request, question: Question) -> web.Response:
    area = parameters.area(request.match_info["area"])
    return replies.json(msgspec.Raw(await request.app[_SERVICE].ask(area, question)))


async def _saved(service: Service, topic: InputTopic, body: bytes) -> Message:
    """Raises ServiceUnavailable rather than wait for a store that is full or away."""
    waiting = service.health.waiting_for
    if "store" not in waiting:
        submitted = asyncio.create_task(service.submit(topic, body))
        try:
            while not (await asyncio.wait([submitted], timeout=STORE_SECONDS))[0]:
                if "store" in waiting:
                    break
            else:
                return submitted.result()
        finally:
            submitted.cancel()
    raise ServiceUnavailable(f"the message cannot be saved, so send it again: {waiting['store']}")


async def _body(request: web.Request) -> bytes:
    """The message, which is held to MOST_BYTES both as it was sent and when inflated."""
    encoding = request.headers.get("Content-Encoding", "identity").lower()
    if encoding not in ("identity", "gzip", "deflate"):
        raise web.HTTPUnsupportedMediaType(text="Content-Encoding must be gzip or deflate")
    _check_size(request.content_length or 0)
    body = bytearray()
    try:
        async with asyncio.timeout(BODY_SECONDS):
            async for chunk in request.content.iter_any():
                body += chunk
                _check_size(len(body))
    except TimeoutError:
        raise web.HTTPRequestTimeout(text=f"the body took over {BODY_SECONDS:g} seconds") from None
    except (ConnectionError, web.RequestPayloadError):
        raise web.HTTPBadRequest(text="the body was cut short") from None
    return bytes(body) if encoding == "identity" else _inflated(body)


def _inflated(body: bytearray) -> bytes:
    inflater = zlib.decompressobj(32 + zlib.MAX_WBITS)  # takes either header
    try:
        message = inflater.decompress(body, MOST_BYTES + 1)
    except zlib.error as error:
        raise web.HTTPBadRequest(text=f"the body cannot be inflated: {error}") from None
    _check_size(len(message))
    if not inflater.eof or inflater.unused_data:
        raise web.HTTPBadRequest(text="the body is not one whole compressed stream")
    return message


def _check_size(size: int) -> None:
    if size > MOST_BYTES:
        text = f"the message is over the limit of {MOST_BYTES} bytes"
        raise web.HTTPRequestEntityTooLarge(MOST_BYTES, size, text=text)


def _raw(messages: Iterable[bytes]) -> list[msgspec.Raw]:
    return [msgspec.Raw(message) for message in messages]

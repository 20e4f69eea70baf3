"""The HTTP routes: /metrics, /healthz, /readyz and the JSON API under /api/v1/."""

from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from typing import Any, cast

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from .messages import ServiceUnavailable
from .service import Service
from .wire import INPUT_TOPICS, MOST_BYTES, InputTopic, printable

MOST_REFUSALS_SHOWN = 100
STOP_SECONDS = 5.0  # for the requests in hand

_SERVICE = web.AppKey("service", Service)
_routes = web.RouteTableDef()


@asynccontextmanager
async def listening(service: Service) -> AsyncIterator[str]:
    """Serve the routes of `service` on its host and port. Gives their base URL."""
    app = web.Application(client_max_size=MOST_BYTES + 1, middlewares=[_errors_as_json])
    app[_SERVICE] = service
    app.add_routes(_routes)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=STOP_SECONDS)
    await runner.setup()
    host, port = service.settings.host, service.settings.port
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            message = f"cannot listen on {host} port {port}: {error.strerror}"
            raise ServiceUnavailable(message) from None
        yield f"http://{f'[{host}]' if ':' in host else host}:{runner.addresses[0][1]}"
    finally:
        await runner.cleanup()


@web.middleware
async def _errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except web.HTTPClientError as error:
        allow = {"Allow": error.headers["Allow"]} if "Allow" in error.headers else {}
        return _json({"error": error.text}, error.status, allow)
    except ServiceUnavailable as error:
        return _json({"error": str(error)}, 503, {"Retry-After": "1"})


@_routes.get("/metrics")
async def _metrics(request: web.Request) -> web.Response:
    body = generate_latest(request.app[_SERVICE].metrics.registry)
    return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_LATEST})


@_routes.get("/healthz")
async def _healthz(request: web.Request) -> web.Response:
    stall = request.app[_SERVICE].health.stall
    return _json({"healthy": not stall, "reason": stall}, 503 if stall else 200)


@_routes.get("/readyz")
async def _readyz(request: web.Request) -> web.Response:
    waiting = request.app[_SERVICE].health.waiting_for
    return _json({"ready": not waiting, "waiting_for": waiting}, 503 if waiting else 200)


@_routes.post(f"/api/v1/{{topic:{'|'.join(INPUT_TOPICS)}}}")
async def _submit(request: web.Request) -> web.Response:
    service = request.app[_SERVICE]
    if service.settings.broker:
        raise web.HTTPConflict(text="this worker takes its input from Kafka")
    topic = cast(InputTopic, request.match_info["topic"])
    message = await service.submit(topic, await request.read())
    refusals = sorted(message.refusals, key=lambda refusal: refusal.item or 0)
    shown = [
        {"item": refusal.item, "reason": printable(refusal.reason)}
        for refusal in refusals[:MOST_REFUSALS_SHOWN]
    ]
    body = {"accepted": message.accepted, "refused": len(refusals), "refusals": shown}
    return _json(body, 422 if refusals else 200)


@_routes.get("/api/v1/areas")
async def _areas(request: web.Request) -> web.Response:
    return _json({"areas": request.app[_SERVICE].board.areas})


@_routes.get("/api/v1/areas/{area:[^/]+}/{what:forecasts|alerts}")
async def _latest(request: web.Request) -> web.Response:
    board = request.app[_SERVICE].board
    area, what = request.match_info["area"], request.match_info["what"]
    if area not in board:
        raise web.HTTPNotFound(text=f"there is no output for area {area!r} here")
    return _json({what: _raw(board.forecasts(area) if what == "forecasts" else board.alerts(area))})


@_routes.get("/api/v1/dead-letters")
async def _dead_letters(request: web.Request) -> web.Response:
    return _json({"dead_letters": _raw(request.app[_SERVICE].board.dead_letters)})


def _raw(messages: Iterable[bytes]) -> list[msgspec.Raw]:
    return [msgspec.Raw(message) for message in messages]


def _json(body: Any, status: int = 200, headers: dict[str, str] | None = None) -> web.Response:
    return web.Response(
        body=msgspec.json.encode(body),
        status=status,
        content_type="application/json",
        headers={"X-Content-Type-Options": "nosniff", **(headers or {})},
    )

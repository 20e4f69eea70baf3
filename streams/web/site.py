"""An HTTP site with our rules: who may ask, and errors as JSON."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web
from aiohttp.typedefs import Handler

from ...engine import GridaheadError
from ..formats.messages import NoSuchArea, ServiceUnavailable
from . import replies
from .access import CHALLENGE, Access

STOP_SECONDS = 5.0  # for the requests in hand
PROBES = ("/healthz", "/readyz")  # open to all, but only the token shows their causes

_ACCESS = web.AppKey("access", Access)


def new_app(access: Access) -> web.Application:
    app = web.Application(middlewares=[_errors_as_json, _guard])
    app[_ACCESS] = access
    return app


@asynccontextmanager
async def serving(app: web.Application, host: str, port: int) -> AsyncIterator[str]:
    """Gives the base URL."""
    # aiohttp would go on inflating a body that we have refused.
    runner = web.AppRunner(
        app, access_log=None, auto_decompress=False, shutdown_timeout=STOP_SECONDS
    )
    await runner.setup()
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
        kept = {name: value for name, value in error.headers.items() if name != "Content-Type"}
        return replies.json({"error": error.text}, error.status, kept)
    except ServiceUnavailable as error:
        return replies.json({"error": str(error)}, 503, {"Retry-After": "1"})
    except NoSuchArea as error:
        return replies.json({"error": str(error)}, 404)
    except GridaheadError as error:  # the area's model, or its state, has no answer
        return replies.json({"error": str(error)}, 409)


@web.middleware
async def _guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    request.app[_ACCESS].check_site(request.headers)
    if request.path not in PROBES and not is_admitted(request):
        text = "send the token, as `Authorization: Bearer TOKEN` or as a browser's password"
        raise web.HTTPUnauthorized(text=text, headers={"WWW-Authenticate": CHALLENGE})
    return await handler(request)


def is_admitted(request: web.Request) -> bool:
    return request.app[_ACCESS].admits(request.headers)

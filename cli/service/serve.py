"""`gridahead serve`: a Kafka worker, or the embedded service."""

import logging
import signal
from collections.abc import AsyncIterator, Awaitable
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
from typing import TYPE_CHECKING, Any

import click

from ..options import area_options
from ..service_options import FLAGS, service_options, service_settings

if TYPE_CHECKING:
    from ...engine import Config
    from ...streams.settings import ServiceSettings

Running = tuple[str, Awaitable[None]]  # the routes' URL, and what ends only with a failure

log = logging.getLogger(__name__)


@click.command("serve")
@service_options(*FLAGS)
@area_options
def command(config: "Config", **flags: Any) -> None:
    """Run the forecasting service: a Kafka worker, or embedded with HTTP input and SQLite state.

    A flag such as --weather-wait overrides the variable GRIDAHEAD_WEATHER_WAIT, which overrides the
    key weather_wait under [service] in the --config file.

    Secrets come only from variables, or from the files that NAME_FILE names: GRIDAHEAD_TOKEN,
    GRIDAHEAD_KAFKA_PASSWORD, GRIDAHEAD_REDIS_PASSWORD and GRIDAHEAD_ARCHIVE_PASSWORD. So do the
    Apprise URLs to which alerts are sent, in GRIDAHEAD_NOTIFY.
    """
    serve(config, service_settings(config, flags))


def serve(config: "Config", settings: "ServiceSettings") -> None:
    from ...streams.monitoring import logs
    from ...streams.service import Service
    from ...streams.web.access import Access
    from ...streams.web.routes import listening

    Access(settings.host)  # a worker that may not listen must not first join its group
    service = Service(config, settings)
    logs.configure(settings.log_level, settings.log_format)

    @asynccontextmanager
    async def running() -> AsyncIterator[Running]:
        async with service, listening(service) as url:
            yield url, service.wait()

    run_until_signal(running())


def run_until_signal(running: AbstractAsyncContextManager[Running]) -> None:
    import asyncio

    async def run() -> None:
        stop = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            with suppress(NotImplementedError):  # on Windows, Ctrl-C cancels this task instead
                asyncio.get_running_loop().add_signal_handler(number, stop.set)
        async with running as (url, failure):
            log.info("listening on %s", url)
            ends = [asyncio.ensure_future(end) for end in (stop.wait(), failure)]
            done, _ = await asyncio.wait(ends, return_when=asyncio.FIRST_COMPLETED)
            for task in ends:
                task.cancel()
            for task in done:
                task.result()
        log.info("stopped")

    try:
        from uvloop import new_event_loop
    except ImportError:  # there is none for Windows
        from asyncio import new_event_loop
    with asyncio.Runner(loop_factory=new_event_loop) as runner:
        runner.run(run())

"""`gridahead serve`: a Kafka worker, or the embedded service."""

import logging
import signal
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import click

from .options import area_options

if TYPE_CHECKING:
    from ..engine import Config
    from ..streams.service import Service

# One entry for each field of ServiceSettings, written out so that `--help` need not import it.
FLAGS: dict[str, tuple[Any, str | None, str]] = {
    "broker": (
        str,
        "URL",
        "kafka://HOST:PORT, or kafkas:// for TLS. Without it, input is by HTTP.",
    ),
    "redis": (str, "URL", "Where state is kept, such as redis://localhost:6379."),
    "database": (str, "FILE", "The SQLite file used without Redis.  [default: gridahead.db]"),
    "prefix": (str, "NAME", "Of topics, state keys and the group.  [default: gridahead]"),
    "host": (str, "ADDRESS", "To listen on; off loopback, with a token.  [default: 127.0.0.1]"),
    "port": (int, None, "To listen on; 0 picks a free one.  [default: 8480]"),
    "clock": (
        click.Choice(["wall", "event"]),
        None,
        "With event, readings alone set off forecasts.  [default: wall]",
    ),
    "grace": (float, "SECONDS", "How long a forecast waits for its reading.  [default: 300.0]"),
    "weather_wait": (float, "SECONDS", "How long a reading waits for weather.  [default: 60.0]"),
    "max_areas": (int, None, "Past this many, new areas are refused.  [default: 10000]"),
    "cached_areas": (int, None, "The most areas held in memory.  [default: 1000]"),
    "metric_areas": (int, None, "The most areas with metrics of their own.  [default: 1000]"),
    "partitions": (int, None, "Of the topics that have to be created.  [default: 8]"),
    "session_timeout": (float, "SECONDS", "Until a silent worker is replaced.  [default: 45.0]"),
    "log_level": (click.Choice(["debug", "info", "warning", "error"]), None, "[default: info]"),
    "log_format": (
        click.Choice(["auto", "json", "text"]),
        None,
        "With auto, text on a terminal and JSON lines elsewhere.  [default: auto]",
    ),
}

log = logging.getLogger(__name__)


def _service_options(function: Callable[..., Any]) -> Callable[..., Any]:
    for name, (kind, metavar, text) in reversed(FLAGS.items()):
        flag, variable = f"--{name.replace('_', '-')}", f"GRIDAHEAD_{name.upper()}"
        click.option(flag, type=kind, metavar=metavar, help=text, envvar=variable)(function)
    return function


@click.command("serve")
@_service_options
@area_options
def command(config: "Config", **flags: Any) -> None:
    """Run the forecasting service: a Kafka worker, or embedded with HTTP input and SQLite state.

    A flag such as --weather-wait overrides the variable GRIDAHEAD_WEATHER_WAIT, which overrides the
    key weather_wait under [service] in the --config file.

    Secrets come only from variables, or from the files that NAME_FILE names: GRIDAHEAD_TOKEN,
    GRIDAHEAD_KAFKA_PASSWORD and GRIDAHEAD_REDIS_PASSWORD.
    """
    import asyncio

    from ..streams import logs
    from ..streams.access import Access
    from ..streams.service import Service
    from ..streams.settings import ServiceSettings, check_environment

    check_environment()
    given = {name: value for name, value in flags.items() if value is not None}
    settings = ServiceSettings.from_mapping({**config.service, **given})
    Access(settings.host)  # a worker that may not listen must not first join its group
    service = Service(config, settings)
    logs.configure(settings.log_level, settings.log_format)
    try:
        from uvloop import new_event_loop
    except ImportError:  # there is none for Windows
        from asyncio import new_event_loop
    with asyncio.Runner(loop_factory=new_event_loop) as runner:
        runner.run(_serve(service))


async def _serve(service: "Service") -> None:
    import asyncio

    from ..streams.web import listening

    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        with suppress(NotImplementedError):  # on Windows, Ctrl-C cancels this task instead
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with service, listening(service) as url:
        log.info("listening on %s", url)
        ends = [asyncio.create_task(stop.wait()), asyncio.create_task(service.wait())]
        done, _ = await asyncio.wait(ends, return_when=asyncio.FIRST_COMPLETED)
        for task in ends:
            task.cancel()
        for task in done:
            task.result()
    log.info("stopped")

"""The service's settings as flags, for `serve` and the commands that reach its state."""

import logging
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import click

from .options import Command

if TYPE_CHECKING:
    from ..engine import Config
    from ..streams.settings import ServiceSettings

# One entry for each field of ServiceSettings, written out so that `--help` need not import it.
FLAGS: dict[str, tuple[Any, str | None, str]] = {
    "broker": (
        str,
        "URL",
        "kafka://HOST:PORT, or kafkas:// for TLS. Without it, input is by HTTP.",
    ),
    "redis": (str, "URL", "Where state is kept: redis://, redis+sentinel:// or redis+cluster://."),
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
    "member_wait": (float, "SECONDS", "How long a total waits for a member.  [default: 30.0]"),
    "max_areas": (int, None, "Past this many, new areas are refused.  [default: 10000]"),
    "cached_areas": (int, None, "The most areas held in memory.  [default: 1000]"),
    "metric_areas": (int, None, "The most areas with metrics of their own.  [default: 1000]"),
    "partitions": (int, None, "Of the topics that have to be created.  [default: 8]"),
    "session_timeout": (float, "SECONDS", "Until a silent worker is replaced.  [default: 45.0]"),
    "archive": (
        str,
        "WHERE",
        "postgresql://USER@HOST/DATABASE, a SQLite file, or off.  [default: a file beside "
        "--database; with --broker, off]",
    ),
    "archive_days": (int, None, "That the archive keeps; 0 keeps all.  [default: 1100]"),
    "backfill_days": (int, None, "Of history that a new area's sources fetch.  [default: 370]"),
    "poll_seconds": (float, "SECONDS", "Between polls of a grid's source.  [default: 600.0]"),
    "log_level": (click.Choice(["debug", "info", "warning", "error"]), None, "[default: info]"),
    "log_format": (
        click.Choice(["auto", "json", "text"]),
        None,
        "With auto, text on a terminal and JSON lines elsewhere.  [default: auto]",
    ),
}


def service_options(*names: str) -> Callable[[Command], Command]:
    """Add the flag and the GRIDAHEAD_* variable of each setting in `names`."""

    def decorate(command: Command) -> Command:
        for name in reversed(names):
            kind, metavar, text = FLAGS[name]
            flag, variable = f"--{name.replace('_', '-')}", f"GRIDAHEAD_{name.upper()}"
            click.option(flag, type=kind, metavar=metavar, help=text, envvar=variable)(command)
        return command

    return decorate


def service_settings(config: "Config", flags: Mapping[str, Any]) -> "ServiceSettings":
    """The file's [service], overridden by those of `flags` that were given."""
    from ..streams.settings import ServiceSettings, check_environment

    check_environment()
    given = {name: value for name, value in flags.items() if value is not None}
    return ServiceSettings.from_mapping({**config.service, **given})


def quieten_kafka() -> None:
    """The client logs each failed attempt, where a command reports the error once."""
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)

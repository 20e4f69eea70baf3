"""The service's settings: the same names serve as flags, GRIDAHEAD_* variables and TOML keys."""

import os
import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Annotated, Any, Literal, Self, get_args

import msgspec
from msgspec import Meta

from ..engine import AreaSettings, InvalidSettings
from ..engine.settings.area import require_one_of
from ..state.archive import check_address
from ..state.credentials import secret
from ..state.urls import is_redis_url
from .formats.wire import DEFAULT_PREFIX

Clock = Literal["wall", "event"]
Seconds = Annotated[float, Meta(ge=0, le=86_400)]

# What follows GRIDAHEAD_ in the variables that are neither flags nor TOML keys.
_CREDENTIALS = ("USERNAME", "PASSWORD", "PASSWORD_FILE", "CA_FILE", "CERT_FILE", "KEY_FILE")
_KEYED_SOURCES = ("OPEN_METEO", "ENTSOE", "EIA")
_VARIABLES = (
    *(f"{server}_{name}" for server in ("KAFKA", "REDIS") for name in _CREDENTIALS),
    *("REDIS_SENTINEL_PASSWORD", "REDIS_SENTINEL_PASSWORD_FILE"),
    *("KAFKA_MECHANISM", "TOKEN", "TOKEN_FILE", "DATA"),
    *("ARCHIVE_PASSWORD", "ARCHIVE_PASSWORD_FILE", "NOTIFY", "NOTIFY_FILE"),
    *(f"{source}_URL" for source in ("SMARD", "MET_NORWAY", *_KEYED_SOURCES)),
    *(f"{source}_{name}" for source in _KEYED_SOURCES for name in ("KEY", "KEY_FILE")),
    *("CACHE", "CONTACT"),
)
_OTHERS_VARIABLES = ("GRIDAHEAD_TEST_", "GRIDAHEAD_FAUST_")


class ServiceSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """All that can be set for a service. Raises InvalidSettings for a bad name, clock or URL.

    `from_mapping` checks each value's type and range too.
    """

    broker: str | None = None  # kafka://HOST:PORT,HOST:PORT; with none the service is embedded
    redis: str | None = None
    database: str = "gridahead.db"  # the SQLite file that is used without `redis`
    prefix: str = DEFAULT_PREFIX  # of topics and state keys; also the consumer group
    host: str = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65_535)] = 8480
    clock: Clock = "wall"
    grace: Seconds = 300.0  # how long past a boundary a forecast waits for its reading
    weather_wait: Seconds = 60.0  # how long a reading waits for its weather
    member_wait: Seconds = 30.0  # how much longer than `grace` a total waits for a member
    max_areas: Annotated[int, Meta(ge=0)] = 10_000  # past which a worker takes on no new one
    cached_areas: Annotated[int, Meta(ge=1)] = 1_000
    metric_areas: Annotated[int, Meta(ge=0)] = 1_000  # that get series of their own
    partitions: Annotated[int, Meta(ge=1, le=10_000)] = 8  # of the topics that it creates
    session_timeout: Annotated[float, Meta(ge=1, le=3_600)] = 45.0
    archive: str | None = None  # a SQLite file, a postgresql:// URL, or "off"
    archive_days: Annotated[int, Meta(ge=0, le=36_500)] = 1_100  # that it keeps; 0 is all
    backfill_days: Annotated[int, Meta(ge=1, le=3_660)] = 370  # that a new area's sources fetch
    poll_seconds: Annotated[float, Meta(gt=0, le=86_400)] = 600.0  # weather's take three times it
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"  # auto is text on a terminal

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,99}", self.prefix):
            raise InvalidSettings("prefix must be 1 to 100 letters, digits, dots, - or _")
        require_one_of("clock", self.clock, get_args(Clock))
        if self.redis and not is_redis_url(self.redis):
            raise InvalidSettings(
                "redis must be a URL such as redis://localhost:6379, redis+sentinel://… or "
                "redis+cluster://…, with rediss for TLS"
            )
        check_address(self.archive or "")
        if self.broker:
            broker_addresses(self.broker)
            if not self.redis:
                raise InvalidSettings("broker needs redis, where the workers share their state")

    @property
    def archive_address(self) -> str | None:
        """By default a file beside `database`. Kafka workers have none unless given one."""
        if self.archive or self.broker:
            return None if self.archive == "off" else self.archive or None
        if self.database == ":memory:":
            return self.database
        stem, ending = os.path.splitext(self.database)
        own = "" if self.prefix == DEFAULT_PREFIX else f"-{self.prefix}"
        return f"{stem}{own}-archive{ending}"

    def __rich_repr__(self) -> Iterator[tuple[str, Any]]:  # type: ignore
        for name, value in msgspec.structs.asdict(self).items():
            is_url = name in ("redis", "archive") and "://" in (value or "")
            yield name, "***" if is_url else value  # it may hold a password

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in self.__rich_repr__())
        return f"{type(self).__name__}({fields})"

    @classmethod
    def from_mapping(cls, values: Mapping[str, Any]) -> Self:
        """Settings from plain values, such as a TOML table's, with their types checked."""
        check_keys(values)
        try:
            return msgspec.convert(dict(values), cls)
        except msgspec.ValidationError as error:
            raise InvalidSettings(str(error).replace("`$.", "`")) from None


def check_keys(table: Mapping[str, Any]) -> None:
    """Refuse a key of [service] that is no setting."""
    for name in table:
        if name.upper() in _VARIABLES:
            raise InvalidSettings(f"{name} is read only from the variable GRIDAHEAD_{name.upper()}")
        require_one_of("service setting", name, ServiceSettings.__struct_fields__)


def check_environment() -> None:
    """Refuse a GRIDAHEAD_* variable that nothing reads, without showing its value."""
    known = [*(name.upper() for name in ServiceSettings.__struct_fields__), *_VARIABLES]
    for variable in sorted(os.environ):
        stem, _, name = variable.partition("_")
        if stem != "GRIDAHEAD" or name in known or variable.startswith(_OTHERS_VARIABLES):
            continue
        if name.lower() in (*AreaSettings.__struct_fields__, "config"):
            hint = f"use the flag --{name.lower().replace('_', '-')}"
        elif close := get_close_matches(name.upper(), known, n=1):
            hint = f"did you mean GRIDAHEAD_{close[0]}?"
        else:
            hint = "`gridahead serve --help` lists the settings"
        raise InvalidSettings(f"unknown variable {variable!r}; {hint}")


def read_token() -> str | None:
    token = secret("GRIDAHEAD_TOKEN")
    if token and not re.fullmatch(r"[!-~]+", token):
        raise InvalidSettings("GRIDAHEAD_TOKEN must be ASCII, with no spaces")
    return token


def broker_addresses(url: str) -> list[str]:
    """Each HOST:PORT of a kafka:// or kafkas:// URL."""
    scheme, _, rest = url.partition("://")
    found = [
        re.fullmatch(r"([\w.-]+|\[[0-9A-Fa-f:]+\])(?::([0-9]{1,5}))?", part)
        for part in rest.rstrip("/").split(",")
    ]
    addresses = [f"{m[1]}:{m[2] or 9092}" for m in found if m and int(m[2] or 0) < 2**16]
    if "@" in rest:
        raise InvalidSettings(
            "broker takes no credentials: set GRIDAHEAD_KAFKA_USERNAME and GRIDAHEAD_KAFKA_PASSWORD"
        )
    if scheme not in ("kafka", "kafkas") or len(addresses) < len(found):
        raise InvalidSettings("broker must be a URL such as kafka://localhost:9092, or kafkas://…")
    return addresses

"""The service's settings: the same names serve as flags, GRIDAHEAD_* variables and TOML keys."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Annotated, Any, Literal, Self

import msgspec
from msgspec import Meta

from ..engine import InvalidSettings
from .wire import DEFAULT_PREFIX

Seconds = Annotated[float, Meta(ge=0, le=86_400)]


class ServiceSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    broker: str | None = None  # kafka://HOST:PORT,HOST:PORT; with none the service is embedded
    redis: str | None = None
    database: str = "gridahead.db"  # the SQLite file that is used without `redis`
    prefix: str = DEFAULT_PREFIX  # of topics and state keys; also the consumer group
    host: str = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65_535)] = 8480
    clock: Literal["wall", "event"] = "wall"
    grace: Seconds = 300.0  # how long past a boundary a forecast waits for its reading
    weather_wait: Seconds = 60.0  # how long a reading waits for its weather
    cached_areas: Annotated[int, Meta(ge=1)] = 1_000
    metric_areas: Annotated[int, Meta(ge=0)] = 1_000  # that get series of their own
    partitions: Annotated[int, Meta(ge=1, le=10_000)] = 8  # of the topics that it creates
    session_timeout: Annotated[float, Meta(ge=1, le=3_600)] = 45.0

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,99}", self.prefix):
            raise InvalidSettings("prefix must be 1 to 100 letters, digits, dots, - or _")
        if self.redis and not self.redis.startswith(("redis://", "rediss://")):
            raise InvalidSettings("redis must be a URL such as redis://localhost:6379")
        if self.broker:
            broker_addresses(self.broker)
            if not self.redis:
                raise InvalidSettings("broker needs redis, where the workers share their state")

    @classmethod
    def from_mapping(cls, values: Mapping[str, Any]) -> Self:
        """Settings from plain values, such as a TOML table's, with their types checked."""
        known = cls.__struct_fields__
        for name in values:
            if name not in known:
                close = get_close_matches(name, known, n=1)
                hint = f"did you mean {close[0]!r}?" if close else f"there are: {', '.join(known)}"
                raise InvalidSettings(f"unknown service setting {name!r}; {hint}")
        try:
            return msgspec.convert(dict(values), cls)
        except msgspec.ValidationError as error:
            raise InvalidSettings(str(error).replace("`$.", "`")) from None


def broker_addresses(url: str) -> list[str]:
    """Each HOST:PORT of a kafka:// URL."""
    scheme, _, rest = url.partition("://")
    found = [
        re.fullmatch(r"([\w.-]+|\[[0-9A-Fa-f:]+\])(?::([0-9]{1,5}))?", part)
        for part in rest.rstrip("/").split(",")
    ]
    addresses = [f"{m[1]}:{m[2] or 9092}" for m in found if m and int(m[2] or 0) < 2**16]
    if scheme != "kafka" or len(addresses) < len(found):
        raise InvalidSettings("broker must be a URL such as kafka://localhost:9092")
    return addresses

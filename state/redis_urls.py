"""Reads a Redis URL, and adds what the environment says of passwords and certificates."""

import os
import re
from typing import Any
from urllib.parse import unquote, urlsplit

from redis.asyncio import ConnectionPool
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import RedisError

from ..engine import InvalidSettings
from .credentials import Certificates, conceal, secret
from .redis_cluster import ClusterDeployment
from .redis_deployment import Address, Deployment, SingleAddress
from .redis_sentinel import SentinelDeployment

CONNECT_SECONDS = 5
REPLY_SECONDS = 20

_FORMS = {
    "": "redis://[[USER]:PASSWORD@]HOST[:PORT][/DB]",
    "sentinel": "redis+sentinel://[[USER]:PASSWORD@]HOST:PORT[,HOST:PORT...]/NAME[/DB]",
    "cluster": "redis+cluster://[[USER]:PASSWORD@]HOST:PORT[,HOST:PORT...]",
}


def deployment_at(url: str) -> Deployment:
    """The servers that `url` names, not yet connected. No error repeats any part of it."""
    scheme, _, rest = url.partition("://")
    transport, _, kind = scheme.partition("+")
    tls = transport == "rediss"
    options = _login() | _certificates(tls, kind)
    options |= {
        "protocol": 2,
        "socket_connect_timeout": CONNECT_SECONDS,
        "socket_timeout": REPLY_SECONDS,
        "retry": Retry(NoBackoff(), 0),  # the caller retries, and says what it is waiting for
    }
    sentinel_password = secret("GRIDAHEAD_REDIS_SENTINEL_PASSWORD") if kind == "sentinel" else None
    try:
        if not kind:
            return _single(url, options)
        login, addresses, path = _split(rest, 26379 if kind == "sentinel" else 6379)
        options |= login | {"ssl": tls}
        if kind == "cluster" and path in ("", "0"):
            return ClusterDeployment(addresses, options)
        if kind == "sentinel" and (named := re.fullmatch(r"([^/]+)(?:/([0-9]+))?", path)):
            name, db = unquote(named[1]), int(named[2] or 0)
            return SentinelDeployment(addresses, name, db, options, sentinel_password)
        raise ValueError
    except (ValueError, TypeError, RedisError):
        raise InvalidSettings(
            f"the Redis URL must read {_FORMS[kind]}, with the password percent-encoded"
        ) from None


def _single(url: str, options: dict[str, Any]) -> SingleAddress:
    parts = urlsplit(url)
    # With a bare / ? or # in it, part of a password would be taken for the host.
    if "@" in parts.path + parts.query + parts.fragment or "," in (parts.hostname or ","):
        raise ValueError
    pool = ConnectionPool.from_url(url, **options)
    pool.connection_class(**pool.connection_kwargs)  # refuses an unknown ?option now
    conceal(pool.connection_kwargs.get("password"))
    return SingleAddress(Address(parts.hostname or "", parts.port or 6379), pool)


def _split(rest: str, usual_port: int) -> tuple[dict[str, str], list[Address], str]:
    """The user and password, the addresses and the path, from what follows `://`."""
    found = re.fullmatch(r"(?:([^/?#]*)@)?([^/?#@]+)(?:/([^?#@]*))?", rest)
    if not found:
        raise ValueError
    user, _, password = (found[1] or "").partition(":")
    login = {"username": unquote(user), "password": unquote(password)}
    conceal(login["password"])
    addresses = []
    for part in found[2].split(","):
        one = re.fullmatch(r"(?:([\w.-]+)|\[([0-9A-Fa-f:.]+)\])(?::([0-9]{1,5}))?", part)
        if not one or not 0 < (port := int(one[3] or usual_port)) < 2**16:
            raise ValueError
        addresses.append(Address(one[1] or one[2], port))
    given = {name: value for name, value in login.items() if value}
    return given, addresses, (found[3] or "").removesuffix("/")


def _login() -> dict[str, Any]:
    """A user or a password in the URL comes before these."""
    return {
        "username": os.environ.get("GRIDAHEAD_REDIS_USERNAME") or None,
        "password": secret("GRIDAHEAD_REDIS_PASSWORD"),
    }


def _certificates(tls: bool, kind: str) -> dict[str, Any]:
    certificates = Certificates.from_environment("GRIDAHEAD_REDIS")
    if not tls:
        certificates.refuse_without_tls(f"rediss+{kind}" if kind else "rediss")
        return {}
    certificates.context()  # or a bad file would pass for an outage, and be waited for
    return {
        "ssl_ca_certs": certificates.ca,
        "ssl_certfile": certificates.cert,
        "ssl_keyfile": certificates.key,
        "ssl_check_hostname": True,
    }

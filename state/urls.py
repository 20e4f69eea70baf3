"""Chooses a store by its address."""

import os
import re

from ..engine import InvalidSettings
from .store import Store


def is_redis_url(url: str) -> bool:
    return bool(re.match(r"rediss?(\+sentinel|\+cluster)?://", url))


def open_store(
    url: str | os.PathLike[str], prefix: str = "gridahead", *, primary_only: bool = False
) -> Store:
    """The store at a Redis URL, in a SQLite file, or in ":memory:".

    Nothing is connected or created until first use. Stores whose `prefix` differs share nothing.
    A Redis replica may be out of date: it is not read with `primary_only`, or after a write.
    """
    url = os.fspath(url)
    if is_redis_url(url):
        from .redis_store import RedisStore

        return RedisStore(url, prefix, primary_only=primary_only)
    # A mistyped URL must not become a file that is named after a password.
    if "://" in url or not url or re.match(r"rediss?(\+\w+)?:", url, re.IGNORECASE):
        raise InvalidSettings(
            "a store is redis://HOST:PORT, redis+sentinel://HOST:PORT/NAME or "
            "redis+cluster://HOST:PORT, each with rediss for TLS, or a file's path"
        )
    from .sqlite_store import SqliteStore

    return SqliteStore(url, prefix)

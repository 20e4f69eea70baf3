"""Chooses a store by its address."""

import os

from ..engine import InvalidSettings
from .store import Store


def open_store(url: str | os.PathLike[str], prefix: str = "gridahead") -> Store:
    """The store at `redis://…` or `rediss://…`, in a SQLite file, or in ":memory:".

    Nothing is connected or created until first use. Stores whose `prefix` differs share nothing.
    """
    url = os.fspath(url)
    scheme, is_url, _ = url.partition("://")
    if is_url and scheme in ("redis", "rediss"):
        from .redis_store import RedisStore

        return RedisStore(url, prefix)
    # A mistyped URL must not become a file that is named after a password.
    if is_url or not url or url.lower().startswith(("redis:", "rediss:")):
        raise InvalidSettings("a store is redis://HOST:PORT, rediss://HOST:PORT or a file's path")
    from .sqlite_store import SqliteStore

    return SqliteStore(url, prefix)

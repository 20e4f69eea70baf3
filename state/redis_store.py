"""State in Redis: one hash for each area, so that no command spans two cluster slots."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

from redis.asyncio import Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import RedisError, ResponseError

from ..engine import InvalidSettings
from .credentials import Certificates, conceal, redacted, secret
from .errors import CorruptState, StoreUnavailable
from .store import Record, Write

CONNECT_SECONDS = 5
REPLY_SECONDS = 20
CHUNK = "/"  # starts a chunk's field, which keeps it apart from "version" and "group"

# ARGV: the expected version, the group, how many chunks go, their fields, then fields and values.
# Redis refuses a script for want of memory only at its first write, so it never stops half-way.
COMMIT = """
local key, gone = KEYS[1], 3 + ARGV[3]
local version = string.match(redis.call('HGET', key, 'version') or '', '^%d+$') or ''
if (#version < 15 and tonumber(version) or 0) ~= tonumber(ARGV[1]) then return 0 end
redis.call('HSET', key, 'group', ARGV[2], 'version', string.format('%d', ARGV[1] + 1))
for i = 4, gone do redis.call('HDEL', key, ARGV[i]) end
for i = gone + 1, #ARGV, 1000 do
  redis.call('HSET', key, unpack(ARGV, i, math.min(i + 999, #ARGV)))
end
return 1
"""


class RedisStore:
    """A `Store` that keeps each area as one hash, and commits with a script."""

    def __init__(self, url: str, prefix: str) -> None:
        self._prefix = prefix
        security = _security(url)
        try:
            parts = urlsplit(url)
            # With a bare / ? or # in it, part of a password would be taken for the host.
            if "@" in parts.path + parts.query + parts.fragment or not parts.hostname:
                raise ValueError
            self._address = f"{parts.hostname}:{parts.port or 6379}"
            self._redis: Any = Redis.from_url(
                url,
                protocol=2,
                socket_connect_timeout=CONNECT_SECONDS,
                socket_timeout=REPLY_SECONDS,
                retry=Retry(NoBackoff(), 0),  # a commit sent twice would look like a conflict
                **security,
            )
            pool = self._redis.connection_pool
            pool.connection_class(**pool.connection_kwargs)  # refuses an unknown ?option now
            conceal(pool.connection_kwargs.get("password"))
        except (ValueError, TypeError, RedisError):
            raise InvalidSettings(
                "the Redis URL must read redis://[[USER]:PASSWORD@]HOST[:PORT][/DB], "
                "with the password percent-encoded"
            ) from None

    async def read(self, area: str) -> Record | None:
        with self._errors():
            try:
                fields: dict[bytes, bytes] = await self._redis.hgetall(self._key(area))
            except ResponseError as error:
                if not str(error).startswith("WRONGTYPE"):
                    raise
                raise CorruptState(f"the key of area {area!r} does not hold a hash") from None
        if not fields:
            return None
        version = fields.get(b"version", b"")
        if not version.isdigit() or len(version) >= 15:
            version = b"0"  # as COMMIT takes it, so that the record can be mended
        named = ((field.decode(errors="replace"), value) for field, value in fields.items())
        chunks = {field[1:]: value for field, value in named if field.startswith(CHUNK)}
        group = fields.get(b"group", b"")
        return Record(int(version), chunks, int(group) if group.isdigit() else 0)

    async def commit(self, writes: Sequence[Write]) -> list[bool]:
        pipeline = self._redis.pipeline(transaction=False)
        # A group's set lies in another slot, so it cannot change with the area. It is written
        # first and may list too much: `areas` believes only the area's own field.
        groups = defaultdict[int, list[str]](list)
        for write in writes:
            groups[write.group].append(write.area)
        for group, areas in groups.items():
            pipeline.sadd(self._group_key(group), *areas)
        for write in writes:
            # EVAL rather than EVALSHA: the script is short, and a restart cannot lose it.
            pipeline.eval(COMMIT, 1, self._key(write.area), *_arguments(write))
        with self._errors():
            replies = await pipeline.execute(raise_on_error=False)
            for reply in replies:
                if isinstance(reply, Exception):
                    raise reply
        return [reply == 1 for reply in replies[len(groups) :]]

    async def areas(self, group: int | None = None) -> list[str]:
        with self._errors():
            if group is None:
                stem = self._key("")
                pattern = re.sub(r"[\\*?\[\]]", r"\\\g<0>", stem) + "*"
                keys = self._redis.scan_iter(pattern, count=1000)
                return sorted({key.decode().removeprefix(stem) async for key in keys})
            members = await self._redis.smembers(self._group_key(group))
            names = sorted(member.decode() for member in members)
            pipeline = self._redis.pipeline(transaction=False)
            for name in names:
                pipeline.hget(self._key(name), "group")
            groups = await pipeline.execute(raise_on_error=False)
        # A damaged record is listed too, so that a worker opens it and says so.
        ours = (its == b"%d" % group or isinstance(its, ResponseError) for its in groups)
        return [name for name, listed in zip(names, ours, strict=True) if listed]

    async def delete(self, area: str) -> None:
        with self._errors():
            if group := await self._redis.hget(self._key(area), "group"):
                await self._redis.srem(self._group_key(group.decode()), area)
            await self._redis.unlink(self._key(area))

    async def ping(self) -> None:
        with self._errors():
            await self._redis.ping()

    async def close(self) -> None:
        await self._redis.aclose()

    def _key(self, area: str) -> str:
        return f"{self._prefix}:area:{area}"

    def _group_key(self, group: int | str) -> str:
        return f"{self._prefix}:group:{group}"

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (RedisError, OSError) as error:
            cause = redacted(str(error)) or type(error).__name__
            raise StoreUnavailable(f"Redis at {self._address}: {cause}") from None


def _security(url: str) -> dict[str, Any]:
    """What the environment adds to `url`. A user or a password in the URL comes first."""
    options = {
        "username": os.environ.get("GRIDAHEAD_REDIS_USERNAME") or None,
        "password": secret("GRIDAHEAD_REDIS_PASSWORD"),
    }
    certificates = Certificates.from_environment("GRIDAHEAD_REDIS")
    if not url.startswith("rediss://"):
        certificates.refuse_without_tls("rediss")
        return options
    certificates.context()  # or a bad file would pass for an outage, and be waited for
    return options | {
        "ssl_ca_certs": certificates.ca,
        "ssl_certfile": certificates.cert,
        "ssl_keyfile": certificates.key,
        "ssl_check_hostname": True,
    }


def _arguments(write: Write) -> list[Any]:
    gone, kept = [], []
    for name, chunk in write.chunks.items():
        if chunk is None:
            gone.append(CHUNK + name)
        else:
            kept += (CHUNK + name, chunk)
    return [write.expected_version, write.group, len(gone), *gone, *kept]

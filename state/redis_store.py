"""State in Redis: one hash for each area, so that no command spans two cluster slots."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from redis.exceptions import ResponseError

from .errors import CorruptState, StoreUnavailable
from .redis_client import Command, RedisClient
from .redis_urls import deployment_at
from .store import Record, Write

CHUNK = "/"  # starts a chunk's field, which keeps it apart from "version" and "group"

# ARGV: the expected version, the group, how many chunks go, their fields, then fields and values.
# Redis refuses a script for want of memory only at its first write, so it never stops half-way.
# A conflict writes the version back as it is, to give WAIT something to wait for: what it met may
# be this very commit, sent before and not yet replicated.
COMMIT = """
local key, gone = KEYS[1], 3 + ARGV[3]
local stored = redis.call('HGET', key, 'version')
local version = string.match(stored or '', '^%d+$') or ''
if (#version < 15 and tonumber(version) or 0) ~= tonumber(ARGV[1]) then
  if stored then redis.call('HSET', key, 'version', stored) end
  return 0
end
redis.call('HSET', key, 'group', ARGV[2], 'version', string.format('%d', ARGV[1] + 1))
for i = 4, gone do redis.call('HDEL', key, ARGV[i]) end
for i = gone + 1, #ARGV, 1000 do
  redis.call('HSET', key, unpack(ARGV, i, math.min(i + 999, #ARGV)))
end
return 1
"""


class RedisStore:
    """A `Store` that keeps each area as one hash, and commits with a script."""

    def __init__(self, url: str, prefix: str, *, primary_only: bool = False) -> None:
        self._prefix = prefix
        self._client = RedisClient(deployment_at(url), f"{prefix}:probe:", primary_only)

    async def read(self, area: str) -> Record | None:
        [reply] = await self._client.read([_command("HGETALL", self._key(area))])
        if isinstance(reply, ResponseError):
            raise CorruptState(f"the key of area {area!r} does not hold a hash")
        if not reply:
            return None
        # It is a map already if the URL asks for ?protocol=3.
        pairs = reply if isinstance(reply, dict) else zip(reply[::2], reply[1::2], strict=True)
        fields = dict[bytes, bytes](pairs)
        version = fields.get(b"version", b"")
        if not version.isdigit() or len(version) >= 15:
            version = b"0"  # as COMMIT takes it, so that the record can be mended
        named = ((field.decode(errors="replace"), value) for field, value in fields.items())
        chunks = {field[1:]: value for field, value in named if field.startswith(CHUNK)}
        group = fields.get(b"group", b"")
        return Record(int(version), chunks, int(group) if group.isdigit() else 0)

    async def peek(self, areas: Sequence[str], chunk: str) -> list[bytes | None]:
        commands = [_command("HGET", self._key(area), CHUNK + chunk) for area in areas]
        replies = await self._client.read(commands)
        return [None if isinstance(reply, ResponseError) else reply for reply in replies]

    async def commit(self, writes: Sequence[Write]) -> list[bool]:
        # A group's set lies in another slot, so it cannot change with the area. It is written
        # first and may list too much: `areas` believes only the area's own field.
        groups = defaultdict[int, list[str]](list)
        for write in writes:
            groups[write.group].append(write.area)
        listings = [_command("SADD", self._group_key(n), *areas) for n, areas in groups.items()]
        if self._client.sharded:  # where a batch has no order across servers
            await self._client.write(listings)
            listings = []
        # EVAL rather than EVALSHA: the script is short, and a restart cannot lose it.
        keyed = ((self._key(write.area), _arguments(write)) for write in writes)
        scripts = [Command(key, ("EVAL", COMMIT, 1, key, *arguments)) for key, arguments in keyed]
        replies = await self._client.write(listings + scripts)
        return [reply == 1 for reply in replies[len(listings) :]]

    async def areas(self, group: int | None = None) -> list[str]:
        if group is None:
            stem = self._key("")
            keys = await self._client.scan(re.sub(r"[\\*?\[\]]", r"\\\g<0>", stem) + "*")
            return sorted(key.decode().removeprefix(stem) for key in keys)
        [members] = await self._client.read([_command("SMEMBERS", self._group_key(group))])
        if isinstance(members, ResponseError):
            raise StoreUnavailable(f"the key {self._group_key(group)!r} does not hold a set")
        names = sorted(member.decode() for member in members)
        groups = await self._client.read([_command("HGET", self._key(n), "group") for n in names])
        # A damaged record is listed too, so that a worker opens it and says so.
        ours = (its == b"%d" % group or isinstance(its, ResponseError) for its in groups)
        return [name for name, listed in zip(names, ours, strict=True) if listed]

    async def delete(self, area: str) -> None:
        [group] = await self._client.read([_command("HGET", self._key(area), "group")])
        if isinstance(group, ResponseError):
            raise StoreUnavailable(f"the key of area {area!r} does not hold a hash")
        if group:
            await self._client.write([_command("SREM", self._group_key(group.decode()), area)])
        await self._client.write([_command("UNLINK", self._key(area))])

    async def ping(self) -> None:
        await self._client.probe()

    async def close(self) -> None:
        await self._client.close()

    def _key(self, area: str) -> str:
        return f"{self._prefix}:area:{area}"

    def _group_key(self, group: int | str) -> str:
        return f"{self._prefix}:group:{group}"


def _command(name: str, key: str, *arguments: str) -> Command:
    return Command(key, (name, key, *arguments))


def _arguments(write: Write) -> list[Any]:
    gone, kept = [], []
    for name, chunk in write.chunks.items():
        if chunk is None:
            gone.append(CHUNK + name)
        else:
            kept += (CHUNK + name, chunk)
    return [write.expected_version, write.group, len(gone), *gone, *kept]

"""Sends commands to the servers that hold their keys, and starts afresh after any failure."""

import asyncio
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from redis.asyncio import Connection, ConnectionPool
from redis.exceptions import (
    AskError,
    MovedError,
    RedisClusterException,
    RedisError,
    ResponseError,
)

from .credentials import redacted
from .errors import StoreUnavailable
from .redis_deployment import Deployment
from .redis_replicas import INFO, await_replicas

MOST_REDIRECTIONS = 5
MOST_PROBES = 2_000  # keys tried, to find one on each primary of a cluster
SPREAD = 32  # keys that one node of several is most unlikely to hold all of

# Writes with each command that a store needs, and leaves nothing. HSET is first, since only a
# script's first write is refused for want of memory. No refusal leaves a key that HSET fails on.
PROBE = """
local key = KEYS[1]
redis.call('HSET', key, 'probe', 1)
redis.call('HGET', key, 'probe')
redis.call('HGETALL', key)
redis.call('HDEL', key, 'probe')
redis.call('SMEMBERS', key)
redis.call('SREM', key, 1)
redis.call('UNLINK', key)
redis.call('SADD', key, 1)
return redis.call('SREM', key, 1)
"""

Words = tuple[Any, ...]
Exchange = Callable[[Connection, list[Words]], Awaitable[list[Any]]]

# By deployment. One store's failure renews the connections of all: those of a store that only
# reads would never fail on a primary that has been replaced, and left running.
_failures = Counter[str]()


class Command(NamedTuple):
    key: str
    words: Words


class RedisClient:
    """Sends no command twice, unless a cluster has redirected it. Raises StoreUnavailable.

    With `primary_only`, and from its first write on, it takes no answer from a replica. Keys that
    start with `probe_stem` are its own.
    """

    def __init__(self, deployment: Deployment, probe_stem: str, primary_only: bool) -> None:
        self.sharded = deployment.sharded
        self._deployment, self._stem, self._primary_only = deployment, probe_stem, primary_only
        self._failures_heeded = 0
        self._reaches_all = False
        self._fresh = WeakKeyDictionary[Connection, int]()  # the failures before each connected

    async def read(self, commands: Sequence[Command]) -> list[Any]:
        """The replies. That of a key of another type is a ResponseError, which is not raised."""
        with self._guarded():
            return await self._route(commands, self._reading)

    async def write(self, commands: Sequence[Command]) -> list[Any]:
        """The replies, once the replicas have the writes. Those to one key keep their order."""
        self._primary_only = True
        with self._guarded():
            return await self._route(commands, self._writing)

    async def scan(self, pattern: str) -> set[bytes]:
        """The keys that match, from every primary."""
        keys = set[bytes]()
        with self._guarded():
            self._deployment.forget()  # no redirection would tell of a new primary
            await self._check_reach()
            for pool in await self._deployment.primaries():
                async with self._connection(pool) as connection:
                    cursor = None
                    while cursor != b"0":
                        words = ("SCAN", cursor or 0, "MATCH", pattern, "COUNT", 1000)
                        [(cursor, found)] = await self._reading(connection, [words])
                        keys.update(found)
        return keys

    async def probe(self) -> None:
        """Return if every primary takes a write. PING would pass on a replica or a full disk."""
        keys: dict[ConnectionPool, str] = {}
        with self._guarded():
            await self._check_reach()
            primaries = len(await self._deployment.primaries())
            for key in (f"{self._stem}{number}" for number in range(MOST_PROBES)):
                keys[await self._deployment.primary_of(key)] = key
                if len(keys) >= primaries:
                    break
        await self.write([Command(key, ("EVAL", PROBE, 1, key)) for key in keys.values()])

    async def close(self) -> None:
        await self._deployment.close()

    async def _check_reach(self) -> None:
        """Draw a redirection from a cluster's node, which would else pass for the whole store."""
        if not self._reaches_all:
            keys = (f"{self._stem}{number}" for number in range(SPREAD))
            await self._route([Command(key, ("HGET", key, "probe")) for key in keys], self._reading)
            self._reaches_all = True

    async def _route(self, commands: Sequence[Command], exchange: Exchange) -> list[Any]:
        replies: list[Any] = [None] * len(commands)
        places = defaultdict[ConnectionPool, list[int]](list)
        for at, command in enumerate(commands):
            places[await self._deployment.primary_of(command.key)].append(at)

        async def send(pool: ConnectionPool, ats: list[int]) -> None:
            batch, positions = list[Words](), []
            for at in ats:
                if replies[at] is not None and not isinstance(replies[at], MovedError):
                    batch.append(("ASKING",))  # the slot is on its way to this server
                positions.append(len(batch))
                batch.append(commands[at].words)
            async with self._connection(pool) as connection:
                answers = await exchange(connection, batch)
            for at, position in zip(ats, positions, strict=True):
                replies[at] = answers[position]

        for _ in range(MOST_REDIRECTIONS):
            await _finish_all([send(pool, ats) for pool, ats in places.items()])
            sent, places = places, defaultdict(list)
            for pool, ats in sent.items():
                for at in ats:
                    if isinstance(replies[at], AskError):  # of which MOVED is a kind
                        places[self._deployment.follow(replies[at], pool)].append(at)
            if not places:
                return replies
        raise RedisError("its nodes disagree on which of them holds a key")

    async def _reading(self, connection: Connection, batch: list[Words]) -> list[Any]:
        # A write that changes nothing, which a replica refuses. A cluster's replica redirects.
        checked = self._primary_only and not self.sharded
        check = [("HDEL", self._stem, "probe")] if checked else []
        replies = await _pipeline(connection, batch + check)
        for reply in replies:
            if _is_refusal(reply) and not str(reply).startswith("WRONGTYPE"):
                raise reply
        return replies[: len(batch)]

    async def _writing(self, connection: Connection, batch: list[Words]) -> list[Any]:
        *replies, info = await _pipeline(connection, [*batch, INFO])
        for reply in filter(_is_refusal, replies):
            raise reply
        if not all(isinstance(reply, AskError) for reply in replies):
            await await_replicas(connection, info, self._deployment.name)
            await self._deployment.confirm_primary(connection)
        return replies

    @asynccontextmanager
    async def _connection(self, pool: ConnectionPool) -> AsyncIterator[Connection]:
        failures = _failures[self._deployment.name]
        connection: Any = await pool.get_connection()
        try:
            if self._fresh.pop(connection, failures) != failures:
                await connection.disconnect(nowait=True)
                await connection.connect()
            yield connection
            self._fresh[connection] = failures
        except BaseException:
            await connection.disconnect(nowait=True)  # replies may still be on their way
            raise
        finally:
            await pool.release(connection)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        name = self._deployment.name
        if self._failures_heeded != _failures[name]:
            self._failures_heeded, self._reaches_all = _failures[name], False
            self._deployment.forget()
        try:
            yield
        except (RedisError, RedisClusterException, OSError) as error:
            _failures[name] += 1
            cause = redacted(str(error)) or type(error).__name__
            raise StoreUnavailable(f"{name}: {cause}") from None


async def _pipeline(connection: Connection, batch: list[Words]) -> list[Any]:
    """Each reply or error. redis-py's pipeline would not leave us the connection for WAIT."""
    await connection.send_packed_command(connection.pack_commands(batch))
    replies = []
    for _ in batch:
        try:
            replies.append(await connection.read_response())
        except ResponseError as error:
            replies.append(error)
    return replies


def _is_refusal(reply: object) -> bool:
    return isinstance(reply, ResponseError) and not isinstance(reply, AskError)


async def _finish_all(calls: list[Awaitable[None]]) -> None:
    """Raises only once all have ended, so that none is still running beside the caller's retry."""
    if len(calls) == 1:
        return await calls[0]
    for outcome in await asyncio.gather(*calls, return_exceptions=True):
        if outcome is not None:
            raise outcome

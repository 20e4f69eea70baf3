"""Which Redis server holds a key: what a single address, Sentinel and Cluster have in common."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from redis.asyncio import Connection, ConnectionPool
from redis.exceptions import AskError, RedisError


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


class Deployment(ABC):
    """The defaults suit one primary that holds every key. Methods raise redis-py's errors."""

    name: str  # for messages, so it holds no secret
    sharded = False

    @abstractmethod
    async def primaries(self) -> list[ConnectionPool]:
        """The connections to each server that holds keys."""

    async def primary_of(self, key: str) -> ConnectionPool:
        return (await self.primaries())[0]

    def follow(self, redirection: AskError, sender: ConnectionPool) -> ConnectionPool:
        """The server to which an ASK or a MOVED points."""
        raise RedisError(
            "it is one node of a Redis Cluster: use a redis+cluster:// or rediss+cluster:// URL"
        )

    async def confirm_primary(self, connection: Connection) -> None:
        """Raise if the server is known to be losing its place, though it still takes writes."""
        return

    def forget(self) -> None:
        """Drop what has been learnt of the servers, which may be out of date."""
        return

    @abstractmethod
    async def close(self) -> None: ...


class SingleAddress(Deployment):
    """One server, or a name or a proxy that leads to whichever is the primary."""

    def __init__(self, address: Address, pool: ConnectionPool) -> None:
        self.name, self._pool = f"Redis at {address}", pool

    async def primaries(self) -> list[ConnectionPool]:
        return [self._pool]

    async def close(self) -> None:
        await self._pool.disconnect()

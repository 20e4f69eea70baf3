"""Finds the primary through Redis Sentinel.

Every sentinel is asked, where redis-py believes the first that answers. In a forced failover the
old primary goes on taking writes, and at first only the sentinel that leads it knows.
"""

import asyncio
import time
from typing import Any

from redis import exceptions
from redis.asyncio import Connection, ConnectionPool, Redis
from redis.asyncio.sentinel import MasterNotFoundError, Sentinel

from .redis_deployment import Address, Deployment

REPLY_SECONDS = 2
REST_SECONDS = 20  # for which a silent sentinel is left out, so that it does not slow each commit


class SentinelDeployment(Deployment):
    """`options` are those of a redis-py client. `password` is the sentinels' own, if any."""

    def __init__(
        self,
        addresses: list[Address],
        service: str,
        db: int,
        options: dict[str, Any],
        password: str | None,
    ) -> None:
        self.name = f"Redis {service!r} of the sentinels at {','.join(map(str, addresses))}"
        self._service = service
        self._sentinels = _AllSentinels([_OneSentinel(at, options, password) for at in addresses])
        self._pool = self._sentinels.master_for(service, db=db, **options).connection_pool

    async def primaries(self) -> list[ConnectionPool]:
        return [self._pool]

    async def confirm_primary(self, connection: Connection) -> None:
        primary = await self._sentinels.discover_master(self._service)
        if primary != (connection.host, connection.port):
            raise MasterNotFoundError(f"the primary is now {primary}")

    async def close(self) -> None:
        await self._pool.disconnect()
        for sentinel in self._sentinels.members:
            await sentinel.close()


class _OneSentinel:
    def __init__(self, address: Address, options: dict[str, Any], password: str | None) -> None:
        self.address, self.rests_until = address, 0.0
        shared = options | {"host": address.host, "port": address.port}
        shared |= {"socket_timeout": REPLY_SECONDS, "socket_connect_timeout": REPLY_SECONDS}
        self._clients: list[Any] = [Redis(**shared | {"username": None, "password": password})]
        # Many sentinels share the servers' password, but one that needs none refuses any.
        if options["password"] and not password:
            self._clients.append(Redis(**shared))

    async def view(self, service: str) -> dict[str, Any] | Exception:
        """What it says of the primary, or why it says nothing."""
        first, last = self._clients[0], self._clients[-1]
        try:
            try:
                return await first.sentinel_master(service)
            except exceptions.AuthenticationError:
                if first is last:
                    raise
                self._clients = [last, first]
                return await last.sentinel_master(service)
        except (exceptions.RedisError, OSError) as error:
            if isinstance(error, exceptions.TimeoutError):
                self.rests_until = time.monotonic() + REST_SECONDS
            await self.close(inuse_connections=False)
            return error

    async def close(self, inuse_connections: bool = True) -> None:
        for client in self._clients:
            await client.connection_pool.disconnect(inuse_connections)


class _AllSentinels(Sentinel):
    def __init__(self, members: list[_OneSentinel]) -> None:
        super().__init__([])
        self.members = members

    async def discover_master(self, service_name: str) -> Address:
        """The primary of the latest failover that any sentinel knows of, unless it is in one."""
        now = time.monotonic()
        asked = [one for one in self.members if one.rests_until <= now] or self.members
        answers = await asyncio.gather(*(one.view(service_name) for one in asked))
        views = [answer for answer in answers if isinstance(answer, dict)]
        if not views:
            for one in self.members:
                one.rests_until = 0.0
            causes = (f"{one.address}: {why}" for one, why in zip(asked, answers, strict=True))
            raise MasterNotFoundError(f"no sentinel names a primary ({'; '.join(causes)})")
        # Until it has finished, a failover's leader gives the old address under the new epoch.
        latest = max(views, key=lambda view: (view["config-epoch"], not _failing_over(view)))
        primary = _primary(latest)
        if any(_failing_over(view) and _primary(view) == primary for view in views):
            raise MasterNotFoundError(f"a failover from {primary} is in progress")
        return primary


def _primary(view: dict[str, Any]) -> Address:
    return Address(view["ip"], view["port"])


def _failing_over(view: dict[str, Any]) -> bool:
    return "failover_in_progress" in view["flags"]

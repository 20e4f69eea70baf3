"""Finds a key's primary in a Redis Cluster.

redis-py's cluster client supplies the map of slots. Commands do not go through it: it follows a
redirection on a connection of its own choice, and WAIT must be sent on the one that wrote.
"""

import asyncio
import random
from typing import Any

from redis.asyncio import ConnectionPool, Redis
from redis.asyncio.cluster import ClusterNode, RedisCluster
from redis.crc import key_slot
from redis.exceptions import AskError, MovedError

from .redis_deployment import Address, Deployment


class ClusterDeployment(Deployment):
    """`seeds` are some of the cluster's nodes. `options` are those of a redis-py client."""

    sharded = True

    def __init__(self, seeds: list[Address], options: dict[str, Any]) -> None:
        self.name = f"Redis Cluster at {','.join(map(str, seeds))}"
        self._seeds, self._options = seeds, options
        self._nodes: set[Address] = set()  # as last seen: the seeds may all have been retired
        self._owners: dict[int, Address] = {}  # by slot
        self._pools: dict[Address, ConnectionPool] = {}
        self._mapping = asyncio.Lock()

    async def primaries(self) -> list[ConnectionPool]:
        return [self._pool(address) for address in set((await self._map()).values())]

    async def primary_of(self, key: str) -> ConnectionPool:
        return self._pool((await self._map())[key_slot(key.encode())])

    def follow(self, redirection: AskError, sender: ConnectionPool) -> ConnectionPool:
        # A node that does not know its own address names only a port.
        address = Address(redirection.host or sender.connection_kwargs["host"], redirection.port)
        if isinstance(redirection, MovedError) and self._owners:
            self._owners[redirection.slot_id] = address
        return self._pool(address)

    def forget(self) -> None:
        self._owners = {}

    async def close(self) -> None:
        for pool in list(self._pools.values()):
            await pool.disconnect()

    def _pool(self, address: Address) -> ConnectionPool:
        if address not in self._pools:
            client = Redis(host=address.host, port=address.port, **self._options)
            self._pools[address] = client.connection_pool
        return self._pools[address]

    async def _map(self) -> dict[int, Address]:
        async with self._mapping:
            if not self._owners:
                owners = await self._ask_for_map()
                for gone in self._pools.keys() - self._nodes:
                    await self._pools.pop(gone).disconnect()
                self._owners = owners
            return self._owners

    async def _ask_for_map(self) -> dict[int, Address]:
        nodes = [ClusterNode(*address) for address in {*self._seeds, *self._nodes}]
        random.shuffle(nodes)  # or one that is cut off from the rest might always be believed
        async with RedisCluster(startup_nodes=nodes, **self._options) as cluster:
            addresses = {one.name: Address(one.host, int(one.port)) for one in cluster.get_nodes()}
            self._nodes = set(addresses.values())
            slots = cluster.nodes_manager.slots_cache
            return {slot: addresses[primary.name] for slot, (primary, *_) in slots.items()}

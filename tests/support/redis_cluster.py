"""A Redis Cluster on loopback, whose slots can be moved a step at a time."""

from contextlib import ExitStack, contextmanager
from pathlib import Path

from redis.crc import REDIS_CLUSTER_HASH_SLOTS as SLOTS
from redis.crc import key_slot

from .redis_server import RedisServer, scheme_and_login, until
from .waiting import free_port


class ClusterServer(RedisServer):
    def __init__(self, directory, *options, password=None, tls=None):
        self.bus_port = free_port()
        cluster = ("--cluster-enabled", "yes", "--cluster-port", self.bus_port)
        super().__init__(
            directory,
            *cluster,
            "--cluster-node-timeout",
            4000,
            *options,
            password=password,
            tls=tls,
        )

    def cluster(self, *words):
        return self.call("CLUSTER", *words)

    @property
    def id(self):
        return self.cluster("MYID")


class RedisCluster:
    """Use it in a `with`, and give a store its `url`. `options` are those of the servers.

    With `replicated`, each primary has a replica. A failover needs three primaries.
    """

    def __init__(self, directory, *options, primaries=3, replicated=False, password=None, tls=None):
        self.servers = [
            ClusterServer(Path(directory) / f"node-{n}", *options, password=password, tls=tls)
            for n in range(primaries * (1 + replicated))
        ]
        self._primaries, self._password = self.servers[:primaries], password
        addresses = ",".join(f"127.0.0.1:{one.port}" for one in self.servers[:2])
        self.url = f"{scheme_and_login('+cluster', password, tls)}{addresses}"

    def __enter__(self):
        with ExitStack() as stack:
            for n, server in enumerate(map(stack.enter_context, self.servers)):
                server.cluster("SET-CONFIG-EPOCH", n + 1)
            count = len(self._primaries)
            for n, server in enumerate(self._primaries):
                server.cluster("ADDSLOTSRANGE", n * SLOTS // count, (n + 1) * SLOTS // count - 1)
            for n, server in enumerate(self.servers):
                for other in self.servers[:n]:
                    server.cluster("MEET", "127.0.0.1", other.port, other.bus_port)
            self._await_all(lambda one: b"cluster_state:ok" in one.cluster("INFO"))
            for replica, primary in zip(self.servers[count:], self._primaries, strict=False):
                replica.cluster("REPLICATE", primary.id)
                replica.await_sync(primary)
            spare = len(self.servers) - count
            self._await_all(lambda one: one.cluster("NODES").count(b"slave") == spare)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def owner(self, key):
        """The primary of the key's slot, as the first running server has it."""
        slot, asked = key_slot(key.encode()), next(one for one in self.servers if one.running)
        port = next(at[1] for low, high, at, *_ in asked.cluster("SLOTS") if low <= slot <= high)
        return next(server for server in self.servers if server.port == port)

    def kill_owner(self, key):
        """Returns once its replica has been promoted."""
        old = self.owner(key)
        old.kill()
        until(lambda: self.owner(key) is not old, "a failover")
        self._await_all(lambda one: b"cluster_state:ok" in one.cluster("INFO"))

    @contextmanager
    def migrating(self, key):
        """Move the key's slot to another primary. Gives a function that moves its keys early."""
        slot, source = key_slot(key.encode()), self.owner(key)
        primaries = [s for s in self.servers if s.running and s.replication()["role"] == "master"]
        target = next(server for server in primaries if server is not source)
        login = ("AUTH", self._password) if self._password else ()

        def move_keys():
            while keys := source.cluster("GETKEYSINSLOT", slot, 100):
                source.call(
                    "MIGRATE", "127.0.0.1", target.port, "", 0, 60_000, *login, "KEYS", *keys
                )

        target.cluster("SETSLOT", slot, "IMPORTING", source.id)
        source.cluster("SETSLOT", slot, "MIGRATING", target.id)
        yield move_keys
        move_keys()
        for server in dict.fromkeys([target, source, *primaries]):
            server.cluster("SETSLOT", slot, "NODE", target.id)

    def _await_all(self, check):
        until(lambda: all(check(one) for one in self.servers if one.running), "the nodes to agree")

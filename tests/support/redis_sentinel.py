"""A primary, its replicas and their sentinels, on loopback."""

from contextlib import ExitStack
from pathlib import Path

from redis import ResponseError

from .redis_server import RedisServer, scheme_and_login, until

NAME = "main"


class SentinelServer(RedisServer):
    """One sentinel, which watches `primary`. `settings` are its own, such as `auth-pass`."""

    _READY = "+monitor"

    def __init__(self, directory, primary, quorum=1, settings=None, password=None, tls=None):
        super().__init__(directory, password=password, tls=tls)
        self._directory.mkdir(parents=True, exist_ok=True)
        self._file = self._directory / "sentinel.conf"
        lines = [f"sentinel monitor {NAME} 127.0.0.1 {primary.port} {quorum}"]
        lines += [f"sentinel {key} {NAME} {value}" for key, value in (settings or {}).items()]
        lines += [f"requirepass {password}"] if password else []
        self._file.write_text("\n".join(lines) + "\n")

    def view(self):
        with self.client() as client:
            return client.sentinel_master(NAME)

    def sound_replicas(self):
        """The ports of the replicas that it would promote."""
        with self.client() as client:
            replicas = client.sentinel_slaves(NAME)
        linked = (one for one in replicas if one["master-link-status"] == "ok")
        return {one["port"] for one in linked if one["flags"] == "slave"}

    def _arguments(self):
        return [self._file, "--sentinel", *self._listening()]


class RedisSentinel:
    """Use it in a `with`, and give a store its `url`. `options` are those of the servers.

    `kill_primary` and `force_failover` return once another server has been promoted. Call
    `restore` before the next of either.
    """

    def __init__(self, directory, *options, replicas=1, sentinels=3, password=None, tls=None):
        directory = Path(directory)
        self.servers = [
            RedisServer(directory / f"server-{n}", *options, password=password, tls=tls)
            for n in range(1 + replicas)
        ]
        # A busy machine must not pass for a dead primary.
        settings = {"down-after-milliseconds": 3000, "failover-timeout": 10_000}
        settings |= {"auth-pass": password} if password else {}
        self.sentinels = [
            SentinelServer(
                directory / f"sentinel-{n}", self.servers[0], sentinels // 2 + 1, settings, tls=tls
            )
            for n in range(sentinels)
        ]
        addresses = ",".join(f"127.0.0.1:{one.port}" for one in self.sentinels)
        self.url = f"{scheme_and_login('+sentinel', password, tls)}{addresses}/{NAME}"

    def __enter__(self):
        with ExitStack() as stack:
            first, *replicas = map(stack.enter_context, self.servers)
            for replica in replicas:
                replica.follow(first)
            for sentinel in self.sentinels:
                stack.enter_context(sentinel)
            self.restore()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    @property
    def primary(self):
        """The server that the sentinels name, once they agree."""

        def agreed():
            views = [one.view() for one in self.sentinels if one.running]
            ports = {view["port"] for view in views}
            calm = not any("failover_in_progress" in view["flags"] for view in views)
            return calm and len(ports) == 1 and ports.pop()

        port = until(agreed, "the sentinels to agree")
        return next(server for server in self.servers if server.port == port)

    def kill_primary(self):
        old = self.primary
        old.kill()
        until(lambda: self.primary is not old, "a failover")

    def force_failover(self, wait=True):
        """SENTINEL FAILOVER, after which the old primary takes writes for some seconds more."""
        old = self.primary

        def begun():
            try:
                # The last, since a client that believed only the first would not hear of it.
                return self.sentinels[-1].call("SENTINEL", "FAILOVER", NAME)
            except ResponseError as error:
                if "NOGOODSLAVE" not in str(error):
                    raise

        until(begun, "a replica that can be promoted")
        if wait:
            until(lambda: self.primary is not old, "the failover")

    def restore(self):
        """Bring back whatever was killed, and wait until another failover is possible."""
        for sentinel in self.sentinels:
            if not sentinel.running:
                sentinel.start()
        primary = self.primary
        replicas = [server for server in self.servers if server is not primary]
        for replica in replicas:
            if not replica.running:
                replica.start("--replicaof", "127.0.0.1", primary.port)
            replica.await_sync(primary)
        ports, others = {replica.port for replica in replicas}, len(self.sentinels) - 1
        until(
            lambda: all(
                one.sound_replicas() == ports and one.view()["num-other-sentinels"] == others
                for one in self.sentinels
            ),
            "the sentinels to know every server",
        )

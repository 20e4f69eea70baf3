"""Failovers that take seconds, and the servers' own TLS, seen from a store."""

import asyncio
import itertools
from contextlib import suppress

import pytest

from gridahead.state import Record, StoreUnavailable, Write, open_store, redis_replicas
from support.redis_cluster import RedisCluster
from support.redis_sentinel import RedisSentinel, SentinelServer
from support.redis_server import PATIENCE, RedisServer, Tls, until


@pytest.fixture
def run():
    with asyncio.Runner() as runner:
        yield lambda call: runner.run(asyncio.wait_for(call, PATIENCE))


@pytest.fixture
def connect(run):
    stores = []

    def connect(url):
        stores.append(open_store(url))
        return stores[-1]

    yield connect
    for store in stores:
        run(store.close())


async def patiently(call, *arguments):
    while True:
        with suppress(StoreUnavailable):
            return await call(*arguments)
        await asyncio.sleep(0.05)


@pytest.mark.parametrize("replicas", [1, 2])
def test_the_sentinels_word_alone_saves_every_write_in_a_forced_failover(
    tmp_path, connect, run, monkeypatch, replicas
):
    monkeypatch.setattr(redis_replicas, "PATIENCE_SECONDS", 0)

    def fail_over():
        redis.force_failover()
        redis.restore()

    async def write_throughout():
        await patiently(store.ping)
        failover = asyncio.create_task(asyncio.to_thread(fail_over))
        for version in itertools.count():
            await patiently(store.commit, [Write("a", version, {str(version): b""})])
            if failover.done():
                failover.result()
                return version + 1
            await asyncio.sleep(0.005)

    with RedisSentinel(tmp_path, replicas=replicas) as redis:
        store = connect(redis.url)
        count = run(write_throughout())
        assert run(store.read("a")) == Record(count, {str(n): b"" for n in range(count)})


def test_a_silent_or_outdated_sentinel_is_not_believed(tmp_path, connect, run):
    with RedisSentinel(tmp_path) as redis, RedisServer(tmp_path / "former") as former:
        redis.force_failover()
        with SentinelServer(tmp_path / "outdated", former) as outdated, redis.sentinels[0].frozen():
            store = connect(redis.url.replace("//", f"//127.0.0.1:{outdated.port},"))
            run(patiently(store.commit, [Write("a", 0, {})]))
        assert former.call("DBSIZE") == 0
        assert redis.primary.call("EXISTS", "gridahead:area:a") == 1


def test_a_frozen_replica_holds_writes_only_for_a_while(tmp_path, connect, run, caplog):
    with RedisServer(tmp_path / "a") as primary, RedisServer(tmp_path / "b") as replica:
        replica.follow(primary)
        store = connect(primary.url)
        run(patiently(store.ping))
        with replica.frozen():
            run(patiently(store.commit, [Write("a", 0, {})]))
            assert "0 of 1 replicas confirmed a write; going on" in caplog.text
            assert run(store.commit([Write("a", 1, {})])) == [True]


def test_a_cluster_that_is_down_is_waited_for(tmp_path, connect, run):
    with RedisCluster(tmp_path) as redis:
        store = connect(redis.url)
        run(store.commit([Write("a", 0, {})]))
        other = next(s for s in redis.servers if s is not redis.owner("gridahead:area:a"))
        owner = redis.owner("gridahead:area:a")
        other.kill()
        until(lambda: b"cluster_state:fail" in owner.cluster("INFO"), "the cluster to go down")
        for call in (store.read("a"), store.ping(), store.areas(0), store.areas()):
            with pytest.raises(StoreUnavailable):
                run(call)
        other.start()
        run(patiently(store.ping))
        assert run(store.read("a")) == Record(1, {})


@pytest.mark.parametrize("kind", [RedisServer, RedisSentinel, RedisCluster])
def test_the_servers_own_tls(tmp_path, connect, run, monkeypatch, kind):
    tls = Tls(tmp_path)
    try:
        with RedisServer(tmp_path / "trial", tls=tls):
            pass
    except RuntimeError as error:
        if "Failed finding TLS support" not in str(error):
            raise
        pytest.skip("name a server that has TLS in GRIDAHEAD_TEST_REDIS_SERVER")
    with kind(tmp_path, password="s3cret", tls=tls) as redis:
        monkeypatch.setenv("GRIDAHEAD_REDIS_CERT_FILE", tls.pair)
        with pytest.raises(StoreUnavailable, match="certificate verify failed"):
            run(connect(redis.url).ping())
        monkeypatch.setenv("GRIDAHEAD_REDIS_CA_FILE", tls.ca)
        store = connect(redis.url)
        run(store.ping())
        assert run(store.commit([Write("a", 0, {"x": b"1"})])) == [True]
        assert run(store.read("a")) == Record(1, {"x": b"1"})

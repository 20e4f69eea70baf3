"""Servers that answer but take no writes, replicas that are stale or gone, and slots that move."""

import asyncio

import pytest

from gridahead.state import Record, StoreUnavailable, Write, redis_replicas
from support.proxy import Proxy
from support.redis_server import RedisServer, until
from support.waiting import free_port

FIRST, SECOND = Write("a", 0, {"x": b"1"}), Write("a", 1, {"x": b"2"})


@pytest.fixture
def server(tmp_path):
    with RedisServer(tmp_path / "primary") as server:
        yield server


@pytest.fixture
def replica(tmp_path, server):
    with RedisServer(tmp_path / "replica") as replica:
        replica.follow(server)
        yield replica


@pytest.fixture
def proxy(server):
    with Proxy() as proxy:
        proxy.target, proxy.url = server.port, f"redis://127.0.0.1:{proxy.port}"
        yield proxy


def demote(server):
    server.call("REPLICAOF", "127.0.0.1", free_port())


def calls(server, command):
    return server.call("INFO", "commandstats").get(f"cmdstat_{command}", {}).get("calls", 0)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("CONFIG SET min-replicas-to-write 1", "NOREPLICAS"),
        ("CONFIG SET maxmemory 1", "maxmemory"),
        ("ACL SETUSER default -eval", "permissions"),
        ("ACL SETUSER default -hset", "permissions|can't run"),
        ("ACL SETUSER default -sadd", "permissions|can't run"),
        ("demoted", "read only replica"),
        ("demoted, CONFIG SET replica-serve-stale-data no", "MASTER is down|read only replica"),
        ("demoted, CONFIG SET replica-read-only no", "it is a replica"),
        ("unsaved", "MISCONF"),
    ],
)
def test_a_server_that_takes_no_writes_is_not_ready_and_is_left(
    tmp_path, server, proxy, connect, run, fault, cause
):
    store = connect(proxy.url)
    run(store.ping())
    for step in fault.split(", "):
        if step == "demoted":
            demote(server)
        elif step == "unsaved":
            (tmp_path / "primary" / "dump.rdb").mkdir()
            server.call("CONFIG", "SET", "save", "3600 1")
            server.call("BGSAVE")
            until(lambda: server.call("INFO")["rdb_last_bgsave_status"] == "err", "the failure")
        else:
            server.call(*step.split())
    for call in (store.ping(), store.commit([FIRST])):
        with pytest.raises(StoreUnavailable, match=cause):
            run(call)
    with RedisServer(tmp_path / "next") as successor:
        proxy.target = successor.port
        run(store.ping())
        assert successor.call("DBSIZE") == 0
        assert run(store.commit([FIRST])) == [True]


def test_a_replica_answers_only_those_who_just_read(server, connect, run):
    writer = connect(server.url)
    run(writer.commit([FIRST]))
    demote(server)
    reader = connect(server.url)
    assert run(reader.read("a")) == Record(1, {"x": b"1"})
    assert run(reader.areas()) == run(reader.areas(0)) == ["a"]
    for store in (writer, connect(server.url, primary_only=True)):
        for call in (store.read("a"), store.read("b"), store.areas(), store.areas(0)):
            with pytest.raises(StoreUnavailable, match="read only replica"):
                run(call)


def test_a_replaced_primary_that_runs_on_is_left_by_every_store(
    server, replica, proxy, connect, run
):
    writer, reader = connect(proxy.url), connect(proxy.url, primary_only=True)
    run(writer.commit([FIRST]))
    assert run(reader.read("a")).version == 1
    replica.call("REPLICAOF", "NO", "ONE")
    proxy.target = replica.port
    with pytest.raises(StoreUnavailable, match="0 of 1 replicas"):
        run(writer.commit([SECOND]))
    assert run(reader.read("a")).version == 1
    assert run(writer.commit([SECOND])) == [True]
    assert run(connect(replica.url).read("a")) == Record(2, {"x": b"2"})


def test_a_write_waits_for_a_replica_even_when_it_is_sent_again(
    server, replica, connect, run, monkeypatch
):
    store = connect(server.url)
    run(store.commit([FIRST]))
    with replica.frozen(), monkeypatch.context() as patch:
        patch.setattr(redis_replicas, "WAIT_SECONDS", 0.01)
        for _ in range(2):
            with pytest.raises(StoreUnavailable, match="0 of 1 replicas"):
                run(store.commit([SECOND]))
    assert run(store.commit([SECOND])) == [False]
    assert run(connect(replica.url).read("a")) == Record(2, {"x": b"2"})


def test_a_dead_replica_is_given_up_until_it_is_back(
    server, replica, connect, run, monkeypatch, caplog
):
    store = connect(server.url)
    run(store.commit([FIRST]))
    replica.kill()
    with pytest.raises(StoreUnavailable, match="0 of 1 replicas"):
        run(store.ping())
    with monkeypatch.context() as patch:
        patch.setattr(redis_replicas, "PATIENCE_SECONDS", 0)
        run(store.ping())
    waits = calls(server, "wait")
    assert run(store.commit([SECOND])) == [True]
    assert calls(server, "wait") == waits
    assert caplog.text.count("going on without") == 1
    replica.start()
    replica.follow(server)
    waits = calls(server, "wait")
    run(store.ping())
    assert calls(server, "wait") == waits + 1


def test_a_primary_that_is_demoted_during_the_wait_acknowledges_nothing(
    server, replica, connect, run, monkeypatch
):
    monkeypatch.setattr(redis_replicas, "WAIT_SECONDS", 15)

    async def commit():
        task = asyncio.create_task(connect(server.url).commit([FIRST]))
        while not (task.done() or server.call("INFO")["blocked_clients"]):
            await asyncio.sleep(0.01)
        demote(server)
        await task

    with replica.frozen(), pytest.raises(StoreUnavailable, match=r"UNBLOCKED|closed"):
        run(commit())


def test_a_server_without_wait_or_info_is_used_with_a_warning(
    server, replica, connect, run, caplog
):
    store = connect(server.url)
    for command, write in (("WAIT", FIRST), ("INFO", SECOND)):
        server.call("ACL", "SETUSER", "default", f"-{command}")
        run(store.ping())
        assert run(store.commit([write])) == [True]
        assert caplog.text.count(f"refuses {command}") == 1


def test_a_cancelled_call_leaves_no_reply_for_the_next(server, connect, run):
    store = connect(server.url)
    run(store.commit([FIRST]))
    with server.frozen(), pytest.raises(TimeoutError):
        run(asyncio.wait_for(store.read("a"), 0.05))
    assert run(store.read("b")) is None


def test_an_area_is_followed_while_its_slot_moves(cluster, connect, run):
    store, key = connect(cluster.url), f"{connect.prefix}:area:{{x}}"
    unaware = connect(cluster.url)
    run(unaware.ping())
    run(store.commit([Write("{x}old", 0, {"x": b"1"})]))
    source = cluster.owner(key)
    with cluster.migrating(key) as move_keys:
        assert run(store.commit([Write("{x}old", 1, {}), Write("{x}new", 0, {})])) == [True, True]
        assert run(store.areas()) == run(store.areas(0)) == ["{x}new", "{x}old"]
        move_keys()
        assert run(store.commit([Write("{x}old", 2, {}), Write("{x}old", 2, {})])) == [True, False]
        assert run(store.read("{x}old")) == Record(3, {"x": b"1"})
    assert cluster.owner(key) is not source
    assert run(unaware.commit([Write("{x}old", 3, {})])) == [True]
    assert run(store.read("{x}old")) == Record(4, {"x": b"1"})


def test_a_cluster_is_ready_only_if_every_primary_takes_writes(cluster, connect, run):
    store = connect(cluster.url)
    for server in cluster.servers:
        server.call("CONFIG", "SET", "min-replicas-to-write", 1)
        try:
            with pytest.raises(StoreUnavailable, match="NOREPLICAS"):
                run(store.ping())
        finally:
            server.call("CONFIG", "SET", "min-replicas-to-write", 0)
        run(store.ping())

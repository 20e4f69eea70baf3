"""Stores that are down, full, locked or wrongly addressed."""

import asyncio
import sqlite3
import traceback
from contextlib import closing

import pytest
from redis import Redis

from gridahead.engine import InvalidSettings
from gridahead.state import Record, StoreUnavailable, Write, open_store
from support.redis_server import RedisServer

SECRET = "hunter2"


def shown(caught):
    return "".join(traceback.format_exception(caught.value))


def test_a_store_outlives_a_crash_of_redis(tmp_path, connect, run):
    with RedisServer(tmp_path, password=SECRET) as server:
        store = connect(server.url)
        run(store.commit([Write("a", 0, {"x": b"1"}, 2)]))
        server.kill()
        write = Write("a", 1, {"y": b"2"}, 2)
        calls = (
            store.ping(),
            store.read("a"),
            store.commit([write]),
            store.areas(),
            store.delete("a"),
        )
        for call in calls:
            with pytest.raises(StoreUnavailable, match=f"127.0.0.1:{server.port}") as caught:
                run(call)
            assert SECRET not in shown(caught)
        server.start()
        assert run(store.commit([write])) == [True]
        assert run(store.read("a")) == Record(2, {"x": b"1", "y": b"2"})
        assert run(store.areas(2)) == ["a"]


def test_a_wrong_password_is_reported_and_not_shown(tmp_path, connect, run):
    with RedisServer(tmp_path, password="right") as server:
        with pytest.raises(StoreUnavailable, match="password") as caught:
            run(connect(server.url.replace("right", SECRET)).ping())
        assert SECRET not in shown(caught)


def test_a_full_redis_refuses_the_whole_write(tmp_path, connect, run):
    with RedisServer(tmp_path) as server, Redis("127.0.0.1", server.port) as admin:
        store = connect(server.url)
        run(store.commit([Write("a", 0, {"x": b"1"})]))
        admin.config_set("maxmemory", 1)
        with pytest.raises(StoreUnavailable, match="maxmemory"):
            run(store.commit([Write("a", 1, {"x": None, "y": b"2"})]))
        assert run(store.read("a")) == Record(1, {"x": b"1"})


@pytest.mark.parametrize(
    "url",
    [
        f"redis://:{SECRET}/x@127.0.0.1",
        f"redis://user:{SECRET}#@127.0.0.1",
        f"redis://127.0.0.1:{SECRET}",
        f"redis:/:{SECRET}@127.0.0.1",
        f"reddis://:{SECRET}@127.0.0.1",
        "redis://",
        "",
    ],
)
def test_a_malformed_address_is_refused_and_not_shown(url):
    with pytest.raises(InvalidSettings, match="redis://") as caught:
        open_store(url)
    assert SECRET not in shown(caught)


def test_a_file_that_is_no_database_is_left_alone(tmp_path, connect, run):
    path = tmp_path / "load.csv"
    path.write_text("time,load\n" * 100)
    with pytest.raises(StoreUnavailable, match=r"load\.csv: file is not a database"):
        run(connect(path).ping())
    assert path.read_text() == "time,load\n" * 100


def test_the_loop_runs_on_while_sqlite_waits_for_a_lock(tmp_path, connect, run):
    store = connect(tmp_path / "state.db")

    async def commit_behind(other):
        other.execute("BEGIN IMMEDIATE")
        commit = asyncio.create_task(store.commit([Write("a", 0, {})]))
        await asyncio.sleep(0.05)
        assert not commit.done()
        other.rollback()
        return await commit

    run(store.ping())
    with closing(sqlite3.connect(tmp_path / "state.db")) as other:
        assert run(commit_behind(other)) == [True]

"""What Redis, in each of its deployments, and SQLite must do alike."""

import asyncio

import pytest

from gridahead.state import Record, Write


@pytest.fixture(params=["redis", "sentinel", "cluster", "file", "memory"])
def url(request, tmp_path):
    if request.param == "redis":
        return request.getfixturevalue("redis_url")
    if request.param in ("sentinel", "cluster"):
        return request.getfixturevalue(request.param).url
    return tmp_path / "new folder" / "state.db" if request.param == "file" else ":memory:"


@pytest.fixture
def store(connect, url):
    return connect(url)


shared = pytest.mark.parametrize("url", ["redis", "sentinel", "cluster", "file"], indirect=True)


def test_a_new_store_is_empty(store, run):
    run(store.ping())
    assert run(store.read("a")) is None
    assert run(store.areas()) == run(store.areas(0)) == run(store.commit([])) == []


def test_a_write_changes_only_the_chunks_that_it_names(store, run):
    first = {"kept": b"\0\xff", "changed": b"1", "gone": b"x", "empty": b"", "version": b"v"}
    second = {"changed": b"2", "gone": None, "never there": None, "group": b"g"}
    assert run(store.commit([Write("a", 0, first), Write("a", 1, second)])) == [True, True]
    assert run(store.read("a")) == Record(
        2, {"kept": b"\0\xff", "changed": b"2", "empty": b"", "version": b"v", "group": b"g"}
    )


def test_one_chunk_of_many_areas_can_be_read_alone(store, run):
    run(store.commit([Write("a", 0, {"x": b"1", "y": b"2"}), Write("b", 0, {"y": b"3"})]))
    assert run(store.peek(["b", "absent", "a"], "x")) == [None, None, b"1"]
    assert run(store.peek([], "x")) == []


@pytest.mark.parametrize("version", [0, 1, 3])
def test_a_conflict_changes_nothing_and_spares_the_other_writes(store, run, version):
    run(store.commit([Write("a", 0, {"x": b"1"}, 1), Write("a", 1, {"y": b"2"}, 1)]))
    stale = Write("a", version, {"x": None, "y": b"stale"}, 2)
    assert run(store.commit([stale, Write("b", 0, {}, 2)])) == [False, True]
    assert run(store.read("a")) == Record(2, {"x": b"1", "y": b"2"})
    assert (run(store.areas(1)), run(store.areas(2))) == (["a"], ["b"])


def test_a_commit_that_is_sent_again_changes_nothing(store, run):
    writes = [Write("a", 0, {"x": b"1"}), Write("a", 1, {"x": None, "y": b"2"}), Write("b", 0, {})]
    assert run(store.commit(writes)) == [True] * 3
    assert run(store.commit(writes)) == [False] * 3
    assert (run(store.read("a")), run(store.read("b"))) == (Record(2, {"y": b"2"}), Record(1, {}))


def test_an_area_that_vanished_is_a_conflict(store, run):
    assert run(store.commit([Write("a", 7, {"x": b"1"})])) == [False]
    assert run(store.read("a")) is None
    assert run(store.areas()) == run(store.areas(0)) == []


def test_an_area_is_in_the_group_of_its_last_write(store, run):
    run(store.commit([Write("b", 0, {}, 0), Write("a", 0, {}, 0), Write("c", 0, {}, 0)]))
    run(store.commit([Write("c", 1, {}, 5)]))
    assert [run(store.areas(group)) for group in (0, 5, None)] == [["a", "b"], ["c"], list("abc")]
    assert [run(store.read(name)).group for name in "abc"] == [0, 0, 5]


def test_a_deleted_area_starts_again_from_nothing(store, run):
    run(store.commit([Write("a", 0, {"old": b"1"})]))
    run(store.delete("a"))
    run(store.delete("a"))
    assert run(store.areas()) == run(store.areas(0)) == []
    assert run(store.commit([Write("a", 0, {"new": b"2"})])) == [True]
    assert run(store.read("a")) == Record(1, {"new": b"2"})


def test_any_name_is_plain_text(store, run):
    names = ["東京", "a", "A", "a:b", "{a}", "}{", "*", "a\r\nb", "a\0b", "'; --", "007", "7", " "]
    assert all(run(store.commit([Write(name, 0, {name: name.encode()}) for name in names])))
    assert run(store.areas()) == run(store.areas(0)) == sorted(names)
    for name in names:
        assert run(store.read(name)) == Record(1, {name: name.encode()})


def test_a_write_may_hold_many_chunks_and_large_ones(store, run):
    chunks = {str(i): b"%d" % i for i in range(5000)} | {"large": bytes(range(256)) * 20_000}
    run(store.commit([Write("a", 0, chunks)]))
    assert run(store.read("a")) == Record(1, chunks)
    run(store.commit([Write("a", 1, dict.fromkeys(chunks))]))
    assert run(store.read("a")) == Record(2, {})


@shared
def test_prefixes_share_nothing(connect, url, run):
    plain, pattern = connect(url, "x"), connect(url, "*")
    run(plain.commit([Write("a", 0, {})]))
    assert run(pattern.read("a")) is None
    assert run(pattern.areas()) == run(pattern.areas(0)) == []


@shared
def test_one_of_several_racing_writers_wins(connect, url, run):
    stores = [connect(url) for _ in range(4)]

    async def race(version):
        writes = [Write("a", version, {"by": b"%d" % i}) for i in range(len(stores))]
        return await asyncio.gather(*(s.commit([w]) for s, w in zip(stores, writes, strict=True)))

    for store in stores:
        run(store.ping())
    for version in range(5):
        results = run(race(version))
        assert results.count([True]) == 1
        assert run(stores[0].read("a")) == Record(
            version + 1, {"by": b"%d" % results.index([True])}
        )


@shared
def test_state_outlives_the_connection(connect, url, run):
    first = connect(url)
    run(first.commit([Write("a", 0, {"x": b"1"})]))
    run(first.close())
    assert run(connect(url).read("a")) == Record(1, {"x": b"1"})

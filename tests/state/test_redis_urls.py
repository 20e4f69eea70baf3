"""The URLs of Sentinel and Cluster, and the logins that go with them."""

import re
import traceback
from pathlib import Path

import pytest

from gridahead.engine import InvalidSettings
from gridahead.state import Record, StoreUnavailable, Write, open_store
from gridahead.state.redis_urls import deployment_at
from gridahead.streams.settings import ServiceSettings, check_environment
from support.redis_sentinel import NAME, SentinelServer
from support.redis_server import RedisServer
from support.waiting import free_port

DOCS = (Path(__file__).parents[2] / "docs/reference/redis.md").read_text()


def shown(caught):
    return "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize(
    ("url", "name"),
    [
        ("redis+sentinel://a,b:1/m%2Fn/2", "Redis 'm/n' of the sentinels at a:26379,b:1"),
        ("rediss+sentinel://me:s3@cret@[::1]:1/m/", "Redis 'm' of the sentinels at [::1]:1"),
        ("redis+cluster://:s3cret@a,[::1]:1/0", "Redis Cluster at a:6379,[::1]:1"),
        ("rediss+cluster://a.test:1/", "Redis Cluster at a.test:1"),
    ],
)
def test_a_url_names_its_servers(url, name):
    assert deployment_at(ServiceSettings(redis=url).redis).name == name


@pytest.mark.parametrize(
    "rest",
    [
        *("sentinel://:s3cret@a:1", "sentinel://a:1/m/s3cret", "sentinel://a:1/m/1/2"),
        *("sentinel://:s3/cret@a/m", "sentinel://a/m?password=s3cret", "sentinel:///m"),
        *("cluster://a:s3cret", "cluster://a:1,", "cluster://a:65536", "cluster://:s3cret@a/1"),
        *("cluster://:s3#cret@a", "cluster://", "cluster:/:s3cret@a"),
    ],
)
def test_a_bad_url_is_shown_its_form_and_is_not_repeated(rest):
    url = f"redis+{rest}"
    with pytest.raises(InvalidSettings, match=re.escape(url.partition(":")[0] + "://")) as caught:
        open_store(url)
    assert "cret" not in shown(caught)


@pytest.mark.parametrize("url", ["redis+sentinal://a/m", "redis://a:1,b:2", "redis://a,b"])
def test_a_wrong_scheme_is_refused(url):
    with pytest.raises(InvalidSettings, match="redis://"):
        open_store(url)


def test_a_certificate_needs_the_scheme_with_tls(monkeypatch):
    monkeypatch.setenv("GRIDAHEAD_REDIS_CA_FILE", "ca.pem")
    with pytest.raises(InvalidSettings, match=r"needs a rediss\+cluster:// URL"):
        open_store("redis+cluster://127.0.0.1")


def test_one_node_does_not_pass_for_its_cluster(cluster, connect, run):
    for server in cluster.servers:
        store = connect(server.url)
        writes = [Write(str(n), 0, {}) for n in range(32)]
        for call in (store.ping(), store.areas(), store.commit(writes)):
            with pytest.raises(StoreUnavailable, match=r"use a redis\+cluster://"):
                run(call)


def test_a_wrong_kind_or_name_or_password_is_reported(cluster, sentinel, redis_url, connect, run):
    for url, cause in [
        (redis_url.replace("redis:", "redis+cluster:"), "Cluster mode is not enabled"),
        (redis_url.replace("redis:", "redis+sentinel:") + "/main", "no sentinel names a primary"),
        (sentinel.url + "x", "No such master"),
        (sentinel.url.replace("s3cret", "hunter2"), "password"),
        (cluster.url.replace("s3cret", "hunter2"), "password"),
        (f"redis+cluster://:hunter2@127.0.0.1:{free_port()}", "cannot be connected"),
    ]:
        with pytest.raises(StoreUnavailable, match=cause) as caught:
            run(connect(url).ping())
        assert not re.search("s3cret|hunter2", str(caught.value))


def test_a_dead_address_in_the_list_is_passed_over(cluster, sentinel, connect, run):
    for rig in (cluster, sentinel):
        store = connect(rig.url.replace("@", f"@127.0.0.1:{free_port()},"))
        assert run(store.commit([Write("a", 0, {})])) == [True]


def test_keys_are_those_of_a_single_server(cluster, sentinel, connect, run):
    key = f"{connect.prefix}:area:a"
    for url in (cluster.url, f"{sentinel.url}/3"):
        run(connect(url).commit([Write("a", 0, {"x": b"1"})]))
    assert cluster.owner(key).call("HGET", key, "/x") == b"1"
    assert run(connect(f"{sentinel.primary.url}/3").read("a")) == Record(1, {"x": b"1"})
    assert run(connect(sentinel.url).read("a")) is None


@pytest.mark.parametrize("password", ["shared-s3cret", "own-s3cret"])
def test_sentinels_share_the_password_or_have_their_own(
    tmp_path, monkeypatch, connect, run, password
):
    monkeypatch.setenv("GRIDAHEAD_REDIS_PASSWORD", "shared-s3cret")
    with (
        RedisServer(tmp_path, password="shared-s3cret") as server,
        SentinelServer(tmp_path / "sentinel", server, password=password) as sentinel,
    ):
        url = f"redis+sentinel://127.0.0.1:{sentinel.port}/{NAME}"
        if password == "own-s3cret":
            with pytest.raises(StoreUnavailable, match="password") as caught:
                run(connect(url).ping())
            assert "s3cret" not in str(caught.value)
            (mounted := tmp_path / "password").write_text(password)
            monkeypatch.setenv("GRIDAHEAD_REDIS_SENTINEL_PASSWORD_FILE", str(mounted))
            check_environment()
        assert run(connect(url).commit([Write("a", 0, {})])) == [True]


@pytest.mark.parametrize("kind", ["sentinel", "cluster"])
def test_the_documented_acl_is_enough(request, kind, connect, run, caplog):
    rig = request.getfixturevalue(kind)
    rules = re.search(r">PASSWORD (.*)", DOCS)[1].replace("gridahead", connect.prefix).split()
    if kind == "cluster":
        rules += re.search(r"\| a cluster \| `(.*)`", DOCS)[1].replace("\\", "").split()
    for server in rig.servers:
        server.call("ACL", "SETUSER", "least", "reset", "on", ">hunter2", *rules)
    for ending in (":", "+seals"):
        store = connect(rig.url.replace(":s3cret", "least:hunter2"), ending)
        run(store.ping())
        assert run(store.commit([Write("a", 0, {"x": b"1", "y": None})])) == [True]
        if kind == "cluster":
            with rig.migrating(f"{connect.prefix}{ending}:area:a") as move_keys:
                move_keys()
                assert run(store.read("a")) == Record(1, {"x": b"1"})
        assert run(store.areas()) == run(store.areas(0)) == ["a"]
        run(store.delete("a"))
        assert run(store.read("a")) is None
    assert "refuses" not in caplog.text

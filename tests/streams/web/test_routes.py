"""Access and limits of the HTTP routes. Every socket here is on loopback."""

import asyncio
import base64
import gzip
import json
import zlib

import pytest
from click.testing import CliRunner

from gridahead.cli import main
from gridahead.engine import InvalidSettings
from gridahead.streams import ServiceUnavailable
from gridahead.streams.client.senders import to_service
from gridahead.streams.formats import wire
from gridahead.streams.web import routes
from gridahead.streams.web.access import Access
from support.site import running_site

TOKEN = "a-long-s3cret-token"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
GOOD = {"area": "north", "time": "2024-03-01T00:00:00Z", "load": 5}
BODY = json.dumps(GOOD).encode()


@pytest.fixture
def site():
    with running_site() as site:
        yield site


@pytest.fixture
def guarded(site, monkeypatch):
    monkeypatch.setenv("GRIDAHEAD_TOKEN", TOKEN)
    site.start("0.0.0.0")
    return site


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "localhost.example"])
def test_any_host_but_loopback_needs_a_token(host):
    with pytest.raises(InvalidSettings, match="GRIDAHEAD_TOKEN"):
        Access(host)


def test_serve_refuses_before_it_starts_anything(monkeypatch):
    monkeypatch.setattr(
        "gridahead.cli.service.serve.run_until_signal", lambda _: pytest.fail("it started")
    )
    result = CliRunner().invoke(main, ["serve", "--host", "0.0.0.0"])
    assert (result.exit_code, "need a token" in result.output) == (1, True)


def test_all_but_the_probes_need_the_token(guarded):
    basic = "Basic " + base64.b64encode(f"anyone:{TOKEN}".encode()).decode()
    for path in ("/metrics", "/api/v1/areas", "/api/v1/dead-letters"):
        for wrong in ("", TOKEN, f"Bearer {TOKEN}x", "Bearer é", "Basic !", "Basic eDp5"):
            assert guarded.request(path, {"Authorization": wrong}) == 401
        assert guarded.headers["WWW-Authenticate"].startswith("Basic realm=")
        assert guarded.request(path, BEARER | {"Host": "grid.example"}) == 200
        assert guarded.request(path, {"Authorization": basic}) == 200
    assert guarded.post(BODY) == 401
    assert guarded.post(BODY, {"Authorization": basic, "Origin": "https://other.example"}) == 403
    assert not guarded.service.latest.areas
    assert guarded.post(BODY, BEARER) == 200


def test_the_probes_tell_their_cause_only_to_the_token(guarded):
    guarded.service.health.waiting_for["test"] = guarded.service.health.stuck = "an inner detail"
    for path, word in (("/readyz", "ready"), ("/healthz", "healthy")):
        assert (guarded.request(path), json.loads(guarded.text)) == (503, {word: False})
        assert guarded.request(path, BEARER) == 503
        assert "an inner detail" in guarded.text


def test_feed_sends_the_token(guarded, monkeypatch):
    async def feed():
        async with to_service(guarded.url, lambda *why: pytest.fail(str(why))) as send:
            await send("meter", "north", BODY)

    guarded.run(feed())
    assert "north" in guarded.service.latest
    monkeypatch.delenv("GRIDAHEAD_TOKEN")
    with pytest.raises(ServiceUnavailable, match="GRIDAHEAD_TOKEN"):
        guarded.run(feed())


def test_loopback_refuses_foreign_hosts_and_origins(site):
    site.start()
    for host in ("localhost", "LOCALHOST:9000", "[::1]:8480", "127.0.0.1:1"):
        assert site.request("/api/v1/areas", {"Host": host, "Origin": f"http://{host}"}) == 200
    for host in ("other.example", "127.0.0.1.example", "localhost:1@other.example", "[::2]"):
        assert site.request("/api/v1/areas", {"Host": host}) in (400, 403)
    for origin in ("https://other.example", "null", "http://127.0.0.1:1", site.url + ".example"):
        assert site.post(BODY, {"Origin": origin}) == 403
    assert not site.service.latest.areas


def test_neither_compression_nor_chunks_get_round_the_size_limit(site):
    async def chunks():
        for _ in range(11):
            yield b" " * (wire.MOST_BYTES // 10)

    site.start()
    zipped, largest = {"Content-Encoding": "gzip"}, BODY.ljust(wire.MOST_BYTES)
    assert site.post(largest) == site.post(gzip.compress(largest), zipped) == 200
    assert site.post(zlib.compress(BODY), {"Content-Encoding": "deflate"}) == 200
    assert site.post(largest + b" ") == site.post(chunks()) == 413
    assert site.post(gzip.compress(largest * 20, 1), zipped) == 413
    assert str(wire.MOST_BYTES) in site.text
    for broken in (BODY, gzip.compress(BODY)[:-4], gzip.compress(BODY) * 2):
        assert site.post(broken, zipped) == 400
    assert site.post(BODY, {"Content-Encoding": "br"}) == 415


def test_a_body_that_does_not_come_is_given_up(site, monkeypatch):
    async def slow():
        yield b"["
        await asyncio.sleep(0.5)

    monkeypatch.setattr(routes, "BODY_SECONDS", 0.05)
    site.start()
    assert site.post(slow()) == 408


def test_new_areas_are_refused_past_the_limit_unless_they_are_configured(site):
    site.start(max_areas=2)
    names = ("a", "b", "c", "a", "listed", "c")
    statuses = [site.post(json.dumps(GOOD | {"area": name})) for name in names]
    assert statuses == [200, 200, 422, 200, 200, 422]
    assert "max_areas" in site.text
    assert len(site.service.latest.dead_letters) == 2
    assert "c" not in site.service.latest

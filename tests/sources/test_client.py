"""How a service is asked, and what is made of its failures."""

import asyncio
import threading
from email.utils import formatdate

import pytest

from gridahead.engine import InvalidSettings
from gridahead.sources import client
from gridahead.sources.client import Client, Provider, Request
from gridahead.sources.errors import SourceRefused, SourceUnavailable
from gridahead.sources.replies import smard
from support.source_mocks import Mock, Reply, zipped

KEY = "a-secret-of-the-test"
PROVIDER = Provider("test", "Test", "", "", limits=[(3, 10)], key_header="X-Api-Key")
GOOD = Reply(200, {"series": [[0, 1.0], [3_600_000, 2.0]]})


@pytest.fixture
def service(rig, monkeypatch):
    with Mock() as mock:
        monkeypatch.setenv(mock.VARIABLE, mock.url)
        monkeypatch.setenv("GRIDAHEAD_TEST_KEY", KEY)
        yield mock


def ask(service, *replies, times=1, **details):
    """The values of the last reply, or the error in its place."""
    service.scripted += replies

    async def run():
        asking, request = Client(PROVIDER), Request(f"{service.url}/data", smard.parse, **details)
        calls = (asking.get(request) for _ in range(times))
        last = (await asyncio.gather(*calls, return_exceptions=True))[-1]
        await asking.close()
        return last if isinstance(last, Exception) else [v for one in last for v in one.values]

    return asyncio.run(run())


def test_it_waits_as_long_as_retry_after_says(rig, service):
    assert ask(service, Reply(429, b"", (("Retry-After", "17"),)), GOOD) == [1, 2]
    assert rig.waits == [17]


def test_retry_after_as_a_date_goes_by_the_services_own_clock(rig, service):
    later = formatdate(service.now() + 40, usegmt=True)
    assert ask(service, Reply(503, b"", (("Retry-After", later),)), GOOD) == [1, 2]
    assert 35 < sum(rig.waits) <= 40


def test_a_long_pause_is_an_outage_through_which_nothing_is_asked(rig, service):
    error = ask(service, Reply(429, b"", (("Retry-After", "3600"),)), times=2)
    assert isinstance(error, SourceUnavailable)
    assert "for 60 minutes" in str(error)
    assert (len(service.asked), rig.waits) == (1, [])


@pytest.mark.parametrize("reply", [Reply(500), Reply(200), Reply(200, b'{"series": [[0, 1')])
def test_it_tries_three_times_with_growing_pauses(rig, service, reply):
    service.outage = reply
    assert isinstance(ask(service), SourceUnavailable)
    assert len(service.asked) == 3
    assert 1 <= rig.waits[0] < 2 <= rig.waits[1] < 4


def test_a_refusal_is_not_repeated_and_its_body_is_not_shown(service):
    error = ask(service, Reply(403, f"no such key: {KEY}".encode()))
    assert isinstance(error, SourceRefused)
    assert str(error) == "Test: it answered 403; check GRIDAHEAD_TEST_KEY"
    assert len(service.asked) == 1


def test_a_service_that_hangs_times_out(service, monkeypatch):
    monkeypatch.setattr(client, "REPLY_SECONDS", 0.02)
    released = threading.Event()
    service.answer = lambda asked: released.wait(10) and GOOD
    error = ask(service)
    released.set()
    assert isinstance(error, SourceUnavailable)
    assert str(error) == "Test: it timed out"


@pytest.mark.parametrize("reply", [Reply(200, b" " * 2000), zipped(b" " * 200_000)])
def test_a_reply_over_the_limit_is_refused_even_if_it_is_packed(service, monkeypatch, reply):
    monkeypatch.setattr(client, "MOST_BYTES", 1000)
    assert str(ask(service, reply)) == "Test: its reply is over 1,000 bytes"
    assert len(service.asked) == 1


def test_a_redirect_does_not_take_the_key_to_another_host(service):
    with Mock() as other:
        error = ask(service, Reply(302, b"", (("Location", other.url),)))
    assert isinstance(error, SourceRefused)
    assert other.asked == []
    assert [(one.headers["x-api-key"], one.query) for one in service.asked] == [(KEY, {})]


def test_it_keeps_to_the_rate_limit(rig, service):
    service.outage = GOOD
    assert ask(service, times=7) == [1, 2]
    assert rig.waits == [10, 10]


def test_a_404_is_no_data_only_where_that_is_expected(service):
    assert ask(service, may_be_absent=True) == []
    assert isinstance(ask(service), SourceRefused)


def test_a_deprecated_api_is_used_and_logged_once(service, caplog):
    service.outage = GOOD._replace(status=203)
    assert ask(service, times=2) == [1, 2]
    assert caplog.text.count("deprecated") == 1


def test_a_url_that_is_none_is_named(service, monkeypatch):
    monkeypatch.setenv(service.VARIABLE, "nonsense")
    with pytest.raises(InvalidSettings, match="GRIDAHEAD_TEST_URL must be a URL"):
        Client(PROVIDER)

"""What an area is sent, from mock services."""

import asyncio
import json
import time
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from prometheus_client import CollectorRegistry

from gridahead.engine import InvalidSettings
from gridahead.engine.core.outputs import iso
from gridahead.sources import client, fetching
from gridahead.sources.catalogue import Connections, configured
from gridahead.streams import ServiceSettings
from gridahead.streams.monitoring.source_metrics import SourceMetrics
from gridahead.streams.polling.area_feed import AreaFeed
from support.source_mocks import DAY, HOUR, OpenMeteoMock, Reply, SmardMock

SERVICE = ServiceSettings(backfill_days=9, poll_seconds=0.05)


@pytest.fixture
def mocks(monkeypatch, tmp_path):
    monkeypatch.setattr(client, "FIRST_PAUSE", 0.0)
    monkeypatch.setenv("GRIDAHEAD_CACHE", str(tmp_path))
    with ExitStack() as stack:
        smard, weather = (stack.enter_context(mock()) for mock in (SmardMock, OpenMeteoMock))
        for name, value in (smard.variables | weather.variables).items():
            monkeypatch.setenv(name, value)
        yield SimpleNamespace(smard=smard, weather=weather)


def feed(story, sources, watermark=None, **own):
    """Play `story` beside a feed. It is given the events sent so far, by topic, and `until`."""
    settings = configured({"areas": {"a": {"sources": sources, **own}}}).areas["a"]
    sent = {"meter": [], "weather": [], "schedule": []}

    async def send(topic, area, value):
        sent[topic] += json.loads(value)

    async def reached():
        return watermark

    async def until(check):
        while not check():
            assert not running.done(), running.result()
            await asyncio.sleep(0.01)

    async def run():
        nonlocal running
        connections, metrics = Connections(), SourceMetrics(CollectorRegistry())
        area = AreaFeed("a", settings, connections.open(settings), SERVICE, send, reached, metrics)
        running = asyncio.create_task(area.run())
        try:
            await asyncio.wait_for(story(sent, until), 60)
        finally:
            running.cancel()
            await asyncio.wait([running])
            await connections.close()

    running = None
    asyncio.run(run())


def test_a_poll_sends_only_what_has_changed_and_says_when_it_came(mocks):
    async def story(sent, until):
        await until(lambda: sent["meter"])
        asked = len(mocks.smard.asked)
        await until(lambda: len(mocks.smard.asked) > asked + 2 * 8)
        assert not any("received_at" in reading for reading in sent["meter"][:200])
        assert len({reading["time"] for reading in sent["meter"]}) == len(sent["meter"]) > 200
        before, hour = len(sent["meter"]), int(time.time()) // HOUR * HOUR - DAY
        mocks.smard.revised = {hour: 1.04}
        await until(lambda: iso(hour) in {one["time"] for one in sent["meter"][before:]})
        old, new = (one for one in sent["meter"] if one["time"] == iso(hour))
        assert (new["load"], new["pv"]) == (pytest.approx(1.01 * old["load"], rel=1e-3), old["pv"])
        assert new["received_at"] >= iso(int(time.time()) - 60)

    feed(story, ["smard:DE"])


def test_a_backfill_that_was_interrupted_goes_on_as_history(mocks):
    async def story(sent, until):
        await until(lambda: sent["meter"])
        assert (sent["meter"][0]["time"], "received_at" in sent["meter"][0]) == (iso(start), False)
        assert sent["weather"][0]["time"] == iso(start)

    start = int(time.time()) // HOUR * HOUR - 6 * DAY
    feed(story, ["smard:DE", "open-meteo"], watermark=start)


def test_a_second_source_of_weather_stands_in_only_while_the_first_is_away(mocks):
    def latitudes():
        return [asked.one("latitude") for asked in mocks.weather.asked]

    async def story(sent, until):
        await until(lambda: latitudes().count("50") == client.TRIES + 2)
        assert latitudes()[: client.TRIES + 3] == ["50"] * client.TRIES + ["10", "50", "50"]
        assert {"issued_at" in one for one in sent["weather"]} == {True, False}
        assert sent["meter"] == []

    mocks.weather.scripted = [Reply(503)] * client.TRIES
    feed(story, ["open-meteo", "open-meteo:10,10"], latitude=50.0, longitude=8.0)


def test_an_area_starts_without_weather_that_stays_away(mocks, caplog):
    async def story(sent, until):
        await until(lambda: sent["meter"])

    mocks.weather.outage = Reply(500)
    feed(story, ["smard:DE", "open-meteo"])
    assert "starts without the past weather of open-meteo" in caplog.text


def test_a_connector_that_fails_in_a_new_way_is_a_source_that_is_away(mocks, monkeypatch, caplog):
    async def story(sent, until):
        await until(lambda: "is away: its connector failed with KeyError" in caplog.text)
        monkeypatch.setattr(fetching, "at_interval", sound)
        await until(lambda: sent["meter"])

    sound = fetching.at_interval
    monkeypatch.setattr(fetching, "at_interval", lambda *_: {}["surprise"])
    feed(story, ["smard:DE"])


def test_a_place_fills_in_only_the_settings_that_are_not_given():
    areas = {"a": {"sources": ["open-meteo", "smard:at"], "gate": "09:00"}, "b": {}}
    config = configured({"areas": areas}, {"meter_delay": 15})
    own = config.areas["a"]
    assert (own.timezone, own.country, own.trades) == ("Europe/Vienna", "AT", "load")
    assert (own.gate, own.meter_delay, config.areas["b"].timezone) == ("09:00", 15, "UTC")


@pytest.mark.parametrize(
    ("source", "cause"),
    [("smrad:DE", "smard"), ("smard:FR", "place"), ("open-meteo:91,0", "LATITUDE")],
)
def test_a_bad_source_is_named(source, cause):
    with pytest.raises(InvalidSettings, match=cause):
        configured({"areas": {"a": {"sources": [source]}}})

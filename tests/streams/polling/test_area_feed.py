"""What an area is sent, from mock services."""

import asyncio
import json
import time
from contextlib import ExitStack
from datetime import datetime
from itertools import pairwise
from types import SimpleNamespace

import pytest
from prometheus_client import CollectorRegistry

from gridahead.engine import InvalidSettings
from gridahead.engine.core.outputs import iso
from gridahead.sources import client, fetching
from gridahead.sources.catalogue import Connections, configured
from gridahead.streams import ServiceSettings
from gridahead.streams.monitoring.source_metrics import SourceMetrics
from gridahead.streams.polling import area_feed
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


def feed(story, sources, watermark=None, registry=None, **own):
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
        connections, metrics = Connections(), SourceMetrics(registry or CollectorRegistry())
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


def test_a_backfill_that_is_no_longer_needed_is_no_longer_shown(mocks):
    async def watermark():
        shown.append(area.backfilled)
        if len(shown) == 1:
            return None
        mocks.smard.outage = None
        return int(time.time())  # as if it had been fed meanwhile

    async def send(topic, area, value):
        is_polling.set()

    async def run():
        running = asyncio.create_task(area.run())
        try:
            await asyncio.wait_for(is_polling.wait(), 60)
        finally:
            running.cancel()
            await asyncio.wait([running])
            await connections.close()

    mocks.smard.outage = Reply(500)
    settings = configured({"areas": {"a": {"sources": ["smard:DE"]}}}).areas["a"]
    connections, metrics = Connections(), SourceMetrics(CollectorRegistry())
    area = AreaFeed("a", settings, connections.open(settings), SERVICE, send, watermark, metrics)
    shown, is_polling = [], asyncio.Event()
    asyncio.run(run())
    assert (shown, area.backfilled) == ([None, 0.0], None)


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


def test_a_fault_past_the_connector_does_not_end_the_feed(mocks, monkeypatch, caplog):
    async def story(sent, until):
        await until(lambda: "was not fed: 'surprise'" in caplog.text)
        monkeypatch.setattr(area_feed, "events_of", sound)
        await until(lambda: sent["meter"])

    sound = area_feed.events_of
    monkeypatch.setattr(area_feed, "events_of", lambda *_: {}["surprise"])
    feed(story, ["smard:DE"])


def test_a_stand_in_that_failed_is_not_away_once_the_first_is_back(mocks):
    def up(source):
        return registry.get_sample_value("gridahead_source_up", {"area": "a", "source": source})

    async def story(sent, until):
        await until(lambda: up("open-meteo:10,10") == 0)
        mocks.weather.outage = None
        await until(lambda: up("open-meteo:50,8") == 1)
        assert up("open-meteo:10,10") != 0

    registry, mocks.weather.outage = CollectorRegistry(), Reply(503)
    feed(story, ["open-meteo:50,8", "open-meteo:10,10"], registry=registry)


def test_a_stand_in_has_no_part_in_the_history_if_the_first_answers(mocks):
    async def story(sent, until):
        await until(lambda: sent["meter"])
        assert {asked.one("latitude") for asked in mocks.weather.asked} == {"50"}

    feed(story, ["smard:DE", "open-meteo:50,8", "open-meteo:10,10"])


def test_readings_that_come_many_days_late_leave_no_gap_after_a_backfill(mocks):
    async def story(sent, until):
        await until(lambda: sent["meter"])
        mocks.smard.LAG = SmardMock.LAG
        await until(lambda: sent["meter"][-1]["time"] > iso(int(time.time()) - DAY))
        times = [datetime.fromisoformat(one["time"]).timestamp() for one in sent["meter"]]
        assert {later - earlier for earlier, later in pairwise(sorted(set(times)))} == {HOUR}

    mocks.smard.LAG = 5 * DAY
    feed(story, ["smard:DE"])


def test_an_area_that_restarts_while_its_grid_is_away_still_gets_its_weather(mocks):
    async def story(sent, until):
        await until(lambda: sent["weather"])
        assert sent["meter"] == []

    mocks.smard.outage = Reply(503)
    feed(story, ["smard:DE", "open-meteo"], watermark=int(time.time()) // HOUR * HOUR - 4 * DAY)


def test_a_grid_that_has_no_readings_is_away(mocks, caplog):
    async def story(sent, until):
        await until(lambda: "is away: SMARD: it has no readings yet" in caplog.text)
        assert "answers again" not in caplog.text

    mocks.smard.outage = Reply(404)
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

"""An embedded service tells a real web hook."""

import asyncio
import logging
import time

import pytest
from msgspec.structs import replace

from gridahead.engine import Alert, Config, InvalidSettings, Reading, Schedule
from gridahead.streams import Service, ServiceSettings
from gridahead.streams.desk import notifier, spool
from gridahead.streams.desk.news import News, still_true
from gridahead.streams.formats.wire import encode_output
from support.inbox import SECRET, Inbox

HOUR = 3600
CONFIG = Config({}, {"model": "naive", "timezone": "Asia/Tokyo"})


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(notifier, "GATHER_SECONDS", 0.3)
    monkeypatch.setattr(notifier, "REST_SECONDS", 0.0)
    monkeypatch.setattr(spool, "FIRST_PAUSE", 0.05)


@pytest.fixture
def inbox(monkeypatch):
    with Inbox() as inbox:
        monkeypatch.setenv("GRIDAHEAD_NOTIFY", inbox.url)
        yield inbox


def running(database=":memory:"):
    return Service(CONFIG, ServiceSettings(database=str(database), clock="event", grace=HOUR))


async def until(check):
    async with asyncio.timeout(60):
        while not check():
            await asyncio.sleep(0.02)


async def breach(service, area, last):
    """Three days whose breaches are history, and then one in the hour that starts at `last`."""
    await service.submit_events(area, [Schedule(last, position=100.0)])
    loads = [150.0 if ago == 40 else 100.0 for ago in range(72, 0, -1)] + [112.0]
    readings = [Reading(last - (72 - n) * HOUR, load) for n, load in enumerate(loads)]
    await service.submit_events(area, readings)


def last_hour():
    return (int(time.time()) // HOUR - 1) * HOUR


def breaches(inbox):
    return [line for line in inbox.lines if ": breach at" in line]


def test_a_burst_is_one_notification_in_local_time_and_history_is_none(inbox, caplog):
    async def run():
        async with running() as service:
            await breach(service, "old", last - 30 * HOUR)
            await asyncio.gather(*(breach(service, area, last) for area in ("north", "south")))
            await until(lambda: inbox.taken)

    last = last_hour()
    with caplog.at_level(logging.DEBUG):
        asyncio.run(run())
    when = time.strftime("%a %d %b %H:%M JST", time.gmtime(last + 9 * HOUR))
    assert sorted(breaches(inbox)) == [
        f"{area}, load: breach at {when}, short by 12 MW" for area in ("north", "south")
    ]
    assert len(inbox.taken) == 1
    assert not any(line.startswith("old") for line in inbox.lines)
    assert "old, load: breach at" in caplog.text
    assert SECRET not in caplog.text


def test_an_address_that_is_away_holds_nothing_up_and_is_told_after_a_restart(
    inbox, tmp_path, monkeypatch, caplog
):
    async def run():
        inbox.status = 500
        async with running(tmp_path / "state.db") as service:
            await breach(service, "north", last_hour())
            await until(lambda: inbox.refused > 1 and other.taken)
            assert service.health.waiting_for == {}
        inbox.status = 200
        async with running(tmp_path / "state.db"):
            await until(lambda: inbox.taken)

    with Inbox() as other, caplog.at_level(logging.DEBUG):
        monkeypatch.setenv("GRIDAHEAD_NOTIFY", f"{inbox.url}, {other.url}")
        asyncio.run(run())
    assert len(breaches(inbox)) == len(breaches(other)) == 1
    assert "notification 1: output waits" in caplog.text
    assert SECRET not in caplog.text


def test_a_breach_that_is_still_open_after_a_catch_up_in_parts_is_told_of_once(inbox):
    async def run():
        async with running() as service:
            await service.submit_events("north", [Schedule(t, position=100.0) for t in hours])
            readings = [Reading(t, 100.0 + 30 * (t >= hours[-10])) for t in hours[:-2]]
            for part in (readings[:-4], readings[-4:]):
                await service.submit_events("north", part)
            await until(lambda: inbox.taken)

    hours = range(last_hour() - 120 * HOUR, last_hour() + 3 * HOUR, HOUR)
    asyncio.run(run())
    assert [line.rpartition(", ")[2] for line in breaches(inbox)] == ["short by 30 MW"]


def test_only_the_traded_target_is_told_of():
    now = int(time.time())
    load = Alert("north", "load", "breach", "firing", now, now, now, "short", mw=1.0)
    net = replace(load, target="net_load")
    parcel = spool.Parcel([encode_output(load), encode_output(net)], {"north": "net_load"})
    assert News(CONFIG, 300).among(parcel) == [net]


def test_no_order_is_sent_that_was_revised_or_is_too_late():
    risk = Alert("north", "load", "risk", "firing", 0, 0, 0, "short", 0.9, mw=30.0)
    less, missed = replace(risk, mw=15.0, revision=1), replace(risk, kind="breach")
    assert still_true([risk, less]) == [less]
    over = [replace(less, state="resolved"), replace(missed, state="resolved", time=HOUR)]
    assert still_true([risk, less, missed, *over]) == [missed]
    assert notifier.bundle([risk], CONFIG)[1].endswith(
        "since Thu 01 Jan 09:00 JST, short by 30 MW then"
    )


def test_a_long_burst_is_cut_and_a_name_calls_nobody():
    alerts = [
        Alert(f"@everyone <!channel> {n}", "load", "breach", "firing", 0, 0, 0, "long", mw=float(n))
        for n in range(50)
    ]
    title, body = notifier.bundle(alerts, CONFIG)
    assert title == "gridahead: 50 alerts"
    assert body.splitlines()[0].endswith("long by 49 MW")
    assert body.splitlines()[-1].startswith("and 30 more")
    assert ("@everyone" in body, "<!" in body) == (False, False)


def test_a_name_is_escaped_for_a_service_that_takes_html(inbox, monkeypatch):
    async def run():
        async with running() as service:
            await breach(service, "<b>north</b> \\n :smile:", last_hour())
            await until(lambda: inbox.taken)

    monkeypatch.setenv("GRIDAHEAD_NOTIFY", f"{inbox.url}?format=html")
    asyncio.run(run())
    assert "&lt;b&gt;north&lt;/b&gt;" in inbox.taken[0]["message"]
    assert "<b>" not in inbox.taken[0]["message"] + inbox.taken[0]["title"]
    assert "\\n" in inbox.taken[0]["message"]


def test_a_url_that_apprise_does_not_know_is_refused_and_not_shown(monkeypatch, caplog):
    async def run():
        async with running():
            pass

    monkeypatch.setenv("GRIDAHEAD_NOTIFY", f"jsno://127.0.0.1/{SECRET}")
    with pytest.raises(InvalidSettings, match="URL 1 of GRIDAHEAD_NOTIFY") as caught:
        asyncio.run(run())
    assert SECRET not in str(caught.value) + caplog.text

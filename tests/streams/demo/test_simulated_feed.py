import asyncio
from types import SimpleNamespace

from gridahead.streams.demo import simulated_feed
from gridahead.streams.demo.simulation import HOUR, PLACES, Simulation
from gridahead.streams.formats.wire import decode_events

START = 1_735_689_600  # 2025-01-01


def test_history_goes_at_once_and_later_hours_as_they_end(monkeypatch):
    began = now = START + 200 * HOUR + 1234
    readings, marks = [], []

    async def sleep(seconds):
        nonlocal now
        now += seconds

    async def send(topic, area, value):
        if (topic, area) == ("meter", PLACES[0].name):
            readings.extend((now, e) for _, e in decode_events(topic, value, area.encode()).events)

    async def run():
        async for sent in simulated_feed.feed(send, START):
            marks.append((sent - START) // HOUR)
            if marks[-1] == 202:
                return

    monkeypatch.setattr(simulated_feed, "time", SimpleNamespace(time=lambda: now))
    monkeypatch.setattr(simulated_feed, "asyncio", SimpleNamespace(sleep=sleep))
    asyncio.run(run())
    times, simulation = range(START, START + 202 * HOUR, HOUR), Simulation(PLACES[0])
    assert readings == [(max(began, time + HOUR), simulation.reading(time)) for time in times]
    assert marks == [168, 200, 201, 202]

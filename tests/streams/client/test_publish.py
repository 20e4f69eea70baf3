import asyncio
from itertools import chain, islice

import pytest
from msgspec.structs import replace

from gridahead.engine import Alert, Area, Forecast, Reading, Schedule, Weather
from gridahead.streams.client.publish import publish
from gridahead.streams.demo.simulation import DAY, HOUR, PLACES, Simulation
from gridahead.streams.formats.messages import ServiceUnavailable
from gridahead.streams.formats.wire import decode_events, encode_output
from gridahead.streams.worker.live_area import MOST_WAITING

START = 1_735_689_600  # 2025-01-01


def delivered(events, area="a"):
    """The events of each message, as a service would decode them, in the order acknowledged."""
    messages, in_flight = [], []

    async def send(topic, key, value):
        assert not in_flight, "a message overtook one that was not yet acknowledged"
        in_flight.append(value)
        await asyncio.sleep(0)
        decoded = decode_events(topic, in_flight.pop(), key.encode())
        assert not decoded.refusals
        messages.append([event for _, event in decoded.events])

    asyncio.run(publish([(area, events)], send))
    return messages


def simulated(days):
    events = []
    for hour in islice(Simulation(PLACES[0]).hours(START), 24 * days):
        events += [Schedule(hour[-1].time + 4 * DAY, position=900.0), *hour]
    return events


def test_every_event_goes_once_and_no_reading_overtakes_an_input():
    events = simulated(20)
    messages = delivered(events)
    assert len(messages) < 20
    place = {event: i for i, event in enumerate(chain.from_iterable(messages))}
    assert len(place) == sum(map(len, messages)) == len(events)
    latest = -1
    for event in events:
        if isinstance(event, Reading):
            assert place[event] > latest
        latest = max(latest, place[event])


def test_the_rounds_give_the_forecasts_of_the_original_order():
    def outputs(events):
        area = Area("a", replace(PLACES[0].settings(), model="naive"))
        found = [output for event in events for output in area.handle(event)]
        return [encode_output(output) for output in found if isinstance(output, Forecast | Alert)]

    events = simulated(20)
    assert outputs(chain.from_iterable(delivered(events))) == outputs(events) != []


def test_weather_does_not_run_far_ahead_of_sparse_readings():
    times = range(START, START + 1000 * DAY, 20 * DAY)
    events = [event for time in times for event in (Weather(time, 5.0), Reading(time, 1.0))]
    read = START
    for event in chain.from_iterable(delivered(events)):
        assert event.time - read <= 60 * DAY
        read = event.time if isinstance(event, Reading) else read


def test_messages_stay_within_the_limits_of_a_service():
    weather = [Weather(START + HOUR * i, 5.0, station="🌡" * 200) for i in range(2_000)]
    assert list(chain.from_iterable(delivered(weather, area="東" * 60))) == weather
    readings = [Reading(START + 900 * i, 1.0) for i in range(1_000)]
    assert max(map(len, delivered(readings))) <= MOST_WAITING


def test_a_failure_stops_every_area_and_is_raised_as_it_is():
    topics = []

    async def send(topic, area, value):
        topics.append(topic)
        await asyncio.sleep(0 if area == "0" else 60)
        raise ServiceUnavailable("gone")

    areas = [(str(i), [Weather(START, 5.0), Reading(START, 1.0)]) for i in range(100)]
    with pytest.raises(ServiceUnavailable, match="gone"):
        asyncio.run(publish(areas, send))
    assert set(topics) == {"weather"}

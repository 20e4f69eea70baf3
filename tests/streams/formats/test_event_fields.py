"""Events made of whatever numbers a caller has to hand."""

import asyncio
from datetime import UTC, datetime
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from gridahead.engine import Config, InvalidEvent, MonthlyTotal, Reading, Schedule, Weather
from gridahead.streams import Service, ServiceSettings
from gridahead.streams.formats import wire

TIME = 1_709_251_200
FLOATS = [np.float16, np.float32, np.float64, np.longdouble, Decimal]


def received(event, area="north"):
    decoded = wire.decode_events(wire.topic_of(event), wire.encode_events(area, event), b"north")
    [(_, event)] = decoded.events
    return event


@pytest.mark.parametrize("kind", [*FLOATS, Fraction, np.int8, np.int64, np.uint64])
def test_a_number_of_any_kind_arrives(kind):
    assert received(Reading(TIME, kind(5), reading_minutes=np.int16(60))) == Reading(
        TIME, 5.0, reading_minutes=60
    )
    assert received(Schedule(TIME, series={"price": kind(7)})).series == {"price": 7.0}


@pytest.mark.parametrize("kind", [np.int32, np.int64, np.uint32, np.float64, Decimal])
def test_a_time_of_any_kind_arrives(kind):
    assert received(Weather(kind(TIME), issued_at=kind(TIME - 1))) == Weather(
        TIME, issued_at=TIME - 1
    )


def test_numpys_text_and_truth_arrive():
    weather = Weather(TIME, station=np.str_("羽田"), sky=np.str_("rainy"))
    assert received(weather, np.str_("north")) == Weather(TIME, station="羽田", sky="rainy")
    schedule = Schedule(TIME, holiday=np.True_, series={np.str_("price"): np.float32(0.5)})
    assert received(schedule) == Schedule(TIME, holiday=1, series={"price": 0.5})


@pytest.mark.parametrize("kind", [float, *FLOATS])
def test_nan_is_a_missing_value_and_an_infinity_is_refused(kind):
    assert received(Reading(TIME, kind("nan"), 2.0)) == Reading(TIME, None, 2.0)
    assert received(Schedule(TIME, series={"a": kind("nan"), "b": 1})).series == {"b": 1}
    with pytest.raises(InvalidEvent, match="load is -inf"):
        wire.encode_events("north", Reading(TIME, kind("-inf")))


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (Schedule(TIME, series={"price": np.inf}), "series 'price' is inf"),
        (MonthlyTotal(TIME, np.nan), "pv_energy is nan"),
        (Reading(TIME, np.complex64(1)), "load must be a number or text, not complex64"),
        (Reading(TIME, np.timedelta64(1, "h")), "not timedelta64"),
        (Reading(TIME, np.ones(2)), "not ndarray"),
        (Reading(TIME, Decimal("sNaN")), "load is not a number"),
        (Weather(TIME, station=np.bytes_(b"x")), "not bytes_"),
        (Weather(TIME, station="\udc00"), "cannot be written in UTF-8"),
        (Reading(1000 * TIME), "time is 1709251200000, but must be seconds"),
        (Reading(np.nan), "time is nan"),
        (Reading(np.datetime64("2024-03-01")), "must be seconds"),
        (Weather(TIME, issued_at=datetime(2024, 3, 1, tzinfo=UTC)), "issued_at is datetime"),
        ({"time": TIME}, "not dict"),
    ],
)
def test_what_cannot_be_sent_is_named(event, cause):
    with pytest.raises(InvalidEvent, match=cause):
        wire.encode_events("north", [event])


def test_a_message_has_exactly_one_topic():
    assert wire.topic_of_all([Reading(TIME), MonthlyTotal(TIME, 1.0)]) == "meter"
    causes = {"no events": [], "meter.*weather": [Weather(TIME), Reading(TIME)], "not int": [1]}
    for cause, events in causes.items():
        with pytest.raises(InvalidEvent, match=cause):
            wire.topic_of_all(events)


def test_a_service_takes_readings_straight_from_arrays():
    readings = list(map(Reading, TIME + 3600 * np.arange(3), np.linspace(5, 6, 3)))

    async def submit():
        settings = ServiceSettings(database=":memory:", clock="event")
        async with Service(Config({}, {"model": "naive"}), settings) as service:
            return await service.submit_events("north", readings)

    message = asyncio.run(submit())
    assert (message.accepted, message.refusals) == (3, [])

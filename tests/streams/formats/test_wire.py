import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridahead.engine import POINT_FIELDS, Alert, Forecast, Reading, Schedule, Weather
from gridahead.streams.formats import wire

TIME = 1_709_251_200
GOOD = {"area": "north", "time": "2024-03-01T09:00+09:00", "load": 5}


def decode(value, key=None, topic="meter"):
    return wire.decode_events(topic, json.dumps(value).encode(), key)


@pytest.mark.parametrize(
    "event",
    [
        Reading(TIME, load=0.1 + 0.2, pv=1e-7),
        Weather(TIME, -3.5, 80, 2, 0, 100, issued_at=TIME - 7, station="羽田"),
        Schedule(TIME, 1.5, 2.5, 3.5, 1, series={"price": -4.0}, issued_at=TIME),
        Schedule(TIME, price=-4.5, price_short=80, price_long=0),
    ],
)
def test_an_event_comes_back_as_it_was_sent(event):
    topic = wire.topic_of(event)
    alone = wire.decode_events(topic, wire.encode_events("north", event), b"north")
    assert alone == wire.Decoded("north", [(None, event)], [])
    both = wire.decode_events(topic, wire.encode_events("north", [event, event]))
    assert both == wire.Decoded("north", [(0, event), (1, event)], [])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"laod": 1}, "unknown field `laod`"),
        ({"load": "5"}, "got `str` - at `load`"),
        ({"load": True}, "got `bool`"),
        ({"load": float("nan")}, "load is nan"),
        ({"load": float("inf")}, "load is inf"),
        ({"load": 10**400}, "out of range"),
        ({"time": "2024-03-01T09:00:00"}, "no offset"),
        ({"time": "yesterday"}, "not an ISO 8601 time"),
        ({"time": "0001-01-01T00:00+23:00"}, "years 1970 to 2199"),
        ({"area": "x" * 129}, "over 128 characters"),
        ({"time": TIME}, "at `time`"),
        ({"area": "south"}, "differs from the array's first area"),
        ({"area": "\ud800"}, "control character"),
    ],
)
def test_a_bad_item_is_refused_and_the_rest_of_its_array_goes_on(change, cause):
    decoded = decode([GOOD, GOOD | change, GOOD])
    assert decoded.events == [(0, Reading(TIME, 5.0)), (2, Reading(TIME, 5.0))]
    [refusal] = decoded.refusals
    assert refusal.item == 1
    assert cause in refusal.reason


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (b" ", "not JSON: it is empty"),
        (b"\xff\x00\xfe", "not JSON"),
        (b"null", "Expected `object`"),
        (b"[" * 100_000, "nested too deeply"),
        (b"[" * (wire.MOST_DEPTH + 1) + b"]" * (wire.MOST_DEPTH + 1), "the limit is 8 levels"),
        (b" " * (wire.MOST_BYTES + 1), "the limit is"),
        (json.dumps([0] * (wire.MOST_ITEMS + 1)).encode(), "the limit is"),
    ],
    ids=["blank", "binary", "null", "deep", "nested", "large", "long"],
)
def test_an_unusable_message_makes_one_small_dead_letter(value, cause):
    [refusal] = wire.decode_events("meter", value).refusals
    sent = wire.encode_dead_letter(None, wire.Origin("meter", 2, 7), refusal)
    letter = json.loads(sent.value)
    assert cause in letter["reason"]
    assert letter["origin"] == {"topic": "meter", "partition": 2, "offset": 7, "item": None}
    assert letter["truncated"] == (len(value) > wire.MOST_QUOTED)
    assert len(sent.value) < 2 * wire.MOST_QUOTED


def test_a_key_must_be_the_area():
    decoded = decode(GOOD, key=b"south")
    assert not decoded.events
    assert "differs from the message's key" in decoded.refusals[0].reason


TEXT = st.text(st.characters(), max_size=5) | st.just("\udc00")
NAMES = st.sampled_from(["area", "time", "load", "series", "station", "issued_at", "holiday"])
VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | TEXT | st.just("0001-01-01T00+23"),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(TEXT, inner, max_size=2),
    max_leaves=4,
)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(wire.INPUT_TOPICS), st.dictionaries(NAMES | TEXT, VALUES, max_size=2))
def test_any_item_is_either_an_event_or_a_dead_letter(topic, change):
    decoded = decode([{"area": "north", "time": GOOD["time"]} | change], topic=topic)
    assert len(decoded.events) + len(decoded.refusals) == 1
    for refusal in decoded.refusals:
        letter = wire.encode_dead_letter(decoded.area, wire.Origin(topic), refusal)
        assert json.loads(letter.value)["reason"]


def test_a_forecast_keeps_every_bit_of_its_points():
    points = np.random.default_rng(0).normal(size=(24, len(POINT_FIELDS)))
    sent = wire.encode_output(Forecast("north", "load", "WEEK", TIME, "x", (), TIME, 3600, points))
    message = json.loads(sent.value)
    assert (sent.topic, sent.area, message["schema"]) == ("forecasts.dam", "north", 1)
    assert [[p[name] for name in POINT_FIELDS] for p in message["points"]] == points.tolist()
    assert message["points"][1].items() >= {"time": "2024-03-01T01:00:00Z", "lead": 2}.items()


def test_an_alert_has_its_id_and_readable_times():
    alert = Alert("north", "load", "breach", "firing", TIME, TIME + 3600, TIME, "short", mw=2.5)
    message = json.loads(wire.encode_output(alert).value)
    expected = {"id": alert.id, "issued_at": "2024-03-01T01:00:00Z", "side": "short", "mw": 2.5}
    assert message.items() >= expected.items()

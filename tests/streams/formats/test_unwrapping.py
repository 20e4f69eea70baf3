"""Messages as other people's producers write them."""

import asyncio
import gzip
import json
import struct

import aiohttp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridahead.engine import Config, Reading, Schedule
from gridahead.streams import Service, ServiceSettings, listening
from gridahead.streams.formats import wire

TIME = 1_709_251_200
GOOD = {"area": "north", "time": "2024-03-01T00:00:00Z", "load": 5}
READING = Reading(TIME, 5.0)
HEADER = b"\0\0\0\0\x07"
TIMESTAMP = {"type": "int64", "name": "org.apache.kafka.connect.data.Timestamp", "version": 1}
DECIMAL = {
    "type": "bytes",
    "name": "org.apache.kafka.connect.data.Decimal",
    "parameters": {"scale": "2"},
}
# The same record of area, time and load.
AVRO = b"\x0anorth\x282024-03-01T00:00:00Z" + struct.pack("<d", 5)
PROTOBUF = b"\x0a\x05north\x12\x142024-03-01T00:00:00Z\x19" + struct.pack("<d", 5)


def plain(value):
    return json.dumps(value).encode()


def framed(value):
    return HEADER + plain(value)


def enveloped(value, schema=None):
    return plain({"schema": schema, "payload": value})


def both(value):
    return HEADER + enveloped(value)


def record(**fields):
    return {"type": "struct", "fields": [own | {"field": name} for name, own in fields.items()]}


def reason(value, key=None):
    decoded = wire.decode_events("meter", value, key)
    [refusal] = decoded.refusals
    assert (decoded.events, refusal.message, refusal.item) == ([], value, None)
    return refusal.reason


WRAPPERS = [plain, framed, enveloped, both]
KEYS = [wrap(key) for wrap in WRAPPERS for key in ("north", {"area": "north"})]


@pytest.mark.parametrize("wrap", WRAPPERS)
def test_any_wrapping_of_a_value_goes_with_any_of_its_key(wrap):
    for key in (None, b"north", enveloped(None), *KEYS):
        one, two = (wire.decode_events("meter", wrap(v), key) for v in (GOOD, [GOOD, GOOD]))
        assert one == wire.Decoded("north", [(None, READING)], []), key
        assert two == wire.Decoded("north", [(0, READING), (1, READING)], []), key


@pytest.mark.parametrize("wrap", WRAPPERS)
def test_a_wrapped_array_loses_only_its_bad_item(wrap):
    decoded = wire.decode_events("meter", wrap([GOOD | {"load": float("nan")}, GOOD]))
    assert decoded.events == [(1, READING)]
    assert [(r.item, r.reason[:11]) for r in decoded.refusals] == [(0, "load is nan")]


@pytest.mark.parametrize("area", ['"north"', "12", "1e3", "null", '{"area": "x"}', '"', "{", "北"])
def test_a_name_that_looks_like_json_works_with_its_plain_key_and_with_a_wrapped_one(area):
    for key in (area.encode(), *(wrap(area) for wrap in WRAPPERS)):
        decoded = wire.decode_events("meter", plain(GOOD | {"area": area}), key)
        assert decoded == wire.Decoded(area, [(None, READING)], []), key


def test_a_key_that_is_a_whole_number_names_the_area_of_those_digits():
    for key in (framed(12), enveloped(12), plain({"id": 12})):
        assert wire.decode_events("meter", plain(GOOD | {"area": "12"}), key).events


@pytest.mark.parametrize("key", KEYS)
def test_a_wrapped_key_must_still_be_the_area(key):
    assert reason(plain(GOOD | {"area": "south"}), key).endswith("the message's key, 'north'")
    assert wire.decode_events("meter", b"{", key).area == "north"


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        (plain({"area": "north", "time": 1}), "the area's name and nothing else"),
        (HEADER + b"\x0anorth", "the key is not JSON: it looks like Avro"),
        (HEADER + b"\0\x0a\x05north", "the key is not JSON: it looks like Protobuf"),
        (b"\0\0\0\x0c", "StringSerializer"),
        (HEADER + b"[" * 100_000, "nested too deeply"),
    ],
    ids=["struct", "avro", "protobuf", "integer", "deep"],
)
def test_a_key_that_cannot_be_read_is_blamed(key, cause):
    assert cause in reason(plain(GOOD), key)


def test_a_timestamp_is_milliseconds_only_where_the_schema_says_so():
    item = GOOD | {"time": 1000 * TIME, "received_at": 1000 * TIME + 1}
    schema = record(time=TIMESTAMP, received_at=TIMESTAMP)
    expected = Reading(TIME, 5.0, received_at=TIME + 1)
    assert wire.decode_events("meter", enveloped(item, schema)).events == [(None, expected)]
    assert "at `time`" in reason(enveloped(item, record(time={"type": "int64"})))

    items = [item | {"received_at": None}, item | {"time": 10**30}, item]
    decoded = wire.decode_events("meter", enveloped(items, {"type": "array", "items": schema}))
    assert decoded.events == [(0, READING), (2, expected)]
    why = "time must lie in the years 1970 to 2199"
    assert decoded.refusals == [wire.Refusal(why, plain(items[1]), 1)]


def test_a_decimal_is_read_in_base64_or_as_a_number():
    series = {"type": "map", "keys": {"type": "string"}, "values": DECIMAL}
    schema = record(position=DECIMAL, base_forecast=DECIMAL, series=series)
    item = {"area": "north", "time": GOOD["time"], "position": "AT1Y", "base_forecast": 1.5}
    decoded = wire.decode_events("schedule", enveloped(item | {"series": {"a": "/2o="}}, schema))
    assert decoded.events == [(None, Schedule(TIME, 1.5, 812.4, series={"a": -1.5}))]
    assert "load is not a Decimal" in reason(enveloped(GOOD | {"load": "?"}, record(load=DECIMAL)))


@pytest.mark.parametrize("value", [b"", enveloped(None), enveloped(None, record()), both(None)])
@pytest.mark.parametrize("key", [None, b"north", framed("north"), HEADER + AVRO])
def test_a_tombstone_is_skipped(value, key):
    decoded = wire.decode_events("meter", value, key)
    assert (decoded.events, decoded.refusals) == ([], [])


def test_an_empty_http_body_is_no_tombstone():
    async def post():
        service = Service(Config(), ServiceSettings(database=":memory:", clock="event", port=0))
        async with (
            service,
            listening(service) as url,
            aiohttp.request("POST", f"{url}/api/v1/meter", data=b"") as response,
        ):
            return response.status, (await response.json())["refusals"], service.latest.dead_letters

    status, refusals, letters = asyncio.run(post())
    assert (status, len(letters)) == (422, 1)
    assert refusals == [{"item": None, "reason": "the message is not JSON: it is empty"}]


@pytest.mark.parametrize(
    ("value", "name"),
    [
        (HEADER + AVRO, "looks like Avro from a Schema Registry serializer (schema id 7)"),
        (HEADER + b"\0" + AVRO, "looks like Avro"),  # its first field is a union
        (b"\xc3\x01" + bytes(8) + AVRO, "is Avro in its single-object encoding"),
        (b"Obj\x01\x04\x16avro.schema", "is an Avro container file"),
        (HEADER + b"\0" + PROTOBUF, "looks like Protobuf from a Schema Registry serializer"),
        (HEADER + b"\x04\x02\x00" + PROTOBUF, "looks like Protobuf from"),  # a nested message
        (PROTOBUF, "looks like Protobuf;"),
        (AVRO, "is binary (it starts 0a 6e 6f 72 74 68 28 32), such as Avro with no header"),
        (gzip.compress(plain(GOOD), mtime=0), "is compressed with gzip"),
    ],
)
def test_a_binary_format_is_named_with_its_remedy(value, name):
    assert reason(value).startswith(f"the message is not JSON: it {name}")
    assert "; send JSON" in reason(value)


def test_broken_json_is_not_taken_for_a_binary_format():
    assert "after its Schema Registry header, Expecting" in reason(framed(GOOD)[:-1])
    assert reason('{"area": "Zürich"}'.encode("latin-1")).endswith("it is not UTF-8 text")
    assert "Invalid control character" in reason(b'{"area": "\x01"}')


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32-be"])
def test_json_in_another_unicode_encoding_is_not_taken_for_a_header(encoding):
    value = json.dumps(GOOD).encode(encoding)
    assert wire.decode_events("meter", value).events == [(None, READING)]


@pytest.mark.parametrize("wrap", WRAPPERS)
def test_the_limits_hold_inside_any_wrapping(wrap):
    deep = json.loads("[" * (wire.MOST_DEPTH + 1) + "]" * (wire.MOST_DEPTH + 1))
    assert "the limit is 8 levels" in reason(wrap(deep))
    assert "the limit is 8 levels" in reason(enveloped(GOOD, deep))
    assert "the limit is 10000" in reason(wrap([0] * (wire.MOST_ITEMS + 1)))
    assert "the limit is 1000000" in reason(wrap("x" * wire.MOST_BYTES))


WORDS = st.sampled_from(["type", "name", "field", "fields", "items", "values", "time", "array"])
JUNK = st.recursive(
    st.none()
    | st.floats()
    | st.integers()
    | WORDS
    | st.sampled_from([TIMESTAMP, "\udc00", "AQ=="]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=4,
)
TYPES = st.just(TIMESTAMP) | JUNK.map(lambda scale: DECIMAL | {"parameters": {"scale": scale}})
SCHEMAS = JUNK | st.builds(record, time=TYPES, load=TYPES)
ITEMS = st.fixed_dictionaries({"area": st.just("north"), "time": JUNK, "load": JUNK})
BYTES = st.binary(max_size=24).map(HEADER.__add__) | st.builds(enveloped, ITEMS, SCHEMAS)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(BYTES, st.none() | BYTES | JUNK.map(framed))
def test_any_wrapped_item_is_either_an_event_or_a_dead_letter(value, key):
    decoded = wire.decode_events("meter", value, key)
    assert decoded.events or decoded.refusals or json.loads(value[len(HEADER) :]) == []
    for refusal in decoded.refusals:
        letter = wire.encode_dead_letter(decoded.area, wire.Origin("meter"), refusal)
        assert "codec" not in json.loads(letter.value)["reason"]

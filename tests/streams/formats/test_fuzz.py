"""Whatever is sent, an area takes it or refuses it with a cause. It never fails."""

import asyncio
import json

from hypothesis import example, given, settings
from hypothesis import strategies as st

from gridahead.engine import Config
from gridahead.engine.core.outputs import iso
from gridahead.streams import Service, ServiceSettings
from gridahead.streams.formats import wire

START, HOUR = 1_709_251_200, 3600
CONFIG = Config({}, {"series": ["price"], "timezone": "America/Santiago"})
SEEDED = settings(derandomize=True, deadline=None, database=None)

TEXT = st.text(max_size=4) | st.sampled_from(["\udc00", "\0", "x" * 300])
JUNK = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | TEXT,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(TEXT, inner, max_size=2),
    max_leaves=3,
)
NUMBER = st.floats(0, 60) | st.sampled_from([0, -1e9, 1e9, 5e-324, None]) | st.floats()
EDGES = ["0001-01-01T00+23", "9999-12-31T23-23", "1970-01-01T00Z", "2199-12-31T23Z", "2024-03-01"]
TIME = st.integers(-30, 60).map(lambda hour: iso(START + hour * HOUR)) | st.sampled_from(EDGES)
FIELDS = {
    "issued_at": TIME,
    "station": TEXT,
    "series": st.dictionaries(st.just("price") | TEXT, NUMBER, max_size=2),
}


def items(topic):
    names = wire.FORMS[topic][0].__struct_fields__
    optional = {name: FIELDS.get(name, NUMBER) for name in names[2:]}
    fair = st.fixed_dictionaries({"time": TIME}, optional=optional)
    changes = st.just({}) | st.dictionaries(st.sampled_from(names) | TEXT, JUNK, max_size=1)
    return st.tuples(st.just(topic), st.lists(st.builds(dict.__or__, fair, changes), max_size=5))


def test_no_item_makes_an_area_fail(caplog):
    areas = iter(range(10**6))
    service = Service(CONFIG, ServiceSettings(database=":memory:", clock="event", weather_wait=0))

    async def send(messages):
        area = {"area": f"area {next(areas)}"}
        for topic, parts in messages:
            message = await service.submit(topic, json.dumps([area | p for p in parts]).encode())
            assert message.accepted + len(message.refusals) == len(parts)
            assert all(refusal.item is not None and refusal.reason for refusal in message.refusals)
        assert not service.metrics.registry.get_sample_value("gridahead_area_failures_total")

    @settings(SEEDED, max_examples=60)
    @given(st.lists(st.one_of(*map(items, wire.INPUT_TOPICS)), min_size=1, max_size=3))
    @example([("meter", [{"time": time, "load": 1e9} for time in EDGES])])
    @example([("meter", [{"time": time, "load": 0} for time in EDGES[::-1]])])
    @example([("schedule", [{"time": iso(START), "series": {"\udc00": 1}}])])
    @example(
        [("meter", [{"time": iso(START + n * HOUR), "load": (-1e9) ** (n % 2)} for n in range(40)])]
    )
    def check(messages):
        runner.run(send(messages))

    with asyncio.Runner() as runner:
        runner.run(service.__aenter__())
        try:
            check()
        finally:
            runner.run(service.__aexit__())
    assert not [record for record in caplog.records if record.levelname == "ERROR"]


GOOD = b'[{"area": "north", "time": "2024-03-01T09:00:00+09:00", "series": {"price": 5.5}}]'
SPLICED = st.builds(
    lambda at, cut, patch: GOOD[:at] + patch + GOOD[at + cut :],
    st.integers(0, len(GOOD)),
    st.integers(0, 4),
    st.binary(max_size=3) | st.sampled_from([b"NaN", b"e999", b"\\ud800", b"9" * 5000, b"[" * 999]),
)


@settings(SEEDED, max_examples=400)
@given(st.sampled_from(wire.INPUT_TOPICS), SPLICED | st.binary(), st.none() | st.binary(max_size=6))
def test_any_bytes_decode_to_events_or_to_dead_letters(topic, value, key):
    decoded = wire.decode_events(topic, value, key)
    assert decoded.events or decoded.refusals or value == b"" or json.loads(value) == []
    for _, event in decoded.events:
        again = wire.decode_events(topic, wire.encode_events(decoded.area, event))
        assert again.events == [(None, event)]
    for refusal in decoded.refusals:
        letter = wire.encode_dead_letter(decoded.area, wire.Origin(topic), refusal)
        assert json.loads(letter.value)["reason"]

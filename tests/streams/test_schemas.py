import asyncio
import json
import re
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from gridahead.engine import Config, Reading, Schedule, Weather
from gridahead.streams import Service, ServiceSettings, schemas
from gridahead.streams.formats import wire

DOCS = Path(__file__).parents[2] / "docs"
START, HOUR = 1_709_251_200, 3600


def validator(topic):
    return Draft202012Validator(json.loads((DOCS / "schemas" / f"{topic}.json").read_text()))


def test_the_published_schemas_are_current(tmp_path):
    schemas.write(tmp_path)
    made, published = (
        {path.name: json.loads(path.read_text()) for path in folder.iterdir()}
        for folder in (tmp_path, DOCS / "schemas")
    )
    assert made == published, "run: python -m gridahead.streams.schemas docs/schemas"
    for schema in made.values():
        Draft202012Validator.check_schema(schema)


def test_real_inputs_and_outputs_fit_their_schemas():
    config = Config({}, {"model": "naive", "days": 2, "series": ["price"], "tariff": "takeda"})
    times = range(START, START + 60 * HOUR, HOUR)
    inputs = [
        [Weather(time, 9, 80, 2, 0, 100, issued_at=START, station="羽田") for time in times],
        [Schedule(time, 100, 100, 3, 0, series={"price": -4.0}) for time in times],
        [Reading(time, load=100 + time % 17, pv=0) for time in times],
    ]
    sent = []

    async def run():
        async with Service(config, ServiceSettings(database=":memory:", clock="event")) as service:
            service.subscribe(lambda published: sent.extend(published.messages))
            for events in inputs:
                value = wire.encode_events("north", events)
                validator(wire.topic_of(events[0])).validate(json.loads(value))
                assert (await service.submit(wire.topic_of(events[0]), value)).accepted == 60
            await service.submit("meter", b"\xff")
            await service.submit_events("north", [Weather(START, temperature=300)])

    asyncio.run(run())
    validators = {topic: validator(topic) for topic in wire.OUTPUT_TOPICS}
    assert {message.topic for message in sent} == set(validators)
    for message in sent:
        fields, its = json.loads(message.value), validators[message.topic]
        its.validate(fields)
        assert fields.keys() == its.schema["properties"].keys() - {"sub_areas"}  # monthly PV's


@pytest.mark.parametrize("change", [{"laod": 1}, {"load": "5"}, {"area": ""}, {"time": None}])
def test_the_schema_refuses_what_the_decoder_refuses(change):
    item = {"area": "north", "time": "2024-03-01T00:00:00Z"} | change
    assert wire.decode_events("meter", json.dumps(item).encode()).refusals
    assert not validator("meter").is_valid(item)


def test_the_manuals_examples_fit_their_schemas():
    page = (DOCS / "reference/messages.md").read_text()
    examples = re.findall(r"```json title=(\S+)\n(.*?)```", page, re.DOTALL)
    assert examples
    for topic, text in examples:
        validator(topic).validate(json.loads(text))

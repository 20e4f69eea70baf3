"""A JSON Schema for each topic. `python -m gridahead.streams.schemas DIR` writes them."""

import json
import sys
from pathlib import Path
from typing import Any, get_args

import msgspec

from ..engine import POINT_FIELDS, Alert
from ..engine.core.events import RANGES, SERIES_RANGE
from ..engine.core.names import LONGEST_NAME
from ..engine.core.targets import Target
from .formats import wire

Schema = dict[str, Any]

_TEXT: Schema = {"type": "string"}
_TIME: Schema = {"type": "string", "format": "date-time"}
_AREA: Schema = {"type": "string", "minLength": 1, "maxLength": LONGEST_NAME}
_HEAD = {"id": _TEXT, "schema": {"const": wire.SCHEMA}, "area": _AREA}


def schema(topic: wire.InputTopic | wire.OutputTopic) -> Schema:
    match topic:
        case "forecasts.ham":
            body = _forecast(["HAM"])
        case "forecasts.dam":
            body = _forecast(["DAM", "WEEK"])
        case "alerts":
            body = _object(_HEAD | _fields(Alert) | dict.fromkeys(wire.ALERT_TIMES, _TIME))
        case "dead-letters":
            body = _dead_letter()
        case _:
            body = _input(topic)
    title = wire.topic_name(wire.DEFAULT_PREFIX, topic)
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": title, **body}


def write(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for topic in (*wire.INPUT_TOPICS, *wire.OUTPUT_TOPICS):
        (folder / f"{topic}.json").write_text(json.dumps(schema(topic), indent=2) + "\n")


def _input(topic: wire.InputTopic) -> Schema:
    fields = _fields(wire.FORMS[topic][0])
    limited = {name: _number(*bounds) for name, bounds in RANGES.items()} | {
        **dict.fromkeys(wire.STAMPS, _TIME),
        "station": _TEXT | {"maxLength": wire.LONGEST_STATION},
        "sub_area": _TEXT | {"maxLength": wire.LONGEST_STATION},
        "series": {"type": "object", "additionalProperties": _number(*SERIES_RANGE)},
    }
    for flag in ("holiday", "unit_confirmed"):
        limited[flag] |= {"type": ["number", "boolean"]}
    fields |= {name: _or_null(limited[name]) for name in fields if name in limited}
    item = _object(fields | {"area": _AREA, "time": _TIME})
    item |= {"required": ["area", "time"], "additionalProperties": False}
    one = {"$ref": "#/$defs/item"}
    forms, defined = [one, {"type": "array", "items": one, "maxItems": wire.MOST_ITEMS}], {}
    if topic == "meter":
        (report,), defined = msgspec.json.schema_components([wire.ReportForm])
        forms.append(report)
    return {"anyOf": forms, "$defs": {"item": item, **defined}}


def _forecast(markets: list[str]) -> Schema:
    point = {"time": _TIME, "lead": {"type": "integer"}}
    for name in POINT_FIELDS:
        point[name] = _or_null(_number(0, 1) if name.startswith("risk") else {"type": "number"})
    fields = {
        "target": {"enum": list(get_args(Target))},
        "market": {"enum": markets},
        "issued_at": _TIME,
        "model": _TEXT,
        "quality": {"type": "array", "items": _TEXT},
        "points": {"type": "array", "items": _object(point), "minItems": 1},
    }
    body, part = _object(_HEAD | fields), {"type": "array", "items": {"type": "number"}}
    body["properties"]["sub_areas"] = {"type": "object", "additionalProperties": part}
    return body


def _dead_letter() -> Schema:
    fields = {
        "area": _or_null(_TEXT),  # whatever the message's key held
        "origin": _object(_fields(wire.Origin) | {"item": _or_null({"type": "integer"})}),
        "reason": _TEXT,
        "message": _TEXT,
        "truncated": {"type": "boolean"},
    }
    return _object(_HEAD | fields)


def _fields(struct: type[msgspec.Struct]) -> dict[str, Schema]:
    return {one.name: msgspec.json.schema(one.type) for one in msgspec.structs.fields(struct)}


def _object(fields: dict[str, Schema]) -> Schema:
    """It allows other fields, since output may gain some without a new `schema` number."""
    return {"type": "object", "properties": fields, "required": list(fields)}


def _number(low: float, high: float) -> Schema:
    return {"type": "number", "minimum": low, "maximum": high}


def _or_null(value: Schema) -> Schema:
    kinds = value["type"] if isinstance(value["type"], list) else [value["type"]]
    return value | {"type": [*kinds, "null"]}


if __name__ == "__main__":
    write(Path(sys.argv[1]))

"""Kafka Connect's logical types, turned into the JSON that a plain message would hold."""

import base64
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any

from ...engine import InvalidEvent
from ...engine.core.events import check_time

TIMESTAMP = "org.apache.kafka.connect.data.Timestamp"  # milliseconds since the Unix epoch
DECIMAL = "org.apache.kafka.connect.data.Decimal"  # a big-endian integer in base64, and a scale

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

Converter = Callable[[Any], Any]


def converter(schema: Any, name: str = "a value") -> Converter | None:
    """What makes a value of `schema` plain, or raises InvalidEvent. None if it already is.

    A value that does not fit its schema is left as it is, for the checks of a plain message.
    """
    match schema:
        case {"name": str(logical)} if logical == TIMESTAMP:
            return partial(_timestamp, name)
        case {"name": str(logical), "parameters": {"scale": scale}} if logical == DECIMAL:
            return partial(_decimal, name, scale)
        case {"type": "array", "items": items}:  # a message's items are converted one by one
            return converter(items, name)
        case {"type": "map", "values": values} if each := converter(values, name):
            return partial(_object, {}, each)
        case {"type": "struct", "fields": list(fields)}:
            named = (f for f in fields if isinstance(f, dict) and isinstance(f.get("field"), str))
            found = {f["field"]: own for f in named if (own := converter(f, f["field"]))}
            return partial(_object, found, None) if found else None
    return None


def _object(by_name: dict[str, Converter], otherwise: Converter | None, value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return {
        name: convert(part) if (convert := by_name.get(name, otherwise)) else part
        for name, part in value.items()
    }


def _timestamp(name: str, value: Any) -> Any:
    if type(value) is not int:
        return value
    check_time(name, value // 1000)
    return (_EPOCH + timedelta(milliseconds=value)).isoformat()


def _decimal(name: str, scale: Any, value: Any) -> Any:
    if not value or not isinstance(value, str):  # with decimal.format=NUMERIC it is a number
        return value
    try:
        digits = int.from_bytes(base64.b64decode(value, validate=True), signed=True)
        return float(f"{digits}e{-int(scale)}")
    except (ValueError, TypeError, OverflowError):
        raise InvalidEvent(f"{name} is not a Decimal in base64 with a whole scale") from None

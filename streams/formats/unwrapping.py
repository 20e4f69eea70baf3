"""Finds the JSON in a key or a value, inside whatever its producer put around it.

That is a Schema Registry header, Kafka Connect's envelope, both, or nothing.
"""

import json
from contextlib import suppress
from typing import Any

import msgspec

from ...engine import InvalidEvent
from .binary import HEADER_BYTES, binary_format, is_framed
from .connect_types import Converter, converter

MOST_BYTES = 1_000_000  # in one message; just under a Kafka broker's default limit
MOST_ITEMS = 10_000  # in one array
MOST_DEPTH = 8  # of arrays and objects; a good message has 3 at most, and its schema 7
TOO_DEEP = f"the message is nested too deeply: the limit is {MOST_DEPTH} levels"

_ENVELOPE = {"schema", "payload"}
_REMEDIES = {
    "message": "send JSON, as a JSON Schema serializer or Kafka Connect's JsonConverter does",
    "key": "send the area's name, as a StringSerializer or Kafka Connect's StringConverter does",
}


def unwrap_value(value: bytes) -> tuple[Any, Converter | None]:
    """The item or the list of items in `value`, and what makes each plain if it is not.

    A tombstone is an empty list. Raises InvalidEvent if the whole message is of no use.
    """
    if not value:
        return [], None
    document, convert = _parse(value, "message"), None
    if type(document) is dict and "payload" in document and document.keys() == _ENVELOPE:
        schema, document = document["schema"], document["payload"]
        if document is None:
            return [], None
        if is_deeper(schema, MOST_DEPTH):
            raise InvalidEvent(TOO_DEEP)
        convert = converter(schema)
    if type(document) is list and len(document) > MOST_ITEMS:
        raise InvalidEvent(f"the array has {len(document)} items, and the limit is {MOST_ITEMS}")
    return document, convert


def unwrap_key(key: bytes, document: Any) -> str | None:
    """The area that `key` names, or None if it holds a null. Raises InvalidEvent.

    A name may itself look like JSON, so the key is taken as it stands if an item has that area.
    """
    text = key.decode(errors="replace")
    for item in document if type(document) is list else (document,):
        if type(item) is dict and item.get("area") == text:
            return text
    if not text.lstrip().startswith(('"', "{")) and not binary_format(key) and not is_framed(key):
        return text
    try:
        found = _parse(key, "key")
    except InvalidEvent:
        if text.isprintable():
            return text
        raise
    if type(found) is dict and found.keys() == _ENVELOPE:
        found = found["payload"]
    if type(found) is dict and len(found) == 1:
        [found] = found.values()
    if type(found) not in (str, int, type(None)):
        raise InvalidEvent("the key must hold the area's name and nothing else")
    return None if found is None else str(found)


def is_deeper(value: Any, levels: int) -> bool:
    if not isinstance(value, list | dict):
        return False
    inner = value.values() if isinstance(value, dict) else value
    return not levels or any(is_deeper(one, levels - 1) for one in inner)


def _parse(raw: bytes, part: str) -> Any:
    if len(raw) > MOST_BYTES:
        raise InvalidEvent(f"the {part} has {len(raw)} bytes, and the limit is {MOST_BYTES}")
    try:
        try:
            return msgspec.json.decode(raw)
        except (msgspec.DecodeError, UnicodeError):
            return _parse_leniently(raw)
    except RecursionError:
        raise InvalidEvent(TOO_DEEP) from None
    except ValueError as error:
        if found := binary_format(raw):
            cause = f"it {found}; {_REMEDIES[part]}"
        elif isinstance(error, UnicodeError):
            cause = "it is not UTF-8 text"
        elif is_framed(raw):
            cause = f"after its Schema Registry header, {error}"
        else:
            cause = str(error) if raw.strip() else "it is empty"
        raise InvalidEvent(f"the {part} is not JSON: {cause}") from None


def _parse_leniently(raw: bytes) -> Any:
    """Many encoders write NaN or Infinity. That should cost one item, not its whole array."""
    if not is_framed(raw):
        return json.loads(raw)
    try:
        return json.loads(raw[HEADER_BYTES:].decode())
    except ValueError:
        with suppress(ValueError):
            return json.loads(raw)  # big-endian UTF-16 and UTF-32 start with a zero too
        raise

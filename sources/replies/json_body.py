"""JSON within limits, and checked against the shape that a service documents."""

import json
from typing import Any, TypeVar

import msgspec

from .errors import BadReply

LARGEST = 2**28  # bytes

Shape = TypeVar("Shape")


def decode(content: bytes) -> Any:
    """The document, or None if there is no body."""
    if len(content) > LARGEST:
        raise BadReply(f"the JSON is over {LARGEST >> 20} MB; ask for less at a time")
    if not content.strip():
        return None
    try:
        return json.loads(content)
    except json.JSONDecodeError as error:
        if content.lstrip().startswith(b"<"):
            raise BadReply("the reply is a web page or XML, not JSON") from None
        raise BadReply(f"not valid JSON, on line {error.lineno}: {error.msg}") from None
    except ValueError:
        raise BadReply("not valid JSON: it is not text, or has an endless number") from None
    except RecursionError:
        raise BadReply("the JSON is nested too deeply") from None


def shaped(document: Any, shape: type[Shape], service: str) -> Shape:
    """`document` as a `shape`, with numbers taken from strings too."""
    try:
        return msgspec.convert(document, shape, strict=False)
    except msgspec.ValidationError as error:
        # msgspec names types and paths, and quotes no value.
        raise BadReply(f"not a reply of {service}: {error}") from None

"""What an area may be called, and how its name stays text in a spreadsheet."""

import re

from .errors import InvalidEvent

LONGEST_NAME = 128  # characters

# Control characters, Unicode's line breaks, and lone surrogates, which UTF-8 cannot encode.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_FORMULA_STARTS = tuple("=+-@\t\r＝＋－＠")


def check_area_name(name: str) -> None:
    """Raises InvalidEvent unless `name` is one line of text. Markup is text like any other."""
    if not name:
        raise InvalidEvent("the area's name is empty")
    if len(name) > LONGEST_NAME:
        raise InvalidEvent(f"area name {name[:20]!r}… is over {LONGEST_NAME} characters long")
    if _UNPRINTABLE.search(name):
        raise InvalidEvent(f"area name {name!r} holds a control character")
    if name != name.strip():
        raise InvalidEvent(f"area name {name!r} starts or ends with a space")


def defused(text: str) -> str:
    """`text`, after an apostrophe if a spreadsheet would take it for a formula."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text

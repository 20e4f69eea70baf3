"""The ways of writing one date, one time of day, or both."""

import math
import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from .sheet import quoted
from .vocabulary import plain
from .zones import offset_of

DAY = 86_400
UNIX_TIME = re.compile(r"1\d{9}(\d{3})?(\.0+)?")  # in seconds or milliseconds
_EPOCH = datetime(1970, 1, 1)
_SPREADSHEET_EPOCH = 25_569  # the serial number of 1970-01-01
_MONTHS = (
    *("jan ene gen", "feb fev", "mar mrz", "apr avr abr", "may mai mag mei", "jun juin giu"),
    *("jul juil lug", "aug aou ago", "sep set", "oct okt ott", "nov", "dec dez dic"),
)
_DATE = re.compile(
    r"(?:[^\W\d]{2,9}\.?,? (?=\d+\D+\d|[^\W\d]))??"
    r"(?:(\d{4}|\d\d?|[^\W\d]{3,9})([-/.年년 ]) ?"
    r"(\d\d?|[^\W\d]{3,9})[-/.,月월 ] ?(\d{4}|\d\d?)[日일]?"
    r"|((?:19|20|21)\d\d)([01]\d)([0-3]\d))"
)
_CLOCK = re.compile(
    r"(\d\d?)(?:[:.h時]?(\d\d)分?(?::?(\d\d(?:[.,]\d+)?))?|[h時])? ?(?:([ap])\.? ?m\.?)?"
    r" ?(?:uhr|dst|[x*])? ?(.*)",
    re.IGNORECASE,
)
_RANGE = re.compile(r" +(?:[-–~〜]|to|bis) +|[–~〜]|(?<=:\d\d)-(?=\d\d?:\d\d$)|/(?=\d{4}-)")


class Stamp(NamedTuple):
    """What one cell says of a date, a time of day and an offset."""

    day: float = math.nan  # seconds from the epoch to its midnight, on the file's clock
    clock: float = math.nan  # seconds from that midnight
    offset: float = math.nan  # seconds ahead of UTC
    length: float = math.nan  # seconds, if it is an interval


def is_dated(text: str) -> bool:
    """Whether `text` starts with a date, and has only a time of day after it."""
    if len(text) < 6 or len(text) > 90:
        return False
    for order in ("dmy", "mdy"):
        with suppress(ValueError):
            return not math.isnan(_written(text.strip(), order).day)
    return False


def is_clock(text: str) -> bool:
    with suppress(ValueError):
        return bool(re.search(r"\d[:h時]|[ap]m$", text.lower())) and clock_of(text).clock >= 0
    return False


def date_order(texts: list[str]) -> tuple[str | None, str]:
    """The order that the dates show, if they show one, and a date that raises the question."""
    doubtful = ""
    for text in texts:
        found = None if text[:4].isdigit() else _DATE.match(text)
        if not found or not (found[1] and found[1].isdigit() and found[3].isdigit()):
            continue
        first, second = int(found[1]), int(found[3])
        if len(found[4]) == 2 and found[2] != ".":
            return None, text  # the year may be at either end
        if second > 12:
            return "mdy", text
        if first > 12:
            return "dmy", text
        # Nobody puts the month first in a date with full stops.
        if first != second and found[2] != ".":
            doubtful = doubtful or text
    return (None, doubtful) if doubtful else ("dmy", "")


def stamp_of(text: str, order: str) -> Stamp:
    """A date, with or without a time. A number is Unix time or a spreadsheet's serial date."""
    if UNIX_TIME.fullmatch(text):
        seconds = float(text) / (1000 if float(text) > 1e11 else 1)
        return Stamp(seconds // DAY * DAY, seconds % DAY, 0)
    if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text):
        seconds = round((float(text.replace(",", ".")) - _SPREADSHEET_EPOCH) * 1440) * 60
        return Stamp(seconds // DAY * DAY, seconds % DAY)
    return _written(text, order)


def clock_of(text: str) -> Stamp:
    """A time of day, or a range of two."""
    first, *last = _RANGE.split(unicodedata.normalize("NFKC", text), maxsplit=1)
    if last and ":" in last[0] and (_clock(last[0])[0] - _clock(first)[0]) % DAY <= 3600:
        clock, offset = _clock(first)
        return Stamp(math.nan, clock, offset, (_clock(last[0])[0] - clock) % DAY)
    return Stamp(math.nan, *_clock(text))


def _written(text: str, order: str) -> Stamp:
    # After a space, "00:00-01:00" is a range of times, and not a time and its offset.
    if text[10:11] == "T" or (text[10:11] == " " and text[16:17] != "-"):
        with suppress(ValueError):
            return _iso(datetime.fromisoformat(text))
    try:
        first, *last = _RANGE.split(unicodedata.normalize("NFKC", text), maxsplit=1)
        start = _moment(first, order)
        if not last:
            return start
        end = _moment(last[0], order) if _DATE.match(last[0]) else clock_of(last[0])
        length = (end.clock - start.clock) % DAY
        if "-" + last[0] == text[len(first) :] and not 0 < length <= 3600:
            return _moment(text, order)  # the dash began an offset
        zone = end.offset if math.isnan(start.offset) else start.offset
        return start._replace(offset=zone, length=length)
    except (ValueError, OverflowError):
        raise ValueError(f"{quoted(text)} is not a time such as 2024-03-01T10:00+01:00") from None


def _iso(moment: datetime) -> Stamp:
    seconds = (moment.replace(tzinfo=None) - _EPOCH) / timedelta(seconds=1)
    offset = moment.utcoffset()
    ahead = math.nan if offset is None else offset.total_seconds()
    return Stamp(seconds // DAY * DAY, seconds % DAY, ahead)


def _moment(text: str, order: str) -> Stamp:
    if not (found := _DATE.match(text)):
        raise ValueError
    day = _day(tuple(filter(None, found.group(1, 3, 4, 5, 6, 7))), order)
    rest = text[found.end() :].lstrip(" T,:_")
    return Stamp(day, *_clock(rest)) if rest else Stamp(day)


@lru_cache(maxsize=1024)
def _day(parts: tuple[str, ...], order: str) -> int:
    if not parts[0].isdigit():
        order = "mdy"
    elif len(parts[0]) == 4:
        order = "ymd"
    elif not parts[1].isdigit():
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    return (date(century + int(year), _month(month), int(day)) - _EPOCH.date()).days * DAY


def _month(text: str) -> int:
    for number, names in enumerate(() if text.isdigit() else _MONTHS, 1):
        if plain(text).startswith(tuple(names.split())):
            return number
    return int(text)


@lru_cache(maxsize=4096)
def _clock(text: str) -> tuple[float, float]:
    if found := _CLOCK.fullmatch(text.strip()):
        hour, minute = int(found[1]), int(found[2] or 0)
        second = float((found[3] or "0").replace(",", "."))
        sound = minute < 60 and second < 61 and hour <= (12 if found[4] else 24)
        if found[4]:
            hour = hour % 12 + 12 * (found[4].lower() == "p")
        if sound:
            return 3600 * hour + 60 * minute + second, offset_of(found[5])
    raise ValueError(f"{quoted(text)} is not a time of day such as 13:30")

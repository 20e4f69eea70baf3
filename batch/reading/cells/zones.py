"""The ways in which files name a time zone."""

import math
import re
from datetime import datetime, timedelta, timezone, tzinfo

from ....engine.core.zones import time_zone
from ...errors import InvalidTable
from .sheet import Sheet, quoted
from .vocabulary import ZONE

# Hours ahead of UTC. CST is taken as North American and BST as British; IST has too many homes.
_HOURS = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1},
    **{"MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3, "JST": 9, "KST": 9, "AWST": 8, "ACST": 9.5},
    **{"ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "EST": -5, "EDT": -4},
    **{"CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "HST": -10},
}
# In a heading, these stand for the clock on the wall, summer and winter.
_PREVAILING = {
    **{"CET": "Europe/Brussels", "MEZ": "Europe/Brussels", "EET": "Europe/Athens"},
    **{"WET": "Europe/Lisbon", "BST": "Europe/London", "EPT": "America/New_York"},
    **{"CPT": "America/Chicago", "MPT": "America/Denver", "PPT": "America/Los_Angeles"},
}
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+−])([01]?\d)(?::?([0-5]\d))?")


def offset_of(text: str) -> float:
    """Seconds ahead of UTC; NaN for no text."""
    name = text.strip("()[] ").upper()
    if not name:
        return math.nan
    if name in _HOURS:
        return 3600 * _HOURS[name]
    if found := _OFFSET.fullmatch(name):
        return (1 if found[1] == "+" else -1) * (3600 * int(found[2]) + 60 * int(found[3] or 0))
    raise ValueError(f"{quoted(text)} is not a UTC offset such as +01:00")


def zone_in(heading: str) -> tzinfo | None:
    """The zone that a column's name states."""
    if found := re.search(r"\b[A-Z][a-z]+/[A-Z]\w+", heading):
        try:
            return zone_named(found[0])
        except InvalidTable:
            pass  # such as "Date/Time"
    heading = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{3})(?=[A-Z][a-z])", " ", heading).upper()
    if found := re.search(rf"(?=UTC|GMT){_OFFSET.pattern}", heading):
        return timezone(timedelta(seconds=offset_of(found[0])))
    words = re.findall("[A-Z]{3,}", heading)
    for word in words:
        if word in _PREVAILING:
            return time_zone(_PREVAILING[word])
    hours = {_HOURS[word] for word in words if word in _HOURS}
    return timezone(timedelta(hours=hours.pop())) if len(hours) == 1 else None


def zone_above(sheet: Sheet) -> tzinfo | None:
    """The zone in a file's details: beside the words "time zone", or below them."""
    for text in sheet.details(ZONE):
        if _OFFSET.fullmatch(text):
            return zone_named(text)
        if re.fullmatch(r"-?1?\d(\.\d+)?", text):
            return timezone(timedelta(hours=float(text)))
        if zone := zone_in(text):
            return zone
    return None


def standard_time(zone: tzinfo, year: int) -> timezone:
    """The zone's offset in its winter."""
    offsets = (datetime(year, month, 1, tzinfo=zone).utcoffset() for month in (1, 7))
    return timezone(min(offset or timedelta() for offset in offsets))


def zone_named(name: str) -> tzinfo:
    try:
        if _OFFSET.fullmatch(name.upper()):
            return timezone(timedelta(seconds=offset_of(name)))
        return time_zone(name)
    except (KeyError, ValueError, OSError):
        raise InvalidTable(f"{name!r} is not a time zone such as Europe/Paris or +10:00") from None

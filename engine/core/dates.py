"""Dates as users write them: "08-13" for every year, "2025-08-13" for one, and "A..B" between."""

import re
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from .errors import InvalidSettings

_DATE = re.compile(r"(?:([0-9]{4})-)?([0-9]{2})-([0-9]{2})")
_YEAR = 10_000


class Span(NamedTuple):
    """Consecutive days, both ends included, as the numbers MMDD if yearly and else YYYYMMDD."""

    first: int
    last: int

    @property
    def is_yearly(self) -> bool:
        return self.first < _YEAR

    def holds(self, day: date) -> bool:
        number = 100 * day.month + day.day + (0 if self.is_yearly else _YEAR * day.year)
        if self.first > self.last:  # over the turn of the year
            return number >= self.first or number <= self.last
        return self.first <= number <= self.last


def parse_span(text: str) -> Span:
    """Raises InvalidSettings unless `text` is one date, or two of the same kind around ".."."""
    first, dots, last = text.partition("..")
    span = Span(_number(first, text), _number(last if dots else first, text))
    if span.is_yearly != (span.last < _YEAR):
        raise InvalidSettings(f"{text!r} needs a year at both ends, or at neither")
    if not span.is_yearly and span.first > span.last:
        raise InvalidSettings(f"{text!r} ends before it starts")
    return span


def _number(part: str, text: str) -> int:
    if found := _DATE.fullmatch(part.strip()):
        year, month, day = found[1], int(found[2]), int(found[3])
        with suppress(ValueError):
            date(int(year or 2000), month, day)  # a leap year, so that "02-29" passes
            return _YEAR * int(year or 0) + 100 * month + day
    raise InvalidSettings(
        f"{text[:40]!r} is not a date such as 08-13 or 2025-08-13, or a range such as 08-13..08-16"
    )

"""Which columns say when a row is."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timezone

import numpy as np

from ..cells import vocabulary as words
from ..cells.sheet import Column, Sheet, names_of
from ..cells.stamps import is_clock, is_dated, stamp_of
from ..cells.vocabulary import plain
from ..cells.zones import zone_in
from ..columns.roles import chosen
from ..hints import Hints

_HOUR_HEADING = re.compile(r"(?i)(?:he?|hr|hour|hora|ora)?[ _]?(\d\d?)(?::00|h|時)?")


@dataclass
class TimeColumns:
    """The columns that together give a row's time."""

    date: list[Column]  # one, perhaps with the time of day; or the year, the month and the day
    clock: Column | None = None
    number: Column | None = None  # of the hour or the period in the day
    minute: Column | None = None
    end: Column | None = None
    zone: Column | None = None
    spare: list[Column] = field(default_factory=list)  # say the same in another way

    def used(self) -> list[Column]:
        return [*self.date, *filter(None, (self.clock, self.number, self.minute))]

    def all(self) -> list[Column]:
        return [*self.used(), *filter(None, (self.end, self.zone)), *self.spare]


def find(sheet: Sheet, hints: Hints) -> TimeColumns:
    given = chosen(sheet, hints, "time")
    issued = chosen(sheet, hints, "issued_at") + chosen(sheet, hints, "received_at")
    issued += [column for column in sheet.columns if plain(column.name) == plain("received_at")]
    columns = [c for c in sheet.columns if c not in issued and not _named(c, words.ISSUE)]
    dated = [column for column in columns if _mostly(column, is_dated)]
    exact = [c for c in columns if plain(c.name) == "time" and not _is_time_of_day(c)]
    if len(exact) > 1 and not given:
        raise sheet.header_error("column 'time' appears twice; choose with --column 'time=#1'")
    parts = [_first(columns, words.PARTS[part], whole=True) for part in ("year", "month", "day")]
    if len(given) > 2 or not (given or exact or dated or all(parts)):
        parts, rest = _date_parts(sheet, given or columns, strict=bool(given)) or (parts, [])
        if given and all(parts):
            return _from_parts(parts, rest, _zone_column(columns))
    # A column called as a time is one, even if its first rows turn out to be faulty.
    named = [c for c in columns if words.TIME.fullmatch(plain(c.name)) and not _is_time_of_day(c)]
    candidates = given[:1] or exact or dated
    if candidates or (named and not all(parts)):
        date = [max(candidates or named, key=_merit)]
    elif all(parts):
        date = [part for part in parts if part]
    else:
        raise sheet.header_error(
            f"no column 'time' among {names_of(sheet.columns)}; name one with --column time=NAME"
        )
    found = TimeColumns(date, zone=_zone_column(columns))
    others = given[1:] or [column for column in columns if column not in date]
    if len(date) > 1 or not _has_clock(date[0]):
        clocks = sorted((c for c in others if _mostly(c, is_clock)), key=_is_end)
        numbered = [column for column in others if _mostly(column, _is_count)]
        kinds = (words.HALF_HOUR, words.HOUR, words.PERIOD)
        number = next(filter(None, (_first(numbered, kind) for kind in kinds)), None)
        if clocks:
            found.clock, dated = clocks[0], clocks
        else:
            found.number = number or (others[0] if given[1:] else None)
            found.minute = _first(numbered, words.PARTS["minute"], whole=True)
    marker = found.clock or date[0]
    if not found.number and not _is_end(marker):
        zone = zone_in(marker.name)
        ends = [c for c in dated if _is_end(c) and zone_in(c.name) == zone]
        found.end = next((c for c in ends if found.clock or _has_clock(c)), None)
    found.spare = [c for c in (*dated, *parts) if c and c not in found.all() and not exact]
    return found


def _date_parts(
    sheet: Sheet, columns: list[Column], strict: bool
) -> tuple[list[Column | None], list[Column]] | None:
    """A year, a month and a day side by side, whatever they are called, and the columns after."""
    for place in range(len(columns) - 2):
        three = columns[place : place + 3]
        for order in (three, three[::-1]):
            # With the year last, only a day past the twelfth shows which is the month.
            is_clear = order is three or not _counts_within(three[0], (1, 12))
            if is_clear and all(map(_counts_within, order, ((1970, 2199), (1, 12), (1, 31)))):
                return [*order], columns[place + 3 :]
    if strict:
        raise sheet.header_error(
            f"--column time: {names_of(columns[:3])} are not a year, a month and a day, in that "
            "order; the hour or the time of day, and the minute, may follow"
        )
    return None


def _counts_within(column: Column, limits: tuple[int, int]) -> bool:
    return all(
        text.isdecimal() and limits[0] <= int(text[:9]) <= limits[1] for text in column.texts
    )


def _from_parts(parts: list[Column | None], rest: list[Column], zone: Column | None) -> TimeColumns:
    found = TimeColumns([part for part in parts if part], zone=zone)
    if rest and _mostly(rest[0], is_clock):
        found.clock = rest[0]
    elif rest:
        found.number, found.minute = rest[0], next(iter(rest[1:]), None)
    return found


def _zone_column(columns: list[Column]) -> Column | None:
    """By its name, or by texts that can be nothing else."""
    utc = (c for c in columns if all(re.fullmatch(r"(UTC|GMT)([-+][\d:]+)?", t) for t in c.texts))
    return _first(columns, words.ZONE, whole=True) or next(utc, None)


def stack_hours(sheet: Sheet) -> None:
    """Turn a row for each day, with a column for each hour, into a row for each hour."""
    hours = {c: found[1] for c in sheet.columns if (found := _HOUR_HEADING.fullmatch(c.name))}
    numbers = sorted(map(int, hours.values()))
    if numbers not in (list(range(24)), list(range(1, 25)), list(range(1, 26))):
        return
    count, size = len(hours), len(sheet.lines)
    starts = np.cumsum([0, *(len(column.texts) for column in hours)])
    codes = np.stack([c.codes + start for c, start in zip(hours, starts, strict=False)], axis=1)
    values = Column("load", [text for column in hours for text in column.texts], codes.ravel())
    hour = Column("hour", list(hours.values()), np.tile(np.arange(count), size))
    sheet.columns = [column for column in sheet.columns if column not in hours]
    for column in sheet.columns:
        column.codes = np.repeat(column.codes, count)
    sheet.columns += [hour, values]
    sheet.lines = np.repeat(sheet.lines, count)
    sheet.keep(np.array([bool(text) for text in values.texts])[values.codes])
    sheet.account.append("a column for each hour")


def _named(column: Column, pattern: re.Pattern[str]) -> bool:
    return bool(pattern.search(plain(column.name)))


def _first(columns: list[Column], pattern: re.Pattern[str], whole: bool = False) -> Column | None:
    fits = pattern.fullmatch if whole else pattern.search
    return next((column for column in columns if fits(plain(column.name))), None)


def _mostly(column: Column, test: Callable[[str], bool]) -> bool:
    sample = column.sample()[:9]
    return sum(map(test, sample)) > len(sample) / 2


def _is_count(text: str) -> bool:
    return bool(re.fullmatch(r"\d{1,3}(\.0)?[xX*]?", text))


def _is_time_of_day(column: Column) -> bool:
    return _mostly(column, lambda text: is_clock(text) or _is_count(text))


def _is_end(column: Column) -> bool:
    return _named(column, words.END) and not _named(column, words.START)


def _stamps(column: Column) -> list[tuple[float, ...]]:
    stamps = []
    for text in column.sample():
        for order in ("dmy", "mdy"):
            with suppress(ValueError):
                stamps.append(stamp_of(text, order))
                break
    return stamps


def _has_clock(column: Column) -> bool:
    """A date that a program wrote with midnight after it has none."""
    return len({clock for _, clock, *_ in _stamps(column) if clock >= 0} - {0}) > 0


def _merit(column: Column) -> tuple[bool, ...]:
    """Best is a whole time, that no clock change blurs, and that starts its interval."""
    fixed = any(not np.isnan(offset) for _, _, offset, _ in _stamps(column))
    fixed = fixed or isinstance(zone_in(column.name), timezone)
    return _has_clock(column), fixed, not _is_end(column), _named(column, words.START)

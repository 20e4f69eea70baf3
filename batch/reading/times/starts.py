"""The start of each row's interval, in UTC."""

import math
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ....engine.core.events import LAST_TIME
from ....engine.settings.area import INTERVALS
from ..cells import vocabulary as words
from ..cells.arrays import Seconds
from ..cells.numbers import MISSING
from ..cells.sheet import Column, Sheet, names_of, quoted
from ..cells.stamps import DAY, Stamp, clock_of, date_order, stamp_of
from ..cells.vocabulary import plain
from ..cells.zones import offset_of, zone_named
from ..columns.resampling import other_spacing, spacing
from ..hints import Hints
from . import clock_changes, lengths
from .clocks import Context, check_changes, follows, zones_of
from .time_columns import TimeColumns


class Intervals(NamedTuple):
    """What the rows cover."""

    starts: Seconds  # NaN for a row that is only filler
    seconds: Any  # each row's length, or that of them all; 0 if it is unknown
    step: int  # the usual time from one row to the next
    has_lengths: bool  # the file states them
    marks_stated: bool  # the file or a flag says that rows are intervals, and not moments
    has_offsets: bool  # other than UTC's


def interval_starts(sheet: Sheet, columns: TimeColumns, context: Context) -> Intervals:
    day, clock, offset, length = _stamps(sheet, columns, context)
    marker = columns.clock or columns.number or columns.date[0]
    step = 0
    if columns.number:
        clock, step = _numbered(sheet, columns, context)
    elif (
        np.isnan(clock).all()
        and not context.tidy
        and len(set(day)) < len(day) / 2
        and not context.series.any()
    ):
        raise sheet.header_error(
            "dates repeat, with no time of day; name both columns: --column time=A --column time=B"
        )
    wall = day + np.nan_to_num(clock)
    _check_years(sheet, columns.date[0], wall)
    step = step or spacing(wall - np.nan_to_num(offset), context.series)
    marks = None if columns.number else _marks(sheet, marker, wall, clock, length, step, context)
    if ends := marks == "end":
        step = step or (3600 if words.HOUR.search(plain(marker.name)) else 0)
        if not step:
            raise sheet.error(marker, 0, "one end of an interval does not show how long it is")
        wall = lengths.whole_ends(wall)
        _check_no_finer(sheet, marker, wall - np.nan_to_num(offset), step, context)
    elif marks == "within":
        step = min((*INTERVALS, 5, 10), key=lambda minutes: abs(60 * minutes - step)) * 60
        wall = wall // step * step
    times = wall - offset - step * ends
    clocks = ["with their UTC offsets"] * bool(np.isfinite(offset).any())
    zones = zones_of(sheet, columns, context, wall, np.isnan(offset))
    for zone, rows in zones:
        known = (zone, context.series[rows], context.values[rows])
        if ends:
            local = clock_changes.ends_to_utc(wall[rows], step, *known)
        elif columns.number:
            local = clock_changes.ends_to_utc(wall[rows] + step, step, *known)
        else:
            local = clock_changes.to_utc(wall[rows], *known)
        if columns.number and not columns.minute:
            counted = clock_changes.counted_from_midnight(day[rows], clock[rows], step, zone)
            local = np.where(np.isnan(counted), local, counted)
        check_changes(sheet, marker, context, zone, rows, wall[rows] - step * ends, local)
        times[rows] = local
        clocks.append(f"in {zone}")
    meaning = "ends of intervals" if ends else "instants" if context.instants else "starts"
    meaning = f"numbered periods of {step / 60:g} minutes" if columns.number else meaning
    meaning = "within their intervals" if marks == "within" else meaning
    sheet.account.append(f"time from {names_of(columns.used())}: {meaning}, {' or '.join(clocks)}")
    if count := int(np.isnan(times).sum()):
        sheet.account.append(f"{count} filler rows left out of the hour that the clocks skipped")
    if not (marks or columns.number or context.instants or context.tidy or is_of_changes(columns)):
        sheet.assume("times are the starts of intervals (--time-marks)")
    times, seconds = np.ceil(times), lengths.stated(length, step)
    if step > 3600:
        seconds = np.full(len(times), float(step))
        for name, rows in context.zones.items():
            zones.append((zone := zone_named(name), rows & follows(zone, times, offset)))
        for zone, rows in zones:
            seconds[rows] = lengths.by_calendar(times[rows], step, zone)
    stated = bool(marks or (columns.number and not context.instants))
    has_lengths, has_offsets = bool(np.isfinite(length).any()), bool(np.nan_to_num(offset).any())
    return Intervals(times, seconds, step, has_lengths, stated, has_offsets)


def is_of_changes(columns: TimeColumns) -> bool:
    """Whether the times are named as those at which a sensor's value changed."""
    return any(words.CHANGED.search(plain(column.name)) for column in columns.used())


def issue_times(sheet: Sheet, column: Column, context: Context) -> Seconds:
    day, clock, offset, _ = _read(sheet, column, context.hints, optional=True)
    wall = day + np.nan_to_num(clock)
    _check_years(sheet, column, wall)
    times = wall - offset
    local = np.isnan(offset) & (wall >= 0)
    for zone, rows in zones_of(sheet, TimeColumns([column]), context, wall, local):
        late = clock_changes.both_readings(wall[rows], zone)[1]
        after = clock_changes.both_readings(wall[rows] + 3600, zone)[1]
        times[rows] = np.where(np.isnan(late), after, late)
    return np.ceil(times)  # rounded up, so that nothing counts as known before it was issued


def _read(sheet: Sheet, column: Column, hints: Hints, optional: bool = False) -> Seconds:
    """The fields of a Stamp, each with a value for every row."""
    order, example = date_order(column.texts)
    if hints.date_order and (order is None or not example):
        order = hints.date_order  # dates that prove their order keep it: the flag is another file's
    if order is None:
        raise sheet.error(
            column,
            column.first_row(example),
            f"{quoted(example)} may have the day or the month first; give --date-order dmy or mdy",
        )
    if example and (said := f"dates in the order {order}") not in sheet.account:
        sheet.account.append(said)

    def parser(text: str) -> Stamp:
        return Stamp() if optional and text.lower() in MISSING else stamp_of(text, order)

    return sheet.each(column, parser).T


def _stamps(sheet: Sheet, columns: TimeColumns, context: Context) -> list[Seconds]:
    if len(columns.date) == 1:
        date = columns.date[0]
    else:
        parts = [sheet.each(column, _whole, int) for column in columns.date]
        codes, days = pd.factorize(parts[0] * 10_000 + parts[1] * 100 + parts[2])
        date = Column(columns.date[2].name, [str(day) for day in days], codes)
    day, clock, offset, length = _read(sheet, date, context.hints)
    if columns.clock:
        _, clock, offset, length = sheet.each(columns.clock, clock_of).T
    if columns.end:
        end = sheet.each(columns.end, _clock_if_any)
        length = (end - clock) % DAY
    if (
        columns.zone
        and np.isnan(offset).any()
        and not any("/" in text for text in columns.zone.texts)
    ):
        offset = np.where(np.isnan(offset), sheet.each(columns.zone, offset_of), offset)
    return [day, clock, offset, length]


def _clock_if_any(text: str) -> float:
    found = re.search(r"\d\d?:\d\d(:\d\d)?( ?[apAP][mM])?", text)
    return clock_of(found[0]).clock if found else math.nan


def _whole(text: str) -> int:
    # A letter or a star marks the repeated hour, which its place in the file shows too.
    if not (found := re.fullmatch(r"(\d{1,4})(\.0)?[xX*]?", text)):
        raise ValueError(f"{quoted(text)} is not a whole number")
    return int(found[1])


def _numbered(sheet: Sheet, columns: TimeColumns, context: Context) -> tuple[Seconds, int]:
    """Seconds from midnight to the start of each numbered hour or period, and their length."""
    column = columns.number
    assert column
    numbers, name = sheet.each(column, _whole), plain(column.name)
    most, least = numbers.max(), numbers.min()
    steps = (1800, 900, 300) if words.HALF_HOUR.search(name) else (3600, 1800, 900, 300)
    step = next((step for step in steps if most * step <= DAY + 3600), None)
    if step is None:
        raise sheet.error(column, int(numbers.argmax()), f"no day has a period {most:g}")
    marks = context.hints.time_marks or sheet.time_marks
    from_one = least > 0 and (most * step >= DAY or step < 3600 or not words.HOUR.search(name))
    if words.END.search(name) or (marks == "end" and not context.instants):
        from_one = True
    elif least > 0 and not from_one and not (marks or words.START.search(name) or context.instants):
        cause = "hours may count from 0 or from 1; give --time-marks start (from 0) or end"
        raise sheet.error(column, 0, cause)
    if context.instants and step == 3600 and not words.END.search(name):
        from_one = False
    clock = (numbers - from_one) * step
    if columns.minute:
        clock = clock + 60 * sheet.each(columns.minute, _whole)
        step = min(step, spacing(clock) or step)
    return clock, step


def _marks(
    sheet: Sheet,
    marker: Column,
    wall: Seconds,
    clock: Seconds,
    length: Seconds,
    step: int,
    context: Context,
) -> str | None:
    """Which point of its interval a time is, as `--time-marks` would say, if anything says so."""
    name, given = plain(marker.name), context.hints.time_marks
    if np.isfinite(length).any():
        return "start"
    if given and context.alone:
        return given
    if words.START.search(name) or words.END.search(name):
        return "start" if words.START.search(name) else "end"
    if sheet.time_marks or context.instants:
        return sheet.time_marks or None
    if given:
        return given
    if context.tidy and "T" in marker.texts[0]:
        return None
    if (clock == DAY).any() and not (clock == 0).any():
        return "end"
    if step and step <= 3600 and wall.min() % DAY == step and wall.max() % DAY == 0:
        cause = (
            f"times run from {step // 3600:02}:{step // 60 % 60:02} to midnight, so they may be "
            "the ends of intervals; give --time-marks end or --time-marks start"
        )
        raise sheet.error(marker, int(wall.argmin()), cause)
    return None


def _check_no_finer(
    sheet: Sheet, marker: Column, ends: Seconds, step: int, context: Context
) -> None:
    """Going back by `step` from the end of a shorter interval would put it in an earlier one."""
    if (other := other_spacing(ends, context.series, step)) and other[1] < step:
        cause = (
            f"from here intervals end {other[1] / 60:g} minutes apart, but most are "
            f"{step / 60:g}; give each resolution a file of its own"
        )
        raise sheet.error(marker, other[0], cause)


def _check_years(sheet: Sheet, column: Column, wall: Seconds) -> None:
    if (wrong := (wall < 0) | (wall >= LAST_TIME)).any():
        raise sheet.error(column, int(wrong.argmax()), "it must lie in the years 1970 to 2199")

"""The start of each row's interval, in UTC."""

import math
import re
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import numpy as np
import pandas as pd

from ....engine.core.events import LAST_TIME
from ..cells import vocabulary as words
from ..cells.numbers import MISSING
from ..cells.sheet import Column, Sheet, names_of, quoted
from ..cells.stamps import DAY, Stamp, clock_of, date_order, stamp_of
from ..cells.vocabulary import plain
from ..cells.zones import offset_of, zone_above, zone_in, zone_named
from ..columns.resampling import other_spacing, spacing
from ..hints import Hints
from . import clock_changes
from .clock_changes import Seconds
from .time_columns import TimeColumns


@dataclass
class Context:
    """What else is known of the rows."""

    hints: Hints
    zones: dict[str, Any]  # the areas' zones, each with a mask of its rows
    series: Seconds  # the same number for rows of the same area, station and vintage
    values: Seconds  # rows × columns
    instants: bool  # it has only weather that is measured at a moment
    tidy: bool
    alone: bool  # no other file was given, so every flag is meant for this one


def interval_starts(
    sheet: Sheet, columns: TimeColumns, context: Context
) -> tuple[Seconds, Any, bool]:
    """Each row's time, NaN if it is only filler; and its length in seconds, 0 if unknown.

    Last, whether any time has an offset other than UTC's.
    """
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
    ends = not columns.number and _marks_ends(sheet, marker, wall, clock, length, step, context)
    if ends and not step:
        step = 3600 if words.HOUR.search(plain(marker.name)) else 0
        if not step:
            raise sheet.error(marker, 0, "one end of an interval does not show how long it is")
    if ends:
        _check_no_finer(sheet, marker, wall - np.nan_to_num(offset), step, context)
    times = wall - offset - step * ends
    clocks = ["with their UTC offsets"] * bool(np.isfinite(offset).any())
    for zone, rows in _zones(sheet, columns, context, np.isnan(offset)):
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
        if not clock_changes.is_filler(wall[rows], *known[1:], np.isnan(local)):
            raise sheet.error(
                marker,
                np.flatnonzero(rows)[np.isnan(local)][0],
                f"the clocks of {zone} skipped this time. If the file keeps UTC or standard time "
                "all year, say which, as in --file-timezone UTC or --file-timezone=-05:00",
            )
        times[rows] = local
        clocks.append(f"in {zone}")
    meaning = "ends of intervals" if ends else "instants" if context.instants else "starts"
    meaning = f"numbered periods of {step / 60:g} minutes" if columns.number else meaning
    sheet.account.append(f"time from {names_of(columns.used())}: {meaning}, {' or '.join(clocks)}")
    if count := int(np.isnan(times).sum()):
        sheet.account.append(f"{count} filler rows left out of the hour that the clocks skipped")
    return np.ceil(times), _lengths(length, step), bool(np.nan_to_num(offset).any())


def issue_times(sheet: Sheet, column: Column, context: Context) -> Seconds:
    day, clock, offset, _ = _read(sheet, column, context.hints, optional=True)
    wall = day + np.nan_to_num(clock)
    _check_years(sheet, column, wall)
    times = wall - offset
    for zone, rows in _zones(sheet, TimeColumns([column]), context, np.isnan(offset) & (wall >= 0)):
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
            int((column.codes == column.texts.index(example)).argmax()),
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
    if columns.zone and not any("/" in text for text in columns.zone.texts):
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
    marks = context.hints.time_marks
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


def _marks_ends(
    sheet: Sheet,
    marker: Column,
    wall: Seconds,
    clock: Seconds,
    length: Seconds,
    step: int,
    context: Context,
) -> bool:
    name, given = plain(marker.name), context.hints.time_marks
    if np.isfinite(length).any():
        return False
    if given and context.alone:
        return given == "end"
    if words.START.search(name) or words.END.search(name):
        return not words.START.search(name)
    if context.instants:
        return False
    if given:
        return given == "end"
    if context.tidy and "T" in marker.texts[0]:
        return False
    if (clock == DAY).any() and not (clock == 0).any():
        return True
    if step and step <= 3600 and wall.min() % DAY == step and wall.max() % DAY == 0:
        cause = (
            f"times run from {step // 3600:02}:{step // 60 % 60:02} to midnight, so they may be "
            "the ends of intervals; give --time-marks end or --time-marks start"
        )
        raise sheet.error(marker, int(wall.argmin()), cause)
    return False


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


def _zones(
    sheet: Sheet, columns: TimeColumns, context: Context, local: Seconds
) -> list[tuple[tzinfo, Seconds]]:
    """The zones of the `local` rows, each with a mask of its own."""
    if not local.any():
        return []
    if columns.zone and any("/" in text for text in columns.zone.texts):
        zones = sheet.distinct(columns.zone, zone_named)
        return [
            (zone, own)
            for i, zone in enumerate(zones)
            if (own := local & (columns.zone.codes == i)).any()
        ]
    given = context.hints.file_timezone
    stated = zone_in(" ".join(column.name for column in columns.used())) or zone_above(sheet.titles)
    if given and (context.alone or not stated):
        stated = zone_named(given)
    if stated:
        return [(stated, local)]
    found = {name: own for name, rows in context.zones.items() if (own := local & rows).any()}
    if "UTC" in found and not context.hints.trust_utc:
        column, row = columns.date[0], int(found["UTC"].argmax())
        cause = "has no UTC offset; name its clock, as in --timezone Europe/Paris or --timezone UTC"
        raise sheet.error(column, row, f"{quoted(column.texts[column.codes[row]])} {cause}")
    return [(zone_named(name), rows) for name, rows in found.items()]


def _check_years(sheet: Sheet, column: Column, wall: Seconds) -> None:
    if (wrong := (wall < 0) | (wall >= LAST_TIME)).any():
        raise sheet.error(column, int(wrong.argmax()), "it must lie in the years 1970 to 2199")


def _lengths(stated: Seconds, step: int) -> Any:
    """A clock change puts a stated length out by an hour, either way."""
    if np.isnan(stated).all() or step > 3600:
        return step
    minutes = np.ceil(stated / 60)  # some intervals are written to end a second early
    return np.where(np.isnan(stated), step, 60 * ((minutes - 1) % 60 + 1))

"""What makes the pieces of a file read as the whole would: no row's meaning rests on another's.

The reader infers much from a whole file: the order of dates, the decimal mark, units, the repeated
hour, running totals. Each check here raises NotInPieces where one of those could come into play.
"""

import re
from dataclasses import replace

import pandas as pd

from ....engine import Config
from ...columns import LABELS, STAMPS, TEXTS, VALUES
from ..cells.numbers import MISSING, may_show_commas
from ..cells.sheet import Column, Sheet, quoted
from ..cells.stamps import DAY, stamp_of
from ..columns import fahrenheit
from ..columns.stated_units import stated_units
from ..columns.units import KINDS, unit_in, unit_named
from ..hints import Hints, listed
from ..rows.held import METER_STEP
from ..source import Parsed, series_of
from .pieces import NotInPieces

_WALL = r"\d{4}-\d\d-\d\d[T ](?:[01]\d|2[0-3]):\d\d(?::\d\d(?:\.0+)?)?"
_OFFSET = r"(?:Z|[-+]\d\d:?\d\d)"


def check_flags(hints: Hints) -> None:
    units = (unit_named(name) for names in hints.units.values() for name in listed(names))
    if (
        hints.columns
        or hints.where
        or hints.sheet
        or hints.time_marks not in (None, "start")
        or hints.values not in (None, "interval")
        or any(unit.summed for unit in units)
    ):
        raise NotInPieces("the flags choose its columns or rows, or tie each row to the next")


def check_cells(sheet: Sheet, config: Config, hints: Hints) -> None:
    """Of a piece that is yet to be parsed."""
    names = [column.name for column in sheet.columns]
    if not {"time", "area"} <= {*names} <= {*LABELS, *VALUES, *series_of(config)}:
        raise NotInPieces("its columns are not time, area and others of the tidy table")
    zones = {area.timezone for area in (config.defaults, *config.areas.values())}
    in_utc = hints.file_timezone == "UTC" or (not hints.file_timezone and zones == {"UTC"})
    form = re.compile(_WALL + _OFFSET + "?" * in_utc)
    for column in sheet.columns:
        if column.name in ("time", *STAMPS):
            for text in column.texts:
                if not form.fullmatch(text) and text.lower() not in MISSING:
                    line = sheet.lines[column.first_row(text)]
                    raise NotInPieces(
                        f"{quoted(text)} on line {line} is not a time such as "
                        "2024-03-01T10:00+01:00"
                    )
        elif _leaves_mark_open(sheet, column, hints):
            raise NotInPieces(f"the decimal mark of {column.name!r} is open (--decimal)")


def _leaves_mark_open(sheet: Sheet, column: Column, hints: Hints) -> bool:
    if hints.decimal:  # points of the compass anywhere in the column change how it is read
        return hints.decimal == "comma" and column.name == "wind_direction"
    if column.name in TEXTS:  # names that are numbers have a vote too
        numbered = [text for text in column.texts if not any(map(str.isalpha, text))]
        return may_show_commas(replace(column, texts=numbered))
    return (sheet.separator != "," and not sheet.typed) or may_show_commas(column)


def check_parsed(sheet: Sheet, parsed: Parsed[pd.DataFrame], first: Sheet) -> None:
    """Of a piece that has been parsed, as has the `first`."""
    rows = parsed.rows
    if (
        sorted(rows.columns) != sorted(column.name for column in sheet.columns)
        or (sheet.account, sheet.assumed) != (first.account, first.assumed)
        or len(sheet.notes) != len(sheet.odd_cells)
    ):
        raise NotInPieces(f"its rows from line {sheet.lines[0]} leave open what a column holds")
    for column in sheet.columns:
        kind = KINDS.get(column.name, "")
        in_cells = kind and not unit_in(column.name, kind) and stated_units(sheet, column, kind)
        if column.unit or in_cells:
            raise NotInPieces(f"its cells state the unit of {column.name!r}")
    if (rows["time"] % METER_STEP).any():
        raise NotInPieces("its times are not all on a grid of 5 minutes")
    if "temperature" in rows and fahrenheit.is_left_open(
        rows["temperature"].to_numpy(), rows["time"].to_numpy()
    ):
        raise NotInPieces("its temperatures may be in °F")


def times_of(sheet: Sheet) -> list[str]:
    return next(column.texts for column in sheet.columns if column.name == "time")


def check_span(first: str, earliest: str, latest: str, hints: Hints) -> None:
    """Times that run from just after midnight to midnight may be the ends of intervals."""
    start, end = (stamp_of(text, "ymd").clock % DAY for text in (earliest, latest))
    if "T" not in first and not hints.time_marks and 0 < start <= 3600 and end == 0:
        raise NotInPieces("its times may be the ends of intervals (--time-marks)")

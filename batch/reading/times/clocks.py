"""The clock on which a file's times are written."""

import re
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import numpy as np

from ..cells.arrays import Mask, Seconds, Values
from ..cells.offsets import offsets_at
from ..cells.sheet import STANDARD_TIME, UNSTATED, Column, Sheet, quoted
from ..cells.zones import standard_time, zone_above, zone_in, zone_named
from ..hints import Hints
from . import skipped_hour
from .clock_changes import both_readings
from .time_columns import TimeColumns


@dataclass
class Context:
    """What else is known of the rows."""

    hints: Hints
    zones: dict[str, Any]  # the areas' zones, each with a mask of its rows
    series: Values  # the same number for rows of the same area, station, vintage and kind
    values: Values  # rows × columns
    load: Values | None  # a column of load, if there is one
    instants: bool  # it has only weather that is measured at a moment
    tidy: bool
    alone: bool  # no other file was given, so every flag is meant for this one


def zones_of(
    sheet: Sheet, columns: TimeColumns, context: Context, wall: Seconds, local: Mask
) -> list[tuple[tzinfo, Mask]]:
    """The zones of the `local` rows, each with a mask of its own."""
    if not local.any():
        return []
    if columns.zone and any("/" in text for text in columns.zone.texts):
        named = sheet.distinct(columns.zone, zone_named)
        return [
            (zone, own)
            for i, zone in enumerate(named)
            if (own := local & (columns.zone.codes == i)).any()
        ]
    heading, given = " ".join(c.name for c in columns.used()), context.hints.file_timezone
    clock = STANDARD_TIME if re.search(r"(?i)\blst\b|standard.?time", heading) else sheet.clock
    known = zone_named(clock) if clock not in ("", STANDARD_TIME, UNSTATED) else None
    stated = zone_in(heading) or known or zone_above(sheet)
    if given and (context.alone or not stated):
        stated = zone_named(given)
    if stated:
        return [(stated, local)]
    found = {name: own for name, rows in context.zones.items() if (own := local & rows).any()}
    column = columns.date[0]
    if clock == UNSTATED:
        cause = "the file's clock need not be the area's; name it, as in --file-timezone UTC"
        raise sheet.error(column, int(local.argmax()), cause)
    if "UTC" in found and not context.hints.trust_utc:
        row = int(found["UTC"].argmax())
        cause = "has no UTC offset; name its clock, as in --timezone Europe/Paris or --timezone UTC"
        raise sheet.error(column, row, f"{quoted(column.texts[column.codes[row]])} {cause}")
    zones: list[tuple[tzinfo, Mask]] = [(zone_named(name), rows) for name, rows in found.items()]
    if clock == STANDARD_TIME:
        zones = [(standard_time(zone, _year(wall[rows][0])), rows) for zone, rows in zones]
    sheet.assume(f"times are in {' or '.join(str(zone) for zone, _ in zones)} (--file-timezone)")
    return zones


def check_changes(
    sheet: Sheet,
    marker: Column,
    context: Context,
    zone: tzinfo,
    rows: Mask,
    wall: Seconds,
    times: Seconds,
) -> None:
    """Stop if the `rows` do not bear out that they follow the clock changes of `zone`.

    `wall` and `times` are their starts, on the file's clock and in UTC.
    """
    early, late = both_readings(wall, zone)
    twice = early < late
    if twice.any() and len(np.unique(times[twice])) == len(np.unique(wall[twice])):
        sheet.assume(f"the hour that the clocks of {zone} repeat is lost, as it comes only once")
    skipped, series = np.isnan(times), context.series[rows]
    if context.hints.skipped_hour or skipped_hour.is_filler(
        wall, series, context.values[rows], skipped
    ):
        return
    load = context.load
    shown = None if load is None else skipped_hour.clock_shown(wall, load[rows], skipped)
    if shown == "wall":
        sheet.assume("rows in the skipped hour are padding, as the load's shape keeps to the clock")
        return
    winter = standard_time(zone, _year(wall[skipped][0])).tzname(None).removeprefix("UTC")
    fixed = "say which: --file-timezone UTC" + f" or --file-timezone={winter}" * bool(winter)
    advice = (
        f"The load's shape moves by an hour there, so the file keeps one offset all year; {fixed}"
        if shown
        else "If the row only pads the day to 24 hours, give --skipped-hour drop. If the file "
        f"keeps UTC or standard time all year, {fixed}"
    )
    row = np.flatnonzero(rows)[skipped][0]
    raise sheet.error(marker, row, f"the clocks of {zone} skipped this time. {advice}")


def follows(zone: tzinfo, times: Seconds, offsets: Seconds) -> Mask:
    """Which of `times` are written with the offset that `zone` has then."""
    return offsets_at(times, zone) == offsets


def _year(wall: float) -> int:
    return 1970 + int(np.datetime64(int(wall), "s").astype("datetime64[Y]").astype(int))

"""Finds a column's unit, and converts its numbers to the tidy table's."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..cells.sheet import Column, Sheet
from ..hints import Hints, listed
from .resampling import other_spacing
from .units import KINDS, Unit, unit_in, unit_named

HOTTEST_USUAL = 52  # °C: no place passes it for a twentieth of the time
FEWEST_COUNTER_RISES = 30  # no load or PV rises so often without once falling
# An amount, such as a plant's 5 kW, or a bare W, which may be anything.
_NO_UNIT = re.compile(r"\d ?[kMG]?W|\bW\b(?![])])")


class Intervals(NamedTuple):
    """What the rows cover."""

    starts: NDArray[Any]
    series: NDArray[Any]  # the same number for rows of the same area, station and vintage
    seconds: Any  # each row's stated length, or the usual step of them all; 0 if it is unknown


def unit_of(sheet: Sheet, role: str, column: Column, hints: Hints, alone: bool) -> Unit | None:
    """From `--unit`, the column's name or the titles. `alone` if no other file was given."""
    if (kind := KINDS.get(role)) is None:
        return None
    if own := listed(hints.units.get(role, ())):
        return unit_named(own[-1])
    stated = unit_in(column.name, kind)
    if not stated and kind == "power":
        titles = (cell for row in sheet.titles for cell in row if not _NO_UNIT.search(cell))
        above = {unit_in(title, kind) for title in titles} - {None}
        stated = unit_in(column.group, kind) or (above.pop() if len(above) == 1 else None)
    given = [unit for unit in map(unit_named, listed(hints.units.get("", ()))) if unit.kind == kind]
    return given[-1] if given and (alone or not stated) else stated


def convert(
    sheet: Sheet,
    role: str,
    column: Column,
    unit: Unit | None,
    values: NDArray[Any],
    rows: Intervals,
) -> NDArray[Any]:
    known = values[np.isfinite(values)]
    if unit is None:
        if role == "temperature" and (known > HOTTEST_USUAL).sum() > len(known) / 20:
            row = int((values > HOTTEST_USUAL).argmax())
            cause = f"{values[row]:g} is too hot for °C; give the unit, as in --unit temperature=F"
            raise sheet.error(column, row, cause)
        return values
    if not unit.summed or role in ("pv_energy", "pv_capacity"):
        return unit.convert(values, 1)
    if not np.all(rows.seconds):
        raise sheet.error(column, 0, f"one time does not show how long its {unit.name} took")
    changes = np.diff(known)
    if (changes > 0).sum() >= FEWEST_COUNTER_RISES and not (changes < 0).any():
        cause = "it never falls, like a meter's running total; give the energy in each interval"
        raise sheet.error(column, 0, cause)
    if np.ndim(rows.seconds) == 0:
        _check_one_step(sheet, column, unit, values, rows)
    return unit.convert(values, rows.seconds / 3600)


def _check_one_step(
    sheet: Sheet, column: Column, unit: Unit, values: NDArray[Any], rows: Intervals
) -> None:
    """Values further apart may cover longer intervals or have gaps between them: it cannot tell."""
    times = np.where(np.isnan(values), np.nan, rows.starts)
    if other := other_spacing(times, rows.series, rows.seconds):
        row, apart = other
        cause = (
            f"from here the values are {apart / 60:g} minutes apart, but most rows are "
            f"{rows.seconds / 60:g}, so the time that their {unit.name} took is in doubt; "
            "give each resolution a file of its own, or each row its end time"
        )
        raise sheet.error(column, row, cause)

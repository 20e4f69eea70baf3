"""From a column's numbers to the tidy table's unit, each at the start of its interval."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ....engine import AreaSettings
from ....engine.core.zones import time_zone
from ....sources.replies import wind
from ...columns import READING, WEATHER
from ..cells import vocabulary as words
from ..cells.arrays import Values
from ..cells.offsets import offsets_at
from ..cells.sheet import Column, Sheet
from ..cells.stamps import DAY
from ..cells.vocabulary import plain
from ..columns import fahrenheit
from ..columns.resampling import other_spacing, spacing
from ..columns.stated_units import Units
from ..columns.units import CAPACITIES
from ..hints import Hints
from ..times.starts import Intervals
from . import held, totals


class Quantity(NamedTuple):
    """A column's values. Those that are not at their rows' own times come with others."""

    values: Values
    times: Values | None = None
    rows: Values | None = None  # whose line and labels each has


@dataclass
class Converter:
    """What the rows of one sheet cover."""

    sheet: Sheet
    hints: Hints
    intervals: Intervals
    series: Values  # the same number for rows of the same area, station, vintage and kind
    areas: list[AreaSettings]
    tidy: bool
    on_change: bool  # its times are named as those of changes

    def convert(self, role: str, column: Column, units: Units, values: Values) -> Quantity:
        if units:
            values = np.where(np.any([rows for _, rows in units], axis=0), values, np.nan)
        elif role == "temperature":
            self._check_celsius(column, values)
        summed = any(unit.summed for unit, _ in units) and role not in ("pv_energy", *CAPACITIES)
        if role in READING and self._is_total(role, column, units, values):
            return self._from_totals(column, _converted(units, values, 1))
        if summed:
            self._check_lengths(column, units[0][0].name, values)
        values = _converted(units, values, self.intervals.seconds / 3600 if summed else 1)
        # Stations sum radiation up to the time of their observation.
        if column.precedes or any(unit.summed and "J/" in unit.name for unit, _ in units):
            return self._moved_back(column, values)
        if role in (*READING, *WEATHER) and not summed and self._is_held(role, values):
            self.sheet.assume("each value holds until the next, as rows are uneven (--values)")
            named = self.on_change or self.hints.values == "held"
            return self._held(role, values, named)
        return Quantity(values)

    def _held(self, role: str, values: Values, named: bool) -> Quantity:
        def means(values: Values) -> Quantity:
            return self._by_time(values, lambda own: held.longest_hold(own, named))

        if role != wind.DIRECTION:
            return means(values)
        possible = np.where((values >= 0) & (values <= 360), values, np.nan)
        east, north = map(means, wind.components(possible))
        return east._replace(values=wind.bearing(east.values, north.values))

    def _logs(self, known: Values | bool = True) -> Iterator[Values]:
        """The rows of each series, in order of time. Of those at one time, the last."""
        starts = self.intervals.starts
        rows = np.flatnonzero(known & np.isfinite(starts))
        rows = rows[np.lexsort((starts[rows], self.series[rows]))]
        for own in np.split(rows, np.flatnonzero(np.diff(self.series[rows])) + 1):
            if len(own):
                yield own[np.diff(starts[own], append=np.inf) > 0]

    def _check_celsius(self, column: Column, values: Values) -> None:
        if found := fahrenheit.doubt(values, self.intervals.starts, self.areas, self.tidy):
            row, why = found
            likely = "K" if values[row] > 200 else "F"
            advice = f"give the unit, as in --unit temperature={likely} or --unit temperature=C"
            raise self.sheet.error(column, row, f"{values[row]:g} {why}; {advice}")

    def _check_lengths(self, column: Column, unit: str, values: Values) -> None:
        """Values further apart may cover longer intervals or have gaps: it cannot tell."""
        step = self.intervals.step
        if not np.all(self.intervals.seconds):
            raise self.sheet.error(column, 0, f"one time does not show how long its {unit} took")
        times = np.where(np.isnan(values), np.nan, self.intervals.starts)
        if not self.intervals.has_lengths and (other := other_spacing(times, self.series, step)):
            row, apart = other
            cause = (
                f"from here the values are {apart / 60:g} minutes apart, but most rows are "
                f"{step / 60:g}, so the time that their {unit} took is in doubt; "
                "give each resolution a file of its own, or each row its end time"
            )
            raise self.sheet.error(column, row, cause)

    def _log(self, values: Values, rows: Values, ahead: bool = False) -> totals.Log:
        times = self.intervals.starts[rows]
        times = times + np.broadcast_to(self.intervals.seconds, len(values))[rows] * ahead
        wall = times + offsets_at(times, time_zone(self.areas[0].timezone))
        return totals.Log(times, values[rows], wall % DAY == 0)

    def _is_total(self, role: str, column: Column, units: Units, values: Values) -> bool:
        given, summed = self.hints.values, any(unit.summed for unit, _ in units)
        if given in ("interval", "held") or (self.tidy and not summed and not given):
            return False
        named = bool(words.RUNNING.search(plain(column.name)))
        logs = [rows for rows in self._logs(np.isfinite(values)) if np.ptp(values[rows])]
        if not summed:  # load itself may rise for hours
            logs = [
                rows for rows in logs if np.ptp(self.intervals.starts[rows]) > 1.1 * DAY or named
            ]
        running = [] if given else [totals.is_running(self._log(values, r), named) for r in logs]
        if not given and sum(running) <= len(running) / 2:
            return False
        if not summed:
            cause = (
                f"it is a running total, to judge by its rise; give its unit of energy, as in "
                f"--unit {role}=kWh. If it is not, give --values interval"
            )
            raise self.sheet.error(column, 0, cause)
        return True

    def _from_totals(self, column: Column, values: Values) -> Quantity:
        logs = list(self._logs(np.isfinite(values)))
        stated = self.intervals.marks_stated
        ahead = stated or any(totals.includes_own_interval(self._log(values, r)) for r in logs)
        when = "the end of its row's interval" if ahead else "its row's time"
        self.sheet.assume(f"{column.name!r} is a running total up to {when} (--values)")
        uneven = any(held.is_uneven(self.intervals.starts[r], self.on_change) for r in logs)
        power = np.full(len(values), np.nan)
        for rows in logs:
            log = self._log(values, rows, ahead)
            counted, seconds = totals.amounts(log, 0 if uneven else spacing(log.times))
            if uneven:
                power[rows] = np.where(seconds > DAY, np.nan, counted * 3600 / seconds)
                rows = rows[np.isfinite(seconds) | (rows == rows[-1])]  # less the dropouts
                logs = [rows if own[0] == rows[0] else own for own in logs]
            elif ahead:
                power[rows[1:]] = (counted * 3600 / seconds)[:-1]
                if not stated and self._log(values, rows[:1]).midnights[0]:
                    power[rows[0]] = values[rows[0]] * 3600 / self.intervals.step
            else:
                power[rows] = counted * 3600 / seconds
        return self._by_time(power, lambda _: DAY, logs) if uneven else Quantity(power)

    def _is_held(self, role: str, values: Values) -> bool:
        if self.hints.values:
            return self.hints.values == "held"
        if self.intervals.marks_stated or (role in WEATHER and not self.on_change):
            return False
        starts = self.intervals.starts
        if not self.on_change and not np.nan_to_num(starts % held.METER_STEP).any():
            return False
        logs = (rows for rows in self._logs() if np.isfinite(values[rows]).any())
        return any(held.is_uneven(starts[rows], self.on_change) for rows in logs)

    def _by_time(self, values: Values, longest: Any, logs: Any = None) -> Quantity:
        parts = []
        for rows in logs or self._logs():
            own = values[rows]
            times, means, firsts = held.means(self.intervals.starts[rows], own, longest(own))
            parts.append((means, times, rows[firsts]))
        return Quantity(*map(np.concatenate, zip(*parts, strict=True)))

    def _moved_back(self, column: Column, values: Values) -> Quantity:
        starts, step = self.intervals.starts, self.intervals.step
        if self.intervals.marks_stated or not step or step > 3 * 3600:
            return Quantity(values)
        self.sheet.assume(f"{column.name!r} is of the {step / 60:g} minutes before its time")
        # A few minutes must not stand for the hour before the file's first.
        first = np.nanmin(starts) // 3600 * 3600 if step < 3600 else -np.inf
        rows = np.flatnonzero(starts - step >= first)
        return Quantity(values[rows], starts[rows] - step, rows)


def _converted(units: Units, values: Values, hours: Any) -> Values:
    found = values
    for unit, rows in units:
        found = np.where(rows, unit.convert(values, hours), found)
    return found

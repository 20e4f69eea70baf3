"""The conditions that wind power is forecast from, as they were issued: no normals stand in."""

import numpy as np

from ..core.frame import (
    GUESSED,
    WIND_CAPACITY,
    WIND_EAST,
    WIND_NORTH,
    WIND_SPEED,
    WIND_SPEED_100M,
)
from ..core.kernel import Matrix, Vector, kernel
from ..core.memory import Memory
from ..inputs.calendar import Calendar
from ..inputs.timeline import Timeline
from ..settings import AreaSettings

NEIGHBOUR_HOURS = 6  # after an interval, whose wind tells of a front that may come early
LONGEST_BRIDGE = 6  # hours between two values, as in the later days of a forecast
LONGEST_HOLD = 2  # hours past the last value
FILLED, HELD = -1.0, 0.2  # as GUESSED: neither was given, but only the second is in doubt
USUAL_SHEAR = 1.45  # the speed at 100 m over that at 10 m, in open country
SHEAR_HOURS = 2000.0  # the memory of a site's own


class WindInputs:
    """Owns `conditions`. Where only 10 m is given, WIND_SPEED_100M is scaled up from it."""

    def __init__(
        self, settings: AreaSettings, calendar: Calendar, timeline: Timeline, memory: Memory
    ) -> None:
        self._per_hour, self._calendar, self._timeline = settings.per_hour, calendar, timeline
        self._window = memory.window("conditions", WIND_CAPACITY + 1)
        self.conditions: Matrix = self._window.data
        self._last_dated = memory.array("last_dated", np.full(WIND_CAPACITY + 1, -np.inf))
        self._speeds = memory.array("speeds", [1.0, USUAL_SHEAR])  # recent sums, low and high

    def resolve(self, now: int, last: int, as_of: int, ended: bool) -> None:
        """Write what is known at `as_of` of the rows from `now` to somewhat past `last`."""
        timeline, rows = self._timeline, self.conditions
        end = min(last + 1 + (NEIGHBOUR_HOURS + LONGEST_BRIDGE) * self._per_hour, len(rows))
        step = timeline.start + now
        over = max(self._calendar.step_at(as_of) - step, ended)
        timeline.inputs.resolve_wind(rows[now:end], step, as_of, over, self._last_dated)
        rows[now:end, :GUESSED] = timeline.conditions[now:end, :GUESSED]
        low, high = rows.item(now, WIND_SPEED), rows.item(now, WIND_SPEED_100M)
        if ended and low > 0 and high > 0:
            self._speeds *= 1 - 1 / (SHEAR_HOURS * self._per_hour)
            self._speeds += low, high
        _complete(rows, now, end, self._speeds, self._per_hour)
        self._window.touch(now, end - now)


@kernel
def _complete(rows: Matrix, first: int, end: int, speeds: Vector, per_hour: int) -> None:
    shear = speeds[1] / speeds[0]
    for row in range(first, end):
        if np.isnan(rows[row, WIND_CAPACITY]):
            rows[row, WIND_CAPACITY] = rows[row - 1, WIND_CAPACITY]
        if np.isnan(rows[row, WIND_SPEED_100M]):
            rows[row, WIND_SPEED_100M] = shear * rows[row, WIND_SPEED]
        rows[row, GUESSED] = np.isnan(rows[row, WIND_SPEED_100M])
    known = first - 1  # the last row whose wind was given
    while known > first - LONGEST_BRIDGE * per_hour and rows[known, GUESSED] != 0:
        known -= 1
    for row in range(first, end + 1):
        if row < end and rows[row, GUESSED]:
            continue
        if rows[known, GUESSED] == 0:
            _fill(rows, known, row, first, row < end, per_hour)
        known = row


@kernel
def _fill(rows: Matrix, known: int, following: int, first: int, ends: bool, per_hour: int) -> None:
    """The gap after the row `known`, from `first` on. If it `ends`, `following` has wind again."""
    bridged = ends and following - known <= LONGEST_BRIDGE * per_hour
    end = following if bridged else min(following, known + 1 + LONGEST_HOLD * per_hour)
    for row in range(max(known + 1, first), end):
        share = (row - known) / (following - known)
        for column in (WIND_SPEED, WIND_SPEED_100M, WIND_EAST, WIND_NORTH):
            rise = rows[following, column] - rows[known, column] if bridged else 0.0
            rows[row, column] = rows[known, column] + share * rise
        # A value serves its hour. A gap that is bridged lies between two that were given.
        rows[row, GUESSED] = FILLED if bridged or row - known < per_hour else HELD

"""Keeps the frame's conditions: the calendar, and the inputs as they were known at a given time."""

import numpy as np

from . import frame
from .calendar import Calendar
from .inputs import Inputs
from .kernel import Matrix, kernel
from .memory import PAGE, Memory
from .normals import LONGEST_BRIDGE, Normals
from .settings import AreaSettings

LATE_DAYS = 3  # how long an area waits for a silent meter before it learns on without it
WEATHER_DAYS = 2  # how long after the last weather more of it is still worth waiting for


def history_rows(settings: AreaSettings) -> int:
    """A forecast from further off leans on values that lie further back."""
    return (frame.HISTORY_DAYS + settings.days - 1) * settings.per_day + 2 * settings.delay


def window_rows(settings: AreaSettings) -> int:
    """Enough rows for the history, a silent meter, the days forecast and the days after them."""
    days = LATE_DAYS + settings.days + 4
    return history_rows(settings) + days * settings.per_day + settings.delay + PAGE


class Timeline:
    def __init__(self, settings: AreaSettings, calendar: Calendar, memory: Memory) -> None:
        self._settings = settings
        self._calendar = calendar
        self._memory = memory
        self._window = memory.window("conditions", frame.SERIES + len(settings.series))
        self._normals = Normals(settings, memory.scope("normals"))
        self._history = history_rows(settings)
        self._margin = LONGEST_BRIDGE * settings.per_hour
        self.inputs = Inputs(settings, memory.scope("inputs"))
        self.conditions: Matrix = self._window.data
        self.start = memory.start  # the step in row 0

    def move_to(self, step: int) -> None:
        """Slide the windows so that the history ends at `step`."""
        start = (step - self._history) // PAGE * PAGE
        if start == self.start and not np.isnan(self.conditions[0, frame.DAY]):
            return
        self._memory.slide(start)
        self.start = start
        self.inputs.forget_before(step)
        first = len(self.conditions) - int(np.isnan(self.conditions[:, frame.DAY]).sum())
        steps = range(start + first, start + len(self.conditions))
        self.conditions[first:, : frame.GUESSED] = [self._calendar.describe(at) for at in steps]
        self._window.touch(first, len(steps))

    def settle(self, step: int, pv: float, as_of: int) -> None:
        """Fix the conditions of the finished interval `step`, and preview the rest of its day."""
        row, end = self._resolve(step, step, as_of, ended=True)
        self.conditions[row, frame.PV] = pv
        self._normals.learn(self.conditions, row)
        self._complete(row, end)

    def preview(self, step: int, last: int, as_of: int) -> None:
        """Write what was known at `as_of` for `step` up to the end of the local day of `last`."""
        self._complete(*self._resolve(step, last, as_of, ended=False))

    def lacks_weather(self, step: int) -> bool:
        """Whether weather has come lately, but none that reaches as far as `step`."""
        latest = self.inputs.latest_weather
        return latest is not None and 0 < step - latest <= WEATHER_DAYS * self._settings.per_day

    def _resolve(self, step: int, last: int, as_of: int, ended: bool) -> tuple[int, int]:
        row = step - self.start
        end = _day_end(self.conditions, last - self.start)
        # Tomorrow's inputs matter too: they may declare a holiday, or end a gap in the weather.
        known_end = _day_end(self.conditions, end)
        self.inputs.resolve(self.conditions[row:known_end], step, as_of, ended)
        first = _mark_holidays(self.conditions, row, known_end)
        self._window.touch(first, known_end - first)
        return row, end

    def _complete(self, row: int, end: int) -> None:
        self._normals.fill(self.conditions, row, end, end + self._margin)
        _carry_schedule(self.conditions, row, end, self._settings.per_hour)


@kernel
def _day_end(conditions: Matrix, row: int) -> int:
    """The first row of the next local day."""
    end = row + 1
    while conditions[end, frame.DAY] == conditions[row, frame.DAY]:
        end += 1
    return end


@kernel
def _mark_holidays(conditions: Matrix, row: int, end: int) -> int:
    """Let a `holiday` input for any interval decide its whole day. Returns the first row marked."""
    while conditions[row - 1, frame.DAY] == conditions[row, frame.DAY]:
        row -= 1
    first = row
    while row < end:
        day = conditions[row : _day_end(conditions, row)]
        declared = np.nanmax(day[:, frame.DECLARED_HOLIDAY])
        day[:, frame.HOLIDAY] = day[0, frame.PUBLIC] if np.isnan(declared) else declared
        row += len(day)
    return first


@kernel
def _carry_schedule(conditions: Matrix, first: int, end: int, per_hour: int) -> None:
    """A capacity holds until the next report, and an hourly base forecast for its hour."""
    for row in range(first, end):
        if np.isnan(conditions[row, frame.PV_CAPACITY]):
            conditions[row, frame.PV_CAPACITY] = conditions[row - 1, frame.PV_CAPACITY]
        within_hour = per_hour > 1 and conditions[row, frame.HOUR] % 1 > 0
        if within_hour and np.isnan(conditions[row, frame.BASE_FORECAST]):
            conditions[row, frame.BASE_FORECAST] = conditions[row - 1, frame.BASE_FORECAST]

"""Keeps the frame's conditions: the calendar, and the inputs as they were known at a given time."""

import math

import numpy as np

from ..core import frame
from ..core.kernel import Matrix, Tensor, Vector, kernel
from ..core.memory import PAGE, Memory
from ..settings import AreaSettings
from . import schedules, sun
from .book import Book
from .calendar import Calendar
from .delays import longest_delay
from .normals import LONGEST_BRIDGE, Normals
from .outlooks import Outlooks
from .vintages import Vintages

LATE_DAYS = 3  # how long an area waits for a silent meter before it learns on without it
WEATHER_DAYS = 2  # how long after the last weather more of it is still worth waiting for


def history_rows(settings: AreaSettings) -> int:
    """A forecast from further off leans on values that lie further back."""
    usual = (frame.HISTORY_DAYS + settings.days - 1) * settings.per_day + 2 * settings.delay
    # A forecast is set beside one of the same span, from as many whole weeks earlier as that needs.
    span = settings.days + 1 + -(-longest_delay(settings) // settings.per_day)
    return max(usual, (7 * -(-span // 7) + span + 1) * settings.per_day)


def window_start(settings: AreaSettings, now: int) -> int:
    """The step in the windows' first row, while `now` is the next to be learnt."""
    return (now - history_rows(settings)) // PAGE * PAGE


def window_rows(settings: AreaSettings) -> int:
    """Enough rows for the history, a silent meter, the days forecast and the days after them."""
    days = LATE_DAYS + settings.days + 4
    return history_rows(settings) + days * settings.per_day + settings.delay + PAGE


class Timeline:
    """Owns `conditions` (rows × the frame's columns), whose row 0 is the step `start`."""

    def __init__(
        self, settings: AreaSettings, calendar: Calendar, memory: Memory, book: Book
    ) -> None:
        self.book = book
        self._settings = settings
        self._calendar = calendar
        self._memory = memory
        self._window = memory.window("conditions", frame.SERIES + len(settings.series))
        self._normals = Normals(settings, memory.scope("normals"))
        self._history = history_rows(settings)
        self._margin = LONGEST_BRIDGE * settings.per_hour
        self.inputs = Vintages(settings, memory.scope("inputs"))
        self.conditions: Matrix = self._window.data
        self._outlooks = Outlooks(
            settings, calendar, self.conditions, self._normals.hours, memory.scope("outlooks")
        )
        self.start = memory.start  # the step in row 0
        self.base_forecast = np.nan  # for the interval last settled, as it was given
        count = len(settings.series)
        self._scales = memory.array("series_scales", np.zeros((count, 3))) if count else None

    @property
    def as_issued(self) -> Tensor:
        """`Frame.issued`, for the interval last settled."""
        return self._outlooks.views

    def move_to(self, step: int) -> None:
        """Slide the windows so that the history ends at `step`."""
        start = (step - self._history) // PAGE * PAGE
        if start == self.start and not math.isnan(self.conditions.item(0, frame.DAY)):
            return
        self._memory.slide(start)
        self.start = start
        first = len(self.conditions) - int(
            np.count_nonzero(np.isnan(self.conditions[:, frame.DAY]))
        )
        steps = range(start + first, start + len(self.conditions))
        self.conditions[first:, : frame.GUESSED] = [self._calendar.describe(at) for at in steps]
        self._window.touch(first, len(steps))

    def lay_out_calendar(self) -> None:
        """Write the calendar of every row anew, keeping the holidays that were declared."""
        conditions = self.conditions
        steps = range(self.start, self.start + len(conditions))
        conditions[:, : frame.GUESSED] = [self._calendar.describe(step) for step in steps]
        for day in np.split(conditions, 1 + np.flatnonzero(np.diff(conditions[:, frame.DAY]))):
            if not np.isnan(declared := np.fmax.reduce(day[:, frame.DECLARED_HOLIDAY])):
                day[:, frame.HOLIDAY] = declared
        self._window.touch(0, len(conditions))

    def settle(self, step: int, pv: float, as_of: int) -> None:
        """Fix the conditions of the finished interval `step`, and preview the rest of its day."""
        self._outlooks.before(self.start, step)
        row, end = self._resolve(step, step, as_of, ended=True)
        self.conditions[row, frame.PV] = pv
        given = self.conditions.item(row, frame.BASE_FORECAST)
        self._complete(row, end, learn=True)
        self._outlooks.after(self.start, step)
        ahead = max(self._calendar.step_at(as_of), step + 1)
        self._outlooks.expect(self.start, ahead, end, is_issue=False)
        self.base_forecast = (
            self.conditions.item(row, frame.BASE_FORECAST) if math.isnan(given) else given
        )

    def preview(self, now: int, step: int, last: int, as_of: int, is_gate: bool) -> None:
        """For forecasts from `step` on, write what is known at `as_of`.

        That goes in the rows from `now` to the end of the day of `last`.
        """
        row, end = self._resolve(now, last, as_of, ended=False)
        self._complete(row, end, learn=False)
        if is_gate:
            self._outlooks.at_gate(self.start, now, step, end)
        else:
            self._outlooks.expect(self.start, step, end, is_issue=True)

    def expect_pv(self, row: int, pv: Vector) -> None:
        """Put a forecast or a screened reading, in MW, in the rows from `row` on."""
        self.conditions[row : row + len(pv), frame.PV] = pv
        self._window.touch(row, len(pv))

    def guess_sun(self, now: int, first: int, last: int) -> None:
        """Without coordinates, give rows `first` to the end of the day of `last` a sun."""
        if self._settings.latitude is None:
            end = _day_end(self.conditions, last)
            sun.guess(self.conditions, now, first, end, self._settings.per_day)
            self._window.touch(first, end - first)

    def rescale_base(self, row: int, ratio: float) -> None:
        """Move the base forecasts before `row` along with a load whose level has shifted."""
        self.conditions[:row, frame.BASE_FORECAST] *= ratio
        self._window.touch(0, row)

    def book_sizes(self, first: int, end: int) -> Vector:
        """The size of the customer book in rows `first` to `end`; NaN if none is known."""
        start, seconds = self._calendar.time_of(self.start), self._settings.interval_seconds
        return self.book.sizes(range(start + first * seconds, start + end * seconds, seconds))

    def prices(self, rows: slice, as_of: int) -> Matrix | None:
        """`Vintages.prices`, for `rows`."""
        return self.inputs.prices(self.start + rows.start, rows.stop - rows.start, as_of)

    def lacks_weather(self, step: int) -> bool:
        """Whether weather has come lately, but none that reaches as far as `step`."""
        reach = WEATHER_DAYS * self._settings.per_day
        return 0 < step - self.inputs.latest_weather(step + reach) <= reach

    def _resolve(self, step: int, last: int, as_of: int, ended: bool) -> tuple[int, int]:
        row = step - self.start
        # Tomorrow's inputs matter too: they may declare a holiday, or end a gap in the weather.
        end, known_end = _next_two_days(self.conditions, last - self.start)
        over = max(self._calendar.step_at(as_of) - step, ended)
        self.inputs.resolve(self.conditions[row:known_end], step, as_of, over, ended)
        if self._scales is not None:
            if ended:
                schedules.learn_scales(self._scales, self.conditions, row, self._settings.per_day)
            schedules.standardise(self._scales, self.conditions, row, known_end)
        first = _mark_holidays(self.conditions, row, known_end)
        self._window.touch(first, known_end - first)
        return row, end

    def _complete(self, row: int, end: int, learn: bool) -> None:
        _complete_schedules(self.conditions, row, end, self._settings.per_hour)
        self._normals.fill(self.conditions, row, end, end + self._margin, learn)


@kernel
def _day_end(conditions: Matrix, row: int) -> int:
    """The first row of the next local day."""
    end = row + 1
    while conditions[end, frame.DAY] == conditions[row, frame.DAY]:
        end += 1
    return end


@kernel
def _next_two_days(conditions: Matrix, row: int) -> tuple[int, int]:
    """The first rows of the next local day, and of the one after."""
    end = _day_end(conditions, row)
    return end, _day_end(conditions, end)


@kernel
def _complete_schedules(conditions: Matrix, first: int, end: int, per_hour: int) -> None:
    schedules.hold_sky(conditions, first, end)
    schedules.screen_base(conditions, first, end, per_hour)
    schedules.carry(conditions, first, end, per_hour)


@kernel
def _mark_holidays(conditions: Matrix, row: int, end: int) -> int:
    """Let a `holiday` input for any interval decide its whole day. Returns the first row marked."""
    while conditions[row - 1, frame.DAY] == conditions[row, frame.DAY]:
        row -= 1
    first = row
    while row < end:
        day, declared = range(row, _day_end(conditions, row)), -np.inf
        for at in day:
            if conditions[at, frame.DECLARED_HOLIDAY] > declared:
                declared = conditions[at, frame.DECLARED_HOLIDAY]
        for at in day:
            conditions[at, frame.HOLIDAY] = (
                conditions[row, frame.PUBLIC] if declared < 0 else declared
            )
        row += len(day)
    return first

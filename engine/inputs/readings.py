"""The best known reading of each recent interval, and when it became known."""

import math
from typing import Literal, NamedTuple

import numpy as np

from ..core.kernel import Matrix, Vector
from ..core.memory import Memory
from ..core.targets import METERED
from ..settings import AreaSettings
from . import provisional
from .calendar import Calendar
from .provisional import Habit

# The columns of an interval. Those before VERSION are what `Metered` holds.
LOAD, VALUES = 0, len(METERED)
SHIFT, NOISE = VALUES, VALUES + 1
VERSION = NOISE + 1  # when each value was received. NaN if that is not known
FIRST = VERSION + VALUES  # the load as it first came
REVISED_AT = FIRST + 1
EXPIRES = FIRST + 2  # when a provisional load that has not been revised is taken as it is
COLUMNS = FIRST + 3

Change = Literal["new", "revised", "duplicate", "outdated"]


class Metered(NamedTuple):
    """One interval's readings in MW, with NaN for those that are missing."""

    load: float
    pv: float
    wind_power: float
    shift: float  # by which the load is expected to be revised
    noise: float  # the standard deviation of that revision

    @property
    def values(self) -> tuple[float, ...]:
        """Those of METERED."""
        return self[:VALUES]


MISSING = Metered(math.nan, math.nan, math.nan, 0.0, 0.0)


class Readings:
    """Kept by step, in a page for each 24 hours."""

    def __init__(self, settings: AreaSettings, calendar: Calendar, memory: Memory) -> None:
        self._per_day, self._calendar = settings.per_day, calendar
        self._delay = settings.delay
        self._pages = memory.array_map("days")
        self._last_revised = memory.array("last_revised", np.full(1, -1, np.int64))  # step
        self._habit: tuple[Habit | None] | None = None  # as last worked out
        self._blank = np.full((settings.per_day, COLUMNS), np.nan)
        self._blank[:, SHIFT : NOISE + 1] = 0

    def get(self, step: int) -> Metered:
        page = self._pages.items.get(step // self._per_day)
        return (
            MISSING
            if page is None
            else Metered._make(page[step % self._per_day, :VERSION].tolist())
        )

    def put(self, step: int, values: Vector, version: int | None, arrived: int) -> Change:
        """Take the `values` of METERED, any of which may be NaN, at the time `arrived`.

        A value is ignored if one of a later `version` is known. With no `version` it counts as
        received when it was promised, and as later than any other that has none.
        """
        number, changes = step // self._per_day, set()
        page = self._pages.items.get(number)
        page = self._blank.copy() if page is None else page
        row = page[step % self._per_day]
        received = self._calendar.time_of(step + self._delay + 1) if version is None else version
        for column, value in enumerate(values.tolist()):
            if value != value:
                continue
            known, former = row.item(column), row.item(VERSION + column)
            if received < former:
                changes.add("duplicate" if value == known else "outdated")
                continue
            if version is not None:
                row[VERSION + column] = version
            changes.add("duplicate" if value == known else "revised" if known == known else "new")
            if value != known:
                row[column] = value
                if column == LOAD:
                    self._note_load(step, row, arrived, is_new=known != known)
        self._pages.put(number, page)
        for change in ("revised", "new", "outdated"):
            if change in changes:
                return change
        return "duplicate"

    def reshape(self, step: int, values: Vector) -> None:
        """Put another share of the same coarse reading in place of the known one."""
        page = self._pages.items[number := step // self._per_day]
        row = page[step % self._per_day]
        row[FIRST] += values[LOAD] - row[LOAD]
        row[:VALUES] = values
        self._pages.put(number, page)

    def first_between(self, first: int, end: int) -> int:
        """The earliest step from `first` on that has a reading, or else `end`."""
        for number in sorted(self._pages.items):
            known = ~np.isnan(self._pages.items[number][:, :VALUES]).all(axis=1)
            for step in (number * self._per_day + np.flatnonzero(known)).tolist():
                if first <= step < end:
                    return step
        return end

    def expire(self, as_of: int) -> int | None:
        """Stop expecting the revisions that are long overdue. Returns the first step changed."""
        first = None
        for number in sorted(self._pages.items) if self._last_revised.item() >= 0 else ():
            page = self._pages.items[number]
            if (overdue := page[:, EXPIRES] <= as_of).any():
                page[overdue, SHIFT], page[overdue, NOISE], page[overdue, EXPIRES] = 0, 0, np.nan
                self._pages.put(number, page)
                first = first or number * self._per_day + int(overdue.argmax())
        return first

    def forget_before(self, step: float) -> None:
        for number in [one for one in self._pages.items if (one + 1) * self._per_day <= step]:
            self._pages.pop(number)
            self._habit = None

    def _note_load(self, step: int, row: Vector, arrived: int, is_new: bool) -> None:
        last = self._last_revised.item()
        if step <= last or not is_new:
            self._habit = None
        if not is_new:
            row[SHIFT], row[NOISE], row[EXPIRES], row[REVISED_AT] = 0, 0, np.nan, arrived
            self._last_revised[0] = max(step, last)
            return
        row[FIRST] = row[LOAD]
        if 0 <= last < step:
            self._habit = self._habit or (self._find_habit(last),)
            if (habit := self._habit[0]) and arrived <= habit.last_seen + habit.age:
                row[SHIFT], row[NOISE] = (habit.ratio - 1) * row[LOAD], habit.noise
                row[EXPIRES] = self._calendar.time_of(step) + habit.patience

    def _find_habit(self, last: int) -> Habit | None:
        numbers = sorted(one for one in self._pages.items if one <= last // self._per_day)
        if not numbers:
            return None
        table: Matrix = np.concatenate([self._pages.items[number] for number in numbers])
        steps = np.add.outer(np.multiply(numbers, self._per_day), np.arange(self._per_day)).ravel()
        kept = (steps <= last) & ~np.isnan(table[:, LOAD])
        times = self._calendar.time_of(0) + steps[kept] * (86_400 // self._per_day)
        return provisional.habit(times, *table[kept][:, [FIRST, LOAD, REVISED_AT]].T)

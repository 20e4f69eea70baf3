"""An area's local calendar: intervals, days, holidays and gates.

Intervals are numbered from the Unix epoch, and such a number is called a step.
"""

import zlib
from datetime import date, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from ..core.errors import InvalidEvent
from ..core.outputs import iso
from ..core.zones import time_zone
from ..settings import AreaSettings
from .public_days import public_days
from .sun import Sun

_NO_SUN = [float("nan")] * 4


class Calendar:
    """Converts between Unix seconds, steps, and local days as proleptic ordinals."""

    def __init__(self, settings: AreaSettings) -> None:
        self._settings = settings
        self._zone = time_zone(settings.timezone)
        self._seconds = settings.interval_seconds
        # Intervals start on the local hour, which in India or Adelaide is not the UTC hour.
        offset = datetime(2020, 1, 1, tzinfo=self._zone).utcoffset() or timedelta()
        self._phase = -int(offset.total_seconds()) % self._seconds
        self._sun = None
        if settings.latitude is not None and settings.longitude is not None:
            self._sun = Sun(settings.latitude, settings.longitude, self._seconds, self._phase)
        self._last_day = 0, 0, (), ()  # the day last asked about, and its description
        self._between_gates = range(0)  # the steps after the gate last found, until the next

    def step_at(self, time: int) -> int:
        """The interval that holds `time`."""
        return (time - self._phase) // self._seconds

    def step_starting(self, time: int) -> int:
        """The interval that starts at `time`, which must be such a start."""
        step, rest = divmod(time - self._phase, self._seconds)
        if rest:
            raise InvalidEvent(
                f"time {iso(time)} is not the start of a {self._settings.interval}-minute interval "
                f"in {self._settings.timezone}; check the area's interval and timezone"
            )
        return step

    def time_of(self, step: int) -> int:
        return step * self._seconds + self._phase

    def day_of(self, step: int) -> int:
        return datetime.fromtimestamp(self.time_of(step), self._zone).toordinal()

    def steps_of(self, day: int) -> range:
        """The intervals of a local day, which lasts 23, 24 or 25 hours."""
        return range(self._step_by_clock(day, 0), self._step_by_clock(day + 1, 0))

    def gate_day(self, step: int) -> int | None:
        """The local day whose gate falls at the start of `step`, if there is one."""
        if step in self._between_gates:
            return None
        today = self.day_of(step - 1 if self._settings.gate_minutes else step)
        for day in (today, today + 1):
            if self.gate_of(day) == step:
                self._between_gates = range(step + 1, self.gate_of(day + 1))
                return day
        return None

    def gate_of(self, day: int) -> int:
        """The step at whose start the gate of a local day falls."""
        return self._step_by_clock(day, self._settings.gate_minutes)

    def describe(self, step: int) -> tuple[float, ...]:
        """The calendar columns of a frame, from DAY to CLEAR_SKY."""
        local = datetime.fromtimestamp(self.time_of(step), self._zone)
        day, hour = local.toordinal(), local.hour + local.minute / 60
        if self._last_day[0] != day:
            self._last_day = day, *self._describe_day(local.date())
        _, of_year, date_columns, day_columns = self._last_day
        season, sun = (of_year + hour / 24) / 365.25, self._sun.at(step) if self._sun else _NO_SUN
        return day, hour, *date_columns, season, bool(local.dst()), *day_columns, *sun

    def _describe_day(self, when: date) -> tuple[int, tuple[int, ...], tuple[int, ...]]:
        """Its days since 1 January, its WEEKDAY to MONTHDAY, and its WEEKEND to HOLIDAY."""
        settings = self._settings
        named, weekend, working = public_days(settings.country, settings.subdivision, when.year)
        day, weekday = when.toordinal(), when.weekday()
        public = day in named
        # A public holiday keeps its own number, and with it what has been learnt about it.
        occasion = named[day] if public else self.special_on(day)
        of_year = day - date(when.year, 1, 1).toordinal()
        return (
            of_year,
            (weekday, when.month, when.day),
            (weekday in weekend and day not in working, occasion, public, public),
        )

    def special_on(self, day: int) -> int:
        """The number of the user's special day, or 0. Of several, the last one listed counts."""
        when = date.fromordinal(day)
        names = [name for name, span in self._settings.special_spans if span.holds(when)]
        return _occasion(names[-1]) if names else 0

    def _step_by_clock(self, day: int, minutes: int) -> int:
        return -((self._phase - _time_by_clock(self._zone, day, minutes)) // self._seconds)


def _occasion(name: str) -> int:
    return 1 + zlib.crc32(name.encode())


@lru_cache(maxsize=1024)
def _time_by_clock(zone: ZoneInfo, day: int, minutes: int) -> int:
    """When the clock first shows `minutes` past midnight; an hour later if it skips that time."""
    local = datetime.fromordinal(day) + timedelta(minutes=minutes)
    return int(local.replace(tzinfo=zone).timestamp())

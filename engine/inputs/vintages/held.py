"""The values that an area holds, and the limits on them."""

from collections.abc import Iterable

import numpy as np

from ...core import frame
from ...core.errors import InvalidEvent
from ...core.events import PRICES, Schedule, Weather
from ...core.kernel import Matrix, Vector
from ...core.memory import Memory
from ...settings import AreaSettings
from . import resolving
from .resolving import NO_STATION
from .values import (
    COLUMN,
    FIRST_PRICE,
    ISSUED,
    NO_VALUES,
    STATION,
    STEP,
    UNDATED,
    VALUE,
    is_traded,
    latest_weather,
    merged,
    station_code,
    values_of,
)

MOST_DAYS_AHEAD = 3650  # of the latest reading, which may have come before a long silence
DISTANT_DAYS = 60  # values further ahead give up their room to nearer ones
MOST_VALUES = 200_000  # buffered for one area
MOST_VALUES_A_DAY = 20_000
# Each station's usual distance from the area's mean is learnt, so that the mean holds without it.
MOST_OFFSETS = 64  # stations
OFFSET_HOURS = 48.0


class Vintages:
    """Keeps each value that may yet be used, and writes those known at a time into frame rows."""

    def __init__(self, settings: AreaSettings, memory: Memory) -> None:
        self._settings = settings
        self._per_day = settings.per_day
        self._days = memory.array_map("days")
        self._count = sum(map(len, self._days.items.values()))
        self._latest_weather = memory.array("latest_weather", np.zeros(1, np.int64))
        offsets = np.zeros((1, MOST_OFFSETS, 1 + frame.SERIES - frame.TEMPERATURE))
        offsets[0, :, 0] = NO_STATION  # a row holds a station, then its offset in each field
        self._offsets = memory.table("offsets", offsets)
        self._no_offsets = offsets[:, :0].copy()
        self._offset_rate = 1 / (OFFSET_HOURS * settings.per_hour)
        self._last_dated = memory.array(
            "last_dated", np.full(frame.SERIES + len(settings.series), -np.inf)
        )
        # These two only spare a search, so they are not saved.
        held = np.concatenate([NO_VALUES, *self._days.items.values()])
        self._has_prices = bool((held[:, COLUMN] >= FIRST_PRICE).any())
        # No position that is held was issued after this.
        self.last_position = held[held[:, COLUMN] == frame.POSITION, ISSUED].max(initial=UNDATED)

    def latest_weather(self, last: int) -> int:
        """The latest step up to `last` that any weather has been for; 0 if there is none."""
        for day in sorted(self._days.items, reverse=True):
            if day * self._per_day <= last and (
                step := latest_weather(self._days.items[day], last)
            ):
                return max(step, self._latest_weather.item())
        return self._latest_weather.item()

    def add(self, event: Weather | Schedule, step: int, now: int | None, as_of: int) -> None:
        """Keep `event`, which is for `step`, unless the area has learnt past it.

        `now` is the next step to be learnt, and no later forecast is issued before `as_of`. A late
        position or price is kept for some hours, since it may bear on an open breach.
        """
        rows = values_of(event, step, self._settings)
        if not rows:
            return
        age = 0 if now is None else now - step
        if age > 0:
            if isinstance(event, Weather):  # too late to use, but the next is worth waiting for
                self._latest_weather[0] = max(self._latest_weather.item(), step)
            rows = [row for row in rows if is_traded(row[COLUMN])]
            if not rows or age > frame.HISTORY_DAYS * self._per_day:
                return
        if now is not None and step - now > MOST_DAYS_AHEAD * self._per_day:
            raise InvalidEvent(f"time is over {MOST_DAYS_AHEAD} days past the latest reading")
        day = step // self._per_day
        before = self._days.items.get(day, NO_VALUES)
        after = merged(before, rows, as_of)
        count = self._count + len(after) - len(before)
        if age > 0 and (count > MOST_VALUES or len(after) > MOST_VALUES_A_DAY):
            return
        if count > MOST_VALUES and len(after) <= MOST_VALUES_A_DAY and now is not None:
            distant = max(step, now + DISTANT_DAYS * self._per_day)
            count -= self._make_room(count - MOST_VALUES, distant)
        if count > MOST_VALUES or len(after) > MOST_VALUES_A_DAY:
            raise InvalidEvent(
                f"too many weather and schedule values await their readings: the limits are "
                f"{MOST_VALUES} for an area and {MOST_VALUES_A_DAY} for one day"
            )
        self._count = count
        self._days.put(day, after)
        if isinstance(event, Schedule):
            self._has_prices |= rows[-1][COLUMN] >= FIRST_PRICE
            if event.position is not None:
                self.last_position = max(self.last_position, rows[0][ISSUED])

    def prices(self, step: int, count: int, as_of: int) -> Matrix | None:
        """Those known at `as_of` (`count` × PRICES), from `step` on. None if there are none."""
        if not self._has_prices:
            return None
        found = np.full((count, len(PRICES)), np.nan)
        for values in self._over(step, count):
            resolving.put_prices(values, found, step, float(as_of))
        return found

    def positions(self, step: int) -> list[list[float]]:
        """The issue time and the MW of each position that is held for `step`, the oldest first."""
        values = self._days.items.get(step // self._per_day, NO_VALUES)
        own = values[(values[:, STEP] == step) & (values[:, COLUMN] == frame.POSITION)]
        return own[:, [ISSUED, VALUE]].tolist()

    def base_forecasts(self) -> dict[int, float]:
        """The latest `base_forecast` that is held for each step, in MW."""
        held = np.concatenate([NO_VALUES, *self._days.items.values()])
        own = held[held[:, COLUMN] == frame.BASE_FORECAST]
        return {int(step): value for step, value in own[:, [STEP, VALUE]].tolist()}

    def resolve(self, rows: Matrix, step: int, as_of: int, over: int, learn: bool) -> None:
        """Write what was known at `as_of` into frame `rows`, the first of which is for `step`.

        The first `over` of them have ended, so that their observations count. With `learn`, the
        first teaches the stations' offsets.
        """
        resolving.blank(rows)
        offsets, rate = self._offsets.data, self._offset_rate * learn
        for values in self._over(step, len(rows)):
            if resolving.resolve(
                values, rows, step, float(as_of), over, self._last_dated, offsets, rate
            ):
                self._offsets.touch(0)

    def resolve_wind(
        self, rows: Matrix, step: int, as_of: int, over: int, last_dated: Vector
    ) -> None:
        """As `resolve`, for the wider rows of wind power, which keeps its own `last_dated`."""
        resolving.blank(rows)
        offsets = self._no_offsets
        for values in self._over(step, len(rows)):
            resolving.resolve(values, rows, step, float(as_of), over, last_dated, offsets, 0.0)

    def localise(
        self, rows: Matrix, stations: Iterable[str], step: int, as_of: int, ended: bool
    ) -> Matrix:
        """A copy of the resolved `rows`, with the weather of `stations` where they have any."""
        local, codes = rows.copy(), list(map(station_code, stations))
        dated, offsets = self._last_dated, self._no_offsets
        for values in self._over(step, len(rows)):
            own = values[(values[:, STATION, None] == codes).any(axis=1)]
            resolving.resolve(own, local, step, float(as_of), int(ended), dated, offsets, 0.0)
        return local

    def forget_before(self, step: int) -> None:
        for day in [day for day in self._days.items if day < step // self._per_day]:
            values = self._days.pop(day)
            self._count -= len(values)
            self._latest_weather[0] = max(self._latest_weather.item(), latest_weather(values, step))

    def _over(self, step: int, count: int) -> list[Matrix]:
        """The values of each day that the `count` intervals from `step` reach into."""
        held, last = self._days.items, (step + count - 1) // self._per_day
        return [held[day] for day in range(step // self._per_day, last + 1) if day in held]

    def _make_room(self, needed: int, step: int) -> int:
        """Drop the farthest days after `step`, if that frees enough. Returns the values freed."""
        days = sorted(day for day in self._days.items if day > step // self._per_day)
        freed = 0
        if sum(len(self._days.items[day]) for day in days) >= needed:
            while freed < needed:
                freed += len(self._days.pop(days.pop()))
        return freed

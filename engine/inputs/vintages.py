"""Weather and schedules for the intervals not yet learnt, kept by station and vintage.

What a forecast sees depends only on its issue time, and not on how early or in what order the
inputs arrived. That is what lets a stream agree with a backtest.
"""

import math
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..core import frame
from ..core.errors import InvalidEvent
from ..core.events import PRICES, SKIES, Schedule, Weather, checked
from ..core.kernel import Indices, Matrix, Tensor, Vector, kernel
from ..core.memory import Memory
from ..settings import AreaSettings

MOST_DAYS_AHEAD = 3650  # of the latest reading, which may have come before a long silence
DISTANT_DAYS = 60  # values further ahead give up their room to nearer ones
MOST_VALUES = 200_000  # buffered for one area
MOST_VALUES_A_DAY = 20_000
# Once a field comes as dated forecasts, its undated values are taken for observations, which no
# forecast may see. That lapses when no dated value has come for this many seconds.
DATED_MEMORY = 7 * 86_400

# A day's values are the rows of one array, sorted by its first four columns.
STEP, COLUMN, STATION, ISSUED, WEIGHT, VALUE = range(6)
UNDATED = -1.0

WEATHER_COLUMNS = {
    "irradiance": frame.IRRADIANCE,
    "temperature": frame.TEMPERATURE,
    "humidity": frame.HUMIDITY,
    "wind_speed": frame.WIND_SPEED,
    "cloud_cover": frame.CLOUD_COVER,
    "wind_speed_100m": frame.WIND_SPEED_100M,
}
SCHEDULE_COLUMNS = {
    "holiday": frame.DECLARED_HOLIDAY,
    "position": frame.POSITION,
    "base_forecast": frame.BASE_FORECAST,
    "pv_capacity": frame.PV_CAPACITY,
    "wind_capacity": frame.WIND_CAPACITY,
}
# Prices have columns beyond those of any frame, so that no model can see them.
FIRST_PRICE = 1000
PRICE_COLUMNS = {name: FIRST_PRICE + i for i, name in enumerate(PRICES)}
# Each station's usual distance from the area's mean is learnt, so that the mean holds without it.
MOST_OFFSETS = 64  # stations
OFFSET_HOURS = 48.0
NO_STATION = -1.0

_NO_VALUES = np.empty((0, 6))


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
        self._offset_rate = 1 / (OFFSET_HOURS * settings.per_hour)
        self._last_dated = memory.array(
            "last_dated", np.full(frame.SERIES + len(settings.series), -np.inf)
        )
        # These two only spare a search, so they are not saved.
        held = np.concatenate([_NO_VALUES, *self._days.items.values()])
        self._has_prices = bool((held[:, COLUMN] >= FIRST_PRICE).any())
        # No position that is held was issued after this.
        self.last_position = held[held[:, COLUMN] == frame.POSITION, ISSUED].max(initial=UNDATED)

    def latest_weather(self, last: int) -> int:
        """The latest step up to `last` that any weather has been for; 0 if there is none."""
        for day in sorted(self._days.items, reverse=True):
            if day * self._per_day <= last and (step := _latest(self._days.items[day], last)):
                return max(step, self._latest_weather.item())
        return self._latest_weather.item()

    def add(self, event: Weather | Schedule, step: int, now: int | None, as_of: int) -> None:
        """Keep `event`, which is for `step`, unless the area has learnt past it.

        `now` is the next step to be learnt, and no later forecast is issued before `as_of`. A late
        position or price is kept for some hours, since it may bear on an open breach.
        """
        rows = self._rows(event, step)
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
        before = self._days.items.get(day, _NO_VALUES)
        after = _merge(before, np.array(rows, np.float64), float(as_of))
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
        for day in range(step // self._per_day, (step + count - 1) // self._per_day + 1):
            _put_prices(self._days.items.get(day, _NO_VALUES), found, step, float(as_of))
        return found

    def positions(self, step: int) -> list[list[float]]:
        """The issue time and the MW of each position that is held for `step`, the oldest first."""
        values = self._days.items.get(step // self._per_day, _NO_VALUES)
        own = values[(values[:, STEP] == step) & (values[:, COLUMN] == frame.POSITION)]
        return own[:, [ISSUED, VALUE]].tolist()

    def base_forecasts(self) -> dict[int, float]:
        """The latest `base_forecast` that is held for each step, in MW."""
        held = np.concatenate([_NO_VALUES, *self._days.items.values()])
        own = held[held[:, COLUMN] == frame.BASE_FORECAST]
        return {int(step): value for step, value in own[:, [STEP, VALUE]].tolist()}

    def resolve(self, rows: Matrix, step: int, as_of: int, over: int, learn: bool) -> None:
        """Write what was known at `as_of` into frame `rows`, the first of which is for `step`.

        The first `over` of them have ended, so that their observations count. With `learn`, the
        first teaches the stations' offsets.
        """
        _blank(rows)
        offsets, rate = self._offsets.data, self._offset_rate * learn
        for day in range(step // self._per_day, (step + len(rows) - 1) // self._per_day + 1):
            values = self._days.items.get(day)
            if values is not None and _resolve(
                values, rows, step, float(as_of), over, self._last_dated, offsets, rate
            ):
                self._offsets.touch(0)

    def resolve_wind(
        self, rows: Matrix, step: int, as_of: int, over: int, last_dated: Vector
    ) -> None:
        """As `resolve`, for the wider rows of wind power, which keeps its own `last_dated`."""
        _blank(rows)
        no_offsets = self._offsets.data[:, :0].copy()
        for day in range(step // self._per_day, (step + len(rows) - 1) // self._per_day + 1):
            if (values := self._days.items.get(day)) is not None:
                _resolve(values, rows, step, float(as_of), over, last_dated, no_offsets, 0.0)

    def localise(
        self, rows: Matrix, stations: Iterable[str], step: int, as_of: int, ended: bool
    ) -> Matrix:
        """A copy of the resolved `rows`, with the weather of `stations` where they have any."""
        local, codes = rows.copy(), [zlib.crc32(name.encode()) for name in stations]
        no_offsets = np.zeros((1, 0, self._offsets.data.shape[2]))
        for day in range(step // self._per_day, (step + len(rows) - 1) // self._per_day + 1):
            values = self._days.items.get(day, _NO_VALUES)
            own = values[(values[:, STATION, None] == codes).any(axis=1)]
            _resolve(own, local, step, float(as_of), int(ended), self._last_dated, no_offsets, 0.0)
        return local

    def forget_before(self, step: int) -> None:
        for day in [day for day in self._days.items if day < step // self._per_day]:
            values = self._days.pop(day)
            self._count -= len(values)
            self._latest_weather[0] = max(self._latest_weather.item(), _latest(values, step))

    def _make_room(self, needed: int, step: int) -> int:
        """Drop the farthest days after `step`, if that frees enough. Returns the values freed."""
        days = sorted(day for day in self._days.items if day > step // self._per_day)
        freed = 0
        if sum(len(self._days.items[day]) for day in days) >= needed:
            while freed < needed:
                freed += len(self._days.pop(days.pop()))
        return freed

    def _rows(self, event: Weather | Schedule, step: int) -> list[tuple[float, ...]]:
        station, weight = 0, 1.0
        if isinstance(event, Weather):
            columns = WEATHER_COLUMNS
            station, weight = (
                zlib.crc32((event.station or "").encode()),
                self._weight(event.station),
            )
        else:
            columns = SCHEDULE_COLUMNS
        values = [
            (column, checked(name, value))
            for name, column in columns.items()
            if (value := getattr(event, name)) is not None
        ]
        if isinstance(event, Weather) and event.sky is not None:
            if event.sky not in SKIES:
                raise InvalidEvent(f"sky is {event.sky!r}, but must be one of {', '.join(SKIES)}")
            values.append((frame.SKY, float(SKIES.index(event.sky))))
        if isinstance(event, Weather) and event.wind_direction is not None:
            angle = math.radians(checked("wind_direction", event.wind_direction))
            values += [(frame.WIND_EAST, math.sin(angle)), (frame.WIND_NORTH, math.cos(angle))]
        if isinstance(event, Schedule) and event.series:
            values += (
                (self._series_column(name), checked(name, value, is_series=True))
                for name, value in event.series.items()
            )
        if isinstance(event, Schedule):
            values += [
                (column, checked(name, value))
                for name, column in PRICE_COLUMNS.items()
                if (value := getattr(event, name)) is not None
            ]
        issued = UNDATED if event.issued_at is None else event.issued_at
        return [(step, column, station, issued, weight, value) for column, value in sorted(values)]

    def _weight(self, station: str | None) -> float:
        weights = self._settings.stations
        if weights and station not in weights:
            raise InvalidEvent(f"station {station!r} is not among the area's: {', '.join(weights)}")
        return weights.get(station or "", 1.0)

    def _series_column(self, name: str) -> int:
        if name not in self._settings.series:
            raise InvalidEvent(f"series {name!r} is not named in the area's `series` setting")
        return frame.SERIES + self._settings.series.index(name)


def is_traded(column: Any) -> Any:
    """Whether a column, or each in an array, is that of the position or of a price."""
    return (column == frame.POSITION) | (column >= FIRST_PRICE)


@kernel
def _is_weather(column: float) -> bool:
    is_wind = frame.WIND_SPEED_100M <= column <= frame.WIND_NORTH
    return is_wind or frame.IRRADIANCE <= column < frame.SERIES


@kernel
def _put_prices(values: Matrix, prices: Matrix, step: int, as_of: float) -> None:
    for value in values:
        row = int(value[STEP]) - step
        if value[COLUMN] >= FIRST_PRICE and 0 <= row < len(prices) and value[ISSUED] <= as_of:
            prices[row, int(value[COLUMN]) - FIRST_PRICE] = value[VALUE]


@kernel
def _blank(rows: Matrix) -> None:
    for row in range(len(rows)):
        for column in range(frame.DECLARED_HOLIDAY, rows.shape[1]):
            rows[row, column] = np.nan


@kernel
def _first_difference(left: Matrix, i: int, right: Matrix, j: int) -> int:
    """The first sort column in which `left[i]` and `right[j]` differ, or WEIGHT if none does."""
    for column in range(WEIGHT):
        if left[i, column] != right[j, column]:
            return column
    return WEIGHT


@kernel
def _merge(old: Matrix, new: Matrix, as_of: float) -> Matrix:
    """Both sorted sets of values as one, less the vintages already replaced at `as_of`."""
    merged = np.empty((len(old) + len(new), 6))
    i = j = count = 0
    while i < len(old) or j < len(new):
        take_old = j == len(new)
        if i < len(old) and j < len(new):
            column = _first_difference(old, i, new, j)
            take_old = column == WEIGHT or old[i, column] < new[j, column]
        source, at = (old, i) if take_old else (new, j)
        if count:
            column = _first_difference(merged, count - 1, source, at)
            outdated = merged[count - 1, ISSUED] != UNDATED and source[at, ISSUED] <= as_of
            if column == WEIGHT or (column == ISSUED and outdated):
                count -= 1
        for column in range(6):
            merged[count, column] = source[at, column]
        count, i, j = count + 1, i + take_old, j + (not take_old)
    return merged[:count]


@kernel
def _latest(values: Matrix, last: int) -> int:
    for i in range(len(values) - 1, -1, -1):
        if values[i, STEP] <= last and _is_weather(values[i, COLUMN]):
            return int(values[i, STEP])
    return 0


@kernel
def _resolve(
    values: Matrix,
    rows: Matrix,
    step: int,
    as_of: float,
    ended: int,
    last_dated: Vector,
    offsets: Tensor,
    offset_rate: float,
) -> bool:
    """For each interval and field, the weighted mean of each station's best value.

    Returns whether the stations' offsets have changed.
    """
    chosen, count = np.empty(len(values), np.int64), 0  # for one interval and field
    best, has_observation, learnt = -1, False, False
    for i in range(len(values)):
        row, column = int(values[i, STEP]) - step, int(values[i, COLUMN])
        if not 0 <= row < len(rows) or column >= rows.shape[1]:
            continue
        over, issued = row < ended, values[i, ISSUED]
        weather = _is_weather(column)
        if issued == UNDATED:
            if over or not weather or as_of - last_dated[column] > DATED_MEMORY:
                best, has_observation = i, over and weather
        elif issued <= as_of:
            last_dated[column] = max(last_dated[column], issued)
            if not has_observation:
                best = i
        ends = STEP if i + 1 == len(values) else _first_difference(values, i, values, i + 1)
        if ends <= STATION:
            if best >= 0:
                chosen[count], count = best, count + 1
            best, has_observation = -1, False
        if ends <= COLUMN and count:
            # Irradiance takes no offset, which would light up the night.
            field = 1 + column - frame.TEMPERATURE if weather and column < frame.SERIES else 0
            mean = _mean(values, chosen, count, offsets, field)
            if offset_rate and row == 0 and field and count > 1:
                _learn_offsets(values, chosen, count, offsets, field, mean, offset_rate)
                learnt = True
            rows[row, column], count = max(mean, 0.0) if field > 1 else mean, 0
    return learnt


@kernel
def _slot(offsets: Tensor, station: float) -> int:
    """The row of `station`, or else the first that is free, or else -1."""
    for slot in range(offsets.shape[1]):
        if offsets[0, slot, 0] == station or offsets[0, slot, 0] == NO_STATION:
            return slot
    return -1


@kernel
def _mean(values: Matrix, chosen: Indices, count: int, offsets: Tensor, field: int) -> float:
    total = weight = 0.0
    for k in range(count):
        i = chosen[k]
        slot = _slot(offsets, values[i, STATION]) if field else -1
        offset = offsets[0, slot, field] if slot >= 0 else 0.0
        total += values[i, WEIGHT] * (values[i, VALUE] - offset)
        weight += values[i, WEIGHT]
    return total / weight


@kernel
def _learn_offsets(
    values: Matrix,
    chosen: Indices,
    count: int,
    offsets: Tensor,
    field: int,
    mean: float,
    rate: float,
) -> None:
    """The offsets' weighted sum stays zero, so with every station present they change nothing."""
    for k in range(count):
        i = chosen[k]
        slot = _slot(offsets, values[i, STATION])
        if slot >= 0:
            offsets[0, slot, 0] = values[i, STATION]
            offsets[0, slot, field] += rate * (values[i, VALUE] - mean - offsets[0, slot, field])

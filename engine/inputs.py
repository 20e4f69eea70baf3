"""Weather and schedules for the intervals not yet learnt, kept by station and vintage.

What a forecast sees depends only on its issue time, and not on how early or in what order the
inputs arrived. That is what lets a stream agree with a backtest.
"""

import zlib

import numpy as np

from . import frame
from .errors import InvalidEvent
from .events import Schedule, Weather, checked
from .kernel import Matrix, Vector, kernel
from .memory import Memory
from .settings import AreaSettings

MOST_DAYS_AHEAD = 400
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
}
SCHEDULE_COLUMNS = {
    "holiday": frame.DECLARED_HOLIDAY,
    "position": frame.POSITION,
    "base_forecast": frame.BASE_FORECAST,
    "pv_capacity": frame.PV_CAPACITY,
}
_NO_VALUES = np.empty((0, 6))


class Inputs:
    def __init__(self, settings: AreaSettings, memory: Memory) -> None:
        self._settings = settings
        self._per_day = settings.per_day
        self._days = memory.shelf("days")
        self._count = sum(map(len, self._days.items.values()))
        self._latest_weather = memory.array("latest_weather", np.zeros(1, np.int64))
        self._last_dated = memory.array(
            "last_dated", np.full(frame.SERIES + len(settings.series), -np.inf)
        )

    @property
    def latest_weather(self) -> int | None:
        """The latest step that any weather has been for."""
        return self._latest_weather.item() or None

    def add(self, event: Weather | Schedule, step: int, now: int | None, as_of: int) -> None:
        """Keep `event`, which is for `step`, unless the area has learnt past it.

        `now` is the next step to be learnt, and no later forecast is issued before `as_of`.
        """
        rows = self._rows(event, step)
        if not rows or (now is not None and step < now):
            return
        if now is not None and step - now > MOST_DAYS_AHEAD * self._per_day:
            raise InvalidEvent(f"time is over {MOST_DAYS_AHEAD} days past the latest reading")
        day = step // self._per_day
        before = self._days.items.get(day, _NO_VALUES)
        after = _merge(before, np.array(rows), float(as_of))
        count = self._count + len(after) - len(before)
        if count > MOST_VALUES or len(after) > MOST_VALUES_A_DAY:
            raise InvalidEvent(
                f"too many weather and schedule values await their readings: the limits are "
                f"{MOST_VALUES} for an area and {MOST_VALUES_A_DAY} for one day"
            )
        self._count = count
        self._days.put(day, after)
        if isinstance(event, Weather) and step > self._latest_weather[0]:
            self._latest_weather[0] = step

    def resolve(self, rows: Matrix, step: int, as_of: int, ended: bool) -> None:
        """Write what was known at `as_of` into frame `rows`, the first of which is for `step`.

        With `ended`, the first row's interval is over, so that its observations count.
        """
        rows[:, frame.DECLARED_HOLIDAY :] = np.nan
        for day in range(step // self._per_day, (step + len(rows) - 1) // self._per_day + 1):
            if (values := self._days.items.get(day)) is not None:
                _resolve(values, rows, step, float(as_of), ended, self._last_dated)

    def forget_before(self, step: int) -> None:
        for day in [day for day in self._days.items if day < step // self._per_day]:
            self._count -= len(self._days.pop(day))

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
        if isinstance(event, Schedule) and event.series:
            values += sorted(
                (self._series_column(name), checked(name, value))
                for name, value in event.series.items()
            )
        issued = UNDATED if event.issued_at is None else event.issued_at
        return [(step, column, station, issued, weight, value) for column, value in values]

    def _weight(self, station: str | None) -> float:
        weights = self._settings.stations
        if weights and station not in weights:
            raise InvalidEvent(f"station {station!r} is not among the area's: {', '.join(weights)}")
        return weights.get(station or "", 1.0)

    def _series_column(self, name: str) -> int:
        if name not in self._settings.series:
            raise InvalidEvent(f"series {name!r} is not named in the area's `series` setting")
        return frame.SERIES + self._settings.series.index(name)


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
def _resolve(
    values: Matrix, rows: Matrix, step: int, as_of: float, ended: bool, last_dated: Vector
) -> None:
    """For each interval and field, the weighted mean of each station's best value."""
    best, total, weight = np.nan, 0.0, 0.0
    has_observation = False
    for i in range(len(values)):
        row, column = int(values[i, STEP]) - step, int(values[i, COLUMN])
        if not 0 <= row < len(rows):
            continue
        over, issued = ended and row == 0, values[i, ISSUED]
        weather = frame.IRRADIANCE <= column < frame.SERIES
        if issued == UNDATED:
            if over or not weather or as_of - last_dated[column] > DATED_MEMORY:
                best, has_observation = values[i, VALUE], over and weather
        elif issued <= as_of:
            last_dated[column] = max(last_dated[column], issued)
            if not has_observation:
                best = values[i, VALUE]
        ends = STEP if i + 1 == len(values) else _first_difference(values, i, values, i + 1)
        if ends <= STATION:
            if not np.isnan(best):
                total, weight = total + values[i, WEIGHT] * best, weight + values[i, WEIGHT]
            best, has_observation = np.nan, False
        if ends <= COLUMN:
            rows[row, column] = total / weight if weight else np.nan
            total = weight = 0.0

"""A day's values, as the rows of one array that is sorted by its first four columns."""

import math
import zlib
from typing import Any

import numpy as np

from ...core import frame
from ...core.errors import InvalidEvent
from ...core.events import PRICES, SKIES, Schedule, Weather, checked
from ...core.kernel import Matrix, kernel
from ...settings import AreaSettings

STEP, COLUMN, STATION, ISSUED, WEIGHT, VALUE, WIDTH = range(7)
UNDATED = -1.0
NO_VALUES = np.empty((0, WIDTH))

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

Value = tuple[float, ...]
Field = tuple[int, float]  # a column, and what is in it


def values_of(event: Weather | Schedule, step: int, settings: AreaSettings) -> list[Value]:
    """In order. Raises InvalidEvent if `event`, which is for `step`, cannot be used."""
    if isinstance(event, Weather):
        station, weight = station_code(event.station or ""), _weight(event, settings)
        fields = _of_weather(event)
    else:
        station, weight, fields = 0, 1.0, _of_schedule(event, settings)
    issued = UNDATED if event.issued_at is None else event.issued_at
    return [(step, column, station, issued, weight, value) for column, value in sorted(fields)]


def merged(old: Matrix, new: list[Value], as_of: int) -> Matrix:
    """Both sorted sets of values as one, less the vintages already replaced at `as_of`."""
    both = np.empty((len(old) + len(new), WIDTH))
    return both[: _merge(old, np.array(new, np.float64), float(as_of), both)]


def station_code(name: str) -> int:
    """What stands for a station in the column STATION."""
    return zlib.crc32(name.encode())


def is_traded(column: Any) -> Any:
    """Whether a column, or each in an array, is that of the position or of a price."""
    return (column == frame.POSITION) | (column >= FIRST_PRICE)


def _given(event: Weather | Schedule, columns: dict[str, int]) -> list[Field]:
    return [
        (column, checked(name, value))
        for name, column in columns.items()
        if (value := getattr(event, name)) is not None
    ]


def _weight(weather: Weather, settings: AreaSettings) -> float:
    station, weights = weather.station, settings.stations
    if weights and station not in weights:
        raise InvalidEvent(f"station {station!r} is not among the area's: {', '.join(weights)}")
    return weights.get(station or "", 1.0)


def _of_weather(weather: Weather) -> list[Field]:
    fields = _given(weather, WEATHER_COLUMNS)
    if weather.sky is not None:
        if weather.sky not in SKIES:
            raise InvalidEvent(f"sky is {weather.sky!r}, but must be one of {', '.join(SKIES)}")
        fields.append((frame.SKY, float(SKIES.index(weather.sky))))
    if weather.wind_direction is not None:
        angle = math.radians(checked("wind_direction", weather.wind_direction))
        fields += [(frame.WIND_EAST, math.sin(angle)), (frame.WIND_NORTH, math.cos(angle))]
    return fields


def _of_schedule(schedule: Schedule, settings: AreaSettings) -> list[Field]:
    fields = _given(schedule, SCHEDULE_COLUMNS)
    for name, value in (schedule.series or {}).items():
        if name not in settings.series:
            raise InvalidEvent(f"series {name!r} is not named in the area's `series` setting")
        column = frame.SERIES + settings.series.index(name)
        fields.append((column, checked(name, value, is_series=True)))
    return fields + _given(schedule, PRICE_COLUMNS)


@kernel
def is_weather(column: float) -> bool:
    is_wind = frame.WIND_SPEED_100M <= column <= frame.WIND_NORTH
    return is_wind or frame.IRRADIANCE <= column < frame.SERIES


@kernel
def first_difference(left: Matrix, i: int, right: Matrix, j: int) -> int:
    """The first sort column in which `left[i]` and `right[j]` differ, or WEIGHT if none does."""
    for column in range(WEIGHT):
        if left[i, column] != right[j, column]:
            return column
    return WEIGHT


@kernel
def _merge(old: Matrix, new: Matrix, as_of: float, both: Matrix) -> int:
    """Returns how many rows of `both` it has filled."""
    i = j = count = 0
    while i < len(old) or j < len(new):
        take_old = j == len(new)
        if i < len(old) and j < len(new):
            column = first_difference(old, i, new, j)
            take_old = column == WEIGHT or old[i, column] < new[j, column]
        source, at = (old, i) if take_old else (new, j)
        if count:
            column = first_difference(both, count - 1, source, at)
            outdated = both[count - 1, ISSUED] != UNDATED and source[at, ISSUED] <= as_of
            if column == WEIGHT or (column == ISSUED and outdated):
                count -= 1
        for column in range(WIDTH):
            both[count, column] = source[at, column]
        count, i, j = count + 1, i + take_old, j + (not take_old)
    return count


@kernel
def latest_weather(values: Matrix, last: int) -> int:
    """The latest step up to `last` that has any; 0 if none has."""
    for i in range(len(values) - 1, -1, -1):
        if values[i, STEP] <= last and is_weather(values[i, COLUMN]):
            return int(values[i, STEP])
    return 0

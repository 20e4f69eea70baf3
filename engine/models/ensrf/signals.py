"""The calendar and the weather of one row, as the numbers that the states multiply."""

import math

from ...core import frame
from ...core.kernel import Matrix, Vector, kernel

ONE = 0
DAILY = 1  # the cosine and the sine of each harmonic of the day
DAILY_HARMONICS = 4
YEARLY = DAILY + 2 * DAILY_HARMONICS  # the same for the year
YEARLY_HARMONICS = 3
WEEKDAY = YEARLY + 2 * YEARLY_HARMONICS  # one flag for each, none of them set on a holiday
(
    DAY_OFF,
    HOLIDAY,
    AFTER_HOLIDAY,
    BEFORE_HOLIDAY,
    BRIDGE,
    CHRISTMAS,
    YEAR_END,
    NEW_YEAR,
    MID_AUGUST,
    SUMMER_TIME,
    RADIATION,
    HUMIDITY,
    WIND,
    PV,
    COUNT,
) = range(WEEKDAY + 7, WEEKDAY + 22)

# Exponential means stand for the 2-hour and 48-hour means of eq. 5.16, with one between them.
SHORT, MEDIUM, LONG = range(3)
TEMPERATURE_HOURS = (1.2, 8.0, 40.0)


@kernel
def smooth(temperatures: Vector, latest: float, per_hour: int) -> None:
    """Take the `latest` temperature into its running means, which are NaN until there is one."""
    for term in range(len(temperatures)):
        gap = latest - temperatures[term]
        rate = 1 / (0.5 + TEMPERATURE_HOURS[term] * per_hour)
        temperatures[term] = latest if math.isnan(gap) else temperatures[term] + rate * gap


@kernel
def read(signals: Vector, conditions: Matrix, row: int, level: float, per_hour: int) -> None:
    """Fill `signals` for `row`. An absent input gives 0."""
    hour, season = conditions[row, frame.HOUR], conditions[row, frame.SEASON]
    signals[ONE] = 1
    _harmonics(signals, DAILY, DAILY_HARMONICS, hour / 24)
    _harmonics(signals, YEARLY, YEARLY_HARMONICS, season)

    noon = row + int((12 - hour) * per_hour)
    before, after = noon - 24 * per_hour, min(noon + 24 * per_hour, len(conditions) - 1)
    holiday, off = conditions[row, frame.HOLIDAY], _off(conditions, row)
    for weekday in range(7):
        signals[WEEKDAY + weekday] = (conditions[row, frame.WEEKDAY] == weekday) * (1 - holiday)
    signals[DAY_OFF], signals[HOLIDAY] = off, holiday
    signals[AFTER_HOLIDAY] = conditions[before, frame.HOLIDAY]
    signals[BEFORE_HOLIDAY] = conditions[after, frame.HOLIDAY]
    signals[BRIDGE] = (1 - off) * _off(conditions, before) * _off(conditions, after)
    month, day = conditions[row, frame.MONTH], conditions[row, frame.MONTHDAY]
    weight = 1 - 0.6 * off  # less is left to close on a day off
    signals[CHRISTMAS] = weight * (month == 12) * max(0.0, 1 - abs(day - 25) / 4)
    signals[YEAR_END] = weight * (month == 12) * min(1.0, max(0.0, (day - 26) / 4))
    signals[NEW_YEAR] = weight * (month == 1) * min(1.0, max(0.0, (6 - day) / 4))
    signals[MID_AUGUST] = weight * (month == 8) * max(0.0, 1 - abs(day - 14) / 6)
    signals[SUMMER_TIME] = conditions[row, frame.SUMMER_TIME]

    signals[RADIATION] = conditions[row, frame.IRRADIANCE] / 500
    signals[HUMIDITY] = (conditions[row, frame.HUMIDITY] - 65) / 30
    signals[WIND] = (conditions[row, frame.WIND_SPEED] - 4) / 5
    signals[PV] = conditions[row, frame.PV] / level
    for signal in range(COUNT):
        if math.isnan(signals[signal]):
            signals[signal] = 0


@kernel
def _off(conditions: Matrix, row: int) -> float:
    return max(conditions[row, frame.WEEKEND], conditions[row, frame.HOLIDAY])


@kernel
def _harmonics(signals: Vector, first: int, count: int, turn: float) -> None:
    cos, sin = math.cos(2 * math.pi * turn), math.sin(2 * math.pi * turn)
    real, imaginary = 1.0, 0.0
    for at in range(first, first + 2 * count, 2):
        real, imaginary = real * cos - imaginary * sin, real * sin + imaginary * cos
        signals[at], signals[at + 1] = real, imaginary

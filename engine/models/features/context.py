"""What the calendar and the weather say about one interval, as the regressions' features.

Each feature is of order 1, and NaN when its input is unknown.
"""

from functools import lru_cache

import numpy as np

from ...core import frame
from ...core.frame import HOLIDAY, MONTH, MONTHDAY, TEMPERATURE, WEEKDAY
from ...core.kernel import Matrix, Vector, kernel
from .table import Feature, Features
from .terms import (
    change,
    cooling,
    day_off,
    heating,
    hinge,
    over_day,
    put,
    put_all,
    smoothed,
    weekday_holiday,
)

RATES = (0.8, 0.25, 0.05)  # an hour, at which buildings follow the outside temperature
KNOTS = (3.0, 10.0, 16.0, 18.0, 22.0, 27.0)  # °C at which the response may bend
WEEKDAYS = (0, 1, 3, 4)  # Wednesday is the base
YEAR_END = ((1224, 1224), (1225, 1225), (1226, 1230), (1231, 1231), (101, 101), (102, 103))  # MMDD
COARSE_HARMONICS, FINE_HARMONICS = (1, 2), (3, 4)  # of the year
TREND_HOURS = (-4, 3)
WIND_KNOTS = (0.0, 3.0, 6.0, 9.0)  # m/s. Each begins a piece of the turbines' curve, 3 m/s wide
SERIES_VARIANCE = 3.0


def _waves(harmonics: tuple[int, ...]) -> list[str]:
    return [f"{wave}{harmonic}" for harmonic in harmonics for wave in ("sin", "cos")]


CONTEXT = Features(
    Feature("level", 100.0),
    Feature("day_off", 30.0),
    Feature("saturday", 10.0),
    Feature("weekday", 1.0, WEEKDAYS),
    Feature("weekday_holiday", 3.0),
    Feature("saturday_holiday", 3.0),
    Feature("sunday_holiday", 3.0),
    Feature("special_day", 3.0),
    Feature("work_after_holiday", 1.0),
    Feature("work_before_holiday", 1.0),
    Feature("bridge_day", 1.0),
    Feature("off_after_holiday", 1.0),
    Feature("off_before_holiday", 1.0),
    Feature("holiday_after_day_off", 1.0),
    Feature("year_end", 3.0, [first for first, _ in YEAR_END]),
    Feature("work_at_year_end", 3.0),
    Feature("work_near_year_end", 3.0),
    Feature("work_in_mid_august", 3.0),
    Feature("august", 3.0),
    Feature("season", 1.0, _waves(COARSE_HARMONICS)),
    Feature("fine_season", 0.1, _waves(FINE_HARMONICS)),
    Feature("day_off_by_season", 0.3, _waves(COARSE_HARMONICS)),
    Feature("day_off_in_summer_time", 0.3),
    Feature("sunday_by_season", 0.3, _waves((1,))),
    Feature("summer_time", 1.0),
    Feature("summer_time_by_season", 1.0, _waves((1,))),
    Feature("degrees", 8.0, [f"{knot:g}@{rate:g}" for rate in RATES for knot in KNOTS]),
    Feature("hot_day", 1.5),
    Feature("hot_day_off", 1.5),
    Feature("cold_day", 1.5),
    Feature("day_heating", 1.5),
    Feature("day_cooling", 1.5),
    Feature("heating_by_season", 1.5, _waves((1,))),
    Feature("cooling_by_season", 1.5, _waves((1,))),
    Feature("heating_on_day_off", 1.5),
    Feature("cooling_on_day_off", 1.5),
    Feature("temperature_range", 1.5),
    Feature("temperature_range_by_season", 1.5),
    Feature("warmer_than_yesterday", 1.5),
    Feature("temperature_trend", 1.5, TREND_HOURS),
    Feature("warming", 1.5),
    Feature("warming_in_cold", 1.5),
    Feature("warming_in_heat", 1.5),
    Feature("humidity", 3.0),
    Feature("humidity_in_heat", 3.0),
    Feature("humidity_in_mild_heat", 3.0),
    Feature("wind_in_cold", 3.0),
    Feature("wind_in_heat", 3.0),
    Feature("wind_power", 10.0, WIND_KNOTS),
    Feature("cloud", 1.0),
    Feature("sun", 10.0),
    Feature("stored_sun", 10.0),
    Feature("sun_by_season", 10.0),
    Feature("day_sun", 10.0),
    Feature("sun_in_heat", 3.0),
    Feature("sun_in_cold", 3.0),
)
AT = CONTEXT.places


@lru_cache
def features(series: tuple[str, ...]) -> Features:
    """What `describe` writes: CONTEXT, and then the user's own `series`."""
    return CONTEXT + Features(Feature("series", SERIES_VARIANCE, series))


@kernel
def describe(conditions: Matrix, row: int, per_hour: int, out: Vector) -> int:
    """Write the `features` of `row` at the start of `out`, and return how many there are."""
    _holidays(conditions, row, 24 * per_hour, out)
    _seasons(conditions, row, out)
    _weather(conditions, row, per_hour, out)
    return put_all(out, AT.end, conditions[row, frame.SERIES :])


@kernel
def _holidays(conditions: Matrix, row: int, per_day: int, out: Vector) -> None:
    now, yesterday, tomorrow = conditions[row], row - per_day, row + per_day
    off, holiday = day_off(conditions, row), weekday_holiday(conditions, row)
    work, weekday = 1 - off, now[WEEKDAY]
    out[AT.level] = 1.0
    out[AT.day_off] = off
    out[AT.saturday] = weekday == 5
    for i, day in enumerate(WEEKDAYS):
        out[AT.weekday + i] = (weekday == day) * (1 - holiday)
    out[AT.weekday_holiday] = holiday
    out[AT.saturday_holiday] = now[HOLIDAY] * (weekday == 5)
    out[AT.sunday_holiday] = now[HOLIDAY] * (weekday == 6)
    out[AT.special_day] = now[frame.OCCASION] > 0 and not now[HOLIDAY]

    after, before = weekday_holiday(conditions, yesterday), weekday_holiday(conditions, tomorrow)
    was_off = day_off(conditions, yesterday)
    out[AT.work_after_holiday] = work * after
    out[AT.work_before_holiday] = work * before
    out[AT.bridge_day] = work * max(after * day_off(conditions, tomorrow), before * was_off)
    out[AT.off_after_holiday] = off * after
    out[AT.off_before_holiday] = off * before
    out[AT.holiday_after_day_off] = holiday * was_off


@kernel
def _seasons(conditions: Matrix, row: int, out: Vector) -> None:
    now, off = conditions[row], day_off(conditions, row)
    work, date, day_of_year = 1 - off, 100 * now[MONTH] + now[MONTHDAY], 365.25 * now[frame.SEASON]
    for i, (first, last) in enumerate(YEAR_END):
        out[AT.year_end + i] = first <= date <= last
    from_year_end, from_mid_august = abs((day_of_year + 11) % 365.25 - 10), abs(day_of_year - 226.5)
    out[AT.work_at_year_end] = work * (date >= 1224 or date <= 102)
    out[AT.work_near_year_end] = work * max(1 - from_year_end / 10, 0.0)
    out[AT.work_in_mid_august] = work * min(max(1.5 - from_mid_august / 2.5, 0.0), 1.0)
    out[AT.august] = max(1 - from_mid_august / 20, 0.0)

    angle = 2 * np.pi * now[frame.SEASON]
    for i, harmonic in enumerate(COARSE_HARMONICS):
        sine, cosine = np.sin(harmonic * angle), np.cos(harmonic * angle)
        put(out, AT.season + 2 * i, (sine, cosine))
        put(out, AT.day_off_by_season + 2 * i, (off * sine, off * cosine))
    for i, harmonic in enumerate(FINE_HARMONICS):
        put(out, AT.fine_season + 2 * i, (np.sin(harmonic * angle), np.cos(harmonic * angle)))
    sine, cosine = np.sin(angle), np.cos(angle)
    sunday, summer = 1.0 * (now[WEEKDAY] == 6), now[frame.SUMMER_TIME]
    out[AT.day_off_in_summer_time] = off * summer
    put(out, AT.sunday_by_season, (sunday * sine, sunday * cosine))
    out[AT.summer_time] = summer
    put(out, AT.summer_time_by_season, (summer * sine, summer * cosine))


@kernel
def _weather(conditions: Matrix, row: int, per_hour: int, out: Vector) -> None:
    now, off = conditions[row], day_off(conditions, row)
    sine, cosine = np.sin(2 * np.pi * now[frame.SEASON]), np.cos(2 * np.pi * now[frame.SEASON])
    cold = heat = np.nan
    for i, rate in enumerate(RATES):
        felt = smoothed(conditions, TEMPERATURE, row, rate, per_hour)
        for j, knot in enumerate(KNOTS):
            out[AT.degrees + i * len(KNOTS) + j] = hinge(felt, knot)
        if rate == RATES[1]:
            cold, heat = heating(felt), cooling(felt)
    put(out, AT.heating_by_season, (cold * sine, cold * cosine))
    put(out, AT.cooling_by_season, (heat * sine, heat * cosine))
    out[AT.heating_on_day_off] = off * cold
    out[AT.cooling_on_day_off] = off * heat

    low, mean, high = over_day(conditions, TEMPERATURE, row)
    clearness = (high - low - 8) / 10  # a wide range means a clear sky
    turn = (mean - over_day(conditions, TEMPERATURE, row - 24 * per_hour)[1]) / 5
    out[AT.hot_day] = hinge(high, 24.0)
    out[AT.hot_day_off] = off * out[AT.hot_day]
    out[AT.cold_day] = heating(high)
    out[AT.day_heating] = heating(mean)
    out[AT.day_cooling] = cooling(mean)
    out[AT.temperature_range] = clearness
    out[AT.temperature_range_by_season] = clearness * cosine
    out[AT.warmer_than_yesterday] = 0 * mean if np.isnan(turn) else turn
    for i, hours in enumerate(TREND_HOURS):
        out[AT.temperature_trend + i] = change(conditions, TEMPERATURE, row, hours * per_hour) / 10
    ahead = change(conditions, TEMPERATURE, row, per_hour)
    warming = (ahead - change(conditions, TEMPERATURE, row, -per_hour)) / 5
    out[AT.warming] = warming
    out[AT.warming_in_cold] = warming * cold
    out[AT.warming_in_heat] = warming * heat

    damp = (smoothed(conditions, frame.HUMIDITY, row, 0.3, per_hour) - 65) / 30
    wind = (smoothed(conditions, frame.WIND_SPEED, row, 0.3, per_hour) - 4) / 5
    out[AT.humidity] = damp
    out[AT.humidity_in_heat] = damp * heat
    out[AT.humidity_in_mild_heat] = damp * np.sqrt(heat)
    out[AT.wind_in_cold] = wind * cold
    out[AT.wind_in_heat] = wind * heat
    for i, knot in enumerate(WIND_KNOTS):
        piece = (now[frame.WIND_SPEED] - knot) / 3
        out[AT.wind_power + i] = piece if np.isnan(piece) else min(max(piece, 0.0), 1.0)
    out[AT.cloud] = now[frame.CLOUD_COVER] / 50 - 1
    out[AT.sun] = now[frame.IRRADIANCE] / 500
    out[AT.stored_sun] = smoothed(conditions, frame.IRRADIANCE, row, RATES[1], per_hour) / 500
    out[AT.sun_by_season] = out[AT.sun] * cosine
    out[AT.day_sun] = over_day(conditions, frame.IRRADIANCE, row)[1] / 250
    out[AT.sun_in_heat], out[AT.sun_in_cold] = out[AT.sun] * heat, out[AT.sun] * cold

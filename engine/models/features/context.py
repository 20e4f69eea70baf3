"""What the calendar and the weather say about one interval, as the regressions' features.

Each feature is of order 1, and NaN when its input is unknown.
"""

import numpy as np

from ...core import frame
from ...core.frame import HOLIDAY, MONTH, MONTHDAY, TEMPERATURE, WEEKDAY
from ...core.kernel import Matrix, Vector, kernel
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
KNOTS = (3.0, 10.0, 16.0, 18.0, 22.0, 27.0)  # °C; heating below COMFORT, and cooling above it
HARMONICS = 4

# The features in order: how many of a kind, and the prior variance of each one's coefficient,
# relative to the noise of a forecast.
GROUPS = {
    "level": (1, 100.0),
    "day off": (1, 30.0),
    "saturday": (1, 10.0),
    "weekday": (4, 1.0),
    "holiday": (4, 3.0),
    "near a holiday": (6, 1.0),
    "year end and august": (10, 3.0),
    "season": (4, 1.0),
    "fine season": (2 * HARMONICS - 4, 0.1),
    "day off by season": (7, 0.3),
    "summer time": (3, 1.0),
    "temperature": (len(RATES) * len(KNOTS), 8.0),
    "temperature, other": (18, 1.5),
    "humidity and wind": (5, 3.0),
    "cloud": (1, 1.0),
    "sun": (3, 10.0),
}
BUILT_IN = sum(count for count, _ in GROUPS.values())
SERIES_VARIANCE = 3.0


def prior_variances(series: int) -> Vector:
    """For the built-in features, and then that many of the user's own series."""
    counts, variances = zip(*GROUPS.values(), (series, SERIES_VARIANCE), strict=True)
    return np.repeat(variances, counts)


@kernel
def describe(conditions: Matrix, row: int, per_hour: int, out: Vector) -> int:
    """Write the features of `row` at the start of `out`, and return how many there are."""
    at = _calendar(conditions, row, 24 * per_hour, out)
    at = _weather(conditions, row, per_hour, out, at)
    return put_all(out, at, conditions[row, frame.SERIES :])


@kernel
def _calendar(conditions: Matrix, row: int, per_day: int, out: Vector) -> int:
    now, yesterday, tomorrow = conditions[row], row - per_day, row + per_day
    off, holiday = day_off(conditions, row), weekday_holiday(conditions, row)
    work, weekday = 1 - off, now[WEEKDAY]
    saturday, sunday = 1.0 * (weekday == 5), 1.0 * (weekday == 6)
    at = put(out, 0, (1.0, off, saturday))
    for day in (0, 1, 3, 4):
        at = put(out, at, ((weekday == day) * (1 - holiday),))
    special = 1.0 * (now[frame.OCCASION] > 0 and not now[HOLIDAY])
    at = put(out, at, (holiday, now[HOLIDAY] * saturday, now[HOLIDAY] * sunday, special))

    after, before = weekday_holiday(conditions, yesterday), weekday_holiday(conditions, tomorrow)
    was_off = day_off(conditions, yesterday)
    bridge = max(after * day_off(conditions, tomorrow), before * was_off)
    at = put(out, at, (work * after, work * before, work * bridge))
    at = put(out, at, (off * after, off * before, holiday * was_off))

    date, day_of_year = 100 * now[MONTH] + now[MONTHDAY], 365.25 * now[frame.SEASON]
    for first, last in (
        (1224, 1224),
        (1225, 1225),
        (1226, 1230),
        (1231, 1231),
        (101, 101),
        (102, 103),
    ):
        at = put(out, at, (1.0 * (first <= date <= last),))
    from_year_end = abs((day_of_year + 11) % 365.25 - 10)
    from_mid_august = abs(day_of_year - 226.5)
    at = put(
        out, at, (work * (date >= 1224 or date <= 102), work * max(1 - from_year_end / 10, 0.0))
    )
    week, month = (
        min(max(1.5 - from_mid_august / 2.5, 0.0), 1.0),
        max(1 - from_mid_august / 20, 0.0),
    )
    at = put(out, at, (work * week, month))

    angle, season = 2 * np.pi * now[frame.SEASON], at
    for harmonic in range(1, HARMONICS + 1):
        at = put(out, at, (np.sin(harmonic * angle), np.cos(harmonic * angle)))
    sine, cosine, summer = out[season], out[season + 1], now[frame.SUMMER_TIME]
    at = put(out, at, (off * sine, off * cosine, off * out[season + 2], off * out[season + 3]))
    at = put(out, at, (off * summer, sunday * sine, sunday * cosine))
    return put(out, at, (summer, summer * sine, summer * cosine))


@kernel
def _weather(conditions: Matrix, row: int, per_hour: int, out: Vector, at: int) -> int:
    now, off = conditions[row], day_off(conditions, row)
    sine, cosine = np.sin(2 * np.pi * now[frame.SEASON]), np.cos(2 * np.pi * now[frame.SEASON])
    cold = heat = np.nan
    for rate in RATES:
        felt = smoothed(conditions, TEMPERATURE, row, rate, per_hour)
        for knot in KNOTS:
            at = put(out, at, (hinge(felt, knot),))
        if rate == RATES[1]:
            cold, heat = heating(felt), cooling(felt)
    low, mean, high = over_day(conditions, TEMPERATURE, row)
    clearness = (high - low - 8) / 10  # a wide range means a clear sky
    turn = (mean - over_day(conditions, TEMPERATURE, row - 24 * per_hour)[1]) / 5
    at = put(out, at, (hinge(high, 24.0), heating(high), heating(mean), cooling(mean)))
    at = put(out, at, (cold * sine, cold * cosine, heat * sine, heat * cosine))
    at = put(out, at, (off * cold, off * heat, clearness, clearness * cosine))
    at = put(out, at, (0 * mean if np.isnan(turn) else turn,))
    for hours in (-4, 3):
        at = put(out, at, (change(conditions, TEMPERATURE, row, hours * per_hour) / 10,))
    ahead = change(conditions, TEMPERATURE, row, per_hour)
    warming = (ahead - change(conditions, TEMPERATURE, row, -per_hour)) / 5
    at = put(out, at, (warming, warming * cold, warming * heat))

    damp = (smoothed(conditions, frame.HUMIDITY, row, 0.3, per_hour) - 65) / 30
    wind = (smoothed(conditions, frame.WIND_SPEED, row, 0.3, per_hour) - 4) / 5
    at = put(out, at, (damp, damp * heat, damp * np.sqrt(heat), wind * cold, wind * heat))
    sun = now[frame.IRRADIANCE] / 500
    stored = smoothed(conditions, frame.IRRADIANCE, row, RATES[1], per_hour) / 500
    return put(out, at, (now[frame.CLOUD_COVER] / 50 - 1, sun, stored, sun * cosine))

"""What the members know of one row at its issue time.

Their output is the *miss*: the detrended load less the detrended input. The input is the operator's
forecast, or without one the last day's mean detrended load.
"""

from typing import NamedTuple

import numpy as np

from ...core.frame import BASE_FORECAST, DAY, SEASON, WEEKDAY
from ...core.kernel import Matrix, Vector, kernel
from ..features.terms import day_off, days_before, holiday_weight, put, weekday_holiday
from ..scale import to_log
from .trend import trend_at

# The regressors in order: how many of a kind, and the prior variance of each one's coefficient an
# hour ahead and a day ahead, relative to the noise.
GROUPS = {
    "earlier days' misses": (3, 1000.0, 30.0),
    "latest miss": (1, 3000.0, 300.0),
    "latest changes": (2, 3000.0, 300.0),
    "last day's miss": (1, 300.0, 100.0),
    "last week's miss": (1, 3000.0, 100.0),
    "earlier starts": (3, 1000.0, 30.0),
    "input": (3, 100.0, 30.0),
    "input's slopes": (2, 1000.0, 100.0),
    "level": (1, 1.0, 1.0),
    "calendar": (7, 0.5, 0.5),
    "season": (2, 0.1, 0.1),
    "wavelets": (6, 0.1, 0.1),
}
SIZE = sum(group[0] for group in GROUPS.values())
LAGS = 3  # the first regressors, which are A's terms
LATEST, LAST_DAY, LAST_WEEK = 3, 6, 7
WAVELETS = 6  # the last regressors
# The wavelets' widths along the last day's miss, the input, and its change from the last known day.
DILATIONS = (0.04, 0.2, 0.08)


class Scene(NamedTuple):
    """The frame and the trend, as kernels take them."""

    conditions: Matrix
    values: Vector
    level: float
    curves: Matrix
    past: Vector


@kernel
def describe(scene: Scene, origin: int, row: int, guided: bool, out: Vector) -> float:
    """Write the regressors of `row`. Returns its scaled forecast if the miss were zero."""
    conditions, per_day = scene.conditions, scene.curves.shape[1]
    per_hour, last, span = per_day // 24, origin - 1, row - origin + 1
    days = (row - origin) // per_day + 1
    day_ago = days_before(conditions, row, days, per_hour, origin)
    week_ago = days_before(conditions, row, 7 * -(-days // 7), per_hour, origin)

    flat = np.nan
    if not guided:
        flat = 0.0
        for known in range(origin - per_day, origin, per_hour):
            flat += _load(scene, known) / 24
    last_day = last_week = last_starts = 0.0
    for known in range(last, last - per_day, -per_hour):
        last_day += _miss(scene, known, flat) / 24
    start = day_ago - span if days == 1 else last - per_day
    for back in range(0, 7 * per_day, per_day):
        last_week += _miss(scene, day_ago - back, flat) / 7
        last_starts += _miss(scene, start - back, flat) / 7

    at = 0
    for known in (day_ago, day_ago - per_day, week_ago, last):
        at = put(out, at, (_miss(scene, known, flat),))
    for known in (last - 1, last - 2 * per_hour):
        at = put(out, at, (out[LATEST] - _miss(scene, known, flat),))
    at = put(out, at, (last_day, last_week, last_starts))
    for known in (start, week_ago - span if days == 1 else last - 7 * per_day):
        at = put(out, at, (_miss(scene, known, flat),))

    given = _input(scene, row, flat)
    change = given - _input(scene, day_ago, flat)
    at = put(out, at, (given, change, given - _input(scene, last, flat)))
    # The next day's forecast may not have been published.
    after = row + 1 if conditions[row + 1, DAY] == conditions[row, DAY] else row
    for near in (row - 1, after):
        slope = _input(scene, near, flat) - given
        if guided:
            slope -= _input(scene, day_ago + near - row, flat) - _input(scene, day_ago, flat)
        at = put(out, at, (slope,))

    weekday, angle = conditions[row, WEEKDAY], 2 * np.pi * conditions[row, SEASON]
    at = put(out, at, (1.0, 1.0 * (weekday == 0), 1.0 * (weekday == 5), 1.0 * (weekday == 6)))
    at = put(out, at, (weekday_holiday(conditions, row), holiday_weight(conditions, row, per_day)))
    at = put(out, at, (day_off(conditions, day_ago), weekday_holiday(conditions, day_ago)))
    at = put(out, at, (np.sin(angle), np.cos(angle)))

    place = (last_day / DILATIONS[0], given / DILATIONS[1], change / DILATIONS[2])
    square = place[0] ** 2 + place[1] ** 2 + place[2] ** 2
    for along in place:  # one wavelet on either side of the centre, on each axis
        at = put(
            out, at, (mexican_hat(square - 2 * along + 1), mexican_hat(square + 2 * along + 1))
        )
    for i in range(SIZE):
        if np.isnan(out[i]):
            out[i] = 0
    return given + trend_at(conditions, scene.curves, scene.past, row)


@kernel
def mexican_hat(square: float) -> float:
    """The radial wavelet in three dimensions, at a squared distance from its centre."""
    return (1 - square / 3) * np.exp(-square / 2)


@kernel
def _load(scene: Scene, row: int) -> float:
    return to_log(scene.values[row]) - trend_at(scene.conditions, scene.curves, scene.past, row)


@kernel
def _input(scene: Scene, row: int, flat: float) -> float:
    """The detrended operator's forecast, unless `flat` stands in for it."""
    if not np.isnan(flat):
        return flat
    base = to_log(scene.conditions[row, BASE_FORECAST] / scene.level)
    return base - trend_at(scene.conditions, scene.curves, scene.past, row)


@kernel
def _miss(scene: Scene, row: int, flat: float) -> float:
    miss = _load(scene, row) - _input(scene, row, flat)
    return 0.0 if np.isnan(miss) else miss

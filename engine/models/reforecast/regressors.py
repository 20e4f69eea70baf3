"""What the members know of one row at its issue time.

Their output is the *miss*: the detrended load less the detrended input. The input is the operator's
forecast, or without one the last day's mean detrended load.
"""

from typing import NamedTuple

import numpy as np

from ...core.frame import BASE_FORECAST, DAY, SEASON, WEEKDAY
from ...core.kernel import Matrix, Vector, kernel
from ..features.table import Feature, Features
from ..features.terms import day_off, days_before, holiday_weight, put, weekday_holiday
from ..scale import to_log
from .trend import trend_at

WEEKDAYS = (0, 5, 6)  # Monday, Saturday and Sunday
# The wavelets' widths along the last day's miss, the input, and its change from the last known day.
DILATIONS = (0.04, 0.2, 0.08)


def features(day_ahead: bool) -> Features:
    """What `describe` writes, with the priors of HAM or of a day ahead."""

    def by_market(ham: float, dam: float) -> float:
        return dam if day_ahead else ham

    return Features(
        Feature("earlier_misses", by_market(1000.0, 30.0), ("day_ago", "two_days_ago", "week_ago")),
        Feature("latest_miss", by_market(3000.0, 300.0), mean=by_market(1.0, 0.0)),
        Feature("latest_changes", by_market(3000.0, 300.0), ("interval", "two_hours")),
        Feature("last_day_miss", by_market(300.0, 100.0), mean=by_market(0.0, 0.3)),
        Feature("last_week_miss", by_market(3000.0, 100.0), mean=by_market(0.0, 0.5)),
        Feature("earlier_starts", by_market(1000.0, 30.0), ("last_week", "day_ago", "week_ago")),
        Feature("input", by_market(100.0, 30.0), ("own", "since_day_ago", "since_latest")),
        Feature("input_slopes", by_market(1000.0, 100.0), ("before", "after")),
        Feature("level", 1.0),
        Feature("weekday", 0.5, WEEKDAYS),
        Feature("holiday", 0.5, ("on_weekday", "weight")),
        Feature("day_ago_was", 0.5, ("day_off", "weekday_holiday")),
        Feature("season", 0.1, ("sin1", "cos1")),
        Feature("wavelets", 0.1, range(2 * len(DILATIONS))),
    )


AT = features(day_ahead=False).places
SIZE = AT.end
LAGS = AT.latest_miss  # how many come first as A's terms: the earlier misses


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

    for i, known in enumerate((day_ago, day_ago - per_day, week_ago)):
        out[AT.earlier_misses + i] = _miss(scene, known, flat)
    out[AT.latest_miss] = latest = _miss(scene, last, flat)
    for i, known in enumerate((last - 1, last - 2 * per_hour)):
        out[AT.latest_changes + i] = latest - _miss(scene, known, flat)
    out[AT.last_day_miss], out[AT.last_week_miss] = last_day, last_week
    week_start = week_ago - span if days == 1 else last - 7 * per_day
    starts = last_starts, _miss(scene, start, flat), _miss(scene, week_start, flat)
    put(out, AT.earlier_starts, starts)

    given = _input(scene, row, flat)
    change = given - _input(scene, day_ago, flat)
    put(out, AT.input, (given, change, given - _input(scene, last, flat)))
    # The next day's forecast may not have been published.
    after = row + 1 if conditions[row + 1, DAY] == conditions[row, DAY] else row
    for i, near in enumerate((row - 1, after)):
        slope = _input(scene, near, flat) - given
        if guided:
            slope -= _input(scene, day_ago + near - row, flat) - _input(scene, day_ago, flat)
        out[AT.input_slopes + i] = slope

    out[AT.level] = 1.0
    for i, weekday in enumerate(WEEKDAYS):
        out[AT.weekday + i] = conditions[row, WEEKDAY] == weekday
    holiday = weekday_holiday(conditions, row), holiday_weight(conditions, row, per_day)
    put(out, AT.holiday, holiday)
    put(out, AT.day_ago_was, (day_off(conditions, day_ago), weekday_holiday(conditions, day_ago)))
    angle = 2 * np.pi * conditions[row, SEASON]
    put(out, AT.season, (np.sin(angle), np.cos(angle)))

    place = (last_day / DILATIONS[0], given / DILATIONS[1], change / DILATIONS[2])
    square = place[0] ** 2 + place[1] ** 2 + place[2] ** 2
    for i, along in enumerate(place):  # one wavelet on either side of the centre, on each axis
        sides = mexican_hat(square - 2 * along + 1), mexican_hat(square + 2 * along + 1)
        put(out, AT.wavelets + 2 * i, sides)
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

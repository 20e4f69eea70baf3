"""What was known at a forecast's origin of the load itself, as features on the regressions' scale.

Loads are taken less the latest one, so a regression on them forecasts the change from it.
"""

from functools import lru_cache

from ...core.frame import TEMPERATURE, Frame
from ...core.kernel import Matrix, Vector, kernel
from ..scale import to_scale
from . import base_forecast
from .context import RATES
from .table import Feature, Features
from .terms import (
    cooling,
    day_and_week_ago,
    day_off,
    heating,
    holiday_weight,
    mean_before,
    put,
    smoothed,
    weekday_holiday,
)

INTERVALS_BACK, HOURS_BACK = (1, 2), (4, 7, 12)  # from the latest load
FELT_RATES = RATES[:2]
CONTEXT_VARIANCE = 3.0
_DEGREES = [f"{side}@{rate:g}" for rate in FELT_RATES for side in ("heating", "cooling")]


@lru_cache
def features(variance: float) -> Features:
    """What `describe` writes. `variance` is that of the coefficient of a load."""
    return Features(
        # The prior is the change that the last day showed over the same span.
        Feature("day_ago", variance, mean=1.0),
        Feature("day_ago_start", variance, mean=-1.0),
        Feature("day_ago_slope", variance),
        Feature("week_ago", variance),
        Feature("week_ago_start", variance),
        Feature("week_ago_slope", variance),
        Feature("intervals_back", variance, INTERVALS_BACK),
        Feature("hours_back", variance, HOURS_BACK),
        Feature("latest", variance),
        Feature("last_day_mean", variance),
        Feature("like_day", variance),
        Feature("unlike_day_change", variance),
        Feature("slope_on_day_off", variance),
        Feature("base", variance, base_forecast.SHAPE),
        Feature("base_miss_latest", variance),
        Feature("base_miss_before", variance),
        Feature("base_miss_day_ago", variance),
        Feature("base_miss_week_ago", variance),
        Feature("base_miss_last_day", variance),
        # The weather and the holidays that those loads saw.
        Feature("degrees_latest", CONTEXT_VARIANCE, _DEGREES),
        Feature("degrees_day_ago", CONTEXT_VARIANCE, _DEGREES),
        Feature("holiday_latest", CONTEXT_VARIANCE),
        Feature("holiday_day_ago", CONTEXT_VARIANCE),
        Feature("holiday_week_ago", CONTEXT_VARIANCE),
    )


AT = features(1.0).places


@kernel
def describe(frame: Frame, origin: int, row: int, out: Vector) -> float:
    """Write what was known at `origin` about `row`. Returns the latest load, which it is from."""
    conditions, values, per_hour = frame.conditions, frame.values, frame.per_hour
    per_day, last, bend = 24 * per_hour, origin - 1, frame.bend
    latest, span = to_scale(values[last], bend), row - last
    day_ago, week_ago = day_and_week_ago(frame, origin, row)

    day_end, day_start, out[AT.day_ago_slope] = _over_span(values, day_ago, span, bend)
    week_end, week_start, out[AT.week_ago_slope] = _over_span(values, week_ago, span, bend)
    out[AT.day_ago], out[AT.day_ago_start] = day_end - latest, day_start - latest
    out[AT.week_ago], out[AT.week_ago_start] = week_end - latest, week_start - latest
    for i, back in enumerate(INTERVALS_BACK):
        out[AT.intervals_back + i] = to_scale(values[last - back], bend) - latest
    for i, back in enumerate(HOURS_BACK):
        out[AT.hours_back + i] = to_scale(values[last - back * per_hour], bend) - latest
    out[AT.latest] = latest
    out[AT.last_day_mean] = to_scale(mean_before(values, origin, per_day), bend) - latest

    off, like_day = day_off(conditions, row), _like_day(conditions, row, day_ago, per_day)
    unlike = abs(day_off(conditions, day_ago) - off)
    like_start = to_scale(values[like_day - span], bend) if span < per_day / 4 else latest
    out[AT.like_day] = to_scale(values[like_day], bend) - like_start
    out[AT.unlike_day_change] = (out[AT.day_ago] - out[AT.day_ago_start]) * unlike / 2
    out[AT.slope_on_day_off] = (latest - to_scale(values[last - 1], bend)) * off / 2

    base_forecast.shape(frame, row, latest, out, AT.base)
    out[AT.base_miss_latest] = base_forecast.shortfall(frame, row, last, 1)
    out[AT.base_miss_before] = base_forecast.shortfall(frame, row, last - 1, 1)
    out[AT.base_miss_day_ago] = base_forecast.shortfall(frame, row, day_ago, 1)
    out[AT.base_miss_week_ago] = base_forecast.shortfall(frame, row, week_ago, 1)
    out[AT.base_miss_last_day] = base_forecast.shortfall(frame, row, last, per_day)

    for at, known in ((AT.degrees_latest, last), (AT.degrees_day_ago, day_ago)):
        for i, rate in enumerate(FELT_RATES):
            felt = smoothed(conditions, TEMPERATURE, known, rate, per_hour)
            put(out, at + 2 * i, (heating(felt), cooling(felt)))
    out[AT.holiday_latest] = weekday_holiday(conditions, last)
    out[AT.holiday_day_ago] = weekday_holiday(conditions, day_ago)
    out[AT.holiday_week_ago] = weekday_holiday(conditions, week_ago)
    return latest


@kernel
def _over_span(values: Vector, end: int, span: int, bend: float) -> tuple[float, float, float]:
    """The load in row `end`, that of `span` rows earlier, and its last step before then."""
    start = to_scale(values[end - span], bend)
    return to_scale(values[end], bend), start, start - to_scale(values[end - span - 1], bend)


@kernel
def _like_day(conditions: Matrix, row: int, day_ago: int, per_day: int) -> int:
    """The latest known row at this time on the same kind of day: working or off, and ordinary."""
    off, ordinary = day_off(conditions, row), holiday_weight(conditions, row, per_day) < 1
    for known in range(day_ago, day_ago - 6 * per_day, -per_day):
        odd = ordinary and holiday_weight(conditions, known, per_day) == 1
        if day_off(conditions, known) == off and not odd:
            return known
    return day_ago

"""What features are made of: kinds of day, earlier rows, and smoothed or bent weather."""

import numpy as np

from ...core.frame import DAY, HOLIDAY, HOUR, MONTH, MONTHDAY, OCCASION, WEEKEND, Frame
from ...core.kernel import Matrix, Vector, kernel

COMFORT = 17.0  # °C: heating below it, and cooling above
SOFTNESS = 3.0  # °C on either side of a knot, since not everyone switches at once


@kernel
def put(out: Vector, at: int, values: tuple[float, ...]) -> int:
    """Write `values` at `at`, and return where the next go."""
    for i, value in enumerate(values):
        out[at + i] = value
    return at + len(values)


@kernel
def put_all(out: Vector, at: int, values: Vector) -> int:
    """As `put`, from an array."""
    for i, value in enumerate(values):
        out[at + i] = value
    return at + len(values)


@kernel
def slot_of(conditions: Matrix, row: int, per_hour: int) -> int:
    """The interval's place in its day, by the local clock."""
    return int(conditions[row, HOUR] * per_hour + 0.5) % (24 * per_hour)


@kernel
def days_before(conditions: Matrix, row: int, days: int, per_hour: int, end: int) -> int:
    """The row at the same clock time `days` earlier, or else the last before `end`."""
    earlier = row - 24 * per_hour * days
    clock_change = (conditions[row, HOUR] - conditions[earlier, HOUR] + 12) % 24 - 12
    return min(earlier + int(clock_change * per_hour), end - 1)


@kernel
def day_and_week_ago(frame: Frame, origin: int, row: int) -> tuple[int, int]:
    """The latest rows before `origin` at the time of `row`: on any day, and on its weekday."""
    days = (row - origin) // (24 * frame.per_hour) + 1
    day_ago = days_before(frame.conditions, row, days, frame.per_hour, origin)
    return day_ago, days_before(frame.conditions, row, 7 * -(-days // 7), frame.per_hour, origin)


@kernel
def day_off(conditions: Matrix, row: int) -> float:
    """1 on a weekend or a holiday, else 0."""
    return max(conditions[row, HOLIDAY], conditions[row, WEEKEND])


@kernel
def weekday_holiday(conditions: Matrix, row: int) -> float:
    """1 on a holiday that would have been a working day, else 0."""
    return conditions[row, HOLIDAY] * (1 - conditions[row, WEEKEND])


@kernel
def holiday_weight(conditions: Matrix, row: int, per_day: int) -> float:
    """1 on holidays, special days and at the turn of the year; 0.5 next to a holiday; else 0."""
    date = 100 * conditions[row, MONTH] + conditions[row, MONTHDAY]
    if conditions[row, HOLIDAY] or conditions[row, OCCASION] or date >= 1223 or date <= 103:
        return 1.0
    yesterday, tomorrow = row - per_day, row + per_day
    return 0.5 * max(weekday_holiday(conditions, yesterday), weekday_holiday(conditions, tomorrow))


@kernel
def smoothed(conditions: Matrix, column: int, row: int, rate: float, per_hour: int) -> float:
    """An exponential mean of `column` up to `row`, from far enough back that its start is lost."""
    share = 1 - (1 - rate) ** (1 / per_hour)
    mean = np.nan
    for at in range(max(row - int(5 / rate) * per_hour, 0), row + 1):
        value = conditions[at, column]
        mean = value if np.isnan(mean) else mean + share * (value - mean)
    return mean


@kernel
def mean_before(values: Vector, end: int, count: int) -> float:
    """The mean of the `count` values before `end`, with NaN counted as zero."""
    total = 0.0
    for at in range(end - count, end):
        total += 0.0 if np.isnan(values[at]) else values[at]
    return total / count


@kernel
def hinge(temperature: float, knot: float) -> float:
    """Tens of degrees past `knot`, away from comfort, with the corner rounded."""
    past = knot - temperature if knot < COMFORT else temperature - knot
    if past <= -SOFTNESS:
        return 0.0
    return (past if past > SOFTNESS else (past + SOFTNESS) ** 2 / (4 * SOFTNESS)) / 10


@kernel
def heating(temperature: float) -> float:
    """Tens of °C below the temperature at which heating starts."""
    return hinge(temperature, COMFORT - 2)


@kernel
def cooling(temperature: float) -> float:
    """Tens of °C above the temperature at which cooling starts."""
    return hinge(temperature, COMFORT + 2)


@kernel
def over_day(conditions: Matrix, column: int, row: int) -> tuple[float, float, float]:
    """The lowest, mean and highest known value of `column` in the local day of `row`."""
    first = row
    while first > 0 and conditions[first - 1, DAY] == conditions[row, DAY]:
        first -= 1
    low, high, total, count = np.inf, -np.inf, 0.0, 0
    while conditions[first, DAY] == conditions[row, DAY]:
        value = conditions[first, column]
        if not np.isnan(value):
            low, high, total, count = min(low, value), max(high, value), total + value, count + 1
        first += 1
    return (low, total / count, high) if count else (np.nan, np.nan, np.nan)


@kernel
def change(conditions: Matrix, column: int, row: int, shift: int) -> float:
    """How much more `column` is `shift` rows away; 0 if it is known only at `row`.

    It looks no further ahead than the end of the local day, since the next may not be filled.
    """
    other = row + shift
    while conditions[other, DAY] > conditions[row, DAY]:
        other -= 1
    there = conditions[row if np.isnan(conditions[other, column]) else other, column]
    return there - conditions[row, column]

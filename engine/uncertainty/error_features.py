"""What each target's errors depend on: their size, their shape, and its own signs of trouble."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.frame import HOLIDAY, MONTH, MONTHDAY, SMALLEST_SIZE, SUN_UP, TEMPERATURE, WEEKEND
from ..core.kernel import Matrix, Vector, kernel
from ..models.features.terms import put
from ..models.protocol import DOUBT, MEAN
from ..models.sunlight import clear_sky, is_night

OVERCAST, CLEAR = 0.35, 0.75  # shares of the most that PV could be, between which its errors turn

# The columns of what is read for each point. Errors are in proportion to SIZE, and have one
# distribution for each SHAPE. COUNT signs follow.
SIZE, SHAPE, FIRST = range(3)
COUNT = 6


@kernel
def _of_load(
    conditions: Matrix, values: Vector, origin: int, first: int, answer: Matrix, per_hour: int
) -> Matrix:
    read, day = np.empty((len(answer), FIRST + COUNT)), 24 * per_hour
    for point, out in enumerate(read):
        now, yesterday = conditions[first + point], conditions[first + point - day]
        near_holiday = max(yesterday[HOLIDAY], conditions[first + point + day, HOLIDAY])
        date = 100 * now[MONTH] + now[MONTHDAY]
        heat = (now[TEMPERATURE] - 20) / 10 if now[TEMPERATURE] > 20 else 0.0
        change = abs(now[TEMPERATURE] - yesterday[TEMPERATURE])
        at = put(out, 0, (max(abs(answer[point, MEAN]), SMALLEST_SIZE), 0.0))
        at = put(out, at, (now[HOLIDAY], near_holiday * (1 - now[HOLIDAY])))
        at = put(out, at, (1.0 * (date >= 1222 or date <= 104), now[WEEKEND], heat))
        put(out, at, (np.log1p(change / 3) if change > 0 else 0.0,))
    return read


@kernel
def _of_pv(
    conditions: Matrix, values: Vector, origin: int, first: int, answer: Matrix, per_hour: int
) -> Matrix:
    """Under an overcast sky the surprises are upward, and under a clear one downward."""
    read, day = np.zeros((len(answer), FIRST + COUNT)), 24 * per_hour
    for point, out in enumerate(read):
        row, mean = first + point, max(answer[point, MEAN], 0.0)
        if is_night(conditions, row):
            continue
        clear, most = clear_sky(conditions, row), 1e-3 * clear_sky(conditions, row)
        for earlier in range(row - day * ((row - origin) // day + 1), origin - 14 * day, -day):
            share = (clear + 0.02) / (clear_sky(conditions, earlier) + 0.02)
            most = max(most, values[earlier] * share)
        most = max(most, mean)
        k, last = mean / most, origin - 1
        lately = values[last] / (clear_sky(conditions, last) + 0.05)
        jump = abs(lately - values[last - 1] / (clear_sky(conditions, last - 1) + 0.05))
        near = row - origin < 6 * per_hour
        at = put(out, 0, (most * np.sqrt(k + 0.02), 1.0 * (k > OVERCAST) + 1.0 * (k > CLEAR)))
        at = put(out, at, (2 * k - 1, 4 * k * (1 - k) - 0.7, max(k - 0.8, 0.0) * 5))
        turmoil = np.log(0.3 + 5 * jump * (clear + 0.05) / (most + 0.02)) if near else 0.0
        put(
            out,
            at,
            (np.log(conditions[row, SUN_UP] + 0.1) + 1, turmoil, 1.0 * is_night(conditions, last)),
        )
    return read


@kernel
def _of_net_load(
    conditions: Matrix, values: Vector, origin: int, first: int, answer: Matrix, per_hour: int
) -> Matrix:
    """Its doubt is what its two parts' errors would add up to if they were unrelated."""
    read = _of_load(conditions, values, origin, first, answer, per_hour)
    for point, out in enumerate(read):
        out[SIZE] = answer[point, DOUBT] or 0.05 * out[SIZE]
        out[SHAPE] = conditions[first + point, SUN_UP] > 0.1
    return read


class Kind(NamedTuple):
    read: Callable[[Matrix, Vector, int, int, Matrix, int], Matrix]
    shapes: int
    first_errors: tuple[float, float]  # over SIZE, an hour and a day ahead; pessimistic
    weights: tuple[float, ...]  # that the signs start with
    by_day: bool = False  # whether there is nothing to read at night


KINDS = {
    "load": Kind(_of_load, 1, (0.03, 0.07), (0.4, 0.2, 0.2, 0.0, 0.0, 0.0)),
    "pv": Kind(_of_pv, 3, (0.15, 0.25), (-0.2, 0.3, 0.0, 0.0, 0.0, 0.0), by_day=True),
    "net_load": Kind(_of_net_load, 2, (1.0, 1.0), (0.0,) * COUNT),
}

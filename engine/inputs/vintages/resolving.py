"""Chooses among a day's values those that were known at a time, and writes them in rows."""

import numpy as np

from ...core import frame
from ...core.kernel import Indices, Matrix, Tensor, Vector, kernel
from .values import (
    COLUMN,
    FIRST_PRICE,
    ISSUED,
    STATION,
    STEP,
    UNDATED,
    VALUE,
    WEIGHT,
    first_difference,
    is_weather,
)

# Once a field comes as dated forecasts, its undated values are taken for observations, which no
# forecast may see. That lapses when no dated value has come for this many seconds.
DATED_MEMORY = 7 * 86_400
NO_STATION = -1.0  # in a row of the offsets that is free


@kernel
def put_prices(values: Matrix, prices: Matrix, step: int, as_of: float) -> None:
    for value in values:
        row = int(value[STEP]) - step
        if value[COLUMN] >= FIRST_PRICE and 0 <= row < len(prices) and value[ISSUED] <= as_of:
            prices[row, int(value[COLUMN]) - FIRST_PRICE] = value[VALUE]


@kernel
def blank(rows: Matrix) -> None:
    for row in range(len(rows)):
        for column in range(frame.DECLARED_HOLIDAY, rows.shape[1]):
            rows[row, column] = np.nan


@kernel
def resolve(
    values: Matrix,
    rows: Matrix,
    step: int,
    as_of: float,
    ended: int,
    last_dated: Vector,
    offsets: Tensor,
    offset_rate: float,
) -> bool:
    """For each interval and field, the weighted mean of each station's best value.

    Returns whether the stations' offsets have changed.
    """
    chosen, count = np.empty(len(values), np.int64), 0  # for one interval and field
    best, has_observation, learnt = -1, False, False
    for i in range(len(values)):
        row, column = int(values[i, STEP]) - step, int(values[i, COLUMN])
        if not 0 <= row < len(rows) or column >= rows.shape[1]:
            continue
        over, issued = row < ended, values[i, ISSUED]
        weather = is_weather(column)
        if issued == UNDATED:
            if over or not weather or as_of - last_dated[column] > DATED_MEMORY:
                best, has_observation = i, over and weather
        elif issued <= as_of:
            last_dated[column] = max(last_dated[column], issued)
            if not has_observation:
                best = i
        ends = STEP if i + 1 == len(values) else first_difference(values, i, values, i + 1)
        if ends <= STATION:
            if best >= 0:
                chosen[count], count = best, count + 1
            best, has_observation = -1, False
        if ends <= COLUMN and count:
            # Irradiance takes no offset, which would light up the night.
            field = 1 + column - frame.TEMPERATURE if weather and column < frame.SERIES else 0
            mean = _mean(values, chosen, count, offsets, field)
            if offset_rate and row == 0 and field and count > 1:
                _learn_offsets(values, chosen, count, offsets, field, mean, offset_rate)
                learnt = True
            rows[row, column], count = max(mean, 0.0) if field > 1 else mean, 0
    return learnt


@kernel
def _slot(offsets: Tensor, station: float) -> int:
    """The row of `station`, or else the first that is free, or else -1."""
    for slot in range(offsets.shape[1]):
        if offsets[0, slot, 0] == station or offsets[0, slot, 0] == NO_STATION:
            return slot
    return -1


@kernel
def _mean(values: Matrix, chosen: Indices, count: int, offsets: Tensor, field: int) -> float:
    total = weight = 0.0
    for k in range(count):
        i = chosen[k]
        slot = _slot(offsets, values[i, STATION]) if field else -1
        offset = offsets[0, slot, field] if slot >= 0 else 0.0
        total += values[i, WEIGHT] * (values[i, VALUE] - offset)
        weight += values[i, WEIGHT]
    return total / weight


@kernel
def _learn_offsets(
    values: Matrix,
    chosen: Indices,
    count: int,
    offsets: Tensor,
    field: int,
    mean: float,
    rate: float,
) -> None:
    """The offsets' weighted sum stays zero, so with every station present they change nothing."""
    for k in range(count):
        i = chosen[k]
        slot = _slot(offsets, values[i, STATION])
        if slot >= 0:
            offsets[0, slot, 0] = values[i, STATION]
            offsets[0, slot, field] += rate * (values[i, VALUE] - mean - offsets[0, slot, field])

"""A local day as one vector: its 24 hours, then its base, mean and peak."""

import numpy as np

from ...core.frame import DAY
from ...core.kernel import Matrix, Vector, kernel
from ..sunlight import clock, is_night

HOURS = 24
BASE, AVERAGE, PEAK = range(HOURS, HOURS + 3)
OUTPUTS = PEAK + 1
WHOLE = 0.9  # of a day's readings must be good for its base, mean and peak to count as measured
BENDS = 8  # most passes of `stretched`


@kernel
def day_of(conditions: Matrix, row: int) -> tuple[int, int]:
    """The first row of the local day of `row`, and that of the next."""
    first, end = row, row + 1
    while first > 0 and conditions[first - 1, DAY] == conditions[row, DAY]:
        first -= 1
    while end < len(conditions) and conditions[end, DAY] == conditions[row, DAY]:
        end += 1
    return first, end


@kernel
def condense(conditions: Matrix, first: int, rows: Matrix, solar: bool) -> Matrix:
    """The outputs of each column of `rows`, a day that begins at row `first`."""
    outputs, counts = np.zeros((OUTPUTS, rows.shape[1])), np.zeros(HOURS)
    for i in range(len(rows)):
        hour = int(clock(conditions, first + i, solar))
        counts[hour] += 1
        for j in range(rows.shape[1]):
            value = rows[i, j]
            outputs[hour, j] += (value - outputs[hour, j]) / counts[hour]
            outputs[BASE, j] = min(outputs[BASE, j], value) if i else value
            outputs[AVERAGE, j] += value / len(rows)
            outputs[PEAK, j] = max(outputs[PEAK, j], value) if i else value
    for hour in range(HOURS):
        if not counts[hour]:  # the clock skipped it
            for j in range(rows.shape[1]):
                outputs[hour, j] = outputs[hour - 1 if hour else 1, j]
    return outputs


@kernel
def measure(
    conditions: Matrix, values: Vector, observed: Vector, row: int, known: int, solar: bool
) -> tuple[Vector, Vector]:
    """The outputs of the day of `row`, and 1 for each that the rows before `known` measure."""
    first, end = day_of(conditions, row)
    rows = np.zeros((end - first, 2))
    for at in range(first, min(end, known)):
        rows[at - first, 0] = values[at]
        rows[at - first, 1] = observed[at] == 1 or (solar and is_night(conditions, at))
    both = condense(conditions, first, rows, solar)
    outputs, measured = np.empty(OUTPUTS), np.empty(OUTPUTS)
    whole = known >= end and both[AVERAGE, 1] >= WHOLE
    for i in range(OUTPUTS):
        outputs[i], measured[i] = both[i, 0], both[i, 1] > WHOLE if i < HOURS else whole
    return outputs, measured


@kernel
def spread(
    outputs: Vector, conditions: Matrix, first: int, end: int, per_hour: int, solar: bool
) -> Vector:
    """The value of each row, on a line between the middles of the hours."""
    values = np.empty(end - first)
    for row in range(first, end):
        at = clock(conditions, row, solar) + 0.5 / per_hour - 0.5
        hour = min(max(int(at), 0), HOURS - 2)
        value = outputs[hour] + (at - hour) * (outputs[hour + 1] - outputs[hour])
        values[row - first] = max(value, 0.0) * (not is_night(conditions, row)) if solar else value
    return values


def stretched(shape: Vector, base: float, mean: float, peak: float) -> Vector:
    """`shape` with this minimum, mean and maximum, and its values still in the same order."""
    base, peak = min(base, mean), max(peak, mean)
    if not (np.ptp(shape) > 0 and peak > base):
        return np.full(len(shape), mean) if peak == base else shape
    shares, wanted = (shape - shape.min()) / np.ptp(shape), (mean - base) / (peak - base)
    for _ in range(BENDS):
        bulge = shares * (1 - shares)
        bend = (wanted - shares.mean()) / bulge.mean() if bulge.any() else 0.0
        shares += min(max(bend, -1.0), 1.0) * bulge  # a sharper bend would change the order
        if abs(bend) <= 1:
            break
    return base + (peak - base) * shares

"""What a system operator's forecast says about an interval, as features on the linked scale."""

import numpy as np

from ...core.frame import BASE_FORECAST
from ...core.kernel import Matrix, Vector, kernel
from ..scale import linked
from .terms import change, over_day, put

SHAPE = 5  # features that `shape` writes


@kernel
def shape(
    conditions: Matrix, level: float, row: int, against: float, per_hour: int, out: Vector, at: int
) -> int:
    """Write the operator's forecast less `against`, and how its neighbours and its day differ.

    The neighbours mend a forecast that runs early or late. All are NaN where there is none.
    """
    base = conditions[row, BASE_FORECAST]
    if np.isnan(base):
        return put(out, at, (base, base, base, base, base))
    _, mean, peak = over_day(conditions, BASE_FORECAST, row)
    before = base + change(conditions, BASE_FORECAST, row, -per_hour)
    after = base + change(conditions, BASE_FORECAST, row, per_hour)
    own = linked(base / level)
    at = put(out, at, (own - against,))
    for other in (before, after, mean, peak):
        at = put(out, at, (linked(other / level) - own,))
    return at


@kernel
def shortfall(
    conditions: Matrix, values: Vector, level: float, row: int, last: int, count: int
) -> float:
    """How far the operator fell short in the `count` rows up to `last`; NaN with none for `row`."""
    if np.isnan(conditions[row, BASE_FORECAST]):
        return np.nan
    load = base = 0.0
    known = 0
    for at in range(last + 1 - count, last + 1):
        if not np.isnan(conditions[at, BASE_FORECAST]):
            load, base, known = load + values[at], base + conditions[at, BASE_FORECAST], known + 1
    return linked(load / known) - linked(base / known / level) if known else 0.0

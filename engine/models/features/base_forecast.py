"""What a system operator's forecast says about an interval, on the regressions' scale."""

import numpy as np

from ...core.frame import BASE_FORECAST, Frame
from ...core.kernel import Vector, kernel
from ..scale import to_scale
from .terms import change, over_day, put

SHAPE = ("own", "hour_before", "hour_after", "day_mean", "day_peak")  # what `shape` writes


@kernel
def shape(frame: Frame, row: int, against: float, out: Vector, at: int) -> None:
    """Write at `at` the operator's forecast less `against`, then how the rest of SHAPE differ.

    The neighbours mend a forecast that runs early or late. All are NaN where there is none.
    """
    conditions, level = frame.conditions, frame.level
    base = conditions[row, BASE_FORECAST]
    if np.isnan(base):
        put(out, at, (base, base, base, base, base))
        return
    _, mean, peak = over_day(conditions, BASE_FORECAST, row)
    before = base + change(conditions, BASE_FORECAST, row, -frame.per_hour)
    after = base + change(conditions, BASE_FORECAST, row, frame.per_hour)
    own = to_scale(base / level, frame.bend)
    out[at] = own - against
    for i, other in enumerate((before, after, mean, peak)):
        out[at + 1 + i] = to_scale(other / level, frame.bend) - own


@kernel
def shortfall(frame: Frame, row: int, last: int, count: int) -> float:
    """How far the operator fell short in the `count` rows up to `last`; NaN with none for `row`."""
    conditions, values = frame.conditions, frame.values
    if np.isnan(conditions[row, BASE_FORECAST]):
        return np.nan
    load = base = 0.0
    known = 0
    for at in range(last + 1 - count, last + 1):
        if not np.isnan(conditions[at, BASE_FORECAST]):
            load, base, known = load + values[at], base + conditions[at, BASE_FORECAST], known + 1
    return (
        to_scale(load / known, frame.bend) - to_scale(base / known / frame.level, frame.bend)
        if known
        else 0.0
    )

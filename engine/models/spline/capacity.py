"""The capacity of PV (eq. 4): a line through output over light, whose time is 0 at the present."""

import numpy as np

from ...core.kernel import Vector, kernel
from .terms import YEAR_HOURS

MEMORY_HOURS = 600.0  # of daylight
STEADINESS = 3.0  # the ridge on the line's slope, in years² × the light summed

# The running sums: of the light times 1, t and t², and of the output times 1 and t.
LIGHT, LIGHT_T, LIGHT_TT, OUTPUT, OUTPUT_T = range(5)


def new_sums() -> Vector:
    return np.zeros(OUTPUT_T + 1)


@kernel
def follow(sums: Vector, output: float, light: float, per_hour: int) -> None:
    """Move the present on by one interval, and learn from it if it has `light`."""
    step = 1 / (YEAR_HOURS * per_hour)
    sums[LIGHT_TT] += step * (step * sums[LIGHT] - 2 * sums[LIGHT_T])
    sums[LIGHT_T] -= step * sums[LIGHT]
    sums[OUTPUT_T] -= step * sums[OUTPUT]
    if light > 0:
        for i in range(len(sums)):
            sums[i] *= 1 - 1 / (MEMORY_HOURS * per_hour)
        sums[LIGHT] += light / per_hour
        sums[OUTPUT] += output / per_hour


@kernel
def present(sums: Vector) -> float:
    """The line's present value, over the level."""
    if not sums[OUTPUT] > 0:
        return 1.0
    mean, age = sums[OUTPUT] / sums[LIGHT], sums[LIGHT_T] / sums[LIGHT]
    spread = sums[LIGHT_TT] - age * sums[LIGHT_T] + STEADINESS
    slope = (sums[OUTPUT_T] - age * sums[OUTPUT]) / spread
    return max(mean - slope * age, mean / 2)

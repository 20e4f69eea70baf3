"""Follows how large an array is, and notices when it is out or curtailed.

It compares the readings with a fit that knows the array's shape but not its size.
"""

import numpy as np

from ...core.kernel import Vector, kernel

# Memories, in hours of daylight.
GAIN_HOURS, DAY_HOURS, RECENT_HOURS, SPREAD_HOURS = 1500.0, 40.0, 3.0, 500.0
GROWTH = 1.25  # days of readings this far above the fit, and CUT_DEVIATIONS too, mean new panels
# Recent readings this many deviations below the fit, and within these shares of it, are a cut.
CUT_DEVIATIONS, DEEPEST_CUT, SHALLOWEST_CUT = 3.5, 0.05, 0.75
BRIGHT = 0.15  # of the fit at full sun: dimmer hours say nothing of a cut
LONGEST_CUT = 200.0  # hours of daylight, after which the array is taken to have shrunk

# Each pair is a running mean of the readings, and one of the fit.
LONG, DAY, RECENT = 0, 2, 4
SPREAD, CUT_HOURS, GROWING, HOURS = range(6, 10)


def new_state() -> Vector:
    state = np.zeros(HOURS + 1)
    state[SPREAD] = 0.3**2
    return state


@kernel
def ratio(state: Vector, pair: int) -> float:
    """The readings over the fit. That of LONG is the gain."""
    return state[pair] / state[pair + 1] if state[pair + 1] > 0 else np.nan


@kernel
def follow(state: Vector, value: float, fit: float, per_hour: int) -> bool:
    """Take one reading by daylight. Returns whether the array is running as it should."""
    state[HOURS] += 1 / per_hour
    _mix(state, DAY, value, fit, DAY_HOURS * per_hour)
    if fit > BRIGHT:
        _mix(state, RECENT, value, fit, RECENT_HOURS * per_hour)
        gain, deviation = ratio(state, LONG), np.sqrt(state[SPREAD])
        share = ratio(state, RECENT) / gain
        limit = min(max(1 - CUT_DEVIATIONS * deviation, DEEPEST_CUT), SHALLOWEST_CUT)
        if state[CUT_HOURS]:
            cut = value < (1 + limit) / 2 * gain * fit and share < (1 + 2 * limit) / 3
        else:
            cut = (share < limit and value < limit * gain * fit) or (
                value == 0 and fit > 2 * BRIGHT
            )
        if state[CUT_HOURS] and not cut:
            state[RECENT] = gain * state[RECENT + 1]
        state[CUT_HOURS] = state[CUT_HOURS] + 1 / per_hour if cut else 0.0
        if not cut and np.isfinite(share):
            memory = min(state[HOURS] / 2 + 10, SPREAD_HOURS) * per_hour
            state[SPREAD] += (min(abs(share - 1), 2.5 * deviation) ** 2 - state[SPREAD]) / memory
    if state[CUT_HOURS] > LONGEST_CUT and ratio(state, DAY) > DEEPEST_CUT * ratio(state, LONG):
        state[LONG], state[CUT_HOURS] = ratio(state, DAY) * state[LONG + 1], 0.0
    if state[CUT_HOURS]:
        return False
    margin = max(GROWTH, 1 + CUT_DEVIATIONS * np.sqrt(state[SPREAD]))
    if ratio(state, DAY) > margin * ratio(state, LONG):
        state[GROWING] = 2 * DAY_HOURS
    state[GROWING] = max(state[GROWING] - 1 / per_hour, 0.0)
    _mix(state, LONG, value, fit, (DAY_HOURS / 2 if state[GROWING] else GAIN_HOURS) * per_hour)
    return True


@kernel
def _mix(state: Vector, pair: int, value: float, fit: float, memory: float) -> None:
    state[pair] += (value - state[pair]) / memory
    state[pair + 1] += (fit - state[pair + 1]) / memory

"""Outages and curtailment: output that stays at one height while the wind would give far more."""

import numpy as np

from ...core.kernel import Vector, kernel

SHORTFALL = 0.25  # of the farm's size, by which the curve must pass a reading for it to tell
FLAT = 0.01  # of the size: readings this close are at one height
TELLING_HOURS = 5.0  # of such readings, after which the farm is taken to be held down
LEAST_HOURS = 12.0  # for which that is then expected to last; a longer one, for as long again

HEIGHT, TOLD, LASTED = range(3)  # a share of the size, and hours


@kernel
def is_held(state: Vector) -> bool:
    return bool(state[TOLD] >= TELLING_HOURS)


@kernel
def follow(state: Vector, share: float, curve: float, hours: float) -> bool:
    """Take a reading that lasts `hours`. Returns whether the farm is held down."""
    is_short = curve - share > SHORTFALL
    if share > state[HEIGHT] + FLAT or (share < state[HEIGHT] - FLAT and not is_held(state)):
        state[HEIGHT], state[TOLD], state[LASTED] = share, 0.0, 0.0
    state[TOLD] += hours * (is_short and abs(share - state[HEIGHT]) <= FLAT)
    state[LASTED] += hours * (state[TOLD] > 0)
    return is_held(state)


@kernel
def lower(state: Vector, hours: float, levels: Vector, quantiles: Vector) -> None:
    """Mix the `quantiles` of a free farm with the chance that it is still held, `hours` on."""
    if not is_held(state):
        return
    still = np.exp(-hours / (2 * max(state[LASTED], LEAST_HOURS)))
    free, height = quantiles.copy(), state[HEIGHT]
    below = np.interp(height, free + 1e-9 * levels, levels) if height > free[0] else 0.0
    for k, level in enumerate(levels):
        if level > below:
            share = (level - still) / (1 - still)
            quantiles[k] = max(np.interp(share, levels, free), height) if share > below else height

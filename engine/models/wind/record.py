"""A farm's latest readings, each beside the wind that was forecast for it."""

from typing import NamedTuple

import numpy as np

from ...core.frame import HOUR, WIND_EAST, WIND_NORTH, WIND_SPEED, WIND_SPEED_100M
from ...core.kernel import Floats, Matrix, Vector, kernel

PAGES, PAGE = 365, 24  # of rows: a year by the hour
NEAR_PAGES = 30  # on each side, among which a farm's size then is the highest reading
SAME_SIZE = 0.88  # of the highest of all: a size above it is only a season without a gale

# What is noted of the wind around an interval. Speeds are in m/s, and NaN never stands.
IS_KNOWN, SPEED, BEFORE, AFTER, EARLIER, LATER, EARLIEST, LATEST = range(8)
SHEAR, EAST, NORTH, VEER, CLOCK = range(8, 13)
CURVE, SPREAD = 13, 14  # the power curve's middle and its band, as shares of the farm's size
NOTED = 15

# A row of the record: the reading over the level, whether the wind alone set it, and two notes.
POWER, IS_FREE, NEAR, FAR, WIDTH = 0, 1, 2, 2 + NOTED, 2 + 2 * NOTED

COUNT, MEAN_SPEED, SPEEDS = range(3)  # rows so far; the mean of the speeds, and their number


class Record(NamedTuple):
    """Row n of all so far is `rows[n % len(rows)]`."""

    rows: Floats
    peaks: Vector  # the highest reading in each page
    sizes: Vector  # the farm's size in each page's time
    state: Vector


@kernel
def note(conditions: Matrix, row: int, per_hour: int, out: Vector) -> None:
    """Fill `out` up to CURVE. A neighbour that is not known is taken to be like the nearer."""
    out[:] = 0
    now = conditions[row]
    out[CLOCK] = 0.0 if np.isnan(now[HOUR]) else now[HOUR]
    speed = now[WIND_SPEED_100M]
    if np.isnan(speed):
        return
    out[IS_KNOWN], out[SPEED] = 1.0, speed
    for side, sign in enumerate((-1, 1)):
        last = speed
        for hours in range(1, 7):
            at = min(row + sign * hours * per_hour, len(conditions) - 1)
            if not np.isnan(conditions[at, WIND_SPEED_100M]):
                last = conditions[at, WIND_SPEED_100M]
            if hours == 1:
                out[BEFORE + side] = last
            elif hours <= 3:
                out[EARLIER + side] += last / 2
            else:
                out[EARLIEST + side] += last / 3
    if now[WIND_SPEED] >= 0:
        out[SHEAR] = np.log((speed + 0.7) / (1.45 * now[WIND_SPEED] + 0.7))
    if not np.isnan(now[WIND_EAST]):
        out[EAST], out[NORTH] = now[WIND_EAST], now[WIND_NORTH]
        before, after = conditions[row - 2 * per_hour], conditions[row + 2 * per_hour]
        veer = np.hypot(
            after[WIND_EAST] - before[WIND_EAST], after[WIND_NORTH] - before[WIND_NORTH]
        )
        out[VEER] = 0.0 if np.isnan(veer) else veer


@kernel
def add(record: Record, power: float, is_free: bool, near: Vector, far: Vector) -> int:
    """Returns the page that has changed. `power` is NaN if there is no good reading."""
    rows, peaks, _, state = record
    place = int(state[COUNT]) % len(rows)
    page = place // PAGE
    rows[place, POWER], rows[place, IS_FREE] = power, is_free
    rows[place, NEAR:FAR], rows[place, FAR:] = near, far
    state[COUNT] += 1
    if near[IS_KNOWN]:
        state[SPEEDS] = min(state[SPEEDS] + 1, len(rows))
        state[MEAN_SPEED] += (near[SPEED] - state[MEAN_SPEED]) / (state[SPEEDS] + PAGE)
    if place % PAGE == 0:
        peaks[page] = 0.0
    is_record = power > peaks[page]
    peaks[page] = power if is_record else peaks[page]
    if place % PAGE == 0 or (is_record and power > record.sizes[page]):
        _resize(record, page)
    return page


@kernel
def size_at(record: Record, number: int) -> float:
    return max(record.sizes[number % len(record.rows) // PAGE], 1e-9)


@kernel
def _resize(record: Record, newest: int) -> None:
    """So that readings from before and after turbines came or went teach the same curve."""
    _, peaks, sizes, _ = record
    highest = peaks.max()
    for age in range(PAGES):
        first = max(age - NEAR_PAGES, 0)
        size = 0.0
        for other in range(first, min(first + 2 * NEAR_PAGES + 1, PAGES)):
            size = max(size, peaks[(newest - other) % PAGES])
        sizes[(newest - age) % PAGES] = highest if size > SAME_SIZE * highest or not size else size

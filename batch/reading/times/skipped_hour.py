"""Rows in the hour that the clocks skipped: padding, or a sign that the file keeps one offset."""

from typing import Literal

import numpy as np
import pandas as pd

from ..cells.arrays import Mask, Seconds, Values
from ..cells.stamps import DAY

DAYS_COMPARED = 21  # on each side of a change
CLEARLY = 0.5  # the better fit has less than this share of the other's squared error


def is_filler(wall: Seconds, series: Values, values: Values, skipped: Mask) -> bool:
    """Whether the `skipped` rows only pad the day: empty, zero, copies or means of others."""
    for row in np.flatnonzero(skipped)[:200]:
        if np.nan_to_num(values[row]).any() and not np.isnan(value := values[row, 0]):
            apart = np.where((series == series[row]) & ~skipped, np.abs(wall - wall[row]), np.inf)
            near, far = values[apart == 3600, 0], values[apart == 7200, 0]
            # On a straight line every value is the mean of its neighbours.
            is_mean = len(near) == len(far) == 2 and abs(near.mean() - value) < 1e-6 * abs(value)
            is_mean = is_mean and abs(far.mean() - value) > 1e-3 * abs(value)
            if value not in values[apart <= 3600, 0] and not is_mean:
                return False
    return True


def clock_shown(wall: Seconds, load: Values, skipped: Mask) -> Literal["wall", "fixed"] | None:
    """Which clock the daily shape of load keeps to across the changes, if it shows that.

    People keep to the wall's. So in a file with one offset their day comes an hour earlier. The
    sun and time switches do not, and often leave it open.
    """
    days, hours = wall // DAY, wall % DAY // 3600
    errors = np.zeros((2, 24))
    for day in np.unique(days[skipped]):
        sides = []
        for side in (days - day, day - days):
            rows = (side > 0) & (side <= DAYS_COMPARED) & np.isfinite(load)
            shape = pd.Series(load[rows]).groupby(hours[rows]).mean().reindex(range(24)).to_numpy()
            ramps = shape - np.roll(shape, 1)
            sides.append(ramps / (np.sqrt(np.mean(ramps**2)) or np.nan))
        after, before = sides
        misses = np.array([after - before, after - np.roll(before, -1)])
        errors += np.nan_to_num(misses**2)
    kept, moved = errors.reshape(2, 3, 8).sum(axis=2)  # each third of the day must agree
    if (kept <= moved).all() and kept.sum() < CLEARLY * moved.sum():
        return "wall"
    return "fixed" if moved.sum() < CLEARLY * kept.sum() else None

"""A meter's running total, with its dropouts, resets and rollovers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..cells.arrays import Values
from ..cells.stamps import DAY

# No load or PV rises so often, or so often over most of a day, and never eases off.
FEWEST_RISES, FEWEST_RISES_IN_A_DAY = 30, 20
RISES_TO_A_RESET = 5  # at least: a day's PV in winter, by the hour
RESET_SHARE = 0.5  # a reset falls to less than this share of the total
MOST_OTHER_FALLS = 0.02  # of the rises: corrections, and meters that were exchanged
LONGEST_DROPOUT = 2  # rows, unless they are all the same
LARGEST_RISE = 200  # times a high rate: more is another meter's total


class Log(NamedTuple):
    """One series' known values, in order of time."""

    times: Values
    values: Values
    midnights: NDArray[np.bool_]  # whether a time is the start of a local day


def is_running(log: Log, named: bool) -> bool:
    """Whether it only rises, but for resets. It takes less to show it of a column `named` so."""
    changes = np.diff(log.values)
    if (changes < 0).sum() * 2 > (changes > 0).sum():
        return False
    values = log.values[~_dropouts(log.values)]
    changes = np.diff(values)
    rises, falls = (changes > 0).sum(), changes < 0
    resets = (falls & (values[1:] < RESET_SHARE * values[:-1])).sum()
    if values.min(initial=0) < 0 or (falls[1:] & falls[:-1]).sum() > MOST_OTHER_FALLS * rises:
        return False
    if rises < RISES_TO_A_RESET * resets or falls.sum() - resets > MOST_OTHER_FALLS * rises:
        return False
    hourly = len(values) > 1 and 0.8 * DAY <= np.ptp(log.times) <= 3600 * len(values)
    return bool(rises >= (2 if named else FEWEST_RISES_IN_A_DAY if hourly else FEWEST_RISES))


def includes_own_interval(log: Log) -> bool:
    """A total that is reset daily, but is not zero at midnight, has counted the interval ahead."""
    resets = np.flatnonzero(np.diff(log.values) < 0) + 1
    shown = log.midnights[resets] & (log.values[resets] > 0)
    return bool(shown.sum() > len(resets) / 2)


def amounts(log: Log, stepped: float) -> tuple[Values, Values]:
    """What was counted from each time to the next, and the seconds that it took.

    NaN where that is unknown. With rows a regular step apart, given as `stepped`, that includes
    the time across a gap.
    """
    kept = np.flatnonzero(~_dropouts(log.values))
    values, seconds = log.values[kept], np.diff(log.times[kept])
    before, after = values[:-1], values[1:]
    counted = after - before
    rates = (counted / seconds)[counted > 0]
    most = (
        LARGEST_RISE * (np.quantile(rates, 0.9, method="lower") if len(rates) else np.inf) * seconds
    )
    capacity = 10 ** np.ceil(np.log10(np.maximum(before, 1e-9)))
    rolled = (capacity - before + after < most / 20) & (before > 0.99 * capacity) & (before > most)
    # After a reset the count is whole only if nothing can have come between the last row and it.
    idle = np.concatenate([[False], counted[:-1] == 0])
    from_zero = (after < RESET_SHARE * before) & (log.midnights[kept][:-1] | idle)
    fallen = np.where(rolled, capacity - before + after, np.where(from_zero, after, np.nan))
    counted = np.where(counted < 0, fallen, counted)
    counted[(counted > most) | ((stepped > 0) & (seconds > 1.4 * stepped))] = np.nan
    found, took = np.full((2, len(log.values)), np.nan)
    found[kept[:-1]], took[kept[:-1]] = counted.round(9), seconds
    return found, took


def _dropouts(values: Values) -> NDArray[np.bool_]:
    """Rows, such as a logger's zeros, after which the total is back where it was."""
    found = np.zeros(len(values), bool)
    changes = np.flatnonzero(np.diff(values) != 0) + 1
    for first in np.flatnonzero(np.diff(values) < 0) + 1:
        following = changes[np.searchsorted(changes, first, "right") :][:1]
        for end in (*following, *range(first + 1, min(first + LONGEST_DROPOUT + 1, len(values)))):
            if values[end] >= values[first - 1] and not found[first]:
                found[first:end] = True
    return found

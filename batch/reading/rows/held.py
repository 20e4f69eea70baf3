"""Values that are logged at uneven times, each of which holds until the next."""

import numpy as np

from ..cells.arrays import Values
from ..cells.stamps import DAY
from ..columns.resampling import OTHER_STEP

GRID = 900  # seconds: every area's intervals are made of these
METER_STEP = 300  # a meter's times are multiples of it, whatever rows it has lost
FEWEST_UNEVEN_GAPS = 4
MOST_UNEVEN_TIME = 0.2  # of an even log: the share of time in gaps that are not the usual one


def is_uneven(times: Values, named: bool) -> bool:
    """Of sorted, distinct times. If they are `named` as changes, any unevenness counts."""
    gaps = np.diff(times)
    if named or len(gaps) < 2:
        return named and (len(np.unique(gaps)) > 1 or bool((times % METER_STEP).any()))
    if (times % METER_STEP == 0).mean() > 0.5:
        return False
    usual, gaps = np.median(gaps), gaps[gaps <= DAY]
    uneven = gaps[(gaps > OTHER_STEP * usual) | (gaps < usual / OTHER_STEP)]
    return len(uneven) >= FEWEST_UNEVEN_GAPS and uneven.sum() > MOST_UNEVEN_TIME * gaps.sum()


def longest_hold(values: Values, named: bool) -> int:
    """A log of changes is silent while nothing changes. In any other, a long silence is a gap."""
    return DAY if named or (np.diff(values) == 0).mean() < 0.01 else 3600


def means(times: Values, values: Values, longest: float) -> tuple[Values, Values, Values]:
    """The start of each quarter of an hour that has a value, its mean by time, and its first row.

    A missing value ends the one before it.
    """
    following = np.append(times[1:], (times[-1] // GRID + 1) * GRID)
    ends = np.where(following - times > longest, (times // GRID + 1) * GRID, following)
    known = np.flatnonzero(np.isfinite(values))
    first = (times[known] // GRID).astype(np.int64)
    counts = np.ceil(ends[known] / GRID).astype(np.int64) - first
    rows = np.repeat(known, counts)
    quarters = np.repeat(first - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
    seconds = np.minimum(ends[rows], (quarters + 1) * GRID) - np.maximum(
        times[rows], quarters * GRID
    )
    distinct, firsts, which = np.unique(quarters, return_index=True, return_inverse=True)
    found = np.bincount(which, values[rows] * seconds) / np.bincount(which, seconds)
    return distinct * float(GRID), found, rows[firsts]

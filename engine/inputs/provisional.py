"""How a meter's first readings habitually differ from its revised ones.

Models learn from the revised readings, but forecast from the newest, which are still provisional.
So those are first moved by the usual revision, and then smoothed as far as revisions are random.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.events import DAY
from ..core.kernel import Indices, Vector

FEWEST_DAYS, MOST_DAYS = 3, 7  # on which revisions came. Fewer are corrections, and no habit
LARGEST_REVISION = 0.15  # as a share; a larger one puts a fault right
ERROR_STEP = 0.35  # how much of its usual size a day-ahead error changes by in an hour


class Habit(NamedTuple):
    """How most recent readings were revised. Times are in seconds."""

    ratio: float  # of a revised load to the first
    noise: float  # the standard deviation of the rest, in MW
    age: int  # of a reading by the time that it is revised, at most
    last_seen: int  # when the last revision came

    @property
    def patience(self) -> int:
        """The age after which a reading is no longer expected to be revised."""
        return 2 * self.age + DAY


def habit(times: Indices, first: Vector, latest: Vector, revised_at: Vector) -> Habit | None:
    """The habit, if any, of intervals in order of `times`. `revised_at` is NaN if one never was."""
    days = np.unique(revised_at[~np.isnan(revised_at)] // DAY)[-MOST_DAYS:]
    if len(days) < FEWEST_DAYS:
        return None
    lately = revised_at >= days[0] * DAY
    span = slice(int(lately.argmax()), None)
    usable = lately & (first != 0)
    if 2 * usable.sum() <= len(times[span]):
        return None
    ratio = float(np.median(latest[usable] / first[usable]))
    if not abs(ratio - 1) <= LARGEST_REVISION:
        return None
    noise = 1.4826 * float(np.median(np.abs(latest - ratio * first)[usable]))
    return Habit(
        ratio, noise, int((revised_at - times)[lately].max()), int(revised_at[lately].max())
    )


def gain(error: float, noise: float, per_hour: int) -> float:
    """How much of a provisional reading's surprise to believe, from 0 to 1.

    It is the steady Kalman gain for a day-ahead error that walks randomly, with the usual size
    `error`, and is seen through `noise`.
    """
    share = (ERROR_STEP * error / noise) ** 2 / per_hour
    return (math.sqrt(share * share + 4 * share) - share) / 2

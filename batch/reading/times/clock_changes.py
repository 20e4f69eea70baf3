"""From the clock on the wall to UTC, through the hours that are skipped and repeated."""

from datetime import tzinfo
from typing import Any

import numpy as np
import pandas as pd

from ..cells.arrays import Seconds, Values
from ..cells.offsets import offsets_at
from ..cells.stamps import DAY
from .skipped_hour import is_filler


def both_readings(wall: Seconds, zone: tzinfo) -> tuple[Seconds, Seconds]:
    """The first and the last instant at which the clock showed each time; NaN if it never did."""
    codes, distinct = pd.factorize(wall, use_na_sentinel=False)
    shown = np.ceil(distinct)
    instants = []
    for near in (shown - DAY, shown + DAY):  # the offsets before and after any change
        offsets = offsets_at(near, zone)
        holds = offsets_at(shown - offsets, zone) == offsets
        instants.append(np.where(holds, shown - offsets, np.nan))
    return np.fmin(*instants)[codes], np.fmax(*instants)[codes]


def to_utc(wall: Seconds, zone: tzinfo, series: Values, values: Values) -> Seconds:
    """Where a series has a repeated time twice, the file's order says which is which."""
    early, late = both_readings(wall, zone)
    if len(twice := np.flatnonzero(early < late)):
        steps = np.diff(wall)
        if (steps < 0).sum() > (steps > 0).sum():
            twice = twice[::-1]
        rows = pd.DataFrame({"series": series[twice], "wall": wall[twice]})
        rows["mark"] = pd.util.hash_pandas_object(pd.DataFrame(values[twice]), index=False)
        marks = rows.groupby(["series", "wall"])["mark"]
        second = (marks.cumcount() > 0) & (marks.transform("nunique") == 1)
        second |= rows["mark"] != marks.transform("first")
        early[twice] = np.where(second, late[twice], early[twice])
    return early


def ends_to_utc(wall: Seconds, step: Any, zone: tzinfo, series: Values, values: Values) -> Seconds:
    """The starts of intervals whose ends are given.

    The end of the last interval before a change is written by the old clock in some files, and by
    the new in others. The wrong choice puts rows in the skipped hour, or two in one interval.
    """
    choices = (
        to_utc(wall - step, zone, series, values),
        to_utc(wall, zone, series, values) - step,
    )

    def merit(times: Seconds) -> tuple[int, bool]:
        distinct = len(pd.DataFrame({0: series, 1: times}).dropna().drop_duplicates())
        return distinct, is_filler(wall, series, values, np.isnan(times))

    return max(choices, key=merit)


def counted_from_midnight(day: Seconds, clock: Seconds, step: float, zone: tzinfo) -> Seconds:
    """The starts of numbered periods, on days whose 23 or 25 hours are numbered straight through.

    NaN on other days, where a period's number is a reading of the clock.
    """

    def midnight(days: Seconds) -> Seconds:
        start = both_readings(days, zone)[0]
        return np.where(np.isnan(start), both_readings(days + 3600, zone)[0], start)

    start = midnight(day)
    length = midnight(day + DAY) - start
    last = pd.Series(clock).groupby(day).transform("max").to_numpy() + step
    unbroken = pd.Series(clock).groupby(day).transform("nunique").to_numpy() * step == last
    counted = (length != DAY) & (last != DAY) & (clock < length) & (unbroken | (last == length))
    return np.where(counted, start + clock, np.nan)

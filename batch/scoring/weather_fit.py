"""How well a table's weather goes with its readings: whether it covers them, and on their clock."""

import numpy as np
import pandas as pd

from ...engine.core.kernel import Matrix, Vector
from ...engine.core.targets import SOLD
from ..columns import WEATHER

HOUR = 3600  # seconds
DAY_HOURS, WEEK_HOURS = 24, 168
NEAR_HOURS = 6  # a reading is covered by weather this near, since the engine bridges such gaps
SHIFTS = range(-14, 15)  # hours: as far as any clock is from UTC
LEAST_HOURS, MOST_HOURS = 28 * DAY_HOURS, 2 * 366 * DAY_HOURS  # that are fitted
# A shift must leave at most this share of the unshifted weather's squared error, and be this many
# hours long, since buildings answer the weather a little late.
FAR_BETTER, LEAST_SHIFT = 0.9, {"load": 3, "pv": 1, "wind_power": 2}
# The weather that each target follows. The first that a table has is used.
DRIVERS = {
    "load": ("temperature",),
    "pv": ("irradiance",),
    "wind_power": ("wind_speed_100m", "wind_speed"),
}


def coverage(rows: pd.DataFrame, times: Vector) -> float | None:
    """The share of the readings' `times` that have weather. None if there is no weather at all."""
    known = np.unique(rows.loc[rows.filter(WEATHER).notna().any(axis=1), "time"])
    if not len(known) or not len(times):
        return None
    first, end = (np.searchsorted(known, times + side * NEAR_HOURS * HOUR) for side in (-1, 1))
    return float((end > first).mean())


def better_shift(rows: pd.DataFrame, target: str) -> int | None:
    """The hours to add to the weather's times, if it then explains `target` far better."""
    field = next((name for name in DRIVERS[target] if name in rows), None)
    if target not in rows or field is None:
        return None
    hourly = rows[[target, field]].groupby(rows["time"] // HOUR).mean()
    if (last := hourly[target].last_valid_index()) is None:
        return None
    hours = np.arange(max(hourly.index[0], last - MOST_HOURS), last + 1)  # pyright: ignore
    hourly = hourly.reindex(hours)
    weather = hourly[field].interpolate(limit=NEAR_HOURS, limit_area="inside")
    # Changes since a week before are free of the daily and weekly rounds, which fit at any shift.
    changes, terms = hourly[target].diff(WEEK_HOURS), _terms(weather, target).diff(WEEK_HOURS)
    changes = changes.clip(*changes.quantile([0.01, 0.99])).to_numpy()
    shifted = [terms.shift(shift).to_numpy() for shift in SHIFTS]
    usable = np.isfinite(changes + sum(each.sum(axis=1) for each in shifted))
    if usable.sum() < LEAST_HOURS:
        return None
    errors = [_unexplained(each[usable], changes[usable]) for each in shifted]
    best = int(np.argmin(errors))
    is_better = errors[best] < FAR_BETTER * errors[SHIFTS.index(0)]
    return SHIFTS[best] if is_better and abs(SHIFTS[best]) >= LEAST_SHIFT[target] else None


def _terms(weather: pd.Series, target: str) -> pd.DataFrame:
    if target in SOLD:
        return weather.to_frame()
    cold, heat = (15 - weather).clip(lower=0), (weather - 20).clip(lower=0)
    felt = (each.ewm(halflife=DAY_HOURS).mean() for each in (cold, heat))
    return pd.concat([weather, cold, heat, *felt], axis=1)


def _unexplained(terms: Matrix, changes: Vector) -> float:
    weights = np.linalg.lstsq(terms.T @ terms, terms.T @ changes, rcond=None)[0]
    return float(np.square(changes - terms @ weights).sum())

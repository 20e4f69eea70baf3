"""Series as an area's values: a row for each `time`, `field`, `value` and `issued_at`."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from ..engine import AreaSettings, Reading, Schedule, Weather
from ..engine.core.events import RANGES
from ..engine.core.kernel import Indices, Vector
from ..engine.inputs.calendar import Calendar
from .replies import wind
from .replies.series import Series

READING, WEATHER, SCHEDULE = (
    [name for name in event.__struct_fields__ if name in RANGES]
    for event in (Reading, Weather, Schedule)
)
COLUMNS = ("time", "field", "value", "issued_at")
DIGITS = 4  # after the point, which the means are rounded to so that equal ones compare equal


def weighted_mean(parts: Iterable[tuple[Series, float]]) -> list[Series]:
    """One series for each field and vintage, over the places that have a value at each time."""
    groups = defaultdict[tuple[str, int, int], list[tuple[Series, float]]](list)
    for series, weight in parts:
        groups[series.field, series.seconds, series.days_before].append((series, weight))
    means = []
    for (field, seconds, days_before), group in groups.items():
        starts = np.unique(np.concatenate([series.starts for series, _ in group]))
        given = np.full((len(group), len(starts)), np.nan)
        for row, (series, _) in zip(given, group, strict=True):
            row[np.searchsorted(starts, series.starts)] = series.values
        weights = np.array([[weight] for _, weight in group])
        values = wind.blended(field, given, partial(_mean, weights))
        means.append(Series(field, starts, values, seconds, days_before=days_before))
    return means


def _mean(weights: Vector, values: Vector) -> Vector:
    """Over the places, which are the rows of both."""
    known = np.isfinite(values)
    total = (weights * known).sum(axis=0)
    return (weights * np.where(known, values, 0)).sum(axis=0) / np.where(total > 0, total, np.nan)


def at_interval(series: Series, settings: AreaSettings) -> Series:
    """Finer values are averaged where an interval has them all, and coarser ones are repeated.

    What the field cannot hold is left out, and instants stay as they are.
    """
    low, high = RANGES.get(series.field, (np.inf, -np.inf))
    known = (low <= series.values) & (series.values <= high)
    starts, values, length = series.starts[known], series.values[known], series.seconds
    if length:
        interval, phase = settings.interval_seconds, Calendar(settings).time_of(0)
        part = int(np.gcd.reduce([length, interval, *np.unique((starts - phase) % interval)]))
        parts = series.where(known).repeated(part)
        steps, inverse, counts = np.unique(
            (parts.starts - phase) // interval, return_inverse=True, return_counts=True
        )
        means = np.bincount(inverse, parts.values, len(steps)) / counts
        is_whole = counts * part >= interval
        starts, values = phase + interval * steps[is_whole], means[is_whole]
    return series._replace(starts=starts, values=values.round(DIGITS))


def rows_of(series: Series, issued_at: Indices | None) -> pd.DataFrame:
    stamps = np.nan if issued_at is None else issued_at.astype(np.float64)
    return pd.DataFrame(
        dict(zip(COLUMNS, (series.starts, series.field, series.values, stamps), strict=True))
    )


def joined(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Of two values for one time, field and `issued_at`, the later stands."""
    empty = rows_of(Series("", np.empty(0, np.int64), np.empty(0), 0), None)
    rows = pd.concat([part for part in parts if len(part)] or [empty], ignore_index=True)
    return rows.drop_duplicates(["time", "field", "issued_at"], keep="last")


def tidy(rows: pd.DataFrame) -> pd.DataFrame:
    """`rows` as one area's tidy table, in order of time."""
    # A pivot would drop the rows that have no `issued_at`.
    keyed = rows.fillna({"issued_at": -1}).set_index(["time", "issued_at", "field"])["value"]
    table = keyed.unstack("field").rename_axis(columns=None).reset_index()
    table["issued_at"] = table["issued_at"].where(table["issued_at"] >= 0)
    return table if table["issued_at"].notna().any() else table.drop(columns="issued_at")

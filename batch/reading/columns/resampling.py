"""How far apart rows are, and the averaging of finer data to an area's interval."""

from typing import Any

import numpy as np
import pandas as pd

from ....engine import AreaSettings
from ....engine.inputs.calendar import Calendar
from ....engine.settings.area import INTERVALS
from ....sources.replies import wind
from ...columns import FLAGS, LABELS, READING, TOTAL

FEWEST_FINE_ROWS = 8  # fewer, in a file that is otherwise as coarse as its area, are mistakes
# Equal gaps in a row that show another resolution. Lost rows widen gaps, but never narrow them.
FEWEST_NARROW_GAPS, FEWEST_WIDE_GAPS = 3, 12
OTHER_STEP = 1.4  # times the usual step, or as much less: beyond a logger's jitter


def _gaps(times: Any, series: Any = None) -> Any:
    if series is None or not series.any():
        gaps: Any = np.diff(np.sort(times))
        return gaps[gaps > 0]
    order = np.lexsort((times, series))
    gaps = np.diff(times[order])
    return gaps[(gaps > 0) & (np.diff(series[order]) == 0)]


def spacing(times: Any, series: Any = None) -> int:
    """The usual number of seconds from one of `times` to the next; 0 if there is no next."""
    gaps, counts = np.unique(_gaps(times, series), return_counts=True)
    if not len(gaps) and series is not None:
        return spacing(times)
    return int(gaps[counts.argmax()]) if len(gaps) else 0


def other_spacing(times: Any, series: Any, step: int) -> tuple[int, int] | None:
    """The row that starts a run of rows evenly spaced but not `step` apart, and their spacing.

    Rows whose time is NaN are passed over.
    """
    order = np.lexsort((times, series))
    order = order[np.isfinite(times[order])]
    gaps = np.where(np.diff(series[order]) == 0, np.diff(times[order]), np.nan)
    rows, gaps = order[:-1][gaps != 0], gaps[gaps != 0]
    firsts = np.flatnonzero(np.diff(gaps, prepend=np.nan) != 0)
    counts, apart = np.diff(firsts, append=len(gaps)), gaps[firsts]
    narrow = (apart * OTHER_STEP < step) & (counts >= FEWEST_NARROW_GAPS)
    wide = (apart > step * OTHER_STEP) & (counts >= FEWEST_WIDE_GAPS)
    found = firsts[narrow | wide]
    return (int(rows[found[0]]), int(gaps[found[0]])) if len(found) else None


def lengths(times: Any, settings: AreaSettings) -> Any:
    """How many minutes each reading lasts, given their sorted, distinct `times`.

    That is the area's interval, except in a long run of readings that are evenly further apart.
    """
    found = np.full(len(times), settings.interval)
    gaps = np.diff(times)
    firsts = np.flatnonzero(np.diff(gaps, prepend=-1))
    for first, count in zip(firsts, np.diff(firsts, append=len(gaps)), strict=True):
        if count >= FEWEST_WIDE_GAPS and gaps[first] / 60 in INTERVALS:
            end = first + count
            # The last of the run is as long as the others, unless finer readings go on from it.
            end += end == len(gaps) or gaps[end] > gaps[first]
            found[first:end] = max(gaps[first] // 60, settings.interval)
    return found


def averaged(rows: pd.DataFrame, settings: AreaSettings) -> tuple[pd.DataFrame, str | None]:
    """One area's `rows` of one file, no finer than its interval, and what was done to them."""
    interval, times = settings.interval_seconds, rows["time"].to_numpy()
    gaps = _gaps(times)
    fine = gaps[gaps < interval]
    if not len(fine) or any(name in rows for name in TOTAL):
        return rows, None
    if len(fine) < FEWEST_FINE_ROWS and len(fine) < len(gaps):
        return rows, None
    keys = [name for name in LABELS if name in rows]
    rules = {name: "mean" for name in rows if name not in keys} | {"line": "first"}
    rules |= {
        name: rule
        for name, rule in (("sky", "first"), *((flag, "max") for flag in FLAGS))
        if name in rows
    }
    # A repeated row must not count twice.
    distinct = rows.assign(line=rows.index).groupby(keys, dropna=False, sort=False).last()
    distinct = distinct.reset_index()
    within = (distinct["time"] - Calendar(settings).time_of(0)) % interval
    distinct["time"] -= within
    deliveries = []
    if "received_at" in rows:
        stamped, metered = (
            distinct["received_at"].notna(),
            distinct.columns.intersection([*READING]),
        )
        for name in metered:
            deliveries.append(_as_received(distinct.assign(within=within)[stamped], name))
        distinct.loc[stamped, [*metered, "received_at"]] = np.nan
    means = distinct.groupby(keys, dropna=False, sort=False).agg(rules).reset_index()
    if wind.DIRECTION in rows:

        def mean(values: Any) -> Any:
            groups = distinct.assign(line=values).groupby(keys, dropna=False, sort=False)
            return groups["line"].mean().to_numpy()

        means[wind.DIRECTION] = wind.blended(
            wind.DIRECTION, distinct[wind.DIRECTION].to_numpy(), mean
        )
    means = pd.concat([means, *deliveries]) if deliveries else means
    minutes = float(np.median(fine)) / 60
    finest = next((each for each in INTERVALS if each >= minutes), settings.interval)
    advice = f"; for finer forecasts, use --interval {finest}" * (finest < settings.interval)
    remark = f"{minutes:g}-minute data is averaged to {settings.interval} minutes{advice}"
    return means.set_index("line").rename_axis(None), remark


def _as_received(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """Each interval's mean of `name`: once all its parts have come, and at each revision."""
    keys, given = ["time", "received_at"], rows.dropna(subset=name)
    parts = given.pivot_table(name, keys, "within", aggfunc="last").groupby("time").ffill()
    counts = parts.count(axis=1)
    means = parts.mean(axis=1)[counts == counts.groupby("time").transform("max")]
    lines = given.groupby(keys)["line"].first()
    return pd.DataFrame({name: means, "line": lines.reindex(means.index)}).reset_index()

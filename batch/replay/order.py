"""Turns an area's rows into events, in the one order that a backtest and a feed share."""

import heapq
from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...engine import AreaSettings, Event, MonthlyTotal, Reading, Schedule, Weather
from ...engine.core.events import DAY
from ...engine.inputs.calendar import Calendar
from ...engine.stepping.timing import DELIVERY_PAUSE, LONGEST_GAP_DAYS
from ..columns import READING, SCHEDULE, TOTAL, WEATHER
from ..errors import InvalidTable
from ..reading.columns.resampling import lengths

LASTING = ("book_size", "wind_capacity")  # they hold until the next, however long that takes
CHUNK = 1024  # rows held as Python objects at one time

Times = NDArray[np.int64]
# An event, with the time of the earliest reading that must not come before it.
Placed = tuple[int, Event]


def events(table: pd.DataFrame, settings: AreaSettings, is_new: bool = True) -> Iterator[Event]:
    """The events in one area's `table`, with the readings in the order in which they came.

    Weather and schedules run `settings.lookahead` ahead of the readings. A row with `issued_at`
    waits, but always comes before the first reading that sets off a forecast which may see it.
    An area `is_new` until it has had a reading.
    """
    metered = deliveries(table, settings, is_new)
    times = np.unique(metered["time"])
    cells = _tuples(metered, ("place", "time", *READING, "received_at", "reading_minutes"))
    placed = heapq.merge(
        _weather(table, times, settings),
        schedules(table, times, settings),
        _totals(table, settings),
        (
            (place, Reading(time, load, pv, _whole(received), _whole(minutes), wind))
            for place, time, load, pv, wind, received, minutes in cells
        ),
        key=itemgetter(0),
    )
    return map(itemgetter(1), placed)


def deliveries(table: pd.DataFrame, settings: AreaSettings, is_new: bool = True) -> pd.DataFrame:
    """A row for each reading and each revision of one, in the order in which they came.

    `place` is the time of the reading that, on the promised timing, sets off the same forecast.
    """
    rows = _metered(table, settings).groupby(["time", "received_at"], dropna=False).last()
    rows, seconds = rows.reset_index(), settings.interval_seconds
    times, inverse = np.unique(rows["time"], return_inverse=True)
    minutes = rows["reading_minutes"].fillna(pd.Series(lengths(times, settings)[inverse]))
    promised = rows["time"] + 60 * minutes + settings.delay * seconds
    arrival = rows["received_at"].fillna(promised)
    due = arrival + (Calendar(settings).time_of(0) - arrival) % seconds
    # An area practises on its first delivery as if that had come on time.
    practice = (due <= due[arrival <= _end_of_first(arrival.to_numpy(float))].max()) & is_new
    arrival[practice], due[practice] = (
        np.minimum(each, promised)[practice] for each in (arrival, due)
    )
    rows["reading_minutes"] = minutes.where(minutes != settings.interval)
    rows["place"] = (due - (settings.delay + 1) * seconds).astype(np.int64)
    return rows.iloc[np.lexsort((rows["time"], arrival))]


def count_deliveries(areas: Iterable[tuple[pd.DataFrame, AreaSettings]]) -> int:
    """Of all the `areas`. Raises InvalidTable if they have none."""
    if count := sum(len(deliveries(*area)) for area in areas):
        return count
    raise InvalidTable("there is nothing to replay: no row has a value of load, pv or wind_power")


def _end_of_first(arrivals: NDArray[np.float64]) -> float:
    """When the first delivery was over."""
    times = np.unique(arrivals)
    return times[np.diff(times, append=np.inf) > DELIVERY_PAUSE].min(initial=np.inf)


def readings(table: pd.DataFrame, settings: AreaSettings | None = None) -> pd.DataFrame:
    """The latest reading of each time that has one, however many files or stations repeat it."""
    rows = _metered(table, settings).sort_values("received_at", na_position="first", kind="stable")
    return rows.groupby("time")[list(READING)].last().reset_index()


def may_revise(table: pd.DataFrame) -> bool:
    """Whether any of its events can change an interval that has been learnt."""
    dated = table.reindex(columns=["received_at", "book_size", "issued_at"]).notna()
    return bool((dated["received_at"] | (dated["book_size"] & dated["issued_at"])).any())


def _metered(table: pd.DataFrame, settings: AreaSettings | None) -> pd.DataFrame:
    """With monthly PV, empty readings move time on around the others, unless `received_at` does."""
    rows = built_in_columns(table, settings).reindex(
        columns=["time", *READING, "received_at", "reading_minutes"]
    )
    rows = rows.dropna(subset=READING, how="all")
    if settings and settings.pv_meter == "monthly" and rows["received_at"].isna().all():
        times = _weather_span(table, settings)
        if len(rows):
            times = times[(times < rows["time"].min()) | (times > rows["time"].max())]
        rows = pd.concat([rows, pd.DataFrame({"time": times})])
    return rows


def built_in_columns(table: pd.DataFrame, settings: AreaSettings | None) -> pd.DataFrame:
    """A series of the user's own takes its column from a field of the same name."""
    return table.drop(columns=list(settings.series), errors="ignore") if settings else table


def _weather_span(table: pd.DataFrame, settings: AreaSettings) -> Times:
    """The start of each interval in the days with weather, up to the latest observed or issued."""
    rows = table.loc[table.filter(WEATHER).notna().any(axis=1)].reindex(
        columns=["time", "issued_at"]
    )
    if rows.empty:
        return np.empty(0, np.int64)
    calendar, times = Calendar(settings), rows["time"].to_numpy()
    days = np.unique(times // DAY)[:, None] * DAY + calendar.time_of(0)
    starts = (days + np.arange(0, DAY, settings.interval_seconds)).ravel()
    return starts[(starts >= times.min()) & (starts <= rows.min(axis=1).max())]


def _totals(table: pd.DataFrame, settings: AreaSettings) -> Iterator[Placed]:
    """One with no `issued_at` can come early, since the engine holds it until its month ends."""
    rows, due = _in_turn(table, TOTAL, None, settings)
    cells = _tuples(rows, ("time", *TOTAL, "issued_at", "sub_area"))
    for at, (time, energy, issued, sub_area) in zip(due, cells, strict=True):
        yield at, MonthlyTotal(time, energy, _whole(issued), sub_area or None)


def _weather(table: pd.DataFrame, times: Times, settings: AreaSettings) -> Iterator[Placed]:
    rows, due = _in_turn(built_in_columns(table, settings), WEATHER, times, settings)
    names = [name for name in WEATHER if name in rows]
    cells = _tuples(rows, ("time", "issued_at", "station", *names))
    for at, (time, issued, station, *values) in zip(due, cells, strict=True):
        fields = dict(zip(names, values, strict=True))
        yield at, Weather(time, issued_at=_whole(issued), station=station or None, **fields)


def schedules(table: pd.DataFrame, times: Times | None, settings: AreaSettings) -> Iterator[Placed]:
    """`times` are those of the readings, if any."""
    built_in = [name for name in SCHEDULE if name not in settings.series]
    names = (*built_in, *settings.series)
    # With monthly PV, a capacity counts however long before the readings it was reported.
    rows, due = _in_turn(table, names, None if settings.pv_meter == "monthly" else times, settings)
    cells = _tuples(rows, ("time", "issued_at", "sub_area", *names))
    for at, (time, issued, sub_area, *values) in zip(due, cells, strict=True):
        own = zip(settings.series, values[len(built_in) :], strict=True)
        series = {name: value for name, value in own if value is not None} or None
        fields = dict(zip(built_in, values, strict=False))
        yield (
            at,
            Schedule(
                time, series=series, issued_at=_whole(issued), sub_area=sub_area or None, **fields
            ),
        )


def _in_turn(
    table: pd.DataFrame, columns: tuple[str, ...], read_at: Times | None, settings: AreaSettings
) -> tuple[pd.DataFrame, Iterator[int]]:
    """The rows that have any of `columns`, sorted by when each is due, and those times."""
    rows = table.loc[table.filter(columns).notna().any(axis=1)]
    if read_at is not None:
        lasting = rows.filter([name for name in LASTING if name in columns]).notna().any(axis=1)
        rows = rows.loc[lasting | ~_skipped(rows["time"].to_numpy(), read_at, settings)]
    due = rows["time"].to_numpy() - settings.lookahead
    if "issued_at" in rows:
        # The last forecast that a reading sets off is issued this long after the reading's `time`.
        lag = (settings.delay + 1) * settings.interval_seconds
        due = np.fmax(due, rows["issued_at"].to_numpy() - lag)
    order = np.argsort(due, kind="stable")
    return rows.iloc[order], map(int, due[order])


def _skipped(times: Times, read_at: Times, settings: AreaSettings) -> NDArray[np.bool_]:
    """Which `times` lie deep in a silence that the engine skips. They would only fill its room."""
    edges = np.concatenate([[-np.inf], read_at, [-np.inf]])
    following = np.searchsorted(read_at, times) + 1
    too_early = edges[following] - times > (LONGEST_GAP_DAYS + 1) * DAY
    return too_early & (times - edges[following - 1] > settings.lookahead)


def _tuples(rows: pd.DataFrame, columns: tuple[str, ...]) -> Iterator[tuple[Any, ...]]:
    """The cells of `columns` as Python values, with None for those missing or absent."""
    arrays = [rows[name].to_numpy() if name in rows else None for name in columns]
    for start in range(0, len(rows), CHUNK):
        size = min(CHUNK, len(rows) - start)
        parts = (None if array is None else array[start : start + size] for array in arrays)
        cells = ([None] * size if part is None else _with_none(part) for part in parts)
        yield from zip(*cells, strict=True)


def _with_none(values: NDArray[Any]) -> list[Any]:
    cells = values.astype(object)
    cells[pd.isna(values)] = None
    return cells.tolist()


def _whole(seconds: float | None) -> int | None:
    return None if seconds is None else int(seconds)

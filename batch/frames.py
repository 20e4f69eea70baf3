"""Between a user's DataFrames and the engine: the tidy table in, and outputs back."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, tzinfo
from functools import cache
from typing import Any

import msgspec
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..engine import POINT_FIELDS, Alert, Config, Forecast, check_area_name
from ..engine.core.events import LAST_TIME
from ..engine.core.outputs import ALERT_TIMES
from ..engine.core.zones import time_zone
from .columns import LABELS, STAMPS, TEXTS, VALUES
from .errors import InvalidTable
from .reading import Hints
from .reading.cells.arrays import Seconds
from .reading.cells.offsets import offsets_at
from .reading.cells.sheet import Column, Sheet
from .reading.columns import wind
from .reading.columns.roles import EVERY, assign, called
from .reading.hints import listed
from .reading.source import check_hints, parse_sheet, series_of
from .reading.table import Table, join
from .reading.times.clock_changes import both_readings
from .writing import sheets

SOURCE = "the DataFrame"  # what messages call it
COMPARED_WEEKS = (946_684_800, 2_114_380_800, 7 * 86_400)  # from 2000 to 2037, where pytz ends
SAMPLE = 50  # rows from which the reader tells what a column holds
NO_ZONE = (
    "times without an offset are taken as UTC, since no timezone was given; give the area's, "
    'as in timezone="Europe/Paris" or timezone="UTC"'
)


def table_of(frame: pd.DataFrame, config: Config, hints: Hints | None = None) -> Table:
    """`frame` has the tidy table's columns, or any that a file may have. Times may be its index."""
    hints = hints or Hints()
    if "time" not in frame and isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.rename_axis("time").reset_index()
    series = series_of(config)
    known = [name for name in frame.columns if name in (*LABELS, *VALUES, *series)]
    if _needs_reading(frame, known, series, hints):
        return _read(frame, config, series, hints) if len(frame) else Table({}, [], {})
    if "time" not in frame or not frame.columns.is_unique:
        raise InvalidTable(f"{SOURCE} needs one column 'time', or an index of times")
    if set(known) <= set(LABELS):
        raise InvalidTable(f"{SOURCE} has none of the columns {', '.join(VALUES)}")
    rows = pd.DataFrame({name: _column(name, frame[name], config) for name in known})
    notes = [f"column {name!r} is ignored" for name in frame.columns if name not in known]
    has_zone = config.defaults.timezone != "UTC" or hints.trust_utc
    if not has_zone and any(_is_local(frame[name]) for name in ("time", *STAMPS) if name in frame):
        notes.append(NO_ZONE)
    return join([(SOURCE, rows)], config, notes)


def seconds_of(time: datetime | str, timezone: str) -> int:
    """Since the Unix epoch. A time with no offset is on the clock of `timezone`."""
    try:
        return int(_seconds(pd.Series([time]), timezone, required=True)[0])
    except (ValueError, TypeError) as error:
        raise InvalidTable(f"time {time!r}: {error}") from None


def forecast_frame(forecasts: Iterable[Forecast], timezone: str) -> pd.DataFrame:
    """The columns of forecasts.csv, and each forecast's `quality` as text."""
    forecasts = list(forecasts)
    counts = np.array([len(forecast.points) for forecast in forecasts], int)
    columns: dict[str, Any] = {
        name: np.repeat(np.array([getattr(each, name) for each in forecasts], object), counts)
        for name in ("area", "target", "market", "issued_at")
    }
    columns["time"] = [time for forecast in forecasts for time in forecast.times]
    columns["lead"] = [lead for forecast in forecasts for lead in forecast.leads]
    points = np.concatenate([np.empty((0, len(POINT_FIELDS))), *(f.points for f in forecasts)])
    columns |= dict(zip(POINT_FIELDS, points.T, strict=True))
    columns["quality"] = np.repeat([" ".join(each.quality) for each in forecasts], counts)
    return _with_times(pd.DataFrame(columns), ("issued_at", "time"), timezone)


def alert_frame(alerts: Iterable[Alert], timezone: str) -> pd.DataFrame:
    rows = [(alert.id, *msgspec.structs.astuple(alert)) for alert in alerts]
    frame = pd.DataFrame(rows, columns=sheets.COLUMNS[sheets.ALERTS])
    frame["members"] = [
        msgspec.json.encode(members).decode() if members else "" for members in frame["members"]
    ]
    return _with_times(frame, ALERT_TIMES, timezone)


def local_times(seconds: ArrayLike, timezone: str) -> pd.DatetimeIndex:
    """`seconds` since the Unix epoch, on the clock of `timezone`.

    Where pandas has the same rules for that name, the zone is its own, and so mixes best with the
    user's. It is also where pandas will not obey ours, as 3.0.3 does not, or instants would shift.
    """
    seconds = np.asarray(seconds, np.int64)
    times, distinct = pd.to_datetime(seconds, unit="s", utc=True), pd.unique(seconds)
    if _pandas_agrees(timezone) and _shows_our_clock(timezone, timezone, distinct):
        return times.tz_convert(timezone)
    zone = time_zone(timezone)
    return times.tz_convert(zone if _shows_our_clock(zone, timezone, distinct) else timezone)


@cache
def _pandas_agrees(timezone: str) -> bool:
    """Over decades, so that frames which are later joined have the same zone."""
    return _shows_our_clock(timezone, timezone, np.arange(*COMPARED_WEEKS))


def _shows_our_clock(zone: tzinfo | str, timezone: str, seconds: Seconds) -> bool:
    try:
        shown = pd.to_datetime(seconds, unit="s", utc=True).tz_convert(zone).tz_localize(None)
    except KeyError:  # a name too new for pytz, which pandas 2 uses
        return False
    return np.array_equal(_since_epoch(shown), seconds + offsets_at(seconds, time_zone(timezone)))


def _with_times(frame: pd.DataFrame, names: tuple[str, ...], timezone: str) -> pd.DataFrame:
    for name in names:
        frame[name] = local_times(frame[name].to_numpy(np.int64), timezone)
    return frame


def _needs_reading(frame: pd.DataFrame, known: list[str], series: list[str], hints: Hints) -> bool:
    """Whether the file reader would make more of `frame` than its `known` columns.

    Otherwise it is spared that, which is slower and infers from the rows that it happens to get.
    """
    if replace(hints, trust_utc=False) != Hints():
        return True
    if len(known) == len(frame.columns):
        return False
    if "time" not in known or set(known) <= set(LABELS):
        return True
    sheet = _sheet(frame.head(SAMPLE))
    try:
        roles = assign(sheet, hints, series, [c for c in sheet.columns if c.name == "time"])
    except InvalidTable:
        return False
    return any(column.name not in known for column in roles.taken())


def _read(frame: pd.DataFrame, config: Config, series: list[str], hints: Hints) -> Table:
    check_hints(hints, series)
    header = _sheet(frame.head(0))
    for role, names in hints.columns.items():
        for name in listed(names):
            if name != EVERY and not called(header, name):
                raise InvalidTable(f"{SOURCE} has no column {name!r} to take as {role}")
    for name in hints.where:
        if not called(header, name):
            raise InvalidTable(f"{SOURCE} has no column {name!r} by which to choose rows")
    try:
        parsed, notes = parse_sheet(_sheet(frame), config, hints, series, alone=True), []
    except InvalidTable:  # a file is refused for want of a zone, where a frame is warned of it
        trusting = replace(hints, trust_utc=True)
        parsed, notes = parse_sheet(_sheet(frame), config, trusting, series, alone=True), [NO_ZONE]
    if "; ignored " in parsed.account:
        notes.append(parsed.account)
    return join([(SOURCE, parsed.rows)], config, [*parsed.notes, *notes])


def _sheet(frame: pd.DataFrame) -> Sheet:
    def text(cell: Any) -> str:
        return cell.isoformat() if isinstance(cell, datetime) else str(cell)

    columns = [
        Column.of(
            str(name),
            ["" if gap else text(cell) for cell, gap in zip(cells, cells.isna(), strict=True)],
        )
        for name, cells in frame.items()
    ]
    return Sheet(SOURCE, columns, np.arange(len(frame)), header_line=0, typed=True)


def _is_local(times: pd.Series) -> bool:
    given = times.dropna()
    return len(given) > 0 and pd.Timestamp(given.iloc[0]).tzinfo is None


def _column(name: str, values: pd.Series, config: Config) -> Any:
    try:
        if name in ("time", *STAMPS):
            return _seconds(values, config.defaults.timezone, required=name == "time")
        if name == "wind_direction":
            values = values.map(lambda cell: wind.degrees(cell) if isinstance(cell, str) else cell)
        if name not in TEXTS:
            return pd.to_numeric(values).to_numpy(float, na_value=np.nan)
        missing = None if name == "sky" else ""
        texts = np.array([missing if pd.isna(value) else str(value) for value in values], object)
        for area in set(texts) if name == "area" else ():
            check_area_name(area)
        return texts
    except (ValueError, TypeError) as error:
        raise InvalidTable(f"{SOURCE}, column {name}: {error}") from None


def _seconds(values: pd.Series, timezone: str, required: bool) -> Any:
    """Seconds since the Unix epoch. A time with no offset is on the clock of `timezone`."""
    given = values.dropna()
    if len(given) and pd.api.types.is_numeric_dtype(given):
        raise ValueError("these are numbers; convert them with pandas.to_datetime")
    local = _is_local(given)
    times = pd.DatetimeIndex(pd.to_datetime(values, utc=not local, format="ISO8601"))
    seconds = _since_epoch(times.tz_localize(None))
    if local:
        seconds = _from_clock(seconds, timezone)
    if (seconds < 0).any() or (seconds >= LAST_TIME).any() or (required and times.hasnans):
        raise ValueError("every time must lie in the years 1970 to 2199")
    return seconds.astype(np.int64) if required else seconds


def _since_epoch(times: pd.DatetimeIndex) -> Seconds:
    return np.ceil(((times - pd.Timestamp(0)) / pd.Timedelta(seconds=1)).to_numpy())


def _from_clock(wall: Seconds, timezone: str) -> Seconds:
    """Rows in a repeated hour must run through it twice, which tells the first from the second."""

    def refuse(row: int, why: str) -> ValueError:
        return ValueError(f"{pd.Timestamp(wall[row], unit='s')} {why} in {timezone}")

    early, late = both_readings(wall, time_zone(timezone))
    if len(skipped := np.flatnonzero(np.isnan(early) & ~np.isnan(wall))):
        raise refuse(skipped[0], "is a nonexistent time")
    twice = np.flatnonzero(early < late)
    for run in np.split(twice, np.flatnonzero(np.diff(twice) > 1) + 1) if len(twice) else ():
        if len(back := np.flatnonzero(np.diff(wall[run]) <= 0)) != 1:
            raise refuse(run[0], "needs an offset, since it comes twice")
        second = run[back[0] + 1 :]
        early[second] = late[second]
    return early

"""Joins parsed files into one table for each area, and checks them against its settings."""

import unicodedata
from collections.abc import Iterable, Iterator, Mapping, MutableMapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, cast

import msgspec
import numpy as np
import pandas as pd

from ...engine import AreaSettings, Config, InvalidEvent
from ...engine.core.events import RANGES, SERIES_RANGE
from ...engine.inputs.calendar import Calendar
from ...engine.settings.area import INTERVALS
from ..columns import LABELS, READING, TEXTS, TOTAL, VALUES, WEATHER
from ..errors import InvalidTable
from .columns.resampling import averaged, lengths, spacing
from .columns.wind import aliases
from .hints import Hints
from .rows import offshore
from .source import Parsed, parse

UNNAMED_AREA = "default"

# A parsed file, with its rows indexed by line number.
Source = tuple[str, pd.DataFrame]
ByArea = Mapping[str, pd.DataFrame]
# The same, perhaps already split by area.
AnySource = tuple[str, pd.DataFrame | ByArea]


@dataclass(frozen=True)
class Table:
    """The tidy table, split by area.

    An area's rows are in the files' order, with the columns that the files had. `time`,
    `issued_at` and `received_at` are seconds since the Unix epoch. A missing value is NaN.
    """

    areas: MutableMapping[str, pd.DataFrame]  # a dict, unless `open_table` keeps them on disk
    notes: list[str]  # what was left out, one sentence each, for the user to see
    impossible: dict[str, dict[str, int]]  # by area and column: cells treated as missing
    accounts: list[str] = field(default_factory=list)  # how each file was read
    has_offsets: bool = False  # whether any time was written with an offset other than UTC's


def read_table(
    paths: Iterable[str | PathLike[str]], config: Config, hints: Hints | None = None
) -> Table:
    """Read files as one tidy table. Raises InvalidTable, naming the place and the cause."""
    return from_files(list(parse([Path(path) for path in paths], config, hints or Hints())), config)


def from_files(
    files: Sequence[Parsed[pd.DataFrame | ByArea]],
    config: Config,
    into: MutableMapping[str, pd.DataFrame] | None = None,
) -> Table:
    """As `join`, averaging finer rows, and with what the `files` say of how they were read."""
    notes = [note for file in files for note in file.notes]
    sources = offshore.added_up([(file.source, file.rows) for file in files])
    table = join(sources, config, notes, average=True, into=into)
    accounts = [file.account for file in files]
    return replace(table, accounts=accounts, has_offsets=any(file.has_offsets for file in files))


def join(
    sources: Sequence[AnySource],
    config: Config,
    notes: Iterable[str] = (),
    average: bool = False,
    into: MutableMapping[str, pd.DataFrame] | None = None,
) -> Table:
    """One table from parsed files. Rows finer than their area are refused, unless `average`.

    Each area is put `into` the table before the next is taken up.
    """
    table = Table({} if into is None else into, list(notes), {})
    for area, parts in _by_area(sources, config):
        settings = config.for_area(area)
        frames, stated, own = [], [], aliases(settings.series)
        for path, rows in parts:
            used = (*LABELS, *VALUES, *settings.series)
            rows = rows.drop(columns=[name for name in rows if name not in used or name == "area"])
            rows = rows.rename(columns=own) if own else rows
            _blank_impossible(area, path, rows, table)
            if average:
                stated.append(rows)
                rows, remark = averaged(rows, settings)
                if remark and f"{path}: {remark}" not in table.notes:
                    table.notes.append(f"{path}: {remark}")
            _check_intervals(path, rows, settings)
            _check_stations(path, rows, settings)
            _check_monthly_pv(path, rows, settings)
            frames.append(rows)
        rows = pd.concat(frames, ignore_index=True)
        table.areas[area] = rows.rename(columns={alias: name for name, alias in own.items()})
        repeats = _repeats(pd.concat(stated, ignore_index=True) if stated else rows)
        remarks = (*_remarks(rows, settings), *repeats)
        table.notes.extend(f"area {area!r}: {remark}" for remark in remarks)
    table.notes.extend(_lookalikes(table.areas))
    return table


def _lookalikes(areas: Iterable[str]) -> Iterator[str]:
    first: dict[str, str] = {}
    for area in areas:
        key = unicodedata.normalize("NFKC", area).casefold().strip(".,")
        if first.setdefault(key, area) != area:
            yield f"{first[key]!r} and {area!r} are read as two areas, though they look alike"


def _by_area(sources: Sequence[AnySource], config: Config) -> Iterator[tuple[str, list[Source]]]:
    """Each area's part of each file. A file with no `area` column serves every area."""
    split = [(path, _split(rows)) for path, rows in sources]
    names = {name for _, rows in split if isinstance(rows, Mapping) for name in rows}
    if not names:
        names = set(config.areas).difference(config.portfolio.members) or {UNNAMED_AREA}
    series = {name for area in names for name in config.for_area(area).series}
    metered = [name for name in (*READING, *TOTAL) if name not in series]
    for path, rows in split:
        if isinstance(rows, pd.DataFrame) and len(names) > 1 and {*metered} & {*rows.columns}:
            raise InvalidTable(
                f"{path} has readings but no column 'area', and there are {len(names)} areas"
            )
    for name in sorted(names):
        parts = ((path, r if isinstance(r, pd.DataFrame) else r.get(name)) for path, r in split)
        yield name, [(path, rows) for path, rows in parts if rows is not None]


def _split(rows: pd.DataFrame | ByArea) -> pd.DataFrame | ByArea:
    if isinstance(rows, pd.DataFrame) and "area" in rows:
        return {cast(str, name): own for name, own in rows.groupby("area", sort=False)}
    return rows


def _blank_impossible(area: str, path: str, rows: pd.DataFrame, table: Table) -> None:
    for name in [name for name in rows.columns if name not in (*LABELS, *TEXTS)]:
        low, high = RANGES.get(name, SERIES_RANGE)
        values = rows[name].to_numpy()
        wrong = (values < low) | (values > high)
        if count := int(wrong.sum()):
            counts = table.impossible.setdefault(area, {})
            counts[name] = counts.get(name, 0) + count
            others = f", like {count - 1} more in area {area!r}" if count > 1 else ""
            table.notes.append(
                f"{path}, line {rows.index[wrong][0]}, column {name}: {values[wrong][0]:g} is "
                f"outside {low:g} to {high:g}, and is treated as missing{others}"
            )
            rows[name] = np.where(wrong, np.nan, values)


def _having(rows: pd.DataFrame, columns: tuple[str, ...]) -> pd.DataFrame:
    given = np.zeros(len(rows), bool)
    for name in rows.columns.intersection(list(columns)):
        given |= pd.notna(rows[name].to_numpy())
    return rows.loc[given]


def _check_intervals(path: str, rows: pd.DataFrame, settings: AreaSettings) -> None:
    calendar, times = Calendar(settings), _having(rows, READING)["time"]
    # One time of each phase stands for all that share it.
    for line, time in times[~(times % settings.interval_seconds).duplicated()].items():
        try:
            calendar.step_starting(int(time))
        except InvalidEvent as error:
            advice = _interval_advice(times.to_numpy(), settings)
            raise InvalidTable(f"{path}, line {line}, column time: {error}{advice}") from None


def _fit(times: Any, settings: AreaSettings, minutes: int) -> bool:
    """Whether `times` would all start intervals of that length."""
    phase = Calendar(msgspec.structs.replace(settings, interval=minutes)).time_of(0)
    return not ((times - phase) % (60 * minutes)).any()


def _interval_advice(times: Any, settings: AreaSettings) -> str:
    """Only what would let these readings in."""
    if not (apart := spacing(times)):
        return ""
    found = f". The readings are {apart / 60:g} minutes apart"
    fitting = [each for each in INTERVALS if 60 * each <= apart and _fit(times, settings, each)]
    if apart / 60 in INTERVALS and fitting:
        return f"{found}: use --interval {max(fitting)}"
    if apart / 60 in INTERVALS and len(np.unique(times % apart)) == 1:
        return f"{found}: if each time only lies within its interval, use --time-marks within"
    if apart == settings.interval_seconds:
        return ""
    return f"{found}: give their means over 15, 30 or 60 minutes, and that number as --interval"


def _check_stations(path: str, rows: pd.DataFrame, settings: AreaSettings) -> None:
    if not settings.stations:
        return
    weather = _having(rows, WEATHER)
    stations = weather["station"] if "station" in weather else pd.Series("", weather.index)
    for line, station in stations.drop_duplicates().items():
        if station not in settings.stations:
            raise InvalidTable(
                f"{path}, line {line}, column station: {station!r} is not among the area's "
                f"stations: {', '.join(settings.stations)}"
            )


def _check_monthly_pv(path: str, rows: pd.DataFrame, settings: AreaSettings) -> None:
    if settings.pv_meter != "monthly" and len(totals := _having(rows, TOTAL)):
        raise InvalidTable(
            f"{path}, line {totals.index[0]}, column pv_energy: to learn from monthly totals, use "
            "--pv-meter monthly"
        )
    for line, name in rows["sub_area"].drop_duplicates().items() if "sub_area" in rows else ():
        if name and name not in settings.sub_areas:
            raise InvalidTable(
                f"{path}, line {line}, column sub_area: {name!r} is not named in --sub-areas"
            )


def _remarks(rows: pd.DataFrame, settings: AreaSettings) -> Iterator[str]:
    if settings.pv_meter == "monthly" and _having(rows, ("pv_capacity",)).empty:
        yield "PV cannot be estimated from monthly totals without a pv_capacity"
    times = np.unique(_having(rows, READING)["time"])
    minutes = lengths(times, settings)
    if count := int((minutes > settings.interval).sum()):
        suits = count == len(times) and _fit(times, settings, int(minutes.min()))
        advice = f"; for forecasts as coarse, use --interval {minutes.min()}" * suits
        yield (
            f"{count:,} readings are further apart than its {settings.interval}-minute intervals. "
            f"Each is taken as the mean until the next, and shared out among them{advice}"
        )
    if len(times) > 2 and (apart := spacing(times)) > 60 * max(INTERVALS):
        yield (
            f"its readings are {apart / 3600:g} hours apart. Each stands for its first interval "
            "only, and forecasts need one at least every hour"
        )
    for name in settings.series:
        if aliases(settings.series).get(name, name) not in rows:
            yield f"no file has a column for the series {name!r}"


def _repeats(rows: pd.DataFrame) -> Iterator[str]:
    for name in () if rows["time"].is_unique else (*READING, *WEATHER):
        if name in rows:
            apart = ["received_at"] if name in READING else ["issued_at", "station"]
            keys = list(rows.columns.intersection(["time", *apart]))
            distinct = rows[[*keys, name]].dropna(subset=name).drop_duplicates()
            if count := distinct["time"][distinct.duplicated(keys)].nunique():
                yield f"{count} of its times have differing values of {name}; the last is used"

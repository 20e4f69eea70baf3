"""The engine for notebooks: DataFrames in, DataFrames out."""

import os
import warnings
from collections import defaultdict
from dataclasses import replace
from datetime import date, datetime
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from msgspec import structs

from ..engine import (
    Alert,
    Area,
    AreaSettings,
    Config,
    Forecast,
    IncompatibleState,
    InvalidSettings,
    Output,
    Unexplained,
    check_area_name,
)
from ..engine.core.targets import Target
from ..engine.settings.area import require_one_of
from ..state import CorruptState, NewerFormat, Record, StoredArea
from ..state.export_file import exporting, read_export
from ..state.records import head_of
from .bids import local_day
from .columns import READING, TOTAL
from .errors import CannotWrite, InvalidTable
from .frames import NO_ZONE, alert_frame, forecast_frame, local_times, seconds_of, table_of
from .reading import Hints
from .reading.table import UNNAMED_AREA, Table
from .replay.order import events
from .replay.portfolio import NO_ROWS, Relay, check_unmetered, total_calls, with_totals
from .replay.run import calls_of, made
from .replay.settlement import with_latest_schedules
from .scoring.latest import with_latest_readings
from .scoring.scores import Scorecard


class Forecaster:
    """Runs the engine of the service over DataFrames, all at once or a few rows at a time.

    Give it area settings, such as `timezone`, or a `Config` for areas that differ. It keeps all its
    input and output in memory, and gives times in the default time zone.
    """

    def __init__(self, config: Config | None = None, /, **settings: Any) -> None:
        if config and settings:
            raise InvalidSettings("give either a Config or settings, and not both")
        self.config = config or Config(flags=settings)
        self.areas: dict[str, Area] = {}
        self._rows: dict[str, list[pd.DataFrame]] = defaultdict(list)
        self._outputs: list[Output] = []
        self._loaded_bids: list[Forecast] = []
        self._timezone = self.config.defaults.timezone
        self._has_zone = self._timezone != "UTC" or "timezone" in settings

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], config: Config | None = None, /, **settings: Any
    ) -> Self:
        """Go on from a file that `save` or `gridahead state export` wrote.

        Each area keeps its saved settings, under any that are given; a `Config` replaces them.
        Raises CorruptState, NewerFormat, or IncompatibleState if a change would lose something.
        """
        if config and settings:
            raise InvalidSettings("give either a Config or settings, and not both")
        try:
            with open(path, "rb") as file:
                records = {name: Record(0, chunks) for name, chunks in read_export(file)}
            loaded = cls(config or _saved_config(records, settings))
            for name, record in records.items():
                check_area_name(name)
                loaded.areas[name] = StoredArea(name, loaded.config.for_area(name), record).area
        except (CorruptState, NewerFormat, IncompatibleState) as error:
            raise type(error)(f"{path} cannot be loaded: {error}") from None
        loaded._loaded_bids = [bid for area in loaded.areas.values() for bid in area.bids()]
        loaded._has_zone |= "timezone" in settings
        return loaded

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write every area's state as `gridahead state export` does, whole or not at all.

        Of past output it holds only recent bids. Raises CannotWrite.
        """
        if not self.areas:  # which must not take the place of a good file
            raise CannotWrite(f"there is nothing to save to {path}: no rows have been given")
        try:
            with exporting(Path(path)) as writer:
                for name, area in sorted(self.areas.items()):
                    writer.add(name, _chunks_of(area))
        except OSError as error:
            raise CannotWrite(f"cannot write {path}: {error.strerror or error}") from None

    def update(self, rows: pd.DataFrame | Table, hints: Hints | None = None) -> pd.DataFrame:
        """Learn from `rows`, and return the forecasts that fall due as their readings come.

        A forecast sees the weather given so far, so let that run ahead of the readings. `hints`
        settle what the columns' names leave open, as they do for a file.

        Give a total's members in one call: for one that is left out, its last forecast stands in.
        """
        table = self._table(rows, hints)
        outputs, notes = [], list(table.notes)
        relay, portfolio = Relay(), self.config.portfolio
        for total in portfolio.members:
            check_unmetered(total, table.areas.get(total, NO_ROWS))
        for name in sorted(dict.fromkeys([*table.areas, *portfolio.members]), key=portfolio.depth):
            if name not in self.areas:
                self.areas[name] = Area(name, self.config.for_area(name))
            own = table.areas.get(name, NO_ROWS)
            self._rows[name] += [own] * (name in table.areas)
            outputs += _feed(self.areas[name], own, notes, relay)
        self._outputs += outputs
        for note in dict.fromkeys(notes):
            warnings.warn(note, stacklevel=2)
        return forecast_frame(_only(Forecast, outputs), self._timezone)

    def predict(
        self,
        rows: pd.DataFrame | Table | None = None,
        time: datetime | str | None = None,
        hints: Hints | None = None,
    ) -> pd.DataFrame:
        """The first local day that has not begun by `time`, from all that is known then.

        `time` is by default that of the last forecast. `rows`, such as newer weather, count for
        this call alone: it changes nothing. Raises Unexplained if `time` is past or too far ahead.
        """
        if not self.areas:
            raise Unexplained("there is nothing to predict from: give `update` some readings first")
        table = Table({}, [], {}) if rows is None else self._table(rows, hints)
        given, notes = table.areas, list(table.notes)
        if list(given) == [UNNAMED_AREA] and UNNAMED_AREA not in self.areas:
            shared = given[UNNAMED_AREA]
            series = {name for area in self.areas.values() for name in area.settings.series}
            if len(self.areas) > 1 and {*shared.columns} & {*READING, *TOTAL} - series:
                raise InvalidTable("readings need a column 'area', since there are several areas")
            given = dict.fromkeys(self.areas, shared)
        for name in given:
            self._area(name)
        now, days = None if time is None else self._seconds(time), []
        outlooks: dict[str, list[Forecast]] = {}
        for name, area in self._members_first():
            if name in given:
                area = Area(name, area.settings, area.snapshot())
                _feed(area, given[name], notes, Relay())
            outlooks[name] = area.outlook(now, outlooks)
            days += [_coming_day(outlook, area.settings) for outlook in outlooks[name]]
        for note in dict.fromkeys(notes):
            warnings.warn(note, stacklevel=2)
        return forecast_frame(days, self._timezone)

    def advance(self, time: datetime | str) -> pd.DataFrame:
        """Let the clock reach `time`, and return the forecasts that fall due on the way.

        A time with no offset is on the clock of the default time zone.
        """
        until = self._seconds(time)
        outputs, relay = [], Relay()
        for _, area in self._members_first():
            heard = total_calls(area, NO_ROWS, relay.read) if area.settings.members else ()
            outputs += made(area, [*heard, partial(area.advance, until)], None, relay)
        self._outputs += outputs
        return forecast_frame(_only(Forecast, outputs), self._timezone)

    def latest(self, market: str = "DAM") -> pd.DataFrame:
        """The last forecast of each area and target for `market`: HAM, DAM or WEEK."""
        require_one_of("market", market, ("HAM", "DAM", "WEEK"))
        known = (*self._loaded_bids, *_only(Forecast, self._outputs))
        issued = [each for each in known if each.market == market]
        last = {(each.area, each.target): each.issued_at for each in issued}
        standing = (each for each in issued if each.issued_at == last[each.area, each.target])
        return forecast_frame(standing, self._timezone)

    def alerts(self) -> pd.DataFrame:
        """Every alert so far, with the columns of alerts.csv."""
        return alert_frame(_only(Alert, self._outputs), self._timezone)

    def scores(self, start: date | str | None = None) -> pd.DataFrame:
        """A row for each area, target and horizon, from the day `start` or after the warm-up."""
        first = None if start is None else date.fromisoformat(str(start)[:10])
        cards: dict[str, Scorecard] = {}
        joined = {
            name: pd.concat(own, ignore_index=True) for name, own in self._rows.items() if own
        }
        tables = with_totals(Table(joined, [], {}), self.config, partly=True).areas
        for name, area in self.areas.items():
            if (given := tables.get(name)) is None:  # a loaded area has none until it is updated
                continue
            cards[name] = card = Scorecard(given, area.settings, first)
            own = with_latest_schedules((o for o in self._outputs if o.area == name), given, area)
            for output in with_latest_readings(own, area.settings):
                card.add(output)
        rows = [
            {"area": name, "target": target, "horizon": horizon, **figures}
            for name, card in cards.items()
            for target, scores in card.report()["targets"].items()
            for horizon, figures in scores["horizons"].items()
        ]
        scores = pd.json_normalize(rows)
        return scores.set_index(["area", "target", "horizon"]) if rows else scores

    def explain(self, area: str | None = None, target: Target | None = None) -> pd.DataFrame:
        """Today's load and the forecasts that stand, by time, in parts that add up to `total`."""
        found = self._area(area).explain(target=target)
        columns = {"basis": found.basis, "total": found.total, **found.components}
        return pd.DataFrame(columns, index=self._index(found.times))

    def scenarios(
        self, count: int = 100, seed: int = 0, area: str | None = None, target: Target | None = None
    ) -> pd.DataFrame:
        """Equally likely paths through the day of the latest DAM forecast, one to a column."""
        found = self._area(area).scenarios(count, seed, target)
        return pd.DataFrame(found.paths.T, index=self._index(found.times))

    def _members_first(self) -> list[tuple[str, Area]]:
        return sorted(self.areas.items(), key=lambda pair: self.config.portfolio.depth(pair[0]))

    def _table(self, rows: pd.DataFrame | Table, hints: Hints | None) -> Table:
        if isinstance(rows, Table):
            return rows
        hints = hints or Hints()
        trusted = hints.trust_utc or (self._has_zone and self._timezone == "UTC")
        return table_of(rows, self.config, replace(hints, trust_utc=trusted))

    def _seconds(self, time: datetime | str) -> int:
        seconds = seconds_of(time, self._timezone)
        if not self._has_zone and pd.Timestamp(time).tzinfo is None:
            warnings.warn(NO_ZONE, stacklevel=3)
        return seconds

    def _area(self, name: str | None) -> Area:
        if name is None and len(self.areas) == 1:
            return next(iter(self.areas.values()))
        if name not in self.areas:
            raise InvalidTable(
                f"name one of the areas: {', '.join(self.areas) or 'there are none'}"
            )
        return self.areas[name or ""]

    def _index(self, times: np.ndarray) -> pd.DatetimeIndex:
        return local_times(times, self._timezone).rename("time")


def _feed(area: Area, rows: pd.DataFrame, notes: list[str], relay: Relay) -> list[Output]:
    """All that `area` answers to `rows`. What it refuses is added to `notes`."""

    def refuse(reason: str) -> None:
        notes.append(f"area {area.name!r}: rows were refused: {reason}")

    own = () if area.settings.members else events(rows, area.settings, area.watermark is None)
    calls = calls_of(area, own, rows, lambda done: None, relay)
    # A total is not finished, since the next call may bring the rest of its members.
    return list(
        made(area, chain(calls, [area.finish] * (not area.settings.members)), refuse, relay)
    )


def _coming_day(outlook: Forecast, settings: AreaSettings) -> Forecast:
    day = local_day(outlook.issued_at - 1, settings, ahead=1)
    kept = [row for row, time in enumerate(outlook.times) if local_day(time, settings) == day]
    start, points = outlook.times[kept[0]], outlook.points[kept]
    return structs.replace(outlook, start=start, points=points, sub_areas={})


def _chunks_of(area: Area) -> dict[str, bytes]:
    stored = StoredArea(area.name, area.settings)
    stored.replace(Record(0, {}), area)
    return {name: chunk for name, chunk in stored.prepare().chunks.items() if chunk is not None}


def _saved_config(records: dict[str, Record], changes: dict[str, Any]) -> Config:
    """The first area's settings also serve as the defaults."""
    areas = {}
    for name, record in records.items():
        if not (head := head_of(name, record)):
            raise CorruptState(f"the settings of area {name!r} are damaged")
        areas[name] = head.settings | changes
    defaults = next((own for own in areas.values() if not own.get("members")), changes)
    return Config({"defaults": defaults, "areas": areas})


def _only(kind: type, outputs: list[Output]) -> list[Any]:
    return [output for output in outputs if isinstance(output, kind)]

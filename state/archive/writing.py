"""Puts entries in an archive. Giving one again, or in another order, changes nothing."""

import math
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

import msgspec

from ...engine import POINT_FIELDS, Alert, AreaSettings, Config, Forecast, Outcome
from ...engine.core.events import DAY
from ...engine.core.targets import Target
from ...engine.inputs.calendar import Calendar
from ...engine.market.positions import resettled
from .database import Database
from .entries import TERMS, Entry, Given, Revised
from .rows import READING_COLUMNS, outcome_of
from .tables import ALERT_FIELDS, ANY_MARKET, ANY_TARGET, PRICES


def _insert(table: str, *columns: str) -> str:
    return f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"


_SUBJECT = ("area", "target", "market", "time", "issued_at", "lead", "horizon", "model", "quality")
_CLOSED = ("first_actual", "naive", "base_forecast", "position", *PRICES, "is_closed")
_ADD_FORECAST = f"{_insert('forecasts', *_SUBJECT, *POINT_FIELDS)} ON CONFLICT DO NOTHING"
_ADD_ALERT = _insert("alerts", "id", *ALERT_FIELDS, "number", "is_open")
_ADD_AREA = f"""{_insert("areas", "area", "traded", "timezone", "settings")}
    ON CONFLICT (area) DO UPDATE SET traded = coalesce(excluded.traded, areas.traded),
    timezone = excluded.timezone, settings = excluded.settings"""
_ADD_OUTCOME = f"""{_insert("readings", "area", "target", "time", "actual", "fault", *_CLOSED)}
    ON CONFLICT (area, target, time) DO UPDATE
    SET {", ".join(f"{name} = excluded.{name}" for name in _CLOSED)} WHERE readings.is_closed = 0"""
_ADD_REVISION = f"""{_insert("readings", "area", "target", "time", "actual", "fault", "revised_at")}
    ON CONFLICT (area, target, time) DO UPDATE
    SET actual = excluded.actual, fault = excluded.fault, revised_at = excluded.revised_at
    WHERE coalesce(readings.revised_at, 0) <= excluded.revised_at"""
_ADD_TERMS = f"""{_insert("positions", "area", "time", "known_at", "is_firm", *TERMS)}
    ON CONFLICT (area, time, known_at) DO UPDATE
    SET {", ".join(f"{name} = coalesce(excluded.{name}, positions.{name})" for name in TERMS)}"""
_SETTLE = f"""UPDATE readings SET position = ?, breach = ?, cost = ?,
    {", ".join(f"{name} = ?" for name in PRICES)} WHERE area = ? AND target = ? AND time = ?"""
_READINGS = f"readings WHERE area = ? AND {ANY_TARGET}"
_FORECASTS = f"forecasts WHERE area = ? AND {ANY_TARGET}"


class ArchiveWriter:
    """Each area keeps the `days` before its latest reading or today, or with 0 all."""

    def __init__(self, database: Database, config: Config, days: int) -> None:
        self._database, self._config, self._days = database, config, days
        self._pruned: dict[str, int] = {}  # the day of each area's latest reading at the time

    def add(self, entries: Iterable[Entry], traded: Mapping[str, Target | None]) -> None:
        """Raises ArchiveUnavailable. `traded` says whose `position` is given, where known."""
        by_area = defaultdict[str, list[Entry]](list)
        for entry in entries:
            by_area[entry.area].append(entry)
        with self._database.transaction(writes=True):
            # An area's row is its lock, and all writers take these in one order.
            for area in sorted(by_area.keys() | traded.keys()):
                settings = self._config.for_area(area)
                text = msgspec.json.encode(settings).decode()
                self._database.run(_ADD_AREA, area, traded.get(area), settings.timezone, text)
                self._add(area, settings, by_area[area])

    def _add(self, area: str, settings: AreaSettings, entries: list[Entry]) -> None:
        forecasts, outcomes, revisions, terms = [], [], [], []
        times = set[int]()  # whose costs may change
        for entry in entries:
            if isinstance(entry, Forecast):
                forecasts += _forecast_rows(entry, settings)
            elif isinstance(entry, Alert):
                self._add_alert(entry, _calendar(settings))
            elif isinstance(entry, Outcome):
                outcomes.append(_outcome_row(entry))
                times.add(entry.time)
            elif isinstance(entry, Revised):
                new = entry.revision
                revisions.append(
                    (area, new.target, new.time, *_known(new.actual), new.fault, entry.as_of)
                )
                times.add(new.time)
            elif isinstance(entry, Given):
                start = (calendar := _calendar(settings)).time_of(calendar.step_at(entry.time))
                terms.append(
                    (area, start, entry.known_at, int(entry.is_firm), *_known(*entry.terms))
                )
                times.add(start)
        database = self._database
        database.run_each(_ADD_FORECAST, forecasts)
        database.run_each(_ADD_OUTCOME, outcomes)
        database.run_each(_ADD_REVISION, revisions)
        database.run_each(_ADD_TERMS, terms)
        if times:
            self._settle(area, settings, times)
        if outcomes and self._days:
            self._prune(area, min(int(time.time()), *(row[2] for row in outcomes)) // DAY)

    def _add_alert(self, alert: Alert, calendar: Calendar) -> None:
        """The latest of a kind and side is open if it fires. `number` orders those of one time."""
        run, area = self._database.run, alert.area
        if run("SELECT 1 FROM alerts WHERE area = ? AND id = ?", area, alert.id):
            return
        # A position is judged when it comes, which can be before its interval's own late forecast.
        later = calendar.time_of(calendar.step_at(alert.issued_at) + 1)
        spell = "area = ? AND target = ? AND kind = ? AND coalesce(side, input) = ?"
        subject = (area, alert.target, alert.kind, alert.side or alert.input, later)
        is_latest = not run(
            f"SELECT 1 FROM alerts WHERE {spell} AND issued_at >= ? LIMIT 1", *subject
        )
        if is_latest:
            run(f"UPDATE alerts SET is_open = 0 WHERE is_open = 1 AND {spell}", *subject[:-1])
        ((number,),) = run(
            "SELECT count(*) FROM alerts WHERE area = ? AND issued_at = ?", area, alert.issued_at
        )
        is_open = int(is_latest and alert.state == "firing")
        members = msgspec.json.encode(alert.members).decode() if alert.members else None
        fields = msgspec.structs.asdict(alert) | {"members": members}
        run(_ADD_ALERT, alert.id, *fields.values(), number, is_open)

    def _settle(self, area: str, settings: AreaSettings, times: set[int]) -> None:
        """Work out the breaches and costs of `times` from their latest readings and terms."""
        run, span = self._database.run, (area, min(times), max(times))
        closed = run(
            f"SELECT {READING_COLUMNS} FROM {_READINGS} AND time BETWEEN ? AND ? AND is_closed = 1",
            *span,
        )
        if not closed:
            return
        ((traded,),) = run("SELECT traded FROM areas WHERE area = ?", area)
        given = defaultdict[int, dict[str, float]](dict)
        for start, *values in run(
            f"SELECT time, {', '.join(TERMS)} FROM positions "
            "WHERE area = ? AND time BETWEEN ? AND ? ORDER BY is_firm, known_at",
            *span,
        ):
            given[start] |= {k: v for k, v in zip(TERMS, values, strict=True) if v is not None}
        # An outcome that a refill has replayed knows only the bids of its own replay.
        sent = {
            (target, start): position
            for target, start, position in run(
                f"SELECT target, time, position FROM {_FORECASTS} AND market = 'HAM' "
                "AND time BETWEEN ? AND ? AND lead = 1",
                *span,
            )
        }
        rows = []
        for outcome in (one for one in map(outcome_of, closed) if one.time in times):
            terms = dict[str, float | None](given[outcome.time])
            if outcome.target != traded or "position" not in terms:
                terms["position"] = sent.get((outcome.target, outcome.time))
            new = resettled(outcome, settings, **terms)
            results = (*_known(new.position), new.breach, *_known(new.cost), *_prices(new))
            rows.append((*results, area, new.target, new.time))
        self._database.run_each(_SETTLE, rows)

    def _prune(self, area: str, today: int) -> None:
        if self._pruned.get(area) == today:
            return
        first = DAY * (today - self._days)
        for condition in (
            f"{_FORECASTS} AND {ANY_MARKET} AND time",
            f"{_READINGS} AND time",
            "positions WHERE area = ? AND time",
            "alerts WHERE area = ? AND is_open = 0 AND issued_at",
        ):
            self._database.run(f"DELETE FROM {condition} < ?", area, first)
        self._pruned[area] = today


def _calendar(settings: AreaSettings) -> Calendar:
    return _calendar_of(settings.timezone, settings.interval)


@lru_cache(maxsize=64)
def _calendar_of(timezone: str, interval: int) -> Calendar:
    return Calendar(AreaSettings(timezone=timezone, interval=interval))


def _forecast_rows(forecast: Forecast, settings: AreaSettings) -> Iterator[tuple[Any, ...]]:
    subject = (forecast.area, forecast.target, forecast.market)
    about = (forecast.model, " ".join(forecast.quality))
    horizon: str | None = forecast.market
    if forecast.market == "WEEK":
        calendar = _calendar(settings)
        gate, first = (calendar.step_at(at) for at in (forecast.issued_at, forecast.start))
        horizon = f"WEEK{calendar.day_of(first) - calendar.day_of(gate - 1)}"
    points = zip(forecast.times, forecast.leads, forecast.points.tolist(), strict=True)
    for start, lead, point in points:
        if forecast.market == "HAM":
            horizon = f"HAM{lead}" if lead in settings.leads else None
        yield *subject, start, forecast.issued_at, lead, horizon, *about, *_known(*point)


def _outcome_row(outcome: Outcome) -> tuple[Any, ...]:
    subject = (outcome.area, outcome.target, outcome.time, *_known(outcome.actual), outcome.fault)
    closed = _known(outcome.actual, outcome.naive, outcome.base_forecast, outcome.position)
    return *subject, *closed, *_prices(outcome), 1


def _prices(outcome: Outcome) -> list[float | None]:
    return _known(*([None] * len(PRICES) if outcome.prices is None else outcome.prices))


def _known(*values: float | None) -> list[float | None]:
    """NULL is the only missing value that both databases have."""
    return [None if value is None or math.isnan(value) else float(value) for value in values]

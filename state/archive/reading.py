"""Questions to an archive. Each may raise ArchiveUnavailable."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import msgspec
import numpy as np

from ...engine import POINT_FIELDS, Alert, AreaSettings, Forecast, Outcome
from ...engine.core.targets import TARGETS, Target
from ...engine.market.positions import resettled
from .database import Database
from .rows import FORECAST_COLUMNS, READING_COLUMNS, alert_of, forecasts_of, outcome_of
from .tables import ALERT_FIELDS, ANY_MARKET, ANY_TARGET, MARKETS


class Subject(NamedTuple):
    """An area as the archive last heard of it."""

    area: str
    traded: Target | None
    settings: AreaSettings


class ArchiveReader:
    """A `span` holds the starts of the intervals that are wanted, in Unix seconds."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def subjects(self, area: str | None = None) -> list[Subject]:
        """Of every area, or of the one named."""
        query = "SELECT area, traded, settings FROM areas"
        rows = self._rows(query) if area is None else self._rows(f"{query} WHERE area = ?", area)
        return [
            Subject(name, traded, AreaSettings.from_mapping(msgspec.json.decode(settings)))
            for name, traded, settings in sorted(rows, key=lambda row: row[0])
        ]

    def span(self, area: str) -> range:
        """From the area's first reading to its last."""
        ((first, last),) = self._rows(
            "SELECT min(time), max(time) FROM readings WHERE area = ?", area
        )
        return range(0) if first is None else range(first, last + 1)

    def forecasts(
        self,
        subject: Subject,
        span: range,
        markets: Sequence[str] = MARKETS,
        targets: Sequence[str] = TARGETS,
    ) -> list[Forecast]:
        """In the order of their issue, and cut to `span`."""
        rows = self._rows(
            f"SELECT {FORECAST_COLUMNS} FROM forecasts WHERE area = ? "
            f"AND {_among('target', targets)} AND {_among('market', markets)} "
            "AND time >= ? AND time < ?",
            *(subject.area, *targets, *markets, span.start, span.stop),
        )
        rows.sort(key=lambda row: (row[3], TARGETS.index(row[1]), MARKETS.index(row[2]), row[7]))
        return list(forecasts_of(rows, subject.settings.interval_seconds))

    def latest_bid_time(self, area: str, target: Target) -> int | None:
        """The start of the last interval that has a DAM forecast."""
        query = "SELECT max(time) FROM forecasts WHERE area = ? AND target = ? AND market = 'DAM'"
        return self._rows(query, area, target)[0][0]

    def readings(self, area: str, span: range) -> list[Outcome]:
        """Each closed interval as it now stands, without its forecasts."""
        rows = self._rows(
            f"SELECT {READING_COLUMNS} FROM readings WHERE area = ? "
            f"AND {ANY_TARGET} AND time >= ? AND time < ? AND is_closed = 1",
            *(area, span.start, span.stop),
        )
        return sorted(map(outcome_of, rows), key=lambda one: (one.time, TARGETS.index(one.target)))

    def outcomes(self, subject: Subject, span: range) -> list[Outcome]:
        """The `readings`, each with its tariff's rates and all that was forecast for it."""
        settings, readings = subject.settings, self.readings(subject.area, span)
        places = {(one.target, one.time): place for place, one in enumerate(readings)}
        horizons = {name: place for place, name in enumerate(settings.horizons)}
        standing = np.full((len(readings), len(horizons), len(POINT_FIELDS)), np.nan)
        for target, time, horizon, *point in self._rows(
            f"SELECT target, time, horizon, {', '.join(POINT_FIELDS)} FROM forecasts "
            f"WHERE area = ? AND {ANY_TARGET} AND {ANY_MARKET} "
            "AND time >= ? AND time < ? ORDER BY issued_at",
            *(subject.area, span.start, span.stop),
        ):
            if (target, time) in places and horizon in horizons:
                standing[places[target, time], horizons[horizon]] = np.array(point, np.float64)
        return [
            msgspec.structs.replace(resettled(one, settings), standing=points)
            for one, points in zip(readings, standing, strict=True)
        ]

    def alerts(self, area: str | None, issued: range, most: int | None = None) -> list[Alert]:
        """Those `issued` within these times, oldest first; the latest `most` if there are more."""
        return self._alerts(
            area, "issued_at >= ? AND issued_at < ?", most, issued.start, issued.stop
        )

    def open_alerts(self, area: str | None, most: int | None = None) -> list[Alert]:
        return self._alerts(area, "is_open = 1", most)

    def _alerts(
        self, area: str | None, condition: str, most: int | None, *values: int
    ) -> list[Alert]:
        rows = self._rows(
            f"SELECT {', '.join(ALERT_FIELDS)} FROM alerts WHERE {condition}"
            f"{' AND area = ?' if area else ''} ORDER BY issued_at DESC, area DESC, number DESC"
            f"{f' LIMIT {most:d}' if most else ''}",
            *values,
            *([area] if area else []),
        )
        return [alert_of(row) for row in reversed(rows)]

    def _rows(self, query: str, *values: Any) -> list[tuple[Any, ...]]:
        with self._database.transaction():
            return self._database.run(query, *values)


def _among(column: str, values: Sequence[str]) -> str:
    return f"{column} IN ({', '.join('?' * len(values))})"

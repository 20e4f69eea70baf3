"""What every source does. To add one, write its file and give it a line in the catalogue."""

from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from typing import Any, ClassVar

import numpy as np

from ..engine import AreaSettings, InvalidSettings
from ..engine.core.kernel import Indices
from ..engine.core.zones import time_zone
from .client import Client, Provider
from .places import Place, Point
from .replies.series import Series

DAY = 86_400
SETTLED_SECONDS = 14 * DAY  # after which a period's replies are cached
MARKET_ZONE = "Europe/Brussels"
# The hour on the day before by which each is out in Europe. Only a forecast's last version is kept.
DAY_AHEAD = {"base_forecast": 10.5, "price": 14.0}

Piece = Callable[[], Awaitable[list[Series]]]  # one request, or the pages of one


class Source:
    """One service's data for one area. A span holds the wanted times, in Unix seconds."""

    provider: ClassVar[Provider]
    settings: ClassVar[Mapping[str, Any]] = {}  # of an area, that suit how late it publishes

    def __init__(self, client: Client) -> None:
        self._client = client

    def history(self, span: range, now: int) -> list[Piece]:
        """Together they cover `span`, and may give more."""
        raise NotImplementedError

    def present(self, span: range, now: int) -> list[Piece]:
        """The same for a span that runs from some days ago into the future."""
        return self.history(span, now)

    def published(self, series: Series) -> Indices | None:
        """When each value of a `history` became known, at the latest. None if it was measured."""
        return None


class GridSource(Source):
    """An operator's load, PV, wind, forecast and prices, for one of its `places`."""

    places: ClassVar[Mapping[str, Place]]

    def __init__(self, client: Client, code: str) -> None:
        super().__init__(client)
        self._code, self._place = code, self.places[code]


class EuropeanGridSource(GridSource):
    """One whose places all keep the timetable of the day-ahead market, in Central Europe."""

    settings: ClassVar[Mapping[str, Any]] = {"gate": "11:00", "meter_delay": 120, "trades": "load"}

    def published(self, series: Series) -> Indices | None:
        hour = DAY_AHEAD.get(series.field)
        return None if hour is None else on_the_clock(series.starts, MARKET_ZONE, 1, hour)


class WeatherSource(Source):
    """Weather at some `points`, of which it gives the weighted mean."""

    def __init__(self, client: Client, points: Sequence[Point], settings: AreaSettings) -> None:
        super().__init__(client)
        if not points:
            raise InvalidSettings(
                f"{self.provider.name} needs latitude and longitude, or points of its own such as "
                f"{self.provider.name}:52.52,13.40"
            )
        self._points, self._days = points, settings.days


def months(span: range) -> Iterator[range]:
    """The whole months in UTC that `span` touches. The cache has their replies again."""
    first = datetime.fromtimestamp(span.start, UTC).date().replace(day=1)
    while (start := midnight(first)) < span.stop:
        first = (first + timedelta(31)).replace(day=1)
        yield range(start, midnight(first))


def windows(span: range, now: int, end: int) -> Iterator[tuple[range, bool]]:
    """`span` up to `end`, in parts of a month at most, and whether each is settled.

    A settled part is a whole month, which the cache has again. Any other is whole days in UTC.
    """
    first, stop = span.start // DAY * DAY, -(-min(span.stop, end) // DAY) * DAY
    for month in months(range(first, stop)) if first < stop else ():
        if month.stop < now - SETTLED_SECONDS:
            yield month, True
        else:
            yield range(max(month.start, first), min(month.stop, stop)), False


def midnight(day: date, timezone: str = "UTC") -> int:
    return int(datetime(day.year, day.month, day.day, tzinfo=time_zone(timezone)).timestamp())


def on_the_clock(starts: Indices, timezone: str, days_before: int, hour: float) -> Indices:
    """For each of `starts`, when the clock showed `hour` so many days before its local day."""
    zone = time_zone(timezone)
    hours, inverse = np.unique(starts // 3600, return_inverse=True)
    days = (datetime.fromtimestamp(3600 * at, zone).date() for at in hours.tolist())
    clocks = (datetime(d.year, d.month, d.day, tzinfo=zone) for d in days)
    shift = timedelta(days=-days_before, hours=hour)
    return np.array([int((clock + shift).timestamp()) for clock in clocks], np.int64)[inverse]

"""An area's day-ahead bids and its outlook, in local time."""

from datetime import date, datetime
from typing import Any, NamedTuple

from ...engine import POINT_FIELDS, Area, AreaSettings, Forecast
from ...engine.core.outputs import BID
from ...engine.core.targets import Target
from ...engine.core.zones import time_zone
from ...engine.inputs.calendar import Calendar
from ...state.archive import ArchiveReader

COLUMNS = ("area", "target", "time", "bid", *POINT_FIELDS[:BID], "quality")


class Standing(NamedTuple):
    """What an area's state says of its bids."""

    traded: Target | None = None
    bids: tuple[Forecast, ...] = ()
    clock: int | None = None  # the time of its latest forecast

    @classmethod
    def of(cls, area: Area) -> "Standing":
        clock = area.next_issue and area.next_issue - area.settings.interval_seconds
        return cls(area.traded, tuple(area.bids()), clock)

    def bid(self, target: Target | None, span: range | None) -> Forecast | None:
        """That of the day `span`, or with None the latest."""
        found = [one for one in self.bids if one.target == (target or self.traded)]
        found = [one for one in found if span is None or one.start in span]
        return max(found, key=lambda one: one.start, default=None)


def archived_bid(
    reader: ArchiveReader, area: str, target: Target | None, span: range | None
) -> Forecast | None:
    """As `Standing.bid`. Of two for one day, after a change of the gate, it is the later."""
    for subject in reader.subjects(area):
        if not (target := target or subject.traded):
            break
        if span is None and (last := reader.latest_bid_time(area, target)) is not None:
            day = local_day(last, subject.settings)
            span = span_of(day, day, subject.settings)
        if span and (found := reader.forecasts(subject, span, ["DAM"], [target])):
            return found[-1]
    return None


def local_day(time: int, settings: AreaSettings) -> date:
    return datetime.fromtimestamp(time, time_zone(settings.timezone)).date()


def span_of(first: date, last: date, settings: AreaSettings) -> range:
    """The seconds of the local days from `first` to `last`."""
    calendar = Calendar(settings)
    start, stop = (
        calendar.steps_of(first.toordinal()).start,
        calendar.steps_of(last.toordinal()).stop,
    )
    return range(calendar.time_of(start), calendar.time_of(stop))


def document(forecast: Forecast, settings: AreaSettings) -> dict[str, Any]:
    """`forecast` in plain values."""
    points = zip(forecast.times, forecast.points.tolist(), strict=True)
    return {
        "area": forecast.area,
        "target": forecast.target,
        "market": forecast.market,
        "day": local_day(forecast.start, settings),
        "timezone": settings.timezone,
        "issued_at": _local(forecast.issued_at, settings),
        "model": forecast.model,
        "quality": forecast.quality,
        "points": [
            {"time": _local(time, settings), **dict(zip(POINT_FIELDS, point, strict=True))}
            for time, point in points
        ],
    }


def rows(forecast: Forecast, settings: AreaSettings) -> list[list[Any]]:
    """Of the COLUMNS."""
    subject, quality = [forecast.area, forecast.target], " ".join(forecast.quality)
    points = zip(forecast.times, forecast.points.tolist(), strict=True)
    return [[*subject, _local(t, settings), p[BID], *p[:BID], quality] for t, p in points]


def _local(time: int, settings: AreaSettings) -> str:
    return datetime.fromtimestamp(time, time_zone(settings.timezone)).isoformat()

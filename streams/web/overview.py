"""The live page's list: every area, with those most at risk first.

It is worked out when asked for, and only for areas with new output, so that a step pays nothing.
"""

from datetime import datetime

import msgspec
from msgspec import Struct

from ...engine import Config
from ...engine.core.targets import TARGETS, Target
from ..formats.messages import Published
from ..queries.latest import LatestOutputs


class Row(Struct):
    """Risk is of the traded target, in the first interval that the hour-ahead market accepts."""

    area: str
    issued_at: str | None = None  # of the latest HAM forecast; None if this worker has sent none
    target: str | None = None
    forecast: float | None = None  # MW
    interval: tuple[int, int] | None = None  # that it is for: its start and end, in Unix seconds
    zone: str | None = None
    risk: float | None = None
    side: str | None = None
    alerts: list[str] = []  # the kinds that are open
    open_alerts: int = 0  # two of one kind count as two
    members: int = 0  # of a total
    within: tuple[str, ...] = ()  # the totals that it is listed beneath, the outermost first
    unlisted: int = 0  # of its members, for want of room


class _Point(Struct):
    time: datetime
    forecast: float | None
    risk_short: float | None
    risk_long: float | None


class _Ham(Struct):
    target: str
    issued_at: str
    points: list[_Point]


class _Alert(Struct):
    target: str
    kind: str
    state: str


_decode_ham = msgspec.json.Decoder(_Ham).decode
_decode_alert = msgspec.json.Decoder(_Alert).decode


class Overview:
    """Keeps each area's row until it has new output."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._rows: dict[str, tuple[int, Row]] = {}  # each after the revision that it shows
        self._traded: dict[str, Target | None] = {}

    def note(self, published: Published) -> None:
        """Learn from the areas themselves what they trade."""
        for area, target in published.traded.items():
            if self._traded.get(area) != target:
                self._traded[area] = target
                self._rows.pop(area, None)

    def rows(self, latest: LatestOutputs, saved: list[str]) -> list[Row]:
        """The areas in `latest` by risk, then the other `saved` ones."""
        kept, self._rows = self._rows, {}
        for area in latest.areas:
            revision, entry = latest.revision(area), kept.get(area)
            if entry is None or entry[0] != revision:
                entry = revision, self._row(latest, area)
            self._rows[area] = entry
        self._traded = {area: it for area, it in self._traded.items() if area in latest}
        rows = sorted((row for _, row in self._rows.values()), key=_urgency, reverse=True)
        return rows + [self._quiet(area) for area in saved if area not in latest]

    def _quiet(self, area: str, target: str | None = None) -> Row:
        return Row(area, target=target, members=len(self._config.for_area(area).members))

    def _row(self, latest: LatestOutputs, area: str) -> Row:
        settings = self._config.for_area(area)
        # Until an area's first step since the start, the engine's own rule says what it trades.
        issued = (target for target in reversed(TARGETS) if latest.ham(area, target))
        target = self._traded.get(area) or settings.trades or next(issued, None)
        if not target or not (message := latest.ham(area, target)):
            return self._quiet(area, target)
        ham = _decode_ham(message)
        point = ham.points[min(settings.per_hour, len(ham.points) - 1)]
        start = int(point.time.timestamp())
        risk, side = max((point.risk_short or 0.0, "short"), (point.risk_long or 0.0, "long"))
        alerts = map(_decode_alert, latest.alerts(area))
        kinds = [it.kind for it in alerts if it.state == "firing" and it.target == target]
        return Row(
            area,
            issued_at=ham.issued_at,
            target=target,
            forecast=point.forecast,
            interval=(start, start + settings.interval_seconds),
            zone=settings.timezone,
            risk=round(risk, 3),
            side=side,
            alerts=sorted(set(kinds)),
            open_alerts=len(kinds),
            members=len(settings.members),
        )


def _urgency(row: Row) -> tuple[float, int]:
    return row.risk or 0.0, len(row.alerts)

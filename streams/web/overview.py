"""The live page's list: every area, with those most at risk first.

It is worked out when asked for, and only for areas with new output, so that a step pays nothing.
"""

import msgspec
from msgspec import Struct

from ...engine import Config
from ...engine.core.targets import TARGETS
from ..queries.latest import LatestOutputs


class Row(Struct):
    """Risk is of the traded target, in the first interval that the hour-ahead market accepts."""

    area: str
    issued_at: str | None = None  # of the latest HAM forecast; None if this worker has sent none
    target: str | None = None
    forecast: float | None = None  # MW
    risk: float | None = None
    side: str | None = None
    alerts: list[str] = []  # the kinds that are open


class _Point(Struct):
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

    def rows(self, latest: LatestOutputs, saved: list[str]) -> list[Row]:
        """The areas in `latest` by risk, then the other `saved` ones."""
        kept, self._rows = self._rows, {}
        for area in latest.areas:
            revision, entry = latest.revision(area), kept.get(area)
            if entry is None or entry[0] != revision:
                entry = revision, self._row(latest, area)
            self._rows[area] = entry
        rows = sorted((row for _, row in self._rows.values()), key=_urgency, reverse=True)
        return rows + [Row(area) for area in saved if area not in latest]

    def _row(self, latest: LatestOutputs, area: str) -> Row:
        settings = self._config.for_area(area)
        for target in (settings.trades, *reversed(TARGETS)):
            if target and (message := latest.ham(area, target)):
                break
        else:
            return Row(area)
        ham = _decode_ham(message)
        point = ham.points[min(settings.per_hour, len(ham.points) - 1)]
        risk, side = max((point.risk_short or 0.0, "short"), (point.risk_long or 0.0, "long"))
        alerts = map(_decode_alert, latest.alerts(area))
        kinds = {it.kind for it in alerts if it.state == "firing" and it.target == target}
        return Row(area, ham.issued_at, target, point.forecast, round(risk, 3), side, sorted(kinds))


def _urgency(row: Row) -> tuple[float, int]:
    return row.risk or 0.0, len(row.alerts)

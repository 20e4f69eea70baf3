"""Chooses the alerts that somebody should be told of: the traded target's, and never history."""

from collections.abc import Iterable

from msgspec.structs import replace

from ...engine import Alert, Config, Forecast
from ...engine.core.outputs import BID, POSITION, RISK_LONG, RISK_SHORT
from ..formats.archived import decode_entry
from ..formats.messages import wall_clock
from .spool import Parcel

Spell = tuple[str, str, str | None]


class News:
    """An area is in the present while its output is under an interval and `grace` seconds old."""

    def __init__(self, config: Config, grace: float) -> None:
        self._config, self._grace = config, grace
        self._withheld: dict[str, dict[Spell, Alert]] = {}  # open in areas that are catching up

    def among(self, parcel: Parcel) -> list[Alert]:
        """Those of the present, in either state, after any that are open from before it."""
        areas = {one.area for one in parcel.messages if one.topic == "alerts"}
        areas |= self._withheld.keys() & parcel.traded.keys()
        news: list[Alert] = []
        present: dict[str, Forecast | None] = {}
        for message in parcel.messages:
            if message.area not in areas or message.topic not in ("alerts", "forecasts.ham"):
                continue
            entry = decode_entry(message)
            assert isinstance(entry, Alert | Forecast)
            if entry.target != parcel.traded.get(entry.area):
                continue
            is_present = self._is_present(entry)
            if isinstance(entry, Forecast):
                present |= {entry.area: entry} if is_present else {}
                continue
            withheld = self._withheld.setdefault(entry.area, {})
            withheld.pop(spell_of(entry), None)
            if is_present:
                news.append(entry)
                present.setdefault(entry.area, None)
            elif entry.state == "firing":
                withheld[spell_of(entry)] = entry
        earlier = [
            self._renewed(alert, ham)
            for area, ham in present.items()
            for alert in self._withheld.pop(area, {}).values()
        ]
        return earlier + news

    def forget(self, areas: Iterable[str]) -> None:
        for area in areas:
            self._withheld.pop(area, None)

    def _is_present(self, output: Alert | Forecast) -> bool:
        age = wall_clock() / 1000 - output.issued_at
        return age <= self._config.for_area(output.area).interval_seconds + self._grace

    def _renewed(self, alert: Alert, ham: Forecast | None) -> Alert:
        """A risk that has lasted is about the hour ahead now, and not about that of its start."""
        if alert.kind != "risk" or ham is None:
            return alert
        lead = self._config.for_area(alert.area).per_hour
        point = ham.points[lead].tolist()
        chance = point[RISK_SHORT if alert.side == "short" else RISK_LONG]
        figures = {"probability": chance, "mw": abs(point[BID] - point[POSITION]), "cost": None}
        return replace(alert, time=ham.times[lead], issued_at=ham.issued_at, **figures)


def still_true(alerts: Iterable[Alert]) -> list[Alert]:
    """Those that fire, less any that a later one resolves or revises. A breach stays a breach."""
    last = {(spell_of(one), one.time if one.kind == "breach" else None): one for one in alerts}
    return [alert for alert in last.values() if alert.state == "firing"]


def spell_of(alert: Alert) -> Spell:
    return alert.area, alert.kind, alert.side or alert.input

"""Turns risks, misses and silences into alerts that fire once and resolve."""

import math
from typing import Any, Literal

import numpy as np

from ..core.labels import Labels
from ..core.memory import Memory
from ..core.outputs import Alert, Side
from ..core.targets import Target

RISK_FIRES = 0.5  # the chance of a breach at which an alert fires,
RISK_RESOLVES = 0.35  # and below which it resolves; docs/forecasts.md compares other values
BREACH_RESOLVES = 0.8  # the share of the allowed miss below which a breach is over

SIDES: tuple[Side, ...] = ("short", "long")
SPELLS: list[tuple[Any, Any]] = [(kind, side) for kind in ("risk", "breach") for side in SIDES]
SPELLS += [("stale", "meter"), ("stale", "weather"), ("unit", "meter")]
QUIET = -1

_RISKS, _BREACHES = ([SPELLS.index((kind, side)) for side in SIDES] for kind in ("risk", "breach"))
_UNIT = SPELLS.index(("unit", "meter"))
_STALE = {input: SPELLS.index(("stale", input)) for input in ("meter", "weather")}


class Alerts:
    """Each method is told how things stand for the interval at `time`, and returns what changed."""

    def __init__(self, area: str, target: Target, memory: Memory) -> None:
        self._area = area
        self._target: Target = target
        labels = Labels(tuple(f"{kind}:{subject}" for kind, subject in SPELLS))
        self._since = memory.array("since", np.full(len(SPELLS), QUIET, np.int64), labels)

    @property
    def firing(self) -> list[tuple[str, str]]:
        """The kind of each open alert, with its side or its input."""
        return [spell for spell, since in zip(SPELLS, self._since, strict=True) if since != QUIET]

    def risk(
        self, time: int, issued_at: int, chances: tuple[float, float], shortfall: float, cost: float
    ) -> list[Alert]:
        """`chances` are of a breach on each side, and `shortfall` is what the best bid would buy.

        `cost` is that expected of the position as it stands, and NaN without a tariff.
        """
        alerts = []
        for spell, chance in zip(_RISKS, chances, strict=True):
            if chance >= RISK_FIRES if self._since.item(spell) == QUIET else chance < RISK_RESOLVES:
                stakes = _stakes(SPELLS[spell][1], shortfall, cost) | {"probability": chance}
                alerts.append(self._turn(spell, time, issued_at, **stakes))
        return alerts and _resolved_first(alerts)

    def breach(
        self, time: int, issued_at: int, shortfall: float, allowed: float, cost: float
    ) -> list[Alert]:
        alerts, over = [], BREACH_RESOLVES * allowed
        for spell, miss in zip(_BREACHES, (shortfall, -shortfall), strict=True):
            if miss > allowed if self._since.item(spell) == QUIET else miss <= over:
                stakes = _stakes(SPELLS[spell][1], shortfall, cost)
                alerts.append(self._turn(spell, time, issued_at, **stakes))
        return alerts and _resolved_first(alerts)

    def stale(
        self, time: int, issued_at: int, input: Literal["meter", "weather"], silent: bool
    ) -> list[Alert]:
        spell = _STALE[input]
        if silent == (self._since.item(spell) == QUIET):
            return [self._turn(spell, time, issued_at)]
        return []

    def unit(self, time: int, issued_at: int, factor: float | None) -> list[Alert]:
        """`factor` is that of the readings that are held as a change of unit, if there are any."""
        if (factor is None) != (self._since.item(_UNIT) == QUIET):
            return [self._turn(_UNIT, time, issued_at, factor=factor)]
        return []

    def adopt(self, other: "Alerts | None") -> None:
        """Have the same alerts open as `other`; with None, none."""
        self._since[:] = QUIET if other is None else other._since

    def _turn(self, spell: int, time: int, issued_at: int, **details: Any) -> Alert:
        """Open the spell if it is quiet, and close it if it is open."""
        (kind, subject), since = SPELLS[spell], self._since.item(spell)
        self._since[spell] = time if since == QUIET else QUIET
        state = "firing" if since == QUIET else "resolved"
        details["side" if subject in SIDES else "input"] = subject
        since = time if since == QUIET else since
        return Alert(self._area, self._target, kind, state, time, issued_at, since, **details)


def _stakes(side: Side, shortfall: float, cost: float) -> dict[str, float | None]:
    mw = max(0.0, shortfall if side == "short" else -shortfall)
    return {"mw": float(f"{mw:.6g}"), "cost": None if math.isnan(cost) else float(f"{cost:.6g}")}


def _resolved_first(alerts: list[Alert]) -> list[Alert]:
    return sorted(alerts, key=lambda alert: alert.state == "firing")

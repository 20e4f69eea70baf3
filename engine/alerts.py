"""Turns risks, misses and silences into alerts that fire once and resolve."""

from typing import Any, Literal

import numpy as np

from .kernel import Vector
from .memory import Memory
from .outputs import BID, POSITION, RISK_LONG, RISK_SHORT, Alert, Side, Target

RISK_FIRES = 0.5  # the chance of a breach at which an alert fires,
RISK_RESOLVES = 0.25  # and the chance below which it resolves
BREACH_RESOLVES = 0.8  # the share of the allowed miss below which a breach is over

SIDES: tuple[Side, ...] = ("short", "long")
SPELLS = [(kind, side) for kind in ("risk", "breach") for side in SIDES]
SPELLS += [("stale", "meter"), ("stale", "weather")]
QUIET = -1


class Alerts:
    """Each method is told how things stand for the interval at `time`, and returns what changed."""

    def __init__(self, area: str, target: Target, memory: Memory) -> None:
        self._area = area
        self._target: Target = target
        self._since = memory.array("since", np.full(len(SPELLS), QUIET, np.int64))

    @property
    def firing(self) -> list[tuple[str, str]]:
        """The kind of each open alert, with its side or its input."""
        return [spell for spell, since in zip(SPELLS, self._since, strict=True) if since != QUIET]

    def risk(self, time: int, issued_at: int, point: Vector) -> list[Alert]:
        values, alerts = point.tolist(), []
        for side, chance in zip(SIDES, (values[RISK_SHORT], values[RISK_LONG]), strict=True):
            if self._turns(("risk", side), chance >= RISK_FIRES, chance < RISK_RESOLVES):
                mw = _to_trade(side, values[BID] - values[POSITION])
                alerts.append(self._alert("risk", side, time, issued_at, probability=chance, mw=mw))
        return _resolved_first(alerts)

    def breach(self, time: int, issued_at: int, shortfall: float, allowed: float) -> list[Alert]:
        alerts = []
        for side, miss in zip(SIDES, (shortfall, -shortfall), strict=True):
            if self._turns(("breach", side), miss > allowed, miss <= BREACH_RESOLVES * allowed):
                mw = _to_trade(side, shortfall)
                alerts.append(self._alert("breach", side, time, issued_at, mw=mw))
        return _resolved_first(alerts)

    def stale(
        self, time: int, issued_at: int, input: Literal["meter", "weather"], silent: bool
    ) -> list[Alert]:
        if self._turns(("stale", input), silent, not silent):
            return [self._alert("stale", input, time, issued_at)]
        return []

    def _turns(self, spell: tuple[str, str], fires: bool, resolves: bool) -> bool:
        return fires if self._since.item(SPELLS.index(spell)) == QUIET else resolves

    def _alert(self, kind: Any, subject: str, time: int, issued_at: int, **details: Any) -> Alert:
        """Open the spell if it is quiet, and close it if it is open."""
        index = SPELLS.index((kind, subject))
        since = self._since.item(index)
        self._since[index] = time if since == QUIET else QUIET
        state = "firing" if since == QUIET else "resolved"
        details["input" if kind == "stale" else "side"] = subject
        since = time if since == QUIET else since
        return Alert(self._area, self._target, kind, state, time, issued_at, since, **details)


def _to_trade(side: Side, shortfall: float) -> float:
    return float(f"{max(0.0, shortfall if side == 'short' else -shortfall):.6g}")


def _resolved_first(alerts: list[Alert]) -> list[Alert]:
    return sorted(alerts, key=lambda alert: alert.state == "firing")

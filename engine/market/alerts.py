"""Turns risks, misses and silences into alerts that fire once and resolve."""

import math
from typing import Any, Literal

import numpy as np

from ..core.labels import Labels
from ..core.memory import Memory
from ..core.outputs import Alert, Side
from ..core.targets import Target

RISK_FIRES = 0.5  # the chance of a breach at which an alert fires,
RISK_RESOLVES = 0.35  # and below which it resolves; docs/reference/forecasts.md compares others
BREACH_RESOLVES = 0.8  # the share of the allowed miss below which a breach is over
MATERIAL = 0.1  # the share by which an alert's MW must change for it to be sent again

SIDES: tuple[Side, ...] = ("short", "long")
SPELLS: list[tuple[Any, Any]] = [(kind, side) for kind in ("risk", "breach") for side in SIDES]
SPELLS += [("stale", "meter"), ("stale", "weather"), ("unit", "meter")]
QUIET = -1
# What the last message said, for each spell of risk or breach, and of which position.
SINCE, REVISION, TIME, MW, POSITION = range(5)

_RISKS, _BREACHES = ([SPELLS.index((kind, side)) for side in SIDES] for kind in ("risk", "breach"))
_UNIT = SPELLS.index(("unit", "meter"))
_STALE = {input: SPELLS.index(("stale", input)) for input in ("meter", "weather")}


class Alerts:
    """Each method is told how things stand for the interval at `time`, and returns what changed.

    With `again`, that interval has been judged before and a position has changed since. An alert
    that stays open is then sent anew, if it named another interval or other MW.
    """

    def __init__(self, area: str, target: Target, memory: Memory) -> None:
        self._area = area
        self._target: Target = target
        labels = Labels(tuple(f"{kind}:{subject}" for kind, subject in SPELLS))
        self._since = memory.array("since", np.full(len(SPELLS), QUIET, np.int64), labels)
        self._told = memory.array("told", np.full((len(_RISKS + _BREACHES), POSITION + 1), np.nan))

    @property
    def firing(self) -> list[tuple[str, str]]:
        """The kind of each open alert, with its side or its input."""
        return [spell for spell, since in zip(SPELLS, self._since, strict=True) if since != QUIET]

    def named(self, kind: Literal["risk", "breach"]) -> list[tuple[int, float]]:
        """The interval that each open alert of `kind` last named, with its position then."""
        spells = _RISKS if kind == "risk" else _BREACHES
        return [
            (int(told[TIME]), told[POSITION])
            for spell in spells
            if (told := self._told[spell].tolist())[SINCE] == self._since.item(spell)
        ]

    def risk(
        self,
        time: int,
        issued_at: int,
        chances: tuple[float, float],
        shortfall: float,
        cost: float,
        position: float = math.nan,
        again: bool = False,
    ) -> list[Alert]:
        """`chances` are of a breach on each side, and `shortfall` is what the best bid would buy.

        `cost` is that expected of the position as it stands, and NaN without prices.
        """
        alerts = []
        for spell, chance in zip(_RISKS, chances, strict=True):
            was_open = self._since.item(spell) != QUIET
            is_open = chance >= (RISK_RESOLVES if was_open else RISK_FIRES)
            if is_open != was_open or (again and is_open):
                stakes = _stakes(SPELLS[spell][1], shortfall, cost) | {"probability": chance}
                # Where the band is narrow, even the best bid leaves more than RISK_RESOLVES.
                if chance < RISK_FIRES and stakes["mw"] <= MATERIAL * self._told.item(spell, MW):
                    is_open = False
                alerts += self._tell(spell, is_open, time, issued_at, position, stakes)
        return alerts and _resolved_first(alerts)

    def breach(
        self,
        time: int,
        issued_at: int,
        shortfall: float,
        allowed: float,
        cost: float,
        position: float = math.nan,
        again: bool = False,
    ) -> list[Alert]:
        alerts = []
        for spell, miss in zip(_BREACHES, (shortfall, -shortfall), strict=True):
            was_open = self._since.item(spell) != QUIET
            is_open = miss > (BREACH_RESOLVES * allowed if was_open else allowed)
            if is_open != was_open or (again and is_open):
                stakes = _stakes(SPELLS[spell][1], shortfall, cost)
                alerts += self._tell(spell, is_open, time, issued_at, position, stakes)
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
        self._told[:] = np.nan if other is None else other._told

    def _tell(
        self,
        spell: int,
        is_open: bool,
        time: int,
        issued_at: int,
        position: float,
        stakes: dict[str, Any],
    ) -> list[Alert]:
        """The message, if one is called for, that a spell of risk or breach `is_open` or is not."""
        told, since, mw = self._told[spell].tolist(), self._since.item(spell), stakes["mw"]
        if since == QUIET:
            since = time
        elif is_open and time == told[TIME] and abs(mw - told[MW]) <= MATERIAL * max(mw, told[MW]):
            return []
        if since == told[SINCE]:
            revision = int(told[REVISION]) + is_open
        else:  # it is new, or was opened in state of format 1
            revision = int(is_open and self._since.item(spell) != QUIET)
        self._since[spell] = since if is_open else QUIET
        self._told[spell] = since, revision, time, mw, position
        (kind, side), state = SPELLS[spell], "firing" if is_open else "resolved"
        about = self._area, self._target, kind, state, time, issued_at, since, side
        return [Alert(*about, **stakes, revision=revision)]

    def _turn(self, spell: int, time: int, issued_at: int, **details: Any) -> Alert:
        """Open the spell of an input if it is quiet, and close it if it is open."""
        (kind, subject), since = SPELLS[spell], self._since.item(spell)
        self._since[spell] = time if since == QUIET else QUIET
        state = "firing" if since == QUIET else "resolved"
        details["input"] = subject
        since = time if since == QUIET else since
        return Alert(self._area, self._target, kind, state, time, issued_at, since, **details)


def _stakes(side: Side, shortfall: float, cost: float) -> dict[str, Any]:
    mw = max(0.0, shortfall if side == "short" else -shortfall)
    return {"mw": float(f"{mw:.6g}"), "cost": None if math.isnan(cost) else float(f"{cost:.6g}")}


def _resolved_first(alerts: list[Alert]) -> list[Alert]:
    return sorted(alerts, key=lambda alert: alert.state == "firing")

"""The tolerance at which a target would raise about one alert a day, estimated from one replay."""

import math
from array import array

import numpy as np

from ...engine import AreaSettings, Outcome
from ...engine.core.kernel import Matrix, Vector
from ...engine.core.outputs import P05, P95, POSITION, QUANTILES
from ...engine.market.alerts import BREACH_RESOLVES, RISK_FIRES, RISK_RESOLVES

AIM = 1.0  # alerts a day, of risk and breach together
TOO_MANY = 2.0  # and the rate from which advice is given
FEWEST_DAYS = 7  # scored, for a rate to be worth acting on
TOLERANCES = np.arange(1, 100) / 100
FLOORS = 100  # how many are tried, up to the largest miss

# What is kept of each interval: its miss and position, then as they stood an hour before, the
# position and the quantiles.
MISS, HELD, HELD_BEFORE, FIRST_QUANTILE = range(4)


class ToleranceAdvice:
    """Plays the alerts' rules again under other bands. The positions are taken to stay the same."""

    def __init__(self, settings: AreaSettings) -> None:
        self._settings = settings
        self._kept = array("d")

    def add(self, outcome: Outcome) -> None:
        """Take a scored outcome, in the order of time."""
        point = outcome.standing[self._settings.per_hour].tolist()
        miss = math.nan if outcome.fault else outcome.actual - outcome.position
        self._kept.extend((miss, outcome.position, point[POSITION], *point[P05 : P95 + 1]))

    def report(self, risk: int, breach: int) -> dict[str, float | None]:
        """`risk` and `breach` are how many alerts really fired."""
        kept = np.array(self._kept).reshape(-1, FIRST_QUANTILE + len(QUANTILES))
        days = len(kept) / self._settings.per_day
        rates = {"risk": risk, "breach": breach}
        found = {name: count / days if days else None for name, count in rates.items()}
        found |= {"tolerance": None, "tolerance_floor": None}
        if days < FEWEST_DAYS or risk + breach < TOO_MANY * days:
            return found
        tolerance, floor = self._settings.tolerance, self._settings.tolerance_floor
        shares = [(share, floor) for share in TOLERANCES.tolist() if share > tolerance]
        if band := _narrowest(kept, shares, AIM * days):
            return found | {"tolerance": band[0]}
        # Where the position is often near zero, no share of it is enough.
        largest = np.nanmax(np.abs(kept[:, MISS]), initial=0.0)
        sizes = (float(f"{largest * (i + 1) / FLOORS:.2g}") for i in range(FLOORS))
        band = _narrowest(kept, [(tolerance, size) for size in sizes if size > floor], AIM * days)
        return found | {"tolerance_floor": band[1] if band else None}


def _narrowest(
    kept: Matrix, bands: list[tuple[float, float]], aim: float
) -> tuple[float, float] | None:
    """Where the alerts first fall to `aim` as the `bands` widen: the nearer of the two around."""
    risks, before = _risk_levels(kept), None
    for band in bands:
        if (count := _count(kept, risks, *band)) <= aim:
            return before[1] if before and before[0] - aim < aim - count else band
        before = count, band
    return None


def _risk_levels(kept: Matrix) -> list[tuple[Vector, Vector]]:
    """For each side, the misses that had the chances RISK_FIRES and RISK_RESOLVES."""

    def miss(level: float) -> Vector:
        weights = [np.interp(level, QUANTILES, unit) for unit in np.eye(len(QUANTILES))]
        return kept[:, FIRST_QUANTILE:] @ weights - kept[:, HELD_BEFORE]

    over = miss(1 - RISK_FIRES), miss(1 - RISK_RESOLVES)
    return [over, (-miss(RISK_FIRES), -miss(RISK_RESOLVES))]


def _count(kept: Matrix, risks: list[tuple[Vector, Vector]], tolerance: float, floor: float) -> int:
    allowed, before = np.maximum(tolerance * np.abs(kept[:, [HELD, HELD_BEFORE]]), floor).T
    misses = kept[:, MISS], -kept[:, MISS]
    breaches = sum(_spells(miss > allowed, miss <= BREACH_RESOLVES * allowed) for miss in misses)
    return breaches + sum(_spells(fires > before, lasts <= before) for fires, lasts in risks)


def _spells(fires: np.ndarray, resolves: np.ndarray) -> int:
    """How often an alert opens. Where neither holds it stays as it is."""
    is_open = fires[fires | resolves].astype(int)
    return int((np.diff(is_open, prepend=0) == 1).sum())

"""Measures of forecast error, kept as running sums so that memory does not grow with a replay."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engine import AreaSettings, Outcome
from ...engine.core.kernel import Matrix, Vector, kernel
from ...engine.core.outputs import BID, FORECAST, NEAR_ZERO, P05, P10, P90, P95, QUANTILES
from ...engine.market.bidding import allowance
from ...engine.settings import tariff

# MAPE leaves out readings near zero. It is withheld when more than this share of them are, or lie
# on the other side of zero.
MOST_NEAR_ZERO = 0.01

_LEVELS = np.array(QUANTILES)

Figures = dict[str, Any]


class Truth(NamedTuple):
    """Some intervals' readings, with their rates if any has prices. The others' are NaN."""

    actual: Vector
    rates: Matrix | None = None


def rates_of(outcomes: Sequence[Outcome]) -> Matrix:
    """Their rates (outcomes × 4), as `Truth` holds them."""
    rates = np.full((len(outcomes), 4), np.nan)
    if priced := [at for at, each in enumerate(outcomes) if each.rates is not None]:
        rates[priced] = [outcomes[at].rates for at in priced]
    return rates


def is_night(actual: Vector, points: Matrix) -> NDArray[np.bool_]:
    """Where the reading and the band are zero, as PV's are at night, which tests no band."""
    return (actual == 0) & (points[:, P10] == 0) & (points[:, P90] == 0)


class Errors:
    """How far one forecaster's values fell from the readings, and what its bids would have cost."""

    def __init__(self, settings: AreaSettings) -> None:
        self._band = float(settings.tolerance), float(settings.tolerance_floor)
        self._whole = settings.prices_whole_breach
        self._count = self._near_zero = self._negative = self._breaches = self._priced = 0
        self._size = self._signed = self._absolute = self._squared = self._relative = 0.0
        self._pinball = self._cost = 0.0

    @np.errstate(over="ignore", invalid="ignore")
    def add(self, truth: Truth, forecast: Vector, bid: Vector, quantiles: Matrix) -> None:
        """Leaves out the intervals whose `forecast` is NaN. `quantiles` may be just one column."""
        made = ~np.isnan(forecast)
        actual, bid = truth.actual[made], bid[made]
        if not len(actual):
            return
        error, size = forecast[made] - actual, np.abs(actual)
        self._count += len(actual)
        self._size += float(size.sum())
        self._signed += float(error.sum())
        self._absolute += float(np.abs(error).sum())
        self._squared += float(np.square(error).sum())
        sizeable = size > NEAR_ZERO * self._size / self._count
        self._near_zero += int((~sizeable).sum())
        self._negative += int((actual < 0).sum())
        self._relative += float((np.abs(error[sizeable]) / size[sizeable]).sum())
        over = actual[:, None] - quantiles[made]
        self._pinball += float(np.maximum(_LEVELS * over, (_LEVELS - 1) * over).mean(axis=1).sum())
        tolerance, floor = self._band
        self._breaches += int((abs(actual - bid) > np.maximum(tolerance * abs(bid), floor)).sum())
        if truth.rates is not None:
            rates = truth.rates[made]
            priced = ~np.isnan(rates[:, 0])
            self._priced += int(priced.sum())
            self._cost += _total_cost(
                actual[priced], bid[priced], rates[priced], tolerance, floor, self._whole
            )

    def report(self) -> Figures:
        count = self._count
        crossings = min(self._negative, count - self._negative)
        meaningful = max(self._near_zero, crossings) <= MOST_NEAR_ZERO * count
        mean_square = _mean(self._squared, count)
        return {
            "count": count,
            "mape": _mean(100 * self._relative, count - self._near_zero) if meaningful else None,
            "nmae": _mean(100 * self._absolute, self._size),
            "mae": _mean(self._absolute, count),
            "rmse": mean_square and math.sqrt(mean_square),
            "bias": _mean(self._signed, count),
            "pinball": _mean(self._pinball, count),
            "breach_rate": _mean(100 * self._breaches, count),
            "cost": self._cost if self._priced else None,
        }


class PointErrors(Errors):
    """Those of the engine's own points."""

    def __init__(self, settings: AreaSettings) -> None:
        super().__init__(settings)
        self._banded = self._covered = 0

    def add_points(self, truth: Truth, points: Matrix) -> None:
        """`points` is intervals × POINT_FIELDS, and NaN where nothing was forecast."""
        self.add(truth, points[:, FORECAST], points[:, BID], points[:, P05 : P95 + 1])
        inside = (points[:, P10] <= truth.actual) & (truth.actual <= points[:, P90])
        night = is_night(truth.actual, points)
        self._banded += int((~np.isnan(points[:, FORECAST]) & ~night).sum())
        self._covered += int((inside & ~night).sum())

    def report(self) -> Figures:
        return super().report() | {"coverage": _mean(100 * self._covered, self._banded)}


class HorizonErrors:
    """How one horizon's forecasts did, alone and beside each rival on the intervals they share."""

    def __init__(self, settings: AreaSettings) -> None:
        self._own = PointErrors(settings)
        self._rivals = {
            name: (Errors(settings), PointErrors(settings)) for name in ("naive", "operator")
        }

    def add(self, truth: Truth, points: Matrix, naive: Vector, operator: Vector) -> None:
        self._own.add_points(truth, points)
        for (rival, own), values in zip(self._rivals.values(), (naive, operator), strict=True):
            shared = ~np.isnan(points[:, FORECAST]) & ~np.isnan(values)
            rival.add(truth, np.where(shared, values, np.nan), values, values[:, None])
            own.add_points(truth, np.where(shared[:, None], points, np.nan))

    def report(self) -> Figures:
        return self._own.report() | {
            name: rival.report() | {"model": own.report()}
            for name, (rival, own) in self._rivals.items()
        }


@kernel
def _total_cost(
    actual: Vector, bids: Vector, rates: Matrix, tolerance: float, floor: float, whole: bool
) -> float:
    total = 0.0
    for i, bid in enumerate(bids):
        total += tariff.cost(actual[i] - bid, allowance(bid, tolerance, floor), rates[i], whole)
    return total


def _mean(total: float, count: float) -> float | None:
    return total / count if count else None

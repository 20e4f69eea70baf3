"""Measures of forecast error, kept as running sums so that memory does not grow with a replay."""

import math

import numpy as np

from ..engine import AreaSettings
from ..engine.kernel import Matrix, Vector
from ..engine.outputs import BID, FORECAST, P10, P90

NEAR_ZERO = 0.05  # of the mean size of the readings so far; MAPE leaves out smaller ones,
MOST_NEAR_ZERO = 0.01  # and is withheld when they are more than this share

Figures = dict[str, float | None]


class PointErrors:
    """How far a series of single values fell from the readings."""

    def __init__(self, settings: AreaSettings) -> None:
        self._settings = settings
        self._count = self._near_zero = self._breaches = 0
        self._size = self._signed = self._absolute = self._squared = self._relative = 0.0

    def add(self, actual: Vector, forecast: Vector, bid: Vector) -> None:
        made = np.isfinite(forecast)
        actual, forecast, bid = actual[made], forecast[made], bid[made]
        if not len(actual):
            return
        error, size = forecast - actual, np.abs(actual)
        self._count += len(actual)
        self._size += float(size.sum())
        self._signed += float(error.sum())
        self._absolute += float(np.abs(error).sum())
        self._squared += float(np.square(error).sum())
        sizeable = size > NEAR_ZERO * self._size / self._count
        self._near_zero += int((~sizeable).sum())
        self._relative += float((np.abs(error[sizeable]) / size[sizeable]).sum())
        allowed = np.maximum(self._settings.tolerance * np.abs(bid), self._settings.tolerance_floor)
        self._breaches += int((np.abs(actual - bid) > allowed).sum())

    def report(self) -> Figures:
        count = self._count
        meaningful = self._near_zero <= MOST_NEAR_ZERO * count
        mean_square = _mean(self._squared, count)
        return {
            "count": count,
            "mape": _mean(100 * self._relative, count - self._near_zero) if meaningful else None,
            "mae": _mean(self._absolute, count),
            "rmse": mean_square and math.sqrt(mean_square),
            "bias": _mean(self._signed, count),
            "breach_rate": _mean(100 * self._breaches, count),
        }


class HorizonErrors:
    """How one horizon's forecasts did, beside the weekly naive on the same intervals."""

    def __init__(self, settings: AreaSettings) -> None:
        self._own = PointErrors(settings)
        self._naive = PointErrors(settings)
        self._covered = 0

    def add(self, actual: Vector, points: Matrix, naive: Vector) -> None:
        """`points` is intervals × POINT_FIELDS, and NaN where nothing was forecast."""
        self._own.add(actual, points[:, FORECAST], points[:, BID])
        self._naive.add(actual, np.where(np.isnan(points[:, FORECAST]), np.nan, naive), naive)
        self._covered += int(((points[:, P10] <= actual) & (actual <= points[:, P90])).sum())

    def report(self) -> dict[str, float | Figures | None]:
        own = self._own.report()
        coverage = _mean(100 * self._covered, own["count"])
        return {**own, "coverage": coverage, "naive": self._naive.report()}


def _mean(total: float, count: float | None) -> float | None:
    return total / count if count else None

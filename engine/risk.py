"""From a forecast and its error distribution to quantiles, a bid, and the risk of a breach."""

import numpy as np

from .kernel import Indices, Matrix, Vector, kernel
from .outputs import (
    BID,
    FORECAST,
    P05,
    P50,
    POINT_FIELDS,
    POSITION,
    QUANTILES,
    RISK_LONG,
    RISK_SHORT,
)
from .uncertainty import EDGES

DIGITS = 7  # significant digits of the power in a forecast
RISK_DIGITS = 4
_FIELDS = len(POINT_FIELDS)


@kernel
def allowance(position: float, tolerance: float, floor: float) -> float:
    """How many MW the outcome may lie from `position` without a breach."""
    return max(tolerance * abs(position), floor)


@kernel
def price(
    means: Vector,
    scales: Vector,
    cdfs: Matrix,
    horizons: Indices,
    positions: Vector,
    lowest: float,
    tolerance: float,
    floor: float,
) -> Matrix:
    """The points (intervals × POINT_FIELDS) of a buyer's forecast. All power is in MW.

    No outcome is below `lowest`. Where `positions` is NaN the bid is the position.
    """
    points = np.empty((len(means), _FIELDS))
    for i, point in enumerate(points):
        mean, scale, cdf = means[i], scales[i], cdfs[horizons[i]]
        point[FORECAST] = mean
        for j, level in enumerate(QUANTILES):
            point[P05 + j] = mean + scale * _interpolate(level, cdf, EDGES)
        point[BID] = point[P50]
        size = max(abs(mean), scale)
        for j in range(POSITION):
            point[j] = _rounded(max(point[j], lowest), size)
        position = point[BID] if np.isnan(positions[i]) else positions[i]
        band = allowance(position, tolerance, floor)
        short = 1 - _chance_below(position + band, mean, scale, cdf, lowest)
        long = _chance_below(position - band, mean, scale, cdf, lowest)
        point[POSITION] = position
        point[RISK_SHORT] = np.rint(short * 10**RISK_DIGITS) / 10**RISK_DIGITS
        point[RISK_LONG] = (
            np.rint(long * 10**RISK_DIGITS) / 10**RISK_DIGITS if position > lowest else 0
        )
    return points


@kernel
def _chance_below(value: float, mean: float, scale: float, cdf: Vector, lowest: float) -> float:
    if value < lowest:
        return 0.0
    if scale == 0:
        return 1.0 if mean <= value else 0.0
    return _interpolate((value - mean) / scale, EDGES, cdf)


@kernel
def _interpolate(x: float, xs: Vector, ys: Vector) -> float:
    """As `np.interp`, which numba makes slow for a single point."""
    above = min(max(np.searchsorted(xs, x), 1), len(xs) - 1)
    width = xs[above] - xs[above - 1]
    share = min(max((x - xs[above - 1]) / width, 0.0), 1.0) if width > 0 else 0.0
    return ys[above - 1] + share * (ys[above] - ys[above - 1])


@kernel
def _rounded(value: float, size: float) -> float:
    """`value` to the decimal place at which `size` has DIGITS digits."""
    places = min(max(DIGITS - 1 - np.floor(np.log10(size)), 0.0), 20.0)
    return np.rint(value * 10**places) / 10**places + 0.0

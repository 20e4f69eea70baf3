"""From a forecast and its error distribution to quantiles, a bid, and the risk of a breach."""

import numpy as np

from ..core.kernel import Matrix, Vector, kernel
from ..core.outputs import (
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
from ..uncertainty.distribution import EDGES
from .bidding import Terms, allowance, interpolate

DIGITS = 7  # significant digits of the power in a forecast
RISK_DIGITS = 4


def price(
    means: Vector,
    scales: Vector,
    cdfs: Matrix,
    bids: Vector,
    positions: Vector,
    sign: int,
    terms: Terms,
    highest: float,
) -> Matrix:
    """The points (intervals × POINT_FIELDS) of a forecast. All power is in MW.

    With no `bids` the bid is the median. Where `positions` is NaN the bid is the position. `sign`
    is 1 for a buyer, whom a high outcome leaves short, and -1 for a seller.
    """
    points = np.empty((len(means), len(POINT_FIELDS)))
    _price(means, scales, cdfs, bids, positions, sign, terms, highest, points)
    return points


@kernel
def _price(
    means: Vector,
    scales: Vector,
    cdfs: Matrix,
    bids: Vector,
    positions: Vector,
    sign: int,
    terms: Terms,
    highest: float,
    points: Matrix,
) -> None:
    tolerance, floor, _, lowest = terms
    over, under = (RISK_SHORT, RISK_LONG) if sign > 0 else (RISK_LONG, RISK_SHORT)
    for i, point in enumerate(points):
        mean, scale, cdf = means[i], scales[i], cdfs[i]
        point[FORECAST] = mean
        for j, level in enumerate(QUANTILES):
            point[P05 + j] = mean + scale * interpolate(level, cdf, EDGES)
        point[BID] = bids[i] if len(bids) else point[P50]
        size = max(abs(mean), scale)
        for j in range(POSITION):
            point[j] = _rounded(min(max(point[j], lowest), highest), size)
        position = point[BID] if np.isnan(positions[i]) else positions[i]
        band = allowance(position, tolerance, floor)
        high = 1 - _chance_below(position + band, mean, scale, cdf, lowest)
        high = high if position + band < highest else 0.0
        low = _chance_below(position - band, mean, scale, cdf, lowest)
        low = low if position - band <= highest else 1.0
        point[POSITION] = position
        point[over] = np.rint(high * 10**RISK_DIGITS) / 10**RISK_DIGITS
        point[under] = np.rint(low * 10**RISK_DIGITS) / 10**RISK_DIGITS if position > lowest else 0


@kernel
def _chance_below(value: float, mean: float, scale: float, cdf: Vector, lowest: float) -> float:
    if value < lowest:
        return 0.0
    if scale == 0:
        return 1.0 if mean <= value else 0.0
    return interpolate((value - mean) / scale, EDGES, cdf)


@kernel
def _rounded(value: float, size: float) -> float:
    """`value` to the decimal place at which `size` has DIGITS digits."""
    places = min(max(DIGITS - 1 - np.floor(np.log10(size)), 0.0), 20.0)
    return np.rint(value * 10**places) / 10**places + 0.0

"""Whether one forecast is truly better than another, and whether its errors are white."""

import math

import numpy as np
from scipy import special

from ...engine.core.kernel import Indices, Vector

FEWEST_DAYS = 8  # for a Diebold-Mariano test
BANDWIDTH = 1.3  # times the root of the days: long, which holds the size at little cost in power


def diebold_mariano(difference: Vector, days: Indices, ahead: int = 1) -> tuple[float, float]:
    """The statistic and two-sided p-value for equal loss (Takeda 2016, eqs. 4.86–4.94).

    `difference` is one forecast's loss less the other's, on the `days` given, for forecasts made up
    to `ahead` days before. Both results are NaN with too few days.

    Eq. 4.90 stops at the horizon, but load errors persist far longer, and its variance can be
    negative. Here any correlation within a day counts in full, and that between days by Bartlett's
    weights. Student's t allows for the noise and the bias of so long a window.
    """
    numbers = np.unique(days, return_inverse=True)[1]
    count = int(numbers.max(initial=-1)) + 1
    if count < FEWEST_DAYS:
        return math.nan, math.nan
    sums = np.bincount(numbers, difference - difference.mean())
    width = min(max(math.ceil(BANDWIDTH * math.sqrt(count)), ahead + 1), count)
    variance = float(np.square(np.convolve(sums, np.ones(width))).sum()) / width
    total = float(difference.sum())
    if not variance:
        return (math.copysign(math.inf, total), 0.0) if total else (0.0, 1.0)
    statistic, share = total / math.sqrt(variance), width / count
    unbiased = abs(statistic) * math.sqrt(1 - share + share**2 / 3)
    return statistic, float(2 * special.stdtr(1.5 / share, -unbiased))


def holm(p_values: Vector) -> Vector:
    """Holm's adjusted p-values, which bound the chance of any false finding. NaN is no test."""
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


def autocorrelation(errors: Vector, steps: Indices, lags: Indices) -> tuple[Vector, Vector]:
    """At each of `lags`, the correlation and its number of pairs. `steps` rise, and may skip."""
    centred, correlations, pairs = errors - errors.mean(), [], []
    square = float(centred @ centred)
    for lag in lags:
        earlier = np.searchsorted(steps, steps - lag)
        found = steps[earlier] == steps - lag
        pairs.append(found.sum())
        product = float(centred[found] @ centred[earlier[found]])
        correlations.append(product / square if square and pairs[-1] else math.nan)
    return np.array(correlations), np.array(pairs, float)


def ljung_box(errors: Vector, steps: Indices, lags: int) -> tuple[float, float]:
    """The statistic and p-value for no autocorrelation up to `lags`; NaN if there is no telling."""
    correlations, pairs = autocorrelation(errors, steps, np.arange(1, lags + 1))
    known = ~np.isnan(correlations)
    if not known.any():
        return math.nan, math.nan
    count = len(errors)
    statistic = count * (count + 2) * float((correlations[known] ** 2 / pairs[known]).sum())
    return statistic, float(special.chdtrc(known.sum(), statistic))

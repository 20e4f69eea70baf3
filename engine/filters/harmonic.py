"""Gains and variances for a Fourier series whose coefficients drift (Persaud 1991, §4.2–4.3).

Vectors run: constant, then sine and cosine of each harmonic. The thesis turns the state at every
step so that the fitting function stays f(0). Here the coefficients stay and the fitting function
moves, which is the same filter, follows a clock that changes, and suits the kernels of `kalman`.
"""

import numpy as np

from ..core.kernel import Floats, Matrix, Vector, kernel
from .kalman import correct, dot, project, unpack

LEAST_VARIANCE = 1e-8  # for readings near 1


@kernel
def fitting(phases: Vector, orders: Vector) -> Matrix:
    """The fitting function (eq. 5.26) at each of `phases`, which are shares of the period."""
    rows = np.ones((len(phases), 1 + 2 * len(orders)))
    for row in range(len(phases)):
        for i in range(len(orders)):
            angle = 2 * np.pi * orders[i] * phases[row]
            rows[row, 2 * i + 1], rows[row, 2 * i + 2] = np.sin(angle), np.cos(angle)
    return rows


@kernel
def turn(vector: Vector, features: Vector, sense: float) -> Vector:
    """Carry `vector` from the thesis's turning state to the coefficients, or back if `sense` is −1.

    `features` is the fitting function at the present time.
    """
    turned = vector.copy()
    for i in range(1, len(vector), 2):
        sine, cosine = sense * features[i], features[i + 1]
        turned[i] = vector[i] * cosine + vector[i + 1] * sine
        turned[i + 1] = vector[i + 1] * cosine - vector[i] * sine
    return turned


def kalman_gain(covariance: Vector, features: Vector, noise: float) -> Vector:
    """The least-squares gain, from the packed `covariance`."""
    spread = np.asarray(project(covariance, features), np.float64)
    return spread / (dot(features, spread) + noise)


def wlav_gain(covariance: Vector, features: Vector, weight: float) -> Vector:
    """The published WLAV gain (eq. 4.39), which takes no notice of the error.

    The equation inverts a row, so this takes its pseudo-inverse. `weight` is the reading's W.
    """
    ones = turn(np.ones(len(features)), features, 1.0)
    row = features + weight * np.linalg.solve(unpack(covariance), ones)
    return row / dot(row, row)


def smoothing_gain(orders: Vector, period: int, discount: float) -> Vector:
    """The constant gain of general exponential smoothing (eq. 4.54), for the turning state.

    `period` is in steps. Earlier periods repeat the first, so eq. 4.45 is a geometric series.
    """
    ages = np.arange(period)
    past = fitting(-ages / period, orders)
    weights = discount**ages / (1 - discount**period)
    return np.linalg.solve(np.einsum("t,ti,tj->ij", weights, past, past), past[0]).astype(float)


def apply_gain(
    mean: Floats, covariance: Vector, features: Vector, gain: Vector, error: float, noise: float
) -> None:
    """Update with any `gain`, in place.

    Joseph's form of the covariance is Kalman's plus a term in the gain's distance from Kalman's.
    """
    spread = project(covariance, features)
    variance = dot(features, spread) + noise
    correct(mean, covariance, spread, error, variance)
    correct(mean, covariance, gain - spread / variance, -error / variance, -1 / variance)


@kernel
def sage_husa(
    walks: Vector, noise: float, count: float, error: float, doubt: float, changes: Vector
) -> float:
    """Average one more reading into Q's diagonal `walks`, and return R (eqs. 4.60 and 4.61).

    `doubt` is HPHᵀ before the update. `changes` is the square of each coefficient's step plus the
    growth of its variance since the last update. A sine and its cosine share one variance, since
    turning mixes them. The published equations can go negative; these stop at LEAST_VARIANCE.
    """
    for i in range(len(walks)):
        partner = 0 if i == 0 else i + 1 if i % 2 else i - 1
        change = (changes[i] + changes[partner]) / 2
        walks[i] = max(walks[i] + (change - walks[i]) / count, LEAST_VARIANCE)
    return max(noise + (error**2 - doubt - noise) / count, LEAST_VARIANCE)

"""A regression that looks after itself: it tracks its noise, resists outliers and survives gaps.

All that one regression knows is a single-precision vector, called a cell: three numbers, the
coefficients, then their packed covariance. Variances are relative to the noise's, so the same
priors suit any scale. Single precision is safe because every coefficient walks by at least
LEAST_WALK of its prior variance, which outweighs rounding and keeps the covariance positive.
"""

import numpy as np
from numpy.typing import NDArray

from ..core.kernel import Indices, Matrix, Vector, kernel
from ..core.labels import Labels
from . import kalman, wlav

Cells = NDArray[np.float32]

LEAST_WALK = 1e-6
OUTLIER = 2.0  # standard deviations, beyond which an error's weight is limited
LARGEST_SURPRISE = 4.0  # standard deviations that one error can add to the tracked noise
NOISE_MEMORY = 40  # observations
TRUSTING_COUNT = 3  # observations before any can be called an outlier
# A feature that is missing this often, of about the last 20 times, is given up.
ABSENCES, ABSENCE_FADE = 4.0, 0.95

COUNT, NOISE, ABSENT, HEADER = range(4)
MEAN, VARIANCE, WALK = range(3)  # the rows of a prior


def prior_of(means: Vector, variances: Vector, walks: Vector) -> Matrix:
    """Each coefficient's start, its variance, and the variance of its step per observation."""
    return np.array([means, variances, np.maximum(walks, LEAST_WALK * variances)])


def new_cells(prior: Matrix, *shape: int) -> Cells:
    """`shape` copies of a new cell, or of one for each in a stack of priors."""
    return cell_table(prior, *shape).copy()


def cell_table(prior: Matrix, *shape: int) -> Cells:
    """As `new_cells`, but read-only, and far quicker for a large table."""
    *stack, _, size = prior.shape
    cells, each = np.zeros((*stack, HEADER + size * (size + 3) // 2), np.float32), np.arange(size)
    cells[..., HEADER + each] = prior[..., MEAN, :]
    cells[..., HEADER + size + each * (each + 3) // 2] = prior[..., VARIANCE, :]
    return np.broadcast_to(cells, shape + cells.shape)


def labels_of(features: tuple[str, ...]) -> Labels:
    """The labels of an array of cells, whose regressions have these `features`."""
    return Labels(features, carry=_carry)


def _carry(saved: Cells, new: Cells, sources: Indices, count: int) -> None:
    new[..., :HEADER] = saved[..., :HEADER]
    kalman.carry(saved[..., HEADER:], new[..., HEADER:], sources, count)


@kernel
def predict(cell: Cells, features: Vector) -> float:
    """The regression's value. With NaN features, that of the regression that never had them."""
    size = len(features)
    if _misses(cell, features):
        cell = cell.copy()
        _drop_missing(cell, features)
    total = 0.0
    for i in range(size):
        if not np.isnan(features[i]):
            total += features[i] * cell[HEADER + i]
    return total


@kernel
def teach(
    cell: Cells, prior: Matrix, features: Vector, observed: float, noise: float, absolute: bool
) -> None:
    """Learn from one observation, whose variance is `noise` times the usual.

    The update is Kalman's with Huber's weight, or with `absolute` least absolute value. A feature
    that is NaN now and then costs the observation; one that stays NaN is forgotten.
    """
    size = len(features)
    mean, covariance = cell[HEADER : HEADER + size], cell[HEADER + size :]
    cell[ABSENT] *= ABSENCE_FADE
    forgets = _misses(cell, features)
    if forgets:
        cell[ABSENT] += 1
        if cell[ABSENT] < ABSENCES and cell[COUNT]:
            return
        _drop_missing(cell, features)
    known = np.zeros(size, np.float32)
    for i in range(size):
        if not np.isnan(features[i]):
            known[i] = features[i]
            covariance[_packed(i, i)] += prior[WALK, i]
        elif forgets:
            covariance[_packed(i, i)] = prior[VARIANCE, i]

    trusting = cell[COUNT] < TRUSTING_COUNT or cell[NOISE] == 0
    deviation = np.inf if trusting else np.sqrt(cell[NOISE])
    if absolute and not trusting:
        surprise = wlav.update(mean, covariance, known, observed, noise, deviation / np.sqrt(noise))
    else:
        surprise = kalman.update(mean, covariance, known, observed, noise, OUTLIER * deviation)
    cell[COUNT] = min(cell[COUNT] + 1, NOISE_MEMORY)
    square = min(abs(surprise), LARGEST_SURPRISE * deviation) ** 2
    cell[NOISE] += (square - cell[NOISE]) / cell[COUNT]


@kernel
def _packed(i: int, j: int) -> int:
    return max(i, j) * (max(i, j) + 1) // 2 + min(i, j)


@kernel
def _misses(cell: Cells, features: Vector) -> bool:
    """Whether a feature that the regression relies on is NaN."""
    misses = False
    for i in range(len(features)):
        misses |= np.isnan(features[i]) and cell[HEADER + i] != 0
    return misses


@kernel
def _drop_missing(cell: Cells, features: Vector) -> None:
    """Condition on the NaN features' coefficients being zero, which is restricted least squares."""
    size = len(features)
    mean, covariance = cell[HEADER : HEADER + size], cell[HEADER + size :]
    spread = np.empty(size, np.float32)
    for i in range(size):
        if np.isnan(features[i]) and mean[i] != 0:
            for j in range(size):
                spread[j] = covariance[_packed(i, j)]
            kalman.correct(mean, covariance, spread, -np.float64(mean[i]), np.float64(spread[i]))
            mean[i] = 0
            for j in range(size):
                covariance[_packed(i, j)] = 0

"""A lasso that learns from a stream, at a fixed cost for each observation.

A cell is a matrix. It holds the running covariance of the features and the target, their means,
and one solution for each penalty in PENALTIES. An observation moves the moments, and each solution
then takes a few sweeps of coordinate descent from where it stood. The solution used is the one
that has best predicted observations before learning them.
"""

import numpy as np

from ..core.kernel import Matrix, Vector, kernel
from .kalman import dot

# In standard errors of a correlation: the lasso drops a feature whose correlation is below this.
PENALTIES = (4.0, 2.0, 1.0, 0.5, 0.25)
SWEEPS = 3
MEMORY = 1000.0  # observations
SCORE_MEMORY = 200.0
# Observations' worth of ridge, lest a feature that has hardly varied yet take a huge coefficient.
RIDGE = 1.0
OUTLIER = 2.5  # standard deviations, at which the target is clipped
TRUSTING_COUNT = 10  # observations before that

# The last rows of a cell. A solution's row ends in its score, and the count's is otherwise empty.
MEANS, COUNT = -2, -1


def new_cells(features: int, *shape: int) -> Matrix:
    return np.zeros((*shape, features + 1 + len(PENALTIES) + 2, features + 1))


@kernel
def descend(moments: Matrix, penalty: float, ridge: float, beta: Vector, sweeps: int) -> None:
    """Move `beta` towards the least of ½ var(y − xβ) + penalty Σ sd(xⱼ) |βⱼ| + ½ ridge |β|².

    `moments` is the covariance of (x, y). This is Takeda (2016), eq. 5.30, whose x is standardised.
    """
    size = len(beta)
    for _ in range(sweeps):
        for j in range(size):
            variance = moments[j, j]
            pull = moments[j, size] - dot(beta, moments[j]) + variance * beta[j]
            excess = abs(pull) - penalty * np.sqrt(variance)
            beta[j] = np.sign(pull) * excess / (variance + ridge) if excess > 0 else 0.0


@kernel
def predict(cell: Matrix, features: Vector) -> float:
    """The value of `features` under the penalty that has forecast best."""
    size = len(features)
    best = size + 1
    for row in range(best, best + len(PENALTIES)):
        if cell[row, size] < cell[best, size]:
            best = row
    return _value(cell, best, features)


@kernel
def teach(cell: Matrix, features: Vector, observed: float) -> None:
    """Learn from one observation, in place."""
    size = len(features)
    for row in range(size + 1, size + 1 + len(PENALTIES)):
        miss = abs(observed - _value(cell, row, features))
        cell[row, size] += (miss - cell[row, size]) / SCORE_MEMORY

    count = cell[COUNT, 0] = min(cell[COUNT, 0] + 1, MEMORY)
    gaps = np.empty(size + 1)
    for i in range(size):
        gaps[i] = features[i] - cell[MEANS, i]
    gaps[size] = observed - cell[MEANS, size]
    if count > TRUSTING_COUNT and cell[size, size] > 0:
        limit = OUTLIER * np.sqrt(cell[size, size])
        gaps[size] = min(max(gaps[size], -limit), limit)
    share = 1 / count
    for i in range(size + 1):
        cell[MEANS, i] += share * gaps[i]
        for j in range(size + 1):
            cell[i, j] = (1 - share) * (cell[i, j] + share * gaps[i] * gaps[j])

    standard_error = np.sqrt(cell[size, size] / count)
    for i, penalty in enumerate(PENALTIES):
        descend(cell, penalty * standard_error, RIDGE / count, cell[size + 1 + i, :size], SWEEPS)


@kernel
def _value(cell: Matrix, row: int, features: Vector) -> float:
    """The prediction of the solution in `row`. Its intercept is shrunk while data is scarce."""
    size, count = len(features), cell[COUNT, 0]
    total = cell[MEANS, size] * count / (count + TRUSTING_COUNT)
    for i in range(size):
        total += cell[row, i] * (features[i] - cell[MEANS, i])
    return total

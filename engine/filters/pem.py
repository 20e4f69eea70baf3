"""The recursive prediction-error method for A(q) y = B(q)/F(q) u + C(q)/D(q) e (Kaur 2014, eq. 4).

C, D and F are of first order; A and B have any number of terms. A step is Gauss-Newton's: the
update of `regression`, with the prediction's gradient for features. A polynomial whose prior mean
and variance are zero stays at 1, which gives ARX, ARMAX and Box-Jenkins.

The parameters are c, d and f, then those of the past outputs (−a) and of the inputs (b). A
*carry* is what one step leaves for the next: three signals, and the gradients of two of them.
"""

import numpy as np

from ..core.kernel import Matrix, Vector, kernel
from . import regression
from .regression import HEADER, Cells

C, D, F, POLYNOMIALS = range(4)
RESPONSE, DISTURBANCE, ERROR, SIGNALS = range(4)  # B/F u; A y less that; and e
LARGEST_ROOT = 0.9  # keeps the predictor stable, and its memory short


def carry_size(parameters: int) -> int:
    return SIGNALS + 2 * parameters


@kernel
def predict(cell: Cells, carry: Cells, regressors: Vector, lags: int) -> float:
    """The next output. `regressors` holds `lags` past outputs, and then the inputs."""
    echo, response, disturbance = _parts(cell, carry, regressors, lags)
    return echo + response + disturbance


@kernel
def step(
    cell: Cells,
    prior: Matrix,
    carry: Cells,
    regressors: Vector,
    lags: int,
    observed: float,
    noise: float,
) -> None:
    """Step `cell` and `carry` past one output, in place. If it is NaN only the carry moves."""
    size = POLYNOMIALS + len(regressors)
    c, d, f = cell[HEADER + C], cell[HEADER + D], cell[HEADER + F]
    echo, response, disturbance = _parts(cell, carry, regressors, lags)
    error = 0.0 if np.isnan(observed) else observed - echo - response - disturbance

    # Both gradients are kept negated: that of the disturbance, and that of the error.
    gradient, fitted = np.empty(size), 0.0
    for i in range(size):
        before = carry[SIGNALS + i]
        if i < POLYNOMIALS:
            now = -f * before - (carry[RESPONSE] if i == F else 0.0)
        else:
            now = regressors[i - POLYNOMIALS] - (f * before if i >= POLYNOMIALS + lags else 0.0)
        own = carry[ERROR] if i == C else -carry[DISTURBANCE] if i == D else 0.0
        gradient[i] = now + d * before + own - c * carry[SIGNALS + size + i]
        carry[SIGNALS + i], carry[SIGNALS + size + i] = now, gradient[i]
        fitted += gradient[i] * cell[HEADER + i]
    carry[RESPONSE], carry[DISTURBANCE], carry[ERROR] = response, disturbance + error, error

    if not np.isnan(observed):
        regression.teach(cell, prior, gradient, fitted + error, noise, False)
        for i in range(HEADER, HEADER + POLYNOMIALS):
            cell[i] = min(max(cell[i], -LARGEST_ROOT), LARGEST_ROOT)


@kernel
def _parts(cell: Cells, carry: Cells, regressors: Vector, lags: int) -> tuple[float, float, float]:
    """What the past outputs, the inputs and the past disturbance each add to the prediction."""
    echo, response = 0.0, -np.float64(cell[HEADER + F]) * carry[RESPONSE]
    for i in range(lags):
        echo += cell[HEADER + POLYNOMIALS + i] * regressors[i]
    for i in range(lags, len(regressors)):
        response += cell[HEADER + POLYNOMIALS + i] * regressors[i]
    disturbance = cell[HEADER + C] * carry[ERROR] - cell[HEADER + D] * carry[DISTURBANCE]
    return echo, response, float(disturbance)

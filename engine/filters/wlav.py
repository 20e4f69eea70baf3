"""A weighted least-absolute-value update for regression coefficients."""

import numpy as np

from ..kernel import Vector, vector_kernel
from .kalman import correct, dot, project


@vector_kernel
def update(
    mean: Vector, covariance: Vector, features: Vector, observed: float, deviation: float
) -> float:
    """Move `mean` to the minimum of |error| / `deviation` plus the Gaussian prior's penalty.

    The minimum has a closed form: fit the observation exactly if that is near, and otherwise stop
    after a step of fixed length towards it. So one reading's pull is bounded, however wrong it is.
    The gain of Persaud (1991), eq. 4.39, ignores the error and lacks that property (his §6.3.3).

    The packed `covariance` shrinks by the Fisher information of a Laplace error with mean absolute
    value `deviation`, or by the weight `deviation` × |error| of a larger error, which tells less.
    Returns the error over the square root of its predicted variance.
    """
    spread = project(covariance, features)
    error = observed - dot(features, mean)
    doubt = dot(features, spread)
    variance = doubt + deviation * max(deviation, abs(error))
    pull = np.sign(error) * min(abs(error) / doubt, 1 / deviation) if doubt > 0 else 0.0
    correct(mean, covariance, spread, pull * variance, variance)
    return error / np.sqrt(doubt + deviation**2)

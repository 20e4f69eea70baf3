"""A weighted least-absolute-value update for regression coefficients."""

import numpy as np

from ..core.kernel import Floats, vector_kernel
from .kalman import correct, dot, project


@vector_kernel
def update(
    mean: Floats, covariance: Floats, features: Floats, observed: float, noise: float, weight: float
) -> float:
    """Move `mean` to the minimum of `weight` × |error| plus the Gaussian prior's penalty.

    The minimum has a closed form: fit the observation exactly if that is near, and otherwise stop
    after a step of fixed length towards it. So one reading's pull is bounded, however wrong it is.
    The gain of Persaud (1991), eq. 4.39, ignores the error and lacks that property (his §6.3.3).

    The packed `covariance` shrinks as for an observation of variance `noise`, or of |error| /
    `weight` if that is more. Returns the error over the square root of its predicted variance.
    """
    spread = project(covariance, features)
    error = observed - dot(features, mean)
    doubt = dot(features, spread)
    if doubt > 0 and weight > 0:
        variance = doubt + max(noise, abs(error) / weight)
        pull = np.sign(error) * min(abs(error) / doubt, weight)
        correct(mean, covariance, spread, pull * variance, variance)
    return error / np.sqrt(doubt + noise)

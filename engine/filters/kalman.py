"""The Kalman filter for regression coefficients, of which recursive least squares is a case.

A covariance is stored as its packed lower triangle, row after row. That halves the state and the
work, and keeps it exactly symmetric.
"""

import numpy as np

from ..core.kernel import Floats, Indices, Matrix, vector_kernel
from ..core.labels import NEW


def pack(covariance: Matrix) -> Floats:
    return covariance[np.tril_indices(len(covariance))]


def unpack(packed: Floats) -> Matrix:
    size = int(np.sqrt(2 * len(packed)))
    lower = np.zeros((size, size))
    lower[np.tril_indices(size)] = packed
    return lower + np.tril(lower, -1).T


def carry(saved: Floats, new: Floats, sources: Indices, count: int) -> None:
    """Move filters of `count` coefficients to `new` ones, which hold the prior of the others.

    The last axis of both is the mean, then the packed covariance. `sources` has each new
    coefficient's former place, or NEW. Those left out are conditioned on being zero, so that the
    rest take over what they explained.
    """
    size, kept = len(sources), np.flatnonzero(sources != NEW)
    for at in np.ndindex(saved.shape[:-1]):
        mean, covariance = saved[at][:count].astype(float), unpack(saved[at][count:])
        for gone in np.setdiff1d(np.arange(count), sources):
            if covariance[gone, gone] > 0:
                gain = covariance[gone] / covariance[gone, gone]
                mean -= gain * mean[gone]
                covariance -= np.outer(gain, covariance[gone])
        joined = unpack(new[at][size:])
        joined[np.ix_(kept, kept)] = covariance[np.ix_(sources[kept], sources[kept])]
        new[at][kept], new[at][size:] = mean[sources[kept]], pack(joined)


@vector_kernel
def dot(left: Floats, right: Floats) -> float:
    """The inner product, over the length of `left`."""
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@vector_kernel
def project(covariance: Floats, features: Floats) -> Floats:
    """The packed `covariance` times `features`."""
    product = np.zeros(len(features), covariance.dtype)
    start = 0
    for i in range(len(features)):
        row, feature = covariance[start : start + i], features[i]
        total = covariance[start + i] * feature
        # Two loops: a sum in a loop that also writes would be ordered by where the arrays lie.
        for j in range(i):
            total += row[j] * features[j]
        for j in range(i):
            product[j] += row[j] * feature
        product[i] += total
        start += i + 1
    return product


@vector_kernel
def correct(
    mean: Floats, covariance: Floats, spread: Floats, error: float, variance: float
) -> None:
    """Finish an update, given `spread` from `project` and the `variance` of the `error`."""
    start = 0
    for i in range(len(mean)):
        gain = covariance.dtype.type(spread[i] / variance)
        mean[i] += gain * error
        row = covariance[start : start + i + 1]
        for j in range(i + 1):
            row[j] -= gain * spread[j]
        start += i + 1


@vector_kernel
def walk(covariance: Floats, variances: Floats, scale: float) -> None:
    """Let each coefficient take a random step, of variance `scale` times its own `variances`."""
    for i in range(len(variances)):
        covariance[i * (i + 3) // 2] += scale * variances[i]


@vector_kernel
def update(
    mean: Floats, covariance: Floats, features: Floats, observed: float, noise: float, limit: float
) -> float:
    """Move `mean` and `covariance` to the posterior of one observation, in place.

    `noise` is the observation's variance. An error of more than `limit` times the square root of
    its predicted variance moves the mean only as far as one of that size (Huber's weight); with an
    infinite `limit` this is the exact filter. Returns the error over that square root.
    """
    spread = project(covariance, features)
    error = observed - dot(features, mean)
    variance = dot(features, spread) + noise
    surprise = error / np.sqrt(variance)
    excess = abs(surprise) / limit if abs(surprise) > limit else 1.0
    correct(mean, covariance, spread, error, variance * excess)
    return surprise

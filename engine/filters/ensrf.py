"""The ensemble square-root filter for one observation at a time (Takeda 2016, §4.2.8).

An ensemble is a states × members array of either precision.

System noise that is drawn at random correlates with every state by chance, and the filter then
learns from those correlations: a constant's spread collapses within a few times `members` steps.
`resample` and `perturb` add noise that has no such correlation, so nothing needs inflating.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.kernel import Vector, kernel, vector_kernel
from .random import Generator, normals, seeded, sign

Ensemble = NDArray[np.floating[Any]]

LEAST_OWN_VARIANCE = 1e-5  # the share of a state's variance that rounding must leave unexplained


@vector_kernel
def assimilate(ensemble: Ensemble, predicted: Vector, observed: float, noise: float) -> None:
    """Move `ensemble` (states × members) to the posterior of one observation, in place.

    The square-root update of Takeda (2016), eqs. 4.40–4.47. `predicted` is what each member expects
    to observe, and `noise` is the observation's variance.
    """
    members = len(predicted)
    expected, spread = moments(predicted)
    u, v = math.sqrt(spread + noise), math.sqrt(noise)
    if u == 0:
        return
    deviations, moves = np.empty(members, ensemble.dtype), np.empty(members, ensemble.dtype)
    for member in range(members):
        deviation = predicted[member] - expected
        deviations[member] = deviation / (members - 1)
        moves[member] = (observed - expected) / (u * u) - deviation / (u * (u + v))
    for state in range(len(ensemble)):
        # Any member will do as the origin. One is needed, or a large mean drowns a small spread.
        origin = ensemble[state, 0]
        m = origin - origin
        for member in range(members):
            m += (ensemble[state, member] - origin) * deviations[member]
        for member in range(members):
            ensemble[state, member] += m * moves[member]


@vector_kernel
def moments(values: Ensemble) -> tuple[float, float]:
    """The mean and the variance of one value for each member."""
    mean = variance = 0.0
    for member in range(len(values)):
        mean += values[member]
    mean /= len(values)
    for member in range(len(values)):
        variance += (values[member] - mean) ** 2
    return mean, variance / (len(values) - 1)


@vector_kernel
def means(ensemble: Ensemble) -> Vector:
    """Each state's mean over the members."""
    states, members = ensemble.shape
    result = np.empty(states)
    for state in range(states):
        total = 0.0
        for member in range(members):
            total += ensemble[state, member]
        result[state] = total / members
    return result


@cache
def patterns(members: int) -> NDArray[np.float32]:
    """`members` - 1 fixed samples, each of mean 0 and variance 1, and no two of them correlated."""
    draws = normals(seeded(members), members * members).reshape(members, members)
    draws[:, 0] = 1
    basis = np.linalg.qr(draws).Q.T[1:] * math.sqrt(members - 1)
    return np.ascontiguousarray(basis, np.float32)


@vector_kernel
def resample(ensemble: Ensemble, noise: Vector, samples: Ensemble, generator: Generator) -> None:
    """Draw new members with the same mean and covariance, plus each state's variance in `noise`.

    This is second-order exact sampling. `samples` are the `patterns`, of which it uses one for each
    state. Until the next call, each of the others can serve `perturb` once.
    """
    states, members = ensemble.shape
    centre = means(ensemble)
    for state in range(states):
        for member in range(members):
            ensemble[state, member] -= centre[state]
    root = _covariance_root(ensemble, noise)
    signs = np.empty(states)
    weights, drawn = np.empty(states, ensemble.dtype), np.empty(members, ensemble.dtype)
    for state in range(states):
        signs[state] = sign(generator)
        for other in range(state + 1):
            weights[other] = root[state, other] * signs[other]
        for member in range(members):
            drawn[member] = 0
        for other in range(state + 1):
            weight = weights[other]
            for member in range(members):
                drawn[member] += weight * samples[other, member]
        for member in range(members):
            ensemble[state, member] = centre[state] + drawn[member]


@vector_kernel
def _covariance_root(deviations: Ensemble, noise: Vector) -> NDArray[np.float64]:
    """The lower Cholesky factor of the covariance, with `noise` added to its diagonal."""
    states, members = deviations.shape
    root = np.zeros((states, states))
    for state in range(states):
        for other in range(state + 1):
            product = deviations[0, 0] - deviations[0, 0]
            for member in range(members):
                product += deviations[state, member] * deviations[other, member]
            root[state, other] = product / (members - 1)
    for other in range(states):
        variance, explained = root[other, other] + noise[other], 0.0
        for earlier in range(other):
            explained += root[other, earlier] ** 2
        root[other, other] = math.sqrt(max(variance - explained, LEAST_OWN_VARIANCE * variance))
        inverse = 1 / root[other, other] if variance > 0 else 0.0
        for state in range(other + 1, states):
            explained = 0.0
            for earlier in range(other):
                explained += root[state, earlier] * root[other, earlier]
            root[state, other] = (root[state, other] - explained) * inverse
    return root


@kernel
def perturb(values: Ensemble, noise: float, sample: Ensemble, generator: Generator) -> None:
    """Add the variance `noise` to one state's `values`, along one of the unused `patterns`."""
    size = sign(generator) * math.sqrt(noise)
    for member in range(len(values)):
        values[member] += size * sample[member]


@kernel
def bounded(free: float, low: float, high: float) -> float:
    """The value between `low` and `high` whose logit is `free` (eq. 4.52)."""
    return low + (high - low) / (1 + math.exp(-free))

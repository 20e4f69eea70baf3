"""The analysis steps of the ensemble Kalman filters, for several observations (Takeda 2016, §4.2).

Each moves `ensemble` (states × members) to the posterior, in place. `predicted` (observations ×
members) is what each member expects to observe, so H may be nonlinear, and `noise` is R, the
positive definite covariance of `observed`. Deviations are over √(members − 1) throughout, so that
R stands where the paper has R̃.

All but `enkf` give the Kalman filter's mean and covariance exactly.
"""

import math

import numpy as np
from numpy.linalg import cholesky, eigh, qr, solve, svd

from ..core.kernel import Matrix, Vector
from .ensrf import Ensemble
from .random import Generator, normals
from .threads import one_thread


@one_thread()
def enkf(
    ensemble: Ensemble, predicted: Matrix, observed: Vector, noise: Matrix, generator: Generator
) -> None:
    """The filter with perturbed observations, eqs. 4.12–4.13.

    The perturbations are centred, so only the covariance has a sampling error.
    """
    (_, d), (_, hd) = _split(ensemble), _split(predicted)
    w = cholesky(noise) @ normals(generator, predicted.size).reshape(predicted.shape)
    w -= w.mean(1, keepdims=True)
    gain = solve(hd @ hd.T + noise, hd @ d.T).T
    ensemble += gain @ (observed[:, None] + w - predicted)


@one_thread()
def eakf(ensemble: Ensemble, predicted: Matrix, observed: Vector, noise: Matrix) -> None:
    """The ensemble adjustment filter, eqs. 4.14–4.19, which works in the space of the states.

    Eq. 4.17 wants the mean of Ŷ. Eq. 4.18 has the right covariance, but shuffles the members even
    when the observation says nothing, so here Z′ follows (I + B)^−½. The result is then the same
    for any orthonormal V in eq. 4.14, and a QR decomposition finds one faster than the SVD.
    """
    (mean, d), (expected, hd) = _split(ensemble), _split(predicted)
    v, root = qr(np.vstack([d, hd]).T)
    ug, hug = root.T[: len(d)], root.T[len(d) :]
    whitened, innovation = _whiten(noise, hug, observed - expected)
    z, b = _eigenpairs(whitened)
    mean += ug @ (z @ (z.T @ (whitened.T @ innovation) / (1 + b)))
    _join(ensemble, mean, _scale_along(ug, z, (1 + b) ** -0.5) @ v.T)


@one_thread()
def ensrf(ensemble: Ensemble, predicted: Matrix, observed: Vector, noise: Matrix) -> None:
    """The ensemble square-root filter, eqs. 4.20–4.26. For one observation see `ensrf.assimilate`.

    The + before (U + V)⁻¹ in eq. 4.23 should be a product, and eq. 4.24 wants the means of X̂ and Ŷ.
    """
    (mean, d), (expected, hd) = _split(ensemble), _split(predicted)
    u, v = cholesky(noise + hd @ hd.T), cholesky(noise)
    m = solve(u, hd @ d.T).T  # D̂ D̂′ H′ (U′)⁻¹
    _join(ensemble, mean + m @ solve(u, observed - expected), d - m @ solve(u + v, hd))


@one_thread()
def enkf_sr(ensemble: Ensemble, predicted: Matrix, observed: Vector, noise: Matrix) -> None:
    """Evensen's square-root filter, eqs. 4.27–4.32, which works in the space of the observations.

    Eqs. 4.27 and 4.28 want the deviations of Ŷ, and eq. 4.28 has G^−½ for B^−½. Eq. 4.29 repeats
    the EnSRF's gain, with a U that here means something else: it should be D̂ (HD̂)′ Z B⁻¹ Z′.
    """
    (mean, d), (expected, hd) = _split(ensemble), _split(predicted)
    b, z = eigh(noise + hd @ hd.T)
    _, g, vt = svd(z.T @ hd / np.sqrt(b)[:, None], full_matrices=False)
    mean += d @ (hd.T @ (z @ (z.T @ (observed - expected) / b)))
    _join(ensemble, mean, _scale_along(d, vt.T, np.sqrt(np.maximum(1 - g * g, 0))))


@one_thread()
def etkf(ensemble: Ensemble, predicted: Matrix, observed: Vector, noise: Matrix) -> None:
    """The ensemble transform filter, eqs. 4.33–4.37, which works in the space of the members.

    The gain of eq. 4.34 is states × observations, not as printed. Eigenvalues of 1 change nothing,
    and are left out.
    """
    (mean, d), (expected, hd) = _split(ensemble), _split(predicted)
    whitened, innovation = _whiten(noise, hd, observed - expected)
    z, excess = _eigenpairs(whitened)
    b = 1 + excess
    mean += d @ (z @ (z.T @ (whitened.T @ innovation) / b))
    _join(ensemble, mean, _scale_along(d, z, b**-0.5))


def _split(ensemble: Ensemble) -> tuple[Vector, Matrix]:
    """The mean and the deviations, eqs. 4.7 and 4.9, in double precision."""
    members = ensemble.shape[1]
    mean = ensemble.sum(1, dtype=np.float64) / members
    return mean, (ensemble - mean[:, None]) / math.sqrt(members - 1)


def _join(ensemble: Ensemble, mean: Vector, deviations: Matrix) -> None:
    ensemble[:] = mean[:, None] + deviations * math.sqrt(ensemble.shape[1] - 1)


def _whiten(noise: Matrix, deviations: Matrix, innovation: Vector) -> tuple[Matrix, Vector]:
    """`deviations` and `innovation` in units in which R is the identity."""
    inverse = np.linalg.inv(cholesky(noise))
    return inverse @ deviations, inverse @ innovation


def _eigenpairs(a: Matrix) -> tuple[Matrix, Vector]:
    """The eigenvectors and eigenvalues of a′a: one for each row of `a`, since the rest are 0."""
    _, singular, vt = svd(a, full_matrices=False)
    return vt.T, singular**2


def _scale_along(a: Matrix, z: Matrix, factors: Vector) -> Matrix:
    """a Z diag(factors) Z′, with a factor of 1 in the directions that `z` leaves out."""
    return a + (a @ z * (factors - 1)) @ z.T

"""Principal components of weighted samples that may have gaps (Ribeiro 2017, §4.1.1)."""

from typing import NamedTuple

import numpy as np

from ..core.kernel import Matrix, Vector


class Components(NamedTuple):
    """The mean of each variable, and the projection of the distances from it."""

    centre: Vector
    transform: Matrix  # variables × components, the strongest first; it also standardises


def centred(samples: Matrix, centre: Vector) -> Matrix:
    """Distances from `centre`. A missing value is taken to lie on it."""
    return np.where(np.isnan(samples), 0.0, samples - centre)


def principal_components(
    samples: Matrix, weights: Vector, share: float, least_variance: float
) -> Components:
    """The fewest components that hold `share` of the standardised variables' variance.

    `least_variance` is added to each variable's, so that one that has hardly moved yet, or a rare
    event, is not magnified.
    """
    present = weights @ ~np.isnan(samples)
    centre = weights @ np.nan_to_num(samples) / np.where(present > 0, present, 1.0)
    distances = centred(samples, centre) * np.sqrt(weights / weights.sum())[:, None]
    covariance = distances.T @ distances
    scales = np.sqrt(covariance.diagonal() + least_variance)
    variances, axes = np.linalg.eigh(covariance / np.outer(scales, scales))
    held = np.cumsum(variances[::-1].clip(0))
    count = np.searchsorted(held, share * held[-1]) + 1
    return Components(centre, axes[:, ::-1][:, :count] / scales[:, None])

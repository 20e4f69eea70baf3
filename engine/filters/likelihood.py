"""The variance of the observation noise, by maximum likelihood (Takeda 2016, §4.3)."""

import numpy as np

from ..core.kernel import Vector


def log_likelihoods(predicted: Vector, observed: float, noises: Vector) -> Vector:
    """The logarithm of eq. 4.48 for each variance in `noises`, given each member's prediction.

    The variance with the greatest sum of these over time is the estimate of eq. 4.49.
    """
    squares = (predicted - observed) ** 2
    nearest = squares.min()  # taken out of the sum, which could otherwise round to 0
    density = np.exp((nearest - squares) / (2 * noises[:, None])).mean(1)
    return np.log(density / np.sqrt(2 * np.pi * noises)) - nearest / (2 * noises)

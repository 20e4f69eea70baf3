"""The first-entry grey model FGM(1,1) (Ribeiro 2017, eqs. 4.2–4.8)."""

import numpy as np

from ..core.kernel import Vector, kernel

FASTEST = 0.5  # the largest |α|: a series that grows or decays faster than this is no trend


@kernel
def grey_forecast(series: Vector) -> float:
    """The next value of `series`, oldest first, from an exponential fitted to its running sum."""
    count = len(series)
    total = mean = squares = products = 0.0
    for value in series:
        background = total + value / 2
        total, mean = total + value, mean + background / count
        squares, products = squares + background**2, products + background * value
    spread = squares - count * mean**2
    # Zeros, or values that cancel, leave the sum level and α undefined.
    alpha = (mean * total - products) / spread if spread > 1e-12 * squares else 0.0
    alpha = min(max(alpha, -FASTEST), FASTEST)
    beta = total / count + alpha * mean
    return beta * np.exp(-alpha * count) * (-np.expm1(-alpha) / alpha if alpha else 1.0)

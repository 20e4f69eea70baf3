"""The scale on which the regressions work: a logarithm that goes on straight below a knee.

Effects on load are mostly proportional, which calls for a logarithm, but small meters and net load
reach zero and pass it.
"""

import numpy as np

from ..core.kernel import kernel

KNEE = 0.35  # of the usual level
CEILING = 5.0  # the largest logarithm that is turned back, so that no forecast overflows


@kernel
def to_scale(value: float) -> float:
    """A load over its usual level, on the regressions' scale."""
    return np.log(value) if value > KNEE else np.log(KNEE) + value / KNEE - 1


@kernel
def from_scale(value: float) -> float:
    """The inverse of `to_scale`."""
    if value > np.log(KNEE):
        return np.exp(min(value, CEILING))
    return KNEE * (value - np.log(KNEE) + 1)

"""The scale on which the regressions work, from a logarithm to a straight line.

Effects on a large load are mostly proportional, which calls for a logarithm. A site's load, or net
load, nears zero and passes it, and its effects add up. So the logarithm is of the load drawn
towards its usual level by `Frame.bend`, and goes on straight below a knee. The slope at that level
is always 1, so what has been learnt holds while the bend changes.
"""

import numpy as np

from ..core.frame import SMALLEST_SIZE
from ..core.kernel import kernel

GRID_BEND = 0.9
KNEE = 0.35  # of the usual level
CEILING = 5.0  # the largest logarithm that is turned back, so that no forecast overflows


@kernel
def to_scale(value: float, bend: float) -> float:
    """A load over its usual level, on the regressions' scale."""
    drawn = bend * value + (1 - bend)
    return (np.log(drawn) if drawn > KNEE else np.log(KNEE) + drawn / KNEE - 1) / bend


@kernel
def from_scale(value: float, bend: float) -> float:
    """The inverse of `to_scale`."""
    value *= bend
    drawn = (
        np.exp(min(value, CEILING)) if value > np.log(KNEE) else KNEE * (value - np.log(KNEE) + 1)
    )
    return (drawn - (1 - bend)) / bend


@kernel
def size_of(value: float, bend: float) -> float:
    """What errors and effects at this load are in proportion to; 1 at the usual level."""
    return max(abs(bend * value + (1 - bend)), SMALLEST_SIZE)


@kernel
def to_log(value: float) -> float:
    """`to_scale` at its full bend."""
    return to_scale(value, 1.0)


@kernel
def from_log(value: float) -> float:
    """The inverse of `to_log`."""
    return from_scale(value, 1.0)


@kernel
def is_grid(bend: float) -> bool:
    """Whether the load keeps far from zero, as a sum of many does, and never starts or stops."""
    return bend > GRID_BEND

"""Random numbers whose whole state is one small array, so that it can be saved with an area.

The generator is SplitMix64 (Steele, Lea and Flood 2014).
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..core.kernel import Vector, kernel

Generator = NDArray[np.int64]


def seeded(seed: int) -> Generator:
    """The state of a new generator. Every draw advances it in place."""
    return np.array([seed % 2**64], np.uint64).view(np.int64)


@kernel
def bits(generator: Generator) -> np.uint64:
    """The next 64 random bits."""
    state = np.uint64(generator[0]) + np.uint64(0x9E3779B97F4A7C15)
    generator[0] = np.int64(state)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@kernel
def uniform(generator: Generator) -> float:
    """A number from 0 up to, but never, 1."""
    return float(bits(generator) >> np.uint64(11)) / 2.0**53


@kernel
def sign(generator: Generator) -> float:
    """1 or -1, with equal chance."""
    return 1.0 if uniform(generator) < 0.5 else -1.0


@kernel
def normals(generator: Generator, count: int) -> Vector:
    """Standard normal numbers, by the Box-Muller transform."""
    draws = np.empty(count + 1)
    for i in range(0, count, 2):
        radius = math.sqrt(-2 * math.log(1 - uniform(generator)))
        angle = 2 * math.pi * uniform(generator)
        draws[i], draws[i + 1] = radius * math.cos(angle), radius * math.sin(angle)
    return draws[:count]

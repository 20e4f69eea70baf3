"""The randomness of the simulated areas."""

import math
from functools import lru_cache
from statistics import NormalDist

from xxhash import xxh3_64_intdigest


class Chance:
    """Random numbers that are looked up by what they are for, rather than drawn in turn."""

    def __init__(self, seed: str) -> None:
        self._seed = seed
        self.normal = lru_cache(maxsize=256)(self._normal)

    def uniform(self, purpose: str, number: int) -> float:
        bits = xxh3_64_intdigest(f"{self._seed}/{purpose}/{number}".encode()) >> 12
        return (bits + 0.5) / 2**52

    def drift(self, purpose: str, time: int, period: int) -> float:
        """Smooth noise with a variance of one, which forgets itself in about `period` seconds."""
        number, past = divmod(time, period)
        angle = math.pi / 2 * past / period
        before, after = self.normal(purpose, number), self.normal(purpose, number + 1)
        return math.cos(angle) * before + math.sin(angle) * after

    def _normal(self, purpose: str, number: int) -> float:
        return NormalDist().inv_cdf(self.uniform(purpose, number))

"""One table gives each feature of a regression its name, its place and its prior.

A kernel writes a feature by name, as `out[AT.day_off]`, where `AT` is the table's `places`. The
names are saved with what is learnt, so rows may be added, dropped or moved, but a feature whose
meaning changes needs a new name.
"""

from collections import namedtuple
from collections.abc import Iterable
from functools import lru_cache
from itertools import accumulate, chain
from typing import Any, NamedTuple

import numpy as np


class Feature(NamedTuple):
    """One regressor, or with `each` a run of them that differ only in that."""

    name: str
    variance: float = 1.0  # of its coefficient before any data, relative to the noise
    each: Iterable[object] | None = None
    mean: float = 0.0  # of its coefficient before any data

    @property
    def names(self) -> list[str]:
        return [self.name] if self.each is None else [f"{self.name}:{one}" for one in self.each]


class Features:
    """`rows` in order. `names`, `means` and `variances` have an entry for every regressor."""

    def __init__(self, *rows: Feature) -> None:
        self.rows = rows
        names = [row.names for row in rows]
        self.names, counts = tuple(chain.from_iterable(names)), list(map(len, names))
        self.means = np.repeat([row.mean for row in rows], counts).astype(float)
        self.variances = np.repeat([row.variance for row in rows], counts).astype(float)
        self._firsts = list(accumulate(counts, initial=0))
        if len(set(self.names)) < len(self.names):
            raise ValueError("two features have one name")

    def __len__(self) -> int:
        return len(self.names)

    def __add__(self, other: "Features") -> "Features":
        return _joined(self, other)

    @property
    def places(self) -> Any:
        """Each row's first place by its name, and `end` after the last. Kernels can read it."""
        return namedtuple("Places", [*(row.name for row in self.rows), "end"])(*self._firsts)  # pyright: ignore


@lru_cache(maxsize=256)  # every area that opens joins the same tables
def _joined(first: Features, second: Features) -> Features:
    return Features(*first.rows, *second.rows)

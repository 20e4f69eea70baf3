"""What a total's members have issued at one time, added up."""

import msgspec
import numpy as np
from msgspec import Struct

from ..core.kernel import Matrix
from ..core.memory import Memory, packed

# The columns of a sum. All but UPWARD are in MW.
SUM = 0
DOUBT = 1  # the mean absolute error that the members' bands suggest
UPWARD = 2  # the share of those bands that lies above their medians
LOWEST, HIGHEST = 3, 4  # the sums of their outer quantiles


class Sums(Struct, frozen=True):
    """Plain values, so that a journal can hold them."""

    time: int  # of the issue
    # By `key_of`: the marks for `quality`, and a row for each interval.
    parts: dict[str, tuple[list[str], list[list[float]]]]


def key_of(target: str, start: int | None) -> str:
    """Of the day that begins at `start`; with None, of HAM."""
    return f"{target}/{start or ''}"


class StandingSums:
    """The last that were given. They are saved, as a checkpoint may fall before their issue."""

    def __init__(self, memory: Memory) -> None:
        self._saved = memory.array_map("latest")
        kept = self._saved.items.get(0)
        self._sums = Sums(-1, {}) if kept is None else msgspec.msgpack.decode(kept.data, type=Sums)

    def keep(self, sums: Sums) -> None:
        self._sums = sums
        self._saved.put(0, packed(sums))

    def has(self, target: str, time: int) -> bool:
        return self._sums.time == time and key_of(target, None) in self._sums.parts

    def get(self, target: str, start: int | None) -> tuple[list[str], Matrix]:
        quality, rows = self._sums.parts[key_of(target, start)]
        return quality, np.array(rows)

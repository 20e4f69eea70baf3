"""Holds back readings that skip ahead, so that one wrong timestamp cannot move an area's clock."""

import numpy as np

from .kernel import Vector
from .memory import Memory
from .settings import AreaSettings

MOST_HELD = 48


class Sequencer:
    """A reading that skips ahead waits for a second one, within a day of it, to bear it out."""

    def __init__(self, settings: AreaSettings, memory: Memory) -> None:
        self._near = settings.per_day
        self._held = memory.shelf("held")

    def __bool__(self) -> bool:
        return bool(self._held.items)

    @property
    def steps(self) -> list[int]:
        return sorted(self._held.items)

    def hold(self, step: int, values: Vector) -> int | None:
        """Hold a reading. Returns the last step that is now beyond doubt, if this confirms any."""
        earlier = self._held.items.get(step, values)
        self._held.put(step, np.where(np.isnan(values), earlier, values))
        near = [held for held in self._held.items if abs(held - step) <= self._near]
        # The later of the two may itself be the wrong one, so it has to wait for its own turn.
        return min(near) if len(near) > 1 else None

    def take(self, last: int) -> tuple[int, Vector] | None:
        """The earliest held reading, if it is for step `last` or before."""
        first = min(self._held.items, default=last + 1)
        return (first, self._held.pop(first)) if first <= last else None

    def take_strays(self, expected: int | None) -> list[tuple[int, Vector]]:
        """The readings to give up on: any too many, and those far past a reading for `expected`."""
        steps = self.steps
        strays = [
            step
            for rank, step in enumerate(steps)
            if rank >= MOST_HELD or (expected is not None and step > expected + self._near)
        ]
        return [(step, self._held.pop(step)) for step in strays]

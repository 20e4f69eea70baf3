"""Holds back readings that skip ahead, so that one wrong timestamp cannot move an area's clock."""

import numpy as np

from ..core.kernel import Vector
from ..core.memory import Memory
from ..core.targets import METERED
from ..settings import AreaSettings

MOST_HELD = 48


class ReadingOrder:
    """A reading that skips ahead waits for a second one, within a day of it, to bear it out.

    One that lacks a value which the last interval had, such as its PV, waits for the rest.
    """

    def __init__(self, settings: AreaSettings, memory: Memory, prefix: str = "") -> None:
        self._near = settings.per_day
        memory.widen(f"{prefix}held", len(METERED), np.nan)
        memory.widen(f"{prefix}latest", len(METERED), 0)
        self._held = memory.array_map(f"{prefix}held")
        # The latest step with each of METERED.
        self._latest = memory.array(f"{prefix}latest", np.zeros(len(METERED), np.int64))

    def __bool__(self) -> bool:
        return bool(self._held.items)

    @property
    def steps(self) -> list[int]:
        return sorted(self._held.items)

    def note(self, step: int, values: Vector) -> bool:
        """Note which values a reading brings. False if it is only a part of the last interval's."""
        has = [value == value for value in values.tolist()[: len(METERED)]]
        for i, is_given in enumerate(has):
            if is_given:
                self._latest[i] = step
        return not any(has) or step - 1 not in self._latest.tolist()

    def is_whole(self, step: int) -> bool:
        """Whether the reading held for `step` need not wait for a value that comes separately."""
        return self.note(step, self._held.items[step])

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
        if first > last:
            return None
        self.note(first, self._held.items[first])
        return first, self._held.pop(first)

    def take_strays(self, expected: int | None) -> list[tuple[int, Vector]]:
        """The readings to give up on: any too many, and those far past a reading for `expected`."""
        steps = self.steps
        strays = [
            step
            for rank, step in enumerate(steps)
            if rank >= MOST_HELD or (expected is not None and step > expected + self._near)
        ]
        return [(step, self._held.pop(step)) for step in strays]

"""The lowest and highest that a meter has truly read, and the bounds that follow for forecasts."""

import numpy as np

from ..core.kernel import Vector
from ..core.memory import Memory

ERA_DAYS = 366  # of readings. The record is of this era and the last, so it holds every season
YOUTH = 10.0  # a record of so many days may yet be passed by its own size, and an older by less
NEAR = 0.1  # of its size

LOW, HIGH, ERA_LOW, ERA_HIGH, COUNT = range(5)


class Extremes:
    """In MW. Zero counts as read."""

    def __init__(self, per_day: int, memory: Memory) -> None:
        self._per_day = per_day
        self._state = memory.array("extremes", np.zeros(5))

    @property
    def is_empty(self) -> bool:
        return not self._state.item(COUNT)

    @property
    def count(self) -> int:
        """Of the readings so far."""
        return int(self._state.item(COUNT))

    @property
    def size(self) -> float:
        """The largest reading, of either sign."""
        return max(self._state.item(HIGH), -self._state.item(LOW))

    def holds(self, value: float) -> bool:
        """Whether `value` is within the record, or would only just break it."""
        room = NEAR * self.size
        return self._state.item(LOW) - room <= value <= self._state.item(HIGH) + room

    def add(self, value: float) -> None:
        state = self._state
        if value > state.item(ERA_HIGH):
            state[ERA_HIGH], state[HIGH] = value, max(value, state.item(HIGH))
        elif value < state.item(ERA_LOW):
            state[ERA_LOW], state[LOW] = value, min(value, state.item(LOW))
        state[COUNT] = count = state.item(COUNT) + 1
        if count % (ERA_DAYS * self._per_day) == 0:
            state[:COUNT] = state[ERA_LOW], state[ERA_HIGH], 0.0, 0.0

    def add_all(self, values: Vector) -> None:
        for value in values.tolist():
            self.add(value)

    def scale(self, ratio: float) -> None:
        self._state[:COUNT] *= ratio

    def bounds(self, margin: float) -> tuple[float, float]:
        """The record, widened by `margin` of its size, and by more while it is young."""
        low, high, _, _, count = self._state.tolist()
        room = (margin + YOUTH * self._per_day / max(count, 1.0)) * max(high, -low)
        return low - room, high + room

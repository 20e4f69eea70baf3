"""Holds back readings that have jumped by so large a factor that their unit has probably changed.

The forecasts stay at the old level until the readings are corrected or go back, an operator
confirms them, or they have lasted HOLD_DAYS.
"""

import math

import numpy as np

from ..core.memory import Memory
from ..settings import AreaSettings
from .history import History

HOLD_DAYS = 5  # or as long as the old level had lasted, but at least a day
LEAST_SHOWN = 0.25  # of those intervals must show the new level, since silence proves nothing
RISE = 5.0  # times the largest load of about the last year
SOLD_RISE = 50.0  # a young plant's peak may be that of one dull or calm day
FALL = 50.0  # times less than the smallest recent load. Generation falls that far by itself
PEAK_DAYS = 365.0  # over which the largest reading fades to 1/e
TELLING = 0.1  # of the usual level: a smaller forecast cannot tell one unit from another
ROUND = 1.5  # a factor this near a power of ten is taken to be that

PEAK = 0  # MW
HELD = 1  # how many readings
SINCE = 2  # the step of the first
READ, EXPECTED = 3, 4  # the sums of their sizes and of their forecasts', in MW
LAST_FACTOR = 5  # that was believed
CONFIRMED = 6  # a step at which, an operator says, the readings are right
UNTIL = 7  # the step after the last that is held


class UnitJumps:
    """Watches one target's readings, in MW, ahead of the checks for other faults."""

    def __init__(
        self, settings: AreaSettings, history: History, memory: Memory, is_sold: bool
    ) -> None:
        self._per_day, self._history, self._is_sold = settings.per_day, history, is_sold
        self._rise = SOLD_RISE if is_sold else RISE
        self._fade = 1 - 1 / (PEAK_DAYS * settings.per_day)
        self._state = memory.array("state", [0.0, 0.0, 0.0, 0.0, 0.0, 1.0, -1.0, 0.0])

    @property
    def factor(self) -> float | None:
        """By which the readings that are held have jumped, once there are two."""
        return self._factor if self._state.item(HELD) > 1 else None

    def confirm(self, step: int) -> None:
        self._state[CONFIRMED] = step

    def holds(self, step: int, row: int, reading: float, expected: float) -> bool:
        """Whether to refuse the `reading` of `step`, which is in `row` and was `expected`."""
        state, size, level = self._state, abs(reading), self._history.level
        if not size > 0:
            return False
        if not state.item(HELD):
            if not self._has_jumped(row, size):
                state[PEAK] = max(self._fade * state.item(PEAK), min(size, 2 * abs(expected)))
                return False
            state[SINCE], state[READ], state[EXPECTED] = step, 0.0, 0.0
        elif abs(expected) > TELLING * level and not self._has_jumped(row, size):
            ratio = math.log(size / abs(expected))
            if abs(ratio) < abs(ratio - math.log(self._factor)):
                state[HELD] = 0
                return False
        state[HELD], state[UNTIL] = state[HELD] + 1, step + 1
        state[READ] += size
        state[EXPECTED] += max(abs(expected), 1e-3 * level)
        return True

    def release(self, step: int, row: int, good_readings: int) -> bool:
        """Move the history to the new level if it is to be believed as `step` starts.

        `row` is the next to be learnt. Returns whether it has moved.
        """
        state = self._state
        if not state.item(HELD):
            return False
        factor, held, lasted = self._factor, int(state[HELD]), state[UNTIL] - state[SINCE]
        patience = min(max(good_readings, self._per_day), HOLD_DAYS * self._per_day)
        goes_back = abs(math.log(factor * state[LAST_FACTOR])) < math.log(2) and held > 1
        if not (
            goes_back
            or (lasted >= patience and held >= LEAST_SHOWN * patience)
            or state[SINCE] <= state[CONFIRMED] <= step
        ):
            return False
        history = self._history
        rows = np.flatnonzero(np.abs(history.metered[:row]) > 0)[-held:]
        history.shift(factor, rows)
        state[PEAK] *= factor
        state[HELD], state[LAST_FACTOR] = 0, 1.0 if goes_back else factor
        return True

    @property
    def _factor(self) -> float:
        factor = self._state.item(READ) / self._state.item(EXPECTED)
        power = 10.0 ** round(math.log10(factor))
        return power if 1 / ROUND < factor / power < ROUND else float(f"{factor:.2g}")

    def _has_jumped(self, row: int, size: float) -> bool:
        history, level = self._history, self._history.level
        if size > self._rise * max(level, self._state.item(PEAK), history.extremes.size):
            return size > self._rise * level * np.abs(history.values[:row]).max()
        if self._is_sold or size > level / FALL * 2:
            return False
        return size < level * np.abs(history.values[:row]).min() / FALL

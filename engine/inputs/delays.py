"""How far behind the clock an area's readings usually are, at each time of day.

Models learn to forecast from readings of that age. When the readings are older still, estimates
fill the gap, so that a model is never asked what it has not learnt.
"""

import numpy as np

from ..core.memory import Memory
from ..settings import AreaSettings

DAYS = 5  # remembered
UNSEEN = -1
LONGEST_UNPROMISED_HOURS = 48  # readings that are usually older need a `meter_delay`


def longest_delay(settings: AreaSettings) -> int:
    """The most intervals by which a forecast's origin can lie before its issue."""
    return max(settings.delay, LONGEST_UNPROMISED_HOURS * settings.per_hour)


class Delays:
    """Works in intervals. Until it has seen a time of day, it goes by `meter_delay`."""

    def __init__(self, settings: AreaSettings, memory: Memory) -> None:
        self._per_day, self._promise = settings.per_day, settings.delay
        self._longest = longest_delay(settings)
        self._seen = memory.array("seen", np.full((settings.per_day, DAYS), UNSEEN, np.int16))
        self._silence = memory.array("silence", np.zeros(1, np.int64))  # issues since a reading

    def hear(self) -> None:
        """A reading has come."""
        self._silence[0] = 0

    def usual(self, step: int) -> int:
        """The shortest delay lately seen at the time of day of `step`."""
        seen = self._seen[step % self._per_day].tolist()
        return min((one for one in seen if one != UNSEEN), default=self._promise)

    def note(self, step: int, delay: int, is_young: bool) -> tuple[int, int]:
        """Take the `delay` of the readings as `step` starts, unless the area `is_young`.

        Returns the usual delay at that time of day, and the longest that is not overdue: the
        promise in `meter_delay`, or without one what most days have shown.
        """
        seen, silence = self._seen[step % self._per_day].tolist(), self._silence.item()
        self._silence[0] = silence + 1
        if seen == [delay] * DAYS:
            return delay, self._promise or delay
        most_days = max(sorted(seen)[DAYS // 2], 0)
        # An outage says nothing of the meter's habits.
        if silence < self._per_day and delay <= self._longest and not is_young:
            self._seen[step % self._per_day] = [*seen[1:], delay]
            seen = [delay] if seen[-1] == UNSEEN else seen
        usual = min((one for one in seen if one != UNSEEN), default=self._promise)
        return usual, self._promise or most_days

"""Tells a meter's faults from its readings, so that models learn only from the readings."""

import math

import numpy as np

from .memory import Memory
from .settings import AreaSettings

SPIKE_ERRORS = 12.0  # a spike misses the forecast by this many typical errors,
SPIKE_SHARE = 0.2  # and by this share of the larger of the forecast and half the usual level
STUCK_CHANCE = 1e-3  # a run of equal values is stuck once chance explains it less often than this
STUCK_ERRORS = 3.0  # or at once, if the meter seldom repeats and the value is this far off
SELDOM = 0.05
REPEAT_MEMORY = 500  # readings
SHIFT_HOURS = 4  # spikes that go on for longer are the new truth

PREVIOUS, RUN, REPEAT_RATE, COUNT, REFUSED = range(5)


class Screen:
    def __init__(self, settings: AreaSettings, memory: Memory) -> None:
        self._patience = SHIFT_HOURS * settings.per_hour
        self._state = memory.array("state", np.array([np.nan, 0.0, SELDOM / 2, 10.0, 0.0]))

    def judge(self, reading: float, expected: float, error: float, level: float) -> str | None:
        """The fault in `reading`, if any, given its forecast and typical `error`, all in MW."""
        if math.isnan(reading):
            return "missing"
        previous, run, rate, count, refused = self._state.tolist()
        run = run + 1 if reading == previous else 0
        miss = abs(reading - expected)
        far = miss > max(SPIKE_ERRORS * error, SPIKE_SHARE * max(abs(expected), level / 2))
        odd = rate < SELDOM and miss > STUCK_ERRORS * error
        fault = None
        if far and refused < self._patience:
            fault = "spike" if reading else "zero"
        elif run and reading and run < 24 * self._patience and (odd or rate**run < STUCK_CHANCE):
            fault = "stuck"
        count = min(count + 1, REPEAT_MEMORY)
        rate += ((run == 1) - rate) / count
        self._state[:] = reading, run, rate, count, refused + 1 if far else 0
        return fault

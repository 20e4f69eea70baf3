"""One target's recent values, free of gaps and scaled by its usual level."""

import numpy as np

from .kernel import Vector
from .memory import Memory
from .settings import AreaSettings

FIRST_DAY_REACH = 3.0  # times the first day's upper quartile; a larger value is not believed
AMENDMENT_REACH = 0.5  # of the usual level; a late value further from its estimate is not believed


class History:
    """Until it holds a day of readings it is not `ready`, and its values may have gaps."""

    def __init__(self, settings: AreaSettings, memory: Memory) -> None:
        self._per_day = settings.per_day
        self._windows = [memory.window(name) for name in ("metered", "values", "observed")]
        self.metered, self.values, self.observed = (window.data for window in self._windows)
        self._level = memory.array("level", [0.0])

    @property
    def level(self) -> float:
        """The unit of `values`, in MW."""
        return self._level.item() or 1.0

    @property
    def ready(self) -> bool:
        return self.values[0] == self.values[0]

    def record(self, row: int, metered: float, value: float, observed: bool) -> None:
        """Write what the meter said, and the `value` in MW that models are to see."""
        self.metered[row], self.values[row] = metered, value / self.level
        self.observed[row] = observed
        for window in self._windows:
            window.touch(row)

    def amend(self, row: int, metered: float) -> None:
        """Take a late or revised reading, as a value that later forecasts lean on."""
        value = self.values[row] * self.level
        if not self.ready or abs(metered - value) <= AMENDMENT_REACH * max(self.level, abs(value)):
            self.record(row, metered, metered, observed=True)
        else:
            self.record(row, metered, value, observed=self.observed[row] == 1)

    def latest(self, now: int) -> float:
        """The last reading before row `now`, in MW."""
        readings = self.metered[:now][~np.isnan(self.metered[:now])]
        return float(readings[-1]) if len(readings) else np.nan

    def prime(self, now: int) -> None:
        """Get ready if the rows before `now` end in a day of readings, by repeating that day."""
        day: Vector = self.metered[now - self._per_day : now]
        known = np.flatnonzero(~np.isnan(day))
        if 2 * len(known) < len(day) or np.isnan(self.metered[: now - len(day) + 1]).all():
            return
        sizes = np.abs(day[known])
        if not sizes.any():
            return
        known = known[sizes <= FIRST_DAY_REACH * np.quantile(sizes[sizes > 0], 0.75)]
        day = np.interp(np.arange(len(day)), known, day[known])
        self._level[0] = self._level[0] or np.abs(day).mean()
        self.values[:now] = day[np.arange(-now, 0) % len(day)] / self.level
        self.observed[:now] = 0
        self.observed[now - len(day) + known] = 1
        for window in self._windows:
            window.touch(0, now)

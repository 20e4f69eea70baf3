"""One target's recent values, free of gaps and scaled by its usual level."""

import math

import numpy as np

from ..core.kernel import Indices, Vector
from ..core.memory import Memory
from ..settings import AreaSettings
from .extremes import Extremes

FIRST_DAY_REACH = 5.0  # times the first day's median; a larger value is not believed
ESTIMATE_REACH = 0.15  # how far an estimate may pass the recent good values, as a share of the top
USUAL_SIZES = (0.5, 2.5)  # a week's mean, over the level. Beyond them the level follows it
DRIFT = 1.003  # by this factor a day, which is too slow to trouble a model,
LOST = (0.02, 10.0)  # or at once, beyond these. A plant that idles at a twentieth will restart
AMENDMENT_REACH = 0.5  # of the usual level; a late value further from its estimate is not believed

# A load's troughs, as a share of its mean. A straight scale suits it below the first, and a
# logarithm above the second. The bend moves to what suits it,
TROUGHS, BENDS = (0.4, 0.65), (0.02, 1.0)
BEND_DAYS = 14.0  # over about so long, once the history holds as many days


class History:
    """Until it holds a day of readings it is not `ready`, and its values may have gaps."""

    def __init__(self, settings: AreaSettings, memory: Memory) -> None:
        self._per_day = settings.per_day
        self._windows = [memory.window(name) for name in ("metered", "values", "observed")]
        self.metered, self.values, self.observed = (window.data for window in self._windows)
        self._level = memory.array("level", [0.0])
        self._bend = memory.array("bend", [np.nan])
        self.extremes = Extremes(settings.per_day, memory)

    @property
    def level(self) -> float:
        """The unit of `values`, in MW."""
        return self._level.item() or 1.0

    @property
    def ready(self) -> bool:
        return not math.isnan(self.values.item(0))

    @property
    def bend(self) -> float:
        """`Frame.bend`."""
        return 1.0 if math.isnan(bend := self._bend.item()) else bend

    def follow_shape(self, now: int) -> None:
        """Keep the scale suited to the load. To be called once a day."""
        good = self.values[:now][self.observed[:now] == 1]
        if len(good) < self._per_day // 2:
            return
        low, mean = float(np.quantile(good, 0.05)), float(good.mean())
        bend = float(np.interp(low / mean if mean > 0 else 0.0, TROUGHS, BENDS))
        is_young = math.isnan(self.metered.item(0)) and math.isnan(self.metered.item(1))
        self._bend[0] = bend if is_young else self.bend + (bend - self.bend) / BEND_DAYS

    def record(self, row: int, metered: float, value: float, observed: bool) -> None:
        """Write what the meter said, and the `value` in MW that models are to see."""
        self.metered[row], self.values[row] = metered, value / self.level
        self.observed[row] = observed
        if observed and self.ready:
            if self.extremes.is_empty:
                self.extremes.add_all(self.values[:row][self.observed[:row] == 1] * self.level)
            self.extremes.add(value)
        for window in self._windows:
            window.touch(row)

    def bounded(self, row: int, value: float) -> float:
        """`value`, in MW, kept near the good values before `row`.

        Estimates feed the forecasts that become the next estimates, and could otherwise run away.
        """
        rows = slice(row - 14 * self._per_day, row)
        known, margin = self.values[rows][self.observed[rows] == 1], ESTIMATE_REACH
        if len(known) < self._per_day:
            known, margin = self.values[rows], 0.0
        low, high = float(known.min()) * self.level, float(known.max()) * self.level
        margin *= max(high, -low)
        return min(max(value, low - margin), high + margin)

    def shift(self, ratio: float, rows: Indices) -> None:
        """Multiply the level, and with it the past and every model's forecast, by `ratio`.

        The refused readings in `rows`, which showed the shift, are believed after all.
        """
        self.grow(ratio)
        self.believe(rows)

    def grow(self, ratio: float) -> None:
        """Multiply the level, once there is one, and with it every forecast."""
        self._level[0] *= ratio
        self.extremes.scale(ratio)

    def believe(self, rows: Indices) -> None:
        """Put the readings that were refused for `rows` in place of their estimates."""
        for row in rows.tolist():
            reading = self.metered.item(row)
            self.record(row, reading, reading, observed=True)

    def follow_drift(self, now: int) -> None:
        """Keep the level near the load's size, over the years. To be called once a day."""
        week = self.values[now - 7 * self._per_day : now]
        good = np.abs(week[self.observed[now - len(week) : now] == 1])
        size = float(good.mean()) if 2 * len(good) > len(week) else 0.0
        if not size or USUAL_SIZES[0] <= size <= USUAL_SIZES[1]:
            return
        if not LOST[0] < size < LOST[1]:
            self.values[:now] = week[np.arange(-now, 0) % len(week)]
            ratio = size
            self.extremes.scale(min(ratio, 1.0))
        else:
            ratio = DRIFT if size > 1 else 1 / DRIFT
        self._level[0] *= ratio
        self.values[:now] /= ratio
        self._windows[1].touch(0, now)

    def earlier(self, row: int) -> float:
        """The reading for `row` if it was good, and else its estimate, in MW."""
        good = self.observed.item(row) == 1 and not math.isnan(self.metered.item(row))
        return self.metered.item(row) if good else self.values.item(row) * self.level

    def amend(self, row: int, metered: float) -> None:
        """Take a late or revised reading, as a value that later forecasts lean on."""
        value = self.values[row] * self.level
        if not self.ready or abs(metered - value) <= AMENDMENT_REACH * max(self.level, abs(value)):
            self.record(row, metered, metered, observed=True)
        else:
            self.record(row, metered, value, observed=self.observed[row] == 1)

    def latest(self, now: int) -> float:
        """The middle one of the last three readings before row `now`, in MW."""
        readings = self.metered[:now][~np.isnan(self.metered[:now])]
        return float(np.median(readings[-3:])) if len(readings) else np.nan

    def prime(self, now: int) -> None:
        """Get ready if the rows before `now` end in a day of readings, by repeating that day."""
        day: Vector = self.metered[now - self._per_day : now]
        known = np.flatnonzero(~np.isnan(day))
        if 2 * len(known) < len(day) or np.isnan(self.metered[: now - len(day) + 1]).all():
            return
        sizes = np.abs(day[known])
        if not sizes.any():
            return
        known = known[sizes <= FIRST_DAY_REACH * np.median(sizes[sizes > 0])]
        day = np.interp(np.arange(len(day)), known, day[known])
        # After a long silence the models go on at the old level, unless the load has left it.
        size = np.abs(day).mean()
        if not USUAL_SIZES[0] / 2 < size / self.level < 2 * USUAL_SIZES[1] or not self._level[0]:
            self._level[0] = size
        self.values[:now] = day[np.arange(-now, 0) % len(day)] / self.level
        self.observed[:now] = 0
        self.observed[now - len(day) + known] = 1
        for window in self._windows:
            window.touch(0, now)

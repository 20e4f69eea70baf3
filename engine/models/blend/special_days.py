"""Learns how each named day departs from what the other models expect of it."""

import numpy as np

from ...core.frame import MONTH, MONTHDAY, OCCASION, WEEKEND, Frame
from ...core.kernel import Matrix, Vector, kernel
from ...core.memory import Memory
from ...settings import AreaSettings
from ..features.terms import slot_of
from ..protocol import Request
from ..scale import size_of

MOST_OCCASIONS = 200
MEMORY = 4.0  # occurrences
DOUBT = 2.5  # occurrences' worth of belief that a day has no effect of its own,
CLEAR = 0.08  # which halves for an effect of this share of the load, as chance is seldom so large
LARGEST_EFFECT = 2.0  # of the load

EFFECT, COUNT = range(2)
KINDS = 8  # of key for one occasion: by the day's place beside it, and whether that is a weekend


class SpecialDays:
    """Holidays, special days, the weekdays next to them, and the dates in seasons of holidays.

    Each keeps its mean error for every time of day and horizon, as a share of the load.
    """

    def __init__(self, settings: AreaSettings, memory: Memory) -> None:
        self._per_hour = settings.per_hour
        self._shape = (settings.per_day, len(settings.horizons), 2)
        self._known = memory.array_map("occasions", self._shape)

    def learn(self, frame: Frame, issued: Vector) -> None:
        """`issued` are the unadjusted forecasts of row `frame.now`, by horizon."""
        key, known = _key(frame.conditions, frame.now, self._per_hour), self._known.items
        if key in known or (key and len(known) < MOST_OCCASIONS):
            misses = (frame.values[frame.now] - issued) / [
                size_of(one, frame.bend) for one in issued.tolist()
            ]
            table = known[key].copy() if key in known else np.zeros(self._shape, np.float32)
            _learn(table[slot_of(frame.conditions, frame.now, self._per_hour)], misses)
            self._known.put(key, table)

    def adjust(self, frame: Frame, request: Request, forecasts: Vector) -> None:
        """Add each day's effect to the `forecasts` for `request`, in place."""
        for point, row in enumerate(range(request.first, request.first + len(forecasts))):
            table = self._known.items.get(_key(frame.conditions, row, self._per_hour))
            if table is not None:
                slot = slot_of(frame.conditions, row, self._per_hour)
                effect, count = table[slot, request.horizons[point]].tolist()
                effect *= count / (count + DOUBT / (1 + (effect / CLEAR) ** 2))
                forecasts[point] += effect * size_of(forecasts.item(point), frame.bend)


@kernel
def _key(conditions: Matrix, row: int, per_hour: int) -> int:
    """A number that is the same for the same occasion each year, and 0 on an ordinary day."""
    weekend = int(conditions[row, WEEKEND])
    for place, days in enumerate((0, -1, 1)):
        name = conditions[row + 24 * per_hour * days, OCCASION]
        if name > 0 and not (days and weekend):
            return KINDS * int(name) + 2 * place + weekend
    date = int(100 * conditions[row, MONTH] + conditions[row, MONTHDAY])
    in_season = date >= 1222 or date <= 106 or 810 <= date <= 818
    return KINDS * date + 6 if in_season and not weekend else 0


@kernel
def _learn(table: Matrix, misses: Vector) -> None:
    for horizon, miss in enumerate(misses):
        if np.isfinite(miss):
            table[horizon, COUNT] = min(table[horizon, COUNT] + 1, MEMORY)
            miss = min(max(miss, -LARGEST_EFFECT), LARGEST_EFFECT)
            table[horizon, EFFECT] += (miss - table[horizon, EFFECT]) / table[horizon, COUNT]

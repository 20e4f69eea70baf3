"""Monthly totals and capacity reports, held back until the time at which each was issued."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.errors import InvalidEvent
from ...core.events import DAY
from ...core.memory import Memory

MOST_PENDING = 100_000

ENERGY, CAPACITY = range(2)
WHOLE = -1  # in place of a sub-area's number


class PvReport(NamedTuple):
    """A month's total, or a capacity."""

    known: int  # the time from which it may be used
    kind: int  # ENERGY or CAPACITY
    place: int  # a sub-area's number, or WHOLE
    time: int  # of a total, months since the year 0; of a capacity, Unix seconds
    value: float  # MWh or MW


class Pending:
    """Reports that are not yet known, by the day of their issue."""

    def __init__(self, memory: Memory) -> None:
        self._days = memory.array_map("pending")
        self._count = sum(map(len, self._days.items.values()))

    def check_room(self) -> None:
        if self._count >= MOST_PENDING:
            raise InvalidEvent(f"over {MOST_PENDING} totals and capacities await their time")

    def add(self, report: PvReport) -> None:
        """Of two reports that differ only in value, the one added last stands."""
        day = report.known // DAY
        before = self._days.items.get(day, np.empty((0, 5)))
        rows = np.vstack([before[(before[:, :4] != report[:4]).any(axis=1)], report])
        self._count += len(rows) - len(before)
        self._days.put(day, rows[np.lexsort(rows.T[::-1])])

    def take(self, as_of: int) -> Iterator[PvReport]:
        """Those known by `as_of`, in the order of their issue."""
        for day in sorted(day for day in self._days.items if day <= as_of // DAY):
            rows = self._days.items[day]
            due = int(np.searchsorted(rows[:, 0], as_of, side="right"))
            self._count -= due
            if due == len(rows):
                self._days.pop(day)
            elif due:
                self._days.put(day, rows[due:])
            for known, kind, place, time, value in rows[:due].tolist():
                yield PvReport(int(known), int(kind), int(place), int(time), value)

"""Changes in the size of a load that are known ahead: its customer book, and declared shutdowns.

The history's level moves with them, so models see a load whose size never changes.
"""

import math

import numpy as np

from ..core.kernel import Vector
from ..core.memory import Memory
from ..inputs.calendar import Calendar
from ..inputs.timeline import Timeline
from ..settings import AreaSettings

LARGEST_BOOK_STEP = 200.0  # a `book_size` that changes by a larger factor has changed its unit
SPECIAL_SIZES = (0.01, 4.0)  # of the usual load. A shift beyond them is no special day's doing


class Growth:
    """A special day's size is the shift of level that was found in it, the last time it came."""

    def __init__(
        self, settings: AreaSettings, calendar: Calendar, timeline: Timeline, memory: Memory
    ) -> None:
        self._calendar, self._timeline = calendar, timeline
        self._has_special_days = bool(settings.special_days)
        # The sizes of the book and of the special day that the history's level is for.
        self._book = memory.array("book", [np.nan])
        self._special = memory.array("special_size", [1.0])
        self._sizes = memory.array_map("special_sizes", (1,))  # by the day's number

    def __bool__(self) -> bool:
        """Whether any change can be known."""
        return bool(self._timeline.book or self._sizes.items)

    def ahead(self, first: int, end: int) -> Vector:
        """The size of the load in rows `first` to `end`, over that at the history's level."""
        sizes = self._timeline.book_sizes(first, end)
        ratios = sizes / (sizes[0] if math.isnan(self._book.item()) else self._book.item())
        ratios[~((ratios < LARGEST_BOOK_STEP) & (ratios > 1 / LARGEST_BOOK_STEP))] = 1.0
        if self._sizes.items:
            ratios *= np.array([self._size_at(row) for row in range(first, end)]) / self._special
        return ratios

    def reach(self, row: int) -> float:
        """The factor by which the level is to move, as it comes to be for `row`."""
        ratio = self.ahead(row, row + 1).item()
        self._book[:] = self._timeline.book_sizes(row, row + 1)
        self._special[0] = self._size_at(row)
        return ratio

    def note_shift(self, row: int, ratio: float) -> None:
        """The readings have shown, at `row`, that the level had moved by `ratio`."""
        size = self._special.item() * ratio
        if (number := self._special_at(row)) and SPECIAL_SIZES[0] < size < SPECIAL_SIZES[1]:
            self._special[0] = size
            self._sizes.put(number, np.array([size]))

    def _special_at(self, row: int) -> int:
        step = self._timeline.start + row
        return self._has_special_days and self._calendar.special_on(self._calendar.day_of(step))

    def _size_at(self, row: int) -> float:
        size = self._sizes.items.get(self._special_at(row))
        return 1.0 if size is None else size.item()

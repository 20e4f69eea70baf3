"""The size of the customer book, with which the load scales. Each size holds until the next."""

import heapq
from bisect import bisect_left, bisect_right, insort

import numpy as np

from ..core.errors import InvalidEvent
from ..core.events import DAY
from ..core.kernel import Vector
from ..core.memory import Memory

MOST_SIZES = 100_000  # that one area holds

TIME, ISSUED, SIZE = range(3)  # the columns of a day's sizes
UNDATED = -1


class Book:
    """The best known sizes, by Unix seconds. One with an `issued_at` counts from its `reveal`."""

    def __init__(self, memory: Memory) -> None:
        self._days = memory.array_map("sizes")
        self._as_of = memory.array("as_of", np.zeros(1, np.int64))
        self._load()

    def __bool__(self) -> bool:
        return bool(self._count)

    def check_room(self) -> None:
        if self._count >= MOST_SIZES:
            raise InvalidEvent(
                f"the area holds {MOST_SIZES} values of book_size, which is the limit"
            )

    def add(self, time: int, issued_at: int | None, size: float) -> int | None:
        """Returns `time` if the known sizes have changed."""
        issued = UNDATED if issued_at is None else issued_at
        before = self._days.items.get(time // DAY, np.empty((0, 3)))
        others = before[(before[:, TIME] != time) | (before[:, ISSUED] != issued)]
        self._days.put(time // DAY, np.vstack([others, (time, issued, size)]))
        if len(others) < len(before):
            self._waiting = [one for one in self._waiting if one[:2] != (issued, time)]
            heapq.heapify(self._waiting)
        self._count += len(others) + 1 - len(before)
        return time if self._take(time, issued, size) else None

    def reveal(self, as_of: int) -> int | None:
        """Let the sizes issued by `as_of` count. Returns the earliest time that this changes."""
        self._as_of[0], changed = max(as_of, self._as_of.item()), []
        while self._waiting and self._waiting[0][0] <= as_of:
            issued, time, size = heapq.heappop(self._waiting)
            changed += [time] * self._take(time, issued, size)
        return min(changed, default=None)

    def sizes(self, times: range) -> Vector:
        """The size at each of `times`. Before the first that is known, it is that one, or NaN."""
        if not self._times:
            return np.full(len(times), np.nan)
        places = (max(bisect_right(self._times, time) - 1, 0) for time in times)
        return np.array([self._known[self._times[place]][1] for place in places])

    def forget_before(self, time: int) -> None:
        """Keep only what bears on `time` and later."""
        first = self._times[max(bisect_left(self._times, time) - 1, 0)] if self._times else 0
        if days := [day for day in self._days.items if day < min(first, time) // DAY]:
            for day in days:
                self._days.pop(day)
            self._load()

    def _load(self) -> None:
        self._times: list[int] = []
        self._known: dict[int, tuple[int, float]] = {}  # by time: its issue time, and its size
        self._waiting: list[tuple[int, int, float]] = []  # a heap, by issue time
        rows = [row for day in self._days.items.values() for row in day.tolist()]
        self._count = len(rows)
        for time, issued, size in sorted(rows):
            self._take(int(time), int(issued), size)

    def _take(self, time: int, issued: int, size: float) -> bool:
        """Whether the known sizes have changed."""
        if issued > self._as_of.item():
            heapq.heappush(self._waiting, (issued, time, size))
            return False
        if time in self._known and issued < self._known[time][0]:
            return False
        before = self.sizes(range(time, time + 1)).item()
        if time not in self._known:
            insort(self._times, time)
        self._known[time] = issued, size
        return size != before

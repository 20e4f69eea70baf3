"""Installed capacity between and beyond its reports.

Takeda (2016, eq. 6.1) fits a cubic, which swings wildly past a few reports or a sudden rise. Here
straight lines join the reports, and the recent trend goes on from the last, fading.
"""

import numpy as np

from ...core.events import DAY
from ...core.kernel import Matrix, Vector
from ...core.memory import Memory
from .reports import WHOLE

MOST_KEPT = 64  # reports for each sub-area, and of those in one week only the latest
TREND_DAYS = 120  # the span of the trend, and how long it takes to fade to 1/e

TIME, MW, KNOWN = range(3)


class Capacities:
    """The reported capacity of each sub-area and of the whole, in MW."""

    def __init__(self, sub_areas: int, memory: Memory) -> None:
        self._count = sub_areas
        self._reports = memory.array_map("capacities")  # by sub-area, from 1; the whole area is 0

    def __bool__(self) -> bool:
        return bool(self._reports.items)

    def report(self, place: int, time: int, mw: float, known: int) -> None:
        rows = self._reports.items.get(place - WHOLE, np.empty((0, 3)))
        rows = np.vstack([rows, (time, mw, known)])
        rows = rows[np.lexsort((rows[:, KNOWN], rows[:, TIME]))]
        latest = np.diff(rows[:, TIME] // (7 * DAY), append=np.inf) > 0
        self._reports.put(place - WHOLE, rows[latest][-MOST_KEPT:])

    def at(self, times: Vector) -> Matrix:
        """MW, as times × sub-areas. Those with no report share what is left of the whole."""
        result, silent = np.zeros((len(times), self._count)), []
        for place in range(self._count):
            if (rows := self._reports.items.get(place - WHOLE)) is None:
                silent.append(place)
            else:
                result[:, place] = _follow(rows, times)
        if silent and (whole := self._reports.items.get(0)) is not None:
            rest = np.maximum(_follow(whole, times) - result.sum(axis=1), 0.0)
            result[:, silent] = rest[:, None] / len(silent)
        return result


def _follow(reports: Matrix, times: Vector) -> Vector:
    when, mw, fade = reports[:, TIME], reports[:, MW], TREND_DAYS * DAY
    # Before the first report the capacity is taken as level, so a short record gives a mild trend.
    rise = mw[-1] - np.interp(when[-1] - fade, when, mw)
    beyond = -np.expm1(-np.maximum(times - when[-1], 0) / fade)
    return np.maximum(np.interp(times, when, mw) + rise * beyond, 0.0)

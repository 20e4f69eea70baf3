"""The daily trend: a sixth-order polynomial in the time of day for each weekday (§3.4)."""

import numpy as np
from numpy.polynomial import legendre

from ...core.frame import DAY, HOLIDAY, HOUR, WEEKDAY, Frame
from ...core.kernel import Matrix, Vector, kernel
from ...core.memory import Memory
from ...settings import AreaSettings
from ..features.terms import slot_of
from ..scale import to_log

ORDER = 6
MEMORY = 8  # days of one weekday
LEAST_OBSERVED = 0.75  # share of a day, for it to be learnt from
SUNDAY = 6


class Trend:
    """Each polynomial is a running mean of least-squares fits to its days, less their week's mean.

    It moves only once its day is over, so a row has the same trend when forecast and when learnt.
    """

    def __init__(self, settings: AreaSettings, memory: Memory) -> None:
        self._per_day = settings.per_day
        self._hours = np.arange(settings.per_day) / settings.per_hour
        self._counts = memory.array("counts", np.zeros(7))
        self._curves = memory.table("curves", np.zeros((7, settings.per_day)))
        self._past = memory.window("past")

    def known(self, frame: Frame) -> tuple[Matrix, Vector]:
        """The polynomials' values at each time of day, and the trend that learnt rows had."""
        if self._counts.any():
            return self._curves.data, self._past.data
        first = self._fit(frame, slice(frame.now - self._per_day, frame.now))
        return np.tile(first, (7, 1)), self._past.data

    def learn(self, frame: Frame) -> None:
        row, conditions, curves = frame.now, frame.conditions, self._curves
        if not self._counts.any():
            curves.data[:], self._counts[:] = self.known(frame)[0], 0.5
            for kind in range(7):
                curves.touch(kind)
        self._past.data[row] = trend_at(conditions, curves.data, self._past.data, row)
        self._past.touch(row)
        today = conditions.item(row, DAY)
        if conditions.item(row + 1, DAY) == today:
            return
        rows = slice(row + 1 - np.count_nonzero(conditions[: row + 1, DAY] == today), row + 1)
        if np.nansum(frame.observed[rows]) >= LEAST_OBSERVED * self._per_day:
            kind = _kind(conditions, row)
            self._counts[kind] = min(self._counts[kind] + 1, MEMORY)
            curves.data[kind] += (self._fit(frame, rows) - curves.data[kind]) / self._counts[kind]
            curves.touch(kind)

    def _fit(self, frame: Frame, rows: slice) -> Vector:
        week = _logs(frame.values[rows.stop - 7 * self._per_day : rows.stop])
        day = week[rows.start - rows.stop :] - week.mean()
        fit = legendre.legfit(frame.conditions[rows, HOUR] / 12 - 1, day, ORDER)
        return legendre.legval(self._hours / 12 - 1, fit)


@kernel
def trend_at(conditions: Matrix, curves: Matrix, past: Vector, row: int) -> float:
    """The trend of §3.4 in `row`."""
    if not np.isnan(past[row]):
        return past[row]
    return curves[_kind(conditions, row), slot_of(conditions, row, curves.shape[1] // 24)]


@kernel
def _kind(conditions: Matrix, row: int) -> int:
    return SUNDAY if conditions[row, HOLIDAY] else int(conditions[row, WEEKDAY])


@kernel
def _logs(values: Vector) -> Vector:
    out = np.empty(len(values))
    for i, value in enumerate(values):
        out[i] = to_log(value)
    return out

"""Fills the gaps in weather and the user's series: by interpolation, else with a learnt normal."""

import numpy as np

from .frame import GUESSED, HOUR, IRRADIANCE, MONTH, PV, SERIES, TEMPERATURE
from .kernel import Matrix, Tensor, kernel
from .memory import Memory
from .settings import AreaSettings

LONGEST_BRIDGE = 6  # hours between two values that are joined by a straight line
ANOMALY_HOURS = 36.0  # how long weather takes to lose all but 1/e of its distance from normal
GUESS_HOURS = 8.0  # and how long a guess takes to lose as much of its worth
RECENT_DAYS = 7.0  # the memory of the normal that serves for a month never seen
MONTH_DAYS = 60.0  # the memory of a month's normal: two years of that month
ENOUGH_DAYS = 20.0  # of a month, for its own normal to be used

RECENT = 0  # in place of a month
MEAN, DAYS = range(2)


class Normals:
    def __init__(self, settings: AreaSettings, memory: Memory) -> None:
        self._per_hour = settings.per_hour
        fields = SERIES + len(settings.series) - PV
        self._hours = memory.table("hours", np.zeros((24, 13, fields, 2)))

    def learn(self, conditions: Matrix, row: int) -> None:
        """Learn from `row`, whose gaps must not have been filled yet."""
        self._hours.touch(_learn(self._hours.data, conditions, row, self._per_hour))

    def fill(self, conditions: Matrix, first: int, end: int, known_end: int) -> None:
        """Fill rows `first` to `end`, looking for later values as far as `known_end`."""
        _fill(self._hours.data, conditions, first, end, known_end, self._per_hour)


@kernel
def _learn(hours: Tensor, conditions: Matrix, row: int, per_hour: int) -> int:
    hour, this_month = int(conditions[row, HOUR]), int(conditions[row, MONTH])
    for field in range(hours.shape[2]):
        value = conditions[row, PV + field]
        if not np.isnan(value):
            for month, most_days in ((RECENT, RECENT_DAYS), (this_month, MONTH_DAYS)):
                normal = hours[hour, month, field]
                normal[DAYS] = min(normal[DAYS] + 1 / per_hour, most_days)
                normal[MEAN] += (value - normal[MEAN]) / (normal[DAYS] * per_hour)
    return hour


@kernel
def _normal(hours: Tensor, conditions: Matrix, row: int, column: int) -> float:
    hour, month, field = int(conditions[row, HOUR]), int(conditions[row, MONTH]), column - PV
    if hours[hour, month, field, DAYS] >= ENOUGH_DAYS:
        return hours[hour, month, field, MEAN]
    return hours[hour, RECENT, field, MEAN] if hours[hour, RECENT, field, DAYS] else np.nan


@kernel
def _fill(
    hours: Tensor, conditions: Matrix, first: int, end: int, known_end: int, per_hour: int
) -> None:
    for row in range(first, end):
        conditions[row, GUESSED] = 0.0
        for column in range(PV, conditions.shape[1]):
            before = conditions[row - 1, column]
            if not np.isnan(conditions[row, column]):
                continue
            if np.isnan(before):  # never seen, or not since a long pause
                conditions[row, column] = _normal(hours, conditions, row, column)
            else:
                reach = min(row + LONGEST_BRIDGE * per_hour, known_end)
                after = row + 1
                while after < reach and np.isnan(conditions[after, column]):
                    after += 1
                if after < reach:
                    rise = (conditions[after, column] - before) / (after - row + 1)
                    conditions[row, column] = before + rise
                    continue
                conditions[row, column] = _guess(hours, conditions, row, column, per_hour)
            if column in (IRRADIANCE, TEMPERATURE) and not np.isnan(conditions[row, column]):
                worth = 1 - conditions[row - 1, GUESSED] if not np.isnan(before) else 0.0
                conditions[row, GUESSED] = 1 - worth * np.exp(-1 / (GUESS_HOURS * per_hour))


@kernel
def _guess(hours: Tensor, conditions: Matrix, row: int, column: int, per_hour: int) -> float:
    """The normal, plus what is left of the previous row's distance from its own."""
    before = conditions[row - 1, column]
    normal = _normal(hours, conditions, row, column)
    anomaly = before - _normal(hours, conditions, row - 1, column)
    if np.isnan(normal + anomaly):
        return before
    if column in (PV, IRRADIANCE):  # a bright noon must not carry into the night
        return normal
    return normal + anomaly * np.exp(-1 / (ANOMALY_HOURS * per_hour))

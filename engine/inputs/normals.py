"""Fills the gaps in weather and the user's series: by interpolation, else with a learnt normal."""

import numpy as np

from ..core.frame import CLOUD_COVER, GUESSED, HOUR, IRRADIANCE, MONTH, PV, SERIES, SKY, TEMPERATURE
from ..core.kernel import Matrix, Tensor, kernel
from ..core.memory import Memory
from ..settings import AreaSettings

LONGEST_BRIDGE = 6  # hours between two values that are joined by a straight line
ANOMALY_HOURS = 36.0  # how long weather takes to lose all but 1/e of its distance from normal
GUESS_HOURS = 8.0  # and how long a guess takes to lose as much of its worth
RECENT_DAYS = 7.0  # the memory of the normal that serves for a month never seen
MONTH_DAYS = 60.0  # the memory of a month's normal: two years of that month
ENOUGH_DAYS = 20.0  # of a month, for its own normal to be used

RECENT = 0  # in place of a month
MEAN, DAYS = range(2)


class Normals:
    """The mean of each field by hour of the day: lately, and for each month."""

    def __init__(self, settings: AreaSettings, memory: Memory) -> None:
        self._per_hour = settings.per_hour
        fields = SERIES + len(settings.series) - PV
        self._hours = memory.table("hours", np.zeros((24, 13, fields, 2)))
        self.hours: Tensor = self._hours.data  # × (RECENT, then each month) × field × (MEAN, DAYS)

    def fill(self, conditions: Matrix, first: int, end: int, known_end: int, learn: bool) -> None:
        """Fill rows `first` to `end`, looking for later values as far as `known_end`.

        With `learn`, the first row is final, and all in it that is no guess teaches the normals.
        """
        if _fill(self._hours.data, conditions, first, end, known_end, self._per_hour, learn):
            self._hours.touch(int(conditions.item(first, HOUR)))


@kernel
def _learn(hours: Tensor, conditions: Matrix, row: int, column: int, per_hour: int) -> None:
    hour, this_month = int(conditions[row, HOUR]), int(conditions[row, MONTH])
    for month, most_days in ((RECENT, RECENT_DAYS), (this_month, MONTH_DAYS)):
        normal = hours[hour, month, column - PV]
        normal[DAYS] = min(normal[DAYS] + 1 / per_hour, most_days)
        normal[MEAN] += (conditions[row, column] - normal[MEAN]) / (normal[DAYS] * per_hour)


@kernel
def _normal(hours: Tensor, conditions: Matrix, row: int, column: int) -> float:
    """The normal for the hour of `row`, or for the nearest that sparse weather has reached."""
    month, field = int(conditions[row, MONTH]), column - PV
    for away in (0, -1, 1, -2, 2, -3, 3):
        hour = (int(conditions[row, HOUR]) + away) % 24
        if hours[hour, month, field, DAYS] >= ENOUGH_DAYS:
            return hours[hour, month, field, MEAN]
        if hours[hour, RECENT, field, DAYS]:
            return hours[hour, RECENT, field, MEAN]
    return np.nan


@kernel
def _fill(
    hours: Tensor,
    conditions: Matrix,
    first: int,
    end: int,
    known_end: int,
    per_hour: int,
    learn: bool,
) -> bool:
    """Returns whether anything was learnt."""
    learnt = has_sky = False
    for row in range(first, end):
        conditions[row, GUESSED] = 0.0
    for column in range(PV, conditions.shape[1]):
        days = 0.0
        for hour in range(24):
            days += hours[hour, RECENT, column - PV, DAYS] / 24
        # An area depends on the best account of the sky that it has had for a day.
        tells_sky = column in (IRRADIANCE, CLOUD_COVER, SKY) and days >= 1
        matters, has_sky = (
            column == TEMPERATURE or (tells_sky and not has_sky),
            has_sky or tells_sky,
        )
        for row in range(first, end):
            before = conditions[row - 1, column]
            if not np.isnan(conditions[row, column]) or _bridge(
                conditions, row, column, min(row + LONGEST_BRIDGE * per_hour, known_end)
            ):
                if learn and row == first:
                    _learn(hours, conditions, row, column, per_hour)
                    learnt = True
                continue
            if not np.isnan(before):
                conditions[row, column] = _guess(hours, conditions, row, column, per_hour)
            elif days:  # not seen since a long pause
                conditions[row, column] = _normal(hours, conditions, row, column)
            if matters and not np.isnan(conditions[row, column]):
                worth = 1 - conditions[row - 1, GUESSED] if not np.isnan(before) else 0.0
                guessed = 1 - worth * np.exp(-1 / (GUESS_HOURS * per_hour))
                conditions[row, GUESSED] = max(conditions[row, GUESSED], guessed)
    return learnt


@kernel
def _bridge(conditions: Matrix, row: int, column: int, reach: int) -> bool:
    """Fill `row` on the line from the row before to the next value, if one comes before `reach`."""
    before = conditions[row - 1, column]
    if not np.isnan(before):
        for after in range(row + 1, reach):
            if not np.isnan(conditions[after, column]):
                rise = (conditions[after, column] - before) / (after - row + 1)
                conditions[row, column] = before + rise
                return True
    return False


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
    guess = normal + anomaly * np.exp(-1 / (ANOMALY_HOURS * per_hour))
    return max(guess, 0.0) if TEMPERATURE < column < SERIES else guess

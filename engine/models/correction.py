"""The structural model, with its error corrected by a regression (Takeda 2016, §5.1.3)."""

import numpy as np

from ..core import frame as column
from ..core.frame import SMALLEST_SIZE, Frame
from ..core.kernel import Matrix, Vector, kernel
from ..core.memory import Memory
from ..filters import lasso, regression
from ..settings import AreaSettings
from .ensrf import Structural
from .features.terms import (
    day_and_week_ago,
    day_off,
    holiday_weight,
    put,
    slot_of,
    smoothed,
    weekday_holiday,
)
from .protocol import MEAN, NOTES, Request

FILTERED, LEAD = NOTES, NOTES + 1  # the filter's own forecast, and its rows from the origin
FEATURES = 35
TEMPERATURE_RATES = (0.29, 0.15, 0.08, 0.04)  # an hour: the ages of 6, 12, 24 and 48-hour means
ERROR_UNIT, CHANGE_UNIT = 0.02, 0.05  # of the level; they bring features to order 1
MLR_VARIANCE = 0.03  # of a coefficient before any data, relative to the noise


class _Corrected:
    """One regression of the filter's relative error for each time of day and horizon."""

    width = NOTES + 2

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        self._per_hour, horizons = settings.per_hour, len(settings.horizons)
        self.filter = Structural(settings, memory.scope("filter"), seed)
        self._errors = memory.window("errors", horizons)
        self._cells = memory.table("cells", self._new_cells(settings.per_day, horizons))

    def learn(self, frame: Frame, issued: Matrix) -> None:
        self.filter.learn(frame, issued[:, :NOTES])
        row = frame.now
        if not frame.observed[row]:
            return
        slot = slot_of(frame.conditions, row, self._per_hour)
        for horizon, (filtered, lead) in enumerate(issued[:, FILTERED:].tolist()):
            if lead == lead:
                error = (frame.values.item(row) - filtered) / max(abs(filtered), SMALLEST_SIZE)
                known = _describe(self._errors.data, frame, row - int(lead), row, horizon, filtered)
                self._teach(self._cells.data[slot, horizon], known, error)
                self._errors.data[row, horizon] = error
        self._errors.touch(row)
        self._cells.touch(slot)

    def forecast(self, frame: Frame, request: Request) -> Matrix:
        answer = np.empty((len(request.horizons), self.width))
        answer[:, :NOTES] = self.filter.forecast(frame, request)
        for point, horizon in enumerate(request.horizons.tolist()):
            row, filtered = request.first + point, answer.item(point, MEAN)
            cell = self._cells.data[slot_of(frame.conditions, row, self._per_hour), horizon]
            error = self._predict(
                cell, _describe(self._errors.data, frame, request.origin, row, horizon, filtered)
            )
            answer[point, MEAN] += error * max(abs(filtered), SMALLEST_SIZE)
            answer[point, FILTERED], answer[point, LEAD] = filtered, row - request.origin
        return answer

    def _new_cells(self, *shape: int) -> np.ndarray:
        raise NotImplementedError

    def _teach(self, cell: np.ndarray, known: Vector, error: float) -> None:
        raise NotImplementedError

    def _predict(self, cell: np.ndarray, known: Vector) -> float:
        raise NotImplementedError


class Lasso(_Corrected):
    """The correction by a lasso, whose penalty is chosen online."""

    def _new_cells(self, *shape: int) -> np.ndarray:
        return lasso.new_cells(FEATURES, *shape)

    def _teach(self, cell: np.ndarray, known: Vector, error: float) -> None:
        lasso.teach(cell, known, error)

    def _predict(self, cell: np.ndarray, known: Vector) -> float:
        return lasso.predict(cell, known)


class Multiple(_Corrected):
    """The correction by multiple linear regression, in recursive form."""

    _prior = regression.prior_of(
        np.zeros(FEATURES), np.full(FEATURES, MLR_VARIANCE), np.zeros(FEATURES)
    )

    def _new_cells(self, *shape: int) -> np.ndarray:
        return regression.new_cells(self._prior, *shape)

    def _teach(self, cell: np.ndarray, known: Vector, error: float) -> None:
        regression.teach(cell, self._prior, known, error, 1.0, False)

    def _predict(self, cell: np.ndarray, known: Vector) -> float:
        return regression.predict(cell, known)


@kernel
def _describe(
    errors: Matrix, frame: Frame, origin: int, row: int, horizon: int, filtered: float
) -> Vector:
    """The terms of eq. 5.31, then the filter's errors as known at `origin`. Absent is 0."""
    conditions, values, per_hour = frame.conditions, frame.values, frame.per_hour
    out, now, per_day = np.empty(FEATURES), conditions[row], 24 * per_hour
    warmth, damp = (now[column.TEMPERATURE] - 16) / 10, (now[column.HUMIDITY] - 65) / 30
    sun, wind = now[column.IRRADIANCE] / 500, (now[column.WIND_SPEED] - 4) / 5
    at = put(out, 0, (1.0, warmth, warmth**2, warmth**3 / 2))
    for rate in TEMPERATURE_RATES:
        felt = smoothed(conditions, column.TEMPERATURE, row, rate, per_hour)
        at = put(out, at, ((felt - 16) / 10,))
    at = put(out, at, (damp, sun, wind, warmth * damp, warmth * sun))
    for weekday in range(1, 7):
        at = put(out, at, (1.0 * (now[column.WEEKDAY] == weekday),))
    after = day_off(conditions, row - per_day) * (1 - day_off(conditions, row))
    at = put(
        out, at, (after, weekday_holiday(conditions, row), holiday_weight(conditions, row, per_day))
    )

    last, (day_ago, week_ago) = origin - 1, day_and_week_ago(frame, origin, row)
    for known in (last, last - 1, day_ago):
        at = put(out, at, (errors[known, 0] / ERROR_UNIT * 3,))
    for known in (last, day_ago, day_ago - per_day, week_ago):
        at = put(out, at, (errors[known, horizon] / ERROR_UNIT,))
    # How the filter's change from the latest load differs from the change on earlier days.
    unit = CHANGE_UNIT * max(abs(filtered), SMALLEST_SIZE)
    alike = 1.0 * (day_off(conditions, row) == day_off(conditions, day_ago))
    usual = 1.0 * (
        holiday_weight(conditions, row, per_day) + holiday_weight(conditions, week_ago, per_day)
        == 0
    )
    for known, weight in ((day_ago, alike), (week_ago, usual)):
        change = values[known] - values[known - (row - last)]
        at = put(out, at, (weight * (values[last] + change - filtered) / unit,))
        at = put(out, at, (weight * (values[known] - filtered) / unit,))
    put(out, at, ((values[last] - filtered) / unit / 3, 3 * (filtered - 1)))
    for i in range(FEATURES):
        if np.isnan(out[i]):
            out[i] = 0
    return out

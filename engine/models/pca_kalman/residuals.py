"""Corrects the day's plan an hour ahead, by a regression on its latest residuals."""

import numpy as np

from ...core.frame import Frame
from ...core.kernel import Matrix, Vector, kernel
from ...core.memory import Memory
from ...filters.regression import Cells, new_cells, predict, prior_of, teach
from ...settings import AreaSettings
from ..features.terms import put, slot_of
from ..protocol import MEAN, NOTES, Request

PLAN, LEAD = NOTES, NOTES + 1  # columns of an answer: before correction, and rows past the origin
WIDTH = LEAD + 1
FEATURES = 10
LATEST = 0.8  # of the latest residual is expected to last, at first
WALK = 1e-4  # of a coefficient's prior variance, each day


class Residuals:
    """`variance` is a coefficient's, relative to the noise's."""

    def __init__(self, settings: AreaSettings, memory: Memory, variance: float) -> None:
        self._per_hour = settings.per_hour
        variances = np.full(FEATURES, variance)
        variances[-2:] /= 100  # the plan is far larger than its residuals
        self._prior = prior_of(LATEST * np.eye(FEATURES)[0], variances, WALK * variances)
        cells = new_cells(self._prior, settings.per_day, settings.ham_leads)
        self._cells = memory.table("corrections", cells)
        self._past = memory.window("residuals", 2)  # each row's residual, and its plan

    def learn(self, frame: Frame, issued: Matrix) -> None:
        row, plan = frame.now, issued.item(0, PLAN)
        if frame.observed[row] and plan == plan:
            slot, value = slot_of(frame.conditions, row, self._per_hour), frame.values[row]
            _learn(self._cells.data[slot], self._prior, self._past.data, frame, issued)
            self._past.data[row] = value - plan, plan
            self._cells.touch(slot)
            self._past.touch(row)

    def correct(self, frame: Frame, request: Request, answer: Matrix) -> None:
        """Fill the MEAN of an hour-ahead `answer` from its PLAN."""
        _correct(self._cells.data, self._past.data, frame, request, answer)


@kernel
def _residual(past: Matrix, row: int) -> float:
    return 0.0 if np.isnan(past[row, 0]) else past[row, 0]


@kernel
def _describe(past: Matrix, end: int, row: int, plan: float, per_hour: int) -> Vector:
    """What the residuals before row `end` say of that of `row`."""
    features, last, per_day = np.empty(FEATURES), end - 1, 24 * per_hour
    back = per_day * ((row - end) // per_day + 1)
    latest, change = _residual(past, last), 0.0
    for day in range(7):
        ago = back + day * per_day
        change += (_residual(past, row - ago) - _residual(past, last - ago)) / 7
    before = plan if np.isnan(past[last, 1]) else past[last, 1]
    at = put(features, 0, (latest, _residual(past, last - 1), _residual(past, last - 2 * per_hour)))
    at = put(features, at, (_residual(past, row - back), _residual(past, last - back), change))
    weekly = _residual(past, row - back - 6 * per_day) - _residual(past, last - back - 6 * per_day)
    growth = (plan - before) / (abs(plan) + abs(before) + 0.1)
    put(features, at, (weekly, latest * growth, plan - before, plan))
    return features


@kernel
def _learn(cells: Cells, prior: Matrix, past: Matrix, frame: Frame, issued: Matrix) -> None:
    row = frame.now
    for lead, cell in enumerate(cells):
        plan = issued[lead, PLAN]
        if not np.isnan(plan):
            features = _describe(past, row - int(issued[lead, LEAD]), row, plan, frame.per_hour)
            teach(cell, prior, features, frame.values[row] - plan, 1.0, False)


@kernel
def _correct(cells: Cells, past: Matrix, frame: Frame, request: Request, answer: Matrix) -> None:
    for i, point in enumerate(answer):
        row = request.first + i
        features = _describe(past, frame.now, row, point[PLAN], frame.per_hour)
        cell = cells[slot_of(frame.conditions, row, frame.per_hour), request.horizons[i]]
        point[MEAN], point[LEAD] = point[PLAN] + predict(cell, features), row - frame.now

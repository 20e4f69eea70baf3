"""An expert that explains the load by calendar and weather alone, then corrects its own misses."""

import numpy as np

from ...core.frame import Frame
from ...core.kernel import Indices, Matrix, Tensor, Vector, kernel
from ...core.memory import Memory
from ...filters.regression import COUNT, Cells, new_cells, predict, prior_of, teach
from ...settings import AreaSettings
from ..features import base_forecast
from ..features import context as features
from ..features.terms import (
    day_off,
    days_before,
    mean_before,
    oddness,
    put,
    slot_of,
)
from ..protocol import MEAN, NOTES, Request
from ..scale import linked, unlinked

HAM_VARIANCE, DAM_VARIANCE = 300.0, 30.0  # the correction's priors, relative to the noise
CORRECTION_WALK = 1e-4  # of those, each day
LARGEST_WALKING_VARIANCE = 3.0  # a wide prior does not make a coefficient walk faster than this
BASE_VARIANCE, BASE_WALK = 300.0, 0.3  # of the operator's forecast in the first regression

CORRECTIONS = 20 + base_forecast.SHAPE
LEAD, UNCORRECTED = NOTES, NOTES + 1


class Slow:
    """One regression for each time of day, and on its residuals one more for each horizon."""

    width = NOTES + 2
    level_walk = 1e-3  # the variance of the level's daily step, relative to the noise
    walk = 3e-6  # that of the other coefficients, relative to their prior variance
    hears_operator = False

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        self._per_hour = settings.per_hour
        variances = features.prior_variances(len(settings.series))
        walks = self.walk * np.minimum(variances, LARGEST_WALKING_VARIANCE)
        walks[0] = self.level_walk
        means = np.zeros(len(walks))
        if self.hears_operator:
            base = np.ones(base_forecast.SHAPE)
            variances = np.append(variances, BASE_VARIANCE * base)
            walks, means = (
                np.append(walks, BASE_WALK * base),
                np.append(means, np.eye(len(base))[0]),
            )
        self._prior = prior_of(means, variances, walks)
        self._cells = memory.table("cells", new_cells(self._prior, settings.per_day))
        ham, dam = _correction_prior(HAM_VARIANCE, 0.8), _correction_prior(DAM_VARIANCE, 0.2)
        self._priors = np.array([ham] * settings.ham_leads + [dam] * settings.days)
        cells = np.stack([new_cells(prior, settings.per_day) for prior in self._priors], axis=1)
        self._corrections = memory.table("corrections", cells)
        self._residuals = memory.window("residuals")

    def learn(self, frame: Frame, issued: Matrix) -> None:
        slot = _learn(
            *(self._cells.data, self._prior, self._corrections.data, self._priors),
            *(self._residuals.data, frame.conditions, frame.values, frame.level, frame.now),
            *(frame.observed[frame.now] == 1, issued, self._per_hour),
        )
        self._cells.touch(slot)
        self._corrections.touch(slot)
        self._residuals.touch(frame.now)

    def forecast(self, frame: Frame, request: Request) -> Matrix:
        return _forecast(
            *(self._cells.data, self._prior.shape[1], self._corrections.data, self._residuals.data),
            *(frame.conditions, frame.values, frame.level, frame.now),
            *(request.origin, request.first, request.horizons, self._per_hour),
        )


class Nimble(Slow):
    """The same, but quick to believe that things have changed, and built on any base forecast."""

    level_walk = 5e-2
    walk = 5e-4
    hears_operator = True


def _correction_prior(variance: float, persistence: float) -> Matrix:
    means, variances = np.zeros(CORRECTIONS), np.full(CORRECTIONS, variance)
    means[0] = persistence
    return prior_of(means, variances, CORRECTION_WALK * variances)


@kernel
def _learn(
    cells: Cells,
    prior: Matrix,
    corrections: Cells,
    priors: Tensor,
    residuals: Vector,
    conditions: Matrix,
    values: Vector,
    level: float,
    row: int,
    observed: bool,
    issued: Matrix,
    per_hour: int,
) -> int:
    slot, value = slot_of(conditions, row, per_hour), linked(values[row])
    known, signs = np.empty(prior.shape[1]), np.empty(CORRECTIONS)
    residuals[row] = value - _explain(cells, conditions, values, level, row, row, per_hour, known)
    if observed:
        noise = 1 + oddness(conditions, row, 24 * per_hour)
        teach(cells[slot], prior, known, value, noise, False)
        for horizon, noted in enumerate(issued):
            if not np.isnan(noted[LEAD]):
                origin, first = row - int(noted[LEAD]), noted[UNCORRECTED]
                _signs(residuals, conditions, values, level, origin, row, first, per_hour, signs)
                teach(
                    corrections[slot, horizon], priors[horizon], signs, value - first, noise, False
                )
    return slot


@kernel
def _forecast(
    cells: Cells,
    size: int,
    corrections: Cells,
    residuals: Vector,
    conditions: Matrix,
    values: Vector,
    level: float,
    now: int,
    origin: int,
    first: int,
    horizons: Indices,
    per_hour: int,
) -> Matrix:
    answer = np.zeros((len(horizons), UNCORRECTED + 1))
    known, signs = np.empty(size), np.empty(CORRECTIONS)
    if origin > now:
        residuals = residuals.copy()
        for row in range(now, origin):
            explained = _explain(cells, conditions, values, level, row, row, per_hour, known)
            residuals[row] = linked(values[row]) - explained
    for point, horizon in enumerate(horizons):
        row = first + point
        explained = _explain(cells, conditions, values, level, origin, row, per_hour, known)
        _signs(residuals, conditions, values, level, origin, row, explained, per_hour, signs)
        correction = predict(corrections[slot_of(conditions, row, per_hour), horizon], signs)
        answer[point, MEAN] = unlinked(explained + correction)
        answer[point, LEAD], answer[point, UNCORRECTED] = row - origin, explained
    return answer


@kernel
def _explain(
    cells: Cells,
    conditions: Matrix,
    values: Vector,
    level: float,
    origin: int,
    row: int,
    per_hour: int,
    known: Vector,
) -> float:
    """The first regression's value for `row`, whose features are left in `known`."""
    at = features.describe(conditions, row, per_hour, known)
    if at < len(known):
        base_forecast.shape(conditions, level, row, 0.0, per_hour, known, at)
    cell, per_day = cells[slot_of(conditions, row, per_hour)], 24 * per_hour
    if cell[COUNT]:
        return predict(cell, known)
    return linked(values[origin - per_day + (row - origin) % per_day])


@kernel
def _signs(
    residuals: Vector,
    conditions: Matrix,
    values: Vector,
    level: float,
    origin: int,
    row: int,
    explained: float,
    per_hour: int,
    out: Vector,
) -> None:
    """Write what was known at `origin` of how `explained` will miss `row`."""
    per_day, last = 24 * per_hour, origin - 1
    days = (row - origin) // per_day + 1
    day_ago = days_before(conditions, row, days, per_hour, origin)
    week_ago = days_before(conditions, row, 7 * -(-days // 7), per_hour, origin)
    if row - origin < per_day / 4:  # how the residual moved over this span on earlier days
        others = (last - per_day, last - 7 * per_day)
    else:
        others = (last - 5 * per_hour, last - 11 * per_hour)
    at = 0
    for known in (last, day_ago, week_ago, last - 1, last - 2, day_ago - per_day, *others):
        at = put(out, at, (0.0 if np.isnan(residuals[known]) else residuals[known],))
    for span in (per_day, 7 * per_day):
        at = put(out, at, (mean_before(residuals, origin, span),))
    off = day_off(conditions, row)
    for i, known in enumerate((last, day_ago, week_ago)):  # another kind of day tells less
        unlike = abs(day_off(conditions, known) - off)
        at = put(out, at, (out[i] * unlike, out[i] * oddness(conditions, known, per_day)))

    at = base_forecast.shape(conditions, level, row, explained, per_hour, out, at)
    for known, count in ((last, 1), (day_ago, 1), (last, per_day), (last, 7 * per_day)):
        at = put(out, at, (base_forecast.shortfall(conditions, values, level, row, known, count),))

"""An expert that explains the load by calendar and weather alone, then corrects its own misses."""

from typing import NamedTuple

import numpy as np

from ...core.frame import Frame
from ...core.kernel import Matrix, Tensor, Vector, kernel
from ...core.memory import Memory
from ...filters.regression import COUNT, Cells, cell_table, labels_of, predict, prior_of, teach
from ...settings import AreaSettings
from ..features import base_forecast, context
from ..features.table import Feature, Features
from ..features.terms import day_and_week_ago, day_off, holiday_weight, mean_before, slot_of
from ..protocol import MEAN, NOTES, Request
from ..scale import from_scale, is_grid, to_scale

HAM_VARIANCE, DAM_VARIANCE = 300.0, 30.0  # the correction's priors, relative to the noise
CORRECTION_WALK = 1e-4  # of those, each day
LARGEST_WALKING_VARIANCE = 3.0  # a wide prior does not make a coefficient walk faster than this
BASE_WALK = 0.3
# Priors and walks are relative to the noise, but a noisy site's effects are not much the larger.
# So a lesson counts for less once the first layer's mean miss, over some days, passes SMOOTH.
SMOOTH, ROUGH_DAYS = 0.05, 14

# The operator's forecast, in the first regression.
BASE = Features(
    Feature("base", 300.0, base_forecast.SHAPE[:1], mean=1.0),
    Feature("base", 300.0, base_forecast.SHAPE[1:]),
)
# The second regression: on the first one's misses, and on the operator's forecast.
CORRECTION = Features(
    Feature("latest"),
    Feature("day_ago"),
    Feature("week_ago"),
    Feature("second_latest"),
    Feature("third_latest"),
    Feature("two_days_ago"),
    Feature("near_start"),
    Feature("far_start"),
    Feature("last_day_mean"),
    Feature("last_week_mean"),
    Feature("latest_by_day", each=("unlike", "holiday")),
    Feature("day_ago_by_day", each=("unlike", "holiday")),
    Feature("week_ago_by_day", each=("unlike", "holiday")),
    Feature("base", each=base_forecast.SHAPE),
    Feature("base_miss_latest"),
    Feature("base_miss_day_ago"),
    Feature("base_miss_last_day"),
    Feature("base_miss_last_week"),
)
AT = CORRECTION.places
LEAD, UNCORRECTED = NOTES, NOTES + 1


class DriftState(NamedTuple):
    """The two layers of regressions, and the first one's misses on their scale."""

    cells: Cells  # times of day × cell
    prior: Matrix  # 3 × features
    corrections: Cells  # times of day × horizons × cell
    priors: Tensor  # horizons × 3 × CORRECTION
    residuals: Vector  # for each row of the frame
    is_wary: bool  # whether the first layer, like the second, learns slowly from a rough load


class SlowDrift:
    """One regression for each time of day, and on its residuals one more for each horizon."""

    width = NOTES + 2
    level_walk = 1e-3  # the variance of the level's daily step, relative to the noise
    walk = 3e-6  # that of the other coefficients, relative to their prior variance
    uses_base = False
    is_wary = True
    # Whether to learn from the weather as it stood at the gate, which may suit the load better
    # than a coarse or distant observation.
    trusts_forecasts = False

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        features = context.features(settings.series)
        walks = self.walk * np.minimum(features.variances, LARGEST_WALKING_VARIANCE)
        walks[context.AT.level] = self.level_walk
        if self.uses_base:
            features, walks = features + BASE, np.append(walks, np.full(len(BASE), BASE_WALK))
        prior = prior_of(features.means, features.variances, walks)
        cells = cell_table(prior, settings.per_day)
        self._cells = memory.table("cells", cells, labels_of(features.names))
        ham, dam = _correction_prior(HAM_VARIANCE, 0.8), _correction_prior(DAM_VARIANCE, 0.2)
        priors = np.array([ham] * settings.ham_leads + [dam] * settings.days)
        cells = cell_table(priors, settings.per_day)
        self._corrections = memory.table("corrections", cells, labels_of(CORRECTION.names))
        self._residuals = memory.window("residuals")
        self._state = DriftState(
            self._cells.data,
            prior,
            self._corrections.data,
            priors,
            self._residuals.data,
            self.is_wary,
        )

    def learn(self, frame: Frame, issued: Matrix) -> None:
        if self.trusts_forecasts and len(frame.issued):
            frame = frame._replace(conditions=frame.issued[1])
        slot = _learn(self._state, frame, issued)
        self._cells.touch(slot)
        self._corrections.touch(slot)
        self._residuals.touch(frame.now)

    def forecast(self, frame: Frame, request: Request) -> Matrix:
        answer = np.zeros((len(request.horizons), self.width))
        _forecast(self._state, frame, request, answer)
        return answer


class FastDrift(SlowDrift):
    """The same, but quick to believe that things have changed, and built on any base forecast."""

    level_walk = 5e-2
    walk = 5e-4
    uses_base = True
    is_wary = False
    trusts_forecasts = True


def _correction_prior(variance: float, persistence: float) -> Matrix:
    means, variances = CORRECTION.means.copy(), variance * CORRECTION.variances
    means[AT.latest] = persistence
    return prior_of(means, variances, CORRECTION_WALK * variances)


@kernel
def _learn(state: DriftState, frame: Frame, issued: Matrix) -> int:
    """Step past row `frame.now`. Returns its time of day."""
    cells, prior, corrections, priors, residuals, is_wary = state
    row, value = frame.now, to_scale(frame.values[frame.now], frame.bend)
    slot = slot_of(frame.conditions, row, frame.per_hour)
    known, misses = np.empty(prior.shape[1]), np.empty(AT.end)
    residuals[row] = value - _explain(cells, frame, row, row, known)
    if frame.observed[row] == 1:
        recent = residuals[row - ROUGH_DAYS * 24 * frame.per_hour : row + 1]
        rough = 1.0 if is_grid(frame.bend) else _roughness(recent)  # a heat wave is no noise
        noise = 1 + holiday_weight(frame.conditions, row, 24 * frame.per_hour)
        teach(cells[slot], prior, known, value, noise * (rough if is_wary else 1.0), False)
        for horizon, noted in enumerate(issued):
            if not np.isnan(noted[LEAD]):
                first, cell = noted[UNCORRECTED], corrections[slot, horizon]
                _describe_misses(residuals, frame, row - int(noted[LEAD]), row, first, misses)
                teach(cell, priors[horizon], misses, value - first, noise * rough, False)
    return slot


@kernel
def _roughness(residuals: Vector) -> float:
    """The variance of a lesson, over that of a smooth load's."""
    total, count = 0.0, 0
    for residual in residuals:
        if not np.isnan(residual):
            total, count = total + abs(residual), count + 1
    return max(total / max(count, 1) / SMOOTH, 1.0) ** 2


@kernel
def _forecast(state: DriftState, frame: Frame, request: Request, answer: Matrix) -> None:
    cells, prior, corrections, _, residuals, _ = state
    origin, first, horizons = request
    known, misses = np.empty(prior.shape[1]), np.empty(AT.end)
    if origin > frame.now:
        residuals = residuals.copy()
        for row in range(frame.now, origin):
            residuals[row] = to_scale(frame.values[row], frame.bend) - _explain(
                cells, frame, row, row, known
            )
    for point, horizon in enumerate(horizons):
        row = first + point
        explained = _explain(cells, frame, origin, row, known)
        _describe_misses(residuals, frame, origin, row, explained, misses)
        cell = corrections[slot_of(frame.conditions, row, frame.per_hour), horizon]
        answer[point, MEAN] = from_scale(explained + predict(cell, misses), frame.bend)
        answer[point, LEAD], answer[point, UNCORRECTED] = row - origin, explained


@kernel
def _explain(cells: Cells, frame: Frame, origin: int, row: int, known: Vector) -> float:
    """The first regression's value for `row`, whose features are left in `known`."""
    at = context.describe(frame.conditions, row, frame.per_hour, known)
    if at < len(known):
        base_forecast.shape(frame, row, 0.0, known, at)
    cell, per_day = cells[slot_of(frame.conditions, row, frame.per_hour)], 24 * frame.per_hour
    if cell[COUNT]:
        return predict(cell, known)
    return to_scale(frame.values[origin - per_day + (row - origin) % per_day], frame.bend)


@kernel
def _describe_misses(
    residuals: Vector, frame: Frame, origin: int, row: int, explained: float, out: Vector
) -> None:
    """Write CORRECTION: what was known at `origin` of how `explained` will miss `row`."""
    conditions, per_hour = frame.conditions, frame.per_hour
    per_day, last = 24 * per_hour, origin - 1
    day_ago, week_ago = day_and_week_ago(frame, origin, row)
    if row - origin < per_day / 4:  # how the residual moved over this span on earlier days
        near, far = last - per_day, last - 7 * per_day
    else:
        near, far = last - 5 * per_hour, last - 11 * per_hour
    for at, known in (
        (AT.latest, last),
        (AT.day_ago, day_ago),
        (AT.week_ago, week_ago),
        (AT.second_latest, last - 1),
        (AT.third_latest, last - 2),
        (AT.two_days_ago, day_ago - per_day),
        (AT.near_start, near),
        (AT.far_start, far),
    ):
        out[at] = 0.0 if np.isnan(residuals[known]) else residuals[known]
    out[AT.last_day_mean] = mean_before(residuals, origin, per_day)
    out[AT.last_week_mean] = mean_before(residuals, origin, 7 * per_day)
    for at, miss, known in (  # another kind of day tells less
        (AT.latest_by_day, out[AT.latest], last),
        (AT.day_ago_by_day, out[AT.day_ago], day_ago),
        (AT.week_ago_by_day, out[AT.week_ago], week_ago),
    ):
        out[at] = miss * abs(day_off(conditions, known) - day_off(conditions, row))
        out[at + 1] = miss * holiday_weight(conditions, known, per_day)

    base_forecast.shape(frame, row, explained, out, AT.base)
    out[AT.base_miss_latest] = base_forecast.shortfall(frame, row, last, 1)
    out[AT.base_miss_day_ago] = base_forecast.shortfall(frame, row, day_ago, 1)
    out[AT.base_miss_last_day] = base_forecast.shortfall(frame, row, last, per_day)
    out[AT.base_miss_last_week] = base_forecast.shortfall(frame, row, last, 7 * per_day)

"""Recursive least squares, straight from what is known at the issue time to the load."""

import numpy as np

from ..core.frame import TEMPERATURE, Frame
from ..core.kernel import Matrix, Tensor, Vector, kernel
from ..core.memory import Memory
from ..filters.regression import Cells, new_cells, predict, prior_of, teach
from ..settings import AreaSettings
from .features import base_forecast
from .features import context as features
from .features.terms import (
    cooling,
    day_off,
    days_before,
    heating,
    mean_before,
    oddness,
    put,
    slot_of,
    smoothed,
    weekday_holiday,
)
from .protocol import MEAN, NOTES, Request
from .scale import linked, unlinked

# Prior variances, relative to the noise. That is smaller an hour ahead, so they are larger there.
HAM_LAG_VARIANCE, DAM_LAG_VARIANCE = 3000.0, 600.0
CONTEXT_VARIANCE = 3.0
# The variance of a coefficient's daily step, as a share of its prior variance.
WALK, LAG_WALK = 2e-6, 1e-6
GUESSED_LAG_NOISE = 10.0  # how much noisier an observation is when the latest load was missing

LAGS, BASE_LAGS, CONTEXT = 16, base_forecast.SHAPE + 5, 11
NEXT = 0  # the regression for the next interval; those for the days follow
LEAD = NOTES  # rows from the origin to the row forecast


class Direct:
    """For each time of day, regressions whose coefficients walk randomly.

    One looks a single interval ahead, and is iterated for HAM. Each later day has its own.
    Besides the calendar and the weather they take the latest loads, those of earlier days, the
    weather and holidays that those loads saw, and the operator's forecast and its latest errors.
    """

    width = NOTES + 1
    absolute = False

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        self._per_hour = settings.per_hour
        self._dam = settings.ham_leads
        ham, dam = (_prior(settings, lags) for lags in (HAM_LAG_VARIANCE, DAM_LAG_VARIANCE))
        self._priors = np.array([ham] + [dam] * settings.days)
        cells = np.stack([new_cells(prior, settings.per_day) for prior in self._priors], axis=1)
        self._cells = memory.table("cells", cells)

    def learn(self, frame: Frame, issued: Matrix) -> None:
        if frame.observed[frame.now]:
            slot = _learn(
                *(self._cells.data, self._priors, frame.conditions, frame.values, frame.observed),
                *(frame.level, frame.now, issued[self._dam :], self._per_hour, self.absolute),
            )
            self._cells.touch(slot)

    def forecast(self, frame: Frame, request: Request) -> Matrix:
        return _forecast(
            *(self._cells.data, self._priors.shape[2], frame.conditions, frame.values, frame.level),
            *(request.origin, request.first, len(request.horizons)),
            *(max(request.horizons.item(0) - self._dam + 1, NEXT), self._per_hour),
        )


def _prior(settings: AreaSettings, lag_variance: float) -> Matrix:
    shared = features.prior_variances(len(settings.series))
    lags, context = np.full(LAGS + BASE_LAGS, lag_variance), np.full(CONTEXT, CONTEXT_VARIANCE)
    variances = np.concatenate([shared, lags, context])
    walks = np.concatenate([WALK * shared, LAG_WALK * lags, LAG_WALK * context])
    means = np.zeros(len(variances))
    means[len(shared) : len(shared) + 2] = 1, -1  # start from the last day's change over this span
    return prior_of(means, variances, walks)


@kernel
def _learn(
    cells: Cells,
    priors: Tensor,
    conditions: Matrix,
    values: Vector,
    observed: Vector,
    level: float,
    row: int,
    issued: Matrix,
    per_hour: int,
    absolute: bool,
) -> int:
    slot, known = slot_of(conditions, row, per_hour), np.empty(priors.shape[2])
    shared = features.describe(conditions, row, per_hour, known)
    usual = 1 + oddness(conditions, row, 24 * per_hour)
    for reach in range(len(priors)):
        lead = 0.0 if reach == NEXT else issued[reach - 1, LEAD]
        if not np.isnan(lead):
            origin = row - int(lead)
            latest = _lags(conditions, values, level, origin, row, per_hour, known[shared:])
            noise = usual if observed[origin - 1] == 1 else usual + GUESSED_LAG_NOISE / (1 + lead)
            change = linked(values[row]) - latest
            teach(cells[slot, reach], priors[reach], known, change, noise, absolute)
    return slot


@kernel
def _forecast(
    cells: Cells,
    size: int,
    conditions: Matrix,
    values: Vector,
    level: float,
    origin: int,
    first: int,
    count: int,
    reach: int,
    per_hour: int,
) -> Matrix:
    answer, known = np.zeros((count, LEAD + 1)), np.empty(size)
    path = values.copy()
    for row in range(origin if reach == NEXT else first, first + count):
        start = row if reach == NEXT else origin
        shared = features.describe(conditions, row, per_hour, known)
        latest = _lags(conditions, path, level, start, row, per_hour, known[shared:])
        change = predict(cells[slot_of(conditions, row, per_hour), reach], known)
        path[row] = unlinked(latest + change)
        if row >= first:
            answer[row - first, MEAN], answer[row - first, LEAD] = path[row], row - origin
    return answer


@kernel
def _lags(
    conditions: Matrix,
    values: Vector,
    level: float,
    origin: int,
    row: int,
    per_hour: int,
    out: Vector,
) -> float:
    """Write what was known at `origin` about `row`. Returns the latest load, which it is from."""
    per_day, last = 24 * per_hour, origin - 1
    latest, days = linked(values[last]), (row - origin) // per_day + 1
    day_ago = days_before(conditions, row, days, per_hour, origin)
    week_ago = days_before(conditions, row, 7 * -(-days // 7), per_hour, origin)
    like_day = _like_day(conditions, row, day_ago, per_day)
    span = row - last

    at = 0
    for same in (day_ago, week_ago):  # the same span of time on earlier days
        start = linked(values[same - span])
        slope = start - linked(values[same - span - 1])
        at = put(out, at, (linked(values[same]) - latest, start - latest, slope))
    for back in (1, 2, 4 * per_hour, 7 * per_hour, 12 * per_hour):
        at = put(out, at, (linked(values[last - back]) - latest,))
    off = day_off(conditions, row)
    unlike = abs(day_off(conditions, day_ago) - off)
    like_start = linked(values[like_day - span]) if days == 1 and span < per_day / 4 else latest
    at = put(out, at, (latest, linked(mean_before(values, origin, per_day)) - latest))
    at = put(out, at, (linked(values[like_day]) - like_start, (out[0] - out[1]) * unlike / 2))
    at = put(out, at, ((latest - linked(values[last - 1])) * off / 2,))

    at = base_forecast.shape(conditions, level, row, latest, per_hour, out, at)
    for known, count in ((last, 1), (last - 1, 1), (day_ago, 1), (week_ago, 1), (last, per_day)):
        at = put(out, at, (base_forecast.shortfall(conditions, values, level, row, known, count),))

    for known in (last, day_ago):
        for rate in features.RATES[:2]:
            felt = smoothed(conditions, TEMPERATURE, known, rate, per_hour)
            at = put(out, at, (heating(felt), cooling(felt)))
    for known in (last, day_ago, week_ago):
        at = put(out, at, (weekday_holiday(conditions, known),))
    return latest


@kernel
def _like_day(conditions: Matrix, row: int, day_ago: int, per_day: int) -> int:
    """The latest known row at this time on the same kind of day: working or off, and not odd."""
    off, ordinary = day_off(conditions, row), oddness(conditions, row, per_day) < 1
    for known in range(day_ago, day_ago - 6 * per_day, -per_day):
        odd = ordinary and oddness(conditions, known, per_day) == 1
        if day_off(conditions, known) == off and not odd:
            return known
    return day_ago

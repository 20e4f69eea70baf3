"""A regression on the light at the panel, and a second that corrects it from its latest misses."""

from typing import ClassVar

import numpy as np

from ...core import frame as columns
from ...core.frame import Frame
from ...core.kernel import Indices, Matrix, Tensor, Vector, kernel
from ...core.memory import Memory
from ...filters.regression import Cells, new_cells, predict, prior_of, teach
from ...settings import AreaSettings
from ..blend.mixture import Experts, Mixture
from ..features.terms import put
from ..protocol import NOTES, Request
from ..sunlight import is_night
from . import gain, panel
from .panel import CLEAR_PLANE, PLANE

SHAPE_VARIANCE, MISS_VARIANCE = 10.0, 70.0  # of the corrections' two kinds, relative to the noise
DAY_AHEAD_VARIANCE = 3.0  # of both, when the misses say little
CORRECTION_WALK = 1e-5  # of those, each day
PLATEAU, PLATEAU_HOURS = 0.005, 5  # so many hours this near the recent peak mean clipping
LASTING_CUT = 12.0  # hours of daylight, after which a cut is expected tomorrow too

SHAPES, MISSES = 11, 13
LEAD, FIT = NOTES, NOTES + 1
# What is kept of each row, over the gain. All are NaN at night and in a cut.
MISS, FITTED, CLEAR, CLEARNESS = range(4)


class Hourly:
    """Corrections for each time of day, which also learn its shade and reflections."""

    width = NOTES + 2
    shared = False

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        self._place = settings.per_hour, 0.0 if (settings.latitude or 0) < 0 else np.pi
        self._dam = settings.ham_leads
        self._prior = panel.prior(settings.per_hour)
        self._panel = memory.array("panel", new_cells(self._prior))
        self._gain = memory.array("gain", gain.new_state())
        slots, lessons = (1, settings.per_day // 2) if self.shared else (settings.per_day, 1)
        starts = [0.6] * settings.ham_leads + [0.0] * settings.days
        self._priors = np.array([_correction_prior(start, lessons) for start in starts])
        cells = np.stack([new_cells(prior, slots) for prior in self._priors], axis=1)
        self._corrections = memory.table("corrections", cells)
        self._past = memory.window("past", 4)

    def learn(self, frame: Frame, issued: Matrix) -> None:
        if frame.observed[frame.now]:
            slot = _learn(
                *(self._panel, self._prior, self._gain, self._corrections.data, self._priors),
                *(self._past.data, frame.conditions, frame.values, frame.now, issued, *self._place),
            )
            self._corrections.touch(slot)
            self._past.touch(frame.now)

    def forecast(self, frame: Frame, request: Request) -> Matrix:
        return _forecast(
            *(self._panel, self._gain, self._corrections.data, self._past.data, frame.conditions),
            *(frame.values, request.origin, request.first, request.horizons, self._dam),
            *self._place,
        )


class Shared(Hourly):
    """One correction for all times of day, which learns sooner."""

    shared = True


class SolarBlend(Mixture):
    kinds: ClassVar[Experts] = {"hourly": (Hourly, 0.65, 0.8), "shared": (Shared, 0.35, 0.2)}


def _correction_prior(persistence: float, lessons: int) -> Matrix:
    variances = np.repeat([SHAPE_VARIANCE, MISS_VARIANCE], [SHAPES, MISSES])
    means = np.zeros(len(variances))
    means[SHAPES] = persistence
    if not persistence:
        variances[:] = DAY_AHEAD_VARIANCE
    return prior_of(means, variances, CORRECTION_WALK / lessons * variances)


@kernel
def _learn(
    cell: Cells,
    prior: Matrix,
    state: Vector,
    corrections: Cells,
    priors: Tensor,
    past: Matrix,
    conditions: Matrix,
    values: Vector,
    row: int,
    issued: Matrix,
    per_hour: int,
    equator: float,
) -> int:
    known, signs = np.empty(panel.SIZE), np.empty(SHAPES + MISSES)
    slot = _slot(conditions, row, per_hour) % len(corrections)
    size = _size(state, conditions, values, row, per_hour, equator)
    k = panel.describe(conditions, row, per_hour, equator, known)
    fit, value = max(predict(cell, known), 0.0), values[row] / size
    if not state[gain.HOURS]:  # the first day counts for what it was
        state[gain.LONG], state[gain.LONG + 1] = 0.01 * size, 0.01
    if not gain.follow(state, values[row], fit, per_hour):
        return slot
    put(past[row], 0, (value - fit, fit, known[CLEAR_PLANE], k))
    broken = min(k, 1.0) * (1 - min(k, 1.0))  # broken cloud is the hardest to know
    noise = (0.2 + known[CLEAR_PLANE]) ** 2 * (0.3 + 4 * broken)
    for horizon, noted in enumerate(issued):
        if not np.isnan(noted[LEAD]):
            _signs(
                past, conditions, known, k, noted[FIT], row - int(noted[LEAD]), row, per_hour, signs
            )
            teach(
                corrections[slot, horizon], priors[horizon], signs, value - noted[FIT], noise, True
            )
    teach(cell, prior, known, value, noise, True)
    return slot


@kernel
def _forecast(
    cell: Cells,
    state: Vector,
    corrections: Cells,
    past: Matrix,
    conditions: Matrix,
    values: Vector,
    origin: int,
    first: int,
    horizons: Indices,
    dam: int,
    per_hour: int,
    equator: float,
) -> Matrix:
    answer = np.zeros((len(horizons), FIT + 1))
    known, signs = np.empty(panel.SIZE), np.empty(SHAPES + MISSES)
    size = _size(state, conditions, values, origin, per_hour, equator)
    ceiling = _ceiling(values, origin, per_hour)
    for point, horizon in enumerate(horizons):
        row = first + point
        if is_night(conditions, row):
            continue
        k = panel.describe(conditions, row, per_hour, equator, known)
        fit = max(predict(cell, known), 0.0)
        if state[gain.CUT_HOURS] > (0 if horizon < dam else LASTING_CUT):
            mean = fit * gain.ratio(state, gain.RECENT)
        else:
            _signs(past, conditions, known, k, fit, origin, row, per_hour, signs)
            slot = _slot(conditions, row, per_hour) % len(corrections)
            mean = size * (fit + predict(corrections[slot, horizon], signs))
        put(answer[point], 0, (min(max(mean, 0.0), ceiling), 0.0, 1.0 * (row - origin), fit))
    return answer


@kernel
def _slot(conditions: Matrix, row: int, per_hour: int) -> int:
    """The interval's place in its day by standard time, since the sun ignores a clock change."""
    hour = conditions[row, columns.HOUR] - conditions[row, columns.SUMMER_TIME]
    return int((hour + 24) * per_hour + 0.5) % (24 * per_hour)


@kernel
def _size(
    state: Vector, conditions: Matrix, values: Vector, end: int, per_hour: int, equator: float
) -> float:
    """The gain; until one is learnt, that of the day before row `end`."""
    if state[gain.HOURS]:
        return max(gain.ratio(state, gain.LONG), 1e-6)
    known, output, light = np.empty(panel.SIZE), 0.0, 0.0
    for row in range(end - 24 * per_hour, end):
        if not is_night(conditions, row):
            panel.describe(conditions, row, per_hour, equator, known)
            output, light = output + values[row], light + known[PLANE]
    return output / light if output > 0 and light > 0 else 1.0


@kernel
def _ceiling(values: Vector, end: int, per_hour: int) -> float:
    """The level at which an inverter has been clipping, or infinity."""
    rows, peak, count = range(end - 14 * 24 * per_hour, end), 0.0, 0
    for row in rows:
        peak = max(peak, values[row])
    for row in rows:
        count += min(values[row], values[row - 1]) > (1 - PLATEAU) * peak
    return peak if count >= PLATEAU_HOURS * per_hour else np.inf


@kernel
def _share(past: Matrix, column: int, end: int, count: int) -> float:
    """The misses of the `count` rows before `end`, over their sum in `column`."""
    misses, total = 0.0, 0.03
    for row in range(end - count, end):
        if not np.isnan(past[row, MISS]):
            misses, total = misses + past[row, MISS], total + past[row, column]
    return misses / total


@kernel
def _signs(
    past: Matrix,
    conditions: Matrix,
    known: Vector,
    k: float,
    fit: float,
    origin: int,
    row: int,
    per_hour: int,
    out: Vector,
) -> None:
    """Write what was known at `origin` of how `fit` will miss `row`."""
    best, per_day, last = known[CLEAR_PLANE], 24 * per_hour, origin - 1
    angle = 2 * np.pi * conditions[row, columns.SEASON]
    sine, cosine = np.sin(angle), np.cos(angle)
    at = put(out, 0, (fit, best, known[PLANE], known[panel.NEXT], known[panel.PREVIOUS]))
    at = put(out, at, (known[panel.SQUARE], best * sine, best * cosine, fit * sine, fit * cosine))
    at = put(out, at, (fit * np.cos(2 * angle),))

    latest, day_ago = (
        _share(past, CLEAR, origin, 1),
        row - per_day * ((row - origin) // per_day + 1),
    )
    at = put(out, at, (latest * best, _share(past, CLEAR, last, 1) * best))
    at = put(out, at, (_share(past, CLEAR, origin, 5 * per_hour) * best,))
    for count in (1, 2 * per_day, 10 * per_day):
        at = put(out, at, (_share(past, FITTED, origin, count) * fit,))
    at = put(out, at, (0.0 if np.isnan(past[day_ago, MISS]) else past[day_ago, MISS],))
    turn = seen = 0.0
    if not np.isnan(past[last, MISS]) and row - origin < per_day / 4:
        turn = past[last, CLEARNESS] - k
        seen = (past[last, MISS] + past[last, FITTED]) / (past[last, CLEAR] + 0.03)
    at = put(out, at, (latest * best * abs(turn), turn * best, seen * best, seen * seen * best))
    put(out, at, (latest * best * k, abs(latest) * best))

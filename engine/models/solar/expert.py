"""A regression on the light at the panel, and a second that corrects it from its latest misses."""

from typing import ClassVar, NamedTuple

import numpy as np

from ...core.frame import SEASON, Frame
from ...core.kernel import Matrix, Tensor, Vector, kernel
from ...core.memory import Memory
from ...filters.regression import Cells, labels_of, new_cells, predict, prior_of, teach
from ...settings import AreaSettings
from ..blend.mixture import Experts, Mixture
from ..features.table import Feature, Features
from ..features.terms import put
from ..protocol import NOTES, Request
from ..sunlight import clock, equator_from, is_night
from . import gain, panel
from .panel import AT as PANEL

SHAPE_VARIANCE, MISS_VARIANCE = 10.0, 70.0  # of the corrections' two kinds, relative to the noise
DAY_AHEAD_VARIANCE = 3.0  # of both, when the misses say little
CORRECTION_WALK = 1e-5  # of those, each day
PERSISTENCE = 0.6  # of the latest miss, in HAM, before anything is learnt
DAWN = 0.03  # is added to the light that a miss is divided by, lest a dim one be magnified
PLATEAU, PLATEAU_HOURS = 0.005, 5  # so many hours this near the recent peak mean clipping
LASTING_CUT = 12.0  # hours of daylight, after which a cut is expected tomorrow too

CORRECTION = Features(
    Feature("fit", SHAPE_VARIANCE),
    Feature("clear_plane", SHAPE_VARIANCE),
    Feature("plane", SHAPE_VARIANCE),
    Feature("next_hour", SHAPE_VARIANCE),
    Feature("previous_hour", SHAPE_VARIANCE),
    Feature("clearness_squared", SHAPE_VARIANCE),
    Feature("clear_by_season", SHAPE_VARIANCE, ("sin1", "cos1")),
    Feature("fit_by_season", SHAPE_VARIANCE, ("sin1", "cos1", "cos2")),
    Feature("latest_miss", MISS_VARIANCE),
    Feature("miss_before", MISS_VARIANCE),
    Feature("last_hours_miss", MISS_VARIANCE),
    Feature("relative_miss", MISS_VARIANCE, ("latest", "two_days", "ten_days")),
    Feature("day_ago_miss", MISS_VARIANCE),
    Feature("miss_by_sky_change", MISS_VARIANCE),
    Feature("sky_change", MISS_VARIANCE),
    Feature("metered_clearness", MISS_VARIANCE),
    Feature("metered_clearness_squared", MISS_VARIANCE),
    Feature("miss_by_clearness", MISS_VARIANCE),
    Feature("absolute_miss", MISS_VARIANCE),
)
AT = CORRECTION.places
LEAD, FIT, WIDTH = range(NOTES, NOTES + 3)  # of an answer
# What is kept of each row, over the gain. All are NaN at night and in a cut.
MISS, FITTED, CLEAR, CLEARNESS = range(4)


class SolarState(NamedTuple):
    """One expert's regressions, in units of its gain."""

    cell: Cells  # the regression on `panel.features`
    prior: Matrix
    gain: Vector  # see `gain`
    corrections: Cells  # times of day × horizons × cell
    priors: Tensor  # horizons × 3 × CORRECTION
    past: Matrix  # rows × MISS to CLEARNESS
    equator: float  # its azimuth, in radians
    dam: int  # the horizon of the first day ahead


class Light(NamedTuple):
    """The light of one row."""

    features: Vector  # `panel.features`
    clearness: float
    fit: float  # the output that the first regression makes of it


class Hourly:
    """Corrections for each time of day, which also learn its shade and reflections."""

    width = WIDTH
    shared = False

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        features = panel.features(settings.series)
        prior = panel.prior(features, settings.per_hour)
        slots, lessons = (1, settings.per_day // 2) if self.shared else (settings.per_day, 1)
        starts = [PERSISTENCE] * settings.ham_leads + [0.0] * settings.days
        priors = np.array([_correction_prior(start, lessons) for start in starts])
        cells = np.stack([new_cells(prior, slots) for prior in priors], axis=1)
        self._corrections = memory.table("corrections", cells, labels_of(CORRECTION.names))
        self._past = memory.window("past", CLEARNESS + 1)
        self._state = SolarState(
            cell=memory.array("panel", new_cells(prior), labels_of(features.names)),
            prior=prior,
            gain=memory.array("gain", gain.new_state()),
            corrections=self._corrections.data,
            priors=priors,
            past=self._past.data,
            equator=equator_from(settings.latitude),
            dam=settings.ham_leads,
        )

    def learn(self, frame: Frame, issued: Matrix) -> None:
        if frame.observed[frame.now]:
            self._corrections.touch(_learn(self._state, frame, issued))
            self._past.touch(frame.now)

    def forecast(self, frame: Frame, request: Request) -> Matrix:
        return _forecast(self._state, frame, request)


class Shared(Hourly):
    """One correction for all times of day, which learns sooner."""

    shared = True


class SolarBlend(Mixture):
    """The default model of PV: a mixture of the two kinds of correction."""

    kinds: ClassVar[Experts] = {"hourly": (Hourly, 0.65, 0.8), "shared": (Shared, 0.35, 0.2)}


def _correction_prior(persistence: float, lessons: int) -> Matrix:
    means, variances = CORRECTION.means.copy(), CORRECTION.variances.copy()
    means[AT.latest_miss] = persistence
    if not persistence:
        variances[:] = DAY_AHEAD_VARIANCE
    return prior_of(means, variances, CORRECTION_WALK / lessons * variances)


@kernel
def _learn(state: SolarState, frame: Frame, issued: Matrix) -> int:
    """Learn from row `frame.now`. Returns the time of day whose corrections have changed."""
    row, per_hour = frame.now, frame.per_hour
    known, misses = np.empty(state.prior.shape[1]), np.empty(AT.end)
    expected = np.empty_like(known)
    slot = _slot(frame.conditions, row, per_hour) % len(state.corrections)
    size = _size(state, frame, row)
    k = panel.describe(frame.conditions, row, per_hour, state.equator, known)
    fit, value = max(predict(state.cell, known), 0.0), frame.values[row] / size
    if not state.gain[gain.HOURS]:  # the first day counts for what it was
        state.gain[gain.LONG], state.gain[gain.LONG + 1] = 0.01 * size, 0.01
    if not gain.follow(state.gain, frame.values[row], fit, per_hour):
        return slot
    best = float(known[PANEL.clear_plane])
    put(state.past[row], 0, (value - fit, fit, best, k))
    broken = min(k, 1.0) * (1 - min(k, 1.0))  # broken cloud is the hardest to know
    noise = (0.2 + best) ** 2 * (0.3 + 4 * broken)
    for horizon, noted in enumerate(issued):
        if not np.isnan(noted[LEAD]):
            light, cell = Light(known, k, noted[FIT]), state.corrections[slot, horizon]
            if len(frame.issued):  # it is to correct from such weather again
                then = frame.issued[max(horizon - state.dam + 1, 0)]
                clearness = panel.describe(then, row, per_hour, state.equator, expected)
                light = Light(expected, clearness, noted[FIT])
            _describe_misses(state.past, frame, row - int(noted[LEAD]), row, light, misses)
            teach(cell, state.priors[horizon], misses, value - noted[FIT], noise, True)
    teach(state.cell, state.prior, known, value, noise, True)
    return slot


@kernel
def _forecast(state: SolarState, frame: Frame, request: Request) -> Matrix:
    conditions, per_hour, origin = frame.conditions, frame.per_hour, request.origin
    answer = np.zeros((len(request.horizons), WIDTH))
    known, misses = np.empty(state.prior.shape[1]), np.empty(AT.end)
    size, ceiling = _size(state, frame, origin), _ceiling(frame.values, origin, per_hour)
    for point, horizon in enumerate(request.horizons):
        row = request.first + point
        if is_night(conditions, row):
            continue
        k = panel.describe(conditions, row, per_hour, state.equator, known)
        fit = max(predict(state.cell, known), 0.0)
        if state.gain[gain.CUT_HOURS] > (0 if horizon < state.dam else LASTING_CUT):
            mean = fit * gain.ratio(state.gain, gain.RECENT)
        else:
            _describe_misses(state.past, frame, origin, row, Light(known, k, fit), misses)
            slot = _slot(conditions, row, per_hour) % len(state.corrections)
            mean = size * (fit + predict(state.corrections[slot, horizon], misses))
        put(answer[point], 0, (min(max(mean, 0.0), ceiling), 0.0, 1.0 * (row - origin), fit))
    return answer


@kernel
def _slot(conditions: Matrix, row: int, per_hour: int) -> int:
    """The interval's place in its day by standard time, since the sun ignores a clock change."""
    return int(clock(conditions, row, True) * per_hour + 0.5) % (24 * per_hour)


@kernel
def _size(state: SolarState, frame: Frame, end: int) -> float:
    """The gain; until one is learnt, that of the day before row `end`."""
    if state.gain[gain.HOURS]:
        return max(gain.ratio(state.gain, gain.LONG), 1e-6)
    known, output, light = np.empty(state.prior.shape[1]), 0.0, 0.0
    for row in range(end - 24 * frame.per_hour, end):
        if not is_night(frame.conditions, row):
            panel.describe(frame.conditions, row, frame.per_hour, state.equator, known)
            output, light = output + frame.values[row], light + float(known[PANEL.plane])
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
    misses, total = 0.0, DAWN
    for row in range(end - count, end):
        if not np.isnan(past[row, MISS]):
            misses, total = misses + past[row, MISS], total + past[row, column]
    return misses / total


@kernel
def _describe_misses(
    past: Matrix, frame: Frame, origin: int, row: int, light: Light, out: Vector
) -> None:
    """Write CORRECTION: what was known at `origin` of how the fit will miss `row`."""
    known, k, fit = light
    best, per_day, last = known[PANEL.clear_plane], 24 * frame.per_hour, origin - 1
    angle = 2 * np.pi * frame.conditions[row, SEASON]
    sine, cosine = np.sin(angle), np.cos(angle)
    out[AT.fit], out[AT.clear_plane], out[AT.plane] = fit, best, known[PANEL.plane]
    out[AT.next_hour], out[AT.previous_hour] = known[PANEL.next_hour], known[PANEL.previous_hour]
    out[AT.clearness_squared] = known[PANEL.clearness_squared]
    put(out, AT.clear_by_season, (best * sine, best * cosine))
    put(out, AT.fit_by_season, (fit * sine, fit * cosine, fit * np.cos(2 * angle)))

    latest = _share(past, CLEAR, origin, 1)
    day_ago = row - per_day * ((row - origin) // per_day + 1)
    out[AT.latest_miss] = latest * best
    out[AT.miss_before] = _share(past, CLEAR, last, 1) * best
    out[AT.last_hours_miss] = _share(past, CLEAR, origin, 5 * frame.per_hour) * best
    for i, count in enumerate((1, 2 * per_day, 10 * per_day)):
        out[AT.relative_miss + i] = _share(past, FITTED, origin, count) * fit
    out[AT.day_ago_miss] = 0.0 if np.isnan(past[day_ago, MISS]) else past[day_ago, MISS]
    turn = seen = 0.0
    if not np.isnan(past[last, MISS]) and row - origin < per_day / 4:
        turn = past[last, CLEARNESS] - k
        seen = (past[last, MISS] + past[last, FITTED]) / (past[last, CLEAR] + DAWN)
    out[AT.miss_by_sky_change], out[AT.sky_change] = latest * best * abs(turn), turn * best
    out[AT.metered_clearness], out[AT.metered_clearness_squared] = seen * best, seen * seen * best
    out[AT.miss_by_clearness], out[AT.absolute_miss] = latest * best * k, abs(latest) * best

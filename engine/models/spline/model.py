"""The two models, and the timetable that spreads their refits over steps."""

import numpy as np

from ...core.frame import SEASON, Frame
from ...core.kernel import Indices, Matrix, Vector, kernel
from ...core.memory import Memory
from ...filters.kalman import dot
from ...filters.pspline import expand
from ...settings import AreaSettings
from ..naive import repeated
from ..protocol import MEAN, Request
from ..sunlight import clear_sky, clock, equator_from
from . import capacity, residuals, terms
from .residuals import FIT, MISS, SCALE
from .smoother import HOURS, TRIALS, Smoother

YOUNG_DAYS = 30  # until then the surfaces are refitted daily,
REFIT_DAYS = 4  # and then this often
SEARCH_DAYS = 16  # between steps of the search for the smoothing; a multiple of REFIT_DAYS
RECALLED_DAYS = 9  # of misses that the correction reads, so they are restated after a refit

# A reading below OUTAGE of its fit is no lesson, if the fit is above BRIGHT of the capacity.
OUTAGE, BRIGHT = 0.03, 0.2

UNIT = MISS + 1  # of a past row: its value over the capacity then; NaN if it is no lesson


class _Spline:
    """Each hour's sums take in their new rows in a step of their own; a fit ends the round."""

    width = residuals.WIDTH
    _terms: tuple[terms.Term, ...]
    _variances: tuple[float, float]  # of the correction, an hour ahead and a day ahead
    _sunlit: bool  # whether the day follows the sun, and not the clock

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        self._per_hour, self._per_day = settings.per_hour, settings.per_day
        self.smoother = Smoother(self._terms, memory)
        self._correction = residuals.Correction(settings, memory, *self._variances)
        self._past = memory.window("past", UNIT + 1)
        self._normals = memory.array("normals", terms.new_normals())
        self._steps = memory.array("steps", np.zeros(1, np.int64))
        self._taught = memory.array("taught", np.zeros(HOURS, np.int64))  # at which step

    def surfaces(self, seasons: int = 73) -> dict[str, Matrix]:
        """Each term's surface: `seasons` even steps from 1 January × the 24 hours of the day."""
        return self.smoother.surfaces(seasons)

    def learn(self, frame: Frame, issued: Matrix) -> None:
        row = frame.now
        if not self._steps[0]:
            self._begin(frame)
        if frame.observed[row]:
            self._correction.learn(frame, issued)
        self._restate(frame, row, row + 1)
        self._note(frame, row)
        self._steps[0] += 1
        # The timetable counts steps, so a change of the clock does not disturb it.
        day, step = divmod(self._steps.item() - 1, self._per_day)
        hour, part = divmod(step, self._per_hour)
        if part < self._per_hour - 1:
            return
        if not hour:
            terms.learn_normals(self._normals, frame.conditions, row)
        if day < YOUNG_DAYS or not day % REFIT_DAYS:
            self._teach(frame, hour, row + 1)
            if hour == HOURS - 1:
                self._refit(frame, row + 1)
        elif day % SEARCH_DAYS == REFIT_DAYS - 1 and hour < len(TRIALS):
            self.smoother.try_smoothing(hour)

    def forecast(self, frame: Frame, request: Request) -> Matrix:
        first, end = request.first, request.first + len(request.horizons)
        if not self._steps[0]:
            answer = np.zeros((end - first, self.width))
            answer[:, MEAN] = repeated(frame, request._replace(origin=frame.now), self._per_day)
            return answer
        fits = self._fits(frame, first, end)
        return self._correction.forecast(frame, request, self._past.data, fits)

    def _begin(self, frame: Frame) -> None:
        """Fit the day of readings that comes before the first step."""
        first = frame.now - self._per_day
        for row in range(first, frame.now):
            self._note(frame, row)
        self._taught[:] = -self._per_day
        for hour in range(HOURS):
            self._teach(frame, hour, frame.now)
        self._refit(frame, frame.now)

    def _teach(self, frame: Frame, hour: int, end: int) -> None:
        """Add to the sums of `hour` its rows since it was last taught."""
        elapsed = int(self._steps[0] - self._taught[hour])
        rows = np.arange(end - elapsed, end)
        rows = _in_hour(frame.conditions, rows, hour, self._sunlit)
        rows = rows[np.isfinite(self._past.data[rows, UNIT])]
        lessons = self._design(frame, rows)
        lessons[:, -1] = self._past.data[rows, UNIT] - lessons[:, -1]
        self.smoother.teach(hour, lessons, 1 / self._per_hour, elapsed / self._per_day)
        self._taught[hour] = self._steps[0]

    def _refit(self, frame: Frame, end: int) -> None:
        self.smoother.fit()
        known = self._steps.item() + self._per_day
        self._restate(frame, end - min(RECALLED_DAYS * self._per_day, known), end)

    def _restate(self, frame: Frame, first: int, end: int) -> None:
        past = self._past.data[first:end]
        past[:, :MISS] = self._fits(frame, first, end)
        past[:, MISS] = frame.values[first:end] - past[:, FIT]
        self._past.touch(first, end - first)

    def _fits(self, frame: Frame, first: int, end: int) -> Matrix:
        """FIT and SCALE for these rows."""
        design = self._design(frame, np.arange(first, end))
        return _evaluate(design, self.smoother.coefficients, frame, first, self._sunlit)

    def _design(self, frame: Frame, rows: Indices) -> Matrix:
        """The rows of X, each followed by the value that the surfaces add to."""
        raise NotImplementedError

    def _note(self, frame: Frame, row: int) -> None:
        self._past.data[row, UNIT] = frame.values[row] if frame.observed[row] == 1 else np.nan
        self._past.touch(row)


class Demand(_Spline):
    """Eq. 3. Its surfaces are shares of the area's level."""

    _terms, _variances, _sunlit = terms.DEMAND, (500.0, 10.0), False

    def _design(self, frame: Frame, rows: Indices) -> Matrix:
        start = frame.now - self._steps.item()
        return _demand_design(frame, rows, self._normals, self.smoother.knots, start)


class Solar(_Spline):
    """Eq. 1. Its surfaces are output over capacity, for each kW/m² of their covariate."""

    _terms, _variances, _sunlit = terms.SOLAR, (0.1, 0.02), True

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        super().__init__(settings, memory, seed)
        self._equator = equator_from(settings.latitude)
        self._trend = memory.array("trend", capacity.new_sums())

    def surfaces(self, seasons: int = 73) -> dict[str, Matrix]:
        surfaces = super().surfaces(seasons)
        return surfaces | {"light": 1 + surfaces["light"]}

    def forecast(self, frame: Frame, request: Request) -> Matrix:
        answer = super().forecast(frame, request)
        answer[:, MEAN] = np.maximum(answer[:, MEAN], 0.0)
        return answer

    def _design(self, frame: Frame, rows: Indices) -> Matrix:
        return _solar_design(frame, rows, self._normals, self.smoother.knots, self._equator)

    def _fits(self, frame: Frame, first: int, end: int) -> Matrix:
        return super()._fits(frame, first, end) * capacity.present(self._trend)

    def _note(self, frame: Frame, row: int) -> None:
        value, fit = frame.values[row], self._past.data[row, FIT]
        out = value < OUTAGE * fit and fit > BRIGHT * capacity.present(self._trend)
        good = frame.observed[row] == 1 and not out
        lit = terms.light(frame.conditions, row, self._equator) if good else 0.0
        capacity.follow(self._trend, value * good, lit, self._per_hour)
        self._past.data[row, UNIT] = value / capacity.present(self._trend) if good else np.nan
        self._past.touch(row)


@kernel
def _in_hour(conditions: Matrix, rows: Indices, hour: int, sunlit: bool) -> Indices:
    within = np.empty(len(rows), np.bool_)
    for i, row in enumerate(rows):
        within[i] = clock(conditions, row, sunlit) // 1 == hour
    return rows[within]


@kernel
def _demand_design(
    frame: Frame, rows: Indices, normals: Matrix, knots: Indices, start: int
) -> Matrix:
    conditions, per_hour = frame.conditions, frame.per_hour
    design, covariates = np.zeros((len(rows), knots.sum() + 1)), np.empty(len(knots))
    for i, row in enumerate(rows):
        years = (row - start) / (terms.YEAR_HOURS * per_hour)
        terms.demand(conditions, row, per_hour, normals, years, covariates)
        _expand_known(covariates, knots, conditions[row, SEASON], design[i])
    return design


@kernel
def _solar_design(
    frame: Frame, rows: Indices, normals: Matrix, knots: Indices, equator: float
) -> Matrix:
    conditions, per_hour = frame.conditions, frame.per_hour
    design, covariates = np.zeros((len(rows), knots.sum() + 1)), np.empty(len(knots))
    for i, row in enumerate(rows):
        if clear_sky(conditions, row):
            terms.solar(conditions, row, per_hour, normals, equator, covariates)
            _expand_known(covariates, knots, conditions[row, SEASON], design[i])
            design[i, -1] = terms.light(conditions, row, equator)
    return design


@kernel
def _expand_known(covariates: Vector, knots: Indices, season: float, out: Vector) -> None:
    for i, value in enumerate(covariates):
        if not np.isfinite(value):
            covariates[i] = 0.0
    expand(covariates, knots, season, out)


@kernel
def _evaluate(
    design: Matrix, coefficients: Matrix, frame: Frame, first: int, sunlit: bool
) -> Matrix:
    conditions, per_hour = frame.conditions, frame.per_hour
    fits = np.empty((len(design), 2))
    for i, x in enumerate(design):
        row = first + i
        middle = clock(conditions, row, sunlit) + 0.5 / per_hour
        place = min(max(middle - 0.5, 0.0), HOURS - 1.0)  # knots are at half past
        hour = min(int(place), HOURS - 2)
        before, after = dot(coefficients[hour], x), dot(coefficients[hour + 1], x)
        fit = x[-1] + before + (place - hour) * (after - before)
        fits[i, FIT] = max(fit, 0.0) if sunlit else fit
        fits[i, SCALE] = clear_sky(conditions, row) if sunlit else 1.0
    return fits

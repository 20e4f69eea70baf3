"""Models A, B and C (Persaud 1991, §5.1): regressions on the last four weeks' like days.

A step makes at most one fit, of at most four days' readings. Until a fit has been made, the
forecast is the last day's load. The frame's estimate stands in for a missing reading.
"""

from typing import ClassVar

import numpy as np

from ...core.frame import DAY, HOLIDAY, HOUR, WEEKDAY, WEEKEND, Frame
from ...core.kernel import Indices, Matrix, Vector
from ...core.memory import Memory
from ...filters import harmonic, static
from ...settings import AreaSettings
from ..features.terms import slot_of
from ..naive import repeated
from ..protocol import MEAN, NOTES, Request
from . import weather

DAYS = 28
ORDERS = np.arange(1.0, 10.0)  # harmonics of the day (eq. 5.12)
SHAPE = 1 + 2 * len(ORDERS)
LEAST_HOURS = 23  # of the day that the readings must cover to fix those harmonics

# Neighbouring hours' weather is nearly collinear, and model A has 8 to 20 readings for its 10
# coefficients. So only those combinations of the weather terms are fitted that have varied by
LEAST_SPREAD = 0.7  # °C, and only as many as leave each this many readings:
READINGS_EACH = 4
CURVE_UNIT = 10.0  # °C, by whose powers the square and the cube are divided

DATE, OFF, LOAD, WEATHER = range(4)  # columns of the diary; the weather terms start at the last


class Offline:
    """Keeps a diary of four weeks: days × times of day × columns, NaN where there is nothing."""

    width = NOTES

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        self._per_hour, self._per_day = settings.per_hour, settings.per_day
        blank = np.full((DAYS, settings.per_day, WEATHER + weather.TERMS), np.nan)
        self._diary = memory.table("diary", blank)

    def _note(self, frame: Frame) -> tuple[int, int]:
        """Write row `frame.now` in the diary, and return its date and its time of day."""
        row, conditions = frame.now, frame.conditions
        date, slot = int(conditions.item(row, DAY)), slot_of(conditions, row, self._per_hour)
        entry = self._diary.data[date % DAYS, slot]
        entry[:WEATHER] = date, _days_off(conditions[row : row + 1]).item(), frame.values[row]
        entry[WEATHER:] = weather.terms(conditions, row, row + 1, self._per_hour)[0]
        self._diary.touch(date % DAYS)
        return date, slot

    def _describe(self, frame: Frame, request: Request) -> tuple[Matrix, Indices, Matrix]:
        """The conditions, times of day and weather terms of the rows requested."""
        first, end = request.first, request.first + len(request.horizons)
        rows = frame.conditions[first:end]
        slots = (rows[:, HOUR] * self._per_hour + 0.5).astype(np.int64) % self._per_day
        return rows, slots, weather.terms(frame.conditions, first, end, self._per_hour)

    def _answer(self, frame: Frame, request: Request, means: Vector) -> Matrix:
        answer = np.zeros((len(means), self.width))
        answer[:, MEAN] = np.where(np.isnan(means), repeated(frame, request, self._per_day), means)
        return answer


class A(Offline):
    """For each time of day, on working days and on days off, a regression on the weather.

    It is the winter model (eq. 5.1) while those days average under 18 °C, else the summer's (5.5).
    """

    estimate = staticmethod(static.least_squares)

    # A fit holds the base load, the range of temperature seen, the terms' means, and their slopes.
    BASE, COLDEST, HOTTEST = range(3)
    MEANS, SLOPES = slice(3, 5 + weather.TERMS), slice(5 + weather.TERMS, 7 + 2 * weather.TERMS)

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        super().__init__(settings, memory, seed)
        self._fits = memory.table("fits", np.full((self._per_day, 2, self.SLOPES.stop), np.nan))

    def learn(self, frame: Frame, issued: Matrix) -> None:
        date, slot = self._note(frame)
        days = self._diary.data[:, slot]
        off = days[date % DAYS, OFF]
        days = days[(days[:, DATE] > date - DAYS) & (days[:, OFF] == off)]
        fit, terms = self._fits.data[slot, int(off)], days[:, WEATHER:]
        fit[self.COLDEST], fit[self.HOTTEST] = terms[:, 0].min(), terms[:, 0].max()
        winter = terms[:, 0].sum() < weather.COOLING_BASE * len(days)
        terms[:, weather.HUMIDITIES if winter else weather.WINDS] = np.nan
        terms = self._with_curve(terms, fit)
        fit[self.MEANS] = terms.sum(axis=0) / len(days)
        deviations = _known(terms - fit[self.MEANS])
        axes = _varied_axes(deviations)
        design = np.ones((len(days), 1 + axes.shape[1]))
        design[:, 1:] = deviations @ axes
        found = self.estimate(design, days[:, LOAD])
        fit[self.BASE], fit[self.SLOPES] = found[0], axes @ found[1:]
        self._fits.touch(slot)

    def forecast(self, frame: Frame, request: Request) -> Matrix:
        rows, slots, terms = self._describe(frame, request)
        fits = self._fits.data[slots, _days_off(rows)]
        deviations = _known(self._with_curve(terms, fits) - fits[:, self.MEANS])
        means = fits[:, self.BASE] + (deviations * fits[:, self.SLOPES]).sum(axis=1)
        return self._answer(frame, request, means)

    def _with_curve(self, terms: Matrix, fit: Matrix) -> Matrix:
        """Add the temperature's square and cube, which stay level outside the range seen."""
        low, high = fit[..., self.COLDEST], fit[..., self.HOTTEST]
        away = (np.minimum(np.maximum(terms[:, 0], low), high) - (low + high) / 2)[:, None]
        return np.concatenate([terms, away**2 / CURVE_UNIT, away**3 / CURVE_UNIT**2], axis=1)


class ALav(A):
    """Model A, fitted by the non-iterative least absolute value of §3.2."""

    estimate = staticmethod(static.noniterative)


class C(Offline):
    """For each day of the week, nine harmonics of the day and four hours' temperature (eq. 5.17).

    A temperature's deviation is from the mean of the days fitted, at the same time of day.
    """

    lags: ClassVar[int] = weather.TEMPERATURES.stop

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        super().__init__(settings, memory, seed)
        self._shapes = harmonic.fitting(np.arange(self._per_day) / self._per_day, ORDERS)
        # For each weekday and time: the base load, the normal temperatures, and their slopes.
        self._fits = memory.table("fits", np.full((7, self._per_day, 1 + 2 * self.lags), np.nan))

    def learn(self, frame: Frame, issued: Matrix) -> None:
        date, _ = self._note(frame)
        if frame.conditions.item(frame.now + 1, DAY) != date:
            self._refit(date, int(frame.conditions.item(frame.now, WEEKDAY)))

    def forecast(self, frame: Frame, request: Request) -> Matrix:
        rows, slots, terms = self._describe(frame, request)
        fits, lags = self._fits.data[rows[:, WEEKDAY].astype(np.int64), slots], self.lags
        deviations = _known(terms[:, :lags] - fits[:, 1 : 1 + lags])
        return self._answer(frame, request, fits[:, 0] + (deviations * fits[:, 1 + lags :]).sum(1))

    def estimate(self, design: Matrix, loads: Vector, hours: Indices) -> Vector:
        return static.least_squares(design, loads)

    def _refit(self, date: int, weekday: int) -> None:
        days = self._diary.data[date % 7 :: 7]
        held = days[:, :, DATE] > date - DAYS
        slots = held.nonzero()[1]
        if held.any(axis=0).sum() < LEAST_HOURS * self._per_hour:
            return
        terms = days[:, :, WEATHER : WEATHER + self.lags]
        present = held[:, :, None] & ~np.isnan(terms)
        counts = present.sum(axis=0)
        normals = np.where(present, terms, 0).sum(axis=0) / np.where(counts, counts, np.nan)
        deviations = _known(terms - normals)[held]
        axes = _varied_axes(deviations)
        design = np.hstack([self._shapes[slots], deviations @ axes])
        found = self.estimate(design, days[held][:, LOAD], slots // self._per_hour)
        fit = self._fits.data[weekday]
        fit[:, 0] = self._shapes @ found[:SHAPE]
        fit[:, 1 : 1 + self.lags], fit[:, 1 + self.lags :] = normals, axes @ found[SHAPE:]
        self._fits.touch(weekday)


class B(C):
    """The harmonics alone (eq. 5.12)."""

    lags = 0


class CLav(C):
    """Model C, fitted by the non-iterative least absolute value of §3.2."""

    def estimate(self, design: Matrix, loads: Vector, hours: Indices) -> Vector:
        return static.periodic(design, loads, hours)


class CLp(C):
    """Model C, fitted by least absolute value as a linear programme."""

    def estimate(self, design: Matrix, loads: Vector, hours: Indices) -> Vector:
        return static.linear_programme(design, loads)


def _days_off(rows: Matrix) -> Indices:
    return (rows[:, HOLIDAY] + rows[:, WEEKEND] > 0).astype(np.int64)


def _known(deviations: Matrix) -> Matrix:
    return np.where(np.isnan(deviations), 0.0, deviations)


def _varied_axes(deviations: Matrix) -> Matrix:
    """Terms × combinations: the principal axes that these readings can tell something of."""
    variances, axes = np.linalg.eigh(deviations.T @ deviations / len(deviations))
    count = min(np.count_nonzero(variances > LEAST_SPREAD**2), len(deviations) // READINGS_EACH)
    return axes[:, len(axes) - count :]

"""Regression with ARIMA errors (Takeda 2016, §5.2.1), in recursive form.

As in the paper the errors are not differenced. Their orders are fixed, where it searches for them.
"""

from typing import NamedTuple

import numpy as np

from ..core import frame as column
from ..core.frame import Frame
from ..core.kernel import Indices, Matrix, Vector, kernel
from ..core.memory import Memory
from ..filters import pem, regression
from ..filters.regression import Cells
from ..settings import AreaSettings
from .features.terms import cooling, day_off, heating, put, smoothed, weekday_holiday
from .protocol import MEAN, NOTES, Request

MEMORY_DAYS = 35  # the mean age of the paper's ten-week window
HARMONICS = 4  # of the day
REGRESSORS = 12 + 2 * HARMONICS
RIDGE = np.diag([1e-6] + [0.5] * (REGRESSORS - 1))  # in observations
TEMPERATURE_RATE = 0.25  # an hour

# The errors start as (1 − 0.8 q⁻¹)(1 − q^−day) u = e: yesterday's, and a fading part of the change.
AR_START = (0.8, 0.0, 1.0, -0.8, 0.0, 0.0)
PRIOR_VARIANCE = 1000.0  # of an ARMA coefficient, relative to the noise
LARGEST_GROWTH = 2.0  # of a forecast error, over the largest known one that it follows from


class Arma(NamedTuple):
    """The model of the regression's errors, and the regression that they are the errors of."""

    cell: Cells  # see `pem`
    prior: Matrix
    carry: Cells
    lags: Indices  # of its autoregressive terms, in rows
    fit: Vector  # the coefficient of each of the REGRESSORS


class RegArima:
    """Regression on the weather and the calendar, with seasonal ARMA errors.

    The regression is weighted least squares, solved daily. What it leaves has autoregressive terms
    at one and two intervals, a day and a week, and one moving-average term, learnt by `pem`.
    """

    width = NOTES

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        self._per_hour, day = settings.per_hour, settings.per_day
        lags = np.array([1, 2, day, day + 1, 7 * day, 7 * day + 1])
        means = np.concatenate([np.zeros(pem.POLYNOMIALS), AR_START])
        variances = np.full(len(means), PRIOR_VARIANCE)
        variances[[pem.D, pem.F]] = 0
        prior = regression.prior_of(means, variances, np.zeros(len(means)))
        self._moments = memory.array("moments", np.zeros((REGRESSORS, REGRESSORS + 1)))
        self._fitted_day = memory.array("fitted_day", [0.0])
        self._fit = memory.array("fit", np.zeros(REGRESSORS))
        cell = memory.array("arma", regression.new_cells(prior))
        carry = memory.array("carry", np.zeros(pem.carry_size(len(means)), np.float32))
        self._arma = Arma(cell, prior, carry, lags, self._fit)

    def learn(self, frame: Frame, issued: Matrix) -> None:
        conditions, per_hour, moments = frame.conditions, self._per_hour, self._moments
        # At first there is also the day that the frame holds already.
        first = frame.now if self._fitted_day[0] else frame.now - 24 * per_hour
        for row in range(first, frame.now + 1):
            if frame.observed[row]:
                _add(moments, conditions, row, frame.values[row], per_hour)
        if (day := conditions.item(frame.now, column.DAY)) != self._fitted_day[0]:
            self._fitted_day[0] = day
            self._fit[:] = np.linalg.solve(moments[:, :-1] + RIDGE, moments[:, -1])
        _learn_errors(self._arma, frame)

    def forecast(self, frame: Frame, request: Request) -> Matrix:
        return _forecast(self._arma, frame, request)


@kernel
def _regressors(conditions: Matrix, row: int, per_hour: int) -> Vector:
    """An input that is absent counts as its usual value."""
    out, now, off = np.empty(REGRESSORS), conditions[row], day_off(conditions, row)
    felt = smoothed(conditions, column.TEMPERATURE, row, TEMPERATURE_RATE, per_hour)
    angle = 2 * np.pi * now[column.HOUR] / 24
    at = put(out, 0, (1.0, heating(felt), cooling(felt), now[column.IRRADIANCE] / 500))
    at = put(out, at, ((now[column.HUMIDITY] - 65) / 30, (now[column.WIND_SPEED] - 4) / 5))
    at = put(out, at, (off, 1.0 * (now[column.WEEKDAY] == 5), weekday_holiday(conditions, row)))
    at = put(out, at, (off * np.sin(angle), off * np.cos(angle), 1.0 * np.isnan(felt)))
    for harmonic in range(1, HARMONICS + 1):
        at = put(out, at, (np.sin(harmonic * angle), np.cos(harmonic * angle)))
    for i in range(REGRESSORS):
        if np.isnan(out[i]):
            out[i] = 0
    return out


@kernel
def _add(moments: Matrix, conditions: Matrix, row: int, load: float, per_hour: int) -> None:
    known, kept = _regressors(conditions, row, per_hour), 1 - 1 / (MEMORY_DAYS * 24 * per_hour)
    for i in range(REGRESSORS):
        for j in range(REGRESSORS + 1):
            moments[i, j] = kept * moments[i, j] + known[i] * (known[j] if j < REGRESSORS else load)


@kernel
def _explained(fit: Vector, conditions: Matrix, row: int, per_hour: int) -> float:
    total = 0.0
    for i, value in enumerate(_regressors(conditions, row, per_hour)):
        total += fit[i] * value
    return total


@kernel
def _past_errors(
    lags: Indices, fit: Vector, conditions: Matrix, values: Vector, row: int, per_hour: int
) -> Vector:
    """By today's regression, so that a new fit puts no step into them."""
    errors = np.empty(len(lags))
    for i, lag in enumerate(lags):
        errors[i] = values[row - lag] - _explained(fit, conditions, row - lag, per_hour)
    return errors


@kernel
def _learn_errors(model: Arma, frame: Frame) -> None:
    arma, prior, carry, lags, fit = model
    conditions, values, row, per_hour = frame.conditions, frame.values, frame.now, frame.per_hour
    observed = frame.observed[row] == 1
    past = _past_errors(lags, fit, conditions, values, row, per_hour)
    error = values[row] - _explained(fit, conditions, row, per_hour) if observed else np.nan
    pem.step(arma, prior, carry, past, len(lags), error, 1.0)


@kernel
def _forecast(model: Arma, frame: Frame, request: Request) -> Matrix:
    arma, _, carry, lags, fit = model
    conditions, per_hour = frame.conditions, frame.per_hour
    origin, first, count = request.origin, request.first, len(request.horizons)
    answer, path, spent = np.zeros((count, NOTES)), frame.values.copy(), np.zeros_like(carry)
    largest = 0.0
    for row in range(origin, first + count):
        past = _past_errors(lags, fit, conditions, path, row, per_hour)
        for i, lag in enumerate(lags):
            if row - lag < origin:
                largest = max(largest, abs(past[i]))
        error = pem.predict(arma, carry if row == frame.now else spent, past, len(lags))
        # Nothing keeps the learnt roots stationary, so the path must be kept from running away.
        error = min(max(error, -LARGEST_GROWTH * largest), LARGEST_GROWTH * largest)
        path[row] = _explained(fit, conditions, row, per_hour) + error
        if row >= first:
            answer[row - first, MEAN] = path[row]
    return answer

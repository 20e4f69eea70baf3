"""The regression of a US utility (Takeda 2016, eqs. 5.33–5.38), by exponentially weighted squares.

An observation touches only the terms of its own time of day and month. So the normal equations are
kept as one small matrix of moments for each such pair: a step writes 3 KB, where the covariance of
recursive least squares would take 2 MB. They are solved exactly, once a day.
"""

from datetime import date

import numpy as np

from ..core import frame as column
from ..core.frame import Frame
from ..core.kernel import Matrix, Tensor, Vector, kernel
from ..core.memory import Memory
from ..settings import AreaSettings
from .features.terms import put, slot_of
from .naive import repeated
from .protocol import MEAN, NOTES, Request

WEIGHTING = 1.00015  # each hour weighs this much more than the one before; the paper's
SMOOTHING = 0.9  # α, an hour; the paper's

# A row's terms are 1, five temperatures to three powers, the weekdays and the trend. A month has
# coefficients for the first MONTHLY of them, and a time of day for the first HOURLY.
MONTHLY, HOURLY, TERMS = 16, 23, 24
# All terms also have a coefficient in common. That adds nothing to what the model can express, but
# the ridge then draws an unseen month or weekday towards the others, and not towards zero.
SHARED = TERMS + 12 * MONTHLY
# The ridge, in observations. Without it the equations are singular for the first year.
COMMON_RIDGE = np.array([1e-6] + [0.3, 3.0, 10.0] * 5 + [0.1] * 7 + [30.0])
MONTHLY_RIDGE = np.array([10.0] + [30.0, 100.0, 300.0] * 5)
HOURLY_RIDGE = np.array([1e-3] + [3.0, 10.0, 30.0] * 5 + [0.5] * 7)

STAMP = (TERMS + 1) * (TERMS + 2) // 2  # after a cell's packed moments: the hour they are as of
HOURS, FIRST_YEAR, FITTED_DAY = range(3)


class Utility:
    """A US utility's regression on the calendar and on cubics of temperature, with no past load."""

    width = NOTES

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        self._per_hour, self._slots = settings.per_hour, settings.per_day
        self._clock = memory.array("clock", np.zeros(3))
        self._moments = memory.table("moments", np.zeros((self._slots * 12, STAMP + 1)))
        self._fit = memory.table("fit", np.zeros((1, SHARED + self._slots * HOURLY)))

    def learn(self, frame: Frame, issued: Matrix) -> None:
        clock, day = self._clock, frame.conditions.item(frame.now, column.DAY)
        first = frame.now
        if not clock[FIRST_YEAR]:
            clock[FIRST_YEAR] = date.fromordinal(int(day)).year
            first -= self._slots  # the day that the frame holds already
        for row in range(first, frame.now + 1):
            clock[HOURS] += 1 / self._per_hour
            if frame.observed[row]:
                terms, slot, month = self._describe(frame, row)
                cell = 12 * slot + month
                _add(self._moments.data[cell], terms, frame.values[row], clock[HOURS])
                self._moments.touch(cell)
        # Empty cells are saved too, one a step, so that the state has its final size in two weeks.
        if (cell := round(clock[HOURS] * self._per_hour) - self._slots - 1) < 12 * self._slots:
            self._moments.touch(cell)
        if day != clock[FITTED_DAY]:
            clock[FITTED_DAY] = day
            self._fit.data[0] = _solve(self._moments.data, clock[HOURS])
            self._fit.touch(0)

    def forecast(self, frame: Frame, request: Request) -> Matrix:
        answer = np.zeros((len(request.horizons), self.width))
        if not self._clock[FITTED_DAY]:
            answer[:, MEAN] = repeated(frame, request, self._slots)
            return answer
        for row, point in enumerate(answer, request.first):
            point[MEAN] = _predict(self._fit.data[0], *self._describe(frame, row))
        return answer

    def _describe(self, frame: Frame, row: int) -> tuple[Vector, int, int]:
        conditions = frame.conditions
        year = date.fromordinal(int(conditions.item(row, column.DAY))).year
        return _describe(conditions, row, year - self._clock.item(FIRST_YEAR), self._per_hour)


@kernel
def _describe(conditions: Matrix, row: int, trend: float, per_hour: int) -> tuple[Vector, int, int]:
    """The terms of `row`, its time of day and its month. An unknown temperature counts as mild."""
    terms, total, weights = np.zeros(TERMS), 0.0, 0.0
    at = put(terms, 0, (1.0,))
    for hours in range(25):
        warmth = (conditions[row - hours * per_hour, column.TEMPERATURE] - 16) / 10
        warmth = 0.0 if np.isnan(warmth) else warmth
        if hours <= 3:
            at = put(terms, at, (warmth, warmth**2, warmth**3))
        if hours:
            total, weights = total + SMOOTHING**hours * warmth, weights + SMOOTHING**hours
    mean = total / weights
    at = put(terms, at, (mean, mean**2, mean**3))
    terms[at + int(conditions[row, column.WEEKDAY])], terms[HOURLY] = 1, trend
    return terms, slot_of(conditions, row, per_hour), int(conditions[row, column.MONTH]) - 1


@kernel
def _add(cell: Vector, terms: Vector, load: float, hours: float) -> None:
    kept, at = WEIGHTING ** (cell[STAMP] - hours), 0
    for i in range(TERMS + 1):
        for j in range(i + 1):
            product = (terms[i] if i < TERMS else load) * (terms[j] if j < TERMS else load)
            cell[at] = kept * cell[at] + product
            at += 1
    cell[STAMP] = hours


@kernel
def _predict(fit: Vector, terms: Vector, slot: int, month: int) -> float:
    total = 0.0
    for i in range(TERMS):
        monthly = fit[TERMS + month * MONTHLY + i] if i < MONTHLY else 0.0
        hourly = fit[SHARED + slot * HOURLY + i] if i < HOURLY else 0.0
        total += terms[i] * (fit[i] + monthly + hourly)
    return total


@kernel
def _solve(moments: Matrix, hours: float) -> Vector:
    """The coefficients as of `hours`: the common ones, each month's, then each time of day's.

    Gaussian elimination, which takes each time of day by itself since no two share a row.
    """
    slots = len(moments) // 12
    # Both hold the upper triangle of the normal equations, with the right-hand side last.
    own, shared = np.zeros((slots, HOURLY, HOURLY + SHARED + 1)), np.zeros((SHARED, SHARED + 1))
    _assemble(moments, hours, own, shared)
    for slot in range(slots):
        for i in range(HOURLY):
            own[slot, i, i] += HOURLY_RIDGE[i]
        _eliminate(own[slot], shared)
    for i in range(SHARED):
        shared[i, i] += COMMON_RIDGE[i] if i < TERMS else MONTHLY_RIDGE[(i - TERMS) % MONTHLY]
    _eliminate(shared, shared[:0])
    fit = np.zeros(SHARED + slots * HOURLY)
    _substitute(shared, fit[:0], fit[:SHARED])
    for slot in range(slots):
        _substitute(own[slot], fit[:SHARED], fit[SHARED + slot * HOURLY :])
    return fit


@kernel
def _assemble(moments: Matrix, hours: float, own: Tensor, shared: Matrix) -> None:
    for cell in range(len(moments)):
        if not moments[cell, 0]:
            continue
        slot, month = cell // 12, TERMS + cell % 12 * MONTHLY
        weight = WEIGHTING ** (moments[cell, STAMP] - hours)
        for i in range(TERMS):
            for j in range(TERMS + 1):
                moment = weight * moments[cell, max(i, j) * (max(i, j) + 1) // 2 + min(i, j)]
                common = j if j < TERMS else SHARED
                shared[i, common] += moment
                if j < MONTHLY:
                    shared[i, month + j] += moment
                if i < MONTHLY and (j < MONTHLY or j == TERMS):
                    shared[month + i, month + j if j < MONTHLY else SHARED] += moment
                if i < HOURLY:
                    own[slot, i, HOURLY + common] += moment
                    if j < HOURLY:
                        own[slot, i, j] += moment
                    if j < MONTHLY:
                        own[slot, i, HOURLY + month + j] += moment


@kernel
def _eliminate(rows: Matrix, later: Matrix) -> None:
    """Remove the unknowns of `rows` from the rows below each, and from the `later` equations."""
    size = len(rows)
    for i in range(size):
        for j in range(i + 1, size + len(later)):
            if rows[i, j] != 0:
                factor, source = rows[i, j] / rows[i, i], rows[i, j:]
                target = rows[j, j:] if j < size else later[j - size, j - size :]
                for k in range(len(source)):
                    target[k] -= factor * source[k]


@kernel
def _substitute(rows: Matrix, later: Vector, out: Vector) -> None:
    """Solve eliminated `rows`, given the values of the `later` unknowns."""
    size = len(rows)
    for i in range(size - 1, -1, -1):
        rest = rows[i, -1]
        for j in range(i + 1, size + len(later)):
            rest -= rows[i, j] * (out[j] if j < size else later[j - size])
        out[i] = rest / rows[i, i]

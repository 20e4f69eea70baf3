"""How wrong a forecast may be, learnt from how wrong its forerunners were.

An error is a scale times a standard error. The scale is the usual error at that hour of the day,
times a log-linear regression on signs of trouble. The standard error's distribution starts as
Student's t and becomes the one observed. Each horizon learns all three for itself.
"""

import numpy as np

from .filters.kalman import dot, pack, update, walk
from .frame import GUESSED, HOLIDAY, HOUR, MONTH, MONTHDAY, TEMPERATURE, WEEKEND, Frame
from .kernel import Indices, Matrix, Tensor, Vector, kernel
from .memory import Memory
from .models.protocol import DOUBT, MEAN, Request
from .settings import AreaSettings

EDGES = 0.8 * np.sinh(np.linspace(-5.0, 5.0, 81))  # standard errors at which the CDF is kept
SMALLEST_SIZE = 0.5  # of the usual level: errors do not vanish as the load nears zero
SMALLEST_ERROR = 1e-6
HOUR_DAYS = 60.0  # the memory of the usual error at each hour
SHAPE_DAYS = 120.0  # the memory of the distribution,
SHAPE_PRIOR_DAYS = 15.0  # and the weight of the one that it starts from
RECENT_HOURS = np.array([3.0, 24.0, 168.0])  # the memories of recent errors
LARGEST_SURPRISE = 6.0  # times the expected error; a larger one teaches the scale no more
SCALE_NOISE = 4.0  # above the true 1, since neighbouring errors tell much the same
SCALE_WALK = 2e-6

# The signs of trouble: the weight that each starts with, and its standard deviation.
SIGNS = np.array(
    [
        (0.0, 0.3),  # constant
        (0.2, 0.2),  # the last hours' errors at lead 1
        (0.2, 0.2),  # the last day's errors at lead 1
        (0.1, 0.2),  # the last day's errors at this horizon
        (0.3, 0.2),  # the last week's errors at this horizon
        (0.4, 0.3),  # holiday
        (0.2, 0.3),  # the day before or after one
        (0.2, 0.3),  # the turn of the year
        (0.0, 0.2),  # weekend
        (0.0, 0.2),  # heat
        (0.0, 0.2),  # change of temperature since yesterday
        (0.1, 0.2),  # the model's own doubt
        (0.6, 0.2),  # time without a good reading
        (0.6, 0.3),  # guessed weather
    ]
)
BLIND = len(SIGNS) - 2  # from here on the signs are missing inputs, which must always widen
LEAST_BLIND_WEIGHT = 0.1

# What is noted for each forecast point, to learn from when its reading comes.
SCALE, USUAL, FIRST_SIGN = range(3)
WIDTH = FIRST_SIGN + len(SIGNS)


class Uncertainty:
    """Works in units of `Frame.level`."""

    def __init__(self, settings: AreaSettings, memory: Memory) -> None:
        count = len(settings.horizons)
        self._per_hour = settings.per_hour
        # Pessimistic errors to start from, as shares of the load.
        start = np.where(np.arange(count) < settings.ham_leads, 0.03, 0.07)
        prior = np.concatenate([SIGNS[:, 0], pack(np.diag(SIGNS[:, 1] ** 2))])
        self._counts = memory.array("counts", np.zeros(count))
        self._hours = memory.array("hours", np.outer(start, np.ones(24)))
        self._recent = memory.array("recent", np.ones((count, len(RECENT_HOURS))))
        self._regression = memory.array("regression", np.tile(prior, (count, 1)))
        self.cdfs: Matrix = memory.array("cdfs", np.tile(_student_cdf(EDGES), (count, 1)))

    def assess(self, frame: Frame, request: Request, answer: Matrix) -> Matrix:
        """The notes (points × WIDTH) on a model's `answer`. SCALE is the expected |error|."""
        return _assess(
            *(self._hours, self._recent, self._regression, frame.conditions, frame.observed),
            *(request.origin, request.first, request.horizons, answer, self._per_hour),
        )

    def learn(self, frame: Frame, issued: Matrix, notes: Matrix) -> None:
        """Learn from row `frame.now`, given each horizon's answer and notes."""
        _learn(
            *(self._counts, self._hours, self._recent, self._regression, self.cdfs, issued, notes),
            *(frame.values[frame.now], int(frame.conditions[frame.now, HOUR]), self._per_hour),
        )


def _student_cdf(errors: Vector) -> Vector:
    """Student's t with four degrees of freedom, whose mean absolute value is 1."""
    ratio = errors / np.sqrt(4 + errors**2)
    return 0.5 + 0.75 * ratio * (1 - ratio**2 / 3)


@kernel
def _assess(
    hours: Matrix,
    recent: Matrix,
    regression: Matrix,
    conditions: Matrix,
    observed: Vector,
    origin: int,
    first: int,
    horizons: Indices,
    answer: Tensor,
    per_hour: int,
) -> Matrix:
    notes = np.empty((len(horizons), WIDTH))
    day = 24 * per_hour
    blind = 0
    while blind < 2 * day and observed[origin - 1 - blind] != 1:
        blind += 1
    for point, horizon in enumerate(horizons):
        row = first + point
        now, hour = conditions[row], int(conditions[row, HOUR])
        around = (
            hours[horizon, hour - 1] + 2 * hours[horizon, hour] + hours[horizon, (hour + 1) % 24]
        )
        usual = max(around / 4, SMALLEST_ERROR) * max(abs(answer[point, MEAN]), SMALLEST_SIZE)
        near_holiday = max(conditions[row - day, HOLIDAY], conditions[row + day, HOLIDAY])
        date = 100 * now[MONTH] + now[MONTHDAY]
        change = abs(now[TEMPERATURE] - conditions[row - day, TEMPERATURE])
        signs = (
            1.0,
            np.log(0.2 + 0.8 * recent[0, 0]),
            np.log(0.1 + 0.9 * recent[0, 1]),
            np.log(0.1 + 0.9 * recent[horizon, 1]),
            np.log(0.1 + 0.9 * recent[horizon, 2]),
            now[HOLIDAY],
            near_holiday * (1 - now[HOLIDAY]),
            1.0 if date >= 1222 or date <= 104 else 0.0,
            now[WEEKEND],
            (now[TEMPERATURE] - 20) / 10 if now[TEMPERATURE] > 20 else 0.0,
            np.log1p(change / 3) if change > 0 else 0.0,
            np.log(0.5 + answer[point, DOUBT] / usual),
            np.log1p(blind / (row - origin + 1)),
            now[GUESSED],
        )
        for i, sign in enumerate(signs):
            notes[point, FIRST_SIGN + i] = sign
        exponent = dot(notes[point, FIRST_SIGN:], regression[horizon])
        notes[point, USUAL] = usual
        notes[point, SCALE] = usual * np.exp(min(max(exponent, -4.0), 4.0))
    return notes


@kernel
def _learn(
    counts: Vector,
    hours: Matrix,
    recent: Matrix,
    regression: Matrix,
    cdfs: Matrix,
    issued: Matrix,
    notes: Matrix,
    value: float,
    hour: int,
    per_hour: int,
) -> None:
    for horizon in range(len(counts)):
        error, noted = value - issued[horizon, MEAN], notes[horizon]
        if np.isnan(error + noted[SCALE]):
            continue
        counts[horizon] += 1
        days = counts[horizon] / (24 * per_hour)
        rate = 1 / (24 * per_hour * min(days + SHAPE_PRIOR_DAYS, SHAPE_DAYS))
        for i, edge in enumerate(EDGES):
            cdfs[horizon, i] += rate * ((error <= edge * noted[SCALE]) - cdfs[horizon, i])

        # Fisher scoring for the scale of a Laplace distribution, as one Kalman update.
        signs = noted[FIRST_SIGN:]
        weights, covariance = regression[horizon, : len(signs)], regression[horizon, len(signs) :]
        exponent = dot(signs, weights)
        surprise = min(abs(error) / (noted[USUAL] * np.exp(exponent)), LARGEST_SURPRISE)
        walk(covariance, np.abs(np.sign(signs)), SCALE_WALK / per_hour)
        update(weights, covariance, signs, exponent + surprise - 1, SCALE_NOISE * per_hour, np.inf)
        for i in range(BLIND, len(signs)):
            weights[i] = max(weights[i], LEAST_BLIND_WEIGHT)

        if signs[BLIND] == 0:
            miss = min(abs(error), LARGEST_SURPRISE * noted[SCALE])
            for i, memory in enumerate(RECENT_HOURS):
                recent[horizon, i] += (miss / noted[USUAL] - recent[horizon, i]) / (
                    memory * per_hour
                )
            share = miss / max(abs(issued[horizon, MEAN]), SMALLEST_SIZE)
            memory = per_hour * min(2 + days / 2, HOUR_DAYS)
            hours[horizon, hour] += (share - hours[horizon, hour]) / memory

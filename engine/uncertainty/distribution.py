"""How wrong a forecast may be, learnt from how wrong its forerunners were.

An error is a scale times a standard error. The scale is the usual error at that hour of the day,
times a log-linear regression on signs of trouble. The standard error's distribution starts as
Student's t and becomes the one observed. Each horizon learns all three for itself.
"""

import numpy as np

from ..core.frame import GUESSED, HOUR, Frame
from ..core.kernel import Indices, Matrix, Vector, kernel
from ..core.memory import Memory
from ..core.targets import Target
from ..filters.kalman import dot, pack, update, walk
from ..models.features.terms import put, put_all
from ..models.protocol import DOUBT, MEAN, Request
from ..models.sunlight import is_night
from ..settings import AreaSettings
from . import error_features as signs

EDGES = 0.8 * np.sinh(np.linspace(-5.0, 5.0, 81))  # standard errors at which the CDF is kept
# Student's t with four degrees of freedom, whose mean absolute value is 1.
FIRST_CDF = 0.5 + EDGES * (EDGES**2 + 6) / (2 * (EDGES**2 + 4) ** 1.5)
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
        *[(0.0, 0.25)] * signs.COUNT,  # the target's own
        (0.1, 0.2),  # the model's own doubt
        (0.6, 0.2),  # time without a good reading
        (0.6, 0.3),  # guessed weather
    ]
)
OWN = 5
BLIND = len(SIGNS) - 2  # from here on the signs are missing inputs, which must always widen
LEAST_BLIND_WEIGHT = 0.1

# What is noted for each forecast point, to learn from when its reading comes.
SCALE, USUAL, SIZE, SHAPE, FIRST_SIGN = range(5)  # SHAPE is a row of `cdfs`
WIDTH = FIRST_SIGN + len(SIGNS)


class Uncertainty:
    """Works in units of `Frame.level`."""

    def __init__(self, settings: AreaSettings, memory: Memory, target: Target) -> None:
        count, self._kind = len(settings.horizons), signs.KINDS[target]
        self._per_hour = settings.per_hour
        start = np.where(np.arange(count) < settings.ham_leads, *self._kind.first_errors)
        weights = SIGNS[:, 0].copy()
        weights[OWN : OWN + signs.COUNT] = self._kind.weights
        prior = np.concatenate([weights, pack(np.diag(SIGNS[:, 1] ** 2))])
        self._counts = memory.array("counts", np.zeros(count))
        self._hours = memory.array("hours", np.outer(start, np.ones(24)))
        self._recent = memory.array("recent", np.ones((count, len(RECENT_HOURS))))
        self._regression = memory.array("regression", np.tile(prior, (count, 1)))
        # Each distribution is followed by the count of the errors that it has learnt from.
        shapes = np.tile(np.append(FIRST_CDF, 0), (count, self._kind.shapes, 1))
        self.cdfs: Matrix = memory.array("cdfs", shapes).reshape(-1, len(EDGES) + 1)

    def assess(self, frame: Frame, request: Request, answer: Matrix) -> Matrix:
        """The notes (points × WIDTH) on a model's `answer`. SCALE is the expected |error|."""
        own = self._kind.read(
            frame.conditions, frame.values, request.origin, request.first, answer, self._per_hour
        )
        return _assess(
            *(self._hours, self._recent, self._regression, frame.conditions, frame.observed),
            *(request.origin, request.first, request.horizons, answer, own, self._kind.shapes),
            *(self._kind.by_day, self._per_hour),
        )

    def distributions(self, notes: Matrix) -> Matrix:
        """For each point of `notes`, the chance that its standard error is below each of EDGES."""
        return _gather(self.cdfs, notes)

    def learn(self, frame: Frame, issued: Matrix, notes: Matrix) -> None:
        """Learn from row `frame.now`, given each horizon's answer and notes."""
        _learn(
            *(self._counts, self._hours, self._recent, self._regression, self.cdfs, issued, notes),
            *(frame.values[frame.now], int(frame.conditions[frame.now, HOUR]), self._per_hour),
        )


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
    answer: Matrix,
    own: Matrix,
    shapes: int,
    by_day: bool,
    per_hour: int,
) -> Matrix:
    notes = np.empty((len(horizons), WIDTH))
    blind = 0
    for row in range(origin - 1, origin - 1 - 48 * per_hour, -1):
        if observed[row] == 1:
            break
        blind += not (by_day and is_night(conditions, row))
    for point, horizon in enumerate(horizons):
        row, errors = first + point, hours[horizon]
        hour = int(conditions[row, HOUR])
        around = errors[hour - 1] + 2 * errors[hour] + errors[(hour + 1) % 24]
        usual = max(around / 4, SMALLEST_ERROR) * own[point, signs.SIZE]
        noted = notes[point]
        noted[SIZE], noted[SHAPE] = (
            own[point, signs.SIZE],
            horizon * shapes + own[point, signs.SHAPE],
        )
        at = put(noted, FIRST_SIGN, (1.0, np.log(0.2 + 0.8 * recent[0, 0])))
        for lately in (recent[0, 1], recent[horizon, 1], recent[horizon, 2]):
            at = put(noted, at, (np.log(0.1 + 0.9 * lately),))
        at = put_all(noted, at, own[point, signs.FIRST :])
        doubt = np.log(0.5 + answer[point, DOUBT] / usual) if usual else 0.0
        put(noted, at, (doubt, np.log1p(blind / (row - origin + 1)), conditions[row, GUESSED]))
        exponent = dot(notes[point, FIRST_SIGN:], regression[horizon])
        notes[point, USUAL] = usual
        notes[point, SCALE] = usual * np.exp(min(max(exponent, -4.0), 4.0))
    return notes


@kernel
def _gather(cdfs: Matrix, notes: Matrix) -> Matrix:
    gathered = np.empty((len(notes), len(EDGES)))
    for point in range(len(notes)):
        put_all(gathered[point], 0, cdfs[int(notes[point, SHAPE]), :-1])
    return gathered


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
        if np.isnan(error) or not noted[SCALE] > 0:
            continue
        counts[horizon] += 1
        days, cdf = counts[horizon] / (24 * per_hour), cdfs[int(noted[SHAPE])]
        cdf[-1] = min(cdf[-1] + 1, 24 * per_hour * SHAPE_DAYS)
        rate = 1 / (cdf[-1] + 24 * per_hour * SHAPE_PRIOR_DAYS / (len(cdfs) // len(counts)) ** 2)
        for i, edge in enumerate(EDGES):
            cdf[i] += rate * ((error <= edge * noted[SCALE]) - cdf[i])

        # Fisher scoring for the scale of a Laplace distribution, as one Kalman update.
        seen = noted[FIRST_SIGN:]
        weights, covariance = regression[horizon, : len(seen)], regression[horizon, len(seen) :]
        exponent = dot(seen, weights)
        surprise = min(abs(error) / (noted[USUAL] * np.exp(exponent)), LARGEST_SURPRISE)
        walk(covariance, np.abs(np.sign(seen)), SCALE_WALK / per_hour)
        update(weights, covariance, seen, exponent + surprise - 1, SCALE_NOISE * per_hour, np.inf)
        for i in range(BLIND, len(seen)):
            weights[i] = max(weights[i], LEAST_BLIND_WEIGHT)

        if seen[BLIND] == 0:
            miss = min(abs(error), LARGEST_SURPRISE * noted[SCALE])
            for i, memory in enumerate(RECENT_HOURS):
                recent[horizon, i] += (miss / noted[USUAL] - recent[horizon, i]) / (
                    memory * per_hour
                )
            share = miss / noted[SIZE]
            memory = per_hour * min(2 + days / 2, HOUR_DAYS)
            hours[horizon, hour] += (share - hours[horizon, hour]) / memory

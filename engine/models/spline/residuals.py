"""Corrects the surfaces' forecast from their latest misses."""

import numpy as np

from ...core.frame import Frame
from ...core.kernel import Matrix, Tensor, Vector, kernel
from ...core.memory import Memory
from ...filters.regression import Cells, new_cells, predict, prior_of, teach
from ...settings import AreaSettings
from ..features.terms import day_off, put, slot_of
from ..protocol import DOUBT, MEAN, NOTES, Request

# What is known of a row. SCALE is how large its miss may be: 1 for load, the clear sky for PV.
FIT, SCALE, MISS = range(3)
FEATURES = 18
FIRST_FEATURE = NOTES + 2  # an answer's notes are FIT, SCALE and the features
WIDTH = FIRST_FEATURE + FEATURES
PERSISTENCE = 0.8  # of the latest miss, an hour ahead, before anything is learnt
WALK = 2e-6  # of a coefficient's variance, at each lesson
OWN_SHARE = 0.3  # the variance of a time of day's own coefficients, over that of the shared
DIM = 0.03  # keeps a miss at dawn from being magnified


class Correction:
    """For each horizon a regression for all times of day, and one for each on what it leaves."""

    def __init__(self, settings: AreaSettings, memory: Memory, ham: float, dam: float) -> None:
        """`ham` and `dam` are the prior variances of a coefficient, relative to the noise."""
        self._per_hour = settings.per_hour
        kinds = [(ham, PERSISTENCE)] * settings.ham_leads + [(dam, 0.0)] * settings.days
        self._priors = np.array(
            [(_prior(size, start), _prior(OWN_SHARE * size, 0.0)) for size, start in kinds]
        )
        self._shared = memory.array("shared", [new_cells(prior) for prior in self._priors[:, 0]])
        own = [new_cells(prior, settings.per_day) for prior in self._priors[:, 1]]
        self._own = memory.table("own", np.stack(own, axis=1))

    def learn(self, frame: Frame, issued: Matrix) -> None:
        slot, value = slot_of(frame.conditions, frame.now, self._per_hour), frame.values[frame.now]
        _learn(self._shared, self._own.data[slot], self._priors, np.array(issued), value)
        self._own.touch(slot)

    def forecast(self, frame: Frame, request: Request, past: Matrix, fits: Matrix) -> Matrix:
        """`past` holds FIT, SCALE and MISS before `frame.now`, and `fits` the rows asked for."""
        return _forecast(self._shared, self._own.data, past, fits, frame, request)


def _prior(variance: float, persistence: float) -> Matrix:
    means, variances = np.zeros(FEATURES), np.full(FEATURES, variance)
    means[0], variances[-2:] = persistence, min(variance, 1.0)  # the last two are not misses
    return prior_of(means, variances, WALK * variances)


@kernel
def _learn(shared: Cells, own: Cells, priors: Tensor, issued: Matrix, value: float) -> None:
    for horizon, noted in enumerate(issued):
        if noted[NOTES + SCALE] > 0:
            features, miss = noted[FIRST_FEATURE:], value - noted[NOTES + FIT]
            noise, left = 0.1 + noted[NOTES + SCALE], miss - predict(shared[horizon], features)
            teach(own[horizon], priors[horizon, 1], features, left, noise, True)
            teach(shared[horizon], priors[horizon, 0], features, miss, noise, True)


@kernel
def _forecast(
    shared: Cells, own: Cells, past: Matrix, fits: Matrix, frame: Frame, request: Request
) -> Matrix:
    conditions, per_hour, (_, first, horizons) = frame.conditions, frame.per_hour, request
    answer = np.zeros((len(horizons), WIDTH))
    for point, horizon in enumerate(horizons):
        row, fit, scale = first + point, fits[point, FIT], fits[point, SCALE]
        if scale > 0:
            features = answer[point, FIRST_FEATURE:]
            _describe(past, frame, row, fit, scale, features)
            cell = own[slot_of(conditions, row, per_hour), horizon]
            change = predict(shared[horizon], features) + predict(cell, features)
            answer[point, MEAN], answer[point, DOUBT] = fit + change, abs(change)
            put(answer[point], NOTES, (fit, scale))
    return answer


@kernel
def _share(past: Matrix, column: int, last: int, count: int, stride: int) -> float:
    """The misses of `count` rows back from `last`, over their size in `column`."""
    misses, total = 0.0, DIM
    for i in range(count):
        known = past[last - i * stride]
        if not np.isnan(known[MISS]):
            misses, total = misses + known[MISS], total + abs(known[column])
    return misses / total


@kernel
def _describe(past: Matrix, frame: Frame, row: int, fit: float, scale: float, out: Vector) -> None:
    """Write what is known before `frame.now` of how `fit` will miss `row`."""
    conditions, now, per_hour = frame.conditions, frame.now, frame.per_hour
    day, last = 24 * per_hour, now - 1
    days = (row - now) // day + 1
    day_ago, week_ago = row - days * day, row - 7 * -(-days // 7) * day
    # Each is a span of rows: its last, how many, and how far apart.
    spans = (
        (last, 1, 1),
        (last - 1, 1, 1),
        (last, 4 * per_hour, 1),
        (last, day, 1),
        (last, 7 * day, 1),
        (day_ago, 1, 1),
        (last - day, 1, 1),
        (week_ago, 1, 1),
        (last - 7 * day, 1, 1),
        (day_ago, 7, day),
        (last - day, 7, day),
    )
    for i, (end, count, stride) in enumerate(spans):
        out[i] = scale * _share(past, SCALE, end, count, stride)
    unlike = abs(day_off(conditions, row) - day_off(conditions, day_ago))
    relative = min(max(_share(past, FIT, last, 1, 1), -1.0), 1.0) * fit
    ramp = 0.0 if np.isnan(past[last, FIT]) else fit - past[last, FIT]
    at = put(out, len(spans), (unlike * out[5], unlike * out[6], relative))
    # The surfaces may turn more sharply than the readings did on earlier days.
    for earlier, lag in ((day_ago, day), (week_ago, 7 * day)):
        turn = ramp - past[earlier, FIT] + past[last - lag, FIT]
        at = put(out, at, (0.0 if np.isnan(turn) or days > 1 else turn,))
    put(out, at, (ramp, fit - scale))

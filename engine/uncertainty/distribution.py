"""How wrong a forecast may be, learnt from how wrong its forerunners were.

An error is a scale times a standard error. The scale is the usual error at that hour of the day,
times a log-linear regression on features such as the recent errors. The standard error's
distribution starts as Student's t and becomes the one observed. Each horizon learns all three.
"""

from typing import NamedTuple

import numpy as np

from ..core.frame import GUESSED, HOUR, Frame
from ..core.kernel import Matrix, Vector, kernel
from ..core.labels import Labels
from ..core.memory import Memory
from ..core.targets import Target
from ..filters.kalman import carry, dot, pack, update, walk
from ..models.features.table import Feature, Features
from ..models.features.terms import put_all
from ..models.protocol import DOUBT, MEAN, Request
from ..models.sunlight import is_night
from ..settings import AreaSettings
from . import error_features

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

# The features of the scale, which all targets share. The target's own stand between the two tables.
RECENT = Features(
    Feature("constant", 0.3**2),
    Feature("last_hours_at_lead_1", 0.2**2, mean=0.2),
    Feature("last_day_at_lead_1", 0.2**2, mean=0.2),
    Feature("last_day", 0.2**2, mean=0.1),
    Feature("last_week", 0.2**2, mean=0.3),
)
UNKNOWNS = Features(
    Feature("model_doubt", 0.2**2, mean=0.1),
    Feature("time_unread", 0.2**2, mean=0.6),
    Feature("guessed_weather", 0.3**2, mean=0.6),
)
AT, LAST = RECENT.places, UNKNOWNS.places
LEAST_MISSING_WEIGHT = 0.1  # a missing input must always widen the distribution

# What is noted for each forecast point, to learn from when its reading comes.
NOTED = ("scale", "usual", "size", "shape")
SCALE, USUAL, SIZE, SHAPE, FIRST_FEATURE = range(5)  # SHAPE is a row of `cdfs`


class ErrorState(NamedTuple):
    """What has been learnt of the errors. The first axis of each array is the horizon."""

    counts: Vector  # of errors learnt from
    hours: Matrix  # × 24: the usual |error| over its SIZE
    recent: Matrix  # × RECENT_HOURS: the running mean of |error| over the usual
    regression: Matrix  # × the features' weights, then their packed covariance
    cdfs: Matrix  # and each shape within it × the CDF at EDGES, then the count of its errors


class Uncertainty:
    """The distribution of a target's errors at each horizon, in units of `Frame.level`."""

    def __init__(self, settings: AreaSettings, memory: Memory, target: Target) -> None:
        count, self._kind = (
            len(settings.horizons),
            error_features.KINDS["total" if settings.members else target],
        )
        features = RECENT + self._kind.features + UNKNOWNS
        self.columns = Labels(NOTED + features.names, fill=0.0)  # of the notes
        start = np.where(np.arange(count) < settings.ham_leads, *self._kind.first_errors)
        prior = np.concatenate([features.means, pack(np.diag(features.variances))])
        labels = Labels(features.names, carry=carry)
        shapes = np.tile(np.append(FIRST_CDF, 0), (count, self._kind.shapes, 1))
        self.cdfs: Matrix = memory.array("cdfs", shapes).reshape(-1, len(EDGES) + 1)
        self._state = ErrorState(
            counts=memory.array("counts", np.zeros(count)),
            hours=memory.array("hours", np.outer(start, np.ones(24))),
            recent=memory.array("recent", np.ones((count, len(RECENT_HOURS)))),
            regression=memory.array("regression", np.tile(prior, (count, 1)), labels),
            cdfs=self.cdfs,
        )

    def assess(self, frame: Frame, request: Request, answer: Matrix) -> Matrix:
        """The notes (points × `columns`) on a model's `answer`. SCALE is the expected |error|."""
        own = np.zeros((len(answer), error_features.FIRST + len(self._kind.features)))
        self._kind.read(frame, request, answer, own)
        notes = np.empty((len(answer), len(self.columns.names)))
        _assess(self._state, frame, request, answer, own, self._kind.by_day, notes)
        return notes

    def distributions(self, notes: Matrix) -> Matrix:
        """For each point of `notes`, the chance that its standard error is below each of EDGES."""
        gathered = np.empty((len(notes), len(EDGES)))
        _gather(self.cdfs, notes, gathered)
        return gathered

    def learn(self, frame: Frame, issued: Matrix, notes: Matrix) -> None:
        """Learn from row `frame.now`, given each horizon's answer and notes."""
        _learn(self._state, frame, issued, notes)


@kernel
def cdfs_of(means: Vector, quantiles: Matrix, levels: Vector) -> tuple[Vector, Matrix]:
    """A scale and a CDF at EDGES for each point, from a model's own `quantiles` at `levels`."""
    scales, cdfs = np.empty(len(means)), np.empty((len(means), len(EDGES)))
    chances = np.concatenate((np.zeros(1), levels, np.ones(1)))
    values = np.empty(len(chances))
    for point, own in enumerate(quantiles):
        scales[point] = scale = np.abs(own - means[point]).mean()
        values[1:-1] = (own - means[point]) / (scale or 1.0) + 1e-9 * levels
        values[0], values[-1] = 3 * values[1] - 2 * values[2], 3 * values[-2] - 2 * values[-3]
        cdfs[point] = np.interp(EDGES, values, chances)
    return scales, cdfs


@kernel
def _assess(
    state: ErrorState,
    frame: Frame,
    request: Request,
    answer: Matrix,
    own: Matrix,
    by_day: bool,
    notes: Matrix,
) -> None:
    conditions, recent, origin = frame.conditions, state.recent, request.origin
    shapes, last = len(state.cdfs) // len(recent), AT.end + own.shape[1] - error_features.FIRST
    unread = 0
    for row in range(origin - 1, origin - 1 - 48 * frame.per_hour, -1):
        if frame.observed[row] == 1:
            break
        unread += not (by_day and is_night(conditions, row))
    for point, horizon in enumerate(request.horizons):
        row, errors, size = (
            request.first + point,
            state.hours[horizon],
            own[point, error_features.SIZE],
        )
        hour, out = int(conditions[row, HOUR]), notes[point, FIRST_FEATURE:]
        around = errors[hour - 1] + 2 * errors[hour] + errors[(hour + 1) % 24]
        usual = max(around / 4, SMALLEST_ERROR) * size
        out[AT.constant] = 1.0
        out[AT.last_hours_at_lead_1] = np.log(0.2 + 0.8 * recent[0, 0])
        out[AT.last_day_at_lead_1] = np.log(0.1 + 0.9 * recent[0, 1])
        out[AT.last_day] = np.log(0.1 + 0.9 * recent[horizon, 1])
        out[AT.last_week] = np.log(0.1 + 0.9 * recent[horizon, 2])
        put_all(out, AT.end, own[point, error_features.FIRST :])
        out[last + LAST.model_doubt] = np.log(0.5 + answer[point, DOUBT] / usual) if usual else 0.0
        out[last + LAST.time_unread] = np.log1p(unread / (row - origin + 1))
        out[last + LAST.guessed_weather] = max(conditions[row, GUESSED], 0.0)
        exponent = dot(out, state.regression[horizon])
        notes[point, SCALE] = usual * np.exp(min(max(exponent, -4.0), 4.0))
        notes[point, USUAL], notes[point, SIZE] = usual, size
        notes[point, SHAPE] = horizon * shapes + own[point, error_features.SHAPE]


@kernel
def _gather(cdfs: Matrix, notes: Matrix, gathered: Matrix) -> None:
    for point in range(len(notes)):
        put_all(gathered[point], 0, cdfs[int(notes[point, SHAPE]), :-1])


@kernel
def _learn(state: ErrorState, frame: Frame, issued: Matrix, notes: Matrix) -> None:
    counts, hours, recent, regression, cdfs = state
    value, per_hour, shapes = frame.values[frame.now], frame.per_hour, len(cdfs) // len(counts)
    hour, last = int(frame.conditions[frame.now, HOUR]), notes.shape[1] - FIRST_FEATURE - LAST.end
    for horizon in range(len(counts)):
        error, noted = value - issued[horizon, MEAN], notes[horizon]
        if np.isnan(error) or not noted[SCALE] > 0:
            continue
        counts[horizon] += 1
        # The horizons may have moved since the note was made.
        days, cdf = (
            counts[horizon] / (24 * per_hour),
            cdfs[horizon * shapes + int(noted[SHAPE]) % shapes],
        )
        cdf[-1] = min(cdf[-1] + 1, 24 * per_hour * SHAPE_DAYS)
        rate = 1 / (cdf[-1] + 24 * per_hour * SHAPE_PRIOR_DAYS / shapes**2)
        for i, edge in enumerate(EDGES):
            cdf[i] += rate * ((error <= edge * noted[SCALE]) - cdf[i])

        # Fisher scoring for the scale of a Laplace distribution, as one Kalman update.
        seen = noted[FIRST_FEATURE:]
        weights, covariance = regression[horizon, : len(seen)], regression[horizon, len(seen) :]
        exponent = dot(seen, weights)
        surprise = min(abs(error) / (noted[USUAL] * np.exp(exponent)), LARGEST_SURPRISE)
        walk(covariance, np.abs(np.sign(seen)), SCALE_WALK / per_hour)
        update(weights, covariance, seen, exponent + surprise - 1, SCALE_NOISE * per_hour, np.inf)
        for i in (last + LAST.time_unread, last + LAST.guessed_weather):
            weights[i] = max(weights[i], LEAST_MISSING_WEIGHT)

        if seen[last + LAST.time_unread] == 0:
            miss = min(abs(error), LARGEST_SURPRISE * noted[SCALE])
            for i, memory in enumerate(RECENT_HOURS):
                recent[horizon, i] += (miss / noted[USUAL] - recent[horizon, i]) / (
                    memory * per_hour
                )
            share = miss / noted[SIZE]
            memory = per_hour * min(2 + days / 2, HOUR_DAYS)
            hours[horizon, hour] += (share - hours[horizon, hour]) / memory

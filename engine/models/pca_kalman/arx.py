"""The ARX state space of whole days, and its periodic refit (Ribeiro 2017, §4.1.3).

Each output of a day is linear in three things: the principal components of the candidates of that
day and the one before; every output of the day before; and its own columns, which are its last
ORDER values, their grey forecast, and its own inputs on both days.
"""

from typing import NamedTuple

import numpy as np

from ...core.kernel import Indices, Matrix, Tensor, Vector, kernel
from ...core.labels import Labels
from ...core.memory import Memory
from ...filters.grey import grey_forecast
from ...filters.pca import centred, principal_components
from ...filters.threads import one_thread
from .days import HOURS, OUTPUTS

ORDER = 7  # days in the state
KEPT_DAYS = 760  # the refit's sample, which holds each holiday twice
REFIT_DAYS, YOUNG_DAYS = 7, 42  # a young model is refitted every day
VARIANCE_SHARE, LEAST_VARIANCE = 0.999, 0.1  # for the PCA
OUTLIER = 1.5  # times the median day's error, beyond which a day's weight is limited


class Tuning(NamedTuple):
    """The refit's penalties, each in days of evidence for a regressor of size 1."""

    components: float
    yesterday: float
    lags: float
    inputs: float
    past_inputs: float
    half_life: float  # days
    persistence: float  # what the coefficient of yesterday's value is drawn towards,
    response: float  # and that of the first own input


class Inputs(NamedTuple):
    """What is known of one day."""

    candidates: Vector
    own: Matrix  # OUTPUTS × inputs


class Arx:
    """Forecasts a day's OUTPUTS from the candidates that have these `names`, and `inputs` each."""

    def __init__(
        self, memory: Memory, names: tuple[str, ...], inputs: int, tuning: Tuning, seed: int
    ) -> None:
        candidates, outputs = len(names), tuple(f"output:{i}" for i in range(OUTPUTS))
        own = (f"input:{i}" for i in range(OUTPUTS * inputs))
        both_days = (*names, *(f"yesterday:{name}" for name in names))
        self._tuning, self._candidates = tuning, candidates
        self._refit_day = seed % REFIT_DAYS  # so that many areas do not all refit at once
        self._count = memory.array("days", np.zeros(1, np.int64))
        # A day's weight, outputs, candidates and own inputs. Unknown candidates are NaN.
        sample = np.zeros((KEPT_DAYS, 1 + OUTPUTS + candidates + OUTPUTS * inputs), np.float32)
        sample[:, 1 + OUTPUTS :][:, :candidates] = np.nan
        self._sample = memory.table("sample", sample, Labels(("weight", *outputs, *names, *own)))
        counts = [ORDER + 1, inputs, inputs]
        self._own_penalties = np.repeat([tuning.lags, tuning.inputs, tuning.past_inputs], counts)
        self._own_prior = np.zeros(sum(counts))
        self._own_prior[[ORDER - 1, ORDER + 1]] = tuning.persistence, tuning.response
        self._centre = memory.table("centre", np.zeros((1, 2 * candidates)), Labels(both_days))
        # The coefficients of the candidates, of yesterday's outputs, and of a constant.
        self._shared = memory.table(
            "shared",
            np.zeros((1, 2 * candidates + OUTPUTS + 1, OUTPUTS)),
            Labels((*both_days, *outputs, "constant"), axis=0),
        )
        self._own = memory.table("own", np.tile(self._own_prior, (1, OUTPUTS, 1)))

    def predict(self, state: Matrix, before: Inputs, inputs: Inputs) -> Vector:
        """The outputs of the day after `state`, which is ORDER × OUTPUTS, oldest first."""
        candidates = np.concatenate([inputs.candidates, before.candidates])
        shared = np.concatenate([centred(candidates, self._centre.data[0]), state[-1], [1.0]])
        own = _own_columns(state, inputs.own, before.own)
        return shared @ self._shared.data[0] + (own * self._own.data[0]).sum(axis=1)

    def transition(self) -> Matrix:
        """How a day's outputs move with those of the day before."""
        return self._shared.data[0, -OUTPUTS - 1 : -1].T + np.diag(self._own.data[0, :, ORDER - 1])

    def record(self, outputs: Vector, inputs: Inputs, weight: float) -> None:
        """Add the next day to the sample, and refit if that is due."""
        count = self._count.item()
        row = np.concatenate([[weight], outputs, inputs.candidates, inputs.own.ravel()])
        self._sample.data[count % KEPT_DAYS] = row
        # All of the room is taken at once, so that the state has its full size from the start.
        for touched in [count % KEPT_DAYS] if count else range(KEPT_DAYS):
            self._sample.touch(touched)
        self._count[0] = count = count + 1
        if weight and (count < YOUNG_DAYS or count % REFIT_DAYS == self._refit_day):
            with one_thread():
                self._refit(np.arange(max(count - KEPT_DAYS, 0), count) % KEPT_DAYS)

    def _refit(self, days: Indices) -> None:
        tuning, sample = self._tuning, self._sample.data[days].astype(float)
        edges = np.cumsum([1, OUTPUTS, self._candidates])
        weights, outputs, daily, inputs = np.split(sample, edges, axis=1)
        own = _own_history(outputs.copy(), inputs.reshape(len(days), OUTPUTS, -1).copy())
        candidates = np.hstack([daily[ORDER:], daily[ORDER - 1 : -1]])
        state = np.column_stack([outputs[ORDER - 1 : -1], np.ones(len(candidates))])
        outputs, ages = outputs[ORDER:], np.arange(len(candidates))[::-1]
        weights = weights[ORDER:, 0] * 0.5 ** (ages / tuning.half_life)

        # Huber's weights, by the last fit: each refit is one more round of reweighting.
        fitted = (
            np.hstack([centred(candidates, self._centre.data[0]), state]) @ self._shared.data[0]
        )
        fitted += np.einsum("odi,oi->do", own, self._own.data[0])
        errors = np.abs(outputs - fitted)[:, :HOURS].mean(axis=1) + 1e-9
        weights *= np.minimum(OUTLIER * np.median(errors[weights > 0]) / errors, 1.0)

        centre, transform = principal_components(
            candidates, weights, VARIANCE_SHARE, LEAST_VARIANCE
        )
        count = transform.shape[1]
        shared = np.hstack([centred(candidates, centre) @ transform, state])
        penalties = [tuning.components, tuning.yesterday, tuning.components]
        common, separate = ridge(
            shared,
            own,
            outputs - (own @ self._own_prior).T,
            weights,
            shared_penalties=np.repeat(penalties, [count, OUTPUTS, 1]),
            own_penalties=self._own_penalties,
        )
        self._centre.data[0], self._own.data[0] = centre, separate + self._own_prior
        self._shared.data[0] = np.vstack([transform @ common[:count], common[count:]])
        for table in (self._centre, self._shared, self._own):
            table.touch(0)


def ridge(
    shared: Matrix,
    own: Tensor,
    outputs: Matrix,
    weights: Vector,
    shared_penalties: Vector,
    own_penalties: Vector,
) -> tuple[Matrix, Matrix]:
    """Regress each output on `shared` (days × columns) and its `own` (outputs × days × columns).

    Returns columns × outputs, and outputs × columns. The shared block is eliminated only once.
    """
    roots = np.sqrt(weights)[:, None]
    shared, own = shared * roots, np.dstack([own, outputs.T]) * roots
    cross = shared.T @ own
    explained = np.linalg.inv(shared.T @ shared + np.diag(shared_penalties)) @ cross
    rest = own.mT @ own - cross.mT @ explained
    normal = rest[:, :-1, :-1] + np.diag(own_penalties)
    separate = np.linalg.solve(normal, rest[:, :-1, -1:]).astype(np.float64)
    return (explained[..., -1:] - explained[..., :-1] @ separate)[..., 0].T, separate[..., 0]


@kernel
def _own_columns(state: Matrix, inputs: Matrix, before: Matrix) -> Matrix:
    count = inputs.shape[1]
    columns = np.empty((OUTPUTS, ORDER + 1 + 2 * count))
    for output, row in enumerate(columns):
        for lag in range(ORDER):
            row[lag] = state[lag, output]
        row[ORDER] = grey_forecast(row[:ORDER])
        for i in range(count):
            row[ORDER + 1 + i], row[ORDER + 1 + count + i] = inputs[output, i], before[output, i]
    return columns


def _own_history(outputs: Matrix, inputs: Tensor) -> Tensor:
    days = range(ORDER, len(outputs))
    return np.stack(
        [_own_columns(outputs[d - ORDER : d], inputs[d], inputs[d - 1]) for d in days], 1
    )

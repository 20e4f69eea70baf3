"""Several experts as one model, weighted by how they have done lately."""

from itertools import accumulate, pairwise
from typing import ClassVar

import numpy as np

from ...core.frame import Frame
from ...core.kernel import Indices, Matrix, Tensor, Vector, kernel
from ...core.labels import Labels
from ...core.memory import Memory
from ...filters.regression import HEADER, Cells, labels_of, new_cells, predict, prior_of, teach
from ...settings import AreaSettings
from ..protocol import DOUBT, MEAN, Model, Request
from ..scale import is_grid, size_of

# Each expert by name, with the weights that it starts from an hour ahead and a day ahead.
Experts = dict[str, tuple[type[Model], float, float]]

HAM_VARIANCE, DAM_VARIANCE = 100.0, 10.0  # of a weight, relative to the noise
WEIGHT_WALK = 1e-4  # the variance of its hourly step, as a share of that
# Of both, for an expert that starts with no weight: it differs widely from the others, and has to
# earn its place. On a grid it is not heard.
OUTSIDER = 0.3
# A lesson counts half when the experts lie this share of the load apart. Such errors are large,
# and last for hours.
DISAGREEMENT = 0.05
# Larger negative weights fit a strange week well, and the weeks after it very badly.
LEAST_WEIGHT = -0.05


class Mixture:
    """For each horizon, least absolute value on the experts' differences from their mean.

    The weights therefore always sum to one. An expert that fails is left out.
    """

    kinds: ClassVar[Experts]
    own_columns: tuple[str, ...] = ("mean", "doubt")  # of an answer. Each expert's follow

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        kinds, ham, dam = zip(*self.kinds.values(), strict=True)
        self.experts: dict[str, Model] = {
            name: kind(settings, memory.scope(name), seed)
            for name, kind in zip(self.kinds, kinds, strict=True)
        }
        widths = (expert.width for expert in self.experts.values())
        edges = list(accumulate(widths, initial=len(self.own_columns)))
        self.width = edges[-1]
        theirs = [f"{name}:{i}" for name, one in self.experts.items() for i in range(one.width)]
        self.columns = Labels((*self.own_columns, *theirs))
        slices = (np.s_[:, first:end] for first, end in pairwise(edges))
        self._parts = list(zip(self.experts.values(), slices, strict=True))
        self._means = np.array(edges[:-1]) + MEAN
        self._start = np.array([ham] * settings.ham_leads + [dam] * settings.days)
        variances = [HAM_VARIANCE] * settings.ham_leads + [DAM_VARIANCE] * settings.days
        each = np.where(np.array(dam) > 0, 1.0, OUTSIDER) / settings.per_hour
        self._priors = np.array(
            [prior_of(0 * each, size * each, WEIGHT_WALK * size * each) for size in variances]
        )
        self._cells = memory.array("weights", new_cells(self._priors), labels_of(tuple(self.kinds)))

    @property
    def weights(self) -> list[dict[str, float]]:
        """For each horizon, every expert's weight while none has failed. One may be under 0."""
        learnt = self._cells[:, HEADER : HEADER + len(self.experts)].astype(float)
        start = self._start / self._start.sum(axis=1, keepdims=True)
        weights = learnt + start * (1 - learnt.sum(axis=1, keepdims=True))
        return [dict(zip(self.experts, row, strict=True)) for row in weights.tolist()]

    def column_of(self, expert: str) -> int:
        """The column of an answer that holds this expert's forecast."""
        return self._means.item(list(self.experts).index(expert))

    def learn(self, frame: Frame, issued: Matrix) -> None:
        for expert, columns in self._parts:
            expert.learn(frame, issued[columns])
        if frame.observed[frame.now]:
            value = frame.values[frame.now]
            _learn(self._cells, self._priors, self._start, self._means, issued, value, frame.bend)

    def forecast(self, frame: Frame, request: Request) -> Matrix:
        answer = np.empty((len(request.horizons), self.width))
        for expert, columns in self._parts:
            answer[columns] = expert.forecast(frame, request)
        _combine(self._cells, self._start, self._means, request.horizons, frame.bend, answer)
        return answer


@kernel
def _compare(
    answer: Vector, means: Indices, weights: Vector, bend: float, differences: Vector
) -> float:
    """The weighted mean of the experts that have a forecast in one point's `answer`.

    `means`, `weights` and `differences` have an entry for each expert: its column of `answer`, its
    weight, and, as output, its distance from the mean, which is 0 if it has failed.
    """
    total = weight = 0.0
    for i, column in enumerate(means):
        if np.isfinite(answer[column]):
            total, weight = total + weights[i] * answer[column], weight + weights[i]
    for i, column in enumerate(means):
        is_heard = np.isfinite(answer[column]) and (weights[i] > 0 or not is_grid(bend))
        differences[i] = answer[column] - total / weight if is_heard else 0.0
    return total / weight


@kernel
def _learn(
    cells: Cells,
    priors: Tensor,
    start: Matrix,
    means: Indices,
    issued: Matrix,
    value: float,
    bend: float,
) -> None:
    differences = np.empty(len(means))
    for horizon, answer in enumerate(issued):
        mean = _compare(answer, means, start[horizon], bend, differences)
        if np.isfinite(mean):
            size, noise = size_of(mean, bend), 1.0
            for i in range(len(means)):
                differences[i] /= size
                noise += start[horizon, i] * (differences[i] / DISAGREEMENT) ** 2
            teach(cells[horizon], priors[horizon], differences, (value - mean) / size, noise, True)
            _limit(cells[horizon, HEADER : HEADER + len(means)], start[horizon])


@kernel
def _limit(learnt: Cells, start: Vector) -> None:
    """Lift each weight to LEAST_WEIGHT, at the cost of the others."""
    rest, lifted, spare = 1 - learnt.sum(), 0.0, 0.0
    for i in range(len(start)):
        room = learnt[i] + start[i] * rest - LEAST_WEIGHT
        lifted, spare = lifted + max(-room, 0.0), spare + max(room, 0.0)
    for i in range(len(start) * (lifted > 0)):
        room = learnt[i] + start[i] * rest - LEAST_WEIGHT
        learnt[i] -= room if room < 0 else room * lifted / spare


@kernel
def _combine(
    cells: Cells, start: Matrix, means: Indices, horizons: Indices, bend: float, answer: Matrix
) -> None:
    differences = np.empty(len(means))
    for point, horizon in enumerate(horizons):
        mean = _compare(answer[point], means, start[horizon], bend, differences)
        answer[point, MEAN], answer[point, DOUBT] = mean + predict(cells[horizon], differences), 0.0
        for i in range(len(means)):
            answer[point, DOUBT] += start[horizon, i] * abs(differences[i])

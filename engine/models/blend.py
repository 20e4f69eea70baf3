"""The default model: several experts, weighted by how they have done lately."""

from itertools import accumulate, pairwise

import numpy as np

from ..filters.regression import Cells, new_cells, predict, prior_of, teach
from ..frame import Frame
from ..kernel import Indices, Matrix, Vector, kernel
from ..memory import Memory
from ..settings import AreaSettings
from .ensrf import Structural
from .protocol import DOUBT, MEAN, NOTES, Model, Request
from .rls import Direct
from .slow import Nimble, Slow

# Each expert, with the weights that it starts from an hour ahead and a day ahead.
EXPERTS: dict[str, tuple[type[Model], float, float]] = {
    "direct": (Direct, 0.6, 0.4),
    "slow": (Slow, 0.15, 0.25),
    "nimble": (Nimble, 0.15, 0.2),
    "ensrf": (Structural, 0.1, 0.15),
}
WEIGHT_VARIANCE = 100.0  # relative to the noise
WEIGHT_WALK = 0.01  # the variance of a weight's hourly step, likewise
SMALLEST_SIZE = 0.5  # of the usual level: errors do not vanish as the load nears zero


class Blend:
    """Recursive least squares on the experts' differences from their mean, for each horizon.

    The weights therefore always sum to one. An expert that fails is left out.
    """

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        kinds, ham, dam = zip(*EXPERTS.values(), strict=True)
        self.experts: dict[str, Model] = {
            name: kind(settings, memory.scope(name), seed)
            for name, kind in zip(EXPERTS, kinds, strict=True)
        }
        # An answer holds the blend's own columns, and then each expert's.
        edges = list(accumulate((expert.width for expert in self.experts.values()), initial=NOTES))
        self.width = edges[-1]
        self._columns = [slice(*pair) for pair in pairwise(edges)]
        self._means = np.array(edges[:-1]) + MEAN
        self._start = np.array([ham] * settings.ham_leads + [dam] * settings.days)
        ones = np.ones(len(kinds))
        walks = WEIGHT_WALK / settings.per_hour * ones
        self._prior = prior_of(0 * ones, WEIGHT_VARIANCE / settings.per_hour * ones, walks)
        self._cells = memory.array("weights", new_cells(self._prior, len(self._start)))

    def learn(self, frame: Frame, issued: Matrix) -> None:
        for expert, columns in zip(self.experts.values(), self._columns, strict=True):
            expert.learn(frame, issued[:, columns].copy())
        if frame.observed[frame.now]:
            value = frame.values[frame.now]
            _learn(self._cells, self._prior, self._start, self._means, issued, value)

    def forecast(self, frame: Frame, request: Request) -> Matrix:
        answer = np.empty((len(request.horizons), self.width))
        for expert, columns in zip(self.experts.values(), self._columns, strict=True):
            answer[:, columns] = expert.forecast(frame, request)
        _combine(self._cells, self._start, self._means, request.horizons, answer)
        return answer


@kernel
def _compare(answer: Vector, means: Indices, weights: Vector, differences: Vector) -> float:
    """The experts' mean under `weights`. Each one's distance from it goes to `differences`."""
    total = weight = 0.0
    for i, column in enumerate(means):
        if np.isfinite(answer[column]):
            total, weight = total + weights[i] * answer[column], weight + weights[i]
    for i, column in enumerate(means):
        differences[i] = answer[column] - total / weight if np.isfinite(answer[column]) else 0.0
    return total / weight


@kernel
def _learn(
    cells: Cells, prior: Matrix, start: Matrix, means: Indices, issued: Matrix, value: float
) -> None:
    differences = np.empty(len(means))
    for horizon, answer in enumerate(issued):
        mean = _compare(answer, means, start[horizon], differences)
        if np.isfinite(mean):
            size = max(abs(mean), SMALLEST_SIZE)
            teach(cells[horizon], prior, differences / size, (value - mean) / size, 1.0, False)


@kernel
def _combine(
    cells: Cells, start: Matrix, means: Indices, horizons: Indices, answer: Matrix
) -> None:
    differences = np.empty(len(means))
    for point, horizon in enumerate(horizons):
        mean = _compare(answer[point], means, start[horizon], differences)
        answer[point, MEAN] = mean + predict(cells[horizon], differences)
        answer[point, DOUBT] = np.sum(start[horizon] * np.abs(differences))

"""Least-squares combinations of the members (§3.6–3.7), with weights that sum to one."""

import numpy as np

from ...core.frame import SMALLEST_SIZE
from ...core.kernel import Indices, Matrix, Vector, kernel
from ...filters.regression import Cells, predict, prior_of, teach
from ..protocol import DOUBT, MEAN
from .members import FIRST_MEMBER

WEIGHT_VARIANCE = 300.0  # about equal weights, relative to the noise


def prior(members: int, walk: float) -> Matrix:
    ones = np.ones(members)
    return prior_of(0 * ones, WEIGHT_VARIANCE * ones, walk * ones)


@kernel
def learn(cells: Cells, prior: Matrix, noises: Vector, issued: Matrix, value: float) -> None:
    """Teach one group's `cells`, of which there is one for each horizon."""
    differences = np.empty(prior.shape[1])
    for horizon in range(len(issued)):
        mean, size = _compare(issued[horizon], differences)
        if np.isfinite(mean):
            teach(cells[horizon], prior, differences, (value - mean) / size, noises[horizon], False)


@kernel
def combine(cells: Cells, groups: Indices, horizons: Indices, answer: Matrix) -> None:
    """Write into `answer` each point's mean of the members, by the weights of its group (§3.6)."""
    differences = np.empty(answer.shape[1] - FIRST_MEMBER)
    for point, horizon in enumerate(horizons):
        mean, size = _compare(answer[point], differences)
        answer[point, MEAN] = mean + size * predict(cells[groups[point], horizon], differences)
        answer[point, DOUBT] = 0
        for difference in differences:
            answer[point, DOUBT] += size * abs(difference) / len(differences)


@kernel
def _compare(answer: Vector, differences: Vector) -> tuple[float, float]:
    """The members' mean and its size. Their relative distances from it go to `differences`."""
    mean = 0.0
    for i in range(len(differences)):
        mean += answer[FIRST_MEMBER + i] / len(differences)
    size = max(abs(mean), SMALLEST_SIZE)
    for i in range(len(differences)):
        differences[i] = (answer[FIRST_MEMBER + i] - mean) / size
    return mean, size

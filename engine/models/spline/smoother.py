"""The surfaces of a list of terms: their running sums, their fit, and their smoothing by GCV."""

from collections.abc import Sequence

import numpy as np

from ...core.kernel import Matrix, Vector
from ...core.memory import Memory
from ...filters import pspline
from .terms import Term

HOURS = 24
RIDGE = 0.03  # keeps a term near zero until there is evidence of it
FIRST_SMOOTHING = (3.0, 1.0)  # λ in the season and in the hour
SMOOTHING_RANGE = (0.01, 1e4)
TRIALS = ((1.0, 1.0), (2.0, 1.0), (0.5, 1.0), (1.0, 2.0), (1.0, 0.5))  # factors on the two λ
MEMORY_DAYS = 1000.0


class Smoother:
    """The surfaces of some terms: their running sums for each hour, and their penalised fit."""

    def __init__(self, terms: Sequence[Term], memory: Memory) -> None:
        self._terms = terms
        self.knots = np.array([term.knots for term in terms])
        size = int(self.knots.sum())
        self.sums = memory.table("sums", pspline.new_sums(HOURS, size))
        self._coefficients = memory.table("coefficients", np.zeros((1, HOURS, size)))
        self.coefficients: Matrix = self._coefficients.data[0]
        self.smoothing = memory.array("smoothing", FIRST_SMOOTHING)
        self._scores = memory.array("scores", np.zeros(len(TRIALS)))
        self._weights = np.repeat([term.stiffness / term.knots for term in terms], self.knots)
        self._roughness = np.zeros((size, size))
        for term, end in zip(terms, np.cumsum(self.knots), strict=True):
            own = slice(end - term.knots, end)
            scale = term.stiffness / term.knots * (term.knots / 6) ** 4
            self._roughness[own, own] = scale * pspline.roughness(term.knots)

    def penalties(self, smoothing: Vector) -> tuple[Matrix, Vector]:
        """The penalty within an hour, and that between hours."""
        within = smoothing[0] * self._roughness + np.diag(RIDGE * self._weights)
        return within, smoothing[1] * self._weights

    def teach(self, hour: int, lessons: Matrix, weight: float, days: float) -> None:
        """Age the sums of `hour` by `days`, and add `lessons`: rows of X, each with its y."""
        sums = self.sums.data[hour]
        sums *= np.exp(-days / MEMORY_DAYS)
        for lesson in lessons:
            pspline.add(sums, lesson, weight)
        self.sums.touch(hour)

    def fit(self) -> None:
        within, between = self.penalties(self.smoothing)
        self.coefficients[:], _ = pspline.solve(self.sums.data, within, between, 1.0)
        self._coefficients.touch(0)

    def try_smoothing(self, trial: int) -> None:
        """Score one of TRIALS. After the last, take the best. Teach nothing in between."""
        tried = np.clip(self.smoothing * TRIALS, *SMOOTHING_RANGE)
        self._scores[trial] = pspline.gcv(self.sums.data, *self.penalties(tried[trial]))
        if trial == len(TRIALS) - 1:
            self.smoothing[:] = tried[self._scores.argmin()]
            self._scores[:] = 0

    def surfaces(self, seasons: int) -> dict[str, Matrix]:
        basis = np.empty((seasons, len(self._weights)))
        for i, row in enumerate(basis):
            pspline.expand(np.ones(len(self.knots)), self.knots, i / seasons, row)
        surfaces: dict[str, Matrix] = {}
        for term, end in zip(self._terms, np.cumsum(self.knots), strict=True):
            own = slice(end - term.knots, end)
            surface = np.einsum("sk,hk->sh", basis[:, own], self.coefficients[:, own])
            surfaces[term.name] = surfaces.get(term.name, 0.0) + surface
        return surfaces

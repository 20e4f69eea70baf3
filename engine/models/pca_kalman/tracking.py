"""The Kalman filter of a day's outputs, with tracked variances (Ribeiro 2017, eqs. 4.19–4.26)."""

import numpy as np

from ...core.kernel import Matrix, Vector
from ...core.memory import Memory

MEMORY = 200  # days. Until then Q and R are plain means, the first guess counting as
FIRST_DAYS = 5
FIRST_DEVIATION, FIRST_CORRELATION = 0.03, 0.8  # of a step; between any two outputs
# Bounds on R, as shares of Q's mean variance. Left free, either can take all of the other's.
LEAST_NOISE, MOST_NOISE = 0.005, 0.05


class TrackingFilter:
    """The Kalman filter of a day's outputs, which learns its own Q and R (§4.1)."""

    def __init__(self, memory: Memory, size: int) -> None:
        steps = FIRST_DEVIATION**2 * (FIRST_CORRELATION + (1 - FIRST_CORRELATION) * np.eye(size))
        self._matrices = memory.table("covariances", np.array([0 * steps, steps]))
        self.covariance, self.steps = self._matrices.data  # P and Q
        self.noise = memory.array("noise", [LEAST_NOISE * FIRST_DEVIATION**2])  # R
        self._count = memory.array("updates", [float(FIRST_DAYS)])

    def posterior(
        self, predicted: Vector, transition: Matrix, values: Vector, measured: Vector
    ) -> tuple[Vector, Matrix]:
        """The outputs and their covariance, given those `values` where `measured` is 1."""
        covariance = transition @ self.covariance @ transition.T + self.steps
        seen = np.flatnonzero(measured)
        rows = covariance[seen]
        gain = np.linalg.solve(rows[:, seen] + self.noise * np.eye(len(seen)), rows).T
        return predicted + gain @ (values - predicted)[seen], covariance - gain @ rows

    def update(
        self, predicted: Vector, transition: Matrix, values: Vector, measured: Vector
    ) -> Vector:
        """Close a day, and return its outputs. Only a whole day says anything of Q and R."""
        outputs, covariance = self.posterior(predicted, transition, values, measured)
        if measured.all():
            self._count[0] = count = min(self._count[0] + 1, MEMORY)
            step = outputs - predicted
            self.steps += (np.outer(step, step) + covariance - self.steps) / count
            self.noise += (np.mean((values - outputs) ** 2) - self.noise) / count
            usual = max(self.steps.diagonal().mean(), 1e-8)
            self.noise[:] = self.noise.clip(LEAST_NOISE * usual, MOST_NOISE * usual)
        # Through a long silence the doubt must not grow without end.
        excess = max(covariance.trace() / (MEMORY * self.steps.trace() + 1e-10), 1.0)
        self.covariance[:] = (covariance + covariance.T) / (2 * excess)
        self._matrices.touch(0)
        self._matrices.touch(1)
        return outputs

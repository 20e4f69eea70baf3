"""The four filters of model D, a Fourier series over the week (Persaud 1991, §5.2.1 and §6.3).

Loads are over a typical level. Each tracker keeps all that it knows in a `Memory`.
"""

from abc import ABC, abstractmethod

import numpy as np

from ...core.kernel import Floats, Matrix, Vector
from ...core.memory import Memory
from ...filters import harmonic, kalman, regression

ORDERS = np.array([1, 2, 4, 5, 6, 7, 8, 9, 11, 14, 21, 28], float)
SIZE, WEEK = 1 + 2 * len(ORDERS), 168  # coefficients; hours

# §6.3.1 starts from two weeks' least squares, with R = 100 MW² and Q = 5 MW² an hour.
START_HOURS = 2 * WEEK
NOISE = 0.015**2  # that R, for a load of some 670 MW
WALK = 0.05  # Q over R
START_VARIANCE = 2 / START_HOURS  # eq. 6.3, over R
SETTLING_HOURS = 10 * WEEK  # of readings, after which a gain is taken to be steady
# The thesis gives no W for eq. 4.39. This one yields its gains (table 6.25). With the tracked R
# instead, large errors shrink the gain, which makes for larger errors, and the filter can diverge.
WLAV_WEIGHT = NOISE / 1000
DISCOUNT = 0.995  # an hour (§6.3.3)

DIAGONAL = np.array([i * (i + 3) // 2 for i in range(SIZE)])  # of a packed covariance


def fitting(hours: Vector) -> Matrix:
    """The fitting function at each of `hours` into the week."""
    return harmonic.fitting(hours / WEEK, ORDERS)


class Tracker(ABC):
    """A way to follow the coefficients of model D from one reading to the next."""

    coefficients: Floats  # set them in place to start

    @abstractmethod
    def __init__(self, memory: Memory, per_hour: int) -> None: ...

    @abstractmethod
    def learn(self, features: Vector, load: float) -> None:
        """Take the reading whose fitting function is `features`."""


class Smoothing(Tracker):
    """General exponential smoothing: discounted least squares, whose gain is constant."""

    def __init__(self, memory: Memory, per_hour: int) -> None:
        self.coefficients = memory.array("coefficients", np.zeros(SIZE))
        self.gain = harmonic.smoothing_gain(ORDERS, WEEK * per_hour, DISCOUNT ** (1 / per_hour))

    def learn(self, features: Vector, load: float) -> None:
        _follow(self.coefficients, self.gain, features, load)


class Kalman(Tracker):
    """The Kalman filter with Sage-Husa variances, and then with its steady gain alone (§4.3)."""

    def __init__(self, memory: Memory, per_hour: int) -> None:
        self._per_hour = per_hour
        self.coefficients = memory.array("coefficients", np.zeros(SIZE))
        self.gain = memory.array("gain", np.zeros(SIZE))  # for the turning state, as in table 6.25
        self.walks = memory.array("walks", np.full(SIZE, WALK * NOISE / per_hour))
        self.noise = memory.array("noise", NOISE)
        self._count = memory.array("count", 0)
        covariance = kalman.pack(START_VARIANCE * NOISE * np.eye(SIZE))
        self._covariance = memory.array("covariance", covariance)

    def learn(self, features: Vector, load: float) -> None:
        if self._count.item() >= SETTLING_HOURS * self._per_hour:
            _follow(self.coefficients, self.gain, features, load)
            return
        covariance, noise = self._covariance, self.noise.item()
        before = covariance[DIAGONAL]
        kalman.walk(covariance, self.walks, 1.0)
        doubt = kalman.dot(features, kalman.project(covariance, features))
        error = load - kalman.dot(features, self.coefficients)
        gain = self._gain_at(features)
        harmonic.apply_gain(self.coefficients, covariance, features, gain, error, noise)
        self.gain[:] = harmonic.turn(gain, features, -1.0)

        self._count += 1
        count = float(self._count.item() + START_HOURS * self._per_hour)
        changes = (gain * error) ** 2 + covariance[DIAGONAL] - before
        self.noise[0] = harmonic.sage_husa(self.walks, noise, count, error, doubt, changes)

    def _gain_at(self, features: Vector) -> Vector:
        return harmonic.kalman_gain(self._covariance, features, self.noise.item())


class Wlav(Kalman):
    """The published WLAV filter: Kalman's, with the gain of eq. 4.39."""

    def _gain_at(self, features: Vector) -> Vector:
        return harmonic.wlav_gain(self._covariance, features, WLAV_WEIGHT)


class Robust(Tracker):
    """The least-absolute-value update of `filters.wlav`, in which a reading's pull is bounded.

    It tracks R with large errors limited, and keeps Q in the thesis's starting ratio to it: the
    Sage-Husa equations square the error, and so would let one bad reading in again.
    """

    def __init__(self, memory: Memory, per_hour: int) -> None:
        ones = np.ones(SIZE)
        self._prior = regression.prior_of(0 * ones, START_VARIANCE * ones, WALK / per_hour * ones)
        self._cell = memory.array("cell", regression.new_cells(self._prior))
        self.coefficients = self._cell[regression.HEADER : regression.HEADER + SIZE]

    def learn(self, features: Vector, load: float) -> None:
        regression.teach(self._cell, self._prior, features, load, 1.0, True)


def _follow(coefficients: Floats, gain: Vector, features: Vector, load: float) -> None:
    """Eq. 4.57: the whole filter, once its gain is steady."""
    coefficients += harmonic.turn(gain, features, 1.0) * (load - kalman.dot(features, coefficients))

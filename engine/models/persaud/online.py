"""Model D in the stream: twelve harmonics of the week, tracked reading by reading."""

from typing import ClassVar

import numpy as np

from ...core.frame import HOUR, WEEKDAY, Frame
from ...core.kernel import Matrix, Vector
from ...core.memory import Memory
from ...filters.static import least_squares
from ...settings import AreaSettings
from ..protocol import MEAN, NOTES, Request
from . import trackers

# The thesis looks one step ahead, and its quick filters bend the whole week to fit the last hours.
# So further ahead the coefficients fade to their own running mean.
MEAN_HOURS = 2.0 * trackers.WEEK
FADE_HOURS = 3.0


class D:
    """Model D (§5.2): the harmonics of the week, whose coefficients a `Tracker` follows."""

    width = NOTES
    tracker: ClassVar[type[trackers.Tracker]]

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        self._per_hour = settings.per_hour
        self._tracker = self.tracker(memory, settings.per_hour)
        self._usual = memory.array("usual", np.zeros(trackers.SIZE))
        self._count = memory.array("readings", 0)

    def learn(self, frame: Frame, issued: Matrix) -> None:
        row, coefficients = frame.now, self._tracker.coefficients
        if not frame.observed[row]:
            return
        if not self._count.item():
            coefficients[:] = self._usual[:] = self._start(frame)
        self._tracker.learn(_fitting(frame, row, row + 1)[0], frame.values.item(row))
        self._count += 1
        span = min(self._count.item(), MEAN_HOURS * self._per_hour)
        self._usual += (coefficients - self._usual) / span

    def forecast(self, frame: Frame, request: Request) -> Matrix:
        first, end = request.first, request.first + len(request.horizons)
        latest, usual = self._tracker.coefficients, self._usual
        if not self._count.item():
            latest = usual = self._start(frame)
        silent = frame.observed[frame.now - 1 :: -1].argmax()  # rows since the last reading
        ahead = np.arange(first, end) - frame.now + silent
        shares = np.exp(-ahead / (FADE_HOURS * self._per_hour))[:, None]
        answer = np.zeros((end - first, self.width))
        answer[:, MEAN] = (_fitting(frame, first, end) * (usual + shares * (latest - usual))).sum(1)
        return answer

    def _start(self, frame: Frame) -> Vector:
        """Least squares on the last two weeks (eq. 6.2), whose calendar is counted back."""
        ago = np.arange(-trackers.START_HOURS * self._per_hour, 0)
        hours = _hours(frame, frame.now, frame.now + 1) + ago / self._per_hour
        return least_squares(trackers.fitting(hours), frame.values[frame.now + ago])


class DKalman(D):
    """Followed by the Kalman filter."""

    tracker = trackers.Kalman


class DWlav(D):
    """Followed by the WLAV filter, with its published gain (eq. 4.39)."""

    tracker = trackers.Wlav


class DSmoothing(D):
    """Followed by general exponential smoothing."""

    tracker = trackers.Smoothing


class DRobust(D):
    """Followed by a filter that limits what one bad reading can do."""

    tracker = trackers.Robust


def _hours(frame: Frame, first: int, end: int) -> Vector:
    return 24 * frame.conditions[first:end, WEEKDAY] + frame.conditions[first:end, HOUR]


def _fitting(frame: Frame, first: int, end: int) -> Matrix:
    return trackers.fitting(_hours(frame, first, end))

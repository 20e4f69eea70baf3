"""The weekly random walk (Takeda 2016, eq. 5.32), which every other model has to beat."""

import numpy as np

from ..core.frame import Frame
from ..core.kernel import Matrix, Vector
from ..core.memory import Memory
from ..settings import AreaSettings
from .protocol import MEAN, NOTES, Request


class Naive:
    """The value of 168 hours earlier, or of whole weeks earlier where that is yet to come."""

    width = NOTES

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        self._week = 7 * settings.per_day

    def learn(self, frame: Frame, issued: Matrix) -> None:
        """The frame's history is all that it needs."""

    def forecast(self, frame: Frame, request: Request) -> Matrix:
        answer = np.zeros((len(request.horizons), self.width))
        answer[:, MEAN] = repeated(frame, request, self._week)
        return answer


def repeated(frame: Frame, request: Request, period: int) -> Vector:
    """The rows requested, if the last `period` rows before the origin were to come round again."""
    ahead = request.first - request.origin + np.arange(len(request.horizons))
    return frame.values[request.origin - period + ahead % period]

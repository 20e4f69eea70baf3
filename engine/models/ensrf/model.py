"""The structural model's state, behind the model protocol."""

import numpy as np

from ...core.frame import HOUR, Frame
from ...core.kernel import Matrix
from ...core.memory import Memory
from ...filters.ensrf import Ensemble, patterns
from ...filters.random import seeded
from ...settings import AreaSettings
from ..protocol import DOUBT, MEAN, NOTES, Request
from . import signals as s
from .steps import FIRST_ERROR, FIRST_RESIDUAL, METER_NOISE, STEPS, Draws, Ensembles, project, step
from .structure import (
    LOCAL,
    OFFSET,
    SHARED,
    TREND,
    States,
)

# Members beyond the number of states carry the AR's noise from one resampling to the next.
SHARED_MEMBERS = 72
LOCAL_MEMBERS = 40


class Structural:
    """Load as the sum of a trend, calendar shapes, an AR(2) and responses to the weather."""

    width = NOTES
    meter_noise = METER_NOISE
    _deferred: Matrix | None = None  # see `step`

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        self._per_hour, self._per_day = settings.per_hour, settings.per_day
        self.shared = memory.array("shared", _prior(SHARED, SHARED_MEMBERS))
        local = np.broadcast_to(
            _prior(LOCAL, LOCAL_MEMBERS), (self._per_day, len(LOCAL), LOCAL_MEMBERS)
        )
        self.local = memory.table("local", local)
        self._temperatures = memory.array("temperatures", np.full(len(s.TEMPERATURE_HOURS), np.nan))
        self._status = memory.array("status", [0.0, FIRST_ERROR**2, FIRST_RESIDUAL**2, 0.0])
        self._generator = memory.array("generator", seeded(seed))
        self._draws = Draws(patterns(SHARED_MEMBERS), patterns(LOCAL_MEMBERS), self._generator)
        self._state = Ensembles(
            SHARED, LOCAL, self.shared, self.local.data, self._temperatures, self._status
        )

    @property
    def has_learnt(self) -> bool:
        return bool(self._status.item(STEPS))

    def learn(self, frame: Frame, issued: Matrix) -> None:
        if not self.has_learnt:
            self._start(frame)
        self.local.touch(step(self._state, self._draws, frame, self.meter_noise, self._deferred))

    def forecast(self, frame: Frame, request: Request) -> Matrix:
        answer = np.empty((len(request.horizons), NOTES))
        if self.has_learnt:
            project(self._state, frame, request, answer)
        else:
            ahead = request.first - frame.now + np.arange(len(answer))
            answer[:, MEAN] = frame.values[frame.now - self._per_day + ahead % self._per_day]
            answer[:, DOUBT] = FIRST_RESIDUAL
        return answer

    def _start(self, frame: Frame) -> None:
        """Begin with the last day's mean as the trend, and its shape as the daily one."""
        rows = slice(frame.now - self._per_day, frame.now)
        day, slots = frame.values[rows], frame.conditions[rows, HOUR] * self._per_hour
        shape = np.interp(np.arange(self._per_day), slots, day - day.mean(), period=self._per_day)
        self.shared[TREND] += day.mean()
        self.local.data[:, OFFSET] += shape[:, None]
        for slot in range(self._per_day):
            self.local.touch(slot)


def _prior(states: States, members: int) -> Ensemble:
    return (states["spread"][:, None] * patterns(members)[: len(states)]).astype(np.float32)

"""The re-forecast's state, behind the model protocol. Each subclass is a choice from the paper."""

import math

import numpy as np

from ...core.frame import HOUR, WEEKDAY, Frame
from ...core.kernel import Indices, Matrix
from ...core.memory import Memory
from ...filters import pem
from ...filters.regression import new_cells
from ...settings import AreaSettings
from ..features.terms import slot_of
from ..protocol import Request
from . import ensembles, members
from .members import ARMAX, ARX, BOX_JENKINS, FIRST_MEMBER, GENERAL, LEAD, NARX, Structure
from .regressors import Scene
from .trend import Trend


class Global:
    """All five members, under one set of weights for each horizon (LS-ME)."""

    keeps_gate_origin = True
    structures: tuple[Structure, ...] = (ARX, ARMAX, BOX_JENKINS, GENERAL, NARX)
    grouping = (HOUR, 1)  # the column of the frame that selects the weights, and how many sets
    hours_alike = 24  # how many of a day's hours share a set of weights
    weight_walk = 0.0  # the variance of a weight's hourly step, relative to the noise

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        self.width = FIRST_MEMBER + len(self.structures)
        self._per_hour, self._per_day = settings.per_hour, settings.per_day
        self._trend = Trend(settings, memory.scope("trend"))
        ahead = [False] * settings.ham_leads + [True] * settings.days
        self._priors = np.array([[members.prior(s, a) for s in self.structures] for a in ahead])
        cells = np.array([[new_cells(prior) for prior in priors] for priors in self._priors])
        cells = np.tile(cells, (2 * settings.per_day, 1, 1, 1))
        self._cells = memory.table("cells", cells)
        # A carry waits from its own day to the furthest one forecast from it.
        depth = settings.days + 1 + math.ceil(settings.delay / settings.per_day)
        shape = (*cells.shape[:3], depth, pem.carry_size(self._priors.shape[3]) + 1)
        self._carries = memory.table("carries", np.zeros(shape, np.float32))
        self._prior = ensembles.prior(len(self.structures), self.weight_walk / settings.per_hour)
        # Days ahead, a whole day errs together, and so do the days that one forecast spans.
        repeats = self.hours_alike * np.arange(1.0, settings.days + 1)
        self._noises = (
            np.concatenate([np.ones(settings.ham_leads), repeats], dtype=float) * settings.per_hour
        )
        self._weights = memory.table(
            "weights", new_cells(self._prior, self.grouping[1], len(ahead))
        )

    def learn(self, frame: Frame, issued: Matrix) -> None:
        row = frame.now
        value = frame.values.item(row) if frame.observed.item(row) else math.nan
        cells, carries, leads = self._cells.data, self._carries.data, issued[:, LEAD].copy()
        sets = members.learn(self._scene(frame), cells, carries, self._priors, row, value, leads)
        slot = slot_of(frame.conditions, row, self._per_hour)
        for at in range(slot, sets * self._per_day, self._per_day):
            self._cells.touch(at)
            self._carries.touch(at)
        if not math.isnan(value):
            group = self._groups(frame, row, 1).item()
            ensembles.learn(self._weights.data[group], self._prior, self._noises, issued, value)
            self._weights.touch(group)
        self._trend.learn(frame)

    def forecast(self, frame: Frame, request: Request) -> Matrix:
        origin, first, horizons = request
        answer = np.empty((len(horizons), self.width))
        cells, carries = self._cells.data, self._carries.data
        members.forecast(self._scene(frame), cells, carries, origin, first, horizons, answer)
        groups = self._groups(frame, first, len(horizons))
        ensembles.combine(self._weights.data, groups, horizons, answer)
        return answer

    def _scene(self, frame: Frame) -> Scene:
        return Scene(frame.conditions, frame.values, frame.level, *self._trend.known(frame))

    def _groups(self, frame: Frame, first: int, count: int) -> Indices:
        column, groups = self.grouping
        return frame.conditions[first : first + count, column].astype(np.int64) % groups


class Hourly(Global):
    """Weights for each hour of the day (LS-HE)."""

    grouping = (HOUR, 24)
    hours_alike = 1


class Weekday(Global):
    """Weights for each day of the week (LS-WE)."""

    grouping = (WEEKDAY, 7)


class Recursive(Global):
    """Weights that follow the members' recent errors (RLS-ME). Eq. 22 misplaces a bracket."""

    weight_walk = 0.1


class Arx(Global):
    """The ARX member alone."""

    structures = (ARX,)


class Armax(Global):
    """The ARMAX member alone."""

    structures = (ARMAX,)


class BoxJenkins(Global):
    """The Box-Jenkins member alone."""

    structures = (BOX_JENKINS,)


class General(Global):
    """The general linear member alone."""

    structures = (GENERAL,)


class Narx(Global):
    """The non-linear ARX member alone."""

    structures = (NARX,)

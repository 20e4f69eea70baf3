"""The track of wind power, which has inputs of its own and takes its model's quantiles."""

import math

import numpy as np

from ..core import frame
from ..core.frame import Frame
from ..core.kernel import Matrix, Vector
from ..core.memory import Memory
from ..core.outputs import Output
from ..core.targets import Target
from ..inputs.calendar import Calendar
from ..inputs.readings import MISSING, Metered
from ..inputs.timeline import Timeline
from ..models.protocol import Request
from ..settings import AreaSettings
from ..uncertainty.distribution import cdfs_of
from .issue import Issue
from .plant_track import PlantTrack
from .track import Expectation
from .wind_inputs import WindInputs

SPIKE_REACH = 1.5  # times the largest reading, or the capacity: more is a fault,
BELIEVED_AFTER = 3  # until there have been so many hours of it in two days
YOUNG_DAYS = 14  # in which the wind may not yet have shown what a farm can give


class WindTrack(PlantTrack):
    """Zero and a flat line are never faults: outages and curtailment are real."""

    def __init__(
        self,
        area: str,
        target: Target,
        settings: AreaSettings,
        calendar: Calendar,
        timeline: Timeline,
        memory: Memory,
    ) -> None:
        super().__init__(area, target, settings, calendar, timeline, memory)
        self._inputs = WindInputs(settings, calendar, timeline, memory.scope("inputs"))
        self._answered: Matrix | None = None  # by the model, to the request in hand

    @property
    def _capacity(self) -> Vector:
        return self._inputs.conditions[:, frame.WIND_CAPACITY]

    def frame(self, now: int) -> Frame:
        view = super().frame(now)
        return view._replace(conditions=self._inputs.conditions, issued=view.issued[:0])

    def learn(
        self, step: int, reading: float, as_of: int, metered: Metered = MISSING
    ) -> list[Output]:
        row = step - self._timeline.start
        self._inputs.resolve(row, row, as_of, ended=True)
        self.history.grow(float(self._capacities(row, row + 1)[0]))
        # An idle turbine draws a little, which is no generation.
        return super().learn(step, 0.0 if reading < 0 else reading, as_of)

    def issue(self, due: Issue) -> list[Output]:
        start = self._timeline.start
        self._inputs.resolve(due.now - start, due.last - start, due.as_of, ended=False)
        return super().issue(due)

    def _take(self, row: int, reading: float, metered: Metered) -> str | None:
        step, estimate = self._timeline.start + row, max(self._estimate(row), 0.0)
        fault = "missing" if math.isnan(reading) else None
        if self._is_known and (
            self.units.holds(step, row, reading, estimate) or self._is_spike(row, reading)
        ):
            fault = "spike"
        self.history.record(row, reading, estimate if fault else reading, observed=not fault)
        return fault

    @property
    def _is_known(self) -> bool:
        """Whether the readings so far have shown the farm's size."""
        return self.history.extremes.count >= YOUNG_DAYS * self._settings.per_day

    def _is_spike(self, row: int, reading: float) -> bool:
        reach = SPIKE_REACH * np.fmax(self.history.extremes.size, self._capacity.item(row))
        if not reading > reach:
            return False
        beyond = self.history.metered[row - 2 * self._settings.per_day : row] > reach
        return beyond.sum() < BELIEVED_AFTER * self._settings.per_hour - 1

    def _answer(self, view: Frame, request: Request) -> tuple[Matrix, bool]:
        answer, failed = super()._answer(view, request)
        self._answered = None if failed else answer
        return answer, failed

    def _expect(self, view: Frame, request: Request, quality: list[str]) -> Expectation:
        self._answered = None
        means, scales, cdfs = super()._expect(view, request, quality)
        levels = getattr(self.model, "levels", None)
        if self._answered is not None and levels is not None:
            quantiles = self._answered[:, -len(levels) :] * view.level
            scales, cdfs = cdfs_of(means, quantiles, levels)
        factors = self._factors(view.now, request)
        return means * factors, scales * factors, cdfs

"""The method as a model: a plan for each whole day, which the latest residuals correct."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from ...core.frame import DAY, SEASON, Frame
from ...core.kernel import Matrix, Vector
from ...core.memory import Memory
from ...settings import AreaSettings
from ..features import context
from ..features.table import Feature, Features
from ..protocol import MEAN, Request
from ..sunlight import equator_from
from . import candidates
from .arx import ORDER, Arx, Inputs, Tuning
from .days import AVERAGE, BASE, HOURS, OUTPUTS, condense, day_of, measure, spread, stretched
from .residuals import PLAN, WIDTH, Residuals
from .spectrum import efficacies
from .tracking import TrackingFilter

GAIN_DAYS = 30  # the memory of an array's size
DEEPEST_CUT = 0.1  # a day with less than this share of its expected PV is an outage


class PcaKalman(ABC):
    """Forecasts whole days by `Arx`, under a Kalman filter, and corrects HAM from its misses."""

    width = WIDTH
    solar: ClassVar[bool]
    tuning: ClassVar[Tuning]
    own_candidates: ClassVar[tuple[str, ...]]  # before those of `candidates.daily`
    inputs: ClassVar[int]  # of each output
    correction_variance: ClassVar[float]
    direct_share: ClassVar[float]  # of the base, mean and peak outputs in what is issued

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        self._per_hour, self._leads = settings.per_hour, settings.ham_leads
        self._efficacies = efficacies()
        daily = Features(
            Feature("daily", each=range(candidates.DAILY)), Feature("series", each=settings.series)
        )
        self._arx = Arx(memory, self.own_candidates + daily.names, self.inputs, self.tuning, seed)
        self._filter = TrackingFilter(memory, OUTPUTS)
        self._residuals = Residuals(settings, memory, self.correction_variance)
        self._state = memory.table("state", np.zeros((1, ORDER, OUTPUTS)))
        self._next_day = memory.array("next_day", [0.0])  # the date that follows the state

    def learn(self, frame: Frame, issued: Matrix) -> None:
        self._residuals.learn(frame, issued)
        if frame.conditions[frame.now + 1, DAY] != frame.conditions[frame.now, DAY]:
            self._close_day(frame)

    def forecast(self, frame: Frame, request: Request) -> Matrix:
        answer = np.zeros((len(request.horizons), WIDTH))
        row, end = request.first, request.first + len(answer)
        is_ham = request.horizons[0] < self._leads
        for (first, stop), outputs in self._plans(frame, end).items():
            if stop > row:
                plan = spread(outputs, frame.conditions, first, stop, self._per_hour, self.solar)
                plan = plan if is_ham else self._fitted(plan, self._targets(plan, outputs))
                wanted = plan[row - first : end - first]
                answer[row - request.first : stop - request.first, PLAN] = wanted
                row = stop
        answer[:, MEAN] = answer[:, PLAN]
        if is_ham:
            self._residuals.correct(frame, request, answer)
        return answer

    @abstractmethod
    def _inputs(self, conditions: Matrix, row: int) -> Inputs:
        """Those of the day of `row`."""

    def _targets(self, plan: Vector, outputs: Vector) -> Vector:
        """The day's base, mean and peak: their own outputs, drawn towards those of the hours."""
        hours = np.array([plan.min(), plan.mean(), plan.max()])
        return hours + self.direct_share * (outputs[BASE:] - hours)

    def _fitted(self, plan: Vector, targets: Vector) -> Vector:
        """A day's `plan`, made to have the base, mean and peak that are forecast."""
        return stretched(plan, *targets)

    def _measure(self, frame: Frame, row: int, known: int) -> tuple[Vector, Vector]:
        return measure(frame.conditions, frame.values, frame.observed, row, known, self.solar)

    def _last_days(self, frame: Frame) -> list[int]:
        """A row of each of the ORDER days before today, oldest first."""
        noon = day_of(frame.conditions, frame.now)[0] + 12 * self._per_hour
        return [noon - days * HOURS * self._per_hour for days in range(ORDER, 0, -1)]

    def _start(self, frame: Frame) -> Matrix:
        """The state as today began; from the history, at first and after a long silence."""
        if self._next_day[0] == frame.conditions[frame.now, DAY]:
            return self._state.data[0]
        return np.array([self._measure(frame, row, frame.now)[0] for row in self._last_days(frame)])

    def _plans(self, frame: Frame, end: int) -> dict[tuple[int, int], Vector]:
        """The outputs of each day from today until row `end`, under its first and end rows."""
        conditions, state, plans = frame.conditions, self._start(frame), {}
        row = day_of(conditions, frame.now)[0]
        before = self._inputs(conditions, row - 1)
        while row < end:
            inputs, rows = self._inputs(conditions, row), day_of(conditions, row)
            outputs = plans[rows] = self._arx.predict(state, before, inputs)
            if row < frame.now and rows[1] < end:  # today's hours so far tell of its others
                so_far = self._measure(frame, row, frame.now)
                outputs, _ = self._filter.posterior(outputs, self._arx.transition(), *so_far)
            state, before, row = np.concatenate([state[1:], outputs[None]]), inputs, rows[1]
        return plans

    def _close_day(self, frame: Frame) -> None:
        conditions, now, state = frame.conditions, frame.now, self._start(frame)
        if self._next_day[0] != conditions[now, DAY]:
            for outputs, row in zip(state, self._last_days(frame), strict=True):
                self._arx.record(outputs, self._inputs(conditions, row), 0.0)
        before = self._inputs(conditions, day_of(conditions, now)[0] - 1)
        inputs = self._inputs(conditions, now)
        predicted = self._arx.predict(state, before, inputs)
        values, measured = self._measure(frame, now, now + 1)
        outputs = self._filter.update(predicted, self._arx.transition(), values, measured)
        self._state.data[0] = np.concatenate([state[1:], outputs[None]])
        self._state.touch(0)
        self._next_day[0] = conditions[now + 1, DAY]
        # Fitted to its own filtered outputs, the model would learn to agree with itself.
        outputs = np.where(measured, values, outputs)
        self._arx.record(outputs, inputs, self._weigh(values, measured, inputs))

    def _weigh(self, values: Vector, measured: Vector, inputs: Inputs) -> float:
        """How much the day that is closing counts in the refits."""
        return float(measured.mean()) ** 2


class Load(PcaKalman):
    """For load, whose candidates are the calendar and the weather of the day."""

    solar = False
    tuning = Tuning(2.0, 0.03, 0.03, 0.3, 0.3, half_life=500.0, persistence=1.0, response=0.0)
    own_candidates, inputs = context.CONTEXT.names, candidates.LOAD_INPUTS
    correction_variance = 3000.0
    direct_share = 0.3

    def _inputs(self, conditions: Matrix, row: int) -> Inputs:
        first, end = day_of(conditions, row)
        weather = candidates.daily(conditions, first, end, self._efficacies)
        afternoon = np.empty(context.AT.end + len(weather) - candidates.DAILY)
        context.describe(conditions, first + 15 * self._per_hour, self._per_hour, afternoon)
        own = candidates.of_load(conditions, first, end, self._per_hour)
        daily = np.concatenate([afternoon[: context.AT.end], weather])
        return Inputs(daily, condense(conditions, first, own, False))


class Solar(PcaKalman):
    """The panels' outputs are scaled by a gain, which follows an array that grows."""

    solar = True
    tuning = Tuning(3e3, 3e3, 1e3, 3.0, 100.0, half_life=200.0, persistence=0.0, response=1.0)
    own_candidates, inputs = ("season:sin1", "season:cos1"), candidates.PANEL_INPUTS
    correction_variance = 10.0
    direct_share = 0.2

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        super().__init__(settings, memory, seed)
        self._equator = equator_from(settings.latitude)
        self._energies = memory.array("energies", np.zeros(2))  # running sums: metered, modelled
        self._gain = 1.0  # worked out anew by each call

    def learn(self, frame: Frame, issued: Matrix) -> None:
        self._gain = self._gain_at(frame)
        super().learn(frame, issued)

    def forecast(self, frame: Frame, request: Request) -> Matrix:
        self._gain = self._gain_at(frame)
        return super().forecast(frame, request)

    def _gain_at(self, frame: Frame) -> float:
        metered, modelled = self._energies.tolist()
        if not modelled:
            rows = frame.now - HOURS * self._per_hour, frame.now
            metered = frame.values[slice(*rows)].sum()
            modelled = self._panels(frame.conditions, *rows)[:, candidates.PLANE].sum()
        return metered / modelled if metered > 0 and modelled > 0 else 1.0

    def _panels(self, conditions: Matrix, first: int, end: int) -> Matrix:
        place = self._per_hour, self._equator
        return candidates.of_panels(conditions, first, end, *place, self._efficacies)

    def _inputs(self, conditions: Matrix, row: int) -> Inputs:
        first, end = day_of(conditions, row)
        angle = 2 * np.pi * conditions.item(first, SEASON)
        weather = candidates.daily(conditions, first, end, self._efficacies)
        own = condense(conditions, first, self._panels(conditions, first, end), True)
        return Inputs(np.concatenate([[np.sin(angle), np.cos(angle)], weather]), self._gain * own)

    def _fitted(self, plan: Vector, targets: Vector) -> Vector:
        base, mean, peak = targets.clip(0)
        # Night sets the base. A day too dull to have a mean below its peak keeps its own shape.
        return stretched(plan, base * plan.all(), mean, peak) if 0 < mean < peak else plan

    def _weigh(self, values: Vector, measured: Vector, inputs: Inputs) -> float:
        expected = inputs.own[AVERAGE, candidates.PLANE]
        if not measured[AVERAGE] or values[AVERAGE] <= DEEPEST_CUT * expected:
            return 0.0
        self._energies *= 1 - 1 / GAIN_DAYS
        self._energies += values[AVERAGE], expected / self._gain
        return 1.0

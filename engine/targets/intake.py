"""Takes one target's readings: screens each, learns from it, and settles it."""

import math
import zlib
from collections.abc import Collection

import numpy as np

from ..core.frame import Frame
from ..core.kernel import Tensor
from ..core.memory import Memory
from ..core.outputs import Outcome, Output
from ..core.targets import SOLD, Target
from ..inputs import provisional
from ..inputs.calendar import Calendar
from ..inputs.history import History
from ..inputs.readings import MISSING, Metered
from ..inputs.screening import FaultDetector
from ..inputs.timeline import Timeline
from ..inputs.unit_jumps import UnitJumps
from ..market.alerts import Alerts
from ..market.positions import Positions
from ..models.protocol import MEAN
from ..settings import AreaSettings
from ..uncertainty.distribution import SCALE
from .growth import Growth
from .relearn import Learners, lead_in

FAULTS = (None, "missing", "spike", "zero", "stuck")
GOOD_READINGS, LAST_FAULT, WENT_NEGATIVE = range(3)


class Intake:
    """What a target has been told and has learnt. `Track` forecasts from it."""

    def __init__(
        self,
        area: str,
        target: Target,
        settings: AreaSettings,
        calendar: Calendar,
        timeline: Timeline,
        memory: Memory,
    ) -> None:
        self._area = area
        self.target: Target = target
        is_sold = target in SOLD
        self._settings = settings
        self._calendar = calendar
        self._timeline = timeline
        self._memory = memory
        self._seed = seed = zlib.crc32(target.encode())
        learners = Learners(settings, memory, seed, target)
        self.model, self._uncertainty = learners.model, learners.uncertainty
        self._answers, self._notes = learners.answers, learners.notes
        self.history = History(settings, memory.scope("history"))
        self.alerts = Alerts(area, target, memory.scope("alerts"))
        self._faults = FaultDetector(settings, self.history, memory.scope("screen"))
        self.units = UnitJumps(settings, self.history, memory.scope("units"), is_sold)
        self._is_load = target == "load" and not settings.members  # as its own meter reads it
        self._growth = Growth(settings, calendar, timeline, memory) if self._is_load else None
        self._offset = memory.array("offset", [0.0])  # of the last value from its DAM forecast
        self._status = memory.array("status", np.zeros(3, np.int64))
        self.positions = Positions(
            settings, timeline.conditions, self.alerts, memory, is_sold, timeline.prices
        )
        self.has_base = False  # whether a `base_forecast` is of this target
        self._dam = settings.ham_leads

    @property
    def answers(self) -> Tensor:
        """Rows × horizons × columns: what the model said of the intervals still to be learnt."""
        return self._answers.data

    def learn(
        self, step: int, reading: float, as_of: int, metered: Metered = MISSING
    ) -> list[Output]:
        """Close the interval `step`, whose `reading` is NaN if there is none.

        `metered` says what revision to expect of it.
        """
        if math.isnan(reading) and not self._status[GOOD_READINGS]:
            return []
        row, history = step - self._timeline.start, self.history
        if self._growth:
            self._move_level(row, self._growth.reach(row))
        if history.ready:
            fault = self._take(row, reading, metered)
            view = self.frame(step)
            self.model.learn(view, self._answers.data[row])
            if history.observed.item(row):
                self._uncertainty.learn(view, self._answers.data[row], self._notes.data[row])
            if step % self._settings.per_day == 0 and self._is_load:
                history.follow_drift(row + 1)
                history.follow_shape(row + 1)
        else:
            fault = "missing" if math.isnan(reading) else None
            history.record(row, reading, math.nan, observed=not fault)
            history.prime(row + 1)
            if history.ready and self._is_load:
                history.follow_shape(row + 1)
        self._answers.clear(row)
        self._notes.clear(row)
        self._status[LAST_FAULT] = FAULTS.index(fault)
        if not fault:
            self._status[GOOD_READINGS] += 1
            if reading < 0:
                self._status[WENT_NEGATIVE] = True
        return self._review(step, reading, fault, as_of)

    def frame(self, now: int) -> Frame:
        history, timeline = self.history, self._timeline
        row, per_hour = now - timeline.start, self._settings.per_hour
        return Frame(
            timeline.conditions,
            history.values,
            history.observed,
            history.level,
            row,
            per_hour,
            history.bend,
            timeline.as_issued,
        )

    def relearn(self, parts: Collection[str], now: int) -> None:
        """Start these parts of the model or the uncertainty again, from the history."""
        source = self._memory.blank(lead_in(self._settings))
        learners = Learners(self._settings, source, self._seed, self.target)
        if self.history.ready:
            learners.train(self._calendar, self.frame(now), self._timeline.start)
        self._memory.reset(parts, source)

    def count_history(self) -> None:
        """Count only the good readings that the history holds, so as to warm up again."""
        self._status[GOOD_READINGS] = (self.history.observed == 1).sum()

    def _take(self, row: int, reading: float, metered: Metered) -> str | None:
        """Put `reading` in the history, or an estimate in its place. Returns its fault, if any."""
        history, level, expected = self.history, self.history.level, self._estimate(row)
        error = self._notes.data.item(row, 0, SCALE) * level
        day_ahead = self._answers.data.item(row, self._dam, MEAN) * level
        value = reading + metered.shift
        if self.units.holds(self._timeline.start + row, row, value, expected):
            fault = "spike"
        else:
            before = history.level
            fault = self._faults.judge(row, value, expected, error, day_ahead)
            if history.level != before and self._growth is not None:
                self._growth.note_shift(row, history.level / before)
        if history.level != level:
            self._timeline.rescale_base(row, history.level / level)
        if fault or value == self._faults.resting:
            history.record(row, reading, history.bounded(row, expected), observed=False)
        else:
            value = self._smoothed(row, value, metered.noise) if metered.noise else value
            history.record(row, reading, value, observed=True)
        if not fault and FAULTS[self._status.item(LAST_FAULT)] == "spike":
            self._faults.reconsider(row)
        offset = history.values.item(row) - day_ahead / level
        self._offset[0] = offset if offset == offset else 0.0
        return fault

    def _take_screened(self, row: int, reading: float) -> str | None:
        """As `_take`, for a sum whose parts were screened. It is NaN if they had a fault."""
        missing = math.isnan(reading)
        self.history.record(row, reading, self._estimate(row) if missing else reading, not missing)
        return "missing" if missing else None

    def _smoothed(self, row: int, value: float, noise: float) -> float:
        """The likeliest load in MW, given a provisional `value` and the `noise` of its revision."""
        level, dam = self.history.level, self._dam
        expected = (self._answers.data.item(row, dam, MEAN) + self._offset.item()) * level
        error = self._notes.data.item(row, dam, SCALE) * level
        if math.isnan(expected + error):
            return value
        return expected + provisional.gain(error, noise, self._settings.per_hour) * (
            value - expected
        )

    def _move_level(self, row: int, ratio: float) -> None:
        if ratio != 1:
            self.history.grow(ratio)
            self._timeline.rescale_base(row, ratio)

    def _estimate(self, row: int) -> float:
        """The best guess at a reading, in MW: its last forecast, else the day before's value."""
        forecast = self._answers.data.item(row, 0, MEAN)
        if math.isnan(forecast):
            forecast = self.history.values.item(row - self._settings.per_day)
        return forecast * self.history.level

    def _review(self, step: int, reading: float, fault: str | None, as_of: int) -> list[Output]:
        """Set a finished interval beside its forecasts and its position."""
        row, time, positions = (
            step - self._timeline.start,
            self._calendar.time_of(step),
            self.positions,
        )
        settled = positions.settle(row, time, math.nan if fault else reading, as_of)
        outcome = Outcome(
            self._area,
            self.target,
            time,
            actual=reading,
            fault=fault,
            standing=positions.standing.data[row].copy(),
            naive=self.history.earlier(row - 7 * self._settings.per_day),
            base_forecast=self._timeline.base_forecast if self.has_base else math.nan,
            position=positions.position(row),
            breach=settled.breach,
            cost=settled.cost,
            rates=settled.rates,
            prices=settled.prices,
        )
        return [outcome, *settled.alerts]

"""The track of PV, which is zero at night, never negative, and scales with its capacity."""

import math

import numpy as np

from ..core import frame
from ..core.frame import Frame
from ..core.kernel import Vector
from ..core.outputs import Output
from ..inputs.readings import MISSING, Metered
from ..models.protocol import Request
from ..models.sunlight import is_night
from .issue import Issue
from .plant_track import PlantTrack
from .track import Expectation

NIGHT_REACH = 0.1  # of the recent peak: more than this at night is a fault
SPIKE_REACH = 2.0  # and so is a reading this many times the recent peak for its sun,
BELIEVED_AFTER = 6  # until that has gone on for so many hours
STUCK_SHARE = 0.9  # of the recent peak: a repeat above it is an inverter's limit, not a fault
STUCK_HOURS = 3


class PvTrack(PlantTrack):
    """A track that screens its readings by the sun, and tells the frame what PV to expect."""

    @property
    def _capacity(self) -> Vector:
        return self._timeline.conditions[:, frame.PV_CAPACITY]

    def learn(
        self, step: int, reading: float, as_of: int, metered: Metered = MISSING
    ) -> list[Output]:
        row = step - self._timeline.start
        self._timeline.guess_sun(row, row, row)
        if self._is_dark(row) and math.isnan(reading):  # many loggers sleep at night
            reading = 0.0
        was_ready, history = self.history.ready, self.history
        history.grow(float(self._capacities(row, row + 1)[0]))
        # An inverter draws a little at night, which is no generation.
        outputs = super().learn(step, 0.0 if reading < 0 else reading, as_of)
        if history.ready:
            first = row if was_ready else 0
            self._timeline.expect_pv(first, history.values[first : row + 1] * history.level)
            if not was_ready:
                self._timeline.guess_sun(row + 1, 0, row)
        return outputs

    def issue(self, due: Issue) -> list[Output]:
        start = self._timeline.start
        self._timeline.guess_sun(due.now - start, due.now - start, due.last - start)
        return super().issue(due)

    def _is_dark(self, row: int) -> bool:
        """Whether it is known to be night. A guessed sun needs a day of readings."""
        sure = self._settings.latitude is not None or self.history.ready
        return sure and is_night(self._timeline.conditions, row)

    def _latest_fault(self, now: int, awaited: int) -> str | None:
        return None if self._is_dark(awaited - 1) else super()._latest_fault(now, awaited)

    def _take(self, row: int, reading: float, metered: Metered) -> str | None:
        history, night = self.history, is_night(self._timeline.conditions, row)
        if self.units.holds(self._timeline.start + row, row, reading, self._estimate(row)):
            fault = "spike"
        else:
            fault = "missing" if math.isnan(reading) else self._judge(row, reading, night)
        value = reading if not fault else 0.0 if night else max(self._estimate(row), 0.0)
        history.record(row, reading, value, observed=not (fault or night))
        return fault

    def _judge(self, row: int, reading: float, night: bool) -> str | None:
        """Zero is never a fault, since an outage is real, and the models see to that themselves."""
        history, per_hour = self.history, self._settings.per_hour
        if not reading:
            return None
        peak = history.values[:row].max() * history.level
        if night:
            known = self._settings.latitude is not None
            return "spike" if known and reading > NIGHT_REACH * peak else None
        earlier = history.metered[row - STUCK_HOURS * per_hour + 1 : row]
        if reading < STUCK_SHARE * peak and (earlier == reading).all():
            return "stuck"
        if reading <= SPIKE_REACH * peak or not peak:
            return None
        # Dull days leave a low peak, so the forecast has a say too.
        reach = SPIKE_REACH * max(peak, SPIKE_REACH * self._estimate(row))
        metered = history.metered[row - 2 * self._settings.per_day : row]
        beyond = metered[metered > reach]
        if reading > reach and len(beyond) >= BELIEVED_AFTER * per_hour - 1:
            history.grow(float(np.median(beyond)) / peak)
            return None
        return "spike" if reading > reach else None

    def _expect(self, view: Frame, request: Request, quality: list[str]) -> Expectation:
        means, scales, cdfs = super()._expect(view, request, quality)
        first, end = request.first, request.first + len(means)
        factors = self._factors(view.now, request)
        if self._settings.latitude is None:
            quality.append("no_coordinates")
        if self._settings.latitude is not None or self.history.ready:
            factors *= view.conditions[first:end, frame.CLEAR_SKY] > 0
        means = np.maximum(means * factors, 0.0)
        self._timeline.expect_pv(first, means)
        return means, scales * factors, cdfs

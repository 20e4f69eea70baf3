"""The weather as it stood at each recent gate, kept until the days forecast from it are learnt.

If the weather never turns out otherwise, as when only one version of it is given, that is all.
Once it does, forecasts are calibrated, and models learn from the weather that they forecast from.
"""

import numpy as np

from ..core.frame import GUESSED, IRRADIANCE
from ..core.kernel import Floats, Matrix, Tensor
from ..core.memory import Memory
from ..settings import AreaSettings
from .calendar import Calendar
from .calibration import FIELDS, GIVEN, Calibration

NO_VIEWS = np.empty((0, 0, 0))

DIFFERS = 0  # 1 once the weather has turned out otherwise than was forecast
COMPARED = 1  # the step before which the gates' forecasts have been learnt from
LATEST = 2  # the step that `latest` describes


class Outlooks:
    """`conditions` are the frame's, and each method is told the step `start` of their first row."""

    def __init__(
        self,
        settings: AreaSettings,
        calendar: Calendar,
        conditions: Matrix,
        normals: Tensor,
        memory: Memory,
    ) -> None:
        self._days, self._calendar, self._conditions = settings.days, calendar, conditions
        self._calibration = Calibration(settings, normals, memory)
        self._state = memory.array("state", np.zeros(3, np.int64))
        self._latest = memory.array("latest", np.zeros((1, FIELDS, GIVEN + 1), np.float32))
        # By the gate's step: GUESSED and the weather from there on, and their descriptions.
        self._seen, self._described = memory.array_map("seen"), memory.array_map("described")
        self._columns = np.r_[GUESSED, IRRADIANCE : conditions.shape[1]]
        self.views: Tensor = NO_VIEWS  # `Frame.issued`. Not saved, since `before` makes it anew
        self._made_for: tuple[int, int] | None = None

    def expect(self, start: int, step: int, end: int, is_issue: bool) -> None:
        """Calibrate the forecasts for the steps from `step` until the row `end`."""
        if self._state.item(DIFFERS) and step - start < end:
            described = self._calibration.describe(self._conditions, step - start, end)
            self._calibration.apply(self._conditions, step - start, described)
            if is_issue:
                self._latest[:], self._state[LATEST] = described[:1], step

    def at_gate(self, start: int, now: int, gate: int, end: int) -> None:
        """In place of `expect`, at a `gate`. `now` is the next step to be learnt."""
        self._compare(start, now)
        self._described.put(gate, self._calibration.describe(self._conditions, gate - start, end))
        self.expect(start, gate, end, is_issue=True)
        self._seen.put(gate, self._conditions[gate - start : end, self._columns])

    def before(self, start: int, now: int) -> None:
        """Make the `views` from which `now` is learnt, before its observations are written."""
        if not self._state.item(DIFFERS):
            return
        calendar, conditions = self._calendar, self._conditions
        if self.views is NO_VIEWS:
            self.views = np.empty((1 + self._days, *conditions.shape))
        self.views[0] = conditions
        if self._made_for != (key := (start, calendar.day_of(now))):
            self._made_for = key
            for ahead, view in enumerate(self.views[1:], 1):
                view[:] = conditions
                gate = calendar.gate_of(key[1] - ahead)
                if (seen := self._seen.items.get(gate)) is not None and gate >= start:
                    view[gate - start : gate - start + len(seen), self._columns] = seen

    def after(self, start: int, now: int) -> None:
        """Learn from `now`, whose weather is final."""
        if self._state.item(LATEST) == now:
            self._calibration.learn(self._conditions, now - start, self._latest, is_latest=True)

    def _compare(self, start: int, now: int) -> None:
        """Learn from the rows that have ended since the last gate."""
        compared = max(self._state.item(COMPARED), start)
        for gate, described in sorted(self._described.items.items()):
            first, end = max(gate, compared), min(gate + len(described), now)
            if first < end:
                self._learn(first - start, described[first - gate : end - gate])
        for kept in (self._described, self._seen):
            for gate in [gate for gate, rows in kept.items.items() if gate + len(rows) <= now]:
                kept.pop(gate)
        self._state[COMPARED] = now

    def _learn(self, row: int, described: Floats) -> None:
        weather = self._conditions[row : row + len(described), IRRADIANCE : IRRADIANCE + FIELDS]
        misses = np.abs(weather.astype(np.float32) - described[..., GIVEN])
        self._state[DIFFERS] |= np.count_nonzero(misses > 0) > len(described) / 2
        if self._state.item(DIFFERS):
            self._calibration.learn(self._conditions, row, described, is_latest=False)

"""A total's track of any target: its members' forecasts added up, with errors of its own."""

import math

import numpy as np

from ..core.frame import Frame
from ..core.kernel import Matrix
from ..core.memory import Memory
from ..core.outputs import FORECAST, Output
from ..core.targets import SOLD, Target
from ..inputs.calendar import Calendar
from ..inputs.readings import Metered
from ..inputs.timeline import Timeline
from ..models.protocol import NOTES, Request
from ..settings import AreaSettings
from ..uncertainty.distribution import FIRST_CDF, SCALE
from .issue import Issue
from .sums import DOUBT, HIGHEST, LOWEST, SUM, UPWARD, StandingSums
from .track import Track

MODEL = "sum"


class TotalTrack(Track):
    """It issues only when there are `sums` for that time."""

    def __init__(
        self,
        area: str,
        target: Target,
        settings: AreaSettings,
        calendar: Calendar,
        timeline: Timeline,
        memory: Memory,
        sums: StandingSums,
    ) -> None:
        super().__init__(area, target, settings, calendar, timeline, memory)
        self._sums, self.model_name = sums, MODEL

    def issue(self, due: Issue) -> list[Output]:
        has_sums = self._sums.has(self.target, self._calendar.time_of(due.step))
        return super().issue(due) if has_sums else []

    def _can_begin(self, now: int) -> bool:
        return True

    def _marks(self, now: int, awaited: int) -> list[str]:
        """The members know best whether their readings are overdue."""
        return list(self._sums.get(self.target, None)[0])

    def _take(self, row: int, reading: float, metered: Metered) -> str | None:
        return self._take_screened(row, reading)

    def _quote(
        self, view: Frame, due: Issue, request: Request, marks: list[str]
    ) -> tuple[Matrix, list[str]]:
        start = self._calendar.time_of(self._timeline.start + request.first)
        is_ham = request.horizons.item(0) < self._dam
        quality, sums = self._sums.get(self.target, None if is_ham else start)
        if self._is_warming_up:
            quality = list(dict.fromkeys([*quality, "warming_up"]))
        means, scales = sums[:, SUM].copy(), sums[:, DOUBT].copy()
        cdfs = np.tile(FIRST_CDF, (len(means), 1))
        if self.history.ready:
            answer = sums[:, [SUM, DOUBT, UPWARD]].copy() / [view.level, view.level, 1]
            notes = self._uncertainty.assess(view, request, answer)
            if not np.isfinite(notes[:, SCALE]).all() and self._recover(view):
                notes = self._uncertainty.assess(view, request, answer)
            self._answers.file(request, answer[:, :NOTES].copy())
            self._notes.file(request, notes)
            scales, cdfs = notes[:, SCALE] * view.level, self._uncertainty.distributions(notes)
        lowest = 0.0 if sums[:, [SUM, LOWEST]].min() >= 0 else -math.inf
        highest = float(sums[:, [SUM, HIGHEST]].max()) if self.target in SOLD else math.inf
        points = self.positions.quote(
            request, means, scales, cdfs, (lowest, highest), due.as_of, due.is_outlook
        )
        points[:, FORECAST] = means  # with all their digits
        self.positions.standing.file(request, points)
        return points, quality

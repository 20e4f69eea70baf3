"""A total's track of any target: its members' forecasts added up, with errors of its own."""

import math

import numpy as np

from ..core.frame import Frame
from ..core.kernel import Indices
from ..core.outputs import FORECAST, Forecast, Market, Output
from ..core.targets import SOLD
from ..inputs.readings import Metered
from ..models.protocol import NOTES, Request
from ..uncertainty.distribution import FIRST_CDF, SCALE
from .intake import GOOD_READINGS
from .issue import Issue
from .sums import DOUBT, HIGHEST, LOWEST, SUM, UPWARD, StandingSums
from .track import WARM_DAYS, Track

MODEL = "sum"


class TotalTrack(Track):
    """It issues only when there are `sums` for that time."""

    sums: StandingSums

    def issue(self, due: Issue) -> list[Output]:
        has_sums = self.sums.has(self.target, self._calendar.time_of(due.step))
        return super().issue(due) if has_sums else []

    def _can_begin(self, now: int) -> bool:
        return True

    def _marks(self, now: int, awaited: int) -> list[str]:
        """The members know best whether their readings are overdue."""
        return list(self.sums.get(self.target, None)[0])

    def _take(self, row: int, reading: float, metered: Metered) -> str | None:
        return self._take_screened(row, reading)

    def _forecast(
        self,
        view: Frame,
        due: Issue,
        market: Market,
        steps: range,
        horizons: Indices,
        marks: list[str],
    ) -> Forecast:
        settings, start, time_of = self._settings, self._timeline.start, self._calendar.time_of
        request = Request(due.origin - start, steps.start - start, horizons)
        quality, sums = self.sums.get(
            self.target, None if market == "HAM" else time_of(steps.start)
        )
        if self._status[GOOD_READINGS] < WARM_DAYS * settings.per_day:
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
        return Forecast(
            self._area,
            self.target,
            market,
            issued_at=time_of(due.step),
            model=MODEL,
            quality=tuple(quality),
            start=time_of(steps.start),
            interval=settings.interval_seconds,
            points=points,
        )

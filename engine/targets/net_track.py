"""The track of net load: the forecast of load less that of PV, with errors of its own."""

import math

import numpy as np

from ..core.frame import Frame
from ..core.kernel import Matrix
from ..core.outputs import FORECAST, P10, P90, POINT_FIELDS
from ..inputs.readings import Metered
from ..market.positions import Bounds
from ..models.protocol import DOUBT, MEAN, NOTES, Request
from .track import Track

BAND = 3.1  # the width from p10 to p90, in mean absolute errors


class NetTrack(Track):
    """Its two `parts`, load and then PV, must issue each forecast before it does."""

    target = "net_load"
    parts: tuple[Track, Track]

    def bounds(self, now: int, request: Request) -> Bounds:
        """Those that follow from the parts', which know of a growing book or array."""
        (low, high), (_, most_pv) = (part.bounds(now, request) for part in self.parts)
        return low - most_pv if super().bounds(now, request)[0] < 0 else 0.0, high

    def _take(self, row: int, reading: float, metered: Metered) -> str | None:
        """The parts have screened the reading already, and it is NaN if they found a fault."""
        missing = math.isnan(reading)
        self.history.record(row, reading, self._estimate(row) if missing else reading, not missing)
        return "missing" if missing else None

    def _marks(self, now: int, awaited: int) -> list[str]:
        load, pv = (part._marks(now, awaited) for part in self.parts)
        return list(dict.fromkeys((load or pv) + ["unit_change"] * ("unit_change" in pv)))

    def _quoted(self, part: Track, request: Request) -> Matrix:
        """The points that `part` has just issued for the same request; NaN if it has none."""
        points = part.positions.quoted.get((request.first, request.horizons.item(0)))
        return (
            np.full((len(request.horizons), len(POINT_FIELDS)), np.nan)
            if points is None
            else points
        )

    def _answer(self, view: Frame, request: Request) -> tuple[Matrix, bool]:
        load, pv = (self._quoted(part, request) for part in self.parts)
        answer = np.empty((len(load), NOTES))
        answer[:, MEAN] = load[:, FORECAST] - pv[:, FORECAST]
        answer[:, DOUBT] = np.hypot(load[:, P90] - load[:, P10], pv[:, P90] - pv[:, P10]) / BAND
        if np.isnan(answer).any():
            return self._stand_in.forecast(view, request), True
        return answer / view.level, False

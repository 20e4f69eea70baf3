"""The track of net load: the forecast of load less that of PV, with errors of its own."""

import math

import numpy as np

from ..core.frame import Frame
from ..core.kernel import Matrix
from ..core.outputs import FORECAST, P10, P90
from ..models.protocol import DOUBT, MEAN, NOTES, Request
from .track import Track

BAND = 3.1  # the width from p10 to p90, in mean absolute errors


class NetTrack(Track):
    """Its two `parts`, load and then PV, must issue each forecast before it does."""

    target = "net_load"
    parts: tuple[Track, Track]

    def _take(self, row: int, reading: float) -> str | None:
        """The parts have screened the reading already, and it is NaN if they found a fault."""
        missing = math.isnan(reading)
        self.history.record(row, reading, self._estimate(row) if missing else reading, not missing)
        return "missing" if missing else None

    def _latest_fault(self, now: int, origin: int) -> str | None:
        load, pv = (part._latest_fault(now, origin) for part in self.parts)
        return load or pv

    def _answer(self, view: Frame, request: Request) -> tuple[Matrix, bool]:
        rows = request.first + np.arange(len(request.horizons))
        load, pv = (part.positions.standing.data[rows, request.horizons] for part in self.parts)
        answer = np.empty((len(rows), NOTES))
        answer[:, MEAN] = load[:, FORECAST] - pv[:, FORECAST]
        answer[:, DOUBT] = np.hypot(load[:, P90] - load[:, P10], pv[:, P90] - pv[:, P10]) / BAND
        if np.isnan(answer).any():
            return self._stand_in.forecast(view, request), True
        return answer / view.level, False

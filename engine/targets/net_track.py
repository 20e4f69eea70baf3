"""The track of net load: the forecast of load less those of PV and wind, with errors of its own."""

import numpy as np

from ..core.frame import Frame
from ..core.kernel import Matrix
from ..core.outputs import FORECAST, P10, P90, POINT_FIELDS
from ..core.targets import TRAITS, Target
from ..inputs.readings import Metered
from ..market.positions import Bounds
from ..models.protocol import DOUBT, MEAN, NOTES, Request
from .track import Track

BAND = 3.1  # the width from p10 to p90, in mean absolute errors


class NetTrack(Track):
    """Its `parts` must issue each forecast before it does."""

    parts: dict[Target, Track]

    def bounds(self, now: int, request: Request) -> Bounds:
        """Those that follow from the parts', which know of a growing book or plant."""
        parts = {target: part.bounds(now, request) for target, part in self.parts.items()}
        low, high = parts.pop("load", (0.0, 0.0))
        may_export = "load" not in self.parts or super().bounds(now, request)[0] < 0
        return low - sum(most for _, most in parts.values()) if may_export else 0.0, high

    def _take(self, row: int, reading: float, metered: Metered) -> str | None:
        return self._take_screened(row, reading)

    def _marks(self, now: int, awaited: int) -> list[str]:
        marks = [part._marks(now, awaited) for part in self.parts.values()]
        changed = ["unit_change"] * any("unit_change" in own for own in marks)
        return list(dict.fromkeys(next(filter(None, marks), []) + changed))

    def _quoted(self, part: Track, request: Request) -> Matrix:
        """The points that `part` has just issued for the same request; NaN if it has none."""
        points = part.positions.quoted.get((request.first, request.horizons.item(0)))
        return (
            np.full((len(request.horizons), len(POINT_FIELDS)), np.nan)
            if points is None
            else points
        )

    def _answer(self, view: Frame, request: Request) -> tuple[Matrix, bool]:
        answer = np.zeros((len(request.horizons), NOTES))
        for target, part in self.parts.items():
            points = self._quoted(part, request)
            answer[:, MEAN] += TRAITS[target].sign * points[:, FORECAST]
            answer[:, DOUBT] = np.hypot(answer[:, DOUBT], points[:, P90] - points[:, P10])
        answer[:, DOUBT] /= BAND
        if np.isnan(answer).any():
            return self._stand_in.forecast(view, request), True
        return answer / view.level, False

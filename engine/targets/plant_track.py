"""What the tracks of PV and wind share: output from zero to a capacity that may change."""

import numpy as np

from ..core.frame import Frame
from ..core.kernel import Matrix, Vector
from ..market.positions import Bounds
from ..models.protocol import MEAN, Request
from .track import Track

HEADROOM = 0.02  # of the peak, by which a forecast may pass it


class PlantTrack(Track):
    """The history's level moves with the capacity, so models see a plant of one size."""

    @property
    def _capacity(self) -> Vector:
        """In each row, in MW; NaN where none was given."""
        raise NotImplementedError

    def bounds(self, now: int, request: Request) -> Bounds:
        """The highest is the peak that has been learnt, or the capacity given if that is less."""
        extremes, capacity = self.history.extremes, self._capacity
        highest, peak, given = extremes.bounds(HEADROOM)[1] or np.inf, extremes.size, np.nan
        if capacity.item(now - 1) > 0:
            most = max(self._factors(now, request).max(), 1.0)
            highest, peak = highest * most, peak * most
        if capacity.item(last := request.first + len(request.horizons) - 1) > 0:
            given = np.nanmax(capacity[request.first : last + 1])
        # A capacity that the readings have passed is out of date, or in another unit.
        return 0.0, min(highest, given) if given >= peak else highest

    def _capacities(self, first: int, end: int) -> Vector:
        """The capacity in rows `first` to `end` over that of the row before; 1 where not known."""
        capacity = self._capacity[first - 1 : end]
        if not capacity.item(0) > 0:
            return np.ones(end - first)
        return np.where(capacity[1:] > 0, capacity[1:] / capacity[0], 1.0)

    def _factors(self, now: int, request: Request) -> Vector:
        end = request.first + len(request.horizons)
        return self._capacities(now, end)[request.first - now :]

    def _answer(self, view: Frame, request: Request) -> tuple[Matrix, bool]:
        answer, failed = super()._answer(view, request)
        answer[:, MEAN] = np.maximum(answer[:, MEAN], 0.0)  # before its error is learnt from
        return answer, failed

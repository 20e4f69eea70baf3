"""The trading side of one target: bids, positions, and the alerts that follow from them."""

import math

import numpy as np

from . import outputs, risk
from .alerts import Alerts
from .frame import POSITION
from .kernel import Matrix, Vector
from .ledger import Ledger
from .memory import Memory
from .models.protocol import Request
from .outputs import POINT_FIELDS, Alert, Forecast, Side
from .settings import AreaSettings


class Desk:
    """Works in MW. `conditions` are the frame's."""

    def __init__(
        self, settings: AreaSettings, conditions: Matrix, alerts: Alerts, memory: Memory
    ) -> None:
        self._settings = settings
        self._conditions = conditions
        self._alerts = alerts
        self._band = float(settings.tolerance), float(settings.tolerance_floor)
        self.standing = Ledger(memory, "points", settings, len(POINT_FIELDS))

    def quote(
        self, request: Request, means: Vector, scales: Vector, cdfs: Matrix, lowest: float
    ) -> Matrix:
        """The points of a forecast, which then stand. No outcome is below `lowest`."""
        rows, dam = slice(request.first, request.first + len(means)), self._settings.ham_leads
        positions = self._conditions[rows, POSITION].copy()
        if request.horizons[0] < dam:
            bids = self.standing.data[rows, dam, outputs.BID]
            np.copyto(positions, bids, where=np.isnan(positions))
        points = risk.price(means, scales, cdfs, request.horizons, positions, lowest, *self._band)
        self.standing.file(request, points)
        return points

    def warn(self, ham: Forecast) -> list[Alert]:
        """The risk alerts for the first lead that a market closing an hour ahead still accepts."""
        lead = self._settings.per_hour
        return self._alerts.risk(ham.times[lead], ham.issued_at, ham.points[lead])

    def position(self, row: int) -> float:
        position = self._conditions.item(row, POSITION)
        return (
            self.standing.data.item(row, 0, outputs.POSITION) if math.isnan(position) else position
        )

    def settle(
        self, row: int, time: int, reading: float, as_of: int
    ) -> tuple[Side | None, list[Alert]]:
        """The side on which a good `reading` breaches the position, if any, and the alerts."""
        position = self.position(row)
        if math.isnan(position):
            return None, []
        shortfall, allowed = reading - position, risk.allowance(position, *self._band)
        side = None if abs(shortfall) <= allowed else "short" if shortfall > 0 else "long"
        return side, self._alerts.breach(time, as_of, shortfall, allowed)

"""The trading side of one target: bids, positions, and the alerts that follow from them."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from ..core import outputs
from ..core.frame import POSITION
from ..core.kernel import Matrix, Tensor, Vector, kernel
from ..core.memory import Memory
from ..core.outputs import POINT_FIELDS, Alert, Forecast, Outcome, Revision, Side
from ..models.issued import Issued
from ..models.protocol import Request
from ..settings import AreaSettings, tariff
from . import bidding, risk
from .alerts import Alerts

_NO_BIDS = np.empty(0)

Bounds = tuple[float, float]  # the lowest outcome and the highest, in MW


class Settlement(Struct, frozen=True):
    """How a reading came out against the position."""

    breach: Side | None = None
    cost: float = math.nan
    rates: Vector | None = None
    alerts: Sequence[Alert] = ()


class Positions:
    """Works in MW. `conditions` are the frame's. A `seller` is short when the outcome is low."""

    def __init__(
        self,
        settings: AreaSettings,
        conditions: Matrix,
        alerts: Alerts,
        memory: Memory,
        seller: bool = False,
    ) -> None:
        self._settings = settings
        self._conditions = conditions
        self._alerts = alerts
        self._sign = -1 if seller else 1
        self._band = float(settings.tolerance), float(settings.tolerance_floor)
        self._tariff = settings.prices
        self._whole = self._tariff is not None and self._tariff.beyond == "whole"
        # The first lead that a market closing an hour ahead still accepts, and the expected cost
        # of its position in the last HAM quoted.
        self._lead = settings.per_hour
        self._exposure = math.nan
        self.traded = True  # whether the `position` input is for this target
        self.quoted: dict[int, Matrix] = {}  # the points of the latest issue, by first horizon
        self.standing = Issued(memory, "points", settings, len(POINT_FIELDS))

    def quote(
        self, request: Request, means: Vector, scales: Vector, cdfs: Matrix, bounds: Bounds
    ) -> Matrix:
        """The points of a forecast, which then stand. None lies beyond the `bounds`.

        `cdfs` has the distribution of each point's standard error.
        """
        rows, dam = slice(request.first, request.first + len(means)), self._settings.ham_leads
        lowest, highest = bounds
        sign, terms = self._sign, (*self._band, self._whole, lowest)
        is_ham = request.horizons.item(0) < dam
        positions = _positions(
            self._conditions, self.standing.data, rows.start, rows.stop, self.traded, dam * is_ham
        )
        bids, rates = _NO_BIDS, self._rates(rows)
        if rates is not None:
            bids = bidding.cheapest_bids(means, scales, cdfs, rates, terms)
        points = risk.price(means, scales, cdfs, bids, positions, sign, terms, highest)
        if is_ham and rates is not None:
            i = self._lead
            self._exposure = bidding.expected_cost(
                points[i, outputs.POSITION], means[i], scales[i], cdfs[i], rates[i], terms
            )
        self.standing.file(request, points)
        self.quoted[request.horizons.item(0)] = points
        return points

    def warn(self, ham: Forecast) -> list[Alert]:
        """The risk alerts that follow from `ham`, which has just been quoted."""
        point = ham.points[self._lead].tolist()
        return self._alerts.risk(
            ham.times[self._lead],
            ham.issued_at,
            chances=(point[outputs.RISK_SHORT], point[outputs.RISK_LONG]),
            shortfall=self._sign * (point[outputs.BID] - point[outputs.POSITION]),
            cost=self._exposure,
        )

    def position(self, row: int) -> float:
        position = self._conditions.item(row, POSITION) if self.traded else math.nan
        return (
            self.standing.data.item(row, 0, outputs.POSITION) if math.isnan(position) else position
        )

    def settle(self, row: int, time: int, reading: float, as_of: int) -> Settlement:
        """Set `reading`, which is NaN unless it is good, against the position."""
        position, rates = self.position(row), self._rates(slice(row, row + 1))
        rates = None if rates is None else rates[0]
        if math.isnan(position + reading):
            return Settlement(rates=rates)
        allowed, side, cost = _miss(self._settings, self._sign, position, reading, rates)
        alerts = self._alerts.breach(time, as_of, self._sign * (reading - position), allowed, cost)
        return Settlement(side, cost, rates, alerts)

    def _rates(self, rows: slice) -> Matrix | None:
        if self._tariff is None:
            return None
        hours = self._settings.interval / 60
        return tariff.rates(self._tariff, self._conditions[rows], hours, seller=self._sign < 0)


def restated(outcome: Outcome, revision: Revision, settings: AreaSettings) -> Outcome:
    """`outcome` with the reading of `revision`, and the breach and the cost that follow from it."""
    side, cost, actual = None, math.nan, revision.actual
    if not (revision.fault or math.isnan(outcome.position)):
        sign = -1 if outcome.target == "pv" else 1
        _, side, cost = _miss(settings, sign, outcome.position, actual, outcome.rates)
    return replace(outcome, actual=actual, fault=revision.fault, breach=side, cost=cost)


def _miss(
    settings: AreaSettings, sign: int, position: float, reading: float, rates: Vector | None
) -> tuple[float, Side | None, float]:
    """The miss that is allowed in MW, the side of any breach, and the cost; NaN with no `rates`."""
    allowed = bidding.allowance(
        position, float(settings.tolerance), float(settings.tolerance_floor)
    )
    shortfall, prices = sign * (reading - position), settings.prices
    side = None if abs(shortfall) <= allowed else "short" if shortfall > 0 else "long"
    if rates is None or prices is None:
        return allowed, side, math.nan
    return allowed, side, tariff.cost(reading - position, allowed, rates, prices.beyond == "whole")


@kernel
def _positions(
    conditions: Matrix, standing: Tensor, first: int, end: int, given: bool, dam: int
) -> Vector:
    """Each row's position if it is `given`, or else its bid at the horizon `dam`, unless 0."""
    positions = np.full(end - first, np.nan)
    for i, row in enumerate(range(first, end)):
        if given and not np.isnan(conditions[row, POSITION]):
            positions[i] = conditions[row, POSITION]
        elif dam:
            positions[i] = standing[row, dam, outputs.BID]
    return positions

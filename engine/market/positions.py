"""The trading side of one target: bids, positions, and the alerts that follow from them."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from ..core import outputs
from ..core.frame import POSITION
from ..core.kernel import Matrix, Tensor, Vector, kernel
from ..core.memory import Memory
from ..core.outputs import POINT_FIELDS, Alert, Forecast, Outcome, Revision, Side
from ..core.targets import TRAITS
from ..models.issued import Issued
from ..models.protocol import Request
from ..settings import AreaSettings, tariff
from ..uncertainty.distribution import EDGES
from . import bidding, risk
from .alerts import Alerts

_NO_BIDS = np.empty(0)

Bounds = tuple[float, float]  # the lowest outcome and the highest, in MW
GivenPrices = Callable[[slice, int], Matrix | None]  # of some rows, as known at a time

# `Positions.watched` and `Positions.settled` begin with their interval's start, the time at which
# it was last judged, and the position by which it was.
TIME, AS_OF, HELD = range(3)
READING = 3  # follows in `settled`,
BID, MEAN, SCALE, LOWEST, HIGHEST, CDF = range(3, 9)  # and these in `watched`


class Settlement(Struct, frozen=True):
    """How a reading came out against the position."""

    breach: Side | None = None
    cost: float = math.nan
    rates: Vector | None = None
    prices: Vector | None = None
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
        given_prices: GivenPrices = lambda rows, as_of: None,
    ) -> None:
        self._settings = settings
        self._conditions = conditions
        self._alerts = alerts
        self._sign = -1 if seller else 1
        self._band = float(settings.tolerance), float(settings.tolerance_floor)
        self._tariff, self._given_prices = settings.prices, given_prices
        self._whole = settings.prices_whole_breach
        # The first lead that a market closing an hour ahead still accepts, and the expected cost
        # of its position in the last HAM quoted.
        self._lead = settings.per_hour
        self._exposure = math.nan
        self.traded = True  # whether the `position` input is for this target
        # The points of the latest issue, by first row and first horizon.
        self.quoted: dict[tuple[int, int], Matrix] = {}
        self.standing = Issued(memory, "points", settings, len(POINT_FIELDS))
        # The intervals on which the traded target's alerts of risk and of breach now turn.
        self.watched = memory.array("watched", np.full(CDF + len(EDGES), np.nan))
        self.settled = memory.array("settled", np.full(READING + 1, np.nan))

    def quote(
        self,
        request: Request,
        means: Vector,
        scales: Vector,
        cdfs: Matrix,
        bounds: Bounds,
        as_of: int = 0,
        is_outlook: bool = False,
    ) -> Matrix:
        """The points of a forecast, which then stand. None lies beyond the `bounds`.

        `cdfs` has the distribution of each point's standard error. Prices are those known `as_of`.
        """
        rows, dam = slice(request.first, request.first + len(means)), self._settings.ham_leads
        lowest, highest = bounds
        sign, terms = self._sign, (*self._band, self._whole, lowest)
        is_ham = request.horizons.item(0) < dam
        fallback = dam if is_ham or is_outlook else 0
        positions = np.empty(len(means))
        _positions(
            self._conditions, self.standing.data, rows.start, self.traded, fallback, positions
        )
        bids, rates = _NO_BIDS, self._rates(rows, as_of)
        if rates is not None:
            bids = bidding.cheapest_bids(means, scales, cdfs, rates, terms)
        points = risk.price(means, scales, cdfs, bids, positions, sign, terms, highest)
        if is_ham:
            i, self._exposure = self._lead, math.nan
            if rates is not None:
                self._exposure = bidding.expected_cost(
                    points[i, outputs.POSITION], means[i], scales[i], cdfs[i], rates[i], terms
                )
            if self.traded:
                self.watched[MEAN:CDF] = means.item(i), scales.item(i), lowest, highest
                self.watched[CDF:] = cdfs[i]
        self.standing.file(request, points)
        self.quoted[request.first, request.horizons.item(0)] = points
        return points

    def warn(self, ham: Forecast) -> list[Alert]:
        """The risk alerts that follow from `ham`, which has just been quoted."""
        point = ham.points[self._lead].tolist()
        return self._warn(ham.times[self._lead], ham.issued_at, point, self._exposure, again=False)

    def warn_again(self, row: int, position: float, as_of: int) -> list[Alert]:
        """Set another `position` against the forecast for the `watched` interval, in `row`."""
        watched, rates = self.watched, self._rates(slice(row, row + 1), as_of)
        bid, mean, scale, lowest, highest = watched[BID:CDF].tolist()
        terms, cdf, cost = (*self._band, self._whole, lowest), watched[CDF:], math.nan
        means, scales, held = (np.array([value]) for value in (mean, scale, position))
        cdfs = cdf.reshape(1, -1)
        (point,) = risk.price(means, scales, cdfs, _NO_BIDS, held, self._sign, terms, highest)
        point[outputs.BID] = bid
        if rates is not None:
            cost = bidding.expected_cost(position, mean, scale, cdf, rates[0], terms)
        return self._warn(int(watched.item(TIME)), as_of, point.tolist(), cost, again=True)

    def position(self, row: int) -> float:
        position = self._conditions.item(row, POSITION) if self.traded else math.nan
        return (
            self.standing.data.item(row, 0, outputs.POSITION) if math.isnan(position) else position
        )

    def settle(
        self, row: int, time: int, reading: float, as_of: int, corrected: float | None = None
    ) -> Settlement:
        """Set `reading`, which is NaN unless it is good, against the position.

        With a `corrected` position, the interval is settled anew.
        """
        again, position = corrected is not None, corrected
        if position is None:
            position = self.position(row)
        found = self._prices(slice(row, row + 1), as_of)
        prices, rates = _priced(self._settings, self._sign, found)
        if math.isnan(position + reading):
            return Settlement(rates=rates, prices=prices)
        if self.traded:
            self.settled[:] = time, as_of, position, reading
        allowed, side, cost = _miss(self._settings, self._sign, position, reading, rates)
        shortfall = self._sign * (reading - position)
        alerts = self._alerts.breach(time, as_of, shortfall, allowed, cost, position, again)
        return Settlement(side, cost, rates, prices, alerts)

    def adopt(self, other: "Positions | None") -> None:
        """Hold what `other` has issued and judged; with None, nothing."""
        self.standing.adopt(other and other.standing)
        self.watched[:] = np.nan if other is None else other.watched
        self.settled[:] = np.nan if other is None else other.settled

    def _warn(
        self, time: int, as_of: int, point: list[float], cost: float, again: bool
    ) -> list[Alert]:
        bid, position = point[outputs.BID], point[outputs.POSITION]
        if self.traded:
            self.watched[:MEAN] = time, as_of, position, bid
        chances = point[outputs.RISK_SHORT], point[outputs.RISK_LONG]
        shortfall = self._sign * (bid - position)
        return self._alerts.risk(time, as_of, chances, shortfall, cost, position, again)

    def _prices(self, rows: slice, as_of: int) -> Matrix | None:
        given = self._given_prices(rows, as_of)
        if given is None and self._tariff is None:
            return None
        return tariff.prices(self._tariff, self._conditions[rows], given)

    def _rates(self, rows: slice, as_of: int) -> Matrix | None:
        if (prices := self._prices(rows, as_of)) is None:
            return None
        return tariff.rates(prices, self._settings.interval / 60, seller=self._sign < 0)


def resettled(
    outcome: Outcome,
    settings: AreaSettings,
    *,
    position: float | None = None,
    price: float | None = None,
    price_short: float | None = None,
    price_long: float | None = None,
) -> Outcome:
    """`outcome` with these in place of its own, and the rates, breach and cost that follow.

    It reads only `target`, `actual`, `fault`, `position` and `prices`. None or NaN changes nothing.
    """
    sign = TRAITS[outcome.target].sign
    own = None if outcome.prices is None else np.array([outcome.prices], np.float64)
    given = np.array([[price, price_short, price_long]], np.float64)
    prices, rates = _priced(settings, sign, tariff.overridden(own, given))
    position = outcome.position if position is None or math.isnan(position) else float(position)
    side, cost = None, math.nan
    if not (outcome.fault or math.isnan(position + outcome.actual)):
        _, side, cost = _miss(settings, sign, position, float(outcome.actual), rates)
    return replace(outcome, position=position, breach=side, cost=cost, rates=rates, prices=prices)


def restated(outcome: Outcome, revision: Revision, settings: AreaSettings) -> Outcome:
    """`outcome` with the reading of `revision`, and the breach and the cost that follow from it."""
    return resettled(replace(outcome, actual=revision.actual, fault=revision.fault), settings)


def _priced(
    settings: AreaSettings, sign: int, prices: Matrix | None
) -> tuple[Vector | None, Vector | None]:
    """`Outcome.prices` and `Outcome.rates`, from one row of `prices`."""
    if prices is None:
        return None, None
    rates = tariff.rates(prices, settings.interval / 60, seller=sign < 0)
    return prices[0], None if math.isnan(rates.item(0)) else rates[0]


def _miss(
    settings: AreaSettings, sign: int, position: float, reading: float, rates: Vector | None
) -> tuple[float, Side | None, float]:
    """The miss that is allowed in MW, the side of any breach, and the cost; NaN with no `rates`."""
    allowed = bidding.allowance(
        position, float(settings.tolerance), float(settings.tolerance_floor)
    )
    shortfall, whole = sign * (reading - position), settings.prices_whole_breach
    side = None if abs(shortfall) <= allowed else "short" if shortfall > 0 else "long"
    if rates is None:
        return allowed, side, math.nan
    return allowed, side, tariff.cost(reading - position, allowed, rates, whole)


@kernel
def _positions(
    conditions: Matrix, standing: Tensor, first: int, given: bool, dam: int, positions: Vector
) -> None:
    """Write each row's position if it is `given`, else its bid at the horizon `dam`, unless 0."""
    for i, row in enumerate(range(first, first + len(positions))):
        if given and not np.isnan(conditions[row, POSITION]):
            positions[i] = conditions[row, POSITION]
        else:
            positions[i] = standing[row, dam, outputs.BID] if dam else np.nan

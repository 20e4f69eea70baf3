import numpy as np
import pytest

from gridahead.engine import AreaSettings, Tariff
from gridahead.engine.core import frame
from gridahead.engine.core.memory import Memory
from gridahead.engine.core.outputs import BID, P05, P50, P75, P95, RISK_LONG, RISK_SHORT, Forecast
from gridahead.engine.market.alerts import Alerts
from gridahead.engine.market.bidding import FREE_TAIL, TAIL, cheapest_bids, expected_cost
from gridahead.engine.market.positions import Positions
from gridahead.engine.models.protocol import Request
from gridahead.engine.uncertainty.distribution import EDGES

CDF = 1 / (1 + np.exp(-np.where(EDGES > 0, 1.0, 1.8) * EDGES))  # skewed
LEVELS = (np.arange(10_000) + 0.5) / 10_000


def brute_costs(bids, outcomes, rates, tolerance, floor, whole):
    surprise = outcomes - bids[:, None]
    miss, band = abs(surprise), np.maximum(tolerance * abs(bids), floor)[:, None]
    beyond = miss * (miss > band) if whole else np.maximum(miss - band, 0)
    within_rate, beyond_rate = (np.where(surprise > 0, rates[i], rates[i + 2]) for i in (0, 1))
    return (within_rate * (miss - beyond) + beyond_rate * beyond).mean(axis=1)


@pytest.mark.parametrize("seed", range(40))
def test_no_bid_in_range_is_cheaper_by_brute_force(seed):
    rng = np.random.default_rng(seed)
    mean, scale = rng.choice([100.0, 100.0, 3.0, -50.0]), rng.choice([0.5, 2.0, 8.0])
    lowest = 0.0 if mean > 0 else -np.inf
    rates = rng.uniform(-10 * (seed % 3 == 0), 40, 4)
    terms = (0.03, rng.choice([0.0, 5.0]), bool(seed % 2), lowest)

    def quantiles(levels):
        return np.maximum(mean + scale * np.interp(levels, CDF, EDGES), lowest)

    (bid,) = cheapest_bids(np.array([mean]), np.array([scale]), CDF[None], rates[None], terms)
    tails = [TAIL if rate > 0 else FREE_TAIL for rate in rates[[1, 3]]]
    low, high = quantiles([tails[0], 1 - tails[1]])
    bids = np.append(np.linspace(low, high, 100), bid)
    costs = brute_costs(bids, quantiles(LEVELS), rates, *terms[:3])
    precision = 2e-3 * scale * abs(rates).max()
    assert low - 1e-9 <= bid <= high + 1e-9
    assert costs[-1] <= costs.min() + precision
    found = expected_cost(bid, mean, scale, CDF, rates, terms)
    assert found == pytest.approx(costs[-1], abs=precision)


def quoted(prices, seller=False, position=np.nan, scale=2.0):
    """A positions, and its HAM forecast of 100 MW."""
    conditions, memory = np.ones((12, frame.SERIES)), Memory(12)
    conditions[:, frame.POSITION] = position
    positions = Positions(
        AreaSettings(tariff=prices), conditions, Alerts("a", "pv", memory), memory, seller
    )
    request, cdfs = Request(0, 0, np.arange(2)), np.tile(CDF, (3, 1))
    points = positions.quote(request, np.full(2, 100.0), np.full(2, scale), cdfs, (0.0, np.inf))
    return positions, Forecast("a", "pv", "HAM", 0, "naive", (), 0, 3600, points)


@pytest.mark.parametrize(
    ("prices", "quantile"),
    [
        (None, P50),
        (Tariff(market=50, short=50, long=50), P50),
        (Tariff(market=50, short=80, long=40), P75),
        (Tariff(market=50, short=60, long=60), P95),
        (Tariff(market=50, short=-20, long=-20), P05),
        (Tariff(market=50, short=49, long=90), P95),
    ],
)
def test_plain_prices_give_a_quantile_and_arbitrage_stays_bounded(prices, quantile):
    point = quoted(prices)[1].points[0]
    assert point[BID] == pytest.approx(point[quantile], abs=0.005)


def test_a_certain_outcome_is_bid_as_it_is():
    assert quoted("takeda", scale=0.0)[1].points[0, BID] == 100


def test_a_seller_bids_low_and_is_short_when_the_outcome_is():
    positions, ham = quoted(Tariff(market=50, short=80, long=40), seller=True, position=110)
    point = ham.points[1]
    assert point[BID] == pytest.approx(100 + 2 * np.interp(0.25, CDF, EDGES), abs=0.005)
    assert point[RISK_SHORT] > 0.9 > 0.01 > point[RISK_LONG]
    (alert,) = positions.warn(ham)
    assert (alert.side, alert.mw) == ("short", pytest.approx(110 - point[BID], abs=1e-3))
    assert alert.cost == pytest.approx(300, rel=0.1)
    settled = positions.settle(1, 3600, 100.0, 7200)
    assert (settled.breach, settled.cost) == ("short", 300)

import numpy as np
import pytest

from gridahead.engine import AreaSettings, Period, Tariff
from gridahead.engine.core import frame
from gridahead.engine.inputs.calendar import Calendar
from gridahead.engine.settings import tariff
from support.areas import at

TAKEDA = tariff.TARIFFS["takeda"]


def rates_at(prices, time, hours=1.0, **options):
    calendar = Calendar(AreaSettings(timezone="Asia/Tokyo", country="JP", interval=15))
    conditions = np.array([calendar.describe(calendar.step_at(at(f"{time}+09:00")))])
    assert conditions.shape == (1, frame.GUESSED)
    return tariff.rates(tariff.prices(prices, conditions), hours, **options)[0]


@pytest.mark.parametrize(
    ("time", "price"),
    [
        ("2024-06-30T12:00", 47_030),
        ("2024-07-01T08:00", 53_210),
        ("2024-09-30T21:45", 53_210),
        ("2024-09-30T22:00", 28_840),
        ("2024-10-01T07:45", 28_840),
        ("2024-10-01T08:00", 47_030),
    ],
)
def test_takedas_prices_follow_the_season_and_the_hour(time, price):
    assert rates_at(TAKEDA, time).tolist() == [5_240, price - 10_200, 0, 10_200]


def test_takedas_example_costs_106_million_yen_on_60_gw():
    rates = rates_at(TAKEDA, "2024-08-01T13:00", hours=3.0)
    assert tariff.cost(2_400.0, 1_800.0, rates, False) == pytest.approx(106e6, abs=0.5e6)


@pytest.mark.parametrize(
    ("day", "short"),
    [("01-09", 1), ("01-08", 2), ("01-06", 3), ("01-07", 4), ("12-27", 1), ("06-04", 0)],
)
def test_periods_choose_days_and_the_later_one_decides(day, short):
    periods = (
        Period(dates="12-01..02-29", days=("workday",), short=1),
        Period(days=("holiday",), short=2),
        Period(days=("weekend",), short=3),
        Period(days=("sun", "fri"), dates="01-07", short=4),
        Period(long=-5),
    )
    prices = Tariff(market=0, short=0, long=0, periods=periods)
    assert rates_at(prices, f"2024-{day}T12:00").tolist() == [short, short, 5, 5]


@pytest.mark.parametrize(
    ("surprise", "whole", "cost"),
    [(3, True, 15), (5, False, 55), (5, True, 100), (-2, False, -5), (-5, False, 42.5)],
)
def test_the_cost_is_the_margin_over_the_market_on_half_an_hours_energy(surprise, whole, cost):
    prices = Tariff(market=50, short=60, short_beyond=90, long=55, long_beyond=0)
    buying = rates_at(prices, "2024-01-01T00:00", hours=0.5)
    selling = rates_at(prices, "2024-01-01T00:00", hours=0.5, seller=True)
    assert tariff.cost(float(surprise), 3.0, buying, whole) == cost
    assert tariff.cost(-float(surprise), 3.0, selling, whole) == cost

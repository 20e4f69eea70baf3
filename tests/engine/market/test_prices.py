import math

import numpy as np
import pytest
from msgspec.structs import replace

from gridahead.engine import Area, AreaSettings, InvalidEvent, Outcome, Schedule, Tariff
from gridahead.engine.core.outputs import BID, P50, P75
from gridahead.engine.market.positions import resettled
from support.areas import DAY, HOUR, area_with, events_of, exactly, forecasts, only, run, simulate

TIMES, LOAD, _ = simulate(10)
READINGS, LAST = events_of(TIMES, LOAD), int(TIMES[-1])
PRICES = {"price": 50, "price_short": 80, "price_long": 40}
TARIFF = Tariff(market=10, short=20, short_beyond=90, long=5)
NAN = math.nan


def outputs_with(schedules, **settings):
    return run(area_with(**settings), [*schedules, *READINGS])


@pytest.mark.parametrize("tariff", [None, TARIFF])
def test_prices_act_as_the_same_tariff_would(tariff):
    given = [Schedule(time, **PRICES) for time in range(TIMES[0], LAST + 2 * DAY, HOUR)]
    same = outputs_with([], model="rls", tariff=Tariff(market=50, short=80, long=40))
    assert exactly(outputs_with(given, model="rls", tariff=tariff)) == exactly(same)


@pytest.mark.parametrize(
    ("tariff", "given", "prices"),
    [
        (None, {}, None),
        (None, {"price": -5}, [NAN, NAN, NAN, NAN, -5]),
        (None, {"price": 5, "price_short": 7}, [7, 7, NAN, NAN, 5]),
        (TARIFF, {}, [20, 90, 5, 5, 10]),
        (TARIFF, {"price": -5}, [20, 90, 5, 5, -5]),
        (TARIFF, {"price_short": 30}, [30, 30, 5, 5, 10]),
    ],
)
def test_without_a_tariff_a_cost_needs_all_three_prices(tariff, given, prices):
    outputs = outputs_with([Schedule(LAST, position=500, **given)], tariff=tariff)
    outcome = only(Outcome, outputs)[-1]
    np.testing.assert_equal(outcome.prices, prices)
    assert math.isnan(outcome.cost) == (outcome.rates is None) == (tariff is None)
    assert tariff or (outcome.standing[:, BID] == outcome.standing[:, P50]).all()
    # They settle it alike if they come afterwards.
    plain = only(Outcome, outputs_with([], tariff=tariff))[-1]
    bare = replace(plain, standing=outcome.standing, rates=None)
    later = resettled(bare, AreaSettings(tariff=tariff), position=500, **given)
    assert exactly([later]) == exactly([outcome])


def test_a_bid_sees_the_vintages_issued_by_its_gate():
    day = LAST - 23 * HOUR
    gate = day - 14 * HOUR
    given = [Schedule(day + i * HOUR, issued_at=gate + i, **PRICES) for i in (0, 1)]
    given.insert(0, Schedule(day, price_short=51, issued_at=gate - 1))
    outputs = outputs_with(given)
    points = forecasts(outputs, "DAM")[-2].points
    assert points[0, BID] == pytest.approx(points[0, P75], rel=1e-3)
    assert (points[1:, BID] == points[1:, P50]).all()
    priced = [one.time for one in only(Outcome, outputs) if not math.isnan(one.cost)]
    assert priced == [day, day + HOUR]


def test_a_seller_is_resettled_as_short_when_the_outcome_is_low():
    outcome = Outcome("a", "pv", 0, 90.0, None, np.empty(0), NAN, NAN, 100.0, None)
    settled = resettled(outcome, AreaSettings(interval=30), **PRICES)
    assert (settled.breach, settled.cost) == ("short", 150)
    faulty = resettled(replace(settled, fault="spike"), AreaSettings(interval=30))
    assert faulty.breach is None
    assert math.isnan(faulty.cost)


def test_a_closed_interval_takes_prices_and_a_position_however_old():
    area, twin = area_with(), area_with()
    for one in (area, twin):
        run(one, READINGS[:-30])
    for time in (0, LAST - 400 * DAY, LAST - 3 * DAY):
        assert area.handle(Schedule(time, position=1, issued_at=LAST, **PRICES)) == []
    with pytest.raises(InvalidEvent, match="price_long is"):
        area.handle(Schedule(LAST, position=1, price_long=1e16))
    assert exactly(run(area, READINGS[-30:])) == exactly(run(twin, READINGS[-30:]))


def test_prices_outlast_a_change_of_the_series_and_the_interval():
    area = area_with(series=("price",))
    run(area, [*READINGS, Schedule(LAST + HOUR, series={"price": 1}, **PRICES)])
    settings = replace(area.settings, series=(), interval=30)
    area, _ = Area.refitted("test", settings, area.snapshot(), area.settings)
    outcomes = only(Outcome, run(area, events_of([LAST + HOUR, LAST + 5400], LOAD[:2])))
    assert [one.prices.tolist() for one in outcomes] == [[80, 80, 40, 40, 50]] * 2

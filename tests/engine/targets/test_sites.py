"""Single sites and feeders: loads that cross zero, start and stop, or shut down."""

import numpy as np
import pytest

from gridahead.engine import Area, AreaSettings, Outcome, Weather
from gridahead.engine.core.outputs import FORECAST, POSITION
from gridahead.engine.models.scale import from_scale, to_scale
from support.areas import (
    DAY,
    HOUR,
    area_with,
    dam_error,
    events_of,
    forecasts,
    only,
    run,
    simulate,
)

TIMES, LOAD, TEMPERATURE = simulate(84)
HOURS = (TIMES - TIMES[0]) // HOUR


def plant(seed=0):
    """It idles at 3 MW, and on most working days runs at anything from 20 to 100."""
    rng = np.random.default_rng(seed)
    runs = (HOURS // 24 % 7 < 5) & (HOURS % 24 // 8 == 1) & (rng.random(84) < 0.8).repeat(24)
    return np.where(runs, rng.uniform(20, 100, len(HOURS)), rng.normal(3, 0.1, len(HOURS)))


def blend(load, **settings):
    return run(area_with(model="blend", **settings), events_of(TIMES, load))


@pytest.mark.parametrize("bend", [0.02, 0.4, 1.0])
def test_every_scale_is_undone_and_has_the_same_slope_at_the_usual_level(bend):
    for value in (-30.0, -1.0, 0.0, 0.3, 1.0, 8.0):
        assert from_scale(to_scale(value, bend), bend) == pytest.approx(value, abs=1e-9)
    assert to_scale(1.001, bend) == pytest.approx(0.001, rel=1e-3)


def test_a_load_across_zero_is_forecast_about_as_well_as_with_a_constant_added():
    def miss(load):
        outputs = run(area_with(model="blend"), events_of(TIMES, load, TEMPERATURE))
        return dam_error(outputs, TIMES, load, 28) * np.abs(load[-28 * 24 :]).mean()

    assert miss(LOAD - LOAD.mean()) < 1.1 * miss(LOAD)


def test_wind_behind_the_meter_is_learnt():
    knots = np.arange(0, len(HOURS) + 12, 12)
    wind = np.interp(HOURS, knots, np.random.default_rng(1).uniform(0, 14, len(knots)))
    load = LOAD - 900 * np.clip((wind - 3) / 8, 0, 1) ** 2
    area = area_with(model="blend")
    winds = zip(TIMES.tolist(), wind.tolist(), strict=True)
    run(area, [Weather(time, wind_speed=speed) for time, speed in winds])
    known = dam_error(run(area, events_of(TIMES, load)), TIMES, load, 28)
    assert known < 0.4 * dam_error(blend(load), TIMES, load, 28)


def test_no_quantile_or_bid_lies_far_beyond_what_the_meter_has_read():
    issued = forecasts(blend(plant(), tariff="takeda"))
    values = np.concatenate([f.points[:, :POSITION] for f in issued if f.start > TIMES[42 * 24]])
    assert values.min() >= 0
    assert values.max() < 150


def test_a_plant_that_restarts_is_believed_and_followed():
    load = np.where((HOURS // 24 >= 45) & (HOURS // 24 < 63), plant(1).clip(0, 3.3), plant())
    outputs = blend(load)
    assert not [o for o in only(Outcome, outputs, fault="spike") if o.time > TIMES[21 * 24]]
    bids = np.concatenate([f.points[:, FORECAST] for f in forecasts(outputs, "DAM")[-13:-2]])
    assert 0.5 < bids.mean() / load[-14 * 24 :].mean() < 1.5


def test_a_spike_within_a_smooth_loads_range_is_still_refused():
    load, night = LOAD.copy(), 80 * 24 + 2
    load[night] = 0.99 * LOAD.max()
    refused = [o.time for o in only(Outcome, blend(load), fault="spike")]
    assert [time for time in refused if time > TIMES[21 * 24]] == [TIMES[night]]


def test_a_declared_shutdown_is_foreseen_the_second_time_and_so_is_its_end():
    spells = [TIMES[24 * day] + DAY * np.array([0, 5]) for day in (37, 74)]
    shut = np.any([(first <= TIMES) & (last + DAY > TIMES) for first, last in spells], axis=0)
    dates = ["..".join(spell.astype("M8[s]").astype("M8[D]").astype(str)) for spell in spells]
    load = LOAD * np.where(shut, 0.6, 1)
    area = area_with(model="blend", special_days={"shutdown": dates})
    outputs = run(area, events_of(TIMES, load, TEMPERATURE))
    assert dam_error(outputs, TIMES, load, 12) < 0.04
    assert not [o for o in only(Outcome, outputs) if o.fault and o.time > TIMES[39 * 24]]


@pytest.mark.parametrize("model", ["blend", "ensrf"])
def test_an_areas_name_changes_no_forecast_or_scenario(model):
    def under(name):
        area = Area(name, AreaSettings(model=model))
        outputs = run(area, events_of(TIMES[:720], plant()[:720]))
        return [f.points.tolist() for f in forecasts(outputs)], area.scenarios(5).paths.tolist()

    assert under("north") == under("Nord")

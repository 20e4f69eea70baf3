"""Wind farms, all simulated."""

from functools import cache

import numpy as np
import pytest
from msgspec.structs import replace

from gridahead.engine import Alert, Area, AreaSettings, Outcome, Reading, Schedule, Weather
from gridahead.engine.core.outputs import FORECAST, P05, P10, P50, P90, P95
from support.areas import DAY, exactly, forecasts, keep_changes, only, run
from support.portfolios import breeze, farm_events

SETTINGS, DAM = AreaSettings(revision_days=0), 2
TIMES, SPEED, DIRECTION, SHARE = breeze(110)
LEARNT = 80 * 24


@cache
def learnt():
    """The events that are still to come after 80 days of a 50 MW farm, and its state then."""
    events, area = farm_events(TIMES, SPEED, DIRECTION, 50 * SHARE), Area("farm", SETTINGS)
    cut = next(
        i for i, e in enumerate(events) if isinstance(e, Reading) and e.time == TIMES[LEARNT]
    )
    run(area, events[:cut])
    return events[cut:], area.snapshot()


def going_on(power=lambda hour, mw: mw, first=()):
    """The outcomes of the last 30 days, each reading having been through `power`."""
    events, saved = learnt()
    changed = [
        replace(e, wind_power=power((e.time - TIMES[LEARNT]) // 3600, e.wind_power))
        if isinstance(e, Reading)
        else e
        for e in events
    ]
    return only(Outcome, run(Area("farm", SETTINGS, saved), [*first, *changed]))


def error(outcomes, horizon=DAM):
    return np.mean([abs(one.standing[horizon, P50] - one.actual) for one in outcomes])


def test_it_learns_the_curve_with_a_band_that_is_wide_only_on_its_slope():
    outcomes = going_on()
    points, actual = np.array([o.standing[DAM] for o in outcomes]), 50 * SHARE[LEARNT:]
    assert error(outcomes, 0) < 0.6 * error(outcomes) < 0.2 * np.abs(actual - actual.mean()).mean()
    assert np.mean((points[:, P10] <= actual) & (actual <= points[:, P90])) == pytest.approx(
        0.82, abs=0.08
    )
    assert points[:, P05].min() == 0
    assert points[:, P95].max() <= 50 * 1.03
    bands, speed = points[:, P90] - points[:, P10], SPEED[LEARNT:]
    slope = bands[(speed > 9) & (speed < 11)].mean()
    assert max(bands[speed < 3].mean(), bands[speed > 16].mean()) < slope / 3


@pytest.mark.parametrize("ceiling", [0.0, 10.0])
def test_an_outage_or_a_curtailment_is_followed_and_leaves_the_curve_as_it_was(ceiling):
    outcomes = going_on(lambda hour, mw: min(mw, ceiling) if hour < 15 * 24 else mw)
    assert max(one.standing[DAM, P50] for one in outcomes[7 * 24 : 15 * 24]) < ceiling + 1
    assert not any(one.fault for one in outcomes)
    assert error(outcomes[19 * 24 :]) < 1.15 * error(going_on()[19 * 24 :])


def test_a_capacity_that_is_given_counts_at_once_and_one_that_is_not_is_followed():
    usual = going_on()
    given = [
        Schedule(int(TIMES[LEARNT + hour]), wind_capacity=mw) for hour, mw in ((0, 50), (72, 100))
    ]
    outcomes = going_on(lambda hour, mw: mw * (1 + (hour >= 72)), given)
    assert error(outcomes[72:]) < 2.1 * error(usual[72:])
    assert max(one.standing[DAM, P95] for one in outcomes) <= 100
    assert error(going_on(lambda hour, mw: 2 * mw)[240:]) < 2.4 * error(usual[240:])


def test_a_spike_is_refused_and_does_not_become_the_capacity():
    outcomes = going_on(lambda hour, mw: 400.0 if hour == 5 else mw)
    assert outcomes[5].fault == "spike"
    assert max(one.standing[DAM, P95] for one in outcomes) <= 50 * 1.03


def test_a_storm_that_stops_the_turbines_does_not_spoil_the_curve_below_it():
    speed = np.where(SPEED > 15, SPEED + 12, SPEED)
    power = np.where(speed > 25, 0, 50 * SHARE)
    outcomes = only(
        Outcome, run(Area("farm", SETTINGS), farm_events(TIMES, speed, DIRECTION, power))
    )
    medians = np.array([one.standing[DAM, P50] for one in outcomes[LEARNT:]])
    assert medians[speed[LEARNT:] > 25].mean() < 10
    assert medians[(speed[LEARNT:] > 13) & (speed[LEARNT:] < 15)].mean() > 42


def test_hourly_wind_at_10_m_serves_quarter_hours_and_its_absence_is_told():
    times, speed, direction, share = breeze(30, per_hour=4)
    speed[-96:] = np.nan
    events = farm_events(times, speed / 1.4, direction, share, "wind_speed", every=4)
    outputs = run(Area("farm", replace(SETTINGS, interval=15)), events)
    assert error(only(Outcome, outputs)[-1000:-96], 8) < 0.5 * np.abs(share - share.mean()).mean()
    hams = forecasts(outputs, "HAM")
    assert ["missing_weather" in hams[at].quality for at in (-200, -1)] == [False, True]
    assert only(Alert, outputs, kind="stale")[-1].input == "weather"


def test_wind_is_sold_and_comes_off_the_net_load_and_a_restart_changes_nothing():
    events = [
        replace(e, load=100.0 + e.time % 11, pv=1.0 + e.time % 7) if isinstance(e, Reading) else e
        for e in farm_events(TIMES[:60], SPEED, DIRECTION, 50 * SHARE[:60])
    ]
    events.insert(-1, Schedule(int(TIMES[59]), position=90.0))
    settings, store, outputs = AreaSettings(trades="wind_power"), {}, []
    for event in events:
        outputs += (area := Area("farm", settings, store)).handle(event)
        keep_changes(area, store)
    assert exactly(outputs) == exactly(run(Area("farm", settings), events))
    last = {f.target: f.points[:, FORECAST] for f in forecasts(outputs, "DAM")}
    np.testing.assert_allclose(
        last["net_load"], last["load"] - last["pv"] - last["wind_power"], 1e-6
    )
    assert only(Outcome, outputs, target="wind_power")[-1].breach == "short"


def test_a_series_may_keep_the_name_of_a_wind_input():
    area = Area("old", AreaSettings(model="naive", series=("wind_direction",)))
    assert area.handle(Schedule(DAY, series={"wind_direction": -170.0})) == []
    assert area.handle(Weather(DAY, wind_direction=10.0)) == []

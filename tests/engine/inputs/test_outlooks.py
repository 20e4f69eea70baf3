"""Weather forecasts that differ from the observations."""

from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter

from gridahead.engine import Area, Outcome, Reading, Weather
from gridahead.engine.core.outputs import P10, P90
from support.areas import DAY, HOUR, area_with, dam_error, exactly, only, run, simulate

TIMES, LOAD, TEMPERATURE = simulate(120)
NOISE = lfilter([0.4], [1, -0.92], np.random.default_rng(0).normal(size=len(TIMES)))


def events(error, hourly=False, observed=True):
    """A forecast for two days ahead, whose `error` in °C is gone as the hour nears if `hourly`."""
    found = []
    for i, time in enumerate(TIMES.tolist()):
        for ahead in (48, 12, 6, 3, 2, 1) if hourly else (48,):
            if (j := i + ahead) < len(TIMES):
                miss = error * NOISE[j] * (ahead / 48)
                found.append(Weather(int(TIMES[j]), TEMPERATURE[j] + miss, issued_at=time))
        found += [Weather(time, TEMPERATURE[i])] * observed + [Reading(time, LOAD[i])]
    return found


@cache
def outputs(*how, **more):
    return run(area_with(model="blend"), events(*how, **more))


def miss(found):
    return dam_error(found, TIMES, LOAD, 50)


@pytest.mark.slow
@pytest.mark.parametrize("hourly", [False, True])
def test_observations_beside_the_forecasts_do_no_harm(hourly):
    assert miss(outputs(3.0, hourly)) < 1.01 * miss(outputs(3.0, hourly, observed=False))


@pytest.mark.slow
@pytest.mark.parametrize("hourly", [False, True])
def test_a_useless_forecast_is_little_worse_than_none_and_the_band_holds(hourly):
    blind = run(area_with(model="blend"), [e for e in events(0.0) if isinstance(e, Reading)])
    found = outputs(12.0, hourly)
    assert miss(found) < 1.1 * miss(blind)
    recent = [o for o in only(Outcome, found) if o.time > TIMES[-1] - 50 * DAY]
    assert 0.7 < np.mean([o.standing[2, P10] < o.actual < o.standing[2, P90] for o in recent]) < 0.9


def test_a_restart_changes_nothing():
    area, found = area_with(model="blend"), []
    for i, event in enumerate(e for e in events(3.0, True) if e.time < TIMES[0] + 9 * DAY + HOUR):
        if i % 101 == 0:
            area = Area("test", area.settings, area.snapshot())
        found += area.handle(event)
    early = 8 * 24
    assert exactly(found)[: early * 2] == exactly(outputs(3.0, True)[: early * 2])

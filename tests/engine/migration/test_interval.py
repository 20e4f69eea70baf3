"""A change of `interval` or `hours` keeps the history, and what can be kept of the learning."""

import numpy as np
import pytest
from msgspec.structs import replace

from gridahead.engine import AreaSettings, Outcome, Reading, Schedule
from gridahead.engine.core.outputs import BID
from gridahead.state import Record, StoredArea
from support.areas import (
    DAY,
    MONDAY,
    dam_error,
    errors,
    exactly,
    forecasts,
    only,
    run,
    simulate,
    weather_of,
)

TIMES, LOAD, TEMPERATURE = simulate(42, interval=15)
WEATHER = weather_of(TIMES[::4], TEMPERATURE[::4])
CHANGE = MONDAY + 35 * DAY


def series(interval):
    return TIMES[:: interval // 15], LOAD.reshape(-1, interval // 15).mean(axis=1)


def readings(interval, after):
    pairs = zip(*(each.tolist() for each in series(interval)), strict=True)
    return [Reading(time, mw) for time, mw in pairs if (time >= CHANGE) == after]


def reopened(stored, **changes):
    record = Record(1, stored.prepare().chunks)
    return StoredArea("a", replace(stored.area.settings, **changes), record).area


def taught(interval):
    stored = StoredArea("a", AreaSettings(interval=interval))
    run(
        stored.area,
        [*WEATHER, Schedule(CHANGE + 2 * DAY, position=777.0), *readings(interval, False)],
    )
    return stored


@pytest.mark.slow
@pytest.mark.parametrize(("old", "new"), [(60, 15), (60, 30), (15, 60), (30, 15)])
def test_another_interval_forecasts_nearly_as_well_as_if_it_had_always_been_so(old, new):
    stored = taught(old)
    bid = stored.area.recent()["load"].standing[-1, -1, BID]
    area = reopened(stored, interval=new)
    assert area.watermark == CHANGE
    assert area.recent()["load"].standing[-1, -1, BID] == pytest.approx(bid, rel=0.05)
    outputs, native = (run(one, readings(new, True)) for one in (area, taught(new).area))
    assert not any(
        forecast.quality for forecast in forecasts(outputs) if forecast.start < TIMES[-200]
    )
    assert not any(outcome.fault for outcome in only(Outcome, outputs))
    assert len(only(Outcome, outputs, position=777.0)) == max(old // new, 1)
    assert dam_error(outputs, *series(new), 6) < 2 * dam_error(native, *series(new), 6)
    assert np.abs(errors(outputs, 0, 6)).mean() < 1.5 * np.abs(errors(native, 0, 6)).mean()


def test_more_hours_keep_all_that_was_learnt():
    stored = taught(60)
    longer, same = reopened(stored, hours=12), stored.area
    one, other = (run(area, readings(60, True)) for area in (longer, same))
    assert exactly(forecasts(one, "DAM")) == exactly(forecasts(other, "DAM"))
    assert np.abs(errors(one, longer.settings.horizons.index("HAM12"), 6)).mean() < 30

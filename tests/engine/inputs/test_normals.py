"""Sparse weather is interpolated, and weather that stops gives way to a learnt normal."""

import numpy as np
import pytest

from gridahead.engine import Alert, Weather
from gridahead.engine.core import frame
from gridahead.engine.core.outputs import P10, P90
from support.areas import DAY, HOUR, MONDAY, area_with, events_of, forecasts, only, run, simulate
from support.conditions import seen


def daily(times):
    return 10 - 5 * np.cos(2 * np.pi * np.asarray(times) / DAY)


@pytest.mark.parametrize("hours", [1, 3, 6])
def test_sparse_weather_is_interpolated_for_a_15_minute_area(hours):
    times, load, _ = simulate(3, interval=15)
    area = area_with(model="rls", interval=15)
    run(area, [Weather(MONDAY + h * HOUR, h / 4) for h in range(0, 144, hours)])
    outputs = run(area, events_of(times, load))
    assert not any("missing_weather" in f.quality for f in forecasts(outputs))
    for time in times[-30:].tolist():
        assert seen(area, frame.TEMPERATURE, time) == pytest.approx((time - MONDAY) / HOUR / 4)


@pytest.mark.parametrize(("interval", "hours"), [(60, 1), (15, 3)])
def test_weather_that_stops_fades_to_the_daily_normal(interval, hours):
    times, load, _ = simulate(14, interval)
    area, known = area_with(interval=interval), range(MONDAY, MONDAY + 8 * DAY, hours * HOUR)
    run(area, [Weather(t, float(daily(t)) + 6 * (t == known[-1])) for t in known])
    run(area, events_of(times, load))
    soon = known[-1] + HOUR
    assert seen(area, frame.TEMPERATURE, soon) > daily(soon) + 4
    last_day = range(MONDAY + 13 * DAY, MONDAY + 14 * DAY, HOUR)
    guesses = [seen(area, frame.TEMPERATURE, t) for t in last_day]
    assert guesses == pytest.approx(daily(last_day), abs=1.2)


def test_an_outage_widens_and_marks_forecasts_and_alerts_once():
    times, load, temperature = simulate(30)
    gapped = temperature.copy()
    gapped[24 * 24 : 24 * 27] = np.nan
    whole, outputs = (
        run(area_with(model="rls"), events_of(times, load, c)) for c in (temperature, gapped)
    )
    alerts = only(Alert, outputs, kind="stale", input="weather")
    assert [a.state for a in alerts] == ["firing", "resolved"]
    assert times[24 * 24] < alerts[0].time <= times[24 * 24 + 3]
    usual, blind = (forecasts(o, "DAM")[24] for o in (whole, outputs))
    assert "missing_weather" in blind.quality
    widths = [np.ptp(f.points[:, [P10, P90]], axis=1).mean() for f in (usual, blind)]
    assert widths[1] > 1.2 * widths[0]
    assert "missing_weather" not in forecasts(outputs, "DAM")[27].quality


@pytest.mark.parametrize("weather", [[], [Weather(MONDAY + HOUR, irradiance=300)]])
def test_an_area_without_weather_does_not_miss_it(weather):
    outputs = run(area_with(), weather + events_of(*simulate(3)[:2]))
    assert not only(Alert, outputs, kind="stale")
    assert not any("missing_weather" in f.quality for f in forecasts(outputs))

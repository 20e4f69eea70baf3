"""Which weather and schedule values a forecast sees, and which it learns from."""

import numpy as np
import pytest

from gridahead.engine import Area, InvalidEvent, Outcome, Reading, Schedule, Weather
from gridahead.engine.core import frame
from support.areas import (
    DAY,
    HOUR,
    MONDAY,
    area_with,
    errors,
    events_of,
    exactly,
    forecasts,
    keep_changes,
    only,
    run,
    simulate,
)
from support.conditions import seen

TIMES, LOAD, TEMPERATURE = (array.tolist() for array in simulate(30))
READINGS = events_of(TIMES, LOAD)


def vintages(hours):
    """Two forecasts and an observation of each hour, at each of two stations."""
    return [
        Weather(t, c + warmer + miss, issued_at=ahead and t // DAY * DAY - ahead, station=station)
        for t, c in zip(TIMES[:hours], TEMPERATURE, strict=False)
        for station, warmer in (("coast", 0), ("hill", -4))
        for ahead, miss in ((2 * DAY, 2), (6 * HOUR, 1), (None, 0))
    ]


def test_a_forecast_sees_the_latest_vintage_and_learning_sees_the_observation():
    area, time = area_with(), TIMES[12]
    area.handle(Weather(time, 30))
    for hour, celsius in ((8, 20), (2, 10), (13, 25)):
        area.handle(Weather(time, celsius, issued_at=TIMES[hour]))
    views = []
    for reading in READINGS[:13]:
        area.handle(reading)
        views.append(seen(area, frame.TEMPERATURE, time))
    assert views[1:] == [10] * 6 + [20] * 5 + [30]


def test_output_does_not_depend_on_when_or_in_what_order_inputs_arrive():
    weather = vintages(24 * 10)
    shuffled = [weather[i] for i in np.random.default_rng(0).permutation(len(weather))]
    early = run(area_with(model="rls"), shuffled + READINGS[:200])
    due = [((w.issued_at - HOUR if w.issued_at else w.time), 0, w) for w in weather]
    due += [(r.time, 1, r) for r in READINGS[:200]]
    late = run(area_with(model="rls"), [e for *_, e in sorted(due, key=lambda item: item[:2])])
    assert exactly(early) == exactly(late)


def test_later_vintages_and_observations_do_not_leak():
    weather, cut = vintages(24 * 10), TIMES[150]
    hotter = [
        Weather(w.time, 40, issued_at=w.issued_at, station=w.station)
        if (w.issued_at or w.time + HOUR) > cut
        else w
        for w in weather
    ]
    usual, changed = (
        exactly(forecasts(run(area_with(model="rls"), events + READINGS[:160])))
        for events in (weather, hotter)
    )
    count = len(forecasts(run(area_with(), READINGS[:150])))
    assert usual[:count] == changed[:count]
    assert usual[count] != changed[count]


def test_stations_are_weighted_and_the_mean_holds_when_one_drops_out():
    area, store = area_with(stations={"coast": 3, "hill": 1}), {}
    run(area, [Weather(t, 12, station="coast") for t in TIMES[:260]])
    run(area, [Weather(t, 4, station="hill") for t in TIMES[:240]])
    for reading in READINGS[:200]:
        area.handle(reading)
        keep_changes(area, store)
    area = Area("test", area.settings, store)
    run(area, READINGS[200:250])
    assert seen(area, frame.TEMPERATURE, TIMES[239]) == pytest.approx(10)
    assert seen(area, frame.TEMPERATURE, TIMES[245]) == pytest.approx(10, abs=0.05)


def test_an_unknown_station_is_refused():
    with pytest.raises(InvalidEvent, match="'lake' is not among"):
        area_with(stations={"coast": 1}).handle(Weather(MONDAY, 5, station="lake"))


def test_weather_helps_and_further_fields_do_no_harm():
    every = [Weather(t, c, 60, 3, 100, 50) for t, c in zip(TIMES, TEMPERATURE, strict=True)]
    alone = [Weather(w.time, w.temperature) for w in every]
    without, *others = (
        np.abs(errors(run(area_with(model="rls"), weather + READINGS), 2, 7)).mean()
        for weather in ([], alone, every)
    )
    assert max(others) < 0.8 * without


def test_a_far_future_row_does_not_end_the_waiting_for_weather():
    area = area_with()
    assert not area.awaits_weather(READINGS[0])
    run(area, [Weather(t, 5) for t in TIMES[:30]] + [Weather(MONDAY + 300 * DAY, 5)])
    run(area, READINGS[:29])
    assert [area.awaits_weather(READINGS[i]) for i in (29, 30, 100)] == [False, True, False]
    run(area, READINGS[29:70])
    assert area.awaits_weather(READINGS[70])


def test_weather_that_came_too_late_is_waited_for_next_time():
    area = area_with()
    run(area, [*READINGS[:5], Weather(TIMES[4], 5)])
    assert area.awaits_weather(READINGS[5])


def test_weather_is_taken_ahead_of_the_readings_that_end_a_long_silence():
    area, later = area_with(), MONDAY + 700 * DAY
    run(area, [*READINGS[:30], Weather(later + 2 * HOUR, 7)])
    run(area, [Reading(later, 1), Reading(later + HOUR, 1)])
    assert seen(area, frame.TEMPERATURE, later + 2 * HOUR) == 7


def test_a_first_reading_with_a_wrong_time_costs_no_weather():
    area = area_with()
    run(area, [Weather(TIMES[2], 7), Reading(MONDAY + 900 * DAY, 1), Weather(TIMES[3], 9)])
    run(area, READINGS[:2])
    assert [seen(area, frame.TEMPERATURE, t) for t in TIMES[2:4]] == [7, 9]


def test_distant_values_give_up_their_room_and_near_ones_do_not(monkeypatch):
    monkeypatch.setattr("gridahead.engine.inputs.vintages.held.MOST_VALUES", 10)
    area = area_with()
    run(area, READINGS[:2] + [Weather(MONDAY + day * DAY, 5) for day in range(500, 510)])
    run(area, [Weather(t, 5) for t in TIMES[2:12]])
    with pytest.raises(InvalidEvent, match="too many"):
        area.handle(Weather(TIMES[60], 5))


def test_own_series_help_equally_at_any_scale():
    def error(offset, scale):
        own = zip(TIMES, TEMPERATURE, strict=True)
        events = [Schedule(t, series={"x": offset + scale * c}) for t, c in own]
        outputs = run(area_with(model="rls", series=("x",)), events + READINGS)
        return np.abs(errors(outputs, 2, 7)).mean()

    usual = error(0, 1)
    assert usual < 0.7 * error(3, 0)
    assert [error(1e12, 1e9), error(0, 1e-9)] == pytest.approx([usual] * 2, rel=1e-3)


def test_a_base_forecast_is_used_by_vintage():
    area, time = area_with(), TIMES[12]
    run(area, [Schedule(time, mw, issued_at=TIMES[hour]) for hour, mw in ((2, 900), (8, 950))])
    run(area, READINGS[:7])
    assert seen(area, frame.BASE_FORECAST, time) == 900
    area.handle(READINGS[7])
    assert seen(area, frame.BASE_FORECAST, time) == 950


@pytest.mark.parametrize(("factor", "hours"), [(0, 1), (0, 48), (1.5, 1), (1000, 5), (-1, 3)])
def test_a_gross_error_in_the_base_forecast_counts_as_none_but_is_reported(factor, hours):
    def replay(wrong):
        base = [
            Schedule(t, wrong(mw) if 300 <= i < 300 + hours else 20 * mw)
            for i, (t, mw) in enumerate(zip(TIMES[:480], LOAD, strict=False))
        ]
        return run(area_with(model="rls"), base + READINGS[:380])

    spoiled, absent = replay(lambda mw: 20 * factor * mw), replay(lambda mw: None)
    assert exactly(forecasts(spoiled)) == exactly(forecasts(absent))
    reported = [o.base_forecast for o in only(Outcome, spoiled)]
    assert reported[299:301] == [20 * LOAD[299], 20 * factor * LOAD[300]]

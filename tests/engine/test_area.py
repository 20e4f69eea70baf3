"""The rules for readings that do not come in their turn, and for a silent meter."""

import numpy as np
import pytest

from gridahead.engine import (
    Area,
    AreaSettings,
    IncompatibleState,
    InvalidEvent,
    Notice,
    Outcome,
    Reading,
    Schedule,
    Weather,
)
from gridahead.engine.core.outputs import P10, P90
from support.areas import (
    DAY,
    HOUR,
    MONDAY,
    area_with,
    events_of,
    exactly,
    forecasts,
    only,
    run,
    simulate,
)

READINGS = events_of(*simulate(12)[:2])


def issued(events, model="rls"):
    return exactly(forecasts(run(area_with(model=model), events)))


def state_of(area):
    return {name: chunk.tobytes() for name, chunk in area.snapshot().items()}


def test_each_reading_sets_off_the_next_two_hours():
    (ham,) = forecasts(area_with().handle(Reading(MONDAY, 5.0)))
    assert (ham.market, ham.issued_at, ham.quality) == ("HAM", MONDAY + HOUR, ("warming_up",))
    assert (list(ham.times), list(ham.leads)) == ([MONDAY + HOUR, MONDAY + 2 * HOUR], [1, 2])


def test_a_delayed_meter_sets_off_a_later_forecast():
    (ham,) = forecasts(area_with(meter_delay=90).handle(Reading(MONDAY, 5.0)))
    assert ham.issued_at == ham.start == MONDAY + 3 * HOUR


def test_a_repeated_reading_changes_nothing():
    area = area_with(model="rls")
    run(area, READINGS)
    before = state_of(area)
    assert {notice.kind for notice in run(area, READINGS)} == {"duplicate"}
    assert state_of(area) == before


def test_swapped_readings_are_put_in_order():
    swapped = [*READINGS[:100], READINGS[101], READINGS[100], *READINGS[102:]]
    assert issued(swapped) == issued(READINGS)


@pytest.mark.parametrize("place", [0, 100])
def test_one_timestamp_far_in_the_future_changes_nothing(place):
    stray = Reading(MONDAY + 4000 * DAY, 1000.0)
    outputs = run(area_with(model="rls"), [*READINGS[:place], stray, *READINGS[place:]])
    assert exactly(f for f in forecasts(outputs) if f.start < stray.time) == issued(READINGS)
    if place:
        assert only(Notice, outputs) == [Notice("test", stray.time, "far_future", 1000.0, None)]


def test_one_timestamp_hours_ahead_yields_to_the_real_reading():
    stray = Reading(READINGS[105].time, READINGS[100].load)
    assert issued([*READINGS[:101], stray, *READINGS[101:]]) == issued(READINGS)


def test_a_gap_stops_no_forecast_but_widens_and_marks_it():
    whole, gapped = (
        forecasts(run(area_with(model="rls"), events), "HAM")
        for events in (READINGS, READINGS[:250] + READINGS[255:])
    )
    assert [f.issued_at for f in gapped] == [f.issued_at for f in whole]
    assert [i for i, f in enumerate(gapped) if "missing_reading" in f.quality] == [*range(250, 255)]
    usual, wider = (np.ptp(run[254].points[0, [P10, P90]]) for run in (whole, gapped))
    assert wider > 1.5 * usual


def test_the_clock_gives_the_forecasts_that_a_gap_would():
    area = area_with(model="rls")
    outputs = (
        run(area, READINGS[:100]) + area.advance(READINGS[200].time) + run(area, READINGS[200:])
    )
    assert exactly(forecasts(outputs)) == issued(READINGS[:100] + READINGS[200:])


def test_readings_that_miss_their_forecast_are_still_learnt():
    area = area_with(model="rls")
    run(area, READINGS[:100])
    area.advance(READINGS[130].time)
    outputs = run(area, READINGS[100:130])
    assert [o.actual for o in only(Outcome, outputs, fault=None)] == [
        r.load for r in READINGS[100:130]
    ]
    assert forecasts(outputs) == []


@pytest.mark.parametrize(("kind", "gap"), [("late", 1), ("revised", 0)])
def test_a_reading_for_a_closed_interval_amends_the_history(kind, gap):
    area = area_with()
    run(area, READINGS[:100] + READINGS[100 + gap : 110])
    assert [n.kind for n in area.handle(Reading(READINGS[100].time, 987.0))] == [kind]
    (week_later,) = only(Outcome, run(area, READINGS[110:]), time=READINGS[268].time)
    assert week_later.standing[0, 0] == 987


def test_a_reading_older_than_any_revision_is_reported():
    area = area_with()
    run(area, READINGS)
    assert [n.kind for n in area.handle(Reading(MONDAY - 34 * DAY, 1.0))] == ["too_old"]


def test_a_long_silence_is_skipped():
    area = area_with(model="rls")
    run(area, READINGS)
    later = [Reading(r.time + 700 * DAY, r.load) for r in READINGS]
    hams = forecasts(run(area, later), "HAM")
    assert [f.issued_at - HOUR for f in hams] == [r.time for r in later]
    assert hams[-2].points[0, 0] == pytest.approx(later[-1].load, rel=0.05)


def test_finishing_takes_a_last_reading_after_a_gap():
    area = area_with()
    run(area, [*READINGS[:50], READINGS[53]])
    assert forecasts(area.finish())[-1].issued_at == READINGS[54].time


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (Reading(MONDAY + 12 * DAY, float("inf")), "load is inf"),
        (Reading(MONDAY + 12 * DAY, 1.0, float("nan")), "pv is nan"),
        (Reading(-3600, 1.0), "1970 to 2199"),
        (Weather(MONDAY + 12 * DAY, humidity=50, temperature=290), "temperature is 290"),
        (Weather(MONDAY + 9000 * DAY, temperature=1), "3650 days"),
        (Schedule(MONDAY + 12 * DAY, position=1, series={"price": 3}), "'price' is not named"),
    ],
)
def test_a_bad_event_is_refused_with_its_cause_and_changes_nothing(event, cause):
    area = area_with()
    run(area, READINGS)
    before = state_of(area)
    with pytest.raises(InvalidEvent, match=cause):
        area.handle(event)
    assert state_of(area) == before


def test_state_that_does_not_fit_the_settings_is_refused():
    area = area_with(model="rls")
    run(area, READINGS)
    with pytest.raises(IncompatibleState):
        Area("test", AreaSettings(model="rls", interval=30), area.snapshot())

import numpy as np
import pytest

from gridahead.engine import Area, Reading, Schedule, Unexplained, Weather
from gridahead.engine.core.outputs import BID, FORECAST, P05, P10, P90, P95, POSITION
from support.areas import (
    DAY,
    HOUR,
    area_with,
    at,
    events_of,
    exactly,
    forecasts,
    in_batches,
    run,
    simulate,
)

TIMES, LOAD, TEMPERATURE = simulate(80)
NOON = 24 * 40 + 12


def learnt(count=NOON, **settings):
    area = area_with(**settings)
    return area, run(area, events_of(TIMES[:count], LOAD[:count]))


def test_it_begins_as_ham_and_changes_nothing():
    area, outputs = learnt(model="blend", tariff="takeda")
    now = int(TIMES[NOON])
    (outlook,) = area.outlook()
    assert (outlook.market, outlook.issued_at, outlook.start) == ("OUTLOOK", now, now)
    assert len(outlook.points) == 36
    assert (outlook.points[:2] == forecasts(outputs, "HAM")[-1].points).all()
    # A revision and a book size wait, and are taken in by the outlook alone.
    area.handle(Reading(now - 3 * HOUR, LOAD[NOON - 3] * 1.05))
    area.handle(Schedule(now + DAY, book_size=5, issued_at=now + HOUR))
    before = area.snapshot()
    assert area.outlook()[0].points[0, FORECAST] != outlook.points[0, FORECAST]
    area.outlook(now + 30 * HOUR)
    np.testing.assert_equal(area.snapshot(), before)
    later = events_of(TIMES[NOON : NOON + 30], LOAD[NOON : NOON + 30])
    assert exactly(run(area, later)) == exactly(run(Area("test", area.settings, before), later))


def test_it_sees_the_weather_and_the_positions_known_by_its_time():
    area, now = area_with(model="rls"), int(TIMES[NOON])
    events = events_of(TIMES, LOAD, TEMPERATURE)
    dam = forecasts(run(area, events[: events.index(Reading(now, LOAD[NOON]))]), "DAM")[-1]
    for time, usual in zip(dam.times, TEMPERATURE[NOON + 12 :], strict=False):
        area.handle(Weather(time, usual - 5, issued_at=now + 600))
    area.handle(Schedule(dam.start, position=700, issued_at=now + 600))
    early, late = (area.outlook(now + wait)[0].points[12:] for wait in (599, 600))
    assert early[:, FORECAST] == pytest.approx(dam.points[:, FORECAST], rel=0.01)
    assert late[:, FORECAST].mean() > 1.03 * early[:, FORECAST].mean()
    assert late[:, POSITION].tolist() == [700, *dam.points[1:, BID]]


def test_before_the_gate_tomorrows_position_is_its_own_bid():
    (outlook,) = learnt(NOON - 6)[0].outlook()
    assert (outlook.points[18:, POSITION] == outlook.points[18:, BID]).all()


@pytest.mark.parametrize("model", ["blend", "rls", "ensrf", "reforecast"])
def test_its_band_holds_at_other_times_of_day_as_at_the_gate(model):
    area, inside = area_with(model=model, revision_days=0), {2: [], 10: [], 21: []}
    for event in events_of(TIMES, LOAD, TEMPERATURE):
        area.handle(event)
        count = (event.time - TIMES[0]) // HOUR + 1
        if isinstance(event, Reading) and 24 * 50 < count < 24 * 78 and count % 24 in inside:
            points = area.outlook()[0].points
            actual = LOAD[count : count + len(points)]
            inside[count % 24] += [*(points[:, P10] <= actual) & (actual <= points[:, P90])]
    night, gate, evening = map(np.mean, inside.values())
    assert gate == pytest.approx(0.8, abs=0.1)
    assert [night, evening] == pytest.approx([gate, gate], abs=0.07)


@pytest.mark.parametrize(
    "settings",
    [{}, {"meter_delay": 1920}, {"hours": 36}, {"interval": 15, "days": 3}, {"gate": "24:00"}],
)
@pytest.mark.parametrize("silence", [0, 3 * DAY])
def test_it_reaches_the_end_of_tomorrow_for_each_target(settings, silence):
    area = area_with(model="rls", timezone="Europe/Paris", latitude=48, longitude=2, **settings)
    now, end = at("2024-03-30T22:00+01:00"), at("2024-04-01T00:00+02:00")
    first = now - silence - 5 * DAY - 60 * area.settings.meter_delay
    times, load, _ = simulate(5, area.settings.interval, start=first)
    pv = np.maximum(-90 * np.cos(times / DAY * 2 * np.pi) - 20, 0)
    run(area, map(Reading, times.tolist(), load.tolist(), pv.tolist()))
    found = area.outlook(now + 60)
    assert {one.target for one in found} == {"load", "pv", "net_load"}
    for one in found:
        assert (one.start, one.times.stop) == (now, end)
        assert np.isfinite(one.points).all()
        assert (np.diff(one.points[:, P05 : P95 + 1]) >= 0).all()
        assert one.target == "pv" or "fallback" not in one.quality
        assert one.target == "pv" or ("missing_reading" in one.quality) == bool(silence)
    points = {one.target: one.points[:, FORECAST] for one in found}
    assert points["net_load"] == pytest.approx(points["load"] - points["pv"], rel=1e-4)


def test_it_uses_readings_received_since_the_last_issue():
    area, readings = area_with(model="rls"), in_batches(TIMES[:960], LOAD[:960], hour=8.5)
    run(area, [Reading(one.time, one.load, None, int(one.received_at)) for one in readings])
    (outlook,) = area.outlook(int(readings[-1].received_at))
    assert outlook.points[:, FORECAST] == pytest.approx(LOAD[968:1008], rel=0.15)


def test_it_needs_recent_readings_and_a_time_that_is_not_past():
    with pytest.raises(Unexplained, match="no readings"):
        area_with().outlook()
    area, now = learnt(100)[0], int(TIMES[100])
    for time, cause in ((now + 4 * DAY, "too old"), (now - 1, "is past"), (-1, "1970")):
        with pytest.raises(Unexplained, match=cause):
            area.outlook(time)
    area.advance(now + 9 * DAY)  # the service goes on through a silence, and so does the outlook
    assert "missing_reading" in area.outlook(now + 9 * DAY + HOUR)[0].quality

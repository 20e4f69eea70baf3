"""The clock issues forecasts, and readings only inform them."""

import numpy as np
import pytest
from msgspec.structs import replace

from gridahead.engine import Alert, Area, InvalidEvent, Notice, Outcome, Reading
from gridahead.engine.core.outputs import P95
from support.areas import (
    DAY,
    HOUR,
    MONDAY,
    area_with,
    as_received,
    dam_error,
    events_of,
    exactly,
    forecasts,
    in_batches,
    only,
    run,
    simulate,
    weather_of,
)

TIMES, LOAD, TEMPERATURE = simulate(30)
BATCHES = in_batches(TIMES, LOAD)


def values(outputs):
    return {(f.issued_at, f.market): f.points[:, : P95 + 1].tolist() for f in forecasts(outputs)}


@pytest.mark.parametrize("promise", [0, 32 * 60])
def test_daily_batches_give_every_forecast_once_and_none_before_the_first_delivery(promise):
    area = area_with(meter_delay=promise)
    outputs = run(area, BATCHES) + area.finish()
    first, last = BATCHES[0].received_at, BATCHES[-1].received_at
    assert [f.issued_at for f in forecasts(outputs, "HAM")] == [*range(first, last + 1, HOUR)]
    assert [o.actual for o in only(Outcome, outputs)] == LOAD[24:].tolist()


@pytest.mark.parametrize("promise", [0, 32 * 60])
@pytest.mark.parametrize(("second", "first_to_know"), [(0, 8), (1, 9)])
def test_a_forecast_uses_all_that_was_received_by_its_time_and_nothing_else(
    promise, second, first_to_know
):
    def issued(factor):
        readings = [replace(r, received_at=r.received_at + second) for r in BATCHES[:264]]
        readings[239] = replace(readings[239], load=factor * readings[239].load)
        return values(run(area_with(model="rls", meter_delay=promise), readings))

    before, after = issued(1), issued(1.03)
    changed = [time for (time, market), points in before.items() if after[time, market] != points]
    assert min(changed) == MONDAY + 10 * DAY + first_to_know * HOUR


def test_readings_received_as_their_intervals_end_are_on_the_promised_timing():
    plain = events_of(TIMES, LOAD)
    stamped = [replace(reading, received_at=reading.time + HOUR) for reading in plain]
    one, other = (forecasts(run(area_with(model="rls"), each)) for each in (plain, stamped))
    assert exactly(one) == exactly(other)


def test_the_order_within_a_delivery_changes_no_forecast():
    backwards = sorted(BATCHES[24:240], key=lambda r: (r.received_at, -r.time))
    one, other = (
        run(area_with(model="rls"), BATCHES[:24] + each) for each in (BATCHES[24:240], backwards)
    )
    assert values(one) == values(other)


def test_load_and_pv_may_come_in_batches_of_their_own():
    both = [
        replace(r, pv=max(50 * np.sin((i % 24 - 6) * np.pi / 12), 0))
        for i, r in enumerate(BATCHES[:168])
    ]
    halves = [replace(r, pv=None) for r in both] + [replace(r, load=None) for r in both]
    halves.sort(key=lambda r: r.received_at)
    one, other = (forecasts(run(area_with(model="rls"), each)) for each in (both, halves))
    assert {forecast.target for forecast in one} == {"load", "pv", "net_load"}
    assert exactly(one) == exactly(other)


@pytest.mark.parametrize("promise", [0, 32 * 60])
def test_a_meter_is_stale_only_while_a_batch_is_overdue(promise):
    missing = MONDAY + 21 * DAY + 8 * HOUR
    readings = [
        replace(r, received_at=missing + DAY) if r.received_at == missing else r for r in BATCHES
    ]
    outputs = run(area_with(meter_delay=promise), readings)
    stale = [a for a in only(Alert, outputs, kind="stale") if a.issued_at > MONDAY + 7 * DAY]
    assert [a.state for a in stale] == ["firing", "resolved"]
    assert missing <= stale[0].issued_at <= missing + HOUR
    assert stale[1].issued_at == missing + DAY


def test_batches_are_forecast_from_as_well_without_a_promise_as_with_one():
    free, promised = (
        dam_error(
            run(
                area_with(model="rls", meter_delay=delay), weather_of(TIMES, TEMPERATURE) + BATCHES
            ),
            TIMES,
            LOAD,
            10,
        )
        for delay in (0, 32 * 60)
    )
    assert free < 1.1 * promised < 0.025


def test_a_history_that_is_received_at_once_is_practised_on_in_silence():
    received = int(TIMES[-1]) + HOUR
    plain = events_of(TIMES, LOAD)
    outputs = run(area_with(model="rls"), [replace(r, received_at=received) for r in plain])
    (ham,) = forecasts(outputs)
    expected = forecasts(run(area_with(model="rls"), plain))[-1]
    assert ham.issued_at == received
    assert np.array_equal(ham.points[:, : P95 + 1], expected.points[:, : P95 + 1])
    assert not only(Outcome, outputs)


def test_on_a_real_clock_an_early_reading_sets_off_nothing_ahead_of_it():
    area = area_with(meter_delay=34 * 60)
    for reading in BATCHES[:120]:
        sent_at = reading.received_at + 20
        outputs = area.handle(replace(reading, received_at=None), sent_at)
        assert all(forecast.issued_at <= sent_at for forecast in forecasts(outputs))
    assert (area.next_issue, area.watermark) == (sent_at - 20 + HOUR, MONDAY + 5 * DAY)
    assert not area.awaits_reading


def test_an_old_message_never_undoes_a_newer_one():
    area, first = area_with(), BATCHES[100]
    run(area, BATCHES[:168])
    final = replace(first, load=987.0, received_at=BATCHES[167].received_at)
    assert [n.kind for n in run(area, [final, first, final])] == [
        "revised",
        "outdated",
        "duplicate",
    ]
    (week_later,) = only(Outcome, run(area, BATCHES[168:]), time=first.time + 7 * DAY)
    assert week_later.naive == 987


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"received_at": int(TIMES[48])}, "before the interval's end"),
        ({"received_at": MONDAY + 400 * DAY}, "over 45 days after"),
        ({"received_at": -1}, "1970 to 2199"),
        ({"reading_minutes": 30}, "must be 60 in this area"),
    ],
)
def test_a_bad_reading_is_refused_with_its_cause_and_changes_nothing(change, cause):
    area = area_with()
    run(area, BATCHES[:48])
    before = area.snapshot()
    with pytest.raises(InvalidEvent, match=cause):
        area.handle(replace(BATCHES[48], **change))
    np.testing.assert_equal(area.snapshot(), before)


def test_the_first_delivery_after_a_long_silence_is_learnt_from():
    area = area_with(model="rls")
    run(area, BATCHES)
    later = in_batches(TIMES[:72] + 700 * DAY, LOAD[:72])
    outputs = run(area, later) + area.finish()
    assert {notice.kind for notice in only(Notice, outputs)} == {"late"}
    assert forecasts(outputs)[0].issued_at == later[0].received_at
    assert forecasts(outputs)[-1].points[0, 0] == pytest.approx(LOAD[80], rel=0.1)


def test_hourly_readings_serve_a_finer_area():
    times, load, temperature = simulate(35, interval=15)
    fine, weather = events_of(times, load), weather_of(times, temperature)
    means = load[: 96 * 28].reshape(-1, 4).mean(axis=1).tolist()
    hourly = [
        Reading(int(t), mw, reading_minutes=60) for t, mw in zip(times[::4], means, strict=False)
    ]
    whole, mixed = (
        run(area_with(model="rls", interval=15), weather + each)
        for each in (fine, hourly + fine[96 * 28 :])
    )
    shared_out = [o.actual for o in only(Outcome, mixed)][: 96 * 27]
    assert np.reshape(shared_out, (-1, 4)).mean(axis=1) == pytest.approx(means[1:][: 24 * 27])
    assert dam_error(mixed, times, load, 7) < 1.25 * dam_error(whole, times, load, 7)
    assert "warming_up" not in forecasts(mixed)[-600].quality


def test_hours_extends_the_hour_ahead_forecast_and_leaves_its_first_two_as_they_were():
    events = events_of(TIMES, LOAD, TEMPERATURE)
    near, far = (run(area_with(model="blend", hours=hours), events) for hours in (2, 36))
    assert {len(ham.points) for ham in forecasts(far, "HAM")} == {36}
    assert values(forecasts(far, "DAM")) == values(forecasts(near, "DAM"))
    assert np.array_equal(forecasts(far)[-1].points[:2], forecasts(near)[-1].points)
    horizons = area_with(hours=36).settings.horizons
    assert horizons == (*(f"HAM{n}" for n in (1, 2, 3, 4, 6, 9, 12, 18, 24, 36)), "DAM")
    last = only(Outcome, far)[-1]
    (issued,) = (f for f in forecasts(far, "HAM") if f.issued_at == last.time - 8 * HOUR)
    assert np.array_equal(last.standing[horizons.index("HAM9")], issued.points[8])
    misses = np.array([o.standing[:, 0] / o.actual - 1 for o in only(Outcome, far)[-168:]])
    assert np.abs(misses).mean(axis=0).max() < 0.02


def test_batches_that_come_sooner_than_the_history_was_learnt_at_are_forecast_from_at_once():
    weather, switch = weather_of(TIMES, TEMPERATURE), 24 * 25
    always, switched = (
        dam_error(run(area_with(model="rls", meter_delay=32 * 60), weather + each), TIMES, LOAD, 3)
        for each in (BATCHES, events_of(TIMES[:switch], LOAD[:switch]) + BATCHES[switch:])
    )
    assert switched < 1.5 * always


def hourly(times=TIMES, load=LOAD):
    return [replace(reading, reading_minutes=60) for reading in events_of(times, load)]


def test_a_coarse_reading_sent_as_it_starts_is_not_learnt_before_its_forecasts():
    area, outputs = area_with(model="rls", interval=15), []
    for reading in hourly(TIMES[:240], LOAD[:240]):
        outputs += area.handle(reading, sent_at=reading.time)
        assert area.watermark <= area.next_issue
    assert min(f.points[:, 0].min() for f in forecasts(outputs)[-100:]) > 0.8 * LOAD.min()


@pytest.mark.parametrize("place", [0, 240])
def test_a_coarse_reading_with_a_wrong_year_does_not_move_the_clock(place):
    area, readings = area_with(interval=15), hourly()
    readings.insert(place, replace(readings[240], time=readings[240].time + 365 * DAY))
    outputs = run(area, readings)
    assert area.watermark == TIMES[-1] + HOUR
    assert [n.kind for n in only(Notice, outputs)] == ["far_future"] * bool(place)


def test_coarse_readings_go_on_after_a_long_gap():
    area, readings = area_with(interval=15), hourly()
    outputs = run(area, readings[:240] + readings[360:])
    assert area.watermark == TIMES[-1] + HOUR
    assert not only(Notice, outputs)
    assert sum(o.fault == "missing" for o in only(Outcome, outputs)) == 4 * 120


@pytest.mark.slow
def test_a_corrected_coarse_reading_leaves_no_trace_in_the_next():
    def last_bid(factor):
        bad = TIMES[600] // DAY == TIMES // DAY
        first = in_batches(TIMES, LOAD * np.where(bad, factor, 1))
        readings = as_received(first, in_batches(TIMES[bad], LOAD[bad], 3))
        area = area_with(interval=15)
        outputs = run(area, [replace(reading, reading_minutes=60) for reading in readings])
        week = [o.naive for o in only(Outcome, run(area, later)) if o.time >= TIMES[624] + 7 * DAY]
        return [*week[:8], *forecasts(outputs, "DAM")[-1].points[:, 0]]

    later = hourly(TIMES[:96] + 30 * DAY, LOAD[:96])
    later = [replace(reading, received_at=reading.time + 2 * DAY) for reading in later]
    assert last_bid(1000) == pytest.approx(last_bid(1))


def test_a_first_delivery_that_takes_some_seconds_is_learnt_whole():
    times, load, _ = simulate(100)
    begins, area = int(times[-1]) + 9 * HOUR - 5, area_with()
    readings = [
        replace(reading, received_at=begins + i // 100)
        for i, reading in enumerate(events_of(times, load))
    ]
    outputs = run(area, readings) + area.advance(begins + 3 * HOUR)
    assert not only(Notice, outputs)
    assert "warming_up" not in forecasts(outputs)[-1].quality


def test_a_reading_with_no_time_of_receipt_does_not_undo_a_correction():
    area, time = area_with(), int(TIMES[-30])
    run(area, events_of(TIMES, LOAD))
    assert area.handle(Reading(time, 900.0, received_at=time + 30 * HOUR))[-1].kind == "revised"
    assert area.handle(Reading(time, LOAD[-30]))[-1].kind == "outdated"


def test_a_shorter_meter_delay_can_be_set_in_an_outage():
    area = area_with(model="rls", meter_delay=72 * 60)
    run(area, events_of(TIMES, LOAD))
    area.advance(int(TIMES[-1]) + 7 * DAY)
    settings = replace(area.settings, meter_delay=0)
    area, _ = Area.refitted("test", settings, area.snapshot(), area.settings)
    area.handle(Reading(int(TIMES[-5]), 900.0))
    bids = forecasts(area.advance(int(TIMES[-1]) + 10 * DAY), "DAM")
    assert [bid.quality for bid in bids] == 3 * [("missing_reading",)]


def test_a_change_of_interval_keeps_the_batch_that_waits_to_be_learnt():
    area = area_with()
    run(area, as_received(in_batches(TIMES, 0.9 * LOAD), in_batches(TIMES[:-48], LOAD[:-48], 3)))
    settings = replace(area.settings, interval=30)
    area, lost = Area.refitted("test", settings, area.snapshot(), area.settings)
    assert (area.watermark, lost) == (TIMES[-1] + HOUR, set())


def test_history_sent_after_the_first_reading_outlasts_later_revisions():
    times, load, _ = simulate(70)
    first, area = 44 * 24, area_with()
    live = [replace(r, received_at=r.time + HOUR) for r in events_of(times, load)]
    history = [replace(r, received_at=live[first + 1].received_at + 5) for r in live[:first]]
    run(area, [*live[first : first + 2], *history, *live[first + 2 :]])
    area = Area("test", area.settings, area.snapshot())
    area.handle(Reading(live[-5].time, 900.0, received_at=live[-1].received_at + 1))
    assert "warming_up" not in forecasts(area.advance(int(times[-1]) + 2 * HOUR))[-1].quality
    assert area.snapshot()["load.status"][0] >= len(times) - 1

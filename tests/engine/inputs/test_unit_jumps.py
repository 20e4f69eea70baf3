"""A probable change of unit never reaches a bid until it is confirmed, or has lasted."""

import numpy as np
import pytest

from gridahead.engine import Alert, Reading, Schedule
from gridahead.engine.core.outputs import BID, P95
from gridahead.engine.inputs.unit_jumps import HOLD_DAYS
from support.areas import (
    DAY,
    HOUR,
    area_with,
    as_received,
    events_of,
    forecasts,
    in_batches,
    only,
    run,
    simulate,
)

TIMES, LOAD, _ = simulate(40)
AT = 24 * 23


def jumped(factor, days=99, load=LOAD):
    return load * np.where((TIMES[AT] <= TIMES) & (TIMES[AT] + days * DAY > TIMES), factor, 1)


def highest(outputs, since=0, until=np.inf):
    issued = (f for f in forecasts(outputs) if since <= f.issued_at < until)
    return max(forecast.points[:, : P95 + 1].max() for forecast in issued)


@pytest.mark.parametrize("factor", [0.001, 10, 1000, 1e6])
def test_a_jump_is_held_marked_and_named_until_it_has_lasted(factor):
    outputs = run(area_with(model="rls"), events_of(TIMES, jumped(factor) / 10))
    fired, resolved = only(Alert, outputs, kind="unit")
    assert (fired.factor, fired.input, fired.issued_at) == (factor, "meter", TIMES[AT + 2])
    assert (resolved.state, resolved.issued_at) == ("resolved", TIMES[AT] + HOLD_DAYS * DAY)
    for forecast in forecasts(outputs)[-500:]:
        held = fired.issued_at <= forecast.issued_at < resolved.issued_at
        assert ("unit_change" in forecast.quality) == held
        level = factor if forecast.issued_at >= resolved.issued_at else 1
        assert 50 * level < forecast.points[0, 0] < 150 * level


@pytest.mark.parametrize(
    "load", [LOAD, LOAD - 1000, np.maximum(LOAD - 950, 0)], ids=["plain", "net", "idle"]
)
def test_a_batch_in_kw_and_its_correction_give_no_absurd_bid(load):
    day = slice(AT, AT + 24)
    readings = as_received(
        in_batches(TIMES, jumped(1000, 1, load)), in_batches(TIMES[day], load[day], 2)
    )
    outputs = run(area_with(model="blend"), readings)
    bids = np.concatenate([f.points[:, BID] for f in forecasts(outputs) if f.start > TIMES[AT]])
    assert np.abs(bids).max() < 3 * load.max()
    fired, resolved = only(Alert, outputs, kind="unit")
    assert (fired.factor, resolved.issued_at - fired.issued_at) == (1000, DAY)


def test_slips_that_recur_do_not_become_a_habit():
    load = LOAD * np.where((TIMES[AT] <= TIMES) & (np.arange(len(LOAD)) // 24 % 2 == 0), 1000, 1)
    assert highest(run(area_with(model="rls"), in_batches(TIMES, load)), since=TIMES[AT]) < 3000


def test_pv_is_held_too():
    pv = np.maximum(50 * np.sin((np.arange(len(TIMES)) % 24 - 6) * np.pi / 12), 0).round(3)
    readings = [
        Reading(int(t), pv=mw) for t, mw in zip(TIMES, jumped(1000, 3, pv).tolist(), strict=True)
    ]
    outputs = run(area_with(model="blend", latitude=0.0, longitude=0.0), readings)
    assert highest(outputs, since=TIMES[AT]) < 500
    assert [(a.target, a.factor) for a in only(Alert, outputs, kind="unit")] == [
        ("pv", 1000),
        ("pv", None),
    ]


@pytest.mark.parametrize("announced", [False, True])
def test_an_operator_can_confirm_a_jump(announced):
    area, readings = area_with(model="rls"), events_of(TIMES[: AT + 30], jumped(1000)[: AT + 30])
    run(area, readings[:AT])
    if announced:
        area.handle(Schedule(int(TIMES[AT]), unit_confirmed=1))
    run(area, readings[AT:])
    area.handle(Schedule(area.watermark, unit_confirmed=not announced))
    (ham,) = forecasts(area.advance(area.watermark + HOUR))
    assert ham.points[0, 0] == pytest.approx(1000 * LOAD[AT + 31], rel=0.1)
    assert "unit_change" not in ham.quality
    assert ("load", "unit", "meter") not in area.firing


def test_a_site_that_runs_again_after_a_long_idle_spell_is_no_change_of_unit():
    times, load, _ = simulate(70)
    load[24 * 20 : 24 * 60] *= 0.05
    assert not only(Alert, run(area_with(model="rls"), events_of(times, load)), kind="unit")


@pytest.mark.parametrize("factor", [1000, 0.001])
@pytest.mark.parametrize("hours", [2, 24])
def test_a_jump_is_not_borne_out_by_the_silence_that_follows_it(factor, hours):
    times, load, _ = simulate(30)
    area = area_with(model="rls")
    run(area, events_of(times, load * np.where(times >= times[-hours], factor, 1)))
    peaks = [
        f.points[:, 0].max() for f in forecasts(area.advance(int(times[-1]) + 10 * DAY), "DAM")
    ]
    assert load.max() / 2 < min(peaks) <= max(peaks) < 2 * load.max()

import numpy as np
import pytest

from gridahead.engine import Alert, Outcome, Reading, Schedule, Tariff
from gridahead.engine.core.memory import Memory
from gridahead.engine.core.outputs import BID, P10, P90, POSITION, RISK_LONG, RISK_SHORT
from gridahead.engine.market.alerts import RISK_FIRES, RISK_RESOLVES, Alerts
from support.areas import HOUR, area_with, events_of, forecasts, only, run, simulate

TIMES, LOAD, TEMPERATURE = simulate(60)
SPELL = slice(1300, 1306)


def outputs_with(positions, **settings):
    schedule = [Schedule(int(t), position=mw) for t, mw in zip(TIMES, positions, strict=True)]
    area = area_with(model="rls", **settings)
    return run(area, schedule + events_of(TIMES, LOAD, TEMPERATURE))


def late_alerts(outputs, kind):
    return [a for a in only(Alert, outputs, kind=kind) if a.time > TIMES[1000]]


@pytest.mark.parametrize(("factor", "side"), [(0.93, "short"), (1.07, "long")])
def test_a_wrong_position_raises_risk_before_delivery_and_a_breach_after(factor, side):
    positions = LOAD.copy()
    positions[SPELL] *= factor
    outputs = outputs_with(positions)
    for kind, notice in (("risk", HOUR), ("breach", -HOUR)):
        fired, resolved = late_alerts(outputs, kind)
        assert (fired.state, fired.side, fired.time) == ("firing", side, TIMES[SPELL.start])
        assert fired.issued_at == fired.time - notice
        assert fired.mw == pytest.approx(0.07 * LOAD[SPELL.start], rel=0.25)
        assert (resolved.state, resolved.time) == ("resolved", TIMES[SPELL.stop])
        assert resolved.since == fired.time


def test_with_a_tariff_a_risk_has_its_expected_cost_and_a_breach_its_realised_one():
    positions = LOAD.copy()
    positions[SPELL] *= 0.9
    outputs = outputs_with(positions, tariff=Tariff(market=50, short=60, short_beyond=90, long=40))
    load = LOAD[SPELL.start]
    cost = 10 * 0.027 * load + 40 * 0.073 * load
    assert only(Outcome, outputs, time=TIMES[SPELL.start])[0].cost == pytest.approx(cost)
    assert late_alerts(outputs, "breach")[0].cost == pytest.approx(cost, rel=1e-5)
    assert late_alerts(outputs, "risk")[0].cost == pytest.approx(cost, rel=0.25)
    assert {alert.cost for alert in only(Alert, outputs_with(positions))} == {None}


def test_a_risk_that_hovers_at_the_limit_alerts_once():
    alerts = Alerts("test", "load", Memory(1))
    chances = [RISK_FIRES - 0.01, RISK_FIRES, RISK_RESOLVES, RISK_FIRES, RISK_RESOLVES - 0.01, 0]
    sent = [a for i, chance in enumerate(chances) for a in alerts.risk(i, i, (chance, 0), 5, 70)]
    assert [(a.state, a.time, a.mw, a.cost) for a in sent] == [
        ("firing", 1, 5, 70),
        ("resolved", 4, 5, 70),
    ]


def test_a_breach_is_a_miss_of_more_than_the_tolerance():
    positions = LOAD.copy()
    positions[[1100, 1200]] /= [1.029, 1.031]
    assert [o.time for o in only(Outcome, outputs_with(positions)) if o.breach] == [TIMES[1200]]
    assert not any(o.breach for o in only(Outcome, outputs_with(positions, tolerance_floor=50)))


def test_a_miss_that_hovers_at_the_limit_alerts_once():
    positions = LOAD.copy()
    positions[SPELL] /= [1.031, 1.029] * 3
    assert [a.state for a in late_alerts(outputs_with(positions), "breach")] == [
        "firing",
        "resolved",
    ]


def test_the_position_is_the_day_ahead_bid_unless_one_is_given():
    outputs = run(area_with(model="rls"), events_of(TIMES, LOAD, TEMPERATURE))
    first, last = forecasts(outputs)[0], only(Outcome, outputs)[-1]
    assert (first.points[:, POSITION] == first.points[:, BID]).all()
    assert last.position == last.standing[0, POSITION] == last.standing[2, BID]


def test_quantiles_and_risks_are_calibrated():
    times, load, temperature = simulate(200, noise=0.025)
    outcomes = only(Outcome, run(area_with(model="rls"), events_of(times, load, temperature)))[
        -2400:
    ]
    actual, points = (
        np.array([o.actual for o in outcomes]),
        np.array([o.standing for o in outcomes]),
    )
    inside = (actual >= points[:, :, P10].T) & (actual <= points[:, :, P90].T)
    assert inside.mean(axis=1) == pytest.approx([0.8] * 3, abs=0.03)
    for side, column in (("short", RISK_SHORT), ("long", RISK_LONG)):
        rate = np.mean([o.breach == side for o in outcomes])
        assert points[:, 1, column].mean() == pytest.approx(rate, abs=0.03)


def test_a_silent_meter_raises_one_stale_alert_until_it_returns():
    area = area_with()
    run(area, events_of(TIMES[:100], LOAD[:100]))
    (fired,) = only(Alert, area.advance(int(TIMES[110])), kind="stale")
    assert (fired.state, fired.input, fired.time) == ("firing", "meter", TIMES[100])
    assert ("load", "stale", "meter") in area.firing
    (resolved,) = only(Alert, area.handle(Reading(int(TIMES[110]), LOAD[110])), kind="stale")
    assert resolved.state == "resolved"

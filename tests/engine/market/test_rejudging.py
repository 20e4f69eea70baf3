import numpy as np
import pytest

from gridahead.engine import Alert, Area, Reading, Schedule
from gridahead.engine.core.outputs import BID
from support.areas import DAY, HOUR, area_with, events_of, exactly, forecasts, only, run, simulate

TIMES, LOAD, TEMPERATURE = simulate(50)
BAD = 1100  # the first of six intervals whose position is a tenth too low
T = int(TIMES[BAD])


def reading(index):
    return Reading(int(TIMES[index]), float(LOAD[index]))


@pytest.fixture(scope="module")
def saved():
    """An area whose next forecast is the first to find the risk."""
    area, positions = area_with(model="rls", tariff="takeda"), LOAD.copy()
    positions[BAD : BAD + 6] *= 0.9
    run(area, [Schedule(int(t), position=mw) for t, mw in zip(TIMES, positions, strict=True)])
    events = events_of(TIMES, LOAD, TEMPERATURE)
    run(area, events[: events.index(reading(BAD - 2))])
    return area.settings, area.snapshot()


def stepped(saved, count):
    area = Area("test", *saved)
    return area, run(area, map(reading, range(BAD - 2, BAD - 2 + count)))


def brief(alerts):
    return [(one.kind, one.side, one.state, one.revision) for one in alerts]


def test_a_risk_follows_the_position_and_each_message_has_its_own_id(saved):
    area, outputs = stepped(saved, 1)
    (fired,) = only(Alert, outputs)
    held, bid = 0.9 * LOAD[BAD], forecasts(outputs, "HAM")[0].points[1, BID]
    assert fired.id.endswith("Z/firing")
    assert area.handle(Schedule(T, position=held)) == []
    assert area.handle(Schedule(T, position=held + 0.05 * fired.mw)) == []
    (less,) = area.handle(Schedule(T, position=held + 0.4 * fired.mw), sent_at=T - 3000)
    assert less.mw == pytest.approx(0.6 * fired.mw, rel=1e-4)
    assert 0 < less.cost < fired.cost
    assert (less.time, less.since, less.issued_at) == (T, T, T - 3000)
    sent = [fired, less, *run(area, [Schedule(T, position=mw) for mw in (bid, held, 1.2 * bid)])]
    assert [one[1:] for one in brief(sent)] == [
        ("short", "firing", 0),
        ("short", "firing", 1),
        ("short", "resolved", 1),
        ("short", "firing", 2),
        ("short", "resolved", 2),
        ("long", "firing", 0),
    ]
    assert len({one.id for one in sent}) == len(sent)
    assert area.firing == [("load", "risk", "long")]


def test_a_long_spell_moves_on_to_the_interval_that_can_still_be_traded(saved):
    area, _ = stepped(saved, 5)
    assert area.handle(Schedule(T, position=0.9 * LOAD[BAD])) == []
    assert area.handle(Schedule(T + DAY, position=1)) == []
    breach, risk = area.handle(Schedule(T, position=LOAD[BAD]))
    assert (risk.since, risk.time, risk.revision) == (T, T + 4 * HOUR, 1)
    assert risk.mw == pytest.approx(0.1 * LOAD[BAD + 4], rel=0.25)
    assert (breach.time, breach.mw) == (T + 2 * HOUR, pytest.approx(0.1 * LOAD[BAD + 2], rel=1e-5))
    bought = area.handle(Schedule(risk.time, position=LOAD[BAD + 4]))
    assert brief(bought) == [("risk", "short", "resolved", 1)]


def test_a_corrected_position_judges_a_breach_again_and_the_latest_vintage_wins(saved):
    area, _ = stepped(saved, 3)
    alerts = area.handle(Schedule(T, position=0.95 * LOAD[BAD], issued_at=T + 4000))
    (smaller,) = only(Alert, alerts, kind="breach")
    assert (smaller.mw, smaller.revision) == (pytest.approx(0.05 * LOAD[BAD], rel=1e-5), 1)
    assert area.handle(Schedule(T, position=LOAD[BAD], issued_at=T + 3900)) == []
    alerts = area.handle(Schedule(T, position=LOAD[BAD], issued_at=T + 4100))
    assert brief(alerts) == [("breach", "short", "resolved", 1)]
    assert alerts[0].cost == 0


def test_buying_the_bid_ends_a_risk_even_where_the_band_is_narrow():
    area = area_with(tolerance=0.0001)
    ham = forecasts(run(area, [Schedule(T, position=1), *map(reading, range(900, BAD - 1))]))[-1]
    (ended,) = only(Alert, area.handle(Schedule(T, position=ham.points[1, BID])), side="short")
    assert (ended.state, ended.mw) == ("resolved", 0)
    assert ended.probability > 0.35


def trading_day():
    """Readings, and dated trades for the intervals around each."""
    rng, events = np.random.default_rng(0), []
    for index in range(BAD - 2, BAD + 22):
        events.append(reading(index))
        for minute, ahead in enumerate(rng.integers(-1, 4, 4).tolist(), 1):
            mw, now = LOAD[index + ahead] * rng.uniform(0.85, 1.1), int(TIMES[index + 1])
            events.append(
                Schedule(int(TIMES[index + ahead]), None, mw, issued_at=now + 60 * minute)
            )
    return events


def test_a_restart_or_a_replay_in_between_changes_no_alert(saved):
    events, reopened, area = trading_day(), [], Area("test", *saved)
    expected = only(Alert, run(Area("test", *saved), events))
    assert sum(one.revision > 0 for one in expected) > 5
    assert len({one.id for one in expected}) == len(expected)
    for number, event in enumerate(events):
        reopened += area.handle(event)
        if number in (12, 63):  # a revision and its undoing force a replay
            run(area, [Reading(int(TIMES[BAD - 9]), 900.0), reading(BAD - 9)])
            area.finish()
        area = Area("test", area.settings, area.snapshot())
    assert exactly(only(Alert, reopened)) == exactly(expected)


def test_how_early_a_dated_position_arrives_changes_no_alert(saved):
    events = trading_day()
    early = sorted(events, key=lambda event: isinstance(event, Reading))
    found = [exactly(only(Alert, run(Area("test", *saved), one))) for one in (events, early)]
    assert found[0] == found[1]

"""Faulty readings are kept from the models, and true changes are followed."""

from collections import Counter

import numpy as np
import pytest

from gridahead.engine import Area, Outcome
from gridahead.engine.inputs.unit_jumps import HOLD_DAYS
from support.areas import (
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

TIMES, LOAD, TEMPERATURE = simulate(44)
AT = 24 * 23 + 8  # a Wednesday morning
DAM = 2


def replay(load, weather=False):
    times = TIMES[: len(load)]
    return run(
        area_with(model="rls"),
        events_of(times, load, TEMPERATURE[: len(load)] if weather else None),
    )


def changed(change, hours=None, days=None):
    load = LOAD[: days and AT + 24 * days].copy()
    span = slice(AT, hours and AT + hours)
    load[span] = change(load[span])
    return load


def faults(outputs):
    return Counter(o.fault for o in only(Outcome, outputs) if o.fault)


def relative_error(outputs, truth, days):
    """Of the day-ahead forecasts for the last `days`."""
    ahead = np.array([o.standing[DAM, 0] for o in only(Outcome, outputs)[-24 * days :]])
    return np.abs(ahead - truth[-24 * days :]).mean() / np.abs(truth[-24 * days :]).mean()


@pytest.mark.parametrize(
    ("fault", "hours", "change"),
    [
        ("spike", 1, lambda mw: 1.5 * mw),
        ("spike", 1, lambda mw: -mw),
        ("spike", 20, lambda mw: 1000 * mw),
        ("zero", 2, lambda mw: 0),
        ("zero", 60, lambda mw: 0),
        ("stuck", 6, lambda mw: LOAD[AT - 1]),
        ("stuck", 120, lambda mw: LOAD[AT - 1]),
    ],
)
def test_a_fault_is_marked_and_teaches_no_more_than_a_gap(fault, hours, change):
    spoiled = replay(changed(change, hours, days=7))
    assert faults(spoiled) == {fault: hours}
    assert sum(f"{fault}_reading" in f.quality for f in forecasts(spoiled, "HAM")) == hours
    gapped = replay(changed(lambda mw: np.nan, hours, days=7))
    assert forecasts(spoiled)[-1].points == pytest.approx(forecasts(gapped)[-1].points, rel=1e-3)


@pytest.mark.parametrize(
    "load",
    [
        LOAD,
        np.round(LOAD / 100),
        np.round(LOAD),
        np.repeat(LOAD[::4], 4),
        np.full(len(LOAD), 5.0),
        np.zeros(len(LOAD)),
        np.maximum(LOAD - 950, 0),
        np.round((LOAD - 1000) / 20),
        np.minimum(LOAD, 1100),
    ],
    ids=["fine", "coarse", "whole", "held", "constant", "off", "nights", "net", "capped"],
)
def test_an_honest_meter_is_believed_once_its_week_is_known(load):
    outcomes = only(Outcome, replay(load))[24 * 15 :]
    assert sum(faults(outcomes).values()) <= 0.005 * len(outcomes)


def test_a_site_that_is_off_at_weekends_is_believed_from_the_third():
    load = LOAD * (np.arange(len(LOAD)) // 24 % 7 < 5)
    assert not faults(only(Outcome, replay(load))[24 * 15 :])["zero"]


@pytest.mark.parametrize("share", [0.1, 0.4, 0.8])
def test_a_weekend_step_is_learnt_and_not_taken_for_a_shift(share):
    load = LOAD * np.where(np.arange(len(LOAD)) // 24 % 7 < 5, 1, share)
    outputs = replay(load, weather=True)
    assert sum(faults(only(Outcome, outputs)[24 * 28 :]).values()) <= 2
    assert relative_error(outputs, load, 7) < 0.1


@pytest.mark.parametrize("ratio", [0.001, 0.6, 1.1, 1.3, 3, 1000])
def test_a_level_shift_is_followed_within_days_and_so_is_its_end(ratio):
    load = changed(lambda mw: ratio * mw, 24 * 10, days=17)
    outputs = replay(load, weather=True)
    during = only(Outcome, outputs)[: AT + 24 * 9]
    assert relative_error(during, load[: len(during)], 3) < 0.06
    assert relative_error(outputs, load, 3) < 0.06
    assert sum(faults(outputs).values()) <= (26 if 0.01 < ratio < 100 else 24 * HOLD_DAYS + 2)


def test_the_end_of_a_spike_that_was_believed_is_no_shift():
    load = LOAD[: AT + 48].copy()
    load[AT - 24 * np.array([0, 2, 7, 9, 14])] = 1.5 * load[AT]  # often enough to be a habit
    outcomes = only(Outcome, replay(load))
    assert outcomes[AT].fault is None
    assert not faults(outcomes[AT:])


def test_a_closed_site_is_forecast_at_zero_and_as_before_once_it_reopens():
    load = changed(lambda mw: 0, 24 * 17)
    outputs = replay(load)
    closed = [f for f in forecasts(outputs) if TIMES[AT + 80] < f.start < TIMES[AT + 24 * 17]]
    late = [f for f in closed if f.issued_at > TIMES[AT + 73]]
    assert late
    assert all("flat_meter" in f.quality and not f.points[:, 0].any() for f in late)
    assert faults(outputs) == {"zero": 72}
    assert relative_error(outputs, load, 2) < 0.1


def test_a_load_that_turns_negative_is_followed():
    outputs = replay(changed(lambda mw: mw - 1500))
    assert np.abs(errors(outputs, 0, 3)).mean() < 30
    assert sum(faults(outputs).values()) < 48


@pytest.mark.parametrize("scale", [2.0**-20, 2.0**7])
def test_scale_changes_nothing_but_the_unit(scale):
    load = changed(lambda mw: 2 * mw, 3, days=2)
    usual, scaled = replay(load), replay(scale * load)
    assert faults(scaled) == faults(usual) == {"spike": 3}
    assert errors(scaled, DAM, 3) / scale == pytest.approx(errors(usual, DAM, 3), abs=0.05)


@pytest.mark.parametrize(("hours", "factor"), [(1, 1e5), (10, 1e5), (10, 0), (24, 1e3), (24, 1e-3)])
def test_garbage_in_the_first_day_does_no_lasting_harm(hours, factor):
    load = LOAD[: 24 * 26].copy()
    load[:hours] *= factor
    assert relative_error(replay(load), load, 3) < 0.06


def test_the_level_follows_a_slow_decline():
    times, load, _ = simulate(150)
    area = area_with()
    outputs = run(area, events_of(times, load * np.exp(-np.arange(len(load)) / 2400)))
    assert area.snapshot()["load.history.level"] < 0.85 * load[:24].mean()
    assert not faults(outputs)


def test_forecasts_do_not_run_away_in_a_long_outage():
    area = area_with(model="rls")
    run(area, events_of(TIMES[:100], LOAD[:100] * np.linspace(1, 1.5, 100)))
    values = np.concatenate([f.points[:, 0] for f in forecasts(area.advance(int(TIMES[-1])))])
    assert 400 < values.min() < values.max() < 2500


@pytest.mark.parametrize("after", [3, 9])
def test_a_restart_around_a_shift_changes_nothing(after):
    events = events_of(TIMES[: AT + 48], changed(lambda mw: 2 * mw, days=2))
    area, store = area_with(model="rls"), {}
    for event in events[: AT + after]:
        area.handle(event)
        keep_changes(area, store)
    copy, rest = Area("test", area.settings, store), events[AT + after :]
    assert exactly(run(copy, rest)) == exactly(run(area, rest))

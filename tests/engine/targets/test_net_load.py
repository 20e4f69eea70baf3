import numpy as np
import pytest

from gridahead.engine import Forecast, Notice, Outcome, Reading, Schedule
from gridahead.engine.core.outputs import FORECAST, P10, P90, POSITION
from support.areas import area_with, exactly, forecasts, only, run, simulate
from support.solar import PLACE, pv_events, simulate_pv

DAM = 2


def sunny_town(days, meter="gross"):
    """Load near 5 MW with 10 MW of PV, so that the net load is negative at midday."""
    table = simulate_pv(days, noise=0.06)
    gross = simulate(days, noise=0.06)[1] / 200
    return table.assign(load=gross - table["pv"] * (meter == "net"))


def outputs_of(events, **settings):
    return run(area_with(**{"model": "rls", **PLACE, **settings}), events)


@pytest.mark.slow
@pytest.mark.parametrize("meter", ["gross", "net"])
def test_a_net_load_that_is_negative_at_midday_has_calibrated_quantiles_of_its_own(meter):
    outputs = outputs_of(pv_events(sunny_town(130, meter)), meter=meter)
    load, pv, net = (
        only(Outcome, outputs, target=target)[-24 * 60 :] for target in ("load", "pv", "net_load")
    )
    actual = np.array([outcome.actual for outcome in net])
    assert actual == pytest.approx([a.actual - b.actual for a, b in zip(load, pv, strict=True)])
    load, pv, net = (np.array([o.standing[DAM] for o in target]) for target in (load, pv, net))
    assert net[:, FORECAST] == pytest.approx(load[:, FORECAST] - pv[:, FORECAST], abs=1e-4)

    midday = net[:, P90] < 0
    assert midday.sum() > 100
    inside = (net[:, P10] <= actual) & (actual <= net[:, P90])
    assert [inside.mean(), inside[midday].mean()] == pytest.approx([0.8, 0.8], abs=0.07)
    widths = [(points[:, P90] - points[:, P10])[midday].mean() for points in (load, pv, net)]
    assert max(widths[:2]) < widths[2] < 0.9 * sum(widths[:2])


@pytest.mark.parametrize(("trades", "expected"), [(None, "net_load"), ("pv", "pv")])
def test_the_position_is_that_of_the_target_traded(trades, expected):
    outputs = outputs_of(pv_events(sunny_town(3).assign(position=1.25)), trades=trades)
    last = forecasts(outputs, "DAM")[3:6]
    assert [f.target for f in last if (f.points[:, POSITION] == 1.25).all()] == [expected]


def test_load_and_pv_may_come_in_separate_readings():
    events = pv_events(sunny_town(6))
    first = next(i for i, event in enumerate(events) if isinstance(event, Reading)) + 1
    apart = [
        part
        for i, r in enumerate(events[first:])
        for part in [Reading(r.time, load=r.load), Reading(r.time, pv=r.pv)][:: 1 if i % 3 else -1]
    ]
    assert exactly(outputs_of(events[:first] + apart)) == exactly(outputs_of(events))


def test_a_silent_pv_meter_holds_up_the_load_only_once():
    table = sunny_town(6)
    table.loc[100:, "pv"] = np.nan
    area, events = area_with(**PLACE), pv_events(table)
    issued = [len(forecasts(area.handle(event), "HAM")) for event in events][-45:]
    assert issued == [3, 0, 6] + [3] * 42


@pytest.mark.parametrize("meter", ["gross", "net"])
def test_repeated_readings_are_known_for_what_they_are(meter):
    area, events = area_with(meter=meter, **PLACE), pv_events(sunny_town(4, meter))
    run(area, events)
    assert {notice.kind for notice in only(Notice, run(area, events))} == {"duplicate"}


@pytest.mark.slow
def test_net_load_may_pass_its_record_when_the_book_is_to_grow():
    table = simulate_pv(60).assign(load=50.0 + np.random.default_rng(0).normal(size=60 * 24))
    area, end = area_with(**PLACE), int(table["time"].iloc[-1])
    area.handle(Schedule(int(table["time"].iloc[0]), book_size=1))
    area.handle(Schedule(end + 3600, book_size=4))
    bid = only(Forecast, run(area, pv_events(table)), market="DAM", target="net_load")[-1]
    assert bid.points[:, 0].min() > 180

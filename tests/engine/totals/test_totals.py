import numpy as np
import pytest
from msgspec.structs import replace

from gridahead.engine import (
    Alert,
    Area,
    Config,
    InvalidEvent,
    InvalidSettings,
    Outcome,
    Reading,
    Report,
    Revision,
    Schedule,
    reports,
)
from gridahead.engine.core.outputs import FORECAST, P10, P90
from support.areas import DAY, HOUR, MONDAY, exactly, forecasts, keep_changes, only, run
from support.portfolios import config_of, loads, stepped

TWO = config_of({"total": "ab"})


def issued(outputs):
    return {(f.target, f.market, f.issued_at, f.start): f for f in forecasts(outputs)}


def reports_of(name, events, config=TWO):
    area = Area(name, config.for_area(name))
    return [one for event in events for one in reports(name, area.handle(event), area.next_issue)]


def test_nested_totals_are_the_sums_of_their_members_in_each_target_and_market():
    a, b, c = loads(4, 3)
    b = [replace(one, pv=max(0.0, one.load - 100)) for one in b]
    c = [Reading(one.time, wind_power=one.load / 10) for one in c]
    config = config_of({"all": ["town", "c"], "town": "ab"}, days=2)
    outputs, _ = stepped(config, {"a": a, "b": b, "c": c})
    own = {name: issued(found) for name, found in outputs.items()}
    terms = {
        "load": [("a", "load", 1), ("b", "load", 1)],
        "pv": [("b", "pv", 1)],
        "wind_power": [("c", "wind_power", 1)],
        "net_load": [("a", "load", 1), ("b", "net_load", 1), ("c", "wind_power", -1)],
    }
    assert {key[:2] for key in own["all"]} == {
        (t, m) for t in terms for m in ("HAM", "DAM", "WEEK")
    }
    assert len(own["all"]) == 4 * len(own["a"])
    for (target, *when), total in own["all"].items():
        parts = (
            sign * own[name][of, *when].points[:, FORECAST] for name, of, sign in terms[target]
        )
        np.testing.assert_allclose(total.points[:, FORECAST], sum(parts), rtol=1e-12)
        assert total.model == "sum"
    last = only(Outcome, outputs["all"], target="net_load")[-1]
    assert last.actual == pytest.approx(a[-1].load + b[-1].load - b[-1].pv - c[-1].wind_power)


@pytest.mark.parametrize("shared", [0.0, 0.9])
def test_a_totals_band_holds_however_alike_its_members_err(shared):
    names = "abcdef"
    members = dict(zip(names, loads(70, len(names), shared), strict=True))
    outputs, _ = stepped(config_of({"total": names}, revision_days=0), members)
    last = only(Outcome, outputs["total"])[-35 * 24 :]
    inside = [one.standing[2, P10] <= one.actual <= one.standing[2, P90] for one in last]
    assert np.mean(inside) == pytest.approx(0.8, abs=0.05)


def streamed(events):
    """What the total answers to its members' reports, as they come one by one."""
    area, heard = Area("total", TWO.for_area("total")), (reports_of(*one) for one in events.items())
    first, *rest = heard
    ahead = len(first) - len(rest[0])
    turns = [first[:ahead], *zip(first[ahead:], *rest, strict=True)]
    return [out for turn in turns for one in turn for out in area.handle(one)] + area.finish()


def test_a_long_gap_is_skipped_in_a_stream_as_in_a_backtest():
    events = {
        name: [*own[:24], *(replace(one, time=one.time + 100 * DAY) for one in own[24:])]
        for name, own in zip("ab", loads(2, 2), strict=True)
    }
    outputs = streamed(events)
    assert forecasts(outputs)[-1].issued_at == MONDAY + 102 * DAY
    assert exactly(outputs) == exactly(stepped(TWO, events)[0]["total"])


def test_a_members_first_reading_far_in_the_future_is_forgotten():
    a, b = loads(2, 2)
    events = {"a": [Reading(MONDAY + 400 * DAY, 100.0), *a], "b": b}
    outputs = streamed(events)
    assert [ham.quality for ham in forecasts(outputs, "HAM")] == [("warming_up",)] * 48
    assert exactly(outputs) == exactly(stepped(TWO, events)[0]["total"])


def test_readings_that_add_up_to_no_power_cost_no_gate():
    a, b = ([replace(one, load=6e6 * one.load) for one in own] for own in loads(1, 2))
    assert len(forecasts(streamed({"a": a, "b": b}), "HAM")) == 24


def test_readings_that_are_reported_again_are_held_once():
    area = Area("total", TWO.for_area("total"))
    report = replace(reports_of("a", loads(1, 1)[0])[-1], forecasts=())
    sizes = set()
    for _ in range(3):
        area.handle(report)
        sizes.add(sum(chunk.nbytes for chunk in area.snapshot().values()))
    assert report.readings
    assert len(sizes) == 1


def test_net_load_is_still_learnt_and_added_up_when_the_last_plant_has_left():
    a, b = loads(11, 2)
    b = [Reading(one.time, pv=max(0.0, one.load - 100)) for one in b[:24]]
    outputs, _ = stepped(config_of({"total": "ab", "top": ["total"]}), {"a": a, "b": b})
    for name in ("total", "top"):
        assert only(Outcome, outputs[name], target="net_load")[-1].actual == a[-1].load
        last = [f.target for f in forecasts(outputs[name], "HAM") if f.issued_at == a[-1].time]
        assert last == ["load", "net_load"]


def test_a_total_may_become_an_area_with_readings_of_its_own():
    a, b = loads(2, 2)
    before = stepped(TWO, {"a": a[:36], "b": b[:36]})[1]["total"]
    area, _ = Area.refitted("total", TWO.defaults, before.snapshot(), before.settings)
    outputs = run(area, [*a[36:40], replace(a[34], load=150.0), *a[40:]])
    assert only(Revision, outputs)[0].actual == 150
    assert [ham.model for ham in forecasts(outputs, "HAM")] == ["naive"] * 12


def test_the_order_of_reports_repeats_and_restarts_change_nothing():
    heard = [reports_of(name, own) for name, own in zip("ab", loads(3, 2), strict=True)]
    area = Area("total", TWO.for_area("total"))
    in_turn = [out for pair in zip(*heard, strict=True) for one in pair for out in area.handle(one)]
    store, outputs = {}, []
    for report in (*heard[0], *heard[0][40:], *heard[1][:30], *heard[1][20:]):
        area = Area("total", TWO.for_area("total"), store)
        outputs += area.handle(report)
        keep_changes(area, store)
    assert exactly(outputs) == exactly(in_turn)
    assert len(forecasts(outputs, "HAM")) == 72


def test_a_silent_members_last_forecast_stands_in_until_it_is_back():
    a, b = (reports_of(name, own) for name, own in zip("ab", loads(4, 2), strict=True))
    area = Area("total", TWO.for_area("total"))
    for pair in zip(a[:40], b[:40], strict=True):
        area.hear(pair)
    assert area.handle(a[40]) == []
    assert (area.awaits_member, area.awaited_members) == (True, ["b"])
    (ham,) = forecasts(area.advance(a[40].time))
    assert "late_member" in ham.quality
    assert ham.points[0, FORECAST] == pytest.approx(
        a[40].forecasts[0].points[0][0] + b[39].forecasts[0].points[1][0]
    )
    (dam,) = forecasts([out for one in a[41:70] for out in area.handle(one)], "DAM")
    assert "late_member" in dam.quality
    assert dam.points[:, FORECAST].mean() == pytest.approx(200, rel=0.05)
    area.hear(b[40:70])
    assert area.handle(a[70]) == []
    outputs = area.handle(b[70])
    assert "late_member" not in forecasts(outputs)[0].quality
    assert len(only(Outcome, outputs, fault=None)) == 31  # the readings that it held up


def test_members_join_and_leave():
    a, b, c = loads(12, 3)
    outputs, areas = stepped(config_of({"total": "abc"}), {"a": a, "b": b[:48], "c": c[72:]})
    hams = {(f.issued_at - MONDAY) // DAY: f for f in forecasts(outputs["total"], "HAM")}
    seen = [
        (round(hams[d].points[0, 0] / 80), {*hams[d].quality} - {"warming_up"}) for d in (1, 5, 11)
    ]
    assert seen == [(2, {"missing_member"}), (3, {"late_member"}), (2, {"missing_member"})]
    before = areas["total"]
    settings = replace(before.settings, members=("c", "a"))
    area, lost = Area.refitted("total", settings, before.snapshot(), before.settings)
    following = Reading(a[-1].time + HOUR, 80.0)
    heard = [reports(name, areas[name].handle(following), None)[0] for name in "ac"]
    assert (lost, forecasts(area.hear(heard))[0].quality) == (set(), ("warming_up",))


def test_a_members_revision_revises_the_total():
    a, b = loads(3, 2)
    revised = Reading(a[50].time, a[50].load + 5, received_at=a[60].time + 60)
    outputs, _ = stepped(TWO, {"a": [*a[:60], revised, *a[60:]], "b": b})
    first = only(Revision, outputs["total"])[0]
    assert (first.time, first.actual) == (a[50].time, pytest.approx(revised.load + b[50].load))


def test_an_alert_names_the_members_that_add_most_and_follows_the_totals_own_position():
    a, b, c = ([replace(one, load=100.0 + one.time % 7) for one in own] for own in loads(9, 3))
    for own, more in ((b, 8), (c, 15), (a, -2)):
        own[-1] = replace(own[-1], load=own[-1].load + more)
    outputs, areas = stepped(config_of({"total": "abc"}), {"a": a, "b": b, "c": c})
    breach = only(Alert, outputs["total"], kind="breach", state="firing")[-1]
    assert (breach.time, breach.side, list(breach.members)) == (a[-1].time, "short", ["c", "b"])
    assert breach.members["c"] == pytest.approx(15, abs=1)
    alerts = areas["total"].handle(
        Schedule(a[-1].time, position=a[-1].load + b[-1].load + c[-1].load)
    )
    assert [(one.kind, one.state) for one in alerts] == [("breach", "resolved")]


def test_a_totals_outlook_is_the_sum_of_its_members():
    _, areas = stepped(TWO, dict(zip("ab", (own[:-19] for own in loads(4, 2)), strict=True)))
    members = {name: areas[name].outlook() for name in "ab"}
    (total,) = areas["total"].outlook(members=members)
    parts = sum(own.points[:, FORECAST] for (own,) in members.values())
    np.testing.assert_allclose(total.points[:, FORECAST], parts, rtol=1e-12)


def test_a_total_takes_no_readings_and_no_strangers_report():
    area = Area("total", TWO.for_area("total"))
    with pytest.raises(InvalidEvent, match="send its readings to its members"):
        area.handle(Reading(MONDAY, 1.0))
    with pytest.raises(InvalidEvent, match="'c' is not among"):
        area.handle(Report(MONDAY, "c"))


@pytest.mark.parametrize(
    ("areas", "cause"),
    [
        ({"x": {"members": ["y"]}, "y": {"members": ["x"]}}, "circle: '.' has the member"),
        (
            {"x": {"members": ["a"]}, "a": {"interval": 30}},
            "interval 60, but its member 'a' has 30",
        ),
        ({"x": {"members": ["a"]}, "a": {"gate": "12:00"}}, "the gate"),
        ({"x": {"members": ["a"]}, "a": {"timezone": "Europe/Paris"}}, "the timezone"),
        (  # their clocks go forward two days apart
            {
                "x": {"members": ["a"], "timezone": "Europe/Athens"},
                "a": {"timezone": "Asia/Jerusalem"},
            },
            "the timezone",
        ),
        ({"x": {"members": ["a", "y"]}, "y": {"members": ["a"]}}, "count 'a' twice"),
        ({"x": {"members": ["a"], "meter": "net"}}, "takes no meter"),
    ],
)
def test_a_portfolio_that_cannot_be_added_up_is_refused(areas, cause):
    with pytest.raises(InvalidSettings, match=cause):
        Config({"areas": areas})


def test_a_member_may_be_in_another_zone_that_keeps_the_same_clock():
    areas = {
        "x": {"members": ["a"], "timezone": "Europe/Paris"},
        "a": {"timezone": "Europe/Berlin"},
    }
    assert Config({"areas": areas}).portfolio.totals_of("a") == ["x"]

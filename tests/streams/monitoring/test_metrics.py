import asyncio

import pytest

from gridahead.engine import Reading, Schedule
from gridahead.engine.core.outputs import iso
from gridahead.streams.monitoring import metrics
from gridahead.streams.monitoring.area_metrics import AreaMetrics
from gridahead.streams.worker import processor
from gridahead.streams.worker.processor import WAVE
from support.rig import CONFIG, end_of, reading, rig_maker

NORTH = {"area": "north", "target": "load"}
DAM = NORTH | {"market": "DAM", "horizon": "DAM"}


@pytest.fixture
def rig():
    with rig_maker() as make:
        yield make()


@pytest.fixture
def clock(monkeypatch):
    """Sets the wall clock, in seconds."""
    return lambda now: monkeypatch.setattr(metrics, "wall_clock", lambda: 1000 * now)


def series_by_area(rig):
    found = {}
    for family in rig.metrics.registry.collect():
        for sample in (sample for sample in family.samples if "area" in sample.labels):
            found.setdefault(sample.labels["area"], []).append((sample.name, sample.labels))
    return found


def breach(rig, area="north"):
    position = Schedule(reading(2).time, position=50.0)
    return [rig.message(position, sent=end_of(0), area=area), *rig.readings(range(3), area)]


def test_forecast_band_and_actual_are_of_one_interval_and_the_sums_agree_with_the_output(rig):
    hours = range(24 * 9)
    rig.worker()(*rig.readings(hours))
    actual = {iso(reading(hour).time): reading(hour).load for hour in hours}
    points = [p for m in rig.output("forecasts.dam") for p in m["points"] if p["time"] in actual]
    assert rig.metric("actual_mw", **NORTH) == actual[points[-1]["time"]]
    for field, name in (("forecast", "mw"), ("p10", "p10_mw"), ("p90", "p90_mw")):
        assert rig.metric(f"forecast_{name}", **DAM) == pytest.approx(points[-1][field], rel=1e-5)
    covered = sum(p["p10"] <= actual[p["time"]] <= p["p90"] for p in points)
    assert 0 < rig.metric("forecasts_covered_total", **DAM) == covered < len(points)
    risk = rig.output()[-1]["points"][1]["risk_short"]
    assert rig.metric("risk_ratio", **NORTH, side="short") == pytest.approx(risk, abs=1e-3)


def test_the_naive_is_the_reading_of_a_week_earlier(rig):
    def sums():
        return [rig.metric(f"naive_{n}_mw_total", **NORTH) for n in ("absolute_error", "actual")]

    work = rig.worker()
    work(*rig.readings(range(200)))
    error, actual = sums()
    load = reading(200 - 168).load + 1.5
    work(rig.message(Reading(reading(200).time, load)))
    assert sums() == pytest.approx([error + 1.5, actual + load])


def test_a_missing_reading_is_counted_and_shows_no_actual(rig):
    rig.worker()(*rig.readings(range(5)), rig.message(Reading(reading(5).time)))
    counts = [rig.metric("readings_total", **NORTH, quality=q) for q in ("good", "missing", "zero")]
    assert counts == [5, 1, 0]
    assert rig.metric("actual_mw", **NORTH) is None


def test_an_open_alert_shows_after_a_restart_until_it_resolves(rig):
    labels = NORTH | {"kind": "breach", "subject": "short"}
    rig.worker()(*breach(rig))
    assert rig.metric("open_alerts", **labels) == 1
    work = rig.worker()
    work()
    assert rig.metric("open_alerts", **labels) == 1
    work(rig.message(Schedule(reading(3).time, position=reading(3).load)), *rig.readings([3]))
    assert rig.metric("open_alerts", **labels) == 0


def test_the_areas_past_the_limit_share_series_and_still_show_their_alerts(rig):
    rig.worker(metric_areas=2)(*(m for area in "abcde" for m in breach(rig, area)))
    assert set(series_by_area(rig)) == {"a", "b", ""}
    labels = {"area": "", "target": "load", "kind": "breach", "subject": "short"}
    assert rig.metric("open_alerts", **labels) == 3
    rig.metrics.forget(["a", "c"])
    assert set(series_by_area(rig)) == {"b", ""}
    assert rig.metric("open_alerts", **labels) == 2


def test_an_areas_series_do_not_grow_with_time(rig):
    work = rig.worker()
    work(*rig.readings(range(200)))
    before = len(series_by_area(rig)["north"])
    work(*rig.readings(range(200, 600)))
    assert len(series_by_area(rig)["north"]) == before < 60


def test_gates_are_missed_in_an_outage_but_not_for_a_silent_meter(rig, clock):
    def missed():
        return [rig.metric("gates_missed_total", area="north", market=m) for m in ("HAM", "DAM")]

    work = rig.worker()
    clock(end_of(0) + 10)
    work(*rig.readings([0]))
    assert rig.metric("forecast_due_timestamp_seconds", area="north") == end_of(1) + 300
    clock(end_of(1) + 301)
    work(now=end_of(1) + 301)
    assert (len(rig.output()), missed()) == (2, [0, 0])
    clock(end_of(12) + 20)
    rig.worker()(*rig.readings(range(2, 13)))
    assert missed() == [10, 1]


@pytest.mark.parametrize(("kind", "age"), [("wall", 0), ("event", 10**7)])
def test_a_feed_of_history_misses_no_gate(rig, clock, kind, age):
    now, work = end_of(71) + 1000, rig.worker(clock=kind)
    clock(now + age)
    for hour in range(72):
        work(rig.message(reading(hour), sent=now))
    assert rig.metric("gates_missed_total", area="north", market="HAM") == 0


def test_a_scrape_leaves_the_event_loop_free_to_change_the_series(rig):
    names = [f"area-{number}" for number in range(100)]
    rig.worker()(*(rig.message(reading(hour), area=name) for name in names for hour in (0, 1)))

    async def churn():
        scrape, turns = asyncio.create_task(rig.metrics.scrape()), 0
        while not scrape.done():
            rig.metrics.forget([f"new-{turns - 2}"] if turns % 2 else [])
            rig.metrics.observe(f"new-{turns % 500}", [], None, 1000)
            turns += 1
            await asyncio.sleep(0)
        return turns, scrape.result()

    turns, text = rig.run(churn())
    assert turns > 1
    assert text.count(b"gridahead_actual_mw{") == len(names)


def test_in_a_rush_the_forecasts_go_out_before_any_area_is_explained(rig, monkeypatch):
    names, sent = [f"area-{number}" for number in range(5 * WAVE)], []
    monkeypatch.setattr(processor, "measure", lambda area: sent.append(len(rig.output())) or {})
    rig.worker()(*(rig.message(reading(0), area=name) for name in names))
    assert sent == [len(names)] * len(names)


def test_an_area_that_first_comes_during_a_scrape_is_not_counted_among_the_other_areas():
    def paced(items):
        collector.stand("new", [("load", "breach", "short")], None)
        return iter(items)

    collector = AreaMetrics(CONFIG, 10, paced)
    samples = [sample for family in collector.collect() for sample in family.samples]
    assert [one for one in samples if not one.labels["area"]] == []

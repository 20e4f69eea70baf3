"""The delivery rules, on a real SQLite store, with the times of sending chosen by the test."""

import json

import pytest

from gridahead.engine import Config, Outcome, Reading, Weather
from gridahead.engine.core.outputs import iso
from gridahead.state import Write
from gridahead.state.encoding import HEAD
from gridahead.streams.formats.wire import Origin
from gridahead.streams.queries.latest import LatestOutputs
from gridahead.streams.worker.records import AT_ONCE, AreaRecords
from support.rig import DAY, START, end_of, reading, rig_maker, weather


@pytest.fixture
def rigs():
    with rig_maker() as make:
        yield make


@pytest.fixture
def rig(rigs):
    return rigs()


def test_redelivered_messages_change_nothing(rig):
    revision = Reading(START, load=1.0)
    messages = [rig.message(event) for event in (*map(reading, range(30)), revision)]
    rig.worker()(*messages)
    sent, record = list(rig.sent), rig.run(rig.store.read("north"))
    rig.worker()(*messages)
    assert rig.sent == sent
    assert rig.run(rig.store.read("north")) == record


def test_a_topic_made_anew_is_not_taken_for_a_redelivery(rig):
    work = rig.worker()
    work(rig.message(reading(0)), rig.message(reading(1)))
    later = rig.message(reading(2))
    later.origin = Origin("meter", 0, 0)
    work(later)
    assert len(rig.output()) == 3


def test_output_left_unsent_by_a_crash_is_repeated_once_when_the_partition_is_assigned(rig):
    rig.broker_is_down = True
    with pytest.raises(ExceptionGroup):
        rig.worker()(rig.message(reading(0)))
    unconfirmed, rig.sent, rig.broker_is_down = rig.sent, [], False
    rig.worker()()
    rig.worker()()
    assert rig.sent == unconfirmed != []


def test_a_worker_that_was_overtaken_reads_again_and_does_not_overwrite(rigs):
    rig, calm = rigs(), rigs()
    messages = [rig.message(reading(hour)) for hour in range(6)]
    calm.worker()(*messages)
    usurper, stale = rig.worker(), rig.worker()
    stale(*messages[:2])
    usurper(*messages[:4])
    stale(*messages[2:])
    assert rig.sent == calm.sent
    assert rig.metric("state_conflicts_total") == 1


def test_a_small_cache_changes_no_output(rigs):
    small, large = rigs(), rigs()
    for rig, size in ((small, 1), (large, 3)):
        work = rig.worker(cached_areas=size)
        for hour in range(12):
            work(*(rig.message(reading(hour), area=area) for area in "abc"))
        assert rig.metric("cached_areas") == size
    assert small.sent == large.sent


def test_a_cache_that_is_a_little_too_small_still_spares_most_reads(rig, monkeypatch):
    work, reads, read = rig.worker(cached_areas=19), [], rig.store.read
    monkeypatch.setattr(rig.store, "read", lambda area: reads.append(area) or read(area))
    for hour in range(10):
        for number in range(20):
            work(rig.message(reading(hour), area=f"area-{number}"))
    assert len(reads) < 100  # of 200, which is what evicting the least recently used would cost


def test_the_latest_outputs_hold_a_bounded_number_of_areas(rig):
    rig.worker()(*(rig.message(reading(hour), area=area) for area in "abc" for hour in (0, 1)))
    latest = LatestOutputs(most_areas=2)
    rig.run(latest.post(rig.sent))
    assert latest.areas == ["a", "b"]
    assert json.loads(latest.ham("b", "load"))["issued_at"] == iso(end_of(1))


def test_a_reading_waits_for_its_weather_through_a_restart_and_holds_up_no_other_area(rig):
    early = (rig.message(weather(0)), rig.message(reading(0)), rig.message(reading(1)))
    rig.worker()(*early, rig.message(reading(1), area="south"), now=end_of(1) + 20)
    assert [(m["area"], m["issued_at"]) for m in rig.output()] == [
        ("north", iso(end_of(0))),
        ("south", iso(end_of(1))),
    ]
    rig.worker()(rig.message(weather(1), sent=end_of(1) + 30))
    assert rig.issued()[2:] == [iso(end_of(1))]


def test_the_wait_for_weather_ends(rig):
    work = rig.worker(weather_wait=60, clock="event")
    work(rig.message(weather(0)), rig.message(reading(1), sent=end_of(1)), now=end_of(1) + 59)
    assert not rig.sent
    work(now=end_of(1) + 60)
    assert rig.issued() == [iso(end_of(1))]


def test_the_wall_clock_keeps_the_gates_of_a_silent_meter_also_after_a_restart(rig):
    work = rig.worker(grace=300)
    work(rig.message(reading(0)), now=end_of(1) + 299)
    assert len(rig.output()) == 1
    work(now=end_of(1) + 300)
    assert len(rig.output()) == 2
    rig.worker(grace=300)(now=end_of(10) + 300)
    assert rig.issued() == [iso(end_of(hour)) for hour in range(11)]
    assert len(rig.output("forecasts.dam")) == 1


def test_a_meter_that_is_always_later_than_grace_is_still_learnt_from(rig):
    work = rig.worker(grace=300)
    for hour in range(48):
        work(now=end_of(hour) + 300)
        assert len(rig.output()) == (hour + 1 if hour else 0)
        work(rig.message(reading(hour), sent=end_of(hour) + 310), now=end_of(hour) + 311)
        assert rig.saved().watermark == end_of(hour)
    learnt = [(o.actual, o.fault) for o in rig.outputs if isinstance(o, Outcome)]
    assert learnt == [(reading(hour).load, None) for hour in range(48)]
    assert [a["state"] for a in rig.output("alerts") if a["kind"] == "stale"] == ["firing"]


def test_the_wait_for_weather_never_holds_a_forecast_past_grace(rig):
    work = rig.worker(grace=300, weather_wait=60)
    work(rig.message(weather(0)), rig.message(reading(0)))
    work(rig.message(reading(1), sent=end_of(1) + 290), now=end_of(1) + 299)
    assert len(rig.output()) == 1
    work(now=end_of(1) + 300)
    assert "missing_reading" not in rig.output()[1]["quality"]


def test_the_event_clock_waits_for_readings(rig):
    rig.worker(clock="event")(rig.message(reading(0)), now=end_of(10))
    assert len(rig.output()) == 1


def test_the_wall_clock_leaves_a_feed_of_history_alone_until_it_is_over(rig):
    work, hours = rig.worker(), 24 * 5
    now = end_of(hours - 1)
    for hour in range(hours):
        now += 20 if hour > 48 else 0 if hour else -DAY  # with a long pause on the second day
        now += DAY if hour == 24 else 0
        work(now=now)
        work(rig.message(reading(hour), sent=now), now=now)
        assert len(rig.output()) == hour + 1
    work(now=end_of(hours) + 300)
    assert len(rig.output()) == hours + 1


def test_catching_up_gives_what_the_live_run_gave(rigs):
    live, late = rigs(), rigs()
    messages = []
    for hour in range(72):
        if not 30 <= hour < 36:  # a silent meter
            messages.append(live.message(reading(hour), sent=end_of(hour) + 10))
        delay = 200 if hour % 5 == 0 else 20  # some weather misses the wait
        messages.append(live.message(weather(hour), sent=end_of(hour) + delay))
    work = live.worker()
    for message in messages:
        work(message, now=message.sent // 1000 + 1)
        if message.origin.topic == "weather":
            work(now=message.sent // 1000 + 600)
    for message in messages:
        message.arrived = 1000 * end_of(72)
    late.worker()(*messages, now=end_of(71) + 620)
    assert late.sent == live.sent
    assert len(live.output()) == 72


def test_what_the_engine_refuses_becomes_a_dead_letter(rig):
    now = end_of(5)
    events = [
        *map(reading, range(3)),
        Reading(START + 60, load=1.0),
        Weather(START + DAY, temperature=300.0),
        reading(-24 * 365),
        reading(6),
        reading(3),
    ]
    rig.worker()(*(rig.message(event, sent=now) for event in events))
    letters = rig.output("dead-letters")
    causes = ["not the start of", "temperature is 300", "too_old", "has not ended yet"]
    assert all(c in letter["reason"] for c, letter in zip(causes, letters, strict=True))
    assert [letter["origin"]["offset"] for letter in letters] == [3, 0, 4, 5]
    assert rig.issued()[-1] == iso(end_of(3))
    assert rig.metric("dead_letters_total") == 4


def test_a_far_future_reading_becomes_a_dead_letter(rig):
    rig.worker(clock="event")(*(rig.message(reading(hour)) for hour in (0, 1, 9000, 2)))
    [letter] = rig.output("dead-letters")
    assert letter["reason"].startswith("far_future")
    assert json.loads(letter["message"])["time"] == iso(reading(9000).time)


def test_metrics_score_each_market_and_name_a_bounded_number_of_areas(rig):
    work = rig.worker(metric_areas=1)
    work(*(rig.message(reading(hour), area=area) for area in "abc" for hour in range(60)))
    actual = {iso(reading(hour).time): reading(hour).load for hour in range(60)}
    points = [p for m in rig.output("forecasts.dam") if m["area"] == "a" for p in m["points"]]
    error = sum(abs(p["forecast"] - actual[p["time"]]) for p in points if p["time"] in actual)
    labels = {"target": "load", "market": "DAM", "horizon": "DAM"}
    scored = [
        rig.metric("forecast_absolute_error_mw_total", area=a, **labels) for a in ("a", "", "b")
    ]
    assert error > 0
    assert scored == [pytest.approx(error), pytest.approx(2 * error), None]


def test_a_takeover_keeps_the_gates_that_are_due_before_it_opens_the_other_areas(rig, monkeypatch):
    early = [rig.message(reading(5), area=f"area-{number}") for number in range(100)]
    rig.worker()(*early, rig.message(reading(0), area="silent"))
    reads, read, rig.sent = [], rig.store.read, []
    monkeypatch.setattr(rig.store, "read", lambda area: reads.append(area) or read(area))
    work = rig.worker()
    assert reads == []
    rig.run(rig.processor.process([], {0: 1000 * (end_of(1) + 300)}))
    assert [(one["area"], one["issued_at"]) for one in rig.output()] == [("silent", iso(end_of(1)))]
    assert reads == ["silent"]
    work()
    assert rig.metric("cached_areas") == len(reads) == 101


def test_a_takeover_first_opens_the_areas_with_unsent_output_or_an_unreadable_head(rig):
    rig.worker()(*(rig.message(reading(0), area=area) for area in ("calm", "damaged")))
    rig.broker_is_down = True
    with pytest.raises(ExceptionGroup):
        rig.worker()(rig.message(reading(0), area="unsent"))
    rig.run(rig.store.commit([Write("damaged", rig.record("damaged").version, {HEAD: b"?"})]))
    found = rig.run(AreaRecords(rig.stores.get).deadlines(["calm", "damaged", "unsent"]))
    assert found == {"calm": 1000 * (end_of(1) + 300), "damaged": AT_ONCE, "unsent": AT_ONCE}


def test_areas_that_are_not_cached_are_explained_after_the_gate(rig, monkeypatch):
    monkeypatch.setattr("gridahead.streams.worker.processor.QUIET_SECONDS", 1e9)
    work = rig.worker(Config({}, {"model": "ensrf"}), cached_areas=1)
    batch = [message for area in "abc" for message in rig.readings(range(50), area)]

    def explained():
        labels = {"target": "load", "component": "trend"}
        return sum(rig.metric("component_mw", area=area, **labels) is not None for area in "abc")

    work(*batch)
    assert explained() == 1  # the one that is in memory
    monkeypatch.setattr("gridahead.streams.worker.processor.QUIET_SECONDS", 0)
    work()
    assert explained() == 3

"""Areas whose messages come in several partitions, and partitions that take no output."""

import pytest

from gridahead.engine import Weather
from gridahead.streams.worker import roster
from support.rig import end_of, reading, rig_maker, weather


@pytest.fixture
def rig():
    with rig_maker() as make:
        yield make()


def test_weather_from_another_workers_partition_informs_the_area_and_sets_off_nothing(rig):
    with rig_maker() as make:
        alone = make()
        work = alone.worker(clock="event")
        for hour in range(30):
            work(alone.message(weather(hour)), alone.message(reading(hour)))

    home, guest = (rig.worker(clock="event", partition=at) for at in (3, 1))
    for hour in range(30):
        sent = len(rig.sent)
        guest(rig.message(weather(hour), partition=1))
        assert len(rig.sent) == sent
        home(rig.message(reading(hour), partition=3), now=end_of(hour) + 11)
    assert rig.sent == alone.sent
    assert rig.run(rig.store.areas(3)) == ["north"]
    assert (rig.metric("areas"), rig.metric("messages_forwarded_total")) == (0, 29)


def test_the_gates_move_with_the_readings(rig):
    new, old = rig.worker(partition=5), rig.worker(partition=0)
    old(*rig.readings(range(3)))
    new(rig.message(reading(3), partition=5))
    old(now=end_of(6) + 400)
    assert (len(rig.issued()), rig.metric("areas")) == (4, 0)
    new(now=end_of(4) + 400)
    assert len(rig.issued()) == 5


def test_a_correction_or_a_keyless_reading_from_another_partition_moves_no_gate(rig):
    home, other = rig.worker(partition=0), rig.worker(partition=1)
    home(*rig.readings(range(5)))
    keyless = rig.message(reading(5), partition=1)
    keyless.key = None
    other(keyless, rig.message(reading(3), sent=end_of(11), partition=1), now=end_of(11) + 400)
    home(*rig.readings(range(6, 12)))
    assert len(rig.issued()) == 12
    assert [ham for ham in rig.output() if "missing_reading" in ham["quality"]] == []


def test_a_dead_letter_of_another_workers_area_is_tried_again(rig, monkeypatch):
    rig.worker(partition=0)(*rig.readings(range(2)))
    other, rig.refused_topic = rig.worker(partition=1), "dead-letters"
    other(rig.message(Weather(end_of(2), temperature=500.0), partition=1))
    rig.refused_topic = None
    monkeypatch.setattr(roster.time, "monotonic", lambda now=roster.time.monotonic: now() + 60)
    other()
    assert (len(rig.output("dead-letters")), rig.health.waiting_for) == (1, {})


def test_a_full_worker_takes_messages_for_an_area_that_another_has(rig):
    rig.worker(partition=1)(rig.message(reading(0), partition=1))
    rig.worker(max_areas=0)(
        known := rig.message(weather(1)), new := rig.message(weather(1), area="b")
    )
    assert (known.accepted, new.accepted) == (1, 0)
    assert "max_areas is 0" in new.refusals[0].reason


def test_output_that_a_topic_refuses_waits_in_the_state_and_the_rest_is_sent_once(rig, monkeypatch):
    work = rig.worker(clock="event")
    rig.refused_topic = "forecasts.dam"
    work(*rig.readings(range(12)))
    assert (len(rig.output()), rig.output("forecasts.dam")) == (12, [])
    assert (rig.processor.held, rig.health.waiting_for) == (set(), {"output": "it is refused"})
    monkeypatch.setattr(roster, "MOST_UNSENT_BYTES", 1_000)
    assert rig.processor.held == {0}

    rig.refused_topic = None
    monkeypatch.setattr(roster.time, "monotonic", lambda now=roster.time.monotonic: now() + 60)
    work()
    assert (len(rig.output()), len(rig.output("forecasts.dam"))) == (12, 1)
    assert (rig.processor.held, rig.health.waiting_for) == (set(), {})

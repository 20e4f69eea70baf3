"""One area fails: it is reported, its gates are kept, and it comes back with every reading."""

import numpy as np
import pytest
from redis import Redis

from gridahead.engine import Area, Config
from gridahead.engine.core.outputs import iso
from gridahead.engine.models.catalogue import model_class
from gridahead.state import StoredArea, Write, encoding
from gridahead.streams.worker import fallback, processor
from gridahead.streams.worker.records import DAMAGED, STAND_INS
from support.redis_server import RedisServer
from support.rig import end_of, reading, rig_maker, weather

RLS = Config({}, {"model": "rls"})


@pytest.fixture
def rigs():
    with rig_maker() as make:
        yield make


@pytest.fixture
def rig(rigs):
    return rigs()


def overwrite(rig, chunks):
    assert rig.run(rig.store.commit([Write("north", rig.record().version, chunks)])) == [True]
    return rig.record()


def fallbacks(rig):
    return [hour for hour, ham in enumerate(rig.output()) if "fallback" in ham["quality"]]


def assert_every_gate_was_kept(rig, hours):
    assert rig.issued() == [iso(end_of(hour)) for hour in range(hours)]
    assert rig.output("dead-letters") == []


def assert_recovered_as_if_undisturbed(rig, calm, hours):
    """From hour `hours` on."""
    assert rig.records(STAND_INS) == []
    calm.worker(RLS)(*calm.readings(range(hours + 10)))
    rig.worker(RLS)(*rig.readings(range(hours, hours + 10)))
    assert rig.output()[hours:] == calm.output()[hours:]
    assert_every_gate_was_kept(rig, hours + 10)


@pytest.mark.parametrize("part", ["@head", "load.rls", "load.history", "clock"])
def test_a_corrupt_record_is_set_aside_and_salvaged(rig, part):
    rig.worker(RLS)(*rig.readings(range(50)))
    damaged = overwrite(rig, {name: b"?" for name in rig.record().chunks if name.startswith(part)})
    rig.worker(RLS)(*rig.readings(range(50, 60)))
    assert rig.metric("area_failures_total") == 1
    assert [record.chunks for record in rig.records(DAMAGED)] == [damaged.chunks]
    assert rig.saved(RLS).watermark == end_of(59)
    assert_every_gate_was_kept(rig, 60)


def test_an_area_that_lost_its_head_keeps_its_gates_while_the_meter_is_silent(rig, monkeypatch):
    monkeypatch.setattr("gridahead.streams.worker.recovery.wall_clock", lambda: 1000 * end_of(30))
    rig.worker()(*rig.readings(range(30)))
    overwrite(rig, {"@head": None})
    rig.worker()(now=end_of(32) + 300)
    assert_every_gate_was_kept(rig, 33)


@pytest.mark.parametrize(
    "command",
    [
        ("HDEL", "version"),
        ("HSET", "version", "seven"),
        ("HSET", "version", "9" * 30),
        ("SET", "?"),
    ],
)
def test_a_mangled_redis_key_stops_no_area(rigs, tmp_path, command):
    with RedisServer(tmp_path) as server, Redis.from_url(server.url) as redis:
        rig, calm = rigs(server.url), rigs()
        calm.worker()(*calm.readings(range(40)))
        rig.worker()(*rig.readings(range(30)))
        redis.execute_command(command[0], "rig:area:north", *command[1:])
        rig.worker()(*rig.readings(range(30, 40)), *rig.readings([0], area="south"))
        assert rig.metric("area_failures_total") == 1
        assert [ham["area"] for ham in rig.output()] == ["north"] * 40 + ["south"]
        if command[0] == "SET":
            assert redis.get("rig:area:north") == b"?"
        else:
            assert rig.output()[:40] == calm.output()


def test_a_newer_format_is_not_overwritten_and_learns_what_it_missed(rigs):
    rig = rigs()
    rig.worker(RLS)(*rig.readings(range(50)))
    head = rig.record().chunks["@head"]
    newer = overwrite(rig, {"@head": encoding.MAGIC + b"\xff\x7f"})
    meanwhile = rig.readings(range(50, 60))
    rig.worker(RLS)(*meanwhile[:6])
    rig.worker(RLS)(*meanwhile)
    assert rig.record() == newer
    assert fallbacks(rig) == list(range(50, 60))
    overwrite(rig, {"@head": head})
    rig.worker(RLS)()
    assert_recovered_as_if_undisturbed(rig, rigs(), 60)


def test_state_that_new_settings_would_discard_waits_for_the_old_ones(rigs, caplog):
    rig, calm = rigs(), rigs()
    rig.worker(RLS)(*rig.readings(range(200)))
    before = rig.record()
    rig.worker(Config({}, {"model": "rls", "timezone": "Asia/Tokyo"}))(
        *rig.readings(range(200, 210))
    )
    assert rig.record() == before
    assert "timezone was 'UTC'" in caplog.text
    calm.worker()(*calm.readings(range(210)))
    naive = [[ham["points"][0]["forecast"] for ham in r.output()[200:]] for r in (rig, calm)]
    assert naive[0] == pytest.approx(naive[1])
    rig.worker(RLS)()
    assert_recovered_as_if_undisturbed(rig, rigs(), 210)


def test_the_naive_keeps_the_gates_of_a_model_that_raises(rigs, monkeypatch):
    monkeypatch.setattr(fallback, "RETRY_SECONDS", 0)
    rig = rigs()
    work = rig.worker(RLS)
    work(*rig.readings(range(50)))
    with monkeypatch.context() as bug:
        bug.setattr(model_class("rls"), "forecast", lambda *_: 1 / 0)
        work(now=end_of(50) + 300)
        work(*rig.readings(range(51, 55)), now=end_of(55) + 300)
    assert fallbacks(rig) == list(range(50, 56))
    assert rig.metric("area_failures_total") > 0
    work(*rig.readings(range(56, 60)))
    calm = rigs()
    calm.worker(RLS)(*calm.readings(hour for hour in range(60) if hour not in (50, 55)))
    assert rig.output()[56:] == calm.output()[56:]
    assert rig.records(STAND_INS) == []
    assert_every_gate_was_kept(rig, 60)


def test_a_model_that_fails_on_its_state_for_a_day_starts_afresh(rig, monkeypatch):
    handle = Area.handle

    def stumble(area, event, *sent_at):
        return (
            1 / 0
            if (area.settings.model, event) == ("rls", reading(50))
            else handle(area, event, *sent_at)
        )

    monkeypatch.setattr(fallback, "RETRY_SECONDS", 0)
    monkeypatch.setattr(Area, "handle", stumble)
    rig.worker(RLS)(*rig.readings(range(50)))
    before, work = rig.record(), rig.worker(RLS)
    for message in rig.readings(range(50, 80)):
        work(message)
    assert fallbacks(rig) == list(range(50, 75))
    assert [record.chunks for record in rig.records(DAMAGED)] == [before.chunks]
    assert rig.saved(RLS).watermark == end_of(79)
    assert_every_gate_was_kept(rig, 80)


def test_a_message_that_nothing_can_take_costs_only_itself(rig, monkeypatch):
    handle = Area.handle
    monkeypatch.setattr(
        Area, "handle", lambda a, e, *at: 1 / 0 if e == weather(1) else handle(a, e, *at)
    )
    rig.worker()(rig.message(reading(0)), rig.message(weather(1)), now=end_of(1) + 300)
    assert len(rig.output()) == 2
    [letter] = rig.output("dead-letters")
    assert "ZeroDivisionError" in letter["reason"]
    assert fallbacks(rig) == []


def test_a_stand_in_that_is_full_sends_messages_to_dead_letters(rig, monkeypatch):
    monkeypatch.setattr(fallback, "MOST_KEPT_BYTES", 1)
    rig.run(rig.store.commit([Write("north", 0, {"@head": encoding.MAGIC + b"\xff\x7f"})]))
    rig.worker()(*rig.readings(range(3)))
    assert len(rig.output()) == 3
    assert [letter["origin"]["offset"] for letter in rig.output("dead-letters")] == [1, 2]


def test_a_model_that_is_not_finite_is_reported_and_restarts(rig):
    rig.worker(RLS)(*rig.readings(range(50)))
    stored = StoredArea("north", RLS.defaults, record := rig.record())
    arrays = stored.area.snapshot()
    for name, array in arrays.items():
        if name.startswith("load.rls.") and array.dtype.kind == "f":
            array[...] = np.nan
    stored.replace(record, Area("north", RLS.defaults, arrays))
    rig.run(rig.store.commit([stored.prepare()]))
    rig.worker(RLS)(*rig.readings(range(50, 110)))
    assert rig.metric("area_failures_total") == 1
    assert 50 in fallbacks(rig)
    assert 109 not in fallbacks(rig)
    assert_every_gate_was_kept(rig, 110)


def test_a_record_that_goes_back_in_time_is_reported(rig, caplog):
    work = rig.worker()
    work(*rig.readings(range(3)))
    backup = rig.record()
    work(*rig.readings(range(3, 6)))
    rig.run(rig.store.delete("north"))
    rig.run(rig.store.commit([Write("north", 0, backup.chunks)]))
    work(*rig.readings([6]))
    assert "the store has lost writes" in caplog.text
    assert rig.metric("area_failures_total") == 1


def test_a_stand_in_that_first_sends_the_areas_unsent_output_is_saved_whole(rig):
    rig.refused_topic = "forecasts.dam"
    rig.worker()(*rig.readings(range(30)))
    rig.refused_topic, tokyo = None, Config({}, {"model": "naive", "timezone": "Asia/Tokyo"})
    rig.worker(tokyo)()
    assert len(rig.output("forecasts.dam")) == 1
    [record] = rig.records(STAND_INS)
    assert StoredArea("north", tokyo.defaults, record).area.watermark == end_of(29)


def test_a_model_that_fails_on_its_saved_calls_for_a_day_starts_afresh(rig, monkeypatch):
    handle = Area.handle

    def stumble(area, event, *sent_at):
        fails = (area.settings.model, event) == ("rls", reading(49))
        return 1 / 0 if fails else handle(area, event, *sent_at)

    monkeypatch.setattr(fallback, "RETRY_SECONDS", 0)
    monkeypatch.setattr(processor, "QUIET_SECONDS", 1e9)
    work = rig.worker(RLS)
    work(*rig.readings(range(49)))
    work(*rig.readings([49]))
    monkeypatch.setattr(Area, "handle", stumble)  # as a new release might
    before, work = rig.record(), rig.worker(RLS)
    for message in rig.readings(range(50, 80)):
        work(message)
    assert fallbacks(rig) == list(range(50, 75))
    assert [record.chunks for record in rig.records(DAMAGED)] == [before.chunks]
    assert rig.saved(RLS).watermark == end_of(79)
    assert_every_gate_was_kept(rig, 80)

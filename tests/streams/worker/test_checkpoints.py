"""A step saves only its calls, and the arrays follow when all is quiet."""

import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest

from gridahead.engine import Area, Config, Schedule
from gridahead.state import Record, StoredArea
from gridahead.state.encoding import HEAD, decode_head
from gridahead.state.salvage import salvage
from gridahead.streams.worker import processor, roster
from support.areas import exactly, forecasts
from support.rig import end_of, reading, rig_maker, weather

CONFIG = Config({}, {"model": "rls"})
GATE = 24 + 9  # the hour whose reading sets off a DAM forecast


@pytest.fixture
def rig(monkeypatch):
    """Its area has just issued at a gate, and `before` is its record until then."""
    monkeypatch.setattr(processor, "QUIET_SECONDS", 0.0)
    with rig_maker() as make:
        rig = make()
        rig.work = rig.worker(CONFIG)
        rig.work(*rig.readings(range(GATE)))
        monkeypatch.setattr(processor, "QUIET_SECONDS", 1e9)
        rig.before = rig.record()
        rig.work(rig.message(weather(GATE), end_of(GATE)), rig.message(reading(GATE)))
        yield rig


def alone():
    area = Area("north", CONFIG.defaults)
    for event in (*map(reading, range(GATE)), weather(GATE)):
        area.handle(event)
    area.handle(reading(GATE), end_of(GATE) + 10)
    return area


def test_a_step_writes_only_the_head_and_the_same_state_opens_before_and_after_the_arrays(
    rig, monkeypatch
):
    light = rig.record()
    assert light.chunks | {HEAD: b""} == rig.before.chunks | {HEAD: b""}
    assert len(light.chunks[HEAD]) < 2000
    monkeypatch.setattr(processor, "QUIET_SECONDS", 0.0)
    rig.work()
    full = rig.record()
    assert decode_head(full.chunks[HEAD]).calls == []
    states = [StoredArea("north", CONFIG.defaults, one).area.snapshot() for one in (light, full)]
    np.testing.assert_equal(*states)


def test_a_worker_that_takes_over_before_the_arrays_are_saved_goes_on_alike(rig):
    rig.worker(CONFIG)(
        rig.message(reading(GATE + 1)), rig.message(weather(GATE + 1), end_of(GATE + 1) + 20)
    )
    area = alone()
    area.handle(weather(GATE + 1))
    assert exactly(rig.outputs[-2:]) == exactly(
        area.handle(reading(GATE + 1), end_of(GATE + 1) + 10)[-2:]
    )
    assert len(rig.issued()) == len(set(rig.issued())) == GATE + 2


@pytest.mark.parametrize("alone_model", [False, True])
def test_the_bid_that_was_sent_stands_under_another_model(rig, alone_model):
    naive = Config({}, {"model": "naive"}).defaults
    stored = (
        salvage("north", naive, rig.record(), alone=True)[0]
        if alone_model
        else StoredArea("north", naive, rig.record())
    )
    assert exactly(stored.area.bids()) == exactly(alone().bids())
    assert stored.area.watermark == end_of(GATE)


def test_a_scrape_waits_while_areas_are_stepped(rig):
    bodies = []
    with rig.metrics.right_of_way():
        scrape = threading.Thread(target=lambda: bodies.append(rig.run(rig.metrics.scrape())))
        scrape.start()
        scrape.join(0.3)
        assert bodies == []
    scrape.join()
    assert b'gridahead_actual_mw{area="north"' in bodies[0]


@pytest.mark.parametrize("flag", ["holiday", "unit_confirmed"])
def test_a_flag_that_was_sent_as_true_is_taken_again_as_it_came(rig, flag):
    schedule = Schedule(end_of(GATE + 5), **{flag: True})
    area = rig.saved(CONFIG)
    rig.work(message := rig.message(schedule, end_of(GATE) + 20))
    assert message.accepted == 1
    area.handle(schedule, end_of(GATE) + 20)
    np.testing.assert_equal(rig.saved(CONFIG).snapshot(), area.snapshot())


def test_a_damaged_clock_is_set_to_the_time_of_the_arrays_and_the_calls_move_it_on(rig):
    record = rig.record()
    stored, _ = salvage("north", CONFIG.defaults, Record(9, record.chunks | {"clock": b"?"}))
    outputs = stored.area.handle(reading(GATE + 1))
    assert stored.area.watermark == end_of(GATE + 1)
    assert [ham.issued_at for ham in forecasts(outputs, "HAM")] == [end_of(GATE + 1)]
    whole = rig.saved(CONFIG)
    whole.handle(reading(GATE + 1))
    np.testing.assert_equal(*(area.recent()["load"].actual for area in (stored.area, whole)))


def test_output_that_is_refused_again_and_again_keeps_no_arrays_from_being_saved(rig, monkeypatch):
    moment = time.monotonic()
    monkeypatch.setattr(processor, "QUIET_SECONDS", 2.0)
    for module in (processor, roster):
        clock = SimpleNamespace(monotonic=lambda: moment)
        monkeypatch.setattr(module, "time", clock)
    rig.refused_topic = "forecasts.dam"
    rig.work(*rig.readings(range(12), area="south"))
    for _ in range(5):
        moment += 1.5 * roster.RESEND_SECONDS
        rig.work(now=end_of(11) + 20)
    assert decode_head(rig.record().chunks[HEAD]).calls == []
